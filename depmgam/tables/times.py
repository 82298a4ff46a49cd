"""Times in UTC from one column or several."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, did_you_mean
from depmgam.tables.cell_table import CellTable
from depmgam.tables.cells import Cell, Unreadable, as_text, name_key, to_cell
from depmgam.tables.problems import quoted
from depmgam.tables.values.dates import (
    NOT_A_TIME,
    SECONDS_IN,
    Stamp,
    from_datetime,
    is_dummy_date,
    read_stamp,
    split_clock,
)

ORDERS = ("dmy", "mdy", "ymd")
PART_NAMES = {
    "date": ("date", "fecha", "data", "datum"),
    "year": ("year", "ano", "anio", "annee", "jahr", "yr", "yyyy"),
    "month": ("month", "mes", "mois", "monat"),
    "day": ("day", "dia", "jour", "tag"),
    "hour": ("time", "hour", "hours", "hora", "heure", "stunde", "hr", "hh", "hhmm"),
    "minute": ("minute", "minutes", "min", "mins", "minuto", "minutos"),
    "second": ("second", "seconds", "sec", "segundo", "segundos"),
}
_ROLES = {name: role for role, names in PART_NAMES.items() for name in names}
_EPOCH = dt.date(1970, 1, 1).toordinal()
_DAY = 86_400.0
_WHICH_FIRST = 'Set  date_format = "dmy"  if the day comes first, or  "mdy"  if the month does.'


def time_zone(name: str) -> dt.tzinfo:
    """A zone from its name, or from a fixed offset such as "+01:00" or "UTC-3"."""
    if fixed := re.fullmatch(r"(?:UTC|GMT|Z)?\s*(?:([+-])(\d\d?)(?::?([0-5]\d))?)?", name.strip(), re.I):
        offset = dt.timedelta(hours=int(fixed[2] or 0), minutes=int(fixed[3] or 0))
        if name.strip() and offset <= dt.timedelta(hours=14):
            return dt.timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = did_you_mean(name, available_timezones()) or ' Write it as "Europe/Madrid" or "+01:00".'
        raise InputError(f'"{name}" is not a time zone.{hint}') from None


def check_date_format(text: str) -> None:
    """Refuse what is neither an order of day, month and year nor a strptime pattern."""
    if text not in ORDERS and "%" not in text:
        raise InputError(
            f'date_format is "dmy", "mdy", "ymd", or a pattern such as "%d/%m/%Y %H:%M"; not "{text}".'
        )


def read_times(
    table: CellTable, columns: Sequence[str], timezone: str | None, date_format: str | None, hour_only: bool
) -> pd.Series:
    """See `Table.times`."""
    if not 1 <= len(columns) <= 6:
        raise InputError(
            "A time is read from one to six columns: its date or its parts, then its time of day."
        )
    if date_format is not None:
        check_date_format(date_format)
    dates, clocks = _date_and_clock_columns(table, columns)
    both = table.joined([*dates, *clocks], " ")
    name = both.columns[0]
    pattern = date_format if date_format not in ORDERS else None
    if pattern and re.search("%[HI]", pattern):
        dates, clocks = [*dates, *clocks], []
    dated = table.joined(dates, " " if pattern else "/")
    stamps = dated.convert(dated.columns[0], lambda cell: _stamp(as_text(cell), pattern), None)
    seconds = np.array([np.nan if s is None or s.seconds is None else s.seconds for s in stamps])
    offsets = np.array([np.nan if s is None or s.offset is None else s.offset for s in stamps])
    zone = time_zone(timezone or "UTC")
    readings = _days_by_order(dated, stamps, date_format)
    if clocks:
        clock, stated = _clock(table, clocks)
        later, offsets = _local_dates(dated, next(iter(readings.values())), seconds, offsets, clock, zone)
        readings = {order: days + later for order, days in readings.items()}
        seconds, offsets = clock, np.where(np.isnan(stated), offsets, stated)
    else:
        _refuse_dummy_dates(dated)
        seconds = _bare_dates_as_midnight(both, seconds, np.array([stamp is not None for stamp in stamps]))
    instants = [_to_utc(days * _DAY + seconds, offsets, zone) for days in readings.values()]
    differing = np.abs(instants[0] - instants[-1]) > 0
    if differing.any():
        matters = not hour_only or bool(np.any((instants[0] - instants[-1]) % _DAY > 0))
        message = "Day and month cannot be told apart in {values}."
        if not matters:
            message += " The day was taken to come first, which leaves every time of day the same."
        remedy = _WHICH_FIRST
        dated.report("error" if matters else "reading-guessed", differing, dated.columns[0], message, remedy)
    both.report(
        "error",
        np.isnan(instants[0]) & np.isfinite(next(iter(readings.values())) + seconds),
        name,
        f"{{values}} falls in the hour that clocks in {timezone} skip or repeat.",
        'Add its offset, as in 02:30+01:00. If the ship kept one time, state that:  timezone = "+01:00".',
    )
    times = pd.Series(_as_datetimes(instants[0]), index=table.index).dt.tz_localize("UTC")
    times.attrs["zone_assumed"] = timezone is None and bool(np.any(np.isnan(offsets) & times.notna()))
    if timezone is not None and times.notna().any() and not np.any(np.isnan(offsets) & times.notna()):
        in_zone = _to_utc(instants[0] + offsets, np.full(len(table), np.nan), zone)
        times.attrs["zone_overruled"] = zone != dt.UTC and bool(np.any(np.abs(in_zone - instants[0]) > 0))
    return times


def read_dates(
    table: CellTable, name: str, date_format: str | None = None, *, year_only: bool = False
) -> pd.Series:
    """The dates of a column as they are written, which need no time of day."""
    pattern = date_format if date_format not in ORDERS else None
    stamps = table.convert(name, lambda cell: _stamp(as_text(cell), pattern), None)
    readings = list(_days_by_order(table.joined([name], ""), stamps, date_format).values())
    if not year_only:
        message = "Day and month cannot be told apart in {values}."
        table.report("error", np.abs(readings[0] - readings[-1]) > 0, name, message, _WHICH_FIRST)
    return pd.Series(_as_datetimes(readings[0] * _DAY), index=table.index)


def _date_and_clock_columns(table: CellTable, columns: Sequence[str]) -> tuple[list[str], list[str]]:
    """The columns of the date, and those of the time of day: by their names, or else by their order."""
    roles = {_ROLES.get(name_key(table.label(column))): column for column in columns}
    if len(columns) > 1 and None not in roles and len(roles) == len(columns):
        dates = [roles[role] for role in ("date", "year", "month", "day") if role in roles]
        if len(dates) == (1 if "date" in roles else 3):
            return dates, [roles[role] for role in ("hour", "minute", "second") if role in roles]
    split = 1 if len(columns) <= 3 else 3
    return list(columns[:split]), list(columns[split:])


def _stamp(text: str, pattern: str | None) -> Stamp:
    if pattern is None:
        return read_stamp(text)
    try:
        return from_datetime(dt.datetime.strptime(text, pattern), has_clock=bool(re.search("%[HI]", pattern)))
    except (ValueError, re.error):
        if re.match(r"\d{4}-\d\d-\d\d", text):  # a workbook's own dates
            return read_stamp(text)
        raise Unreadable(f'{{values}} does not fit  date_format = "{pattern}".', "Correct either.") from None


def _refuse_dummy_dates(table: CellTable) -> None:
    """A few among real dates are slips, which the survey's own checks point out."""
    name = table.columns[0]
    dummies = table.convert(name, lambda cell: float(is_dummy_date(as_text(cell))), np.nan).astype(float)
    if np.sum(dummies == 1) > np.sum(dummies == 0):
        remedy = 'Name the date too, as in  time = ["Date", "Hour"]  under  columns.'
        message = "{values} is a time of day on the date that programs give to one with none."
        table.report("error", dummies == 1, name, message, remedy)


def _local_dates(
    table: CellTable,
    days: FloatArray,
    seconds: FloatArray,
    offsets: FloatArray,
    clock: FloatArray,
    zone: dt.tzinfo,
) -> tuple[FloatArray, FloatArray]:
    """The days to add to dates that have a `clock` beside them, and the offsets that hold for that clock.

    R and databases hold a date as its local midnight, and often write that in UTC, on the day before.
    """
    other = np.abs(seconds - clock) >= 60  # otherwise the two columns say the same
    if not np.any(other):
        return np.zeros(len(days)), offsets
    instants, later = days * _DAY + seconds - np.nan_to_num(offsets), np.full(len(days), np.nan)
    for step in (0, 1):
        later[_to_utc((days + step) * _DAY, np.full(len(days), np.nan), zone) == instants] = step
    later[(seconds == 0) | (np.isnan(offsets) & (seconds == _DAY / 2))] = 0
    unknown = other & np.isnan(later) & np.isfinite(offsets) & (seconds != _DAY / 2)
    message = "{values} has a time of day of its own, so its date depends on the zone."
    remedy = 'If it is a local midnight, state that zone, as in  timezone = "Europe/Madrid".'
    table.report("error", unknown, table.columns[0], message, remedy)
    # An offset at midnight is not that of the afternoon on which the clocks change.
    return np.nan_to_num(later), np.where(np.isfinite(later) & (zone != dt.UTC), np.nan, offsets)


def _bare_dates_as_midnight(table: CellTable, seconds: FloatArray, dated: Any) -> FloatArray:
    """Spreadsheets and pandas store midnight as a bare date, and a bare date as midnight."""
    bare = dated & np.isnan(seconds)
    if (dated.sum() > 1 and not np.any(seconds > 0)) or bare.sum() > max(0.2 * dated.sum(), 1):
        remedy = 'Add it, or name its column, as in  time = ["Date", "Hour"]  under  columns.'
        rows = bare if bare.any() else dated
        table.report("error", rows, table.columns[0], "{values} has no time of day.", remedy)
        return np.full(len(seconds), np.nan)
    if not table.source.stores_dates:
        message = "{values} has no time of day and was read as midnight."
        remedy = "Add the time, or 00:00 if that is right."
        table.report("doubtful-time", bare, table.columns[0], message, remedy)
    return np.where(bare, 0.0, seconds)


def _clock(table: CellTable, columns: list[str]) -> tuple[FloatArray, FloatArray]:
    """Seconds into the day, and the offsets from UTC where they are stated."""
    unstated = np.full(len(table), np.nan)
    if len(columns) == 1 and table.column(columns[0]).unit in SECONDS_IN:
        in_seconds = table.with_columns({"seconds": table.column(columns[0])})
        return np.round(in_seconds.numbers("seconds", within=(0, _DAY)).to_numpy()), unstated
    if len(columns) == 1 and not table.is_numeric(columns[0]):
        pairs = table.convert(columns[0], _spelled_clock, (np.nan, np.nan))
        seconds, offsets = np.array(pairs.tolist(), dtype=float).reshape(-1, 2).T
        return seconds, offsets
    if len(columns) == 1:
        return _numeric_clock(table, columns[0]), unstated
    seconds = np.zeros(len(table))
    for column, size, most in zip(columns, (3600, 60, 1), (24, 60, 60), strict=False):
        seconds += size * table.numbers(column, within=(0, most)).to_numpy()
    return seconds, unstated


def _spelled_clock(cell: Cell) -> tuple[float, float]:
    text = as_text(cell).removeprefix("'")
    if spent := re.fullmatch(r"(\d+(?:\.\d+)?) (secs|mins|hours)", text):  # as R formats a difftime
        text = str(to_cell(dt.timedelta(seconds=min(float(spent[1]) * SECONDS_IN[spent[2]], 2 * _DAY))))
    _, seconds, offset = split_clock(text)
    if seconds is None:
        raise Unreadable("{values} is not a time of day.", "Write it as 16:38.")
    return seconds, np.nan if offset is None else offset


def _numeric_clock(table: CellTable, column: str) -> FloatArray:
    """A fraction of a day as spreadsheets store it, hours, or the digits of 1638 and 163800."""
    values = table.numbers(column, within=(0, 240_000)).to_numpy()
    known = values[np.isfinite(values)]
    if not len(known) or (known.max() <= 1 and np.any(known % 1)):
        return np.asarray(np.round(values * _DAY))
    if known.max() <= 24:
        if np.any(known % 1) and np.all(known % 1 < 0.595):
            message = "{values} could be hours and minutes, or decimal hours."
            table.report("error", values % 1 > 0, column, message, "Write the times as 16:38.")
        return np.asarray(np.round(values * 3600))
    digits = values * (100 if known.max() <= 2400 else 1)
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    wrong = (minutes > 59) | (seconds > 59) | (values % 1 > 0)
    table.report("error", wrong, column, "{values} is not a time of day.", "Write it as 16:38.")
    return np.asarray(np.where(wrong, np.nan, 3600 * hours + 60 * minutes + seconds))


def _days_by_order(table: CellTable, stamps: Any, date_format: str | None) -> dict[str, FloatArray]:
    """Days since 1970, under each order of day, month and year that fits the column best."""
    dates = [None if stamp is None else Stamp(stamp.numbers, stamp.orders) for stamp in stamps]
    readings: dict[str, FloatArray] = {}
    for order in [date_format] if date_format in ORDERS else ORDERS:
        read = {stamp: stamp.date(order) for stamp in set(dates) if stamp is not None}
        days: dict[Stamp | None, float] = {
            stamp: date.toordinal() - _EPOCH for stamp, date in read.items() if date is not None
        }
        readings[order] = np.array([days.get(stamp, np.nan) for stamp in dates], dtype=np.float64)
    read_counts = {order: int(np.isfinite(days).sum()) for order, days in readings.items()}
    best = {
        order: days for order, days in readings.items() if read_counts[order] == max(read_counts.values())
    }
    # 10/03/02 could have its year at either end, but a survey does not last for years.
    brief = {order: days for order, days in best.items() if _span(days) <= 366} or best
    best = {order: days for order, days in brief.items() if order != "ymd"} or brief
    unread = np.array([stamp is not None for stamp in stamps]) & np.isnan(next(iter(best.values())))
    message = f"{{values}} is not a date in the order {quoted(best, 1)} of the rest of the column."
    table.report("error", unread, table.columns[0], message, NOT_A_TIME.remedy)
    return best


def _span(days: FloatArray) -> float:
    known = days[np.isfinite(days)]
    return float(np.ptp(known)) if len(known) else 0.0


def _as_datetimes(seconds: FloatArray) -> Any:
    known = np.isfinite(seconds)
    whole = np.round(np.where(known, seconds, 0)).astype(np.int64).astype("datetime64[s]")
    return np.where(known, whole, np.datetime64("NaT", "s"))


def _to_utc(local: FloatArray, offsets: FloatArray, zone: dt.tzinfo) -> FloatArray:
    """Seconds since 1970, or NaN in an hour that the zone's clocks skip or repeat."""
    instants = local - offsets
    for row in np.flatnonzero(np.isnan(offsets) & np.isfinite(local)):
        moment = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=min(local[row], 2.5e11))
        offset = zone.utcoffset(moment)
        if offset is not None and offset == zone.utcoffset(moment.replace(fold=1)):
            instants[row] = local[row] - offset.total_seconds()
    return instants
