"""Data that break other packages."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depmgam import DepmWarning, InputError, gam

pytestmark = pytest.mark.filterwarnings("error")
COUNT_FAMILIES = ["poisson", "quasipoisson", "nb", "tw"]


@pytest.mark.parametrize("family", [*COUNT_FAMILIES, "Gamma(link=log)", "gaussian(link=log)"])
def test_doubling_every_net_area_halves_density_and_leaves_mortality(family, egg_formula, tows, grid):
    data = tows.assign(count=tows["count"] + 0.5)
    once, twice = (
        gam(egg_formula, data.assign(area=times * tows["area"]), family=family) for times in (1, 2)
    )
    np.testing.assert_allclose(twice.predict(grid), once.predict(grid) / 2, rtol=1e-5)
    assert twice.coefficients[1] == pytest.approx(once.coefficients[1], rel=1e-5)


@pytest.mark.parametrize("family", COUNT_FAMILIES)
def test_fractional_counts_are_fitted_unrounded(family):
    fit = gam("count ~ 1", {"count": [0, 0.3, 12.7] * 10}, family=family)
    assert fit.fitted.iloc[0] == pytest.approx(13 / 3, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_poisson_counts_fitted_as_negative_binomial_converge_with_a_large_theta(seed, egg_formula, make_tows):
    data = make_tows(seed, theta=1e9)
    fit, poisson = (
        gam(egg_formula, data, family="nb"),
        gam(egg_formula, data, family="poisson", method="REML"),
    )
    assert fit.converged
    assert fit.theta > 25
    np.testing.assert_allclose(fit.fitted, poisson.fitted, rtol=0.05)


@pytest.mark.parametrize("method", ["REML", "GCV.Cp"])
@pytest.mark.parametrize("family", COUNT_FAMILIES)
@pytest.mark.parametrize("formula", ["count ~ 1", "count ~ s(x, y, k=20)"])
def test_one_tow_of_20000_among_99_small_ones_converges_and_is_flagged(formula, family, method, tows):
    data = tows.head(100).assign(count=np.random.default_rng(3).integers(0, 4, 100))
    data.loc[37, "count"] = 20_000
    check = gam(formula, data, family=family, method=method).check()
    assert check.converged
    assert 37 in check.influential.index
    assert any("row 37 has 20000" in problem for problem in check.problems)


@pytest.mark.parametrize("method", ["REML", "GCV.Cp"])
@pytest.mark.parametrize("family", COUNT_FAMILIES)
def test_with_half_the_survey_empty_the_total_and_its_upper_limit_stay_plausible(
    family, method, egg_formula, tows, grid
):
    fit = gam(egg_formula, tows.assign(count=tows["count"] * (tows["y"] < 100)), family=family, method=method)
    total = fit.total(grid, weights="size").loc["all"]
    truth = 25 * grid["density"][grid["y"] < 100].sum()
    assert fit.converged
    assert total["estimate"] == pytest.approx(truth, rel=0.25)
    assert total["estimate"] < total["upper"] < 1.6 * truth


@pytest.mark.parametrize("family", [*COUNT_FAMILIES, "binomial"])
def test_no_eggs_at_all_gives_zero_and_says_so(family, egg_formula, tows, grid):
    with pytest.warns(DepmWarning, match="is 0 in every row"):
        fit = gam(egg_formula, tows.assign(count=0), family=family)
    total = fit.total(grid, weights="size").loc["all"]
    assert total["upper"] < 1e-3
    assert fit.draws(grid, count=10).max(axis=None) < 1e-9
    assert "count" in repr(fit) + repr(fit.summary()) + repr(fit.check())


@pytest.mark.parametrize("method", ["REML", "GCV.Cp"])
@pytest.mark.parametrize("family", ["gaussian", "quasibinomial", "quasipoisson", "Gamma(link=log)"])
def test_a_constant_response_is_fitted_by_that_constant(family, method, tows):
    fit = gam('share ~ s(x, y, bs="ts", k=12)', tows.head(40).assign(share=0.5), family=family, method=method)
    np.testing.assert_allclose(fit.predict(tows), 0.5, rtol=1e-6)
    assert fit.converged
    assert fit.check().ok


def test_a_factor_level_with_only_zeros_is_fitted_as_next_to_nothing(tows):
    data = tows.assign(count=tows["count"] * (tows["ship"] == "Ada"))
    with pytest.warns(DepmWarning, match='always 0 where ship is "Bo"'):
        fit = gam("count ~ ship + s(y) + offset(log(area))", data, family="nb")
    alone = gam("count ~ s(y) + offset(log(area))", data[data["ship"] == "Ada"], family="nb")
    assert fit.converged
    assert fit.fitted[data["ship"] == "Bo"].max() < 1e-4
    np.testing.assert_allclose(fit.fitted[alone.fitted.index], alone.fitted, rtol=0.03)


def test_perfectly_separated_presences_converge():
    x = np.linspace(0, 1, 80)
    with pytest.warns(DepmWarning, match="separate every 0 from every 1"):
        fit = gam("present ~ s(x)", {"x": x, "present": x > 0.5}, family="binomial", method="REML")
    np.testing.assert_allclose(fit.fitted, x > 0.5, atol=0.01)


def test_a_basis_larger_than_the_distinct_positions_names_the_term_and_their_number(tows):
    with pytest.raises(InputError, match=r"s\(x,y\) asks for k=30 .* only 8 distinct position"):
        gam("count ~ s(x, y, k=30)", pd.concat([tows.head(8)] * 10))


@pytest.mark.parametrize("method", ["REML", "GCV.Cp"])
def test_more_coefficients_than_rows_still_fit(method, simulated):
    fit = gam("normal ~ s(a, k=15) + s(b, k=15) + s(c, k=15)", simulated.head(30), method=method)
    assert 4 <= round(fit.edf, 2) < 30


def test_by_a_text_column_with_no_main_effect_warns_that_the_smooths_are_centred(tows):
    with pytest.warns(DepmWarning, match=r"by=ship are centred.*Add  \+ ship"):
        gam("count ~ s(y, by=ship)", tows, family="poisson")
    assert gam("count ~ ship + s(y, by=ship)", tows, family="poisson").terms == (
        "ship",
        "s(y):shipAda",
        "s(y):shipBo",
    )


def test_an_unused_factor_level_changes_nothing(tows):
    spare = tows.assign(ship=pd.Categorical(tows["ship"], ["Spare", "Ada", "Bo"]))
    formula = "count ~ ship + s(y, by=ship)"
    np.testing.assert_allclose(gam(formula, spare).fitted, gam(formula, tows).fitted)


@pytest.mark.parametrize(
    "formula", ["count ~ ship", "count ~ ship + s(y, by=ship)", 'count ~ ship + s(y, ship, bs="re")']
)
def test_a_new_factor_level_is_named(formula, tows):
    with pytest.raises(InputError, match=r'ship has the level.* "Cy" in row 1, .* "Ada", "Bo"'):
        gam(formula, tows).predict({"ship": ["Ada", "Cy"], "y": [1, 2]})


def test_rows_with_a_blank_are_counted_and_reported(tows):
    data = tows.assign(x=tows["x"].mask(tows.index < 7), weight=np.where(tows.index == 20, np.nan, 1.0))
    with pytest.warns(DepmWarning, match=r"392 of 400 rows.*the weights in 1, x in 7"):
        fit = gam("count ~ s(x)", data, weights="weight")
    assert list(fit.dropped) == [*range(7), 20]
    assert fit.fitted.index.equals(data.index.drop(fit.dropped))


def test_an_impossible_value_is_an_error_and_not_a_dropped_row(tows):
    data = tows.assign(area=tows["area"].mask(tows.index == 5, -9.0))
    with pytest.raises(InputError, match=r"log\(area\) has no finite value in row 5.*area is -9"):
        gam("count ~ offset(log(area))", data, family="poisson")


def test_calendar_years_and_their_squares_lose_no_accuracy():
    year = np.arange(1990.0, 2025)
    value = 0.01 * (year - 2000) ** 2 + np.sin(year)
    fit = gam("value ~ year + I(year^2)", {"year": year, "value": value})
    np.testing.assert_allclose(
        fit.fitted, np.polyval(np.polyfit(year - 2000, value, 2), year - 2000), atol=1e-7
    )


@given(
    st.integers(-8, 8).map(lambda power: 10.0**power),
    st.integers(-3, 6).map(lambda power: 10.0**power),
    st.sampled_from(["gaussian", "quasipoisson", "Gamma(link=log)", "tw"]),
    st.sampled_from(["REML", "GCV.Cp"]),
)
def test_units_and_the_order_of_rows_do_not_matter(simulated, response_unit, distance_unit, family, method):
    data, formula = simulated.head(120), "gappy ~ s(a) + s(c, bs='cr')"
    data = data.assign(gappy=data["tweedie"] if family == "tw" else data["positive"])
    other = data.assign(
        gappy=data["gappy"] * response_unit, a=(data["a"] + 100) * distance_unit, c=data["c"] * distance_unit
    )[::-1]
    fit, again = (gam(formula, each, family=family, method=method) for each in (data, other))
    np.testing.assert_allclose(again.fitted[::-1] / response_unit, fit.fitted, rtol=2e-3)


def test_a_number_column_spoilt_by_text_is_pointed_out(tows):
    data = tows.head(50).assign(age=tows["age"].astype(object).mask(tows.index == 3, "n/a"))
    with pytest.warns(DepmWarning, match='age is text, such as "n/a", so it is fitted as a factor of 50'):
        gam("count ~ age", data)


def test_a_surface_over_a_single_straight_transect_is_a_curve(tows):
    data = tows.assign(x=tows["y"] / 2, response=np.sin(tows["y"] / 35))
    np.testing.assert_allclose(gam("response ~ s(x, y)", data).fitted, data["response"], atol=0.01)
