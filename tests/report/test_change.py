"""Why an estimate changed, for changes whose cause is known."""

import warnings
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import depmgam
from depmgam.cli import app
from depmgam.report import RunFolder, plot_change, plot_change_map
from depmgam.report.documents.series_outline import series_outline
from depmgam.report.figures.catalogue import change_figures

QUICK = {"formula": "~ s(x, y, k=20)"}
PLAIN = {"observation": {"fit": False}}


@pytest.fixture(scope="module")
def base(run_small):
    return run_small(8, eggs=QUICK, **PLAIN)


@pytest.fixture(scope="module")
def halved(run_small, small_survey):
    tows = small_survey.stations
    return run_small(8, tows=tows.assign(efarea=tows["efarea"] / 2), eggs=QUICK, **PLAIN)


@pytest.fixture(scope="module")
def series(read_small, small_survey):
    """Two years with the same samples, and one given S."""
    tows, options = small_survey.stations, {"eggs": QUICK, "series": {"peels": 0}, **PLAIN}
    given = {"W": 40, "R": 0.5, "F": 16000, "S": {"value": 0.1, "cv": 1.0}, "file": None}
    years = [
        read_small(
            tows.assign(time=tows["time"] + pd.DateOffset(years=at)), year=2024 + at, adults=given, **options
        )
        for at in (0, 3)
    ]
    with warnings.catch_warnings(action="ignore"):
        return depmgam.run_series(years, replicates=12)


def test_halving_every_net_area_is_a_factor_of_two_in_the_eggs_and_of_one_in_the_rest(base, halved):
    change = depmgam.explain_change(base, halved)
    assert list(change.index[:6]) == ["ssb", "egg_production", *"WRFS"]
    np.testing.assert_allclose(change["factor"], [2, 2, 1, 1, 1, 1, 1], rtol=1e-3)
    # The replicates are paired, so nothing is left of either estimate's own error.
    np.testing.assert_allclose(change[["lower", "upper"]], np.c_[change["ratio"], change["ratio"]], rtol=5e-3)
    eggs = depmgam.explain_change(base, halved, quantity="egg_production")["factor"]
    assert eggs.to_dict() == pytest.approx(
        {"egg_production": 2, "spawning_area": 1, "mortality": 1, "density": 2}, rel=1e-3
    )


def test_two_models_of_one_year_name_their_settings_and_the_part_of_z(base, run_small, pick):
    other = run_small(eggs={**QUICK, "mortality": pick(base, "mortality") + 0.3}, adults={"S": 0.2}, **PLAIN)
    change = depmgam.explain_change(base, other)
    assert change["factor"].drop("ssb").prod() == pytest.approx(pick(other, "ssb") / pick(base, "ssb"))
    assert change["factor"]["S"] == pytest.approx(pick(base, "S") / 0.2)
    assert change["lower"].isna().all()
    assert {"eggs.mortality.value", "adults.S.value"} <= change.attrs["settings"].keys()
    assert "adults.S.value" in repr(change)
    eggs = depmgam.explain_change(base, other, quantity="egg_production")["factor"]
    assert eggs["mortality"] == pytest.approx(eggs["egg_production"], rel=0.04)


def test_a_part_that_works_against_the_change_is_not_named_as_its_cause(base, small_survey, run_small, pick):
    tows = small_survey.stations.assign(efarea=small_survey.stations["efarea"] / 2)
    later = run_small(tows=tows, eggs=QUICK, adults={"S": 1.25 * pick(base, "S")}, **PLAIN)
    _, causes, against = depmgam.explain_change(base, later).attrs["summary"].split(". ")
    assert "egg production" in causes and "spawning fraction" not in causes
    assert "spawning fraction (a factor of 0.80)" in against


def test_the_errors_of_separate_surveys_add_up(base, pick):
    change = depmgam.explain_change(base, replace(base, year=2025))
    assert change.attrs["replicates"] == "independent"
    own = np.log(pick(base, "ssb", "upper") / pick(base, "ssb"))
    assert np.log(change["upper"]["ssb"]) == pytest.approx(2**0.5 * own, rel=0.15)


def test_an_error_that_the_years_share_is_none_of_their_ratio(series):
    first, second = series.results
    apart = replace(
        second, tables={name: each for name, each in second.tables.items() if name != "fitted_with"}
    )
    for change, link in (
        (depmgam.explain_change(series), "one series"),
        (depmgam.explain_change(first, apart), "independent"),
    ):
        assert change.attrs["replicates"] == link
        assert change["upper"]["S"] == pytest.approx(1)
        assert change["upper"]["ssb"] == pytest.approx(change["upper"]["egg_production"], rel=0.1)


def test_a_region_is_explained_by_itself(base, halved, pick):
    change = depmgam.explain_change(base, halved, region="North")
    assert change["earlier"]["ssb"] == pick(base, "ssb", region="North")
    with pytest.raises(depmgam.InputError, match='no region "Nort"'):
        depmgam.explain_change(base, halved, region="Nort")


def test_what_cannot_be_compared_is_refused(base, series):
    with pytest.raises(depmgam.InputError, match="two results"):
        depmgam.explain_change(base, series)
    with pytest.raises(depmgam.InputError, match="in common"):
        depmgam.explain_change(base, base, quantity="annual_egg_production")


def test_the_figures_show_the_factors_and_a_map_that_adds_up_to_the_change(base, halved, pick):
    bars = plot_change(base, halved).patches
    assert [1 + bar.get_width() for bar in bars] == pytest.approx([2, 2, 1, 1, 1, 1], rel=1e-3)
    cells = [each for each in plot_change_map(base, halved).collections if each.get_gid() == "cells"][-1]
    assert cells.get_array() @ base.grid["area"].to_numpy() == pytest.approx(pick(base, "ssb"), rel=0.01)


def test_a_series_report_leads_with_the_change_and_lists_its_inputs(series):
    blocks = series_outline(series, []).blocks
    assert "in 2027 is about the same as that in 2024" in blocks[2].plain
    hashes = {row[-1] for block in blocks if "SHA-256" in getattr(block, "header", ()) for row in block.rows}
    assert hashes == {file.sha256 for each in series.results for file in each.inputs}


def test_the_command_explains_a_stored_series(series, tmp_path):
    RunFolder(tmp_path / "series").write(series, report=False)
    done = CliRunner().invoke(app, ["change", str(tmp_path / "series"), "--out", str(tmp_path / "why")])
    assert done.exit_code == 0, done.output
    table = pd.read_csv(tmp_path / "why" / "change.csv").query("total == 'ssb'")
    np.testing.assert_allclose(table["upper"], depmgam.explain_change(series)["upper"], rtol=1e-6)
    assert (tmp_path / "why" / "figures" / "change_map.png").is_file()


def test_two_seasons_are_explained_and_mapped_by_their_eggs(tmp_path):
    with zipfile.ZipFile(Path(__file__).parent / "files" / "season-format-1.zip") as archive:
        archive.extractall(tmp_path)
    season = depmgam.load_run(min(tmp_path.rglob("run.json"), key=lambda path: len(path.parts)).parent)
    season = getattr(season, "results", [season])[0]
    later = replace(season, year=season.year + 3)
    assert [each.name for each in change_figures(season, later)] == ["change", "change_map"]
    np.testing.assert_allclose(depmgam.explain_change(season, later)["factor"], 1)
    with pytest.raises(depmgam.InputError, match="no map of that"):
        plot_change_map(season, later, "ssb")
