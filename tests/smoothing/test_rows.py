import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning, InputError, gam


def test_an_offset_argument_is_fitted_like_one_in_the_formula_and_left_out_of_predictions(tows):
    inside = gam("count ~ s(y) + offset(log(area))", tows, family="nb")
    for offset in ("log(area)", np.log(tows["area"])):
        beside = gam("count ~ s(y)", tows, family="nb", offset=offset)
        np.testing.assert_allclose(beside.fitted, inside.fitted)
        for predicted in (beside.predict(), beside.predict(tows[["y"]])):
            np.testing.assert_allclose(predicted, inside.fitted / tows["area"])


def test_a_subset_is_the_fit_to_those_rows_whatever_the_others_hold(tows):
    south = tows["y"] < 100
    data = tows.assign(area=tows["area"].where(south, 0), x=tows["x"].where(south))
    options = {"family": "poisson", "offset": "log(area)"}
    expected = gam("count ~ s(x)", tows[south], weights="age", **options)
    for subset in ("y < limit", south, south.to_numpy()):
        fit = gam("count ~ s(x)", data, subset=subset, weights=tows["age"], env={"limit": 100}, **options)
        pd.testing.assert_series_equal(fit.fitted, expected.fitted)
        assert fit.dropped.empty


def test_a_blank_in_the_subset_or_the_offset_is_reported(tows):
    data = tows.assign(y=tows["y"].drop(3), area=tows["area"].drop(7))
    with pytest.warns(DepmWarning, match=r"the subset in 1, the offset in 1\): 2 rows \(3, 7\)"):
        gam("count ~ x", data, subset="y > 0", offset="log(area)")


def test_proportions_need_their_numbers_of_trials(simulated, recwarn):
    data = simulated.assign(share=simulated["successes"] / simulated["trials"])
    gam("share ~ a", data, family="binomial", weights="trials")
    gam("share ~ a", data, family="quasibinomial")
    gam("present ~ a", data, family="binomial", weights="weight")
    assert not recwarn
    with pytest.warns(DepmWarning, match="numbers of trials as weights="):
        gam("share ~ a", data, family="binomial")


def test_the_environment_gives_constants_and_vectors_but_never_hides_a_column(simulated):
    env = {"sizes": [4, 5], "basis": "tp", "cut": -0.2, "a": 9, "depth": simulated["b"].to_numpy()}
    fit = gam("normal ~ te(a, depth, k=sizes, bs=basis) + I(cut^2 * c)", simulated, env=env)
    written = gam('normal ~ te(a, b, k=c(4, 5), bs="tp") + I(0.04 * c)', simulated)
    np.testing.assert_allclose(fit.coefficients, written.coefficients, atol=1e-6)
    with pytest.raises(InputError, match="a value for each of the 300 rows"):
        gam("normal ~ sizes", simulated, env=env)


def test_rows_are_named_by_a_named_index_or_as_the_caller_asks(tows):
    data = tows.assign(station=[f"S{at}" for at in tows.index], line=tows.index + 2).set_index(
        ["station", "line"]
    )
    with pytest.raises(InputError, match="in station S5, line 7"):
        gam("count ~ log(age)", data.assign(age=data["age"].where(np.arange(400) != 5, -1)))
    fit = gam("count ~ x", data.assign(count=np.where(np.arange(400) == 9, 9000, data["count"])), family="nb")
    assert "station S9, line 11 has 9000" in " ".join(fit.check().problems)
    names = [f"tow {at}" for at in range(400)]
    assert "tow 9 has 9000" in " ".join(fit.refit(np.arange(400) > 2).check(row_names=names).problems)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("count ~ s(a, b, m=1)", {}, 'm=2 is used.*bs="ds", m=c\\(1, 0.5\\)'),
        ('count ~ s(a, bs="cr", m=1)', {}, "m= has no effect"),
        ('count ~ s(a, b, bs="ds", m=1)', {}, "m=c\\(1, 0.5\\) is used"),
        ("count ~ s(a)", {"family": "poisson", "method": "REML", "scale": -1}, "quasipoisson"),
    ],
)
def test_what_mgcv_would_ignore_is_pointed_out(formula, options, message, simulated):
    with pytest.warns(DepmWarning, match=message):
        gam(formula, simulated, **options)
