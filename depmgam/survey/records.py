"""One table of a survey on its way from cells to clean values, and the rows that drop out on the way."""

import difflib
import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import BoolArray, IntArray
from depmgam.errors import did_you_mean
from depmgam.survey.mapping import ColumnSpec, headers_in, keep_where, map_columns, with_year_and_month
from depmgam.survey.settings import TableSettings
from depmgam.survey.settings.tables import CodedColumn
from depmgam.survey.units import check_units, in_our_unit
from depmgam.tables import Table
from depmgam.tables.cells import Cell, as_text, name_key
from depmgam.tables.conditions import words_in
from depmgam.tables.missing_codes import UNLIKE_THE_REST, undeclared_codes
from depmgam.tables.problems import GatheringLog, Problem, ProblemError, counted, quoted
from depmgam.tables.source import plain_number
from depmgam.tables.values.numerals import is_numeral

_TOTALS = re.compile(r"(grand|sub)?(tota(l|ls|les|ux)|sum|suma|soma|somme|mean|average|media|promedio):?")
_PART = re.compile(
    r"(ship|vessel|buque|barco|navio|navire|country|pais|pays|institut[eo]?|lab|laboratory|laboratorio|cruise"
    r"|campaign|campana|campanha|campagne|survey|leg|gear)(name|code|id|no|number)?"
)
_DEPTH = re.compile(r"(bottom|b|sea|water)?(depth|prof\w*)")
_MOST_PARTS = 30


def _without_totals(table: Table) -> Table:
    """A spreadsheet often ends in a row of sums or means, which is no tow or fish."""
    totals = np.zeros(len(table), dtype=bool)
    rows = np.searchsorted(table.source.lines, table.index)
    for row in range(len(table) - 1, 0, -1):
        first = next((cell for column in table.source.columns if (cell := column.cells[rows[row]]) != ""), "")
        if not _TOTALS.fullmatch(name_key(as_text(first))):
            break
        totals[row] = True
    remedy = "Delete these lines if they hold no data."
    table.report("lines-skipped", totals, None, "Skipped as totals.", remedy)
    return table.select(~totals)


class Records:
    """The selected rows of a table under our column names.

    A column that is absent or unreadable is an error and reads as blank, so that the pass goes on.
    """

    def __init__(
        self,
        table: Table,
        settings: TableSettings,
        section: str,
        noun: str,
        known: Collection[str],
        defaults: Mapping[str, ColumnSpec] | None = None,
    ) -> None:
        self.settings, self.section, self.noun, self.known = settings, section, noun, set(known)
        check_units(settings.units, {*known, *(["counts"] * ("efarea" in known))}, table.file, section)
        self.whole = _without_totals(table)
        self.original = keep_where(with_year_and_month(self.whole, settings), settings.where, section)
        self.specs = {**(defaults or {}), **settings.columns}
        self.table, self._failed = map_columns(
            self.original, self.specs, section, known, empty_is_zero=settings.empty_counts == "zero"
        )
        self.index = self.table.index
        self.aside: BoolArray = np.zeros(len(self.table), dtype=bool)
        self.unusable = 0  # rows that were set aside before any of their values was read
        self.times: pd.Series | None = None  # of every row, once they are read
        self.read: set[str] = set()  # our columns that have been converted

    def reporting_to(self, log: GatheringLog) -> Self:
        """A copy for another reader, whose further checks leave these records as they are."""
        own = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, Table | set | dict | np.ndarray):
                setattr(own, name, replace(value, log=log) if isinstance(value, Table) else value.copy())
        return own

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, name: str) -> bool:
        """Whether a column is there and can be read. Two columns of one name are an error."""
        if name in self._failed or name not in self.table:
            return False
        try:
            self.table.column(name)
        except ProblemError as error:
            self._failed.add(name)
            self.table.log.add(error.problems[0])
        return name not in self._failed

    def require(self, name: str, otherwise: str = "") -> bool:
        """Whether a column is there. If not, that is an error which names the nearest header."""
        if name in self:
            return True
        if name not in self._failed:
            self._failed.add(name)
            hint = did_you_mean(name, self.spare_headers())
            remedy = f'{hint} Name it under [{self.section}.columns], as in  {name} = "..."{otherwise}.'
            self.table.remark("error", None, f'There is no column "{name}".', remedy.strip())
        return False

    def spare_headers(self) -> list[str]:
        """The file's columns that nothing reads."""
        named = [header for spec in self.specs.values() for header in headers_in(spec)]
        used = set(map(name_key, (*self.known, *named)))
        return [name for name in self.original.columns if name_key(name) not in used]

    def spare_columns(self, pattern: re.Pattern[str] | None = None) -> list[str]:
        """Those of them that have a header of their own, and one that fits any `pattern`."""
        single = (name for name in self.spare_headers() if self.original.columns.count(name) == 1)
        return [name for name in single if pattern is None or pattern.fullmatch(name_key(name))]

    def chosen_by(self) -> set[str]:
        """The keys of the words in `where`. A mixture in a column that it reads is meant."""
        return set(map(name_key, words_in(self.settings.where or "")))

    def if_it_is_meant(self, name: str, header: str, default: str) -> str:
        """How to say whether a spare column is one of ours."""
        place = f"[{self.section}.columns]"
        return f'Under {place}, set  {name} = "{header}"  if it is, and  {name} = {default}  if not.'

    def refuse_misspelt(self, defaults: Mapping[str, str]) -> None:
        """An optional column under a slightly wrong name would be passed over and change the estimate."""
        spare = {name_key(header): header for header in self.spare_headers()}
        for name, default in defaults.items():
            near = [key for key in spare if key.startswith((f"{name_key(name)}(", f"{name_key(name)}["))]
            near += difflib.get_close_matches(name_key(name), spare, n=1, cutoff=0.8)
            if near and name not in self.table and name not in self._failed:
                header = spare[near[0]]
                remedy = self.if_it_is_meant(name, header, default)
                self.table.remark("error", None, f'Is the column "{header}" meant for "{name}"?', remedy)

    def drop(self, rows: BoolArray) -> None:
        """Forget some rows, before any column is read."""
        self.table, self.original = self.table.select(~rows), self.original.select(~rows)
        self.index, self.aside = self.table.index, self.aside[~rows]

    def overwrite(self, name: str, rows: BoolArray, cell: Cell) -> None:
        """Put one value in some rows of a column."""
        column = self.table.column(name)
        cells = column.cells.copy()
        cells[np.searchsorted(self.table.source.lines, self.index[rows])] = cell
        self.table = self.table.with_columns({name: replace(column, cells=cells)})

    def quietly(self) -> Table:
        """The file's own columns, for a look at one that the run does not use and need not be sound."""
        return replace(self.original, log=GatheringLog())

    def parts(self) -> Iterator[tuple[str, BoolArray]]:
        """The rows of each ship, country, laboratory or cruise, with a phrase that names it."""
        table = self.quietly()
        for name in table.columns:
            if _PART.fullmatch(name_key(name)) and table.columns.count(name) == 1:
                labels = table.text(name)
                for label in labels.dropna().unique() if 1 < labels.nunique() <= _MOST_PARTS else ():
                    yield f"{name} {quoted([label])}", (labels == label).to_numpy()

    def cell_codes(self, names: Iterable[str]) -> IntArray:
        """A number for each row, equal where the cells of all these columns are."""
        cells = [self.table.cells(name) for name in names]
        return pd.MultiIndex.from_arrays(cells).factorize()[0] if cells else np.arange(len(self))

    def place_codes(self) -> IntArray:
        """A number for each row, equal where the position is."""
        return self.cell_codes(name for name in ("lon", "lat") if name in self)

    def distinct_places(self, rows: BoolArray) -> int:
        """How many positions some rows have."""
        return len(set(self.place_codes()[rows]))

    def blank_column(self) -> pd.Series:
        """NaN for every row."""
        return pd.Series(np.nan, self.index)

    def numbers(self, name: str) -> pd.Series:
        """A column in our unit, or blanks if it is absent."""
        if name not in self:
            return self.blank_column()
        unit = self.settings.units.get(name)
        if name == "ovary_free_weight":
            unit = unit or self.settings.units.get("weight")
            self.read.add("weight")
        self.read.add(name)
        return in_our_unit(self.table.numbers(name), name, unit)

    def refuse(self, values: pd.Series, rows: ArrayLike, name: str, rule: str) -> pd.Series:
        """An error for impossible values, which then read as blank. `rule` follows the value."""
        rows = np.asarray(rows, dtype=bool)
        if rows.any():
            cell = self.table.text(name)[rows].iloc[0]
            code = None if cell is None else plain_number(cell)
            plain = code is not None and not self.table.column(name).derived
            remedy = self.if_it_is_a_code(name, code or 0.0) if plain else "Correct it."
            self.table.report("error", rows, name, f"{{values}} {rule}", remedy)
        return values.mask(rows)

    def if_it_is_a_code(self, name: str | None, code: float) -> str:
        """How to declare a code. `missing` holds for every column, and 0 or 99 may be true in another."""
        text, header = as_text(float(code)), name and self.table.label(name)
        start = f"If {text} marks a missing value,"
        others = (column for column in self.table.source.columns if column.label != header)
        if code < -2 or (
            name and code != 0 and not any(plain_number(cell) == code for c in others for cell in c.distinct)
        ):
            return f"{start} add  missing = [{text}]  under [{self.section}]."
        if name is None or isinstance(self.specs.get(name, ""), CodedColumn | list):
            return f"{start} write NA in its place."
        coded = f'{{ column = {json.dumps(header, ensure_ascii=False)}, codes = {{ "{text}" = "" }} }}'
        return f"{start} set  {name} = {coded}  under [{self.section}.columns]."

    def point_out_codes(self, name: str, *, positive_only: bool = False) -> None:
        """A number such as -999 among a column's values. `positive_only` leaves the others to `refuse`."""
        if isinstance(self.specs.get(name), str) and self.table.column(name).derived:
            return  # the inputs of an expression are checked instead
        values = replace(self.table, log=GatheringLog()).numbers(name).to_numpy()
        for code in undeclared_codes(values):
            if code > 0 or not positive_only:
                remedy = self.if_it_is_a_code(name, code)
                self.table.report("missing-code", values == code, name, UNLIKE_THE_REST, remedy)

    def report(self, kind: str, lines: Iterable[int], name: str | None, message: str, remedy: str) -> None:
        """As `Table.report`, for the rows at some lines."""
        self.table.report(kind, self.index.isin(lines), name, message, remedy)

    def set_aside(self, rows: ArrayLike, name: str | None, reason: str, remedy: str) -> None:
        """Leave rows out and list them. `reason` follows their number, as in "3 tows with no position"."""
        rows = np.asarray(rows, dtype=bool)
        self.table.report("set aside", rows, name, f"{counted(rows.sum(), self.noun)} {reason}.", remedy)
        self.aside |= rows

    def set_aside_blank(self, values: pd.Series, name: str, reason: str, remedy: str = "Fill it in.") -> None:
        """Leave out the rows that lack a value. Those that have an error are not listed again."""
        blank = values.isna().to_numpy()
        if name in self and blank.any():
            self.set_aside(blank & ~self.faulty(), name, reason, remedy)
        self.aside |= blank & (name in self)

    def faulty(self) -> BoolArray:
        """The rows that an error names."""
        return np.asarray(self.index.isin([line for error in self.errors() for line in error.lines]))

    def errors(self) -> list[Problem]:
        """The errors of this table so far."""
        log = self.table.log
        return [p for p in log.errors() if p.file == self.table.file] if isinstance(log, GatheringLog) else []

    def covariates(self, names: Iterable[str], factors: Collection[str] = ()) -> dict[str, pd.Series]:
        """Columns for formulas: numbers, or labels. Only `factors` may mix the two."""
        columns = {}
        for name in filter(self.__contains__, names):
            labels = self.table.text(name)
            numeric = (
                all(map(is_numeral, labels.dropna())) if name in factors else self.table.is_numeric(name)
            )
            columns[name] = self.numbers(name) if numeric else labels
            if numeric and name not in factors:
                self.point_out_codes(name)
                self._check_sign_of_depth(name, columns[name])
        return columns

    def _check_sign_of_depth(self, name: str, values: pd.Series) -> None:
        """One source gives depths, and another elevations."""
        below, above = values[values < 0], values[values > 0]
        if _DEPTH.fullmatch(name_key(name)) and min(below.nunique(), above.nunique()) >= 5:
            negative = counted(len(below), self.noun)
            message = f"Depths are negative in {negative} and positive in {len(above):,}."
            self.table.report("mixed-units", values < 0, name, message, "Give them all one sign.")

    def row_codes(self) -> pd.DataFrame:
        """A code for every cell of the file's own columns, equal where the cells are."""
        rows = np.searchsorted(self.table.source.lines, self.index)
        return pd.DataFrame({place: c.codes[rows] for place, c in enumerate(self.table.source.columns)})
