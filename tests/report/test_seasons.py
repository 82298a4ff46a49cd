import shutil
import warnings
from contextlib import suppress
from dataclasses import replace
from inspect import signature
from pathlib import Path

import geopandas
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray

from depmgam import InputError, load_run, read_survey, report, run_series
from depmgam.report import RunFolder, join_runs, plot_periods, plot_season
from depmgam.report.documents.run_outline import run_outline
from depmgam.report.documents.series_outline import series_outline
from depmgam.report.documents.writing import page
from depmgam.report.storage.folders import LONGEST_WITHIN
from depmgam.report.storage.replacing import NEW
from depmgam.report.storage.stored_run import SEASON_FORMAT
from depmgam.series import SeasonResult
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
        surveys.append(survey)
    with warnings.catch_warnings(action="ignore"):
        return run_series(surveys, replicates=10, seed=1, jobs=1)


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    return tiny_seasons(tmp_path_factory.mktemp("seasons"))


def test_a_season_is_reported_and_loads_back_whole(series, tmp_path):
    result = series.results[0]
    RunFolder(tmp_path).write(result)
    figures = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert figures == {
        *("season", "stations", "periods", "annual_egg_production", "variance", "cell_cv", "estimates"),
        *("along_coast", "development", "replicates", "egg_effects", "egg_residuals", "egg_residual_map"),
    }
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
    shutil.unpack_archive(Path(__file__).parent / "files" / f"season-format-{version}.zip", tmp_path)
    stored = load_run(tmp_path)
    pd.testing.assert_frame_equal(stored.estimates, pd.read_csv(tmp_path / "estimates.csv"))
    assert "2024 to 2025" in page(series_outline(stored, [], ["a", "b"]))
    for result in stored.results:
        assert result.grid["annual_egg_production"].sum() == pytest.approx(result.estimates["estimate"][0])
        assert "is interpolated" in page(run_outline(result, []))
    RunFolder(tmp_path / "again").write(stored, report=False)
    pd.testing.assert_frame_equal(load_run(tmp_path / "again").estimates, stored.estimates)


def test_seasons_have_taf_tables_and_rasters_that_hold_their_totals(series, tmp_path):
    RunFolder(tmp_path).write(series, report=False)
    totals = series.estimates.query(
        "method == 'gam' and region == 'all' and quantity == 'annual_egg_production'"
    )
    summary = pd.read_csv(tmp_path / "taf" / "summary.csv")
    assert list(summary)[:3] == ["Year", "SSB", "SSB_cv"]
    assert list(summary)[-5:] == ["Area", "TAEP", "TAEP_cv", "TAEP_lo", "TAEP_hi"]
    np.testing.assert_allclose(summary[["Year", "TAEP", "TAEP_cv"]], totals[["year", "estimate", "cv"]])
    for folder, total in zip(sorted((tmp_path / "seasons").iterdir()), totals["estimate"], strict=True):
        assert pd.read_csv(folder / "taf" / "summary.csv")["TAEP"].item() == pytest.approx(total)
        with xarray.open_dataset(folder / "grid.nc", engine="scipy") as raster:
            assert float(raster["annual_egg_production"].sum()) == pytest.approx(total)
            assert 0 < float(raster["cv_annual_egg_production"].median()) < 2


def test_the_map_of_a_season_is_of_its_eggs_per_square_metre(series):
    result = series.results[0]
    [cells] = [each for each in report.plot_map(result).collections if each.get_gid() == "cells"]
    total = result.estimates.query("method == 'gam' and quantity == 'annual_egg_production'")["estimate"]
    assert (cells.get_array() * result.grid["area"]).sum() * 1e6 == pytest.approx(total.iloc[0])
    with pytest.raises(InputError, match=r'cannot show "ssb"\. Choose one of annual_egg_production'):
        report.plot_map(result, "ssb")
    plt.close("all")


@pytest.mark.parametrize("name", [name for name in report.__all__ if name.startswith("plot_")])
def test_every_plot_of_a_result_draws_a_season_or_refuses_it(series, name):
    if "result" in signature(plot := getattr(report, name)).parameters:
        age = [1] * ("age" in signature(plot).parameters)
        with suppress(InputError):
            plot(series.results[0], *age)
        if name == "plot_map":
            assert np.size(plot(series)) == len(series.results)
        else:
            with pytest.raises(InputError, match="give one of their  results"):
                plot(series, *age)
    plt.close("all")


def test_the_components_of_a_year_are_listed_beside_their_sum(series):
    parts = tuple(replace(series.results[0], name=name) for name in ("West", "South"))
    own = series.estimates.query("year == 2024")
    estimates = pd.concat([own, *(own.assign(region=part.name) for part in parts)], ignore_index=True)
    text = page(series_outline(replace(series, results=parts, estimates=estimates), [], ["a", "b"]))
    assert all(words in text for words in ("2024, total", "2024, West", "2024, South", "are added up"))


def test_dates_that_change_with_the_year_are_no_difference_of_settings(series):
    assert "The settings are the same in every year" in page(series_outline(series, []))


def test_long_names_leave_room_within_the_260_characters_of_windows(series, tmp_path):
    named = tuple(
        replace(each, name="Western component of the mackerel stock " * 3) for each in series.results
    )
    RunFolder(tmp_path).write(replace(series, results=named), report=False)
    longest = max(len(f"/{NEW}/{path.relative_to(tmp_path)}") for path in tmp_path.rglob("*"))
    assert longest <= LONGEST_WITHIN
    assert [each.name for each in load_run(tmp_path).results] == [each.name for each in named]


def test_no_ring_of_the_geopackage_repeats_a_corner(series, tmp_path):
    """R's sf refuses such a layer in st_area and st_union."""
    RunFolder(tmp_path).write(series.results[0], report=False)
    for layer in ("grid", "limits"):
        shapes = geopandas.read_file(tmp_path / "grid.gpkg", layer=layer).geometry.to_numpy()
        rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shapes)))
        assert min(np.abs(np.diff(ring, axis=0)).max(axis=1).min() for ring in rings) > 1e-12
