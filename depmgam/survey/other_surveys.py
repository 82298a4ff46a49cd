"""Rows that belong to another survey than the rest."""

from collections.abc import Mapping

import pandas as pd

from depmgam.survey import fields
from depmgam.survey.records import Records
from depmgam.tables.problems import counted, quoted

_LONGEST_PAUSE_DAYS = 200
_FEWEST_IN_A_SURVEY = 10


def check_years(parts: Mapping[str, pd.DataFrame], records: Mapping[str, Records]) -> int | None:
    """The year of the tows. Tows of other years are pointed out."""
    if "tows" not in parts:
        return None
    years = _years(parts["tows"], records["tows"])
    if years.empty:
        return None
    year = int(years.quantile(0.5, interpolation="lower"))
    _check_year_column(parts["tows"], records["tows"])
    return year


def _years(rows: pd.DataFrame, records: Records) -> pd.Series:
    years = rows["time"].dt.year if "time" in rows else fields.years(records).reindex(rows.index)
    return years.dropna().astype(int)


def _check_year_column(tows: pd.DataFrame, records: Records) -> None:
    """Where there are times, they have a closer check of their own, unless the years contradict them."""
    years = fields.years(records).reindex(tows.index).dropna()
    if years.nunique() < 2 or ("time" in tows and _years_follow(years, tows["time"])):
        return
    usual = int(years.quantile(0.5, interpolation="lower"))
    other = years[years != usual].astype(int)
    message = f"These tows are of {quoted(other)}, not of {usual} as most are."
    remedy = "If they are another survey's, leave them out with  where."
    records.report("another-survey", other.index, None, message, remedy)


def _years_follow(years: pd.Series, times: pd.Series) -> bool:
    """A local date may lie in the year before or after that of its time in UTC."""
    times, day = times[years.index], pd.Timedelta(days=1)
    return bool(years.between((times - day).dt.year, (times + day).dt.year).all())


def check_dates(records: Records) -> None:
    """Point out tows or fish whose dates lie many months from those of the rest."""
    if records.times is None:
        return
    times = records.times.dropna()
    spells = _spells(times, _LONGEST_PAUSE_DAYS)
    middle = times.quantile(0.5, interpolation="lower")
    far = times[(spells != spells[times == middle].iloc[0]) | ((times - middle).dt.days.abs() > 270)]
    dates = quoted(stamp.date().isoformat() for stamp in far)
    message = f"The date of {counted(len(far), records.noun)}, {dates}, is far from the rest."
    remedy = f'Correct the year, or keep one survey, as in  where = "year == {middle.year}".'
    records.report("doubtful-time", far.index, None, message, remedy)


def _spells(times: pd.Series, pause_days: float) -> pd.Series:
    """A number for each time, which changes after every longer pause."""
    return (times.sort_values().diff().dt.days > pause_days).cumsum().reindex(times.index)


def split_by_survey(records: Records) -> list[pd.Index]:
    """The lines of each survey in a file of many years. A few stray dates stay with the largest."""
    times = fields.times(records, needed=False)
    groups = fields.years(records).dropna() if times is None else _spells(times.dropna(), 120)
    sizes = groups.value_counts()
    sizes = sizes[sizes >= _FEWEST_IN_A_SURVEY]
    if len(sizes) < 2 or (times is not None and times.dt.year.nunique() < 2):
        return [records.index]
    groups = groups.where(groups.isin(sizes.index)).reindex(records.index).fillna(sizes.index[0])
    return list(groups.groupby(groups).groups.values())
