"""The period of each tow of a season, and its day in that season."""

import numpy as np
import pandas as pd

from depmgam.survey.fields import time_parts
from depmgam.survey.records import Records
from depmgam.survey.settings.season import SeasonSettings
from depmgam.tables.cells import Cell, Unreadable, as_text, name_key
from depmgam.tables.problems import counted, quoted
from depmgam.tables.times import ORDERS, time_zone
from depmgam.tables.values.dates import read_stamp

_FEWEST_TOWS = 3


def period_columns(records: Records, time: pd.Series | None, season: SeasonSettings) -> dict[str, pd.Series]:
    """`period` and `season_day`, which counts from the season's start. An undated tow is mid-period."""
    day = _bare_days(records, season) if time is None else _days_of_times(records, time, season)
    if "period" in records or "period" in records.specs or day.isna().all():
        records.require("period", ", or give the date of each tow")
        period = _named_periods(records, season)
    else:
        period = _periods_by_date(records, day, season)
    first, over = (
        period.map({name: span[end] for name, span in season.spans.items()}).astype(float) for end in (0, 1)
    )
    outside = ((day < first) | (day >= over)) & ~records.aside
    for name in period[outside].unique():
        rows = outside & (period == name)
        dates = quoted((pd.Timestamp(season.start) + pd.to_timedelta(day[rows] // 1, "D")).dt.date)
        message = (
            f"The date of {counted(rows.sum(), records.noun)}, {dates}, is outside period {name} "
            "({} to {}). The period was believed, and its nearest day used.".format(*season.periods[name])
        )
        remedy = "Correct the date or the period, or the period's dates under [season.periods]."
        records.table.report("doubtful-time", rows, None, message, remedy)
    day = day.mask(outside, day.clip(first + 0.5, over - 0.5)).fillna((first + over) / 2)
    return {"period": period, "season_day": day}


def check_periods(records: Records, tows: pd.DataFrame, season: SeasonSettings) -> None:
    """A period without tows would count as one without eggs."""
    if tows["period"].isna().any():
        return
    written = records.table.text("period").dropna() if "period" in records else pd.Series([], dtype=object)
    unlisted = written[~written.map(_key).isin(list(map(_key, season.periods)))]
    others = f" The table has {quoted(unlisted, 6)}, which [season.periods] does not list." * bool(
        len(unlisted)
    )
    for name, (first, last) in season.periods.items():
        if (count := (tows["period"] == name).sum()) < _FEWEST_TOWS:
            found = f"only {counted(count, 'usable tow')}, and needs {_FEWEST_TOWS}" if count else "no tows"
            remedy = (
                "Check its name and  where. If it was not surveyed, remove it from [season.periods], and its "
                "days will be interpolated as a gap."
            )
            records.table.remark(
                "error", None, f"Period {name} ({first} to {last}) has {found}.{others}", remedy
            )


def _named_periods(records: Records, season: SeasonSettings) -> pd.Series:
    if "period" not in records:
        return records.blank_column()
    written = records.table.text("period")
    names = {_key(name): name for name in season.periods}
    if alike := [name for name in season.periods if names[_key(name)] != name]:
        both = quoted([alike[0], names[_key(alike[0])]])
        message = f"The periods {both} of [season.periods] differ only in case or spelling."
        records.table.remark("error", None, message, "Give each a name of its own.")
    period = written.map(lambda text: names.get(_key(text)), na_action="ignore")
    records.set_aside_blank(written, "period", "with no period")
    unknown = written.notna() & period.isna()
    reason = f"of a period that [season.periods] does not list, {quoted(written[unknown], 6)}"
    records.set_aside(unknown, "period", reason, "List it there, or leave those tows out with  where.")
    return period


def _key(name: str) -> str | float:
    """2, 2.0 and 02 are one period, and so are "Late April" and "late_april"."""
    try:
        return float(name)
    except ValueError:
        return name_key(name)


def _periods_by_date(records: Records, day: pd.Series, season: SeasonSettings) -> pd.Series:
    period = pd.Series(None, records.index, dtype=object)
    for name, (first, over) in season.spans.items():
        period[(day >= first) & (day < over)] = name
    records.set_aside(day.isna(), None, "with no date and no period", "Fill in the date.")
    remedy = "Correct the date or [season.periods], or give the tows a column  period."
    records.set_aside(day.notna() & period.isna(), None, "dated outside every period", remedy)
    return period


def _days_of_times(records: Records, time: pd.Series, season: SeasonSettings) -> pd.Series:
    """The periods' dates are taken to be on the clock that the table keeps."""
    local = time.dt.tz_convert(time_zone(records.settings.timezone or "UTC")).dt.tz_localize(None)
    days = (local - pd.Timestamp(season.start)).dt.total_seconds() / 86_400
    return days.fillna(_bare_days(records, season)) if days.isna().any() else days


def _bare_days(records: Records, season: SeasonSettings) -> pd.Series:
    """Noon of dates that have no time of day, in the order of day and month that best fits the periods."""
    found = time_parts(records)
    parts = [name for role in ("year", "month", "day") if (name := found[role])]
    columns = (
        [found["date"]] if found["date"] else parts if len(parts) == 3 else ["time"] * ("time" in records)
    )
    if not columns:
        return records.blank_column()
    dates, stated = records.table.joined(columns, "/"), records.settings.date_format

    def read(cell: Cell, order: str) -> float:
        try:
            if order not in ORDERS:
                return (pd.to_datetime(as_text(cell), format=order).date() - season.start).days + 0.5
            date = read_stamp(as_text(cell)).date(order)
        except (Unreadable, ValueError):
            return np.nan
        return np.nan if date is None else (date - season.start).days + 0.5

    readings = [
        dates.convert(dates.columns[0], lambda cell, order=order: read(cell, order), np.nan).astype(float)  # type: ignore[misc]
        for order in ([stated] if stated else []) + list(ORDERS) * (stated not in ORDERS)
    ]
    fitting = [sum(((each >= a) & (each < b)).sum() for a, b in season.spans.values()) for each in readings]
    return pd.Series(readings[int(np.argmax(fitting))], records.index)
