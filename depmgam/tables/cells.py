"""What a cell and a header are, whatever kind of file they came from."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from depmgam.tables import ceilings
from depmgam.tables.problems import Problem, refusal

# Text is stripped, and a blank is "". A float was stored as a number, so its decimal mark is in no doubt.
Cell: TypeAlias = str | float

# These are blank even in a column of labels; the others could be a label, such as the initials ND.
BLANK_TEXT = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<na>", "nat", "\\n", "#n/d", "#nv", "-"})
BLANK = BLANK_TEXT | {
    *("--", "---", "–", "—", ".", "?", "n.a.", "n.a", "nd", "n.d.", "n.d", "n/d", "s/d", "s.d.", "k.a."),
    *("none", "missing", "no data", "nodata", "sin dato", "sin datos", "unknown"),
}
_ERROR_VALUE = re.compile(r"#[¡¿]?[A-ZÁÉÍÓÚÄÖÜ][A-ZÁÉÍÓÚÄÖÜ/0. ]+[!?]|Err:\d{3}")
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.:/"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_YES = frozenset({"yes", "y", "si", "s", "sim", "oui", "ja", "j"})
TRUE = _YES | {"true", "t", "v", "verdadero", "verdadeiro", "vrai", "wahr"}
FALSE = frozenset({"false", "f", "no", "n", "nao", "non", "nein", "nei", "nee", "falso", "faux", "falsch"})


class Unreadable(ValueError):
    """Cells that cannot be converted. `message` holds {values} where they are to be named."""

    def __init__(self, message: str, remedy: str) -> None:
        super().__init__(message, remedy)
        self.message, self.remedy = message, remedy


@dataclass
class Rows:
    """The rows of a file that hold anything, before the header is known."""

    file: str
    form: str
    cells: list[list[Cell]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    empty: list[int] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    delimiter: str | None = None
    quoted_row_names: bool = False
    _size: int = 0

    def append(self, line: int, row: list[Cell]) -> None:
        if row.count("") == len(row):
            self.empty.append(line)
            return
        self.cells.append(row)
        self.lines.append(line)
        self._size += len(row)
        check_size(self.file, rows=len(self.cells) - 1, cells=self._size)


def check_size(file: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table that is past a limit."""
    if rows <= ceilings.ROWS and columns <= ceilings.COLUMNS and cells <= ceilings.CELLS:
        return
    sizes = {"rows": (rows, ceilings.ROWS), "columns": (columns, ceilings.COLUMNS)}
    sizes["cells"] = (cells, ceilings.CELLS)
    passed = next(f"{limit:,} {unit}" for unit, (size, limit) in sizes.items() if size > limit)
    remedy = "Save only this survey's rows and columns, and delete stray cells far from them."
    raise refusal(file, f"The table is past the limit of {passed}.", remedy)


def is_error_value(cell: Cell) -> bool:
    """Whether a cell shows that a spreadsheet's formula failed, in any of the usual languages.

    >>> is_error_value("#DIV/0!"), is_error_value("#¿NOMBRE?"), is_error_value("#12")
    (True, True, False)
    """
    return isinstance(cell, str) and bool(_ERROR_VALUE.fullmatch(cell))


def tidy(text: str) -> str:
    """Text without the spaces and invisible marks around it, with accents and digits stored one way."""
    if text.isascii():
        return text.strip()
    return (
        unicodedata.normalize("NFC", text.translate(_INVISIBLE).translate(_FULL_WIDTH))
        .replace("\u00a0", " ")
        .strip()
    )


def to_cell(value: object) -> Cell:
    """A value from a workbook or a DataFrame as a cell. Dates become ISO text, which is never ambiguous."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | np.integer) and abs(int(value)) > 2**53:
        return str(value)  # a label, which a float would round into its neighbours
    if isinstance(value, np.float32 | Decimal):
        value = float(str(value))
    if isinstance(value, Real) and not isinstance(value, np.timedelta64):
        return "" if math.isnan(value) else float(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return tidy(str(value))


def as_text(cell: Cell) -> str:
    """A cell as its owner would type it.

    >>> as_text(4.0), as_text(0.25)
    ('4', '0.25')
    """
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def as_label(cell: Cell) -> str:
    """Text, with a whole number spelled one way: a column of labels turns to floats where it has a blank."""
    return re.sub(r"^([0-9]+)[.,]00?$", r"\1", as_text(cell))


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A header without what people vary: case, accents, and the gaps between its words.

    A gap between digits stays, since R renames a second `stage_1` to `stage_1.1`.

    >>> name_key(" Ovary-free Weight") == name_key("ovary_free_weight"), name_key("stage_1.1")
    (True, 'stage1_1')
    """
    letters = unicodedata.normalize("NFKD", tidy(name).casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"(?<!\d)_|_(?!\d)", "", re.sub(r"[\s_.\-]+", "_", bare))


def matches(row: Iterable[Cell], expected: frozenset[str]) -> int:
    """How many of the expected headers, given by their keys, a row holds."""
    return len({name_key(cell) for cell in row if isinstance(cell, str) and len(cell) < 100} & expected)


def read_flag(cell: Cell) -> float:
    """1 for true and 0 for false.

    >>> read_flag("Sí"), read_flag("FALSE"), read_flag("1,0")
    (1.0, 0.0, 1.0)
    """
    text = as_text(cell)
    whole, _, fraction = text.replace(",", ".").partition(".")
    if whole in ("0", "1") and not fraction.strip("0"):
        return float(whole)
    if name_key(text) in TRUE | FALSE:
        return float(name_key(text) in TRUE)
    raise Unreadable(
        "{values} is neither true nor false (1 or 0, yes or no).",
        'Correct it, or under  columns  give a condition such as "Stage >= 2", or  codes.',
    )
