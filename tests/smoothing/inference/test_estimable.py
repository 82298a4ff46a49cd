"""A fit must not answer what its data cannot. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
import shapely

from depmgam import DepmWarning, bam, delta_gam, gam

CELLS = [
    (2011, "autumn", 50),
    (2012, "autumn", 40),
    (2012, "spring", 200),
    (2013, "autumn", 60),
    (2013, "spring", 30),
]
TOWS = pd.DataFrame(CELLS * 10, columns=["year", "season", "n"])
GRID = pd.DataFrame({"year": [2011, 2011, 2012, 2012], "season": ["autumn", "spring"] * 2})


@pytest.fixture(scope="module", params=[gam, bam])
def missed(request):
    with pytest.warns(DepmWarning, match='No row has factor.year. "2011" and season "spring"'):
        return request.param("n ~ factor(year) * season", TOWS, family="poisson")


def test_a_season_that_one_year_missed_leaves_that_years_total_blank(missed):
    with pytest.warns(DepmWarning, match="row 1, where year is 2011 and season is spring"):
        table = missed.total(GRID, by="year", covariance=True)
    assert table.loc[["2011", "all"]].isna().all(axis=None)
    assert table.loc["2012", "estimate"] == pytest.approx(240)


def test_its_error_is_infinite_its_draws_blank_and_its_matrix_pointed_out(missed):
    with pytest.warns(DepmWarning, match="cannot be estimated") as said:
        errors, draws, _ = (
            missed.predict(GRID, se=True)["se"],
            missed.draws(GRID, count=3),
            missed.model_matrix(GRID),
        )
    assert np.isinf(errors).tolist() == draws[0].isna().tolist() == [False, True, False, False]
    assert len(said) == 3


def test_the_sampled_cells_are_predicted_without_a_warning(missed):
    np.testing.assert_allclose(missed.predict(TOWS, se=True)["fit"], TOWS["n"], rtol=1e-5)


@pytest.mark.parametrize(
    ("formula", "new"),
    [
        ("n ~ factor(year) + ship", {"year": 2011, "ship": "b"}),  # each year had one ship
        ("n ~ factor(year) + mesh", {"year": 2011, "mesh": 200}),
        ("n ~ factor(year) + s(mesh, k=3, by=lone)", {"year": 2011, "mesh": 200, "lone": 1}),
        ("n ~ x + gear", {"x": 1, "gear": "bongo"}),  # only one gear was used
        ("n ~ s(x, y, k=8)", {"x": 10, "y": 50}),  # a straight transect
        ("n ~ season + s(day, by=season, k=4)", {"season": "spring", "day": 30}),  # spring was one day
    ],
)
def test_other_things_that_the_data_confound_are_not_estimated(formula, new):
    x = np.arange(50.0)
    data = TOWS.assign(
        ship=np.where(TOWS["year"] > 2011, "b", "a"), mesh=TOWS["year"] % 2011 * 50 + 100, x=x, y=2 * x
    )
    data = data.assign(
        gear="vertical", lone=(TOWS["year"] == 2011) * 1.0, day=np.where(TOWS["season"] == "spring", 9, x)
    )
    with pytest.warns(DepmWarning):
        fit = gam(formula, data, family="quasipoisson")
        assert fit.total(new).isna().all(axis=None)
    assert fit.total(data).notna().all(axis=None)


def test_terms_that_only_repeat_each_other_leave_everything_estimable(simulated):
    fit = gam("normal ~ c + s(c) + s(a, c, k=12)", simulated)
    assert fit.total(simulated.assign(a=3 * simulated["a"], c=-simulated["c"])).notna().all(axis=None)


def test_the_occupied_area_stays_within_the_grid_as_wilsons_limits_do():
    total = gam("present ~ 1", {"present": [1] * 9 + [0]}, family="binomial").total({"cell": range(10)})
    assert total[["lower", "upper"]].to_numpy()[0] == pytest.approx([5.96, 9.82], abs=0.3)


def test_a_level_that_was_always_occupied_has_a_lower_limit_by_its_likelihood():
    data = {"present": [1] * 20 + [0, 1] * 10, "area": ["bank"] * 20 + ["deep"] * 20}
    with pytest.warns(DepmWarning, match="always 1"):
        total = gam("present ~ area", data, family="binomial").total({"area": ["bank"]})
    assert total[["lower", "upper"]].to_numpy()[0] == pytest.approx([np.exp(-(1.96**2) / 40), 1], abs=1e-3)


def test_a_count_has_no_negative_limit_and_a_negative_mean_is_pointed_out():
    fit = gam("n ~ x", {"x": [1, 2, 3, 4], "n": [1, 2, 5, 6]}, family="poisson", link="identity")
    assert fit.total({"x": [0.7]})["lower"].item() == 0
    with pytest.warns(DepmWarning, match="row 1 the prediction .* is outside the range of poisson"):
        fit.predict({"x": [2, -5]})


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("n ~ s(ship, bs='re')", r"random slope in ship.*write factor\(ship\)"),
        ("n ~ s(gear, year, bs='re')", r"write factor\(year\)"),
        ("n ~ s(x, by=ship)", r"multiplied by ship.*write factor\(ship\)"),
        ("n ~ x - log(hooks)", "does nothing"),
        ("n ~ offset(hooks)", r"write offset\(log\(hooks\)\)"),
    ],
)
def test_a_formula_that_seldom_means_what_it_says_is_pointed_out(formula, message):
    columns = {
        "ship": [88, 94, 134, 162],
        "n": [10, 40, 5, 20],
        "year": [2020, 2020, 2021, 2022],
        "hooks": [10, 20, 30, 40],
    }
    data = pd.DataFrame({name: values * 20 for name, values in columns.items()}).assign(
        x=np.arange(80.0), gear=list("abcde") * 16
    )
    with pytest.warns(DepmWarning, match=message):
        gam(formula, data, family="poisson")


def test_slopes_that_are_meant_raise_no_warning(simulated):
    formula = "normal ~ s(vessel, a, bs='re') + s(I(vessel_number), bs='re') + s(c, by=present) + b + a - a"
    assert gam(formula, simulated).converged


@pytest.mark.parametrize(
    "formula", ["n ~ 1 - offset(log(hooks))", "n ~ -offset(log(hooks))", "n ~ (1 - offset(log(hooks)))"]
)
def test_an_offset_after_a_minus_sign_is_added_as_in_mgcv(formula):
    with pytest.warns(DepmWarning, match="added all the same"):
        fit = gam(formula, {"n": [10, 20, 30, 40], "hooks": [100, 200, 300, 400]}, family="poisson")
    np.testing.assert_allclose(fit.fitted, [10, 20, 30, 40], rtol=1e-6)


def scattered(rows, seed=1):
    generator = np.random.default_rng(seed)
    data = pd.DataFrame(generator.uniform(0, 100, (rows, 2)), columns=["x", "y"])
    data["mean"] = np.exp(2 + np.sin(data["x"] / 25) * np.cos(data["y"] / 30))
    return data.assign(n=generator.poisson(data["mean"]))


def test_one_stray_position_coarsens_neither_a_discrete_fit_nor_the_blocks_left_out():
    data = scattered(12_000)
    data.loc[0, "x"] = 9999
    fit = bam("n ~ s(x, y, k=30, xt=list(max.knots=300))", data, family="poisson", discrete=True)
    assert np.abs(fit.predict(data[1:]) / data["mean"][1:] - 1).mean() < 0.03
    folds = gam("n ~ y", data.head(500), family="poisson").cross_validate(blocks=("x", "y")).folds
    assert len(folds) == 10


def test_distant_clusters_that_rounding_flattens_are_pointed_out():
    data = scattered(12_000)
    data.loc[::2, ["x", "y"]] += 2000
    with pytest.warns(DepmWarning, match="rounds the 12,000 distinct points of s.x,y. to only"):
        bam("n ~ s(x, y, k=20)", data, family="poisson", discrete=True)


@pytest.mark.parametrize("basis", ["ps", "gp"])
def test_a_stray_value_that_stretches_a_basis_is_named(basis):
    data = scattered(200)
    data.loc[0, "x"] = 9999
    with pytest.warns(DepmWarning, match="9999 is far from the rest"):
        gam(f"n ~ s(x, bs='{basis}')", data, family="poisson")


def test_rocks_in_a_soap_film_make_no_hot_spots():
    rocks = np.random.default_rng(2).uniform(5, 95, (12, 2))
    sea = shapely.box(0, 0, 100, 100).difference(
        shapely.union_all(shapely.buffer(shapely.points(rocks), 0.2, quad_segs=2))
    )
    options = {"family": "poisson", "method": "REML", "env": {"sea": sea}}
    fit = gam("n ~ s(x, y, bs='so', xt=list(bnd=sea))", scattered(200), **options)
    x, y = (rocks + np.array([0.6, 0])).T
    assert (
        np.abs(fit.predict({"x": x, "y": y}, type="link") - 2 - np.sin(x / 25) * np.cos(y / 30)).max() < 0.4
    )
    with pytest.warns(DepmWarning, match="12 island.s. are narrower"):
        gam("n ~ s(x, y, bs='so', k=8, xt=list(bnd=sea))", scattered(200), **options)


def test_an_island_with_few_tows_around_it_is_pointed_out():
    sea, data = shapely.box(0, 0, 100, 100).difference(shapely.box(45, 45, 55, 55)), scattered(200)
    afloat = data[shapely.contains_xy(sea, data["x"], data["y"])]
    with pytest.warns(DepmWarning, match="loop.s. 2 have few data"):
        gam("n ~ s(x, y, bs='so', xt=list(bnd=sea))", afloat, family="poisson", env={"sea": sea})


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_tallied_fish_pass_the_check_that_they_pass_one_by_one(family):
    generator = np.random.default_rng(1)
    length = generator.integers(10, 40, 3000)
    chance = 1 / (1 + np.exp((25 - length) / 4))
    y = generator.binomial(1, chance) if family == "binomial" else generator.poisson(np.exp(length / 20))
    tally = pd.DataFrame({"length": length, "y": y}).value_counts().rename("fish").reset_index()
    assert gam("y ~ length", tally, family=family, weights="fish").check().ok


def test_tallied_counts_that_vary_too_much_still_fail_the_check():
    counts = pd.Series(np.random.default_rng(1).negative_binomial(1, 0.2, 2000), name="y")
    tally = counts.value_counts().rename("fish").reset_index()
    assert "vary more" in gam("y ~ 1", tally, family="poisson", weights="fish").check().problems[-1]


@pytest.mark.filterwarnings("ignore:In the p")
def test_a_delta_model_leaves_a_missed_season_blank_too():
    fit = delta_gam("n ~ factor(year) * season", TOWS.assign(n=TOWS["n"] * (TOWS.index % 3)))
    with pytest.warns(DepmWarning, match="year is 2011"):
        assert fit.total(GRID, by="year")["estimate"].isna().tolist() == [True, False, True]
