"""A user's table under our column names: `where`, `columns` and `codes` applied."""

import difflib
import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import did_you_mean
from depmgam.expressions import parse
from depmgam.survey.settings.tables import CodedColumn, TableSettings
from depmgam.tables import Table, read_table
from depmgam.tables.cells import BLANK_TEXT, Cell, as_text, to_cell
from depmgam.tables.conditions import as_counts, as_name, count_columns, evaluate_in, words_in
from depmgam.tables.files import resolve
from depmgam.tables.problems import Log, ProblemError, quoted, refusal
from depmgam.tables.source import Column, plain_number
from depmgam.tables.times import PART_NAMES, read_dates

ColumnSpec = str | bool | float | list[str] | CodedColumn


def open_table(
    settings: TableSettings,
    section: str,
    folder: Path,
    expected: Collection[str],
    log: Log,
    frame: pd.DataFrame | None = None,
) -> Table:
    """Read the table of one section, whole and under its own column names."""
    if frame is None and settings.file is None:
        raise refusal("settings", f"[{section}] names no table.", f'Add  file = "..."  under [{section}].')
    words = [word for spec in settings.columns.values() for word in headers_in(spec)]
    return read_table(
        resolve(folder, settings.file or "") if frame is None else frame,
        expected=[*expected, *words, *words_in(settings.where or "")],
        name=f"the {section} DataFrame",
        sheet=settings.sheet,
        encoding=settings.encoding,
        delimiter=settings.delimiter,
        decimal=settings.decimal,
        header_line=settings.header_line,
        missing=settings.missing,
        log=log,
    )


def is_count(name: str) -> bool:
    """Whether one of our columns holds eggs or larvae."""
    return bool(re.fullmatch(r"stage_\d+|count|disintegrated|hatched|yolk_sac|eggs_per_minute", name))


def headers_in(spec: ColumnSpec) -> list[str]:
    """The headers that an entry of `columns` may read, with any text that it compares them with."""
    if isinstance(spec, CodedColumn):
        return [*headers_in(spec.column), *(code for code in spec.codes if not code.isascii())]
    return [spec, *words_in(spec)] if isinstance(spec, str) else spec if isinstance(spec, list) else []


def meets(table: Table, where: str, section: str) -> FloatArray:
    """1 for each row that meets a condition, 0 for each that does not, and NaN where a blank is read."""
    values = evaluate_in(table, where, f"{section}.where")
    if values.dtype == object or not np.isin(values[~np.isnan(values)], (0, 1)).all():
        message = f'{section}.where, "{where}", is not a condition.'
        raise refusal(table.file, message, 'Write a comparison, such as "Period == 3".')
    return values.astype(float)


def with_year_and_month(table: Table, settings: TableSettings) -> Table:
    """`where` may read the year and the month of a table that has only whole dates."""
    asked = [
        name for name in ("year", "month") if name in words_in(settings.where or "") and name not in table
    ]
    headers = [*headers_in(settings.columns.get("time", []))[:1], *PART_NAMES["date"], "time"]
    if not asked or not (dated := next((header for header in headers if header in table), None)):
        return table
    dates = read_dates(table, dated, settings.date_format, year_only=asked == ["year"]).dt
    return table.with_columns(
        {name: table.derive(name, map(to_cell, getattr(dates, name))) for name in asked}
    )


def keep_where(table: Table, where: str | None, section: str) -> Table:
    """The rows that meet a section's `where`."""
    if where is None:
        return table
    values = meets(table, where, section)
    message = f'A blank leaves  where = "{where}"  undecided.'
    table.report("set aside", np.isnan(values), None, message, "Fill in the columns that it reads.")
    if not np.any(values == 1):
        names = [name for name in words_in(where) if name in table]
        held = [f"{table.label(name)} holds {quoted(table.text(name).dropna(), 8)}." for name in names[:3]]
        raise refusal(table.file, f'No row meets  where = "{where}".', " ".join(held) or "Correct it.")
    return table.select(values == 1)


def map_columns(
    table: Table,
    specs: Mapping[str, ColumnSpec],
    section: str,
    known: Collection[str],
    *,
    empty_is_zero: bool = False,
) -> tuple[Table, set[str]]:
    """The table with our columns laid over its own, and those of ours that could not be made."""
    columns: dict[str, Column] = {}
    failed = set()
    for name, spec in specs.items():
        setting = f"{section}.columns.{name}"
        try:
            hint = "" if name in known else did_you_mean(name, known).strip()
            if hint and difflib.get_close_matches(name.casefold(), known, cutoff=0.75):
                raise refusal(table.file, f"{setting} is not a column that this run reads.", hint)
            if name == "time" and isinstance(spec, list):
                columns |= {f"time part {place}": table.column(part) for place, part in enumerate(spec)}
            else:
                columns[name] = _column(table, name, spec, setting, empty_is_zero)
            if name not in known:
                message = f"{setting} is not used by this run."
                table.remark("idle-setting", None, message, hint or "Remove it, or check its spelling.")
        except ProblemError as error:
            failed.add(name)
            for problem in error.problems:
                table.log.add(problem)
    return table.with_columns(columns), failed


def _column(table: Table, name: str, spec: ColumnSpec, setting: str, empty_is_zero: bool) -> Column:
    if isinstance(spec, CodedColumn):
        coded = _column(table, name, spec.column, setting, empty_is_zero)
        return _decoded(table.with_columns({name: coded}), name, spec)
    if isinstance(spec, list):
        return _from_parts(table, name, spec, setting)
    if not isinstance(spec, str):
        return table.derive(setting, [to_cell(spec)] * len(table))
    # "-Long" is an expression, although it differs from the header Long only by a gap.
    if spec in table and (spec in table.columns or not (spec.strip()[:1] == "-" or " - " in spec)):
        return table.column(spec)
    if not words_in(spec) and not any(sign in spec for sign in "(*/+=<>'\"") and plain_number(spec) is None:
        return table.column(spec)  # a misspelt header with spaces, for which this names the nearest
    if is_count(name) and words_in(spec):
        return _sum_of_counts(table, spec, setting, empty_is_zero)
    return table.derive(spec, [_result(value) for value in evaluate_in(table, spec, setting).tolist()])


def _from_parts(table: Table, name: str, parts: list[str], setting: str) -> Column:
    if not parts:
        raise refusal(table.file, f"{setting} is an empty list.", "Name its columns.")
    if name in ("lon", "lat"):
        return _angle_from_parts(table, parts)
    if name not in ("haul", "station", "transect") and len(parts) > 1:
        message = f"{setting} is a list, which only a key, a time or a position can be."
        raise refusal(table.file, message, f'To add columns up, write "{" + ".join(map(as_name, parts))}".')
    key = table.joined(parts, "/")
    return key.column(key.columns[0])


def _sum_of_counts(table: Table, spec: str, setting: str, empty_is_zero: bool) -> Column:
    """An empty cell is zero before the sum is taken. A sum that is still unknown is NA, and never zero."""
    names = count_columns(parse(spec), table)
    counts = table.with_columns({name: as_counts(table, name, empty_is_zero=empty_is_zero) for name in names})
    sums = [_result(value) for value in evaluate_in(counts, spec, setting).tolist()]
    filled = np.ones(len(table), bool)
    for name in names:
        filled &= (table.cells(name) != "") | empty_is_zero
    cells = ["NA" if known and cell == "" else cell for cell, known in zip(sums, filled, strict=True)]
    return table.derive(spec, cells)


def _result(value: object) -> Cell:
    return float(value) if isinstance(value, bool) else to_cell(value)


def _code_key(cell: Cell) -> Cell:
    number = plain_number(cell)
    text = as_text(cell).casefold()
    return number if number is not None else "" if text in BLANK_TEXT - {"-"} else text


def _decoded(table: Table, name: str, spec: CodedColumn) -> Column:
    """Codes come before missing values, since -9 may mean "none" in one column and nothing in the rest."""
    exact = {to_cell(code): to_cell(value) for code, value in spec.codes.items()}
    loose = {_code_key(code): value for code, value in exact.items()}
    column = table.column(name)

    def decode(cell: Cell) -> Cell:
        if cell in exact or _code_key(cell) in loose:
            return exact[cell] if cell in exact else loose[_code_key(cell)]
        missing = table.source.is_missing(cell, BLANK_TEXT, numbers=not column.derived)
        return loose.get("", "") if missing else cell

    decoded = {cell: decode(cell) for cell in column.distinct}
    if is_count(name):  # a code for a missing count must not become an empty cell, which may mean zero
        decoded = {cell: "NA" if value == "" != cell else value for cell, value in decoded.items()}
    return table.derive(column.label, [decoded[cell] for cell in table.cells(name)])


def _angle_from_parts(table: Table, parts: list[str]) -> Column:
    """Degrees, minutes, perhaps seconds, and perhaps a hemisphere, which a minus sign can stand in for."""
    numeric = [part for part in parts if table.is_numeric(part) and not table.blank(part).all()]
    letters = [part for part in parts if part not in numeric]
    if not numeric or len(letters) > 1:
        remedy = "List the degrees, the minutes, and the hemisphere if there is one."
        raise refusal(table.file, f"{quoted(parts, 5)} do not make a position.", remedy)
    texts = [table.convert(part, as_text, "", declared=part != numeric[0]) for part in numeric]
    hemispheres = table.convert(letters[0], as_text, "") if letters else np.full(len(table), "")
    signed = np.array([degrees[:1] in ("-", "−") for degrees in texts[0]])
    unsure = (hemispheres == "") & ~signed & (texts[0] != "")
    if letters:
        table.report("error", unsure, letters[0], "The hemisphere is blank.", "Fill it in.")
    elif signed.any() and len(numeric) > 1:
        zero = np.array([plain_number(degrees) == 0 for degrees in texts[0]])
        minus = np.array([minutes[:1] in ("-", "−") for minutes in texts[1]])
        if not (zero & (signed | minus)).any():
            message = "0 degrees has no sign, while other rows are negative. It was read as east or north."
            remedy = "If that is wrong, add a hemisphere column."
            table.report("reading-guessed", zero, numeric[0], message, remedy)
    cells = [
        f"{' '.join(row)} {hemisphere}".strip() if all(row) else ""
        for *row, hemisphere in zip(*texts, hemispheres, strict=True)
    ]
    return table.derive(" + ".join(map(table.label, parts)), cells)
