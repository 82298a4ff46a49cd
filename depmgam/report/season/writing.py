"""The files of a season's run folder, and of the folder of several seasons."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from depmgam.report.documents.writing import save_figures, write_documents
from depmgam.report.exports.gis import write_geopackage
from depmgam.report.season.catalogue import season_figures, series_figures
from depmgam.report.season.outline import season_outline, series_outline
from depmgam.report.storage.csv_tables import csv_text
from depmgam.report.storage.records import file_stems, write_text
from depmgam.report.storage.stored_run import SEASON_FORMAT, save_result, save_table, stored_findings
from depmgam.results.result import SeasonResult
from depmgam.results.series import SeasonSeries


def write_season(result: SeasonResult, folder: Path, *, report: bool) -> dict[str, Any]:
    """Write one season's files, and return what run.json must hold."""
    record = save_result(result, folder)
    write_text(folder / "rectangles.csv", csv_text(result.tables["rectangles"]))
    write_geopackage(result, result.geometry.grid_frame().geometry, folder / "grid.gpkg")
    if report:
        pictures = save_figures(season_figures(result), folder / "figures", result.settings.report.formats)
        write_documents(season_outline(result, pictures), folder)
    return {"season_format": SEASON_FORMAT, **record}


def write_seasons(
    series: SeasonSeries, folder: Path, write_run: Callable[[SeasonResult, Path, bool], None], *, report: bool
) -> dict[str, Any]:
    """Write the totals, and a run folder for each season. Return what run.json must hold."""
    stems = file_stems([f"{result.year}_{result.name}" for result in series.results])
    folders = [f"seasons/{stem}" for stem in stems.values()]
    for result, name in zip(series.results, folders, strict=True):
        write_run(result, folder / name, report)
    if report:
        formats = sorted({form for result in series.results for form in result.settings.report.formats})
        pictures = save_figures(series_figures(series), folder / "figures", formats)
        write_documents(series_outline(series, folders, pictures), folder)
    return {
        "season_format": SEASON_FORMAT,
        "seasons": folders,
        **stored_findings(series.own_findings),
        "contents": {"estimates": save_table(series.estimates, folder, "estimates.csv")},
    }
