"""The columns that several tables share: position, temperature, time and counts of eggs."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.survey.places import check_minutes, check_second_form
from depmgam.survey.records import Records
from depmgam.survey.units import in_our_unit
from depmgam.tables import ceilings
from depmgam.tables.cells import Cell, Unreadable, as_text, name_key
from depmgam.tables.conditions import as_counts
from depmgam.tables.problems import GatheringLog, counted, quoted
from depmgam.tables.times import PART_NAMES, time_zone
from depmgam.tables.values.angles import Axis
from depmgam.tables.values.dates import is_dummy_date, read_stamp

TIME_COLUMNS = ("time", "date", "year", "month", "day", "hour", "minute", "second")
STAGE_COLUMNS = tuple(f"stage_{stage}" for stage in range(1, ceilings.STAGES + 1))
SEA_TEMPERATURE = (-2.0, 35.0)
_CODES_FOR_COUNTS = (99, 999, 9999, 99_999, 999_999)
_FEWEST_ALIKE = 4
_FEWEST_FOR_HOURS = 30


def positions(records: Records) -> tuple[pd.Series, pd.Series]:
    """Longitude from -180 to 180, and latitude."""
    lon, lat = _degrees(records, "lon"), _degrees(records, "lat")
    beyond = lat.abs() > 90
    if beyond.mean() > 0.5 and (lon.abs() <= 90).all():
        remedy = (
            f"Longitude and latitude are probably swapped. Exchange them under [{records.section}.columns]."
        )
        records.table.report("error", beyond, "lat", "{values} is not a latitude.", remedy)
        return records.blank_column(), records.blank_column()
    lat = records.refuse(lat, beyond, "lat", "is not a latitude (-90 to 90 degrees).")
    lon = records.refuse(lon, (lon < -180) | (lon > 360), "lon", "is not a longitude (-180 to 360 degrees).")
    return lon.mask(lon > 180, (lon - 360).round(12)), lat


def _degrees(records: Records, axis: Axis) -> pd.Series:
    if not records.require(axis):
        return records.blank_column()
    values = in_our_unit(records.table.degrees(axis, axis), axis, records.settings.units.get(axis))
    records.read.add(axis)
    check_minutes(records, axis, values)
    check_second_form(records, axis, values.mask(values > 180, values - 360))
    return values


def temperatures(records: Records) -> pd.Series:
    """Sea temperatures in °C."""
    if not records.require("temp"):
        return records.blank_column()
    temp = records.numbers("temp")
    outside = (temp < SEA_TEMPERATURE[0]) | (temp > SEA_TEMPERATURE[1])
    rule = "is not a sea temperature ({:g} to {:g} °C).".format(*SEA_TEMPERATURE)
    for unit, name, low, high in (("F", "Fahrenheit", 35, 95), ("K", "kelvin", 271, 309)):
        alike = temp[temp.between(low, high, inclusive="right")]
        if (most := len(alike) > 0.5 * temp.count()) or alike.nunique() >= 3:
            setting = f'units = {{ temp = "{unit}" }}  under [{records.section}]'
            whole = f"If the column is in {name}, add  {setting}."
            remedy = whole if most else f"If these rows are in {name}, convert them to °C."
            records.table.report("error", outside, "temp", f"{{values}} {rule}", remedy)
            return temp.mask(outside)
    temp = records.refuse(temp, outside, "temp", rule)
    if (coded := temp.isin((0, -1))).any() and temp[~coded].min() > 5:
        code = temp[coded].iloc[0]
        message = f"{code:g} °C is far below every other temperature, and probably marks a missing value."
        records.table.report("error", coded, "temp", message, records.if_it_is_a_code("temp", code))
        return temp.mask(coded)
    return temp


def counts(records: Records, name: str) -> pd.Series:
    """Numbers of eggs, which need not be whole."""
    values = records.numbers(name)
    if name in records and values.isna().any():  # 0 is a count, even where it marks other values as missing
        zero = as_counts(records.table, name, empty_is_zero=records.settings.empty_counts == "zero")
        values = values.mask(records.table.with_columns({name: zero}).cells(name) == 0, 0.0)
    values = records.refuse(values, values < 0, name, "is not a number of eggs.")
    limit = ceilings.EGGS_IN_A_TOW
    values = records.refuse(values, values > limit, name, f"is past the limit of {limit:,} eggs in a tow.")
    for code in _CODES_FOR_COUNTS:
        if not (coded := values == code).any():
            continue
        others = values[~values.isin(_CODES_FOR_COUNTS)]
        alone = code >= 999 and not (others > code / 3).any()
        if alone or coded.sum() >= 4 + others.between(0.8 * code, 1.2 * code).sum():
            message = f"{{values}} is far {'above' if alone else 'commoner than'} the other counts."
            records.table.report("missing-code", coded, name, message, records.if_it_is_a_code(name, code))
    return values


def if_empty_means_zero(records: Records, names: Iterable[str]) -> str:
    """The remedy for blank counts. The setting helps only where they are empty cells."""
    if records.settings.empty_counts == "missing" and any("" in records.table.cells(name) for name in names):
        return f'If an empty cell means no eggs, set  empty_counts = "zero"  under [{records.section}].'
    return "Fill in the counts, with 0 where there were no eggs."


def stages_present(records: Records) -> int:
    """The highest stage that has a column."""
    keys = {name_key(name) for name in (*records.table.columns, *records.specs)}
    numbers = [int(found[1]) for key in keys if (found := re.fullmatch(r"stage([1-9]\d{0,3})", key))]
    odd = [name for name in records.spare_headers() if re.fullmatch(r"stage(\d.*|[ivx]+)", name_key(name))]
    if odd and numbers:
        message = f"{quoted(odd)} looks like a stage but is not read."
        remedy = f'Stages go from 1 to at most {ceilings.STAGES}. Add up parts as in  stage_1 = "a + b".'
        records.table.remark("unread-column", None, message, remedy)
    after = f"stage{max(numbers, default=0) + 1}"
    spare = {name_key(name): name for name in records.spare_headers() if name not in odd}
    alike = [key for key in spare if re.sub(r"\D", "", key) == after[5:]]
    if numbers and (near := difflib.get_close_matches(after, alike, n=1, cutoff=0.7)):
        remedy = (
            f'If it is one, set  stage_{after[5:]} = "{spare[near[0]]}"  under [{records.section}.columns].'
        )
        message = f'"{spare[near[0]]}" looks like a stage but is not read.'
        records.table.remark("unread-column", None, message, remedy)
    return min(max(numbers, default=0), ceilings.STAGES)


def times(records: Records, *, needed: bool, rows: ArrayLike = True) -> pd.Series | None:
    """Times in UTC. Where they are not `needed`, those that cannot be read are left blank.

    Where they are, the `rows` that lack one are set aside.
    """
    columns = time_columns(records)
    if not columns:
        if needed:
            records.require("time", ', or  time = ["Date", "Hour"]')
        return None
    table, settings = records.table, records.settings
    records.read.add("time")
    doubts = GatheringLog()
    values = (table if needed else replace(table, log=doubts)).times(
        *columns, timezone=settings.timezone, date_format=settings.date_format, hour_only=True
    )
    if doubts.errors() and ("time" in records.specs or columns == ["time"]):
        fault = doubts.errors()[0]
        message = f"{fault.message} No estimate depends on it."
        table.log.add(replace(fault, severity="warning", message=message, code="impossible-value"))
    if needed and values.attrs.pop("zone_assumed"):
        remedy = f'Under [{records.section}], set  timezone = "UTC"  or a zone such as "Europe/Madrid".'
        table.remark("no-time-zone", None, "The times state no zone, and were read as UTC.", remedy)
    if needed and values.attrs.get("zone_overruled"):
        message = f'timezone = "{settings.timezone}"  has no effect, since every time states another offset.'
        remedy = "Remove the setting, or the Z or offset of the times if that is wrong."
        table.remark("idle-setting", None, message, remedy)
    values.attrs.clear()
    if needed:
        blank = values.isna().to_numpy() & np.asarray(rows)
        reason = "with no time cannot be aged"
        records.set_aside(blank & ~records.faulty(), columns[-1], reason, "Fill in the date and the time.")
        if values.notna().any():
            _check_times_of_day(records, values, columns[-1])
    if needed and columns == ["time"]:
        _check_date_column(records, values)
    records.times = values if values.notna().any() else None
    return records.times


def _check_date_column(records: Records, times: pd.Series) -> None:
    """R gives a bare time of day the date on which the script ran."""
    name = time_parts(records)["date"]
    if name and "time" not in records.specs and times.max() - times.min() < pd.Timedelta(days=1):
        dates = records.quietly().text(name)
        if dates.str[:10].nunique() > 2:
            message = (
                f"Every time is within a day, but {records.table.label(name)} has {quoted(dates.dropna())}."
            )
            remedy = (
                f'If those are the dates, set  time = ["{name}", "time"]  under [{records.section}.columns].'
            )
            records.table.remark("doubtful-time", "time", message, remedy)


def time_parts(records: Records) -> dict[str, str]:
    """The column of each part of a time, such as "year" or "hour", or "" if there is none."""
    return {role: next(filter(records.__contains__, names), "") for role, names in PART_NAMES.items()}


def time_columns(records: Records) -> list[str]:
    """The columns named under `time`, or else those whose headers say that they make one."""
    table = records.table
    if isinstance(records.specs.get("time"), list):
        return [name for name in table.columns if name.startswith("time part ")]
    found = time_parts(records)
    lapse = "time" in records and table.column("time").unit  # R's difftime, whose seconds look like days
    if "time" in records and not lapse and np.mean(table.convert("time", _is_dated, True).astype(bool)) > 0.5:
        return ["time"]
    date = [found["year"], found["month"], found["day"]]
    date = [found["date"]] if found["date"] else date if all(date) else []
    clock = [found["hour"]]
    if found["hour"] not in ("", "time") and table.is_numeric(found["hour"]) and found["minute"]:
        clock += [found["minute"], found["second"]]
    return [name for name in ([*date, *clock] if date else ["time"] * ("time" in records)) if name]


def _is_dated(cell: Cell) -> bool:
    if re.match(r"\d{4}-\d\d-\d\d", text := as_text(cell)) or is_dummy_date(text):
        return not is_dummy_date(text)
    try:
        read_stamp(text)
    except Unreadable:
        return False
    return True


def years(records: Records) -> pd.Series:
    """The year of each row that has no full time: from a column of years, or from bare dates."""

    def read(cell: Cell) -> float:
        if re.fullmatch(r"(19|20)\d\d", as_text(cell)):
            return float(cell)
        try:
            stamp = read_stamp(as_text(cell))
        except Unreadable:
            return np.nan
        date = stamp.date("dmy") or stamp.date("mdy")
        return date.year if date else np.nan

    for name in (*PART_NAMES["year"], *PART_NAMES["date"], "time"):
        if name in records:
            return pd.Series(records.table.convert(name, read, np.nan).astype(float), records.index)
    return records.blank_column()


def _check_times_of_day(records: Records, times: pd.Series, column: str) -> None:
    """A database gives a bare date the hour 00:00 or 12:00, and that tow's eggs then have wrong ages."""
    local = times.dt.tz_convert(time_zone(records.settings.timezone or "UTC"))
    samples = pd.DataFrame({"place": records.place_codes(), "time": times}).dropna().drop_duplicates()
    for clock in (local.dt.strftime("%H:%M"), times.dt.strftime("%H:%M")):
        counts = clock[samples.index].value_counts()
        # With another zone in the file the hour may be any, but a ship is never in two places at once.
        crowded = set(clock[samples.index[samples.duplicated("time")]])
        usual = counts.index.isin(["00:00", "12:00"]) | (
            counts.index.isin(crowded) & counts.index.str.endswith(":00")
        )
        others = counts.iloc[2:] if len(counts) > 4 else pd.Series([0])
        filled = counts.index[usual & (counts >= max(_FEWEST_ALIKE, 2.5 * others.quantile(0.9) + 2))]
        if len(filled):
            message = (
                f"{counted(counts[filled].sum(), 'sample')} have the same time of day, "
                f"{' or '.join(filled)}, as when only the date was known. Ages at that hour would be wrong."
            )
            remedy = "Give the true times, or leave these times blank to set the rows aside."
            records.table.report("doubtful-time", np.asarray(clock.isin(filled)), column, message, remedy)
            return
    _check_afternoons(records, local, samples.index, column)
    if times.count() >= 20 and (times.dropna().dt.minute == 0).all():
        remedy = 'If the minutes have a column, list it, as in  time = ["Date", "Hour", "Min"].'
        records.table.remark("doubtful-time", column, "Every time is a whole hour.", remedy)


def _check_afternoons(records: Records, local: pd.Series, samples: pd.Index, column: str) -> None:
    """A ship may work for half of each day, but hardly from exactly 1:00 to 12:59."""
    for part, rows in (("", np.ones(len(records), dtype=bool)), *records.parts()):
        hours = local[rows & local.index.isin(samples)].dt.hour
        if len(hours) >= _FEWEST_FOR_HOURS and (hours.min(), hours.max()) == (1, 12):
            message = (
                f"Every time {f'of {part} ' * bool(part)}is from 1:00 to 12:59, as on a 12-hour clock "
                "without AM and PM. Ages would then be wrong."
            )
            remedy = "Give the times on a 24-hour clock."
            records.table.report("twelve-hour-clock", rows, column, message, remedy)
            return
