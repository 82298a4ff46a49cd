"""A table that knows where each cell came from, and converts its columns on request."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from depmgam.arrays import BoolArray, IntArray
from depmgam.errors import did_you_mean
from depmgam.tables.cells import BLANK, BLANK_TEXT, Cell, Unreadable, as_label, as_text, name_key
from depmgam.tables.problems import Log, Problem, Severity, quoted, refusal
from depmgam.tables.source import Column, Source
from depmgam.tables.values.angles import Axis, read_angle
from depmgam.tables.values.numerals import NumberReader, is_numeral
from depmgam.tables.values.times import read_times
from depmgam.tables.values.words import read_flag


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """A user's table, as `read_table` returns it.

    Columns are found whatever their case and spacing. Each conversion gives a Series indexed by the
    line in the file, with NaN for a blank, and names the line, column and value of what it cannot read.
    """

    source: Source
    _columns: tuple[Column, ...]
    _rows: IntArray
    log: Log = field(default_factory=Log)

    @property
    def file(self) -> str:
        """The name by which messages call the table."""
        return self.source.file

    @property
    def columns(self) -> tuple[str, ...]:
        """The headers, in order."""
        return tuple(column.name for column in self._columns)

    @cached_property
    def index(self) -> pd.Index:
        """Each row's line in the file."""
        return pd.Index(self.source.lines[self._rows], name="line")

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return bool(self._matching(name))

    def __repr__(self) -> str:
        return f"<Table {self.file}: {len(self):,} rows; columns {quoted(self.columns, 12)}>"

    def label(self, name: str) -> str:
        """A column's header as the file spells it."""
        return self.column(name).label

    def select(self, rows: ArrayLike) -> Table:
        """The rows where a mask is true."""
        return replace(self, _rows=self._rows[np.asarray(rows, dtype=bool)])

    def to_frame(self) -> pd.DataFrame:
        """Every cell as the text that the file holds."""
        cells = {n: [as_text(cell) for cell in c.cells[self._rows]] for n, c in enumerate(self._columns)}
        return pd.DataFrame(cells, index=self.index, dtype=object).set_axis(list(self.columns), axis=1)

    def text(self, name: str) -> pd.Series:
        """Labels, with None for a blank."""
        return pd.Series(self.convert(name, as_label, None, BLANK_TEXT), self.index, object, name)

    def numbers(
        self, name: str, *, required: bool = False, within: tuple[float, float] | None = None
    ) -> pd.Series:
        """Numbers. `required` refuses blanks, and `within` refuses values outside two inclusive bounds."""
        reader = NumberReader(self.column(name).distinct, self.source.decimal_marks, self.source.decimal)
        values = self.convert(name, reader, np.nan).astype(float)
        if reader.taken_as_thousands:
            self.report(
                "warning",
                [cell in reader.taken_as_thousands for cell in self.cells(name)],
                name,
                "The mark in {values} was read as a separator of thousands, to agree with the other numbers.",
                'Confirm which mark is decimal, with the setting  decimal = "."  or  decimal = ",".',
            )
        if required:
            self.report("error", self.blank(name), name, "A number is needed here.", "Fill it in.")
        if within is not None:
            outside = (values < within[0]) | (values > within[1])
            message = f"{{values}} is outside the possible range, {within[0]:g} to {within[1]:g}."
            self.report("error", outside, name, message, "Correct it.")
            values[outside] = np.nan
        return pd.Series(values, self.index, name=name)

    def flags(self, name: str) -> pd.Series:
        """1.0 for true and 0.0 for false, in any usual spelling."""
        return pd.Series(self.convert(name, read_flag, np.nan).astype(float), self.index, name=name)

    def degrees(self, name: str, axis: Axis) -> pd.Series:
        """Signed decimal degrees of "lon" or "lat", from decimals or from degrees and minutes."""
        values = self.convert(name, lambda cell: read_angle(cell, axis), np.nan, declared=False).astype(float)
        coded = np.isin(values, list(self.source.missing_numbers))
        others = values[~coded & np.isfinite(values)]
        if coded.any() and len(others):  # -9 is a usual code for missing, and also a meridian off Iberia
            coded &= (values < others.min() - 1) | (values > others.max() + 1)
        values[coded] = np.nan
        if axis == "lon":
            self._point_out_oeste(name)
        return pd.Series(values, self.index, name=name)

    def times(
        self,
        *names: str,
        timezone: str | None = None,
        date_format: str | None = None,
        hour_only: bool = False,
    ) -> pd.Series:
        """Times in UTC, from one column, from a date and a time of day, or from their parts.

        A time with no offset of its own is in `timezone`, or else in UTC. `date_format` is "dmy", "mdy",
        "ymd" or a strptime pattern. With `hour_only`, a doubt between day and month is an error only if
        it changes a time of day.
        """
        return read_times(self, names, timezone, date_format, hour_only)

    def report(
        self, severity: Severity, rows: ArrayLike, name: str | None, message: str, remedy: str
    ) -> None:
        """Record a fault in the rows of a mask, if there are any. {values} stands for their cells."""
        rows = np.asarray(rows, dtype=bool)
        if not rows.any():
            return
        if name is not None:
            message = message.replace("{values}", quoted(map(as_text, self.cells(name)[rows])))
        lines = tuple(self.index[rows].tolist())
        self.log.add(Problem(severity, self.file, lines, name and self.label(name), message, remedy))

    # What follows serves the readers of this package.

    def remark(self, severity: Severity, name: str | None, message: str, remedy: str) -> None:
        """Record a fault of a whole column, or of the whole table."""
        self.log.add(Problem(severity, self.file, (), name and self.label(name), message, remedy))

    @property
    def stores_dates(self) -> bool:
        return self.source.delimiter is None

    def column(self, name: str) -> Column:
        found = self._matching(name)
        if len(found) == 1:
            return found[0]
        if found:
            message = f"More than one column could be meant: {', '.join(quoted([c.label]) for c in found)}."
            raise refusal(self.file, message, "Rename or delete all but one.", column=name)
        hint = did_you_mean(name, self.columns) or f" The columns are {quoted(self.columns, 15)}."
        raise refusal(self.file, f'There is no column "{name}".', hint.strip())

    def _matching(self, name: str) -> list[Column]:
        exact = [column for column in self._columns if column.name == name]
        return exact or [column for column in self._columns if name_key(column.name) == name_key(name)]

    def cells(self, name: str) -> NDArray[Any]:
        return self.column(name).cells[self._rows]

    def blank(self, name: str) -> BoolArray:
        return np.asarray(self.convert(name, lambda cell: False, True), dtype=bool)

    def is_numeric(self, name: str) -> bool:
        """Whether most of a column's filled cells are numbers."""
        kinds = self.convert(name, is_numeral, np.nan).astype(float)
        return bool(np.sum(kinds == 1) >= np.sum(kinds == 0))

    def convert(
        self,
        name: str,
        read: Callable[[Cell], Any],
        blank: Any,
        blanks: frozenset[str] = BLANK,
        *,
        declared: bool = True,
    ) -> NDArray[Any]:
        """Read each distinct cell once. One that is missing or unreadable becomes `blank`."""
        column = self.column(name)
        codes = column.codes[self._rows]
        values = np.empty(len(column.distinct), dtype=object)
        faults: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for code in np.unique(codes).tolist():
            cell = column.distinct[code]
            missing = self.source.is_missing(cell, blanks, numbers=declared and not column.derived)
            try:
                values[code] = blank if missing else read(cell)
            except Unreadable as fault:
                values[code] = blank
                faults[fault.args].append(code)
        for (message, remedy), wrong in faults.items():
            self.report("error", np.isin(codes, wrong), name, message, remedy)
        return values[codes]

    def derive(self, label: str, cells: Iterable[Cell]) -> Column:
        """A new column from a cell for each selected row."""
        whole = np.full(len(self.source.lines), "", dtype=object)
        whole[self._rows] = list(cells)
        return Column(label, label, whole, derived=True)

    def with_columns(self, columns: Mapping[str, Column], *, only: bool = False) -> Table:
        """The table with further columns under the given names, which hide any of the same name."""
        hidden = {name_key(name) for name in columns}
        kept = [] if only else [column for column in self._columns if name_key(column.name) not in hidden]
        added = [replace(column, name=name) for name, column in columns.items()]
        return replace(self, _columns=(*added, *kept))

    def joined(self, names: Sequence[str], gap: str) -> Table:
        """A table of one column, whose cells join those of several. A blank among them gives a blank."""
        if len(names) == 1:
            return replace(self, _columns=(self.column(names[0]),))
        rows = zip(*(self.text(name) for name in names), strict=True)
        cells = ["" if None in row else gap.join(row) for row in rows]
        return replace(self, _columns=(self.derive(" + ".join(map(self.label, names)), cells),))

    def _point_out_oeste(self, name: str) -> None:
        letters = {cell: re.sub("[^a-z]", "", str(cell).lower()) for cell in self.column(name).distinct}
        if "o" in letters.values():
            rows = [letters[cell] == "o" for cell in self.cells(name)]
            if "w" in letters.values():
                self.report("error", rows, name, "O stands beside W, so it may mean east.", "Write E or W.")
            elif not {"e", "l"} & set(letters.values()):
                self.report("warning", rows, name, "O was read as west (oeste, ouest).", "If east, write E.")
