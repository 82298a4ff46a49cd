"""What the report of a series says."""

from collections.abc import Sequence

import pandas as pd

from depmgam.report.documents.estimate_tables import SYMBOLS_EXPLAINED, symbol_heading, without_blank_columns
from depmgam.report.documents.outline import (
    Block,
    Heading,
    Outline,
    Paragraph,
    Picture,
    Table,
    Warnings,
    in_section,
)
from depmgam.report.documents.prose import split_warnings
from depmgam.report.quantities import quantity_name, unit
from depmgam.report.text import cv_text, interval_text, number, scaled, with_cv
from depmgam.results.result import Result

_PARAMETERS = ("mortality", "W", "R", "F", "S")


def series_outline(
    results: Sequence[Result], differences: pd.DataFrame, pictures: Sequence[Picture]
) -> Outline:
    blocks: list[Block] = [
        Heading("Estimates"),
        *(total_by_year(results, name) for name in totals_in(results)),
    ]
    if warnings := [*settings_warning(differences), *series_warnings(results)]:
        blocks += [Heading("Warnings", level=2), Warnings(warnings)]
    blocks += in_section(pictures, "lead")
    blocks += [Heading("Parameters and maps"), parameters_by_year(results)]
    blocks += [picture for picture in pictures if picture.section != "lead"]
    blocks += [Heading("Runs and settings"), *runs_and_settings(results, differences)]
    return Outline(series_heading(results), "By the daily egg production method, with spatial GAMs", blocks)


def series_heading(results: Sequence[Result]) -> str:
    years = " to ".join(dict.fromkeys([str(results[0].year), str(results[-1].year)]))
    return f"{'Spawning stock biomass' if 'ssb' in totals_in(results) else 'Egg production'}, {years}"


def settings_warning(differences: pd.DataFrame) -> list[str]:
    names = ", ".join(differences.index)
    return [f"Settings differ between the years: {names}. See the last table."] if names else []


def runs_and_settings(results: Sequence[Result], differences: pd.DataFrame) -> list[Block]:
    runs = [
        [str(result.year), result.name, f"{len(result.tables['tows']):,}", str(len(result.warnings))]
        for result in results
    ]
    blocks: list[Block] = [Table("The runs.", ["Year", "Survey", "Tows", "Warnings"], runs, "ttnn")]
    if not differences.empty:
        rows = [
            [str(name), ", ".join(map(str, years)), str(text)]
            for name, values in differences.iterrows()
            for text, years in values[values != ""].groupby(values, sort=False).groups.items()
        ]
        caption = "The settings that differ between the years, which may explain part of any change."
        blocks.append(Table(caption, ["Setting", "Years", "Value"], rows, "ctc"))
    elif len(results) > 1:
        blocks.append(Paragraph("The settings are the same in every year."))
    return blocks


def series_warnings(results: Sequence[Result], *, of_files: bool = False) -> list[str]:
    """Each warning about an estimate, or else about the input files, once and with its years."""
    years: dict[str, list[str]] = {}
    for result in results:
        for warning in split_warnings(result)[of_files]:
            years.setdefault(warning, []).append(str(result.year))
    return [
        f"{'Every year' if len(when) == len(results) > 3 else ', '.join(when)}: {warning}"
        for warning, when in years.items()
    ]


def estimates_by_year(results: Sequence[Result]) -> Table:
    """The spatial estimates, in a table narrow enough for a terminal."""
    main, *others = totals_in(results)
    table = total_by_year(results, main, methods=("gam",))
    header, rows = list(table.header), [list(row) for row in table.rows]
    for quantity in (*others, *_PARAMETERS):
        found = _by_year(results, quantity)
        divisor, shown = scaled(found["estimate"], unit(quantity))
        header.append(
            f"Eggs ({shown.replace(' eggs', '')})"
            if quantity in others
            else symbol_heading(quantity).split()[0]
        )
        for row, value in zip(rows, found["estimate"], strict=True):
            row.append(number(value / divisor))
    return without_blank_columns(Table("", header, rows, "n" * len(header)))


def totals_in(results: Sequence[Result]) -> list[str]:
    return [name for name in ("ssb", "egg_production") if any(name in result.grid for result in results)]


def _by_year(results: Sequence[Result], quantity: str, method: str = "gam") -> pd.DataFrame:
    """A row per run, which is blank where the run has no such estimate."""
    key = [(method, "all", quantity)]
    return pd.concat(
        [result.estimates.set_index(["method", "region", "quantity"]).reindex(key) for result in results]
    )


def total_by_year(
    results: Sequence[Result], quantity: str, methods: tuple[str, ...] = ("gam", "traditional")
) -> Table:
    divisor, shown = scaled(_by_year(results, quantity)["estimate"], unit(quantity))
    header, rows = ["Year"], [[str(result.year)] for result in results]
    for method in methods:
        name = quantity_name(quantity) if method == "gam" else "Traditional"
        header += [f"{name}\n({shown})", "CV", "95% interval"]
        for row, (_, found) in zip(rows, _by_year(results, quantity, method).iterrows(), strict=True):
            row += [number(found["estimate"] / divisor), cv_text(found), interval_text(found, divisor)]
    caption = (
        f"{quantity_name(quantity)} by year: the spatial (GAM) estimate, and beside it the traditional one."
    )
    return without_blank_columns(Table(caption, header, rows, "t" + "nnn" * len(methods)))


def parameters_by_year(results: Sequence[Result]) -> Table:
    columns = [[with_cv(row) for _, row in _by_year(results, name).iterrows()] for name in _PARAMETERS]
    rows = list(zip([str(result.year) for result in results], *columns, strict=True))
    caption = f"The parameters of the spatial estimates, with any CV in brackets. {SYMBOLS_EXPLAINED}"
    header = ["Year", *map(symbol_heading, _PARAMETERS)]
    return without_blank_columns(Table(caption, header, rows, "t" + "n" * len(_PARAMETERS)))
