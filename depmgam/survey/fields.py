"""The columns that several tables share: position, temperature, time and counts of eggs."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.survey.records import Records
from depmgam.survey.units import in_our_unit
from depmgam.tables import ceilings
from depmgam.tables.cells import Cell, Unreadable, as_text, name_key
from depmgam.tables.problems import GatheringLog, counted, quoted
from depmgam.tables.times import PART_NAMES
from depmgam.tables.values.angles import Axis
from depmgam.tables.values.dates import read_stamp

TIME_COLUMNS = ("time", "date", "year", "month", "day", "hour", "minute", "second")
STAGE_COLUMNS = tuple(f"stage_{stage}" for stage in range(1, ceilings.STAGES + 1))
_SEA_TEMPERATURE = (-2.0, 35.0)
_LONGEST_SURVEY_DAYS = 270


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
    # Decimal degrees that cross several whole degrees cannot all avoid the last 0.4 of each by chance.
    whole, fraction = np.divmod(np.unique(values[np.isfinite(values)].abs()), 1)
    if len(whole) > 1 and values.count() >= 20 and not fraction.any():
        remedy = f'If the minutes have a column, list it, as in  {axis} = ["Degrees", "Minutes"].'
        records.table.remark("warning", axis, "Every value is a whole degree.", remedy)
    elif len(np.unique(fraction.round(6))) >= 25 and np.ptp(whole) >= 2 and fraction.max() < 0.6:
        remedy = f'If they are minutes, add  units = {{ {axis} = "dd.mm" }}  under [{records.section}].'
        records.table.remark("warning", axis, "No value has decimals above .60.", remedy)
    return values


def temperatures(records: Records) -> pd.Series:
    if not records.require("temp"):
        return records.blank_column()
    temp = records.numbers("temp")
    outside = (temp < _SEA_TEMPERATURE[0]) | (temp > _SEA_TEMPERATURE[1])
    rule = "is not a sea temperature ({:g} to {:g} °C).".format(*_SEA_TEMPERATURE)
    for unit, name, low, high in (("F", "Fahrenheit", 35, 95), ("K", "kelvin", 271, 309)):
        if temp.between(low, high, inclusive="right").sum() > 0.5 * temp.count():
            remedy = (
                f'If the column is in {name}, add  units = {{ temp = "{unit}" }}  under [{records.section}].'
            )
            records.table.report("error", outside, "temp", f"{{values}} {rule}", remedy)
            return temp.mask(outside)
    temp = records.refuse(temp, outside, "temp", rule)
    if (temp == 0).any() and temp[temp != 0].min() > 5:
        message = "0 °C is far below every other temperature, and probably marks a missing value."
        records.table.report("error", temp == 0, "temp", message, "Leave these cells blank.")
        return temp.mask(temp == 0)
    return temp


def counts(records: Records, name: str) -> pd.Series:
    """Numbers of eggs, which need not be whole."""
    values = records.numbers(name)
    if records.settings.empty_counts == "zero" and name in records:
        values = values.mask(records.table.cells(name) == "", 0.0)
    values = records.refuse(values, values < 0, name, "is not a number of eggs.")
    limit = ceilings.EGGS_IN_A_TOW
    values = records.refuse(values, values > limit, name, f"is past the limit of {limit:,} eggs in a tow.")
    nines = values.isin((999, 9999, 99999, 999999))
    if nines.any() and not (values[~nines] > values[nines].min() / 3).any():
        remedy = f"If it marks a missing value, list it in  missing  under [{records.section}]."
        records.table.report("warning", nines, name, "{values} is far above the other counts.", remedy)
    return values


def stages_present(records: Records) -> int:
    """The highest stage that has a column."""
    keys = {name_key(name) for name in (*records.table.columns, *records.specs)}
    numbers = [int(found[1]) for key in keys if (found := re.fullmatch(r"stage([1-9]\d{0,3})", key))]
    odd = [name for name in records.spare_headers() if re.fullmatch(r"stage(\d.*|[ivx]+)", name_key(name))]
    if odd and numbers:
        message = f"{quoted(odd)} looks like a stage but is not read."
        remedy = f'Stages go from 1 to at most {ceilings.STAGES}. Add up parts as in  stage_1 = "a + b".'
        records.table.remark("warning", None, message, remedy)
    return min(max(numbers, default=0), ceilings.STAGES)


def times(records: Records, *, needed: bool, rows: ArrayLike = True) -> pd.Series | None:
    """Times in UTC. Where they are not `needed`, those that cannot be read are left blank.

    Where they are, the `rows` that lack one are set aside.
    """
    columns = _time_columns(records)
    if not columns:
        if needed:
            records.require("time", ', or  time = ["Date", "Hour"]')
        return None
    table, settings = records.table, records.settings
    doubts = GatheringLog()
    values = (table if needed else replace(table, log=doubts)).times(
        *columns, timezone=settings.timezone, date_format=settings.date_format, hour_only=True
    )
    if doubts.errors() and ("time" in records.specs or columns == ["time"]):
        fault = doubts.errors()[0]
        table.log.add(
            replace(fault, severity="warning", message=f"{fault.message} No estimate depends on it.")
        )
    if needed and values.attrs.pop("zone_assumed"):
        remedy = f'Under [{records.section}], set  timezone = "UTC"  or a zone such as "Europe/Madrid".'
        table.remark("warning", None, "The times state no zone, and were read as UTC.", remedy)
    values.attrs.clear()
    if needed:
        blank = values.isna().to_numpy() & np.asarray(rows)
        reason = "with no time cannot be aged"
        records.set_aside(blank & ~records.faulty(), columns[-1], reason, "Fill in the date and the time.")
        if values.count() >= 20 and (values.dropna().dt.minute == 0).all():
            remedy = 'If the minutes have a column, list it, as in  time = ["Date", "Hour", "Min"].'
            table.remark("warning", columns[-1], "Every time is a whole hour.", remedy)
    if values.isna().all():
        return None
    far = (
        (values - values.quantile(0.5, interpolation="lower")).abs().dt.total_seconds()
        > _LONGEST_SURVEY_DAYS * 86_400
    ).to_numpy()
    if far.any():
        dates = quoted(stamp.date().isoformat() for stamp in values[far])
        message = f"The date of {counted(far.sum(), records.noun)}, {dates}, is far from the rest."
        table.report("warning", far, None, message, "Correct the year, or keep one survey with  where.")
    return values


def _time_columns(records: Records) -> list[str]:
    """The columns named under `time`, or else those whose headers say that they make one."""
    table = records.table
    if isinstance(records.specs.get("time"), list):
        return [name for name in table.columns if name.startswith("time part ")]
    found = {role: next((n for n in names if n in records), None) for role, names in PART_NAMES.items()}
    if "time" in records and np.mean(table.convert("time", _is_dated, True).astype(bool)) > 0.5:
        return ["time"]
    date = [found["year"], found["month"], found["day"]]
    date = [found["date"]] if found["date"] else date if all(date) else []
    clock = [found["hour"]]
    if found["hour"] not in (None, "time") and table.is_numeric(str(found["hour"])) and found["minute"]:
        clock += [found["minute"], found["second"]]
    return [name for name in ([*date, *clock] if date else ["time"] * ("time" in records)) if name]


def _is_dated(cell: Cell) -> bool:
    if re.match(r"\d{4}-\d\d-\d\d", text := as_text(cell)):
        return True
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
