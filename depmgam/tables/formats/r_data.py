"""Data frames from R's .rda, .RData and .rds files. Nothing in them is run, and R is not needed."""

import bz2
import gzip
import io
import lzma
import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from depmgam.errors import InputError
from depmgam.tables import ceilings
from depmgam.tables.cells import Cell, Rows, check_size, matches, name_key, tidy, to_cell
from depmgam.tables.formats.decoding import decode
from depmgam.tables.formats.r_columns import RColumn, columns_of, inner_columns
from depmgam.tables.formats.r_objects import HEADING, NULL, RObject, TooLarge, read_objects
from depmgam.tables.formats.workbook import choose_table
from depmgam.tables.problems import problem_of, quoted, refusal

_PACKED = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_SAVE_AGAIN = 'In R, save the data frame again with  saveRDS(x, "x.rds")  or  write.csv(x, "x.csv").'
_UNDECODED = re.compile("[\udc80-\udcff]")


def unpacked(data: bytes, file: str) -> bytes:
    """A file without its gzip, bzip2 or xz packing, which R gives to whatever it saves."""
    opener: Any = next((opener for mark, opener in _PACKED.items() if re.match(mark, data)), None)
    if opener is None:
        return data
    try:
        with opener(io.BytesIO(data)) as stream:
            whole: bytes = stream.read(ceilings.UNPACKED_BYTES + 1)
    except Exception as error:  # each library has errors of its own
        message = f"The file is packed and damaged ({quoted([error])})."
        raise refusal(file, message, "Copy it or save it again.") from None
    if len(whole) > ceilings.UNPACKED_BYTES:
        message = f"The file unpacks past the limit of {ceilings.UNPACKED_BYTES / 1e6:,.0f} MB."
        raise refusal(file, message, "Save only this survey's table.")
    return whole


def is_r_data(data: bytes) -> bool:
    """Whether unpacked bytes are what R's `save` or `saveRDS` writes."""
    return bool(HEADING.match(data) or re.match(rb"RD[XAB][23]\r?\n", data))


def r_frame_names(data: bytes, file: str) -> list[str]:
    """The name in R of each data frame or matrix with column names. A lone one has none."""
    with _reading(file):
        return [name for name in _frames(read_objects(data), file) if name]


def read_r_frame(
    data: bytes, file: str, sheet: str | int | None, expected: Sequence[str], encoding: str | None
) -> tuple[Rows, list[RColumn]]:
    """The chosen data frame, or the one whose columns are those expected, with its names as line 1."""
    keys = frozenset(map(name_key, expected))
    with _reading(file):
        frames = _frames(read_objects(data), file, also=sheet)
        if list(frames) == [""] and sheet is not None:
            message = "The file holds one data frame, which has no name."
            raise refusal(file, message, "Remove the setting  sheet.")
        found = {name: matches(_headers(frame), keys) for name, frame in frames.items()}
        name = choose_table(list(frames), found, sheet, file, "data frame")
        rows = Rows(f"{file} [{name}]" if len(frames) > 1 else file, "R data")
        length, columns = _columns(frames[name], rows.file)
    columns = _decoded(columns, rows, encoding, expected)
    if not length or not columns:
        raise refusal(rows.file, "The table has no rows.", "Check the filter that made it.")
    rows.append(1, [tidy(each.name) for each in columns])
    for line, row in enumerate(zip(*(each.cells or [""] * length for each in columns), strict=True), 2):
        rows.append(line, list(row))
    return rows, columns


@contextmanager
def _reading(file: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except TooLarge:
        message = f"The file is past the limit of {ceilings.CELLS:,} values."
        raise refusal(file, message, 'Save only this survey\'s table, with  saveRDS(x, "x.rds").') from None
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        AssertionError,
        RecursionError,
        struct.error,
    ) as error:
        cause = "it is cut short" if isinstance(error, struct.error) else str(error) or "it is damaged"
        raise refusal(file, f"The file cannot be read as R data ({quoted([cause])}).", _SAVE_AGAIN) from None


def _frames(objects: dict[str, RObject], file: str, also: str | int | None = None) -> dict[str, RObject]:
    """A fitted model keeps a copy of its data. That counts only if it is named, or there is no other."""
    found = [each for name, content in objects.items() for each in _frames_in(content, name, False)]
    if not found:
        raise refusal(file, "The file holds no data frame.", _SAVE_AGAIN)
    own = {name: frame for name, frame, in_model in found if not in_model or name == also}
    return own or {name: frame for name, frame, _ in found}


def _frames_in(content: RObject, name: str, in_model: bool) -> Iterator[tuple[str, RObject, bool]]:
    labels = content.attributes.get("dimnames", NULL).values
    if "data.frame" in _data(content).classes or (len(labels) == 2 and len(labels[1].values)):
        yield name, content, in_model
        return
    for place, (key, inner) in enumerate(content.items(), 1):
        path = f"{name}[[{place}]]" if not key else f"{name}${key}" if name else key
        yield from _frames_in(inner, path, in_model or bool(set(content.classes) - {"list"}))


def _data(frame: RObject) -> RObject:
    """sp keeps the table of its points beside them."""
    return frame.attributes["data"] if "SpatialPointsDataFrame" in frame.classes else frame


def _headers(frame: RObject) -> list[str]:
    if (labels := frame.attributes.get("dimnames")) is not None:
        return [name or "" for name in labels.values[1].texts()]
    return [name for name, _ in _data(frame).items()]


def _columns(frame: RObject, file: str) -> tuple[int, list[RColumn]]:
    """The number of rows, and the columns. Points become `lon` and `lat`, unless it has those already."""
    table = _data(frame)
    if (shape := table.attributes.get("dim")) is not None:
        length = int(shape.values[0])
    else:  # R stores the row names 1 to n as NA and -n
        names = table.attributes.get("row.names", NULL)
        short = names.kind != "character" and len(names.values) == 2 and np.isnan(names.floats()[0])
        length = abs(int(names.values[1])) if short else len(names.values)
    width = _width(table)
    check_size(file, rows=length, columns=width, cells=length * width)
    columns = [each for name, part in inner_columns(table) for each in columns_of(name, part, length)]
    if not {"lon", "lat"} <= {name_key(each.name) for each in columns} and (points := _points(frame, file)):
        columns = [each for each in columns if name_key(each.name) not in ("lon", "lat")] + points
    return length, columns


def _width(table: RObject) -> int:
    if "data.frame" in table.classes:
        return sum(_width(part) for part in table.values)
    shape = table.attributes.get("dim", NULL).values
    return int(shape[1]) if len(shape) == 2 else 1


def _points(frame: RObject, file: str) -> list[RColumn]:
    """The positions of an sf or sp table, in degrees."""
    if "SpatialPointsDataFrame" in frame.classes:
        x, y = (part.floats() for _, part in inner_columns(frame.attributes["coords"])[:2])
        about = frame.attributes["proj4string"]
        system = [*about.texts("comment"), *about.texts("projargs")]
    elif active := frame.texts("sf_column"):
        shapes = frame.part(str(active[0]))
        if any("POINT" not in each.classes for each in shapes.values):
            raise refusal(file, "The geometry is not all points.", "Give points, or columns lon and lat.")
        x, y = np.array([each.values[:2] for each in shapes.values], float).reshape(-1, 2).T
        about = shapes.attributes.get("crs", NULL)
        system = [*about.part("wkt").texts(), *about.part("proj4string").texts()]
    else:
        return []
    if text := next(filter(None, system), None):
        import pyproj

        try:
            x, y = pyproj.Transformer.from_crs(text, 4326, always_xy=True).transform(x, y)
        except pyproj.exceptions.ProjError:
            message = f"The coordinate system of the geometry, {quoted([text])}, is not known."
            raise refusal(file, message, "In R, transform the points to EPSG:4326.") from None
    return [RColumn(name, [to_cell(each) for each in values]) for name, values in (("lon", x), ("lat", y))]


def _decoded(
    columns: list[RColumn], rows: Rows, encoding: str | None, expected: Iterable[str]
) -> list[RColumn]:
    """Text whose encoding R did not record is decoded as that of a text file is."""
    cells = {cell for each in columns for cell in (each.name, *each.cells) if isinstance(cell, str)}
    if not (undecoded := sorted(filter(_UNDECODED.search, cells))):
        if encoding is not None:
            message = "The setting  encoding  has no effect, since the file is R data that states its own."
            remedy = "Remove it, or check the file's name."
            rows.problems.append(problem_of("idle-setting", rows.file, (), None, message, remedy))
        return columns
    raw = [text.encode("utf-8", errors="surrogateescape") for text in undecoded]
    _, used, doubts = decode(b"\n".join(raw), rows.file, encoding, expected)
    rows.problems += [replace(doubt, lines=()) for doubt in doubts]
    read: dict[Cell, str] = {
        text: tidy(data.decode(used, errors="replace")) for text, data in zip(undecoded, raw, strict=True)
    }
    return [
        replace(each, name=read.get(each.name, each.name), cells=[read.get(c, c) for c in each.cells])
        for each in columns
    ]
