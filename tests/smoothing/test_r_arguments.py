"""Calls pasted from R scripts."""

import re

import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning, InputError, bam, gam, gamm


@pytest.fixture(scope="module")
def fit(simulated):
    return gam('normal ~ group + s(a) + s(vessel, bs="re")', simulated, method="REML")


@pytest.mark.parametrize(
    "options",
    [
        {"nthreads": 4, "optimizer": ["outer", "bfgs"], "chunk.size": 100},
        {"na.action": "na.omit", "drop.unused.levels": False},
        {"na_action": "na.fail", "drop_unused_levels": True, "paraPen": None, "rho": 0},
        {"control": {"maxit": 500, "epsilon": 1e-9, "trace": True, "newton": {"maxHalf": 30}}},
        {"control": "gam.control(maxit = 500, nthreads = cores, keepData = T, scalePenalty = TRUE)"},
    ],
)
@pytest.mark.parametrize("fitter", [gam, bam])
def test_arguments_about_computing_change_nothing(fitter, options, simulated):
    assert (
        fitter("count ~ s(c)", simulated, family="nb", **options).edf
        == fitter("count ~ s(c)", simulated, family="nb").edf
    )


def test_too_few_iterations_do_not_converge(simulated):
    with pytest.warns(DepmWarning, match="did not converge"):
        gam("count ~ c", simulated, family="poisson", control={"maxit": 1})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: gam("normal ~ a", fit.data, famly="nb"), 'Did you mean "family"'),
        (lambda fit: gam("normal ~ a", "nb", fit.data), "takes formula and data by position"),
        (lambda fit: gam("normal ~ a", fit.data, random={"vessel": "~1"}), "gamm()"),
        (lambda fit: bam("normal ~ a", fit.data, rho=0.5), "smooth of time"),
        (lambda fit: gam("normal ~ a", fit.data, control={"scalePenalty": False}), "Only True is"),
        (lambda fit: gam("normal ~ a", fit.data, control={"maxiter": 9}), 'Did you mean "maxit"'),
        (
            lambda fit: gam("normal ~ a", fit.data.assign(a=lambda d: d.a.shift()), na_action="na.fail"),
            "row 0",
        ),
        (lambda fit: gam("normal ~ s(a, k=sizes[0])", fit.data, env={"sizes": [5]}), "count from 1"),
        (lambda fit: gam("normal ~ a[2]", fit.data), "Name a column by itself"),
        (lambda fit: fit.predict(fit.data, se_fitt=True), "predict() takes new, type, se"),
        (lambda fit: fit.predict(fit.data, newdata=fit.data), "new twice"),
        (lambda fit: fit.total(fit.data, weight="a"), 'Did you mean "weights"'),
    ],
)
def test_a_wrong_argument_gets_advice(call, message, fit):
    with pytest.raises(InputError, match=re.escape(message)):
        call(fit)


def test_a_new_level_of_a_random_effect_has_no_effect_as_in_mgcv(fit, simulated, wider_expected):
    new, mgcv = (
        simulated.head(5).assign(vessel=["v1", "new", "v2", "other", "v3"]),
        wider_expected["predictions"],
    )
    with pytest.warns(DepmWarning, match='"new", "other" in 2 rows'):
        found = fit.predict(newdata=new, **{"se.fit": True, "block.size": 10})
    np.testing.assert_allclose(found.T, [mgcv["new_levels"]["fit"], mgcv["new_levels"]["se.fit"]], rtol=1e-3)
    with pytest.raises(InputError, match='"new"'):
        fit.model_matrix(new)


def test_only_the_terms_named_are_predicted_as_in_mgcv(fit, simulated, wider_expected):
    new, mgcv = simulated.head(5), wider_expected["predictions"]
    np.testing.assert_allclose(fit.predict(new, terms="s(a)"), mgcv["terms"], atol=1e-4)
    np.testing.assert_allclose(
        fit.predict(new, terms=["(Intercept)", "group"]), mgcv["terms_with_intercept"], atol=1e-4
    )
    assert list(fit.predict(new[["a"]], type="terms", terms="s(a)")) == ["s(a)"]


def test_a_blank_may_be_passed_through_or_left_out_of_a_prediction(fit, simulated):
    new = simulated.head(3).assign(a=[0.1, np.nan, 0.3]).set_axis([7, 7, 8])
    assert fit.predict(new, na_action="na.pass", se=True)["se"].isna().tolist() == [False, True, False]
    assert fit.predict(new, **{"na.action": "na.omit"}).index.tolist() == [7, 8]


def test_an_unused_level_of_a_random_effect_can_be_kept_with_its_prior_error(simulated):
    data = simulated.assign(vessel=pd.Categorical(simulated["vessel"], [f"v{at}" for at in range(1, 10)]))
    effects = gam('normal ~ s(vessel, bs="re")', data, drop_unused_levels=False).effect("s(vessel)")
    assert effects.loc["v9", "fit"] == pytest.approx(0, abs=1e-9)
    assert effects["se"].idxmax() == "v9"


@pytest.mark.parametrize(
    "term",
    [
        "te(a, c, k=sizes[c(1, 3)], bs='ps', m=orders)",
        "te(a, c, k=c(sizes[1], model$k), bs=rep('ps', 2), m=list(orders[[1]], orders[[2]]))",
        "te(a, c, k=c(min(4, sizes[2]), sizes[[3]]), bs=model[['bs']], m=orders)  # it's a comment (",
    ],
)
def test_env_gives_parts_of_lists(term, simulated):
    env = {"sizes": np.array([4, 9, 6]), "orders": [[2, 1], [1, 1]], "model": {"k": 6, "bs": ("ps", "ps")}}
    written = gam("normal ~ te(a, c, k=c(4, 6), bs='ps', m=list(c(2, 1), c(1, 1)))", simulated)
    fit = gam(f"normal ~ {term}", simulated, env=env)
    assert fit.edf == written.edf == gam(fit.formula, simulated).edf


@pytest.mark.parametrize(
    ("term", "knots", "message"),
    [
        ("s(hour, bs='cc', k=3)", None, "k=4 is used"),
        ("s(a, k=5.6)", None, "rounded to 6"),
        ("te(a, c, k=c(2, 4))", None, "default k"),
        ("te(a, b, c, k=c(3, 3))", None, "2 values for 3 margin"),
        ("s(hour)", {"hour": [0, 24]}, 'too few for k=10.*bs="cc"'),
        ("s(hour)", {"huor": [0, 24]}, 'Did you mean "hour"'),
    ],
)
def test_what_mgcv_mends_is_mended_with_a_warning(term, knots, message, simulated):
    with pytest.warns(DepmWarning, match=message):
        gam(f"normal ~ {term}", simulated, knots=knots)


def test_the_criteria_of_a_linear_model_have_their_closed_forms(simulated):
    fit, rows = gam("normal ~ a + b", simulated.head(20)), 20
    deviance = rows * (np.log(2 * np.pi * fit.deviance / rows) + 1)
    assert (fit.bic, fit.aicc) == pytest.approx((deviance + 4 * np.log(rows), deviance + 8 + 40 / 15))


@pytest.mark.parametrize(
    ("random", "terms"),
    [
        ({"vessel": "~1"}, 's(vessel, bs="re")'),
        ("list(group=~1, vessel_number=~1)", 's(group, bs="re") + s(group, factor(vessel_number), bs="re")'),
        ("~ 1 | group/vessel", 's(group, bs="re") + s(group, vessel, bs="re")'),
        (
            "~ (b | group) + (0 + c | vessel)",
            's(group, bs="re") + s(group, b, bs="re") + s(vessel, c, bs="re")',
        ),
    ],
)
def test_gamm_is_refused_with_a_call_that_runs(random, terms, simulated):
    with pytest.raises(InputError) as refusal:
        gamm("count ~ s(c)", simulated, random=random, family="poisson", niterPQL=20)
    call = str(refusal.value).splitlines()[-1]
    assert call == f"""gam('count ~ s(c) + {terms}', data, family="poisson", method="REML")"""
    assert gam(f"count ~ s(c) + {terms}", simulated, family="poisson", method="REML").converged


def test_gamm_with_correlated_residuals_is_given_no_false_equivalent(simulated):
    with pytest.raises(InputError, match="no correlation="):
        gamm("count ~ s(c)", simulated, correlation="corAR1()")
