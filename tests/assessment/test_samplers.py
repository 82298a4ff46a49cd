"""Runs with a pump, or other samplers, on a simulated stock whose production and conversion are known."""

import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import shapely

import depmgam
from depmgam.assessment import plan_survey
from depmgam.report import load_run, plot_sampler, plot_stations
from depmgam.simulate import Pump, Scenario, simulate_survey, with_pump

pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")

SCENARIO = Scenario(tows=600, hauls=10)
PUMP = Pump(threshold=1, shared_cv=0.8)


@pytest.fixture(scope="module")
def following():
    """Tows are made only after a rich sample, and share their patch with it."""
    return with_pump(simulate_survey(SCENARIO, seed=2), PUMP)


@pytest.fixture(scope="module")
def read(following, sharing, tmp_path_factory):
    path = following.write(tmp_path_factory.mktemp("pump"))

    def reader(tows=None, samples=None, **sections):
        settings = tomllib.loads(path.read_text(encoding="utf-8"))
        settings["area"] = {"limits": "limits.geojson", "cell_km": 10}
        settings["eggs"] |= {"mortality": SCENARIO.mortality, "formula": "~ s(x, y, k=40) + s(perp)"}
        settings |= {"adults": None, "observation": {"fit": False}}
        for name, section in sections.items():
            joined = section and settings.get(name, {}) | section
            settings[name] = joined and {key: value for key, value in joined.items() if value is not None}
        return sharing(depmgam.read_survey(settings, eggs=tows, cufes=samples, folder=path.parent))

    return reader


@pytest.fixture(scope="module")
def run(read):
    return lambda replicates=0, **changes: depmgam.run(read(**changes), replicates=replicates, jobs=1)


@pytest.fixture(scope="module")
def joint(run):
    return run(20)


def eggs(result, column="estimate"):
    return result.estimates.query("method == 'gam' and region == 'all' and quantity == 'egg_production'")[
        column
    ].item()


def codes(result):
    return {finding.code for finding in result.findings}


def test_tows_that_follow_the_pump_give_the_truth_only_with_it(joint, following):
    truth = following.truth.table.loc["all", "egg_production"]
    assert eggs(joint) == pytest.approx(truth, rel=0.2)
    assert eggs(joint, "lower") < truth < eggs(joint, "upper")
    both, alone = joint.tables["without_samplers"]["egg_production"]
    assert both == pytest.approx(eggs(joint))
    assert alone > 1.3 * truth
    assert codes(joint) == {"few-replicates"}
    assert (joint.replicates["failure"] == "").all()


def test_the_conversion_the_daily_change_and_the_shared_patches_are_found(joint):
    found = joint.tables["samplers"].iloc[0]
    assert abs(np.log(found["conversion"] / PUMP.conversion)) < 2.5 * np.hypot(found["cv"], 0.1)
    assert 0.1 < found["daily_sd"] < 0.8
    assert found["shared_power"] > 2 * found["shared_power_se"]


def test_a_pump_with_no_role_leaves_the_numbers_of_the_tows(run):
    assert eggs(run(cufes={"role": "none"})) == eggs(run(cufes=None))


def test_the_pump_gives_no_level_so_its_unit_and_order_do_not_matter(run, joint, following):
    samples = following.cufes.assign(count=50 * following.cufes["count"]).sample(frac=1, random_state=1)
    scaled = run(samples=samples, cufes={"stratify": False})
    assert eggs(scaled) == pytest.approx(eggs(joint), rel=2e-3)
    ratio = scaled.tables["samplers"]["conversion"] / joint.tables["samplers"]["conversion"]
    assert ratio.item() == pytest.approx(50, rel=2e-3)


def test_the_tows_give_the_level(run, joint, following):
    wider = following.stations.assign(efarea=2 * following.stations["efarea"])
    assert eggs(run(tows=wider)) == pytest.approx(eggs(joint) / 2, rel=2e-3)


def test_wind_that_changes_the_pumps_share_is_taken_out(run, joint, following):
    wind = (
        following.cufes["lat"]
        - following.cufes["lat"].mean()
        + np.resize([-0.5, 0, 0.5], len(following.cufes))
    )
    samples = following.cufes.assign(wind=wind, minutes=following.cufes["minutes"] * np.exp(-0.5 * wind))
    found = run(samples=samples, cufes={"catchability": ["wind"]})
    fit = found.fits["eggs"]
    assert fit.coefficients[fit.coefficient_names.index("cufes_wind")] == pytest.approx(0.5, abs=0.2)
    assert eggs(found) == pytest.approx(eggs(joint), rel=0.1)


def test_a_given_conversion_counts_as_far_as_it_is_known(run, joint):
    own = joint.tables["samplers"].iloc[0]
    exact = run(cufes={"conversion": {"value": 2 * own["conversion"], "cv": 0}})
    assert eggs(exact) == pytest.approx(eggs(joint) / 2, rel=1e-4)
    assert "conversion-disagrees" in codes(exact)
    as_good = run(10, cufes={"conversion": {"value": 1.2 * own["conversion"], "cv": own["cv"]}})
    assert eggs(as_good) == pytest.approx(eggs(joint) / 1.2**0.5, rel=2e-3)
    assert as_good.tables["variance"].set_index("source").loc["conversion", "cv"] > own["cv"] / 5


def test_a_handful_of_tows_is_said_to_give_a_poor_level(run, following):
    found = run(tows=following.stations[:: len(following.stations) // 6])
    assert {"conversion-uncertain", "traditional-few-tows"} <= codes(found)


def test_a_second_net_is_the_same_model_under_another_name(read, run, joint, following, tmp_path):
    following.cufes.rename(columns={"minutes": "effort"}).to_csv(tmp_path / "bongo.csv", index=False)
    found = run(cufes=None, samplers={"bongo": {"file": str(tmp_path / "bongo.csv")}})
    assert eggs(found) == pytest.approx(eggs(joint), rel=1e-6)


def test_two_samplers_and_acoustic_density_go_in_together(run, joint, following, tmp_path):
    samples = following.cufes
    samples[1::2].rename(columns={"minutes": "effort"}).to_csv(tmp_path / "bongo.csv", index=False)
    echo = samples["count"].rolling(5, center=True, min_periods=1).mean()
    samples[["lon", "lat"]].assign(density=echo)[::3].to_csv(tmp_path / "echo.csv", index=False)
    others = {
        "bongo": str(tmp_path / "bongo.csv"),
        "echo": {"file": str(tmp_path / "echo.csv"), "role": "covariate"},
    }
    found = run(2, samples=samples[::2], samplers=others, eggs={"formula": "~ s(x, y, k=15) + echo"})
    fit = found.fits["eggs"]
    assert 0.5 < fit.coefficients[fit.coefficient_names.index("echo")] < 1.5
    assert eggs(found) == pytest.approx(eggs(joint), rel=0.15)
    assert list(found.tables["samplers"]["sampler"]) == ["cufes", "bongo"]
    assert (found.replicates["failure"] == "").all()


def test_the_printed_formula_runs_again_with_a_covariate_that_the_pump_lacks(run):
    first = run(eggs={"formula": "~ s(x, y, k=20) + log(depth)"})
    assert eggs(run(eggs={"formula": first.fits["eggs"].formula})) == pytest.approx(eggs(first))
    assert "covariate-blank" not in codes(first)


def test_the_default_limits_take_in_the_track(run, joint, following):
    found = run(area={"limits": None})
    assert shapely.intersects_xy(found.geometry.limits, following.cufes["lon"], following.cufes["lat"]).all()
    assert found.geometry.area == pytest.approx(joint.geometry.area, rel=0.1)
    assert eggs(found) == pytest.approx(eggs(joint), rel=0.1)


def test_a_pump_that_cannot_be_used_is_named(run, following):
    assert "sampler-unused" in codes(run(samples=following.cufes.assign(count=0)))
    assert "sampler-unused" in codes(run(eggs={"estimator": "cohorts"}))


def test_the_plan_weighs_tows_against_samples(joint):
    tows, samples = len(joint.tables["tows"]), len(joint.tables["samples"])
    plan = plan_survey(joint, tows=[tows, 2 * tows], samples=[samples, 2 * samples])
    made, more_samples, more_tows, both = plan["cv"]
    assert made == pytest.approx(eggs(joint, "cv"))
    assert both < min(more_samples, more_tows) <= max(more_samples, more_tows) < made
    gain = (made**2 - more_tows**2) / tows / ((made**2 - more_samples**2) / samples)
    assert plan["samples_per_tow"][0] == pytest.approx(gain)


def test_a_stored_run_holds_the_samples_and_draws_them(joint, run, following, tmp_path):
    depmgam.report.RunFolder(tmp_path / "run").write(joint, report=False)
    loaded = load_run(tmp_path / "run")
    assert loaded.tables["samples"]["count"].sum() == following.cufes["count"].sum()
    assert loaded.settings.cufes == joint.settings.cufes
    drawn = [each for each in plot_stations(loaded).collections if each.get_gid() == "track"]
    assert sum(len(each.get_segments()) for each in drawn) == len(following.cufes)
    assert len(plot_sampler(loaded).lines[0].get_xdata()) == len(following.stations)
    errors = depmgam.compare_runs([loaded, run(cufes=None)])["prediction_error_eggs"]
    assert np.isfinite(errors).all()


def test_a_series_may_have_years_without_a_pump(read, joint):
    plain = simulate_survey(replace(SCENARIO, tows=200), seed=3).stations
    years = [replace(read(tows=plain, cufes=None, series={"peels": 0}), year=2023), read(series={"peels": 0})]
    first, second = depmgam.run_series(years, replicates=3, jobs=1).results
    assert ("samplers" in first.tables, "samplers" in second.tables) == (False, True)
    assert "usual_grounds" in second.fits["eggs"].formula
    assert eggs(second) == pytest.approx(eggs(joint), rel=0.1)
    assert (second.replicates["failure"] == "").all()


def test_a_season_whose_tows_follow_the_pump_finds_its_production():
    """Eggs lie west of 39°W in every period, and no tow is made in the empty east."""
    random, start = np.random.default_rng(1), pd.Timestamp("2020-03-01", tz="UTC")
    lon, lat = (each.ravel() for each in np.meshgrid(np.arange(-39.95, -38, 0.1), np.arange(45.1, 46.2, 0.2)))
    samples = pd.concat(
        pd.DataFrame({"lon": lon, "lat": lat, "day": first + np.linspace(0.1, 9.9, len(lon))})
        for first in (0, 10, 20)
    ).reset_index(drop=True)
    samples["time"] = start + pd.to_timedelta((samples.pop("day") * 1440).round(), "min")
    standing = 2 * 100 / (1 + np.exp(10 * (samples["lon"] + 39)))
    samples = samples.assign(
        minutes=20, count=random.poisson(0.3 * standing * random.gamma(8, 1 / 8, len(samples)))
    )
    tows = samples[["lon", "lat", "time"]].assign(
        temp=12.0, efarea=0.5, stage_1=random.poisson(0.5 * standing)
    )
    periods = {str(at): (date(2020, 3, 1 + 10 * at), date(2020, 3, 10 + 10 * at)) for at in range(3)}
    settings = {
        "area": {"cell_km": 10},
        "eggs": {"mortality": 0, "formula": "~ s(x, y, k=25) + season_day"},
        "ageing": {"stage_end_hours": [48]},
        "season": {"start": date(2020, 3, 1), "end": date(2020, 3, 30), "periods": periods},
    }
    survey = depmgam.read_survey(settings, eggs=tows[samples["count"] > 20][::2], cufes=samples)
    found = depmgam.run(survey, replicates=3, jobs=1)
    km2 = 2 * 1.2 * 111.2**2 * np.cos(np.radians(45.6))
    assert found.geometry.area == pytest.approx(km2, rel=0.05)
    assert found.grid["annual_egg_production"].sum() == pytest.approx(30 * 50 * km2 * 1e6, rel=0.08)
    assert found.tables["samplers"]["conversion"].item() == pytest.approx(0.3 / 20, rel=0.1)
    assert (found.replicates["failure"] == "").all()
    assert "idle-setting" not in codes(found)


def test_the_sardine_survey_of_1998_takes_in_the_eggs_beyond_its_tows(validation_data):
    found = depmgam.run(validation_data / "calcofi-1998" / "survey.toml", replicates=0)
    north = found.grid["lat"] > found.tables["tows"]["lat"].max()
    assert found.grid.loc[north, "egg_production"].sum() > 0.25 * eggs(found)
    assert not any(part.interiors for part in shapely.get_parts(found.geometry.limits.buffer(0.2)))
    assert "traditional-few-tows" in codes(found)
