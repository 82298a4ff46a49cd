import tracemalloc

import numpy as np
import pandas as pd
import pytest

from depmgam import InputError, gam


def test_the_terms_the_intercept_and_the_offset_add_up_to_the_predictor(egg_fit, tows):
    by_term = egg_fit.predict(tows, type="terms")
    assert list(by_term) == ["age", "s(x,y)"]
    whole = by_term.sum(axis=1) + egg_fit.coefficients[0] + np.log(tows["area"])
    np.testing.assert_allclose(whole, egg_fit.linear_predictor, atol=1e-9)
    np.testing.assert_allclose(egg_fit.predict(), egg_fit.fitted)


def test_the_model_matrix_needs_no_offset_and_serves_every_refit(egg_fit, grid):
    refit = egg_fit.refit(np.random.default_rng(1).exponential(size=400))
    matrix = egg_fit.model_matrix(grid[["x", "y", "age"]])
    np.testing.assert_allclose(np.exp(matrix @ refit.coefficients), refit.predict(grid))
    assert tuple(egg_fit.predict(grid, type="lpmatrix")) == egg_fit.coefficient_names


def test_an_excluded_term_is_zero_and_needs_no_column(egg_fit, tows):
    without = egg_fit.predict(tows.drop(columns="age"), exclude="age")
    np.testing.assert_allclose(without, egg_fit.predict(tows.assign(age=0.0)))
    with pytest.raises(InputError, match=r'Did you mean "s\(x,y\)"'):
        egg_fit.predict(tows, exclude=["s(y, x)"])


def test_the_smooths_of_all_levels_can_be_excluded_at_once(tows):
    fit = gam("count ~ ship + s(y, by=ship)", tows)
    assert fit.predict(tows, exclude="s(y):ship").round(9).nunique() == 2


def test_posterior_draws_from_a_model_with_an_offset_centre_on_the_prediction(egg_fit, tows):
    draws, expected = egg_fit.draws(tows.head(20), count=20_000), egg_fit.predict(tows.head(20), se=True)
    np.testing.assert_allclose(draws.median(axis=1), expected["fit"], rtol=0.02)
    np.testing.assert_allclose(np.log(draws).std(axis=1), expected["se"] / expected["fit"], rtol=0.02)
    assert draws.equals(egg_fit.draws(tows.head(20), count=20_000))
    assert not draws.equals(egg_fit.draws(tows.head(20), count=20_000, seed=2))


def test_a_totals_error_is_that_of_its_draws_and_its_groups_add_up(egg_fit, grid):
    cells = grid.assign(half=np.where(grid["y"] < 100, "south", "north"))
    table = egg_fit.total(cells, weights="size", by="half")
    assert list(table.index) == ["north", "south", "all"]
    assert table.loc["all", "estimate"] == pytest.approx(25 * egg_fit.predict(grid).sum())
    assert table["estimate"].iloc[:2].sum() == pytest.approx(table.loc["all", "estimate"])
    sums = 25 * egg_fit.draws(cells, count=2000).groupby(cells["half"]).sum()
    np.testing.assert_allclose(table["se"], [*sums.std(axis=1), sums.sum().std()], rtol=0.08)


def test_the_interval_of_a_total_covers_the_truth_about_95_times_in_100(make_tows, egg_formula, grid):
    truth = 25 * grid["density"].sum()
    totals = [
        gam(egg_formula, make_tows(seed, rows=200), family="nb").total(grid, weights="size")
        for seed in range(100)
    ]
    table = pd.concat(totals)
    assert ((table["lower"] < truth) & (truth < table["upper"])).sum() >= 88


def test_prediction_never_holds_the_whole_model_matrix(tows):
    fit = gam("count ~ s(y, k=100, bs='cr')", tows)
    cells = pd.DataFrame({"y": np.linspace(0, 200, 200_000)})
    tracemalloc.start()
    fit.predict(cells, se=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000 * 100 * 8 / 3


def test_an_effect_is_the_terms_prediction_on_a_grid(egg_fit):
    table = egg_fit.effect("s(x, y)", points=5)
    by_term = egg_fit.predict(table.index.to_frame().assign(age=0.0), type="terms", se=True)
    np.testing.assert_allclose(table[["fit", "se"]], by_term.xs("s(x,y)", axis=1, level=1))


def test_names_stay_text_in_a_notebook(tows):
    fit = gam("count ~ ship + s(y)", tows.replace({"ship": {"Bo": "Bo<b>&"}}))
    assert "&lt;b&gt;&amp;" in fit.summary()._repr_html_()
    assert "<b>&" in repr(fit.summary())


def test_uncertain_smoothness_widens_every_error_and_needs_a_likelihood(egg_fit, grid, tows):
    plain, wider = (egg_fit.predict(grid, se=True, unconditional=flag) for flag in (False, True))
    assert (wider["se"] > plain["se"]).all() and wider["fit"].equals(plain["fit"])
    assert egg_fit.total(grid, unconditional=True)["se"].item() > egg_fit.total(grid)["se"].item()
    spread = egg_fit.coefficient_draws(20_000, unconditional=True).std(axis=0)
    np.testing.assert_allclose(spread, np.sqrt(egg_fit.unconditional_covariance.diagonal()), rtol=0.02)
    with pytest.raises(InputError, match='method="REML"'):
        gam("count ~ s(x)", tows).effect("s(x)", unconditional=True)
