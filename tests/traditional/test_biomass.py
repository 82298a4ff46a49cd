import json
import shutil
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import depmgam
from depmgam.eggs import SpawningTime, StageEnds, stage_eggs, update_with_prior
from depmgam.estimate import Estimate
from depmgam.survey import read_survey
from depmgam.traditional import haul_means, spawning_biomass

EXAMPLE = Path(__file__).parents[2] / "data" / "example"
REGIONS = ["South", "North"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("survey") / "example")


@pytest.fixture(scope="module")
def run(folder, sharing):
    """Runs the simulated example with some settings changed. Its surfaces are flat, to be quick."""

    def run(replicates=0, tows=None, fish=None, **changes):
        settings = tomllib.loads((folder / "survey.toml").read_text(encoding="utf-8"))
        settings["eggs"] |= {"formula": "~ 1", "family": "quasipoisson"}
        settings["adults"] |= dict.fromkeys("WRFS", "constant")
        for section in ("area", "eggs", "ageing", "adults"):
            for key in {"limits", "regions", "file", "incubation"} & set(settings[section]):
                settings[section][key] = str(folder / settings[section][key])
        for section, change in changes.items():
            merged = settings.pop(section, {}) | (change or {})
            if change is not None:
                settings[section] = {key: value for key, value in merged.items() if value is not None}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", depmgam.errors.DepmWarning)
            return depmgam.run(
                sharing(read_survey(settings, eggs=tows, adults=fish)), replicates=replicates, seed=1
            )

    return run


@pytest.fixture(scope="module")
def plain(run):
    return run()


@pytest.fixture(scope="module")
def truth():
    return json.loads((EXAMPLE / "truth.json").read_text(encoding="utf-8"))


@pytest.fixture
def tows():
    return pd.read_csv(EXAMPLE / "stations.csv")


@pytest.fixture
def fish():
    return pd.read_csv(EXAMPLE / "adults.csv", dtype={"pof_day": str})


def rows(result):
    return result.estimates.query("method == 'traditional'").set_index(["quantity", "region"])


def region_of(result, table):
    return result.geometry.locate(table.lon, table.lat).region.to_numpy()


def said(result, words):
    return any(words in message for message in result.warnings)


def assert_no_replicate_failed(result):
    replicates = result.replicates.query("method == 'traditional'")
    assert len(replicates)
    assert (replicates.failure == "").all()
    assert np.isfinite(replicates.egg_production).all()


def test_the_traditional_rows_hold_the_truth_within_their_intervals(plain, truth):
    for quantity in ("egg_production", "mortality", "ssb"):
        row = rows(plain).loc[quantity, "all"]
        assert row.lower < truth[quantity] < row.upper
    assert rows(plain).cv["ssb", "all"] < 0.3


def test_the_formula_gives_ssb_in_each_region_and_in_total(plain):
    found = rows(plain).estimate
    by_formula = found["egg_production"] * found["W"] / (found["R"] * found["F"] * found["S"]) / 1e6
    assert by_formula.to_numpy() == pytest.approx(found["ssb"].to_numpy())
    gam = plain.estimates.query("method == 'gam' and quantity == 'area'").set_index("region").estimate
    assert found["area"].to_dict() == pytest.approx(gam.to_dict())


def test_an_unstratified_run_agrees_with_the_published_formulas(run):
    result = run(area={"regions": None}, adults={"R": 0.5, "fecundity": {"slope": 400}})
    found = rows(result).xs("all", level="region")
    means = haul_means(result.tables["hauls"], {name: f"n_{name}" for name in "WFS"})
    eggs = Estimate(found.estimate["egg_production"], found.se["egg_production"])
    ssb = spawning_biomass(eggs, R=0.5, **{name: means[name] for name in "WFS"}, covariance=means.covariance)
    assert (found.estimate["ssb"], found.se["ssb"]) == pytest.approx((ssb.value, ssb.se))


@pytest.mark.parametrize("mortality", ["shared", "separate"])
def test_the_bootstrap_agrees_with_the_delta_method_and_regions_add_up_in_every_replicate(run, mortality):
    result = run(120, traditional={"mortality": mortality})
    delta = result.tables["delta_method"].set_index(["quantity", "region"])
    for quantity in ("egg_production", "mortality", "W", "R", "F", "S", "ssb"):
        assert rows(result).se[quantity].to_numpy() == pytest.approx(delta.se[quantity].to_numpy(), rel=0.25)
    replicates = result.replicates.query("method == 'traditional'").set_index(["region", "replicate"])
    for quantity in ("egg_production", "ssb"):
        parts = replicates[quantity].drop("all", level=0).groupby("replicate").sum()
        assert parts.to_numpy() == pytest.approx(replicates[quantity]["all"].to_numpy())
    assert (rows(result).estimate["mortality"].nunique() > 1) == (mortality == "separate")


def test_a_region_without_eggs_has_no_biomass(run, plain, tows):
    tows.loc[region_of(plain, tows) == "North", tows.filter(regex="stage_|disint").columns] = 0
    result = run(5, tows=tows, traditional={"mortality": "separate"})
    assert said(result, '"North" has no eggs')
    assert rows(result).estimate["ssb", "North"] == 0
    assert rows(result).estimate["ssb", "all"] == pytest.approx(rows(result).estimate["ssb", "South"])
    assert_no_replicate_failed(result)


@pytest.mark.parametrize("hauls", [0, 1, 2])
def test_a_region_with_under_two_hauls_takes_the_surveys_means(run, plain, fish, hauls):
    north = fish.haul[region_of(plain, fish) == "North"].unique()
    result = run(20, fish=fish[~fish.haul.isin(north[hauls:])], bootstrap={"weights": "resample"})
    table = result.tables["hauls"]
    pooled = rows(result).estimate["W", "North"] == pytest.approx(np.average(table.W, weights=table.n_W))
    assert pooled == said(result, '"North" has under two hauls with W') == (hauls < 2)
    assert_no_replicate_failed(result)


def test_a_survey_without_eggs_has_zero_biomass(run, tows):
    result = run(tows=tows.assign(**dict.fromkeys(tows.filter(regex="stage_|disint").columns, 0)))
    assert (rows(result).estimate["ssb"] == 0).all()


def test_one_egg_in_the_whole_survey_does_not_sink_the_run(run, tows):
    tows = tows.assign(**dict.fromkeys(tows.filter(regex="stage_|disint").columns, 0))
    tows.loc[100, "stage_5"] = 1
    result = run(10, tows=tows, eggs={"mortality": 0.3})
    assert 0 < rows(result).estimate["egg_production", "all"] < 1e10
    assert said(result, "rests on")


def test_given_adult_values_bring_their_own_errors(run):
    given = {"file": None, "W": 50, "R": 0.5, "F": 20000, "S": {"value": 0.1, "cv": 0.3}}
    found = rows(run(adults=given)).xs("all", level="region")
    assert found.estimate["ssb"] == pytest.approx(found.estimate["egg_production"] * 5e-8)
    assert found.cv["ssb"] == pytest.approx(np.hypot(found.cv["egg_production"], 0.3))


@pytest.mark.parametrize("hours", [40, 10], ids=["daily cohorts", "no cohort"])
def test_one_stage_with_no_peak_mortality_or_adults_gives_density_over_duration(run, tows, hours):
    tows = tows[["lon", "lat", "temp"]].assign(efarea=0.05, stage_1=tows.filter(like="stage_").sum(axis=1))
    ageing = {"incubation": None, "peak_hour": None, "stage_end_hours": [hours]}
    result = run(5, tows=tows, eggs={"mortality": 0}, ageing=ageing, adults=None, area={"regions": None})
    expected = 1e6 * result.geometry.stations.area @ (tows.stage_1 / tows.efarea) / (hours / 24)
    assert rows(result).estimate["egg_production", "all"] == pytest.approx(expected, rel=0.005)
    assert said(result, "no daily cohort") == (hours == 10)
    assert_no_replicate_failed(result)


def test_garcias_scaling_widens_the_error_of_production_alone(run, plain):
    result = run(60, traditional={"variance": "garcia"})
    theirs, ours = result.tables["delta_method"].set_index(["quantity", "region"]), rows(plain)
    factor = np.sqrt(ours.estimate["area"] / ours.estimate["positive_area"])[REGIONS]
    assert theirs.estimate.to_numpy() == pytest.approx(ours.estimate.to_numpy())
    assert theirs.se["p0_positive"].to_numpy() == pytest.approx(ours.se["p0_positive"].to_numpy())
    ratio = theirs.se["egg_production"] / ours.se["egg_production"]
    assert ratio[REGIONS].to_numpy() == pytest.approx(factor.to_numpy())
    ratio = rows(result).cv["egg_production"] / rows(result).cv["p0_positive"]
    assert ratio[REGIONS].to_numpy() == pytest.approx(factor.to_numpy(), rel=0.05)


def test_a_prior_is_averaged_with_p0_after_the_bias_factor(run, plain):
    own = rows(plain).loc["p0_positive", "all"]
    result = run(60, traditional={"prior": {"value": 50, "cv": 0.3}, "bias_factor": 1.04})
    expected = update_with_prior(Estimate(1.04 * own.estimate, 1.04 * own.se), Estimate(50, 15))
    delta = result.tables["delta_method"].set_index(["quantity", "region"]).loc["p0_positive", "all"]
    assert (delta.estimate, delta.se) == pytest.approx((expected.value, expected.se))
    assert rows(result).se["p0_positive", "all"] == pytest.approx(expected.se, rel=0.3)
    assert "prior of 50" in result.methods["Traditional estimate"]


def test_cufes_regions_give_the_production_that_the_samples_show(run, plain, folder, tows):
    # A sampler that reads the eggs of the neighbouring tows, at Lo's 0.22 eggs a minute for each.
    eggs = (
        tows.filter(like="stage_")
        .sum(axis=1)
        .groupby(tows.transect)
        .transform(lambda line: line.rolling(3, center=True, min_periods=1).mean())
    )
    tows[["transect", "lon", "lat"]].assign(epm=0.22 * eggs).to_csv(folder / "cufes.csv", index=False)
    cufes = {"file": str(folder / "cufes.csv"), "columns": {"eggs_per_minute": "epm"}}
    result = run(10, traditional={"cufes": cufes})
    found, usual = rows(result).estimate, rows(plain).estimate
    assert found["egg_production", "all"] == pytest.approx(usual["egg_production", "all"], rel=0.1)
    assert found["positive_area", "all"] < 0.9 * usual["positive_area", "all"]
    assert found["ssb"].drop("all").sum() == pytest.approx(found["ssb", "all"])
    assert "cufes" in [file.role for file in result.inputs]
    assert_no_replicate_failed(result)
    blank = run(traditional={"cufes": cufes | {"threshold": 1e4}})
    [finding] = [each for each in blank.findings if each.code == "traditional-left-blank"]
    assert "Lower the threshold" in finding.message


def test_yolk_sac_larvae_on_the_curve_of_the_eggs_confirm_its_mortality(run, plain, folder, tows):
    before, caught = rows(plain).xs("all", level="region"), plain.tables["tows"]
    p0 = caught.p0_observed * before.estimate["p0"] / np.average(caught.p0_observed, weights=caught.area)
    rate = before.estimate["mortality"]
    standing = p0 * (np.exp(-rate * 4) - np.exp(-rate * 7)) / rate
    tows[["lon", "lat"]].assign(efarea=1.0, yolk_sac=standing * 0.5, kept=0.5).to_csv(folder / "bongo.csv")
    ages = {"hatching_hours": 96, "end_hours": 168}
    same = run(5, tows=tows.assign(yolk_sac=standing * tows.efarea), traditional={"yolk_sac": [ages]})
    other = run(traditional={"yolk_sac": [ages | {"file": str(folder / "bongo.csv"), "retention": "kept"}]})
    for result in (same, other):
        after = result.tables["delta_method"].set_index(["quantity", "region"]).loc["mortality", "all"]
        assert after.estimate == pytest.approx(rate, abs=0.01)
        assert after.se < before.se["mortality"] / 2
    assert_no_replicate_failed(same)


def test_a_trend_of_p0_with_temperature_does_not_pass_for_mortality(run, tows):
    # Counts at their expectation, with ten times the eggs in the coldest water as in the warmest.
    tows = tows[["lon", "lat", "time", "efarea"]].assign(temp=np.linspace(11, 17, len(tows)))
    ends = [f"{hours} * exp(-0.13 * (temp - 14))" for hours in range(8, 81, 8)]
    names = [f"stage_{stage}" for stage in range(1, 11)]
    eggs = stage_eggs(tows.assign(**dict.fromkeys(names, 0.0)), StageEnds(ends), SpawningTime(19, 1))
    tows[names] = eggs.expected(0.35) * (tows.efarea * np.geomspace(1000, 100, len(tows))).to_numpy()[:, None]
    result = run(tows=tows, ageing={"incubation": None, "stage_end_hours": ends}, adults=None)
    assert rows(result).estimate["mortality", "all"] == pytest.approx(0.35, abs=0.02)


def test_follicle_stages_that_are_days_give_the_same_spawning_fraction(run, plain, fish):
    stage = fish.pof_day.map({"0": "1", "1": "2", "2": "3", "3": "4", "none": "none"})
    staged = fish.drop(columns="pof_day").assign(pof_stage=stage, time="2024-04-25T22:00Z")
    follicles = {"stage_end_hours": [15, 39, 63, 87], "pace_cv": 0.03}
    found = rows(run(fish=staged, traditional={"follicles": follicles})).estimate
    assert found["S"].to_numpy() == pytest.approx(rows(plain).estimate["S"].to_numpy(), rel=0.005)


def test_each_methods_biomass_is_divided_among_the_ages(run, plain, folder, fish):
    table = plain.tables["numbers_at_age"].set_index(["method", "age_class"])
    ssb = plain.estimates.query("quantity == 'ssb' and region == 'all'").set_index("method").estimate
    assert table.biomass.drop("all", level=1).groupby("method").sum().to_dict() == pytest.approx(
        ssb.to_dict()
    )
    assert (table.se_number["traditional"] > 0).all()

    aged = fish[fish.mature == 1].assign(length=fish.length // 0.5 / 2)
    aged.value_counts(["length", "age_class"]).to_csv(folder / "key.csv")
    keyed = run(fish=fish.drop(columns="age_class"), traditional={"age_length_key": str(folder / "key.csv")})
    assert keyed.tables["numbers_at_age"].share.to_numpy() == pytest.approx(table.share.to_numpy(), abs=0.02)


def test_a_run_gives_the_females_length_at_maturity(plain, fish):
    half = plain.tables["maturity_ogive"].set_index("quantity").estimate["length_at_50"]
    females = fish.query("sex == 'F' and random == 1")
    classes = plain.tables["maturity_at_length"]
    assert classes.females @ classes.observed == pytest.approx(females.mature.sum())
    assert classes.females @ classes.share == pytest.approx(females.mature.sum(), rel=0.01)
    assert (
        females.mature[females.length < half - 0.5].mean()
        < 0.5
        < females.mature[females.length > half].mean()
    )


def test_the_real_mackerel_survey_gets_a_traditional_estimate_near_the_spatial_one(validation_data):
    with pytest.warns(depmgam.errors.DepmWarning):
        result = depmgam.run(validation_data / "ices-mackerel" / "survey.toml", replicates=5)
    production = result.estimates.query("quantity == 'egg_production'").set_index("method").estimate
    assert production["traditional"] == pytest.approx(production["gam"], rel=0.2)
    assert_no_replicate_failed(result)
