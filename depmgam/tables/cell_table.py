"""The cells of a table with the lines that they came from: text, numbers, and faults named by their place."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.errors import InputError, did_you_mean
from depmgam.tables.cells import (
    BLANK,
    BLANK_TEXT,
    Cell,
    Unreadable,
    as_label,
    as_text,
    is_error_value,
    name_key,
)
from depmgam.tables.problems import Log, problem_of, quoted, refusal
from depmgam.tables.source import Column, Source
from depmgam.tables.values.dates import SECONDS_IN
from depmgam.tables.values.numerals import NumberReader, is_numeral


@dataclass(frozen=True, repr=False, eq=False)
class CellTable:
    """The part of a `Table` on which the readers of times and angles build, with the checks of columns."""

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
        """A column's header as the file spells it.

        Parameters
        ----------
        name : str
            The column, in any case and spacing.

        Returns
        -------
        str
        """
        return self.column(name).label

    def select(self, rows: ArrayLike) -> Self:
        """Keep some rows, each with its line in the file.

        Parameters
        ----------
        rows : array of bool
            True for each row to keep.

        Returns
        -------
        Table
        """
        mask = np.asarray(rows)
        if mask.shape != self._rows.shape or not np.isin(mask, (0, 1)).all():
            raise InputError(f"rows must be true or false for each of the {len(self):,} rows of {self.file}.")
        return replace(self, _rows=self._rows[mask.astype(bool)])

    def to_frame(self) -> pd.DataFrame:
        """Every cell as the text that the file holds.

        Returns
        -------
        DataFrame
            Indexed by the line in the file, with "" for an empty cell.
        """
        cells = {n: [as_text(cell) for cell in c.cells[self._rows]] for n, c in enumerate(self._columns)}
        return pd.DataFrame(cells, index=self.index, dtype=object).set_axis(list(self.columns), axis=1)

    def text(self, name: str) -> pd.Series:
        """Read a column of labels, such as stations or ships.

        Parameters
        ----------
        name : str
            The column.

        Returns
        -------
        Series of str
            Indexed by the line in the file, with None for a blank. A label 7.0 is read as "7".
        """
        return pd.Series(self.convert(name, as_label, None, BLANK_TEXT), self.index, object, name)

    def numbers(
        self, name: str, *, required: bool = False, within: tuple[float, float] | None = None
    ) -> pd.Series:
        """Read a column of numbers, whatever its decimal mark.

        Parameters
        ----------
        name : str
            The column.
        required : bool
            Refuse a blank.
        within : tuple of two floats, optional
            Refuse a value outside these inclusive bounds, in the column's own unit.

        Returns
        -------
        Series of float
            Indexed by the line in the file, with NaN for a blank.
        """
        reader = NumberReader(self.column(name).distinct, self.source.decimal_marks, self.source.decimal)
        values = self.convert(name, reader, np.nan).astype(float)
        values = self._in_named_unit(name, values)
        if reader.taken_as_thousands:
            self.report(
                "reading-guessed",
                [cell in reader.taken_as_thousands for cell in self.cells(name)],
                name,
                "The mark in {values} was read as a separator of thousands, to agree with the other numbers.",
                'Confirm which mark is decimal, with the setting  decimal = "."  or  decimal = ",".',
            )
        if required and not self.column(name).unread:
            self.refuse_blanks(name, "A number")
        if within is not None:
            outside = (values < within[0]) | (values > within[1])
            message = f"{{values}} is outside the possible range, {within[0]:g} to {within[1]:g}."
            self.report("error", outside, name, message, "Correct it.")
            values[outside] = np.nan
        return pd.Series(values, self.index, name=name)

    def blank(self, name: str) -> BoolArray:
        """Find the cells of a column that are empty or hold a code for a missing value.

        Parameters
        ----------
        name : str
            The column.

        Returns
        -------
        array of bool
        """
        if self.column(name).unread:
            return np.zeros(len(self), bool)
        return np.asarray(self.convert(name, lambda cell: False, True), dtype=bool)

    def is_numeric(self, name: str) -> bool:
        """Tell a column of numbers from one of labels.

        Parameters
        ----------
        name : str
            The column.

        Returns
        -------
        bool
            Whether most of its filled cells are numbers.
        """
        if self.column(name).unread:
            return False
        kinds = self.convert(name, is_numeral, np.nan).astype(float)
        return bool(np.sum(kinds == 1) >= np.sum(kinds == 0))

    # What follows serves the readers of this package.

    def _in_named_unit(self, name: str, values: FloatArray) -> FloatArray:
        """R chooses the unit of a difference of times by itself, so a name such as `hours` decides."""
        if not (unit := self.column(name).unit):
            return values
        if unit in SECONDS_IN and name_key(name) in SECONDS_IN:
            return values * SECONDS_IN[unit] / SECONDS_IN[name_key(name)]
        message = f'R keeps these numbers in "{unit}". They were read as they stand.'
        remedy = "Check that this is the unit that is expected, and save them with  as.numeric."
        self.remark("reading-guessed", name, message, remedy)
        return values

    def refuse_blanks(self, name: str, needed: str, blanks: frozenset[str] = BLANK) -> None:
        """An error for each blank. `needed` says what belongs there, as in "A number"."""
        blank = self.convert(name, lambda cell: False, True, blanks)
        self.report("error", blank, name, f"{needed} is needed here.", "Fill it in.")

    def refuse_outside(
        self,
        name: str,
        values: FloatArray,
        *,
        above: float = -math.inf,
        least: float = -math.inf,
        most: float = math.inf,
    ) -> None:
        """An error for the `values` of a column that pass a bound."""
        self.report("error", values <= above, name, f"{{values}} is not above {above:g}.", "Correct it.")
        self.report("error", values < least, name, f"{{values}} is below {least:g}.", "Correct it.")
        remedy = "Correct it; a share is not a percentage."
        self.report("error", values > most, name, f"{{values}} is above {most:g}.", remedy)

    def report(self, kind: str, rows: ArrayLike, name: str | None, message: str, remedy: str) -> None:
        """Record a fault in the rows of a mask, if there are any. {values} stands for their cells.

        `kind` is "error", "set aside", or the code of a warning.
        """
        rows = np.asarray(rows, dtype=bool)
        if not rows.any():
            return
        if name is not None:
            shown = (cell if isinstance(cell, str) else f"{cell:.12g}" for cell in self.cells(name)[rows])
            message = message.replace("{values}", quoted(shown))
        lines = tuple(self.index[rows].tolist())
        self.log.add(problem_of(kind, self.file, lines, name and self.label(name), message, remedy))

    def remark(self, kind: str, name: str | None, message: str, remedy: str) -> None:
        """Record a fault of a whole column, or of the whole table."""
        self.log.add(problem_of(kind, self.file, (), name and self.label(name), message, remedy))

    def column(self, name: str) -> Column:
        """The one column of this name, or an error that offers the nearest."""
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
        """A column's cells in the selected rows, unconverted."""
        return self.column(name).cells[self._rows]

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
        if column.unread:
            remedy = "In R, turn it into numbers or text, with  as.numeric  or  format."
            self.remark("error", name, f"This column is {column.unread}, which cannot be read.", remedy)
        codes = column.codes[self._rows]
        values = np.empty(len(column.distinct), dtype=object)
        faults: dict[tuple[str, ...], list[int]] = defaultdict(list)
        failed = []
        for code in np.unique(codes).tolist():
            cell = column.distinct[code]
            missing = self.source.is_missing(cell, blanks, numbers=declared and not column.derived)
            if not missing and (missing := is_error_value(cell)):
                failed.append(code)
            try:
                values[code] = blank if missing else read(cell)
            except Unreadable as fault:
                values[code] = blank
                faults[fault.args].append(code)
        for (message, remedy), wrong in faults.items():
            self.report("error", np.isin(codes, wrong), name, message, remedy)
        if failed:
            message = "{values} is an error of the spreadsheet, and was read as a missing value."
            remedy = "Correct the formula, and save again."
            self.report("impossible-value", np.isin(codes, failed), name, message, remedy)
        return values[codes]

    def derive(self, label: str, cells: Iterable[Cell]) -> Column:
        """A new column from a cell for each selected row."""
        whole = np.full(len(self.source.lines), "", dtype=object)
        whole[self._rows] = list(cells)
        return Column(label, label, whole, derived=True)

    def with_columns(self, columns: Mapping[str, Column], *, only: bool = False) -> Self:
        """The table with further columns under the given names, which hide any of the same name."""
        hidden = {name_key(name) for name in columns}
        kept = [] if only else [column for column in self._columns if name_key(column.name) not in hidden]
        added = [replace(column, name=name) for name, column in columns.items()]
        return replace(self, _columns=(*added, *kept))

    def joined(self, names: Sequence[str], gap: str) -> Self:
        """A table of one column, whose cells join those of several. A blank among them gives a blank."""
        if len(names) == 1:
            return replace(self, _columns=(self.column(names[0]),))
        rows = zip(*(self.text(name) for name in names), strict=True)
        cells = ["" if None in row else gap.join(row) for row in rows]
        return replace(self, _columns=(self.derive(" + ".join(map(self.label, names)), cells),))
