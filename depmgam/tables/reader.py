"""The one way in for every table."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from depmgam.arguments import one_of
from depmgam.errors import InputError
from depmgam.tables import ceilings
from depmgam.tables.cells import Rows, check_size, name_key, tidy, to_cell
from depmgam.tables.files import read_bytes
from depmgam.tables.formats.decoding import decode
from depmgam.tables.formats.delimited import split_text
from depmgam.tables.formats.layout import TableLayout, lay_out
from depmgam.tables.formats.r_data import is_r_data, r_frame_names, read_r_frame, unpacked
from depmgam.tables.formats.workbook import is_workbook, read_sheet, sheet_names
from depmgam.tables.problems import Log, problem_of, refusal
from depmgam.tables.source import Column, Source, plain_number
from depmgam.tables.table import Table

_IDLE_OPTIONS = {
    "text": ("sheet",),
    "a workbook": ("encoding", "delimiter"),
    "R data": ("delimiter", "header_line"),
}


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    expected: Iterable[str] = (),
    name: str = "DataFrame",
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_line: int | None = None,
    missing: Iterable[str | float] = (),
    log: Log | None = None,
) -> Table:
    """Read delimited text, an Excel or OpenDocument workbook, R data, or a (Geo)DataFrame.

    Whatever is not given is found from the contents.

    Parameters
    ----------
    source : path or DataFrame
        The table. The rows of a data frame are counted as lines of a file would be: the first is line 2.
    expected : iterable of str
        Headers that the table may have. They help to find its sheet, header, delimiter and encoding.
    name : str
        What messages call a DataFrame.
    sheet : str or int, optional
        A workbook's sheet, or a data frame of an .rda file, by name or by number from 1.
    encoding : str, optional
        The encoding of text with no byte-order mark, such as "cp1252".
    delimiter : str, optional
        The character between fields.
    decimal : {".", ","}, optional
        The decimal mark, which settles a value such as 1.234.
    header_line : int, optional
        The line that holds the column names, from 1.
    missing : iterable of str or float
        The file's own codes for a missing value, such as [-9].
    log : Log, optional
        Gathers the problems. By default an error is raised and the rest are warnings.

    Returns
    -------
    Table
        The cells, to be converted a column at a time.

    Examples
    --------
    >>> table = read_table(pd.DataFrame({"Mean Weight": ["64,9", "NA", "79,3"]}))
    >>> table.numbers("mean_weight").to_dict()
    {2: 64.9, 3: nan, 4: 79.3}
    """
    log, expected = log or Log(), [expected] if isinstance(expected, str) else list(expected)
    missing = [missing] if isinstance(missing, str | int | float) else missing
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f'delimiter is one character, such as ";" or a tab; not "{delimiter}".')
    keys = frozenset(map(name_key, expected))
    options = {"sheet": sheet, "encoding": encoding, "delimiter": delimiter, "header_line": header_line}
    classes: dict[int, dict[str, Any]] = {}
    if isinstance(source, pd.DataFrame):
        path, rows, layout = None, Rows(name, "DataFrame"), _from_frame(source, name)
        data = repr((layout.headers, layout.cells.tolist())).encode("utf-8", errors="replace")
    elif isinstance(source, str | os.PathLike):
        path = Path(source)
        data = read_bytes(path, ceilings.FILE_BYTES)
        content = unpacked(data, path.name)
        if is_r_data(content):
            rows, of_r = read_r_frame(content, path.name, sheet, expected, encoding)
            kind, layout = "R data", lay_out(rows, keys, 1)
            classes = {place: {"unit": own.unit, "unread": own.unread} for place, own in enumerate(of_r)}
        elif is_workbook(content):
            kind, rows = "a workbook", read_sheet(content, path.name, sheet, keys)
            layout = lay_out(rows, keys, header_line)
        else:
            text, used, doubts = decode(content, path.name, encoding, expected)
            kind, rows = "text", split_text(text, path.name, used, delimiter, keys)
            rows.problems += doubts
            layout = lay_out(rows, keys, header_line)
        for option in (option for option in _IDLE_OPTIONS[kind] if options[option] is not None):
            message = f"The setting  {option}  has no effect, since the file is {kind}."
            log.add(
                problem_of(
                    "idle-setting", path.name, (), None, message, "Remove it, or check the file's name."
                )
            )
    else:
        raise InputError(f"A table is a path or a DataFrame, not a {type(source).__name__}.")
    for problem in rows.problems:
        log.add(problem)
    columns = tuple(
        Column(header, header, layout.cells[:, place], **classes.get(place, {}))
        for place, header in enumerate(layout.headers)
        if header
    )
    codes = [to_cell(code) for code in missing]
    origin = Source(
        file=rows.file,
        path=path,
        sha256=hashlib.sha256(data).hexdigest(),
        notes=(rows.form, *layout.notes),
        lines=layout.lines,
        columns=columns,
        delimiter=rows.delimiter,
        stores_dates=rows.delimiter is None and not classes,
        decimal=decimal,
        missing_numbers=frozenset(number for code in codes if (number := plain_number(code)) is not None),
        missing_words=frozenset(str(code).casefold() for code in codes if plain_number(code) is None),
    )
    return Table(origin, columns, np.arange(len(layout.lines)), log)


def table_names(path: Path) -> list[str]:
    """What `sheet` can name in a file: its visible sheets, or its R data frames. Text has none."""
    content = unpacked(read_bytes(path, ceilings.FILE_BYTES), path.name)
    if is_r_data(content):
        return r_frame_names(content, path.name)
    return sheet_names(content, path.name) if is_workbook(content) else []


def _from_frame(frame: pd.DataFrame, name: str) -> TableLayout:
    check_size(name, rows=len(frame), columns=frame.shape[1], cells=frame.size)
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    frame = _with_positions(frame, name)
    cells = np.empty(frame.shape, dtype=object)
    for place in range(frame.shape[1]):
        cells[:, place] = _column_cells(frame.iloc[:, place])
    filled = (cells != "").any(axis=1)
    if not filled.any():
        raise refusal(name, "The table has no rows.", "Check the filter that made it.")
    headers = [" ".join(tidy(str(header)).split()) for header in frame.columns]
    return TableLayout(headers, cells[filled], np.flatnonzero(filled) + 2)


def _column_cells(column: pd.Series) -> np.ndarray:
    """`to_cell` of each value, in one step where the column's type allows."""
    if column.dtype == np.float64:
        return np.where(column.isna(), "", column.to_numpy().astype(object))
    if column.dtype == object or column.dtype == np.float32:
        return np.array([to_cell(value) for value in column.to_numpy()], object)
    codes, distinct = pd.factorize(column)
    return np.asarray(np.array([*map(to_cell, distinct.tolist()), ""], object)[codes])


def _with_positions(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """A GeoDataFrame's points as `lon` and `lat`, unless it has those columns already."""
    if getattr(frame, "active_geometry_name", None) not in frame.columns:
        return frame
    points = frame.geometry
    plain = pd.DataFrame(frame.drop(columns=points.name))
    if {"lon", "lat"} <= {name_key(str(header)) for header in plain.columns}:
        return plain
    if not (points.isna() | (points.geom_type == "Point")).all():
        raise refusal(name, "The geometry is not all points.", "Give points, or columns lon and lat.")
    if points.crs is not None:
        points = points.to_crs(4326)
    return plain.assign(lon=points.x.to_numpy(), lat=points.y.to_numpy())
