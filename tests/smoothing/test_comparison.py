import numpy as np
import pytest
from scipy import stats

from depmgam import DepmWarning, InputError, anova, gam
from depmgam.smoothing import compare


def test_the_comparison_puts_the_true_model_first(egg_fit, egg_formula, tows):
    flat = gam("count ~ age + offset(log(area))", tows, family="nb")
    table = compare({"flat": flat, "poisson": gam(egg_formula, tows, family="poisson"), "true": egg_fit})
    assert table.index[0] == "true"
    assert table.loc["flat", "delta_aic"] == pytest.approx(flat.aic - egg_fit.aic)
    assert table["weight"].iloc[0] > 0.99
    assert len(compare([flat, flat])) == 2


def test_models_of_different_data_are_not_compared(egg_fit, tows):
    with pytest.raises(InputError, match=r"400 rows .* 399"):
        compare([egg_fit, gam("count ~ 1", tows[1:], family="nb")])
    with pytest.raises(InputError, match="different responses"):
        compare([egg_fit, gam("log1p(count) ~ 1", tows)])
    with pytest.warns(DepmWarning, match="densities"):
        compare([egg_fit, gam("count ~ 1", tows, family="tw")])


@pytest.mark.parametrize("method", ["GCV.Cp", "REML"])
@pytest.mark.parametrize("family", ["quasipoisson", "poisson", "nb"])
def test_anova_of_one_model_and_of_two_is_mgcvs(family, method, simulated, wider_expected):
    mgcv = wider_expected[f"anova {family} {method}"]
    smaller, larger = (
        gam("count ~ s(c)" + more, simulated, family=family, method=method)
        for more in ("", " + s(noise, k=4, fx=TRUE) + group + poly(hour, 2)")
    )
    assert list(anova(larger).parametric.index) == ["group", "poly(hour, 2)"]
    np.testing.assert_allclose(anova(larger).parametric, mgcv["terms"], rtol=5e-3)
    table = anova(smaller, larger)
    np.testing.assert_allclose(table["residual_df"], mgcv["residual_df"], atol=0.1)
    np.testing.assert_allclose(table["residual_deviance"], mgcv["residual_deviance"], rtol=1e-4)
    assert np.log(table["p_value"].iloc[1]) == pytest.approx(np.log(mgcv["p_value"]), rel=0.02)
    assert anova(larger, smaller)["p_value"].iloc[1] == pytest.approx(table["p_value"].iloc[1])


def test_for_linear_models_both_anovas_are_the_textbook_f_test(simulated):
    null, fit = gam("normal ~ 1", simulated), gam("normal ~ group", simulated)
    expected = stats.f_oneway(*(values for _, values in simulated.groupby("group")["normal"]))
    for row in (fit.anova().parametric.loc["group"], anova(null, fit).iloc[1]):
        assert (row["statistic"], row["p_value"]) == pytest.approx(expected)
    assert "Parametric terms" in repr(fit.anova())


def test_anova_refuses_what_it_cannot_test(simulated):
    poisson, nb = (gam("count ~ a", simulated, family=family) for family in ("poisson", "nb"))
    with pytest.raises(InputError, match="one family"):
        anova(poisson, nb)
    with pytest.raises(InputError, match='test="F" is not available'):
        anova(poisson, poisson, test="F")
    with pytest.raises(InputError, match="For one model"):
        anova(poisson, test="F")
