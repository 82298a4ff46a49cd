import numpy as np
import pandas as pd
import pytest

import depmgam
from depmgam import DepmWarning, InputError
from depmgam.assessment import check_survey
from depmgam.simulate import Scenario, simulate_survey

GIVEN = {"file": None, "W": 50, "R": 0.5, "F": 20_000, "S": {"value": 0.1, "cv": 0.2}}


@pytest.fixture(scope="module")
def result(run_small):
    return run_small()


@pytest.fixture(scope="module")
def counts(small_survey):
    return [name for name in small_survey.stations if name.startswith(("stage_", "disintegrated"))]


@pytest.mark.quick
def test_a_rich_survey_finds_the_true_stock_in_each_region(tmp_path, pick):
    survey = simulate_survey(Scenario(tows=800, hauls=150, net_area=0.5, patchiness=0.2, haul_variation=0.3))
    found = depmgam.run(survey.write(tmp_path), replicates=0)
    assert pick(found, "area") == pytest.approx(survey.truth.area, rel=0.002)
    for region, truth in survey.truth.table.iterrows():
        assert pick(found, "egg_production", region=region) == pytest.approx(
            truth["egg_production"], rel=0.06
        )
        assert pick(found, "ssb", region=region) == pytest.approx(truth["ssb"], rel=0.1)


@pytest.mark.quick
def test_the_cells_add_up_to_each_region_and_to_the_total(result, pick):
    grid = result.grid.assign(egg_production=result.grid["p0"] * result.grid["area"] * 1e6)
    for quantity in ("area", "egg_production", "ssb", "ssb_uncorrected"):
        assert grid[quantity].sum() == pytest.approx(pick(result, quantity), rel=1e-12)
        for region, cells in grid.groupby("region"):
            assert cells[quantity].sum() == pytest.approx(pick(result, quantity, region=region), rel=1e-12)


@pytest.mark.quick
def test_the_reported_parameters_give_back_the_biomass(result, pick):
    production, w, r, f, s = (pick(result, name) for name in ("egg_production", "W", "R", "F", "S"))
    assert production * w / (r * f * s) / 1e6 == pytest.approx(pick(result, "ssb_uncorrected"))
    assert production / pick(result, "daily_fecundity") / 1e6 == pytest.approx(pick(result, "ssb"))


def test_without_replicates_the_spatial_estimate_claims_no_error(result):
    assert result.estimates.query("method == 'gam'")[["se", "cv", "lower", "upper"]].isna().all(axis=None)


def test_rows_in_another_order_give_the_same_totals(result, run_small, small_survey):
    tows, fish = (
        table.sample(frac=1, random_state=1) for table in (small_survey.stations, small_survey.adults)
    )
    np.testing.assert_allclose(
        run_small(tows=tows, fish=fish).estimates["estimate"], result.estimates["estimate"], rtol=1e-4
    )


def test_given_values_need_no_adult_file_and_are_used_as_given(run_small, pick):
    found = run_small(adults=GIVEN, replicates=100)
    assert pick(found, "ssb") == pytest.approx(
        pick(found, "egg_production") * 50 / (0.5 * 20_000 * 0.1) / 1e6
    )
    assert pick(found, "S", "cv") == pytest.approx(0.2, rel=0.2)
    assert pick(found, "W", "se") == 0


def test_without_adults_a_run_gives_egg_production(run_small, result, pick):
    found = run_small(adults=None, replicates=10)
    assert "ssb" not in set(found.estimates["quantity"])
    assert pick(found, "egg_production") == pick(result, "egg_production")
    assert pick(found, "egg_production", "se") > 0


def test_no_eggs_give_zero_and_say_so(run_small, small_survey, counts, pick):
    found = run_small(tows=small_survey.stations.assign(**dict.fromkeys(counts, 0)), replicates=10)
    assert pick(found, "egg_production") == pick(found, "ssb") == 0
    assert any("No egg was caught" in warning for warning in found.warnings)


def test_with_half_the_survey_empty_the_total_and_its_upper_limit_stay_plausible(
    run_small, small_survey, counts, pick
):
    tows = small_survey.stations.copy()
    tows.loc[tows["lat"] > tows["lat"].median(), counts] = 0
    found = run_small(tows=tows, replicates=60)
    summed = (found.tables["tows"]["p0_observed"] * found.tables["tows"]["area"]).sum() * 1e6
    assert pick(found, "egg_production") == pytest.approx(summed, rel=0.1)
    assert pick(found, "egg_production", "upper") < 2 * summed


@pytest.mark.parametrize("estimator", ["stages", "cohorts"])
def test_mortality_below_zero_leads_the_warnings_with_production_at_fixed_rates(
    run_small, small_survey, estimator
):
    tows = small_survey.stations.copy()
    tows[["stage_7", "stage_8", "stage_9", "stage_10"]] *= 6
    found = run_small(tows=tows, eggs={"estimator": estimator})
    assert found.warnings[0].startswith("EGG MORTALITY IS ESTIMATED AT -")
    assert found.tables["mortality_sensitivity"]["ssb"].is_monotonic_increasing


def test_mortality_pooled_with_a_larger_survey_moves_towards_its_rate(run_small, result, tmp_path, pick):
    other = simulate_survey(Scenario(tows=900, mortality=0.9, ssb=600_000), seed=8).write(tmp_path)
    found = run_small(eggs={"mortality": {"pool": [str(other)]}}, replicates=10)
    assert pick(result, "mortality") + 0.2 < pick(found, "mortality") < 0.95
    assert other in [file.path for file in found.inputs]
    with pytest.raises(InputError, match="twice"):
        run_small(eggs={"mortality": {"pool": ["survey.toml"]}})


def test_eight_stations_shrink_the_default_model_and_name_the_users(run_small, small_survey, counts, pick):
    tows = small_survey.stations[small_survey.stations[counts].sum(axis=1) > 3].iloc[::9].head(8)
    assert pick(run_small(tows=tows), "egg_production") > 0
    with pytest.raises(InputError, match=r"s\(x, ?y.*\b8\b"):
        run_small(tows=tows, eggs={"formula": "~ s(x, y, k=30)"})


@pytest.mark.parametrize(
    "changes",
    [
        {"ageing": {"curve": "fit"}},
        {"adults": {"W": "~ s(log(depth), k=4) + along", "R": "constant", "fecundity": "linear"}},
        {"eggs": {"formula": "~ region + s(x, y, k=25) + s(temp, k=5)", "select": True}},
        {"eggs": {"estimator": "cohorts"}, "ageing": {"method": "lo"}},
        {"engine": "pygam"},
    ],
    ids=str,
)
def test_other_models_agree_with_the_default(run_small, result, pick, changes):
    found = run_small(replicates=2, **changes)
    assert pick(found, "ssb") == pytest.approx(pick(result, "ssb"), rel=0.25)
    assert pick(found, "ssb") != pick(result, "ssb")
    assert (found.replicates["failure"] == "").all()


def test_a_covariate_can_come_from_a_raster(run_small, tmp_path):
    rasterio = pytest.importorskip("rasterio")
    profile = {
        "driver": "GTiff",
        "width": 100,
        "height": 100,
        "count": 1,
        "dtype": "float64",
        "crs": "EPSG:4326",
    }
    with rasterio.open(
        tmp_path / "north.tif", "w", transform=rasterio.Affine(0.1, 0, -9, 0, -0.1, 51), **profile
    ) as file:
        file.write(np.tile(np.arange(50.95, 41, -0.1)[:, None], 100), 1)
    found = run_small(
        eggs={"formula": "~ s(north) + s(perp)"},
        covariates={"north": {"raster": str(tmp_path / "north.tif")}},
    )
    np.testing.assert_allclose(found.grid["north"], found.grid["lat"], atol=0.2)


def test_a_check_finds_a_formula_that_the_engine_would_refuse(small_survey, tmp_path):
    path = small_survey.write(tmp_path)
    path.write_text(path.read_text(encoding="utf-8") + "S = \"~ s(x, y, bs='zz')\"\n", encoding="utf-8")
    [error] = check_survey(path).errors
    assert "formula for S" in error.message


def test_times_in_the_wrong_zone_are_pointed_out(small_survey, tmp_path):
    path = small_survey.write(tmp_path)
    assert check_survey(path).problems == ()
    tows = pd.read_csv(tmp_path / "stations.csv", parse_dates=["time"])
    tows.assign(time=tows["time"] + pd.Timedelta(hours=5)).to_csv(tmp_path / "stations.csv", index=False)
    assert "spawning at about 0:00" in str(check_survey(path).problems[0])
    with pytest.warns(DepmWarning) as caught:
        depmgam.run(path, replicates=0)
    assert any("another zone" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("arguments", [{"replicates": -1}, {"seed": -1}, {"jobs": 0}])
def test_impossible_arguments_are_named(read_small, arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        depmgam.run(read_small(), **arguments)
