import numpy as np
import pytest
from scipy import stats

from depmgam import gam


def responses(family, mean, generator):
    match family:
        case "gaussian":
            return generator.normal(np.log(mean), 0.5)
        case "poisson":
            return generator.poisson(mean)
        case "quasipoisson":
            return generator.negative_binomial(mean / 3, 1 / 4)
        case "nb":
            return generator.negative_binomial(1.5, 1.5 / (1.5 + mean))
        case "Gamma(link=log)":
            return generator.gamma(3, mean / 3)
        case "binomial":
            return generator.random(len(mean)) < mean / (3 + mean)
    return generator.gamma(generator.poisson(np.sqrt(mean) / 1.5), 1.5 * np.sqrt(mean))


FAMILIES = ["gaussian", "poisson", "quasipoisson", "nb", "Gamma(link=log)", "binomial", "tw"]


@pytest.mark.parametrize("family", FAMILIES)
def test_right_models_have_normal_quantile_residuals_and_seldom_a_problem(family, make_tows):
    alarms, residuals = 0, []
    for seed in range(15):
        data = make_tows(seed, rows=200)
        data["response"] = responses(
            family, data["density"].to_numpy() / 30, np.random.default_rng(seed + 100)
        )
        check = gam("response ~ s(x, y, k=25)", data, family=family, method="REML").check(seed=seed + 200)
        alarms += not check.ok
        residuals += check.rows["residual"].tolist()
    assert alarms <= 1
    assert stats.kstest(residuals, "norm").statistic < 0.03


def test_a_basis_too_small_is_named_and_a_larger_one_passes(make_tows):
    data = make_tows(rows=600, theta=20, waves=2.5)
    small, large = (
        gam(f"count ~ s(x, y, k={k}) + age + offset(log(area))", data, family="nb").check() for k in (15, 90)
    )
    assert any("basis of s(x,y) may be too small" in problem for problem in small.problems)
    assert small.basis.loc["s(x,y)", "k_index"] < 0.9 < large.basis.loc["s(x,y)", "k_index"]
    assert large.ok


def test_a_missing_surface_shows_in_the_variogram(tows, egg_fit):
    flat = gam("count ~ age + offset(log(area))", tows, family="nb")
    assert flat.check().variogram.empty
    check = flat.check(position=("x", "y"))
    assert any("neighbouring positions are correlated" in problem for problem in check.problems)
    assert check.variogram["semivariance"].iloc[0] < 0.7
    np.testing.assert_allclose(egg_fit.check().variogram["semivariance"][2:], 1, atol=0.15)


def test_rows_of_one_tow_that_resemble_each_other_are_not_spatial_correlation(tows, egg_formula):
    cohorts = tows.loc[tows.index.repeat(3)]
    assert abs(gam(egg_formula, cohorts, family="nb").check().spatial_correlation) < 0.1


def test_overdispersed_counts_fitted_as_poisson_are_pointed_out(make_tows, egg_formula):
    check = gam(egg_formula, make_tows(theta=0.7), family="poisson", method="REML").check()
    assert any("vary more than the poisson family" in problem for problem in check.problems)


def test_counts_fitted_as_gaussian_are_pointed_out(tows):
    assert any(
        "do not follow the gaussian" in problem for problem in gam("count ~ age", tows).check().problems
    )


def test_concurvity_is_a_note_and_not_a_problem(tows):
    data = tows.assign(offshore=tows["x"] + 5 * np.sin(tows["y"] / 40))
    check = gam("count ~ s(x, y) + s(offshore) + age + offset(log(area))", data, family="nb").check()
    assert check.concurvity.loc["s(offshore)", "worst"] > 0.95
    assert any("s(offshore)" in note for note in check.notes)
    assert check.ok


def test_cooks_distance_is_the_shift_on_leaving_a_row_out(simulated):
    fit, without = gam("normal ~ a + b", simulated), gam("normal ~ a + b", simulated.drop(index=4))
    shift = ((fit.fitted - without.predict(simulated)) ** 2).sum() / (3 * fit.scale)
    assert fit.check().rows.loc[4, "cooks_distance"] == pytest.approx(shift, rel=1e-5)


def test_residuals_square_to_the_deviance_and_skip_rows_without_weight(egg_fit):
    assert (egg_fit.residuals() ** 2).sum() == pytest.approx(egg_fit.deviance)
    refit = egg_fit.refit(np.arange(400) % 2)
    assert list(refit.residuals("pearson").index) == list(refit.check().rows.index) == list(range(1, 400, 2))
