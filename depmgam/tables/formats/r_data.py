"""Data frames from R's .rda, .RData and .rds files. Nothing in them is run, and R is not needed."""

import bz2
import gzip
import io
import lzma
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from depmgam.tables import ceilings
from depmgam.tables.cells import matches
from depmgam.tables.formats.workbook import choose_table
from depmgam.tables.problems import quoted, refusal

_PACKED = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_WORKSPACE = rb"RD[XAB][23]\r?\n"
_SAVE_AGAIN = 'In R, save the data frame again with  saveRDS(x, "x.rds")  or  write.csv(x, "x.csv").'
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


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
    return bool(re.match(_WORKSPACE + rb"|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n", data))


def r_frames(data: bytes, file: str) -> dict[str, pd.DataFrame]:
    """Each data frame or matrix with column names, by its name in R. That of a lone one is ""."""
    import rdata

    classes: dict[Any, Any] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        **{"data.frame": _frame, "Date": _dates, "POSIXct": _instants, "hms": _clocks},
        "integer64": lambda values, _: _whole_numbers(values),
    }
    try:
        with warnings.catch_warnings(action="ignore"):  # of classes such as tibbles, which are read as well
            extension = ".rda" if re.match(_WORKSPACE, data) else ".rds"
            parsed = rdata.parser.parse_data(data, extension=extension)
            converter = rdata.conversion.SimpleConverter(classes, default_encoding=parsed.extra.encoding)
            objects = _entries(parsed.object, converter) if extension == ".rda" else {"": parsed.object}
            content = {name: _converted(each, converter) for name, each in objects.items()}
    except Exception as error:
        raise refusal(file, f"The file cannot be read as R data ({quoted([error])}).", _SAVE_AGAIN) from None
    if not (frames := _named_frames(content, "")):
        raise refusal(file, "The file holds no data frame.", _SAVE_AGAIN)
    return frames


def read_r_frame(
    data: bytes, file: str, sheet: str | int | None, expected: frozenset[str]
) -> tuple[pd.DataFrame, str]:
    """The chosen data frame, or the one whose columns are those expected; and what messages call it."""
    frames = r_frames(data, file)
    if list(frames) == [""] and sheet is not None:
        raise refusal(file, "The file holds one data frame, which has no name.", "Remove the setting  sheet.")
    found = {name: matches(map(str, frame.columns), expected) for name, frame in frames.items()}
    name = choose_table(list(frames), found, sheet, file, "data frame")
    return frames[name], f"{file} [{name}]" if len(frames) > 1 else file


def _entries(pairs: Any, converter: Any) -> dict[str, Any]:
    """The objects of a workspace, or the attributes of an object, by name and not yet converted."""
    entries = {}
    while pairs is not None and pairs.tag is not None:
        entries[str(converter.convert(pairs.tag))], pairs = pairs.value
    return entries


def _converted(stored: Any, converter: Any) -> Any:
    """A workspace also holds functions and models, some of which rdata cannot convert. They are no loss."""
    try:
        return converter.convert(stored)
    except Exception:
        if "row.names" in _entries(stored.attributes, converter):
            raise
        return None


def _named_frames(content: Any, name: str) -> dict[str, pd.DataFrame]:
    if isinstance(content, pd.DataFrame):
        return {name: content}
    if getattr(content, "ndim", 0) == 2 and hasattr(content, "coords") and content.dims[1] in content.coords:
        return {name: content.to_pandas().rename_axis(index=None, columns=None)}
    frames: dict[str, pd.DataFrame] = {}
    for key, inner in content.items() if isinstance(content, dict) else ():
        frames |= _named_frames(inner, f"{name}${key}" if name else str(key))
    return frames


def _frame(columns: Mapping[str, Any], _: Mapping[str, Any]) -> pd.DataFrame:
    """Columns that are lists or matrices, such as an sf geometry, hold no plain values and are left out."""
    plain = {str(name): values for name, values in columns.items() if getattr(values, "ndim", 0) == 1}
    return pd.DataFrame({name: _with_blanks(values) for name, values in plain.items()})


def _with_blanks(values: Any) -> pd.Series:
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.tolist(), dtype=object)
    return pd.Series(values)


def _floats(values: Any) -> np.ndarray:
    return np.asarray(np.ma.filled(np.ma.asarray(values).astype(float), np.nan))


def _dates(days: Any, _: Mapping[str, Any]) -> np.ndarray:
    return np.asarray(pd.to_datetime(np.floor(_floats(days)), unit="D").date)


def _instants(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    """R's readers label as UTC any time that states no zone, so such times are left for `timezone`."""
    times = pd.to_datetime(np.round(_floats(seconds)), unit="s")
    zone = str(np.ravel(attributes.get("tzone", ""))[0])
    return times if zone in ("UTC", "GMT") else times.tz_localize("UTC")


def _clocks(values: Any, attributes: Mapping[str, Any]) -> pd.TimedeltaIndex:
    unit = _SECONDS[str(np.ravel(attributes.get("units", "secs"))[0])]
    return pd.to_timedelta(_floats(values) * unit, unit="s")


def _whole_numbers(values: Any) -> np.ma.MaskedArray:
    """bit64 keeps each integer in the bytes of a float, and the least one for NA."""
    return np.ma.masked_equal(np.asarray(values, dtype=np.float64).view(np.int64), np.iinfo(np.int64).min)
