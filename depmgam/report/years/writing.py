"""The files of a joint series' run folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from depmgam.report.documents.writing import save_figures, write_documents
from depmgam.report.exports.taf import write_taf
from depmgam.report.storage.csv_tables import csv_text
from depmgam.report.storage.records import write_text
from depmgam.report.storage.stored_run import SERIES_FORMAT, save_tables, stored_findings
from depmgam.report.years.catalogue import joint_figures
from depmgam.report.years.outline import joint_outline
from depmgam.results.result import Result
from depmgam.results.series import SeriesResult


def write_years(
    series: SeriesResult, folder: Path, write_run: Callable[[Result, Path, bool], None], *, report: bool
) -> dict[str, Any]:
    """Write the series' tables, and a run folder for each year. Return what run.json must hold.

    Only the newest year gets its own report: those of 36 years would take longer than their fit.
    """
    folders = [f"years/{result.year}" for result in series.results]
    for result, name in zip(series.results, folders, strict=True):
        write_run(result, folder / name, report and name == folders[-1])
    write_text(folder / "estimates.csv", csv_text(series.estimates))
    write_taf(series.results, folder / "taf")
    if report:
        formats = series.results[-1].settings.report.formats
        pictures = save_figures(joint_figures(series), folder / "figures", formats)
        write_documents(joint_outline(series, folders[-1], pictures), folder)
    return {
        "series_format": SERIES_FORMAT,
        "name": series.name,
        "years": folders,
        **stored_findings(series.own_findings),
        "methods": dict(series.methods),
        "contents": {"tables": save_tables(series.tables, folder)},
    }
