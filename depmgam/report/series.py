"""Runs joined by year."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from depmgam.errors import InputError
from depmgam.printing import encodable
from depmgam.report.documents.outline import Table
from depmgam.report.documents.series_outline import estimates_by_year, series_outline, series_warnings
from depmgam.report.documents.settings_text import differences
from depmgam.report.documents.writing import save_figures, write_documents
from depmgam.report.exports.taf import write_taf
from depmgam.report.figures.catalogue import series_figures
from depmgam.report.quantities import has_eggs
from depmgam.report.storage.csv_tables import csv_text
from depmgam.report.storage.folders import check_folder, folder_path, write_folder
from depmgam.report.storage.records import Format, write_text
from depmgam.report.storage.stored_run import load_run
from depmgam.report.text import legible
from depmgam.results.result import Result, SeasonResult
from depmgam.results.series import SeasonSeries, SeriesResult

SERIES = Format(
    "series",
    version=1,
    names=("series.csv", "differences.csv", "taf", "figures", "report.html", "report.docx"),
)
_SAME = "The settings are the same in every year."
_DIFFERENT = "These settings differ between the years, which may explain part of any change:"


@dataclass(frozen=True, eq=False, repr=False)
class RunSeries:
    """Separate runs, in the order of their years. Made by `join_runs`.

    Attributes
    ----------
    results : tuple of Result
        The runs.
    estimates : DataFrame
        The estimates of every run, with `year` in front.
    differences : DataFrame
        A row per setting that differs between the runs, and a column per year. What labels a run, finds
        and parses its tables, seeds it or styles its report is not compared.
    """

    results: tuple[Result, ...]
    estimates: pd.DataFrame
    differences: pd.DataFrame

    def __repr__(self) -> str:
        lines = [_frame(estimates_by_year(self.results)).to_string(index=False)]
        if len(self.results) > 1:
            lines += ["", _SAME if self.differences.empty else _DIFFERENT]
        for name, values in self.differences.iterrows():
            years = values[values != ""].groupby(values, sort=False).groups.items()
            lines.append(
                f"  {name}: " + "; ".join(f"{text} ({', '.join(map(str, at))})" for text, at in years)
            )
        lines += [f"Warning: {text}" for text in series_warnings(self.results)]
        return encodable(legible("\n".join(lines)))

    def _repr_html_(self) -> str:
        parts = [_frame(estimates_by_year(self.results)).to_html(index=False)]
        if len(self.results) > 1:
            same = self.differences.empty
            parts.append(f"<p>{_SAME}</p>" if same else f"<p>{_DIFFERENT}</p>{self.differences.to_html()}")
        parts += [f"<p><b>Warning:</b> {escape(text)}</p>" for text in series_warnings(self.results)]
        return "".join(parts)


def _frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame(table.rows, columns=[name.replace("\n", " ") for name in table.header])


def join_runs(runs: Iterable[Result | str | Path]) -> RunSeries:
    """Join separate runs into a series. Nothing is fitted or written.

    Parameters
    ----------
    runs : iterable of Result, str or Path
        Results or run folders, in any order. Each needs a year of its own.

    Returns
    -------
    RunSeries
        The runs by year, their estimates, and the settings that differ between them.
    """
    given = [runs] if isinstance(runs, Result | str | Path) else list(runs)
    if not given:
        raise InputError("A series needs at least one run.")
    named = [
        (f'"{run.name}"', run) if isinstance(run, Result) else (str(run), load_run(run)) for run in given
    ]
    named = [
        (name, year)
        for name, run in named
        for year in (run.results if isinstance(run, SeriesResult) else [run])
    ]
    for name, result in named:
        if isinstance(result, SeasonResult | SeasonSeries):
            raise InputError(
                f"{name} is a season, and only single surveys are joined. To set seasons side by side, run "
                "them together:  depmgam run A.toml B.toml --out DIR"
            )
        if not has_eggs(result):
            raise InputError(f"{name} is a survey of adults alone, and a series needs eggs. Leave it out.")
        if result.year is None:
            raise InputError(
                f"{name} has no year, because its tows have no dates. Put a line such as  year = 2024  at "
                "the top of its settings file, and run it again."
            )
    named.sort(key=lambda pair: pair[1].year or 0)
    for (first, earlier), (second, later) in pairwise(named):
        if earlier.year == later.year:
            raise InputError(
                f"{first} and {second} are both of the year {later.year}, and a series has one run a year. "
                "Leave one out, or set  year  at the top of its settings file and run it again."
            )
    results = tuple(result for _, result in named)
    by_year = pd.concat({result.year: result.estimates for result in results}, names=["year", None])
    return RunSeries(results, by_year.reset_index("year").reset_index(drop=True), differences(results))


def write_series(runs: Iterable[Result | str | Path], out: str | Path) -> RunSeries:
    """Join runs by year, and write their tables, figures and reports, whole or not at all.

    Parameters
    ----------
    runs : iterable of Result, str or Path
        Results or run folders, in any order. Each needs a year of its own.
    out : str or Path
        A new or empty folder, or an earlier series'.

    Returns
    -------
    RunSeries
        The runs by year, their estimates, and the settings that differ between them.
    """
    given = [runs] if isinstance(runs, Result | str | Path) else list(runs)
    folder = folder_path(out).absolute()
    check_folder(
        folder, SERIES, [folder_path(run).absolute() for run in given if not isinstance(run, Result)]
    )
    series = join_runs(given)
    write_folder(folder, SERIES, lambda stage: _fill(series, stage))
    return series


def _fill(series: RunSeries, folder: Path) -> dict[str, Any]:
    results: Sequence[Result] = series.results
    write_text(folder / "series.csv", csv_text(series.estimates))
    write_text(folder / "differences.csv", csv_text(series.differences.reset_index()))
    write_taf(results, folder / "taf")
    formats = sorted({form for result in results for form in result.settings.report.formats})
    pictures = save_figures(series_figures(results), folder / "figures", formats)
    write_documents(series_outline(results, series.differences, pictures), folder)
    return {
        "runs": [
            {
                "year": result.year,
                "name": result.name,
                "versions": dict(result.versions),
                "warnings": list(result.warnings),
                "inputs": [{"role": file.role, "sha256": file.sha256} for file in result.inputs],
            }
            for result in results
        ]
    }
