"""What the views of one table share: its cells, its origin and its conventions."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from depmgam.arrays import IntArray
from depmgam.tables.cells import Cell
from depmgam.tables.values.numerals import decimal_marks


@dataclass(frozen=True, eq=False)
class Column:
    """A cell for every row of the file. Code asks for it by `name`, and messages call it `label`."""

    name: str
    label: str
    cells: NDArray[Any]
    derived: bool = False  # computed from other columns, whose missing-value codes are already blanks
    unit: str = ""  # one that the file keeps with the numbers, as R does with a difftime
    unread: str = ""  # what the column is, if its cells could not be read and are all blank

    @cached_property
    def _factors(self) -> tuple[IntArray, NDArray[Any]]:
        codes, distinct = pd.factorize(self.cells)
        return codes, distinct

    @property
    def codes(self) -> IntArray:
        return self._factors[0]

    @property
    def distinct(self) -> NDArray[Any]:
        return self._factors[1]


@dataclass(frozen=True, eq=False)
class Source:
    """A table's origin. `notes` say how it was read."""

    file: str
    path: Path | None
    sha256: str
    notes: tuple[str, ...]
    lines: IntArray
    columns: tuple[Column, ...] = field(repr=False)
    delimiter: str | None
    stores_dates: bool  # a workbook or a DataFrame may store midnight as a bare date
    decimal: str | None
    missing_numbers: frozenset[float]
    missing_words: frozenset[str]

    def is_missing(self, cell: Cell, blanks: frozenset[str], *, numbers: bool) -> bool:
        if isinstance(cell, str) and ((word := cell.casefold()) in blanks or word in self.missing_words):
            return True
        return numbers and bool(self.missing_numbers) and plain_number(cell) in self.missing_numbers

    def decimal_marks(self) -> set[str]:
        """The decimal marks in the whole table. Commas between the fields speak for points."""
        return self._marks or ({"."} if self.delimiter == "," else set())

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for column in self.columns for cell in column.distinct)


def plain_number(cell: Cell) -> float | None:
    """The value of a code such as -9 or "-9,0", or None for a word."""
    if not isinstance(cell, str):
        return float(cell)
    if not cell[-1:].isdigit() or "_" in cell:
        return None
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None
