import shutil
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely

from depmgam import InputError, load_run, read_survey
from depmgam.assessment.replicating import Workers, with_bootstrap
from depmgam.report import RunFolder, join_runs, plot_periods, plot_season
from depmgam.report.documents.writing import page
from depmgam.report.season.outline import season_outline, series_outline
from depmgam.report.storage.stored_run import SEASON_FORMAT
from depmgam.series import SeasonResult
from depmgam.series.season.running import run_seasons
from depmgam.simulate import SeasonScenario, simulate_season

LAND = shapely.Polygon([(-12, 41), (2, 41), (2, 50), (-4, 50), (-0.9, 46.5), (-1.2, 43.2), (-12, 43.2)])


def tiny_seasons(folder):
    surveys = []
    for year in (2024, 2025):
        survey = read_survey(
            simulate_season(SeasonScenario(year=year, tows=25, periods=4)).write(folder / str(year))
        )
        area = survey.settings.area.model_copy(update={"cell_km": 50})
        survey = replace(
            survey, name="<b>&$x_$", land=LAND, settings=survey.settings.model_copy(update={"area": area})
        )
        surveys.append(with_bootstrap(survey, 10, 1))
    return run_seasons(surveys, Workers(1, None, False, None))


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    return tiny_seasons(tmp_path_factory.mktemp("seasons"))


def test_a_season_is_reported_and_loads_back_whole(series, tmp_path):
    result = series.results[0]
    RunFolder(tmp_path).write(result)
    figures = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert figures == {"season", "periods", "annual_egg_production", "replicates"}
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "is interpolated" in text
    assert "<b>&$x_$" not in text
    assert set(pd.read_csv(tmp_path / "estimates.csv")["quantity"]) == {"annual_egg_production", "ssb"}
    loaded = load_run(tmp_path)
    assert (type(loaded), repr(loaded), loaded.settings.season) == (
        SeasonResult,
        repr(result),
        result.settings.season,
    )
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table)
    with pytest.raises(InputError, match="is a season"):
        join_runs([tmp_path])


def test_several_seasons_load_back_and_a_later_run_replaces_them(series, tmp_path):
    RunFolder(tmp_path).write(series, report=False)
    loaded = load_run(tmp_path)
    pd.testing.assert_frame_equal(loaded.estimates, series.estimates)
    assert [repr(each) for each in loaded.results] == [repr(each) for each in series.results]
    RunFolder(tmp_path).write(series.results[0], report=False)
    assert [path for path in (tmp_path / "seasons").rglob("*") if path.is_file()] == []


def test_the_figures_show_the_results_numbers_on_one_scale(series):
    result = series.results[0]
    lines = {line.get_gid(): line.get_ydata() for line in plot_season(result).lines}
    periods = result.tables["periods"].query("method == 'traditional' and surveyed")
    np.testing.assert_array_equal(lines["traditional"], periods["egg_production"])
    np.testing.assert_array_equal(lines["gam"][1:-1], result.tables["curve"]["egg_production"])
    cells = [
        each
        for ax in plot_periods(result, [1, 3]).axes
        for each in ax.collections
        if each.get_gid() == "cells"
    ]
    assert cells[0].norm is cells[1].norm
    assert cells[1].get_array().count() == (result.tables["period_grid"]["period"] == "3").sum()
    with pytest.raises(InputError, match='no period "9"'):
        plot_periods(result, [9])
    plt.close("all")


@pytest.mark.parametrize("version", range(1, SEASON_FORMAT + 1))
def test_every_released_format_loads_and_is_reported(version, tmp_path):
    """If this fails, mend the reader and not the archive."""
    shutil.unpack_archive(Path(__file__).parents[1] / "files" / f"season-format-{version}.zip", tmp_path)
    stored = load_run(tmp_path)
    pd.testing.assert_frame_equal(stored.estimates, pd.read_csv(tmp_path / "estimates.csv"))
    assert "2024 to 2025" in page(series_outline(stored, ["a", "b"], []))
    for result in stored.results:
        assert result.grid["annual_egg_production"].sum() == pytest.approx(result.estimates["estimate"][0])
        assert "is interpolated" in page(season_outline(result, []))
