"""The files in the folder of one result, or of several. Each is written if the result has what it needs."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from depmgam.report.documents.outline import Outline, Picture
from depmgam.report.documents.run_outline import run_outline
from depmgam.report.documents.series_outline import series_outline
from depmgam.report.documents.writing import save_figures, write_documents
from depmgam.report.exports.assessment_models import write_assessment_files
from depmgam.report.exports.gis import write_geopackage, write_netcdf
from depmgam.report.exports.ices import rectangle_totals, write_taf
from depmgam.report.figures.catalogue import RunFigure, run_figures, series_figures
from depmgam.report.storage import stored_run
from depmgam.report.storage.csv_tables import csv_text
from depmgam.report.storage.folders import fill_folder, write_folder
from depmgam.report.storage.records import file_stems, write_text
from depmgam.results.result import Result, SeasonResult
from depmgam.results.series import SeasonSeries, Series

_LONGEST_STEM = 24


def write_run(
    run: Result | Series, folder: Path, *, report: bool, spent: Iterable[Path] = (), is_claimed: bool = False
) -> None:
    """A run folder, whole or not at all."""

    def fill(stage: Path) -> dict[str, Any]:
        return _write_one(run, stage, report) if isinstance(run, Result) else _write_parts(run, stage, report)

    write_folder(folder, stored_run.RUN, fill, spent=spent, is_claimed=is_claimed)


def _write_one(result: Result, folder: Path, report: bool) -> dict[str, Any]:
    record = stored_run.save_result(result, folder)
    cells = result.geometry.grid_frame().geometry
    if "rectangles" in result.tables:
        write_text(folder / "rectangles.csv", csv_text(result.tables["rectangles"]))
    elif "egg_production" in result.grid:
        write_text(folder / "rectangles.csv", csv_text(rectangle_totals(result.grid, cells)))
    write_geopackage(result, cells, folder / "grid.gpkg")
    write_netcdf(result, folder / "grid.nc")
    _write_for_assessments(result.estimates.assign(year=result.year), [result], folder)
    if report:
        _write_report(run_figures(result), partial(run_outline, result), [result], folder)
    return (
        {"season_format": stored_run.SEASON_FORMAT, **record} if isinstance(result, SeasonResult) else record
    )


def _write_parts(series: Series, folder: Path, report: bool) -> dict[str, Any]:
    """A run folder for each result. Of years only the newest is reported: 36 would outlast their fit."""
    if isinstance(series, SeasonSeries):
        stems = file_stems([f"{result.year}_{result.name}" for result in series.results], _LONGEST_STEM)
        parts = reported = [f"seasons/{stem}" for stem in stems.values()]
        record = {"season_format": stored_run.SEASON_FORMAT, "seasons": parts}
    else:
        parts = [f"years/{result.year}" for result in series.results]
        record, reported = {"series_format": stored_run.SERIES_FORMAT, "years": parts}, parts[-1:]
    for result, name in zip(series.results, parts, strict=True):
        fill_folder(
            folder / name, stored_run.RUN, partial(_write_one, result, report=report and name in reported)
        )
    write_overview(series, folder, report=report, reports=reported)
    contents = {
        "estimates": stored_run.save_table(series.estimates, folder, "estimates.csv"),
        "tables": stored_run.save_tables(series.tables, folder),
    }
    findings = stored_run.stored_findings(series.own_findings)
    return {**record, "name": series.name, **findings, "methods": dict(series.methods), "contents": contents}


def write_overview(series: Series, folder: Path, *, report: bool = True, reports: Sequence[str] = ()) -> None:
    """The tables for assessments, and the figures and documents of several results."""
    _write_for_assessments(series.estimates, series.results, folder)
    if report:
        outline = partial(series_outline, series, reports=reports)
        _write_report(series_figures(series), outline, series.results, folder)


def _write_for_assessments(estimates: pd.DataFrame, results: Sequence[Result], folder: Path) -> None:
    write_taf(estimates, results, folder / "taf")
    write_assessment_files(estimates, results, folder / "assessment")


def _write_report(
    figures: Iterable[RunFigure],
    outline: Callable[[Sequence[Picture]], Outline],
    results: Sequence[Result],
    folder: Path,
) -> None:
    formats = sorted({form for result in results for form in result.settings.report.formats})
    write_documents(outline(save_figures(figures, folder / "figures", formats)), folder)
