import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import depmgam

EGGS = "annual_egg_production"

BOX = shapely.segmentize(shapely.box(-40, 45, -37, 48), 0.05)
TRUTH = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(BOX)[0] * 100 * 25 * np.sqrt(2 * np.pi)


@pytest.mark.parametrize("method", ["gam", "traditional"])
def test_both_methods_find_the_integral_of_a_bell_curve(ocean, pick, method):
    assert pick(ocean, EGGS, method=method) == pytest.approx(TRUTH, rel=0.05)
    assert pick(ocean, EGGS, "lower", method=method) < TRUTH < pick(ocean, EGGS, "upper", method=method)
    assert pick(ocean, "ssb", method=method) == pytest.approx(pick(ocean, EGGS, method=method) / 500 / 1e6)
    assert ocean.warnings == ()


@pytest.mark.quick
def test_cells_periods_and_rectangles_add_up(ocean, pick):
    periods, rectangles = ocean.tables["periods"], ocean.tables["rectangles"]
    assert ocean.grid[EGGS].sum() == pytest.approx(pick(ocean, EGGS))
    for method, rows in periods.groupby("method"):
        assert (rows["days"].sum(), rows["eggs"].sum()) == pytest.approx(
            (150, pick(ocean, EGGS, method=method))
        )
        daily = rows.loc[rows["surveyed"], "egg_production"]
        np.testing.assert_allclose(rectangles.groupby("period")[method].sum(), daily)


@pytest.mark.quick
def test_a_third_of_the_days_are_gaps_and_hold_a_third_of_the_eggs(ocean):
    np.testing.assert_allclose(ocean.interpolated()["in_gaps"], 1 / 3, atol=0.02)
    np.testing.assert_allclose(ocean.interpolated()["in_periods"], 0, atol=0.04)


def test_doubling_every_net_halves_the_eggs(run_ocean, ocean_tows, ocean):
    halved = run_ocean(tows=ocean_tows.assign(efarea=2.0))
    np.testing.assert_allclose(halved.estimates["estimate"], ocean.estimates["estimate"] / 2, rtol=1e-3)


def test_the_error_of_fecundity_widens_ssb_alone(run_ocean, ocean, pick):
    found = run_ocean(100, season={"realised_fecundity": {"value": 1000, "cv": 0.2}})
    for method, tolerance in (("gam", 0.2), ("traditional", 1e-9)):
        before = pick(ocean, EGGS, "cv", method=method)
        assert pick(found, EGGS, "cv", method=method) == before
        assert pick(found, "ssb", "cv", method=method) == pytest.approx(np.hypot(before, 0.2), rel=tolerance)


def test_a_lost_period_is_interpolated_and_widens_the_interval(run_ocean, ocean, pick):
    found = run_ocean(100, periods="1245")
    # The short gaps of the whole season have an error too, from the periods beside them.
    assert pick(found, EGGS, "cv") > 1.5 * pick(ocean, EGGS, "cv")
    assert pick(found, EGGS, "lower") < TRUTH < pick(found, EGGS, "upper")
    assert any("fall on days outside every period" in warning for warning in found.warnings)


def test_a_formula_cannot_dig_a_hole_between_two_rich_periods(run_ocean, ocean_tows):
    """The eggs fall away towards the lost period from both sides, so a free curve plunges there."""
    day = (pd.to_datetime(ocean_tows["time"]) - pd.to_datetime(ocean_tows["time"]).min()).dt.days
    away = (day - day.mean()).abs().rank().groupby(ocean_tows["period"]).rank(pct=True)
    tows = ocean_tows.assign(stage_1=(ocean_tows["stage_1"] * away).round())
    found = run_ocean(periods="1245", tows=tows, eggs={"formula": "~ s(season_day, k=12)"})
    before, gap, after = found.tables["periods"].query("method == 'gam'")["egg_production"].iloc[3:6]
    assert gap > 0.79 * np.sqrt(before * after)


def test_sea_that_a_period_skipped_gets_no_eggs_and_is_named(run_ocean, ocean_tows, ocean):
    found = run_ocean(tows=ocean_tows.query("period != '3' or lat < 46.5"))
    third = [each.tables["periods"].query("period == '3'")["egg_production"] for each in (found, ocean)]
    np.testing.assert_allclose(third[0] / third[1], 0.5, atol=0.05)
    assert any("Period 3 left out" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("periods", "words"),
    [("123", "last period, 3"), ("345", "first period, 3"), ("23", "last"), ("3", "one period")],
)
def test_a_season_cut_off_while_production_is_high_is_the_first_warning(run_ocean, periods, words):
    found = run_ocean(periods=periods)
    assert "cut off while production is high" in found.warnings[0]
    assert any(words in warning for warning in found.warnings)


def test_tows_without_dates_stand_at_the_middle_of_their_period(run_ocean, ocean_tows, pick):
    assert pick(run_ocean(tows=ocean_tows.drop(columns="time")), EGGS) == pytest.approx(TRUTH, rel=0.06)


def test_a_season_across_the_date_line_is_the_same_season(run_ocean, ocean_tows, ocean):
    moved = run_ocean(tows=ocean_tows.assign(lon=ocean_tows["lon"] + 218.5))
    np.testing.assert_allclose(moved.estimates["estimate"], ocean.estimates["estimate"], rtol=0.01)


def test_a_season_with_no_eggs_is_zero(run_ocean, ocean_tows):
    found = run_ocean(10, tows=ocean_tows.assign(stage_1=0))
    assert (found.estimates["estimate"] == 0).all()
    assert any("No egg was caught" in warning for warning in found.warnings)


def test_regions_add_up_and_limits_take_sea_away(read_ocean, pick):
    west = {"limits": shapely.box(-45, 40, -38.5, 50), "regions": {"South": shapely.box(-45, 40, -30, 46.5)}}
    found = depmgam.run(replace(read_ocean(), **west), replicates=0)
    for method in ("gam", "traditional"):
        whole, south, other = (
            pick(found, EGGS, region=name, method=method) for name in ("all", "South", "other")
        )
        assert (whole, south + other) == (pytest.approx(TRUTH / 2, rel=0.06), pytest.approx(whole))
        assert south == pytest.approx(other, rel=0.12)


def test_a_covariate_is_taken_from_each_periods_own_tows(run_ocean, ocean_tows, pick):
    """Here it alone tells the periods apart, so values pooled over the season would be far out."""
    level = np.log(ocean_tows.groupby("period")["stage_1"].transform("mean"))
    found = run_ocean(tows=ocean_tows.assign(level=level), eggs={"formula": "~ level", "calibrate": False})
    assert pick(found, EGGS) == pytest.approx(TRUTH, rel=0.06)


def test_mortality_is_estimated_from_several_stages_for_the_gam_alone(run_ocean, ocean_tows, ocean, pick):
    eggs = ocean_tows["stage_1"] / 2 / 0.3
    staged = ocean_tows.assign(
        stage_1=eggs * (1 - np.exp(-0.6)), stage_2=eggs * (np.exp(-0.6) - np.exp(-1.2))
    )
    found = run_ocean(tows=staged, eggs={"mortality": "estimate"}, ageing={"stage_end_hours": [48, 96]})
    assert pick(found, EGGS) == pytest.approx(pick(ocean, EGGS), rel=0.02)
    survival = pick(found, EGGS, method="traditional") / pick(ocean, EGGS, method="traditional")
    assert survival == pytest.approx((1 - np.exp(-0.6)) / 0.6, rel=1e-3)


def test_settings_that_a_season_cannot_follow_are_named(run_ocean, read_ocean):
    with pytest.raises(depmgam.InputError, match="stages estimator alone"):
        run_ocean(eggs={"estimator": "cohorts"})
    found = run_ocean(adults={"W": 300, "R": 0.5, "F": 1e5, "S": 0.1}, season={"realised_fecundity": 4e5})
    assert any("[adults] has no effect" in warning for warning in found.warnings)
    assert any("not per fish" in warning for warning in found.warnings)


def test_components_add_up_and_share_the_error_of_fecundity(read_ocean, ocean_tows, ocean, pick):
    season = {"realised_fecundity": {"value": 1000, "cv": 0.3}}
    east = read_ocean(tows=ocean_tows.assign(lon=ocean_tows["lon"] + 5), name="East", season=season)
    surveys = [read_ocean(season=season), east, read_ocean(year=2019)]
    found = depmgam.run_series(surveys, replicates=100, seed=1)
    assert [result.year for result in found.results] == [2019, 2020, 2020]
    year = replace(found, estimates=found.estimates.query("year == 2020"))
    for method in ("gam", "traditional"):
        own = [pick(year, EGGS, region=name, method=method) for name in ("Ocean", "East")]
        assert (own[0], sum(own)) == pytest.approx(
            (pick(ocean, EGGS, method=method), pick(year, EGGS, method=method))
        )
        eggs_cv = pick(year, EGGS, "cv", method=method)
        assert eggs_cv == pytest.approx(pick(ocean, EGGS, "cv", method=method) / 2**0.5, rel=0.25)
        assert pick(year, "ssb", "cv", method=method) == pytest.approx(np.hypot(eggs_cv, 0.3), rel=0.2)
    for column in ("estimate", "se", "upper"):
        assert found.total("ssb")[column][2020, "all"] == pytest.approx(pick(year, "ssb", column), rel=1e-3)
    west = found.total(EGGS, within=shapely.box(-45, 40, -36, 50))["estimate"]
    np.testing.assert_allclose(west, pick(ocean, EGGS), rtol=1e-3)
    # 2019 lacks the eastern component.
    assert [each.code for each in found.findings] == ["components-differ", "narrow-limits"]


@pytest.mark.parametrize(("name", "words"), [("Ocean", "name  of its own"), ("Again", "count twice")])
def test_a_component_given_twice_is_refused(read_ocean, name, words):
    with pytest.raises(depmgam.InputError, match=words):
        depmgam.run_series([read_ocean(), read_ocean(name=name)])


@pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")
def test_the_western_mackerel_of_2019_match_the_working_groups_steps(validation_data, pick):
    found = depmgam.run(validation_data / "ices-mackerel" / "season.toml", replicates=40)
    periods = found.tables["periods"].query("method == 'traditional' and surveyed")
    expected = pd.Series([0.037, 11.37, 17.62, 11.40, 4.61, 0.566])
    np.testing.assert_allclose(periods["egg_production"] / 1e12, expected, rtol=0.01)
    assert pick(found, EGGS, method="traditional") == pytest.approx(1.217e15, rel=0.01)
    assert pick(found, EGGS) == pytest.approx(1.217e15, rel=0.1)
    assert pick(found, EGGS, "lower") < 1.217e15 < pick(found, EGGS, "upper")


@pytest.mark.parametrize(
    "changes",
    [
        {"area": {"distance": "sea"}},
        {"bootstrap": {"unit": "transect", "weights": "resample"}},
        {"engine": "pygam"},
    ],
    ids=str,
)
def test_other_choices_give_much_the_same_total(run_ocean, ocean_tows, pick, changes):
    if "engine" in changes:
        pytest.importorskip("pygam")
    found = run_ocean(5, tows=ocean_tows.assign(transect=ocean_tows["lat"]), **changes)
    assert pick(found, EGGS) == pytest.approx(TRUTH, rel=0.06)
    assert (found.replicates["failure"] == "").all()


def test_periods_with_no_eggs_at_both_ends_leave_the_rest_as_it_was(run_ocean, ocean_tows, pick):
    found = run_ocean(
        20, tows=ocean_tows.assign(stage_1=ocean_tows["stage_1"] * ocean_tows["period"].isin([*"234"]))
    )
    assert 0.8 * TRUTH < pick(found, EGGS) < TRUTH
    assert pick(found, EGGS, "upper") < 1.3 * TRUTH


def test_the_two_components_of_2019_add_up_to_the_published_total(validation_data, pick):
    folder = validation_data / "ices-mackerel"
    western = tomllib.loads((folder / "season.toml").read_text(encoding="utf-8"))
    days = {"2": "01-25 02-25", "3": "03-14 04-05", "4": "04-10 05-03", "5": "05-04 05-08"}
    season = {
        "start": "2019-01-25",
        "end": "2019-07-18",
        "rectangle_degrees": [1, 0.25],
        "periods": {name: [f"2019-{day}" for day in both.split()] for name, both in days.items()},
    }
    southern = western | {
        "name": "Southern component",
        "eggs": western["eggs"] | {"where": "Component == 'S'"},
        "season": western["season"] | season,
    }
    surveys = [depmgam.read_survey(each, folder=folder) for each in (southern, western)]
    found = depmgam.run_series(surveys, replicates=0)
    [south] = (each for each in found.results if each.name == southern["name"])
    assert pick(south, EGGS, method="traditional") == pytest.approx(0.435e15, rel=0.02)
    for method in ("gam", "traditional"):
        total = sum(pick(each, EGGS, method=method) for each in found.results)
        assert total == pytest.approx(1.6e15, rel=0.1)


@pytest.fixture(scope="module")
def staged_season(small_survey, run_small):
    """The small survey, sailed again 60 days later for half the eggs. They are spawned at 19:00."""
    first = small_survey.stations.assign(period=1, time=lambda tows: pd.to_datetime(tows["time"]))
    counts = [*first.filter(like="stage_"), "disintegrated"]
    second = first.assign(
        period=2, time=first["time"] + pd.Timedelta(days=60), station=first["station"] + 999
    )
    second[counts] = np.random.default_rng(1).binomial(first[counts], 0.5)
    spans = {
        name: (tows["time"].min().date(), tows["time"].max().date())
        for name, tows in enumerate((first, second), 1)
    }
    season = {"start": spans[1][0], "end": spans[2][1], "periods": spans}

    def run(replicates=0, **changes):
        eggs = {"formula": "~ s(x, y, k=20) + s(perp) + period"}
        return run_small(
            replicates, tows=pd.concat([first, second]), adults=None, season=season, eggs=eggs, **changes
        )

    return run


def test_a_season_with_stages_finds_its_spawning_hour_and_carries_that_error(staged_season, pick):
    right, wrong = staged_season(), staged_season(10, ageing={"peak_hour": 15.0})
    assert wrong.tables["observation"].set_index("part")["fitted"]["peak_hour"] == pytest.approx(19, abs=0.5)
    assert pick(wrong, EGGS) == pytest.approx(pick(right, EGGS), rel=0.03)
    assert "wrong-clock" in [finding.code for finding in wrong.findings]
    assert wrong.tables["variance"].set_index("source")["cv"]["observation model"] > 0
    assert pick(wrong, "mortality", "se") > 0
    as_stated = staged_season(ageing={"peak_hour": 15.0}, observation={"fit": False})
    effect = wrong.tables["observation_effect"].set_index("quantity")
    assert effect["as_stated"][EGGS] == pytest.approx(pick(as_stated, EGGS))


def test_a_seasons_totals_over_polygons_add_up_to_its_estimate(ocean, pick):
    halves = ocean.total("ssb", within=[shapely.box(-45, 40, -38.5, 50), shapely.box(-38.5, 40, -30, 50)])
    assert halves["estimate"].sum() == pytest.approx(pick(ocean, "ssb"))
    assert ocean.total(EGGS)["upper"].item() == pytest.approx(pick(ocean, EGGS, "upper"))


def test_a_seasons_sensitivity_to_mortality_has_its_closed_form(ocean, read_ocean):
    table = depmgam.assessment.with_sensitivity(ocean, read_ocean()).tables["sensitivity"].set_index("choice")
    assert table["change"]["Z fixed at 0.3 per day"] == pytest.approx(0.6 / (1 - np.exp(-0.6)) - 1, rel=0.02)


def test_a_plan_for_a_season_starts_from_its_own_precision(ocean, pick):
    plan = depmgam.assessment.plan_survey(ocean, tows=[len(ocean.tables["tows"])])
    assert plan["cv"].item() == pytest.approx(pick(ocean, "ssb", "cv"))


def test_an_empty_period_takes_its_eggs_away_and_adds_none(run_ocean, ocean_tows, ocean, pick):
    found = run_ocean(tows=ocean_tows.assign(stage_1=ocean_tows["stage_1"] * (ocean_tows["period"] != "3")))
    lost = ocean.tables["periods"].query("method == 'gam' and period == '3'")["eggs"].item()
    assert pick(found, EGGS) < pick(ocean, EGGS) - lost


def test_a_curve_that_rises_to_the_last_tow_does_not_run_on(run_ocean):
    daily = run_ocean(periods=("1", "2")).tables["periods"].query("method == 'gam'")["egg_production"]
    assert daily.iloc[-1] == pytest.approx(daily.iloc[-2] / 2, rel=0.01)


def test_the_tows_fix_each_periods_total_whatever_the_covariate(run_ocean, ocean_tows):
    z = np.random.default_rng(1).uniform(0, 3, len(ocean_tows))
    tows = ocean_tows.assign(z=z, stage_1=(ocean_tows["stage_1"] * np.exp(z)).round())
    found = run_ocean(tows=tows, eggs={"formula": "~ s(season_day, k=5) + z"})
    own, periods = found.tables["tows"], found.tables["periods"].query("method == 'gam' and surveyed")
    design_based = (own["stage_1"] / 2 * own["area"] * 1e6).groupby(own["period"]).sum()
    np.testing.assert_allclose(periods["egg_production"][1:-1], design_based[1:-1], rtol=0.08)


def test_the_day_and_a_sea_that_warms_through_the_season_are_not_of_the_sampling(run_ocean, ocean_tows):
    warming = 10 + (ocean_tows["time"] - ocean_tows["time"].min()).dt.days / 50 + (ocean_tows["lat"] - 45) / 3
    found = run_ocean(tows=ocean_tows.assign(sst=warming), eggs={"formula": "~ s(season_day, k=5) + sst"})
    assert "sampling-term" not in [finding.code for finding in found.findings]
