"""A column of an R data frame as cells, by its class. One that cannot be read keeps the class's name."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from depmgam.tables.cells import Cell, name_key, to_cell
from depmgam.tables.formats.r_objects import NULL, RObject
from depmgam.tables.values.dates import SECONDS_IN, is_dummy_date

# Classes that only decorate a vector's own values.
_PLAIN = {
    *("AsIs", "numeric", "integer", "double", "logical", "array", "matrix", "table", "ts", "noquote"),
    *("labelled", "haven_labelled", "haven_labelled_spss", "vctrs_vctr", "pillar_num", "pillar_vctr"),
}
_EPOCH, _DAY = dt.datetime(1970, 1, 1), 86_400


@dataclass(frozen=True)
class RColumn:
    """`unit` is one that R keeps beside the numbers. `unread` says what a column without cells is."""

    name: str
    cells: Sequence[Cell] = ()
    unit: str = ""
    unread: str = ""


def columns_of(name: str, column: RObject, rows: int) -> Iterator[RColumn]:
    """A matrix or a data frame within a data frame gives several, named as `write.csv` names them."""
    if parts := inner_columns(column):
        for inner, part in parts:
            yield from columns_of(f"{name}.{inner}" if len(parts) > 1 else name, part, rows)
        return
    with suppress(ValueError, TypeError, LookupError, OverflowError):
        if len(cells := _cells(column)) == rows:
            yield RColumn(name, cells, _unit(column))
            return
    yield RColumn(name, unread=f'of R\'s class "{(column.classes or [column.kind])[0]}"')


def inner_columns(table: RObject) -> list[tuple[str, RObject]]:
    """The columns of a data frame or of a matrix. Anything else has none."""
    if "data.frame" in table.classes:
        return list(table.items())
    if len(shape := table.attributes.get("dim", NULL).values) != 2:
        return []
    rows, count = map(int, shape)
    labels = table.attributes.get("dimnames", NULL).values
    names = (labels[1].texts() if labels else []) or range(1, count + 1)
    kept = {name: each for name, each in table.attributes.items() if name not in ("dim", "dimnames")}
    return [
        (str(name), RObject(table.kind, table.values[at * rows : (at + 1) * rows], kept))
        for at, name in enumerate(names)
    ]


def _cells(column: RObject) -> list[Cell]:
    classes = column.classes
    if reader := next((_READERS[name] for name in classes if name in _READERS), None):
        return reader(column)
    if column.kind == "character":
        return [to_cell(text) for text in column.texts()]
    if column.kind == "list" and set(classes) <= {"AsIs", "list", "vctrs_list_of", "vctrs_vctr"}:
        return [_only_cell(each) for each in column.values]
    if column.kind not in ("logical", "integer", "double") or not set(classes) <= _PLAIN:
        raise TypeError
    if column.kind == "logical":
        return _each(column.floats(), lambda flag: to_cell(bool(flag)))
    return _numbers(column)


def _only_cell(value: RObject) -> Cell:
    [cell] = _cells(value) if len(value.values) else [""]
    return cell


def _each(numbers: np.ndarray, read: Callable[[float], Cell]) -> list[Cell]:
    cells = {number: read(number) for number in set(numbers[~np.isnan(numbers)].tolist())}
    return [cells.get(number, "") for number in numbers.tolist()]


def _numbers(column: RObject) -> list[Cell]:
    """haven keeps SPSS's codes for a missing value beside the numbers."""
    values = column.floats()
    missing = np.isnan(values) | np.isin(values, column.attributes.get("na_values", NULL).values)
    if len(span := column.attributes.get("na_range", NULL).values):
        missing |= (values >= span[0]) & (values <= span[1])
    return list(np.where(missing, "", values.astype(float).astype(object)))


def _unit(column: RObject) -> str:
    classes = column.classes
    if "units" in classes:
        above, below = (
            " ".join(map(str, column.attributes["units"].part(side).texts()))
            for side in ("numerator", "denominator")
        )
        return f"{above or 1}/{below}" if below else above
    if "difftime" in classes and "hms" not in classes:
        return str(column.texts("units")[0])
    return "secs" * ("Duration" in classes)


def _levels(column: RObject) -> list[Cell]:
    levels = column.texts("levels")
    return _each(column.floats(), lambda code: to_cell(levels[int(code) - 1]))


def _whole_numbers(column: RObject) -> list[Cell]:
    """bit64 keeps each integer in the bytes of a float, and the least one for NA."""
    numbers = np.asarray(column.values, dtype=np.float64).view(np.int64).tolist()
    return ["" if number == -(2**63) else to_cell(number) for number in numbers]


def _moment(seconds: float, shown: Callable[[dt.datetime], str]) -> Cell:
    """A time that no calendar holds is left for the reader of times to name, with its line."""
    try:
        return shown(_EPOCH + dt.timedelta(seconds=round(seconds)))
    except (OverflowError, ValueError):
        return f"{seconds / _DAY:.6g} days after 1970"


def _dates(days: np.ndarray) -> list[Cell]:
    return _each(np.floor(days), lambda day: _moment(day * _DAY, lambda moment: moment.date().isoformat()))


def _clocks(seconds: np.ndarray) -> list[Cell]:
    return _each(seconds, lambda each: to_cell(dt.timedelta(seconds=each)))


def _zone(column: RObject) -> dt.tzinfo | None:
    """R's readers label as UTC any time that states no zone, so such times are left for `timezone`."""
    name = next(iter(column.texts("tzone")), None) or ""
    if name.removeprefix("Etc/") in ("UTC", "GMT"):
        return None
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return dt.UTC  # R's "" is the zone of a computer that we do not know, but the instant is exact


def _instants(column: RObject) -> list[Cell]:
    zone = _zone(column)

    def shown(moment: dt.datetime) -> str:
        if zone is not None:
            moment = moment.replace(tzinfo=dt.UTC).astimezone(zone)
        bare = is_dummy_date(moment.isoformat()) and zone is not dt.UTC
        return (moment.replace(tzinfo=None) if bare else moment).isoformat()

    return _each(column.floats(), lambda seconds: _moment(seconds, shown))


def _broken_down(column: RObject) -> list[Cell]:
    """A POSIXlt holds what the clock showed, which with no zone is left for `timezone`."""
    zone, names = _zone(column), ("year", "mon", "mday", "hour", "min", "sec", "isdst")
    cells: list[Cell] = []
    for *parts, summer in zip(
        *np.broadcast_arrays(*(column.part(name).floats() for name in names)), strict=True
    ):
        if np.isnan(parts).any():
            cells.append("")
            continue
        year, month, day, hour, minute, second = map(round, parts)
        moment = dt.datetime(1900 + year + month // 12, month % 12 + 1, 1)
        moment += dt.timedelta(days=day - 1, hours=hour, minutes=minute, seconds=second)
        if isinstance(zone, ZoneInfo) and not is_dummy_date(moment.isoformat()):
            moment = moment.replace(tzinfo=zone, fold=int(summer == 0))
        cells.append(moment.isoformat())
    return cells


def _chron_days(column: RObject) -> np.ndarray:
    origin = column.attributes.get("origin", RObject("double", [1, 1, 1970]))
    parts = zip(origin.texts("names") or ("month", "day", "year"), map(int, origin.values), strict=True)
    return np.asarray(column.floats() + (dt.date(**{str(name): n for name, n in parts}) - _EPOCH.date()).days)


def _period(column: RObject) -> list[Cell]:
    """lubridate's `hm` and `hms` keep the seconds as the value, and the larger parts beside it."""
    parts = {name: column.attributes[name].floats() for name in ("year", "month", "day", "hour", "minute")}
    if np.any(np.abs(parts.pop("year")) + np.abs(parts.pop("month")) > 0):
        raise ValueError
    return _clocks(column.floats() + sum(SECONDS_IN[name_key(name)] * each for name, each in parts.items()))


_READERS: dict[str, Callable[[RObject], list[Cell]]] = {
    "factor": _levels,
    "integer64": _whole_numbers,
    "Date": lambda column: _dates(column.floats()),
    "POSIXct": _instants,
    "POSIXlt": _broken_down,
    "hms": lambda column: _clocks(column.floats() * SECONDS_IN[str(column.texts("units")[0])]),
    "ITime": lambda column: _clocks(column.floats()),
    "Period": _period,
    "chron": lambda column: _each(_chron_days(column) * _DAY, lambda at: _moment(at, dt.datetime.isoformat)),
    "dates": lambda column: _dates(_chron_days(column)),
    "times": lambda column: _clocks(column.floats() * _DAY),
    **dict.fromkeys(("difftime", "Duration", "units"), _numbers),
}
