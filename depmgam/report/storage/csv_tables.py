"""Tables as CSV text that a spreadsheet cannot run, and that loads back unchanged."""

import io
import json
import re
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

# A spreadsheet set to another list separator starts a cell after a semicolon, tab or line end too.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=['" ]*[=+\-@])"""
_TO_GUARD, _GUARDED = re.compile(_CELL_START + _FORMULA), re.compile(_CELL_START + "'" + _FORMULA)
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n\ufeff]|^\s|\s$')
_TYPES = {"f": "number", "i": "integer", "u": "integer", "b": "boolean", "M": "time"}


def csv_text(table: pd.DataFrame) -> str:
    """A table as CSV, with every digit of its numbers.

    Text that a spreadsheet would take for a formula gets an apostrophe in front.

    Parameters
    ----------
    table : DataFrame
        Its index is left out.

    Returns
    -------
    str
        A header line and a line per row, with commas and decimal points. A missing value is blank.

    Examples
    --------
    >>> print(csv_text(pd.DataFrame({"region": ["=1+1", "North, inshore"], "ssb": [-1.5, None]})), end="")
    region,ssb
    '=1+1,-1.5
    "North, inshore",
    """
    columns = [[_text_cell(str(name)), *_cells(column)] for name, column in table.items()]
    # Readers skip an empty line, which is what a blank would be in a table of one column.
    return "".join((",".join(row) or '""') + "\n" for row in zip(*columns, strict=True))


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind in "fiu":
        cells = list(map(str, column.tolist()))
    else:
        text = cache(_text_cell)  # a grid repeats the names of a few regions and rectangles
        cells = [text(value) if type(value) is str else _cell(value) for value in column.tolist()]
    for row in np.flatnonzero(column.isna()):
        cells[row] = ""
    return cells


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"  # the one spelling that R, pandas and spreadsheets all read
    if isinstance(value, pd.Timestamp):
        return value.isoformat().replace("+00:00", "Z")
    return str(value) if isinstance(value, float) else _text_cell(str(value))


def _text_cell(text: str) -> str:
    if not _NUMBER.fullmatch(text):
        text = _TO_GUARD.sub("'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def store_table(table: pd.DataFrame) -> tuple[str, dict[str, Any]]:
    """A table as CSV, and the description of its index and types that `restore_table` needs."""
    layout: dict[str, Any] = {}
    if table.index.names != [None] or not table.index.equals(pd.RangeIndex(len(table))):
        layout["index"] = list(table.index.names)
        table = table.reset_index(allow_duplicates=True)
    described = [_describe(name, column) for name, column in table.items()]
    layout["columns"] = [description for description, _ in described]
    plain = pd.concat([column for _, column in described], axis=1) if described else table
    return csv_text(plain), layout


def _describe(name: object, column: pd.Series) -> tuple[dict[str, Any], pd.Series]:
    description: dict[str, Any] = {"name": name, "dtype": str(column.dtype)}
    if isinstance(column.dtype, pd.CategoricalDtype):
        description |= {"categories": column.cat.categories.tolist(), "ordered": column.cat.ordered}
        column = column.astype(object)
    if column.dtype.kind in _TYPES:
        return description | {"type": _TYPES[column.dtype.kind]}, column
    if all(isinstance(value, str) for value in column.dropna().tolist()):
        if column.eq("").any():  # then a blank cell is empty text, except in the rows listed
            description["missing"] = np.flatnonzero(column.isna()).tolist()
        return description | {"type": "text"}, column
    return description | {"type": "json"}, column.map(_json_cell, na_action="ignore")


def _json_cell(value: object) -> str:
    return json.dumps(value.item() if isinstance(value, np.generic) else value, default=str)


def restore_table(text: str, layout: dict[str, Any]) -> pd.DataFrame:
    """The table that `store_table` was given."""
    if not (described := layout["columns"]):
        return pd.DataFrame()
    cells = pd.read_csv(
        io.StringIO(text, newline=""),
        header=None,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        engine="python" if "\0" in text else "c",  # the quick parser ends a cell at a null character
    )
    columns = [_column(cells[at].to_numpy()[1:], description) for at, description in enumerate(described)]
    table = pd.concat(columns, axis=1)
    levels = len(layout.get("index", ()))
    if levels:
        table = table.set_index(list(range(levels))).rename_axis(layout["index"])
    return table.set_axis([description["name"] for description in described[levels:]], axis=1)


def _column(cells: np.ndarray, description: dict[str, Any]) -> pd.Series:
    kind, dtype = description["type"], description["dtype"]
    if kind == "number":
        return pd.Series(np.where(cells == "", "nan", cells).astype(float)).astype(dtype)
    if kind == "time":
        times = pd.to_datetime(pd.Series(cells), format="ISO8601", utc="," in dtype)
        return times.astype(dtype)
    values: list[Any]
    if kind in ("integer", "boolean"):
        values = [None if not cell else int(cell) if kind == "integer" else cell == "TRUE" for cell in cells]
        return pd.Series(values, dtype=dtype)
    values = [_GUARDED.sub("", cell) for cell in cells]
    for row in description.get("missing", np.flatnonzero(cells == "")):
        values[row] = np.nan
    if kind == "json":
        values = [json.loads(value) if isinstance(value, str) else value for value in values]
    if dtype == "category":
        return pd.Series(pd.Categorical(values, description["categories"], ordered=description["ordered"]))
    if dtype == "str" and pd.Series([""]).dtype == object:  # before pandas 3, "str" would spell out a blank
        dtype = "object"
    return pd.Series(values, dtype=object).astype(dtype)
