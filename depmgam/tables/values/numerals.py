"""Numbers with either decimal mark, and with or without marks between the thousands."""

import math
import re
from collections.abc import Callable, Iterable
from functools import cached_property

from depmgam.tables.cells import Cell, Unreadable

_PLAIN = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}([., '’\u202f\u2009])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?"
)
_OTHER_MARK = {".": ",", ",": "."}
_SIGNS = str.maketrans("−–‒", "---")


def _bare(text: str) -> str:
    """Without a typographer's minus, or the marks that keep a spreadsheet from converting a value."""
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text.removeprefix("'").translate(_SIGNS)


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that cells show beyond doubt.

    >>> decimal_marks(["1.234", "12", "0,5", "1.234.567"])
    {','}
    """
    marks = set()
    for cell in cells:
        if not isinstance(cell, str) or not ("." in cell or "," in cell):
            continue
        text = _bare(cell)
        if _EITHER.fullmatch(text):
            continue
        if _PLAIN.fullmatch(text):
            marks.add("." if "." in text else ",")
        elif grouped := _GROUPED.fullmatch(text):
            marks.add(grouped[2] or _OTHER_MARK[grouped[1]])
    return marks


def is_numeral(cell: Cell) -> bool:
    """Whether a cell is a number under some convention."""
    return not isinstance(cell, str) or bool(
        _PLAIN.fullmatch(text := _bare(cell)) or _GROUPED.fullmatch(text)
    )


class NumberReader:
    """Reads one column. A value such as 1.234 follows the declared mark, the column, or the table."""

    def __init__(
        self, column: Iterable[Cell], table_marks: Callable[[], set[str]], declared: str | None
    ) -> None:
        self._column, self._table_marks, self._declared = column, table_marks, declared
        self.taken_as_thousands: set[str] = set()

    @cached_property
    def _column_marks(self) -> set[str]:
        return decimal_marks(self._column)

    def __call__(self, cell: Cell) -> float:
        number = self._parse(cell) if isinstance(cell, str) else cell
        if not math.isfinite(number):
            raise Unreadable("{values} is not a finite number.", "Correct it, or leave the cell blank.")
        return number

    def _parse(self, cell: str) -> float:
        text = _bare(cell)
        if either := _EITHER.fullmatch(text):
            return float(text.replace(either[1], "." if self._is_decimal(either[1], cell) else ""))
        if _PLAIN.fullmatch(text):
            return float(text.replace(",", "."))
        if grouped := _GROUPED.fullmatch(text):
            return float(text.replace(grouped[1], "").replace(",", "."))
        if re.fullmatch(r"\d{1,2}[-/ ][^\W\d]{3,4}\.?|[^\W\d]{3,4}\.?-\d{1,2}|\d{4}-\d\d-\d\d(T.*)?", text):
            remedy = (
                "A spreadsheet has probably turned a value such as 1-6 or 1.6 into a date. Type it again."
            )
            raise Unreadable("{values} is a date, where a number is needed.", remedy)
        remedy = "Correct it, or if it marks a missing value, list it in the setting  missing."
        raise Unreadable("{values} is not a number.", remedy)

    def _is_decimal(self, mark: str, cell: str) -> bool:
        if self._declared and mark != self._declared and mark in self._column_marks:
            message = "The mark in {values} is decimal elsewhere in the column, against the setting  decimal."
            raise Unreadable(message, "Use one decimal mark, and correct the setting if it is wrong.")
        if self._declared:
            return mark == self._declared
        if mark in self._column_marks and len(self._column_marks) == 1:
            return True
        marks = self._column_marks | self._table_marks()
        if marks == {mark}:
            return True
        if len(marks) == 1 and not self._has_ungrouped_thousands:
            self.taken_as_thousands.add(cell)
            return False
        raise Unreadable(
            "The mark in {values} could be a decimal mark or a separator of thousands.",
            'Say which mark is decimal, with the setting  decimal = "."  or  decimal = ",".',
        )

    @cached_property
    def _has_ungrouped_thousands(self) -> bool:
        return any(isinstance(cell, str) and re.match(r"[+-]?[0-9]{4}", cell) for cell in self._column)
