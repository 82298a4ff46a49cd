"""Runs joined by year."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from html import escape
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from depmgam.errors import InputError
from depmgam.printing import encodable
from depmgam.report.documents.estimate_tables import rows_for, with_intervals
from depmgam.report.documents.outline import Column, table_of
from depmgam.report.documents.settings_text import differences, years_by_value
from depmgam.report.quantities import (
    has_eggs,
    main_quantity,
    quantity_name,
    symbol,
    title_of,
    totals_in,
    unit,
)
from depmgam.report.storage.csv_tables import csv_text
from depmgam.report.storage.folders import check_folder, folder_path, write_folder
from depmgam.report.storage.records import Format, write_text
from depmgam.report.storage.stored_run import load_run
from depmgam.report.text import legible, number, scaled
from depmgam.report.writing import write_overview
from depmgam.results.result import Result, SeasonResult
from depmgam.results.series import SeasonSeries, Series, SeriesResult, stacked
from depmgam.survey.settings import PARAMETERS

SERIES = Format(
    "series",
    version=1,
    names=("series.csv", "differences.csv", "taf", "assessment", "figures", "report.html", "report.docx"),
)
_SAME = "The settings are the same in every year."
_DIFFERENT = "These settings differ between the years, which may explain part of any change:"


class RunSeries(Series):
    """Separate runs, in the order of their years. Made by `join_runs`.

    Attributes
    ----------
    name : str
        Its title.
    results : tuple of Result
        The runs.
    estimates : DataFrame
        The estimates of every run, with `year` in front.
    findings : tuple of Finding
        Those of the runs. One that repeats is said once, with its years.
    """

    @cached_property
    def differences(self) -> pd.DataFrame:
        """A row per setting that differs between the runs, and a column per year.

        What labels a run, finds and parses its tables, seeds it or styles its report is not compared.
        """
        return differences(self.results)

    def summary(self) -> pd.DataFrame:
        """The spatial estimates as text, with a row per year, in a table narrow enough for a terminal."""
        places = pd.DataFrame({"year": [run.year for run in self.results], "method": "gam", "region": "all"})
        main, *others = totals_in(*self.results)
        columns: list[Column] = [("Year", map(str, places["year"]))]
        for quantity in (main, *others, "mortality", *PARAMETERS):
            rows = rows_for(self.estimates, places, quantity=quantity)
            divisor, shown = scaled(rows["estimate"], unit(quantity))
            if quantity == main:
                columns += with_intervals(f"{quantity_name(main)} ({shown})", rows, divisor)
            else:
                name = f"Eggs ({shown.replace(' eggs', '')})" if quantity in others else symbol(quantity)
                columns.append((name, map(number, rows["estimate"] / divisor)))
        table = table_of("", columns)
        assert table is not None
        return pd.DataFrame(table.rows, columns=list(table.header))

    def _settings(self) -> Iterator[str]:
        if len(self.results) > 1:
            yield _SAME if self.differences.empty else _DIFFERENT
        for name, row in self.differences.iterrows():
            yield f"  {name}: " + "; ".join(
                f"{text} ({years})" for text, years in years_by_value(row).items()
            )

    def __repr__(self) -> str:
        return encodable(legible("\n".join([super().__repr__(), *self._settings()])))

    def _repr_html_(self) -> str:
        return super()._repr_html_() + "".join(f"<p>{escape(line)}</p>" for line in self._settings())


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
    estimates = stacked([(each.year, each.estimates) for each in results])
    return RunSeries(title_of(main_quantity(*results)), results, estimates, {}, {}, ())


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
    write_text(folder / "series.csv", csv_text(series.estimates))
    write_text(folder / "differences.csv", csv_text(series.differences.reset_index()))
    write_overview(series, folder)
    return {
        "runs": [
            {
                "year": result.year,
                "name": result.name,
                "versions": dict(result.versions),
                "warnings": list(result.warnings),
                "inputs": [{"role": file.role, "sha256": file.sha256} for file in result.inputs],
            }
            for result in series.results
        ]
    }
