"""Runs that follow one another, as in a notebook, are those of a new process to the last digit."""

import gc
import pickle
import random
import tomllib
import warnings
import weakref
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import depmgam
from depmgam.content import Content
from depmgam.simulate import Pump, Scenario, SeasonScenario, simulate_season, simulate_survey, with_pump
from depmgam.survey.reading import memories_of, without_memory

CHANGES = [
    {"eggs": {"formula": "~ s(x, y, k=20) + s(log(depth), k=4)"}},
    {
        "eggs": {"formula": "~ s(x, y, k=20) + s(log(depth), k=4)"},
        "covariates": {"depth": {"formula": "~ perp"}},
    },
    {"eggs": {"formula": "~ x + y", "select": True}},
    {"eggs": {"mortality": "~ temp"}},
    {"eggs": {"mortality": 0.2, "exclude_stages": [1]}},
    {"eggs": {"estimator": "cohorts"}},
    {"eggs": {"where": "station != 40"}, "name": "Another", "year": 2030},
    {"adults": {"W": "~ s(along, k=5)", "S": "constant"}},
    {"adults": {"gamma": 1, "spawning_days": [1], "fecundity": {"through_origin": True}}},
    {"ageing": {"peak_hour": 14}},
    {"observation": {"pace": 1.05}, "traditional": {"fit": "least_squares"}},
    {"area": {"limits": None, "distance": "sea"}},
    {"area": {"limits": shapely.box(-5, 43, -1, 47), "regions": None}},
    {"area": {"limits": shapely.box(-5, 43, -1, 46.5), "regions": None}},
    {
        "bootstrap": {"unit": "transect"},
        "report": {"greyscale": True},
        "findings": {"silence": ["few-hauls"]},
    },
]


def read(file, **tables):
    settings = tomllib.loads(file.read_text(encoding="utf-8"))
    settings["area"] = {**settings.get("area", {}), "cell_km": 15}
    return depmgam.read_survey(settings, folder=file.parent, **tables)


def run(survey, replicates=0, how=depmgam.run):
    with warnings.catch_warnings(record=True, action="always") as said:
        result = how(survey, replicates=replicates, progress=False)
    return result, [str(each.message) for each in said]


def assert_same(one, other):
    (one, said), (other, said_by_other) = one, other
    assert (said, one.findings, one.methods) == (said_by_other, other.findings, other.methods)
    assert list(one.tables) == list(other.tables)
    for name in ("estimates", "grid", "replicates"):
        if hasattr(other, name):
            pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)
    for name, table in other.tables.items():
        pd.testing.assert_frame_equal(one.tables[name], table, check_exact=True)
    for name, fit in getattr(other, "fits", {}).items():
        assert str(one.fits[name].summary()) == str(fit.summary())
    for pair in zip(getattr(one, "results", ()), getattr(other, "results", ()), strict=True):
        assert_same(*((each, []) for each in pair))


def new_steps(survey, **changes):
    """The names of the steps that a run with these changes has to take."""
    [memory] = memories_of([survey])
    before = set(memory.steps)
    run(survey.with_settings(**changes))
    return [step.__qualname__ for step, _ in memory.steps.keys() - before]


@pytest.fixture(scope="module")
def simulated():
    return simulate_survey(Scenario(tows=150, hauls=22, fish_per_haul=40), seed=2)


@pytest.fixture(scope="module")
def file(simulated, tmp_path_factory):
    return simulated.write(tmp_path_factory.mktemp("loop"))


@pytest.fixture(scope="module")
def survey(file):
    """Every test adds to its memory."""
    run(found := read(file))
    return found


@pytest.mark.parametrize(
    "changes", random.Random(1).sample(CHANGES, len(CHANGES)), ids=lambda each: "+".join(each)
)
def test_a_run_after_any_change_is_that_of_the_files_read_anew(survey, changes):
    changed = survey.with_settings(**changes)
    anew = depmgam.read_survey(changed.settings)
    for part in ("tows", "fish", "incubation", "extras", "problems", "summary", "year", "stages"):
        assert Content.of(getattr(changed, part)).digest == Content.of(getattr(anew, part)).digest, part
    assert_same(run(changed), run(changed.settings))


def test_a_formula_of_the_adults_leaves_the_eggs_and_the_other_surfaces(survey):
    steps = new_steps(survey, adults={"R": "~ s(x, y, k=7)"})
    assert steps.count("_checked") == 1 and "HaulValues.fit" in steps
    assert not {"FitAsStated.of", "fit_observations", "FitAsStated.finish", "fit_observation"} & set(steps)
    assert new_steps(survey, adults={"R": "~ s(x, y, k=7)"}) == []


def test_a_formula_of_the_eggs_leaves_the_geometry_the_ageing_and_the_adults(survey):
    steps = new_steps(survey, eggs={"formula": "~ s(x, y, k=17)"})
    assert steps.count("_checked") == 1 and "FitAsStated.of" in steps
    assert not {"geometry_of", "stage_clean_tows", "haul_parameters", "HaulValues.fit"} & set(steps)


def test_replicates_of_remembered_steps_are_those_of_new_ones(survey):
    assert_same(run(survey, 4), run(without_memory(survey), 4))


def test_tables_that_are_changed_in_place_or_replaced_are_fitted_again(survey):
    own = survey.with_settings()
    before = run(own)[0].estimates
    richest = own.tows["stage_5"].idxmax()
    for table, row, column in ((own.tows, richest, "stage_5"), (own.tows, richest, "lat")):
        table.loc[row, column] *= 1.0001
    own.fish["weight"] *= 1.01
    own.incubation["hours"] *= 1.01
    assert_same(found := run(own), run(without_memory(own)))
    assert not found[0].estimates.equals(before)
    fewer = replace(survey, fish=survey.fish.iloc[5:])
    assert_same(run(fewer), run(without_memory(fewer)))
    pd.testing.assert_frame_equal(own.with_settings().tows, survey.tows)


def test_changing_an_earlier_result_changes_no_later_one(file):
    survey = read(file)
    expected = run(without_memory(survey))
    for _ in range(2):  # the result that the steps made, and then one that was remembered
        result = run(survey)[0]
        tables = [result.grid, result.geometry.grid, result.geometry.stations, *result.tables.values()]
        for table in (*tables, *(fit.data for fit in result.fits.values())):
            for name in table.select_dtypes(float):
                table.loc[:, name] = 7.0
        for part in Content.of([result.geometry, result.fits]).parts:
            if isinstance(part, np.ndarray):
                with suppress(ValueError):  # some cannot be written to
                    part[...] = None if part.dtype.hasobject else 0
    assert_same(run(survey), expected)


def test_files_that_a_run_opens_are_read_again(survey, tmp_path):
    rasterio = pytest.importorskip("rasterio")

    def write(power):
        place = rasterio.Affine(0.1, 0, -9, 0, -0.1, 51)
        with rasterio.open(
            tmp_path / "north.tif", "w", "GTiff", 100, 100, 1, 4326, place, "float64"
        ) as raster:
            raster.write(np.tile(np.arange(100.0)[:, None] ** power, 100), 1)
        other = simulate_survey(Scenario(year=2020, tows=100, hauls=12), seed=power)
        return other.write(tmp_path / str(power))

    pooled = write(1)
    changed = survey.with_settings(
        eggs={"formula": "~ north + s(perp)", "mortality": {"pool": [str(pooled)]}},
        covariates={"north": {"raster": str(tmp_path / "north.tif")}},
    )
    before = run(changed)[0]
    (write(3).parent / "stations.csv").replace(pooled.parent / "stations.csv")
    assert_same(after := run(changed), run(without_memory(changed)))
    assert not after[0].estimates.equals(before.estimates)


def test_a_pump_and_other_samplers_are_remembered_as_they_were_read(simulated, tmp_path):
    pumped = with_pump(simulated, Pump(threshold=1, shared_cv=0.8))
    samples = pumped.cufes

    def write(power):
        bongo = samples[1::4].rename(columns={"minutes": "effort"})
        bongo.assign(count=bongo["count"] * power).to_csv(tmp_path / "bongo.csv", index=False)
        echo = samples["count"].rolling(5 * power, center=True, min_periods=1).mean()
        samples[["lon", "lat"]].assign(density=echo)[::3].to_csv(tmp_path / "echo.csv", index=False)

    write(1)
    samplers = {
        "bongo": {"file": str(tmp_path / "bongo.csv")},
        "echo": {"file": str(tmp_path / "echo.csv"), "role": "covariate"},
    }
    survey = read(pumped.write(tmp_path)).with_settings(
        samplers=samplers, eggs={"formula": "~ s(x, y, k=12) + echo"}
    )
    before = run(survey)[0]
    assert "FitAsStated.of" not in new_steps(survey, adults={"W": "~ perp"})
    for changes in ({"adults": {"W": "~ perp"}}, {"eggs": {"formula": "~ s(x, y, k=10) + echo"}}):
        changed = survey.with_settings(**changes)
        assert_same(found := run(changed, 2), run(changed.settings, 2))
    write(2)
    assert_same(run(survey.with_settings(**changes), 2), found)
    assert not run(survey.settings)[0].tables["samplers"].equals(before.tables["samplers"])


def test_a_table_of_counts_is_remembered_as_it_was_read(simulated, tmp_path):
    stages = simulated.stations.filter(regex=r"^stage_\d+$").columns
    counts = simulated.stations.melt("station", stages, "stage", "count")
    counts["stage"] = counts["stage"].str.removeprefix("stage_")
    counts.to_csv(tmp_path / "counts.csv", index=False)
    file = simulated.write(tmp_path)
    simulated.stations.drop(columns=stages).to_csv(tmp_path / "stations.csv", index=False)
    file.write_text(file.read_text("utf-8") + '\n[egg_counts]\nfile = "counts.csv"\n', "utf-8")
    before = run(survey := read(file))[0]
    expected = run(survey.with_settings(adults={"W": "~ perp"}).settings)
    counts.assign(count=2 * counts["count"]).to_csv(tmp_path / "counts.csv", index=False)
    assert_same(run(survey.with_settings(adults={"W": "~ perp"})), expected)
    assert run(survey.settings)[0].grid["p0"].sum() == pytest.approx(2 * before.grid["p0"].sum(), rel=0.2)


def test_a_surface_of_one_engine_is_not_taken_for_that_of_the_other(survey):
    pytest.importorskip("pygam")
    formula = {"formula": "~ s(x, y, k=16)", "family": "quasipoisson", "estimator": "cohorts"}
    own = run(survey.with_settings(eggs=formula))[0]
    changed = survey.with_settings(eggs=formula, engine="pygam")
    assert_same(found := run(changed), run(without_memory(changed)))
    assert_same(run(changed), found)
    assert not found[0].estimates.equals(own.estimates)


def test_the_memory_goes_with_the_last_survey_and_not_with_a_result_or_a_pickle(file):
    survey = read(file)
    result, changed = run(survey)[0], survey.with_settings(name="Another")
    alive = weakref.ref(*memories_of([survey]))
    assert not memories_of([pickle.loads(pickle.dumps(survey))])[0].steps
    del survey
    gc.collect()
    assert memories_of([changed]) == [alive()]
    del changed
    gc.collect()
    assert alive() is None and result.fits


def test_a_series_from_one_set_of_tables_is_remembered(simulated, file):
    other = simulate_survey(Scenario(year=2025, tows=150, hauls=22, fish_per_haul=40), seed=3)
    tables = {
        role: pd.concat(
            [getattr(each, name).assign(cruise=each.scenario.year) for each in (simulated, other)]
        )
        for role, name in (("eggs", "stations"), ("adults", "adults"))
    }

    def series(**adults):
        settings = tomllib.loads(file.read_text(encoding="utf-8")) | {
            "series": {"year": "cruise"},
            "year": None,
        }
        settings["area"]["cell_km"], settings["adults"] = 15, adults
        return depmgam.read_survey(settings, folder=file.parent, **tables)

    run(whole := series(), how=depmgam.run_series)
    [memory] = memories_of([whole])
    before = set(memory.steps)
    found = run(whole.with_settings(adults={"W": "~ perp"}), 2, depmgam.run_series)
    assert_same(found, run(series(W="~ perp"), 2, depmgam.run_series))
    steps = {step.__qualname__ for step, _ in memory.steps.keys() - before}
    assert "HaulValues.fit" in steps and not steps & {
        "geometry_of",
        "fit_observations",
        "FitAsStated.finish",
    }


def test_a_season_is_remembered(tmp_path):
    file = simulate_season(SeasonScenario(periods=3, tows=50), seed=1).write(tmp_path)
    season = depmgam.read_survey(file).with_settings(
        area={"cell_km": 40}, eggs={"formula": "~ s(x, y, k=10)"}
    )
    run(season)
    formula = {"formula": "~ s(x, y, k=12) + season_day"}
    assert not {"geometry_of", "_period_limits", "_areas_within"} & set(new_steps(season, eggs=formula))
    for changes in ({"eggs": formula}, {"season": {"female_share": 0.4}}):
        changed = season.with_settings(**changes)
        assert_same(run(changed, 2), run(changed.settings, 2))
