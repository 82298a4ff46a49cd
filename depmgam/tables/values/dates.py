"""The text of one date or one time of day, taken apart."""

import datetime as dt
import re
from contextlib import suppress
from typing import NamedTuple

from depmgam.tables.cells import Unreadable, name_key

# The first letters of each month in English, Spanish, Portuguese, French, Italian and German.
_MONTHS = (
    "jan ene gen|feb fev|mar mrz|apr abr avr|may mai mag|jun juin giu|jul juil lug|aug ago aou|sep set|"
    "oct out ott okt|nov|dec dic dez"
)
_MONTH_NUMBERS = {start: n for n, starts in enumerate(_MONTHS.split("|"), 1) for start in starts.split()}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_CLOCK = re.compile(
    r"""(?:^|(?<=[\sT_,]))(?P<hour>\d{1,2})
    (?:\s?[:h]\s?(?P<minute>\d{1,2})(?::(?P<second>\d{1,2}(?:[.,]\d+)?))?|\s?h|(?=\s?[ap]\.?\s?m))
    \s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?P<zone>[a-z]{1,5})?\s*(?P<offset>[+\-−]\d{1,2}(?::?\d\d)?)?$""",
    re.VERBOSE | re.IGNORECASE,
)
_STANDARD = re.compile(r"[12]\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?Z?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T _]?(\d\d)(\d\d)(\d\d)?(Z|[+-]\d{4})?)?")
_DOTTED_CLOCK = re.compile(r"(?<=\d[ T])(\d{1,2})\.(\d\d)(?:\.(\d\d))?$")
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "ut": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2}
_SERIAL_EPOCH = dt.datetime(1899, 12, 30)
_SERIAL_RANGE = (10_000, 80_000)  # 1927 to 2119
# What Excel, readxl, a Mac's Excel, pandas and R put before a time of day that has no date.
_DUMMY_DATE = re.compile(
    r"(?:1899\D12\D3[01]|19(?:00|04|70)\D01\D01|(?:3[01]\D12|12\D3[01])\D1899|0?[01]\D0?[01]\D1900)[T ]"
)
_UNITS = {
    1: "s sec secs second seconds",
    60: "min mins minute minutes",
    3600: "h hour hours",
    86_400: "d day days",
    604_800: "week weeks",
}
SECONDS_IN = {name: seconds for seconds, names in _UNITS.items() for name in names.split()}
NOT_A_TIME = Unreadable(
    "{values} is not a date and time that can be read.",
    'Write it as 2002-03-10 16:38, or give its pattern, as in  date_format = "%d/%m/%Y %H:%M".',
)


class Stamp(NamedTuple):
    """A date's three numbers as written, the orders that they could be in, and the time of day."""

    numbers: tuple[int, ...]
    orders: tuple[str, ...]
    seconds: float | None = None
    offset: float | None = None  # seconds ahead of UTC

    def date(self, order: str) -> dt.date | None:
        """The date under the column's order, which one that shows its own order ignores."""
        order = self.orders[0] if len(self.orders) == 1 else order
        if order not in self.orders:
            return None
        year, month, day = (self.numbers[order.index(part)] for part in "ymd")
        try:
            return dt.date(year + (0 if year >= 100 else 2000 if year < 60 else 1900), month, day)
        except (ValueError, OverflowError):
            return None


def is_dummy_date(text: str) -> bool:
    """Whether a date and time is only a time of day, on the first day of some program's calendar.

    >>> is_dummy_date("1899-12-31T16:38:00"), is_dummy_date("1999-12-31T16:38:00")
    (True, False)
    """
    return bool(_DUMMY_DATE.match(text))


def from_datetime(moment: dt.datetime, *, has_clock: bool = True) -> Stamp:
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
    offset = moment.utcoffset()
    return Stamp(
        (moment.year, moment.month, moment.day),
        ("ymd",),
        seconds if has_clock else None,
        None if offset is None else offset.total_seconds(),
    )


def split_clock(text: str) -> tuple[str, float | None, float | None]:
    """What precedes the time of day, that time in seconds, and its offset from UTC.

    >>> split_clock("10/3/02 4:30 PM +01:00")
    ('10/3/02', 59400.0, 3600.0)
    """
    found = _CLOCK.search(text)
    if not found:
        return text, None, None
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if found["half"]:
        if hour > 12:
            raise NOT_A_TIME
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 61 or seconds > 86_400:
        raise NOT_A_TIME
    return text[: found.start()].rstrip(" T_,"), seconds, _offset(found["zone"], found["offset"])


def _offset(zone: str | None, offset: str | None) -> float | None:
    if zone and (zone.lower() not in _ZONES or (offset and _ZONES[zone.lower()])):
        remedy = 'Remove it and state the zone with a setting such as  timezone = "America/Santiago".'
        raise Unreadable("The zone in {values} is not one that is read.", remedy)
    if not offset:
        return 3600.0 * _ZONES[zone.lower()] if zone else None
    digits = offset[1:].replace(":", "")
    hours, minutes = (int(digits[:-2]), int(digits[-2:])) if len(digits) > 2 else (int(digits), 0)
    if hours > 14 or minutes > 59:
        raise NOT_A_TIME
    return (1 if offset[0] == "+" else -1) * (3600.0 * hours + 60 * minutes)


def read_stamp(text: str) -> Stamp:
    """A date with or without a time of day, in any common spelling or as a spreadsheet's serial number.

    >>> read_stamp("10 de marzo de 2002 16h38").date("")
    datetime.date(2002, 3, 10)
    """
    if len(text) > 80:
        raise NOT_A_TIME
    if _STANDARD.fullmatch(text):  # by far the commonest form, and much quicker this way
        with suppress(ValueError):
            return from_datetime(dt.datetime.fromisoformat(text))
    text = " ".join(text.removeprefix("'").split())
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups("")
        text = f"{year}-{month}-{day}" + (f" {hour}:{minute}:{second or 0}{zone}" if hour else "")
    elif re.fullmatch(r"[0-9]+(?:[.,][0-9]+)?", text):
        days = float(text.replace(",", "."))
        if not _SERIAL_RANGE[0] < days < _SERIAL_RANGE[1]:
            raise NOT_A_TIME
        moment = _SERIAL_EPOCH + dt.timedelta(seconds=round(days * 86_400))
        return from_datetime(moment, has_clock=days % 1 > 0)
    text = _DOTTED_CLOCK.sub(lambda clock: ":".join(filter(None, clock.groups())), _WEEKDAY.sub("", text))
    date, seconds, offset = split_clock(text)
    return Stamp(*_date_numbers(date), seconds, offset)


def _date_numbers(text: str) -> tuple[tuple[int, ...], tuple[str, ...]]:
    if not text:
        remedy = 'Name the date too, as in  time = ["Date", "Hour"]  under  columns.'
        raise Unreadable("{values} is a time of day with no date.", remedy)
    words = re.findall(r"[0-9]+|[^\W\d_]+", text)
    parts = [word for word in words if word.lower() not in ("de", "of", "st", "nd", "rd", "th", "er")]
    named = [place for place, part in enumerate(parts) if not part.isdecimal()]
    if len(parts) != 3 or len(named) > 1:
        raise NOT_A_TIME
    numbers = tuple(int(part) if part.isdecimal() else _month(part) for part in parts)
    if parts[0].isdecimal() and len(parts[0]) == 4:
        return numbers, ("ymd",)
    if named:
        return numbers, ("mdy",) if named == [0] else ("dmy",)
    return numbers, ("dmy", "mdy") if len(parts[2]) == 4 else ("dmy", "mdy", "ymd")


def _month(word: str) -> int:
    key = name_key(word)
    number = _MONTH_NUMBERS.get(key[:4]) or _MONTH_NUMBERS.get(key[:3])
    if number is None:
        raise NOT_A_TIME
    return number
