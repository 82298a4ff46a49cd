"""Tows and fish of another year, period, cruise or area, in what is read as one survey."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from depmgam.arrays import FloatArray
from depmgam.survey import fields
from depmgam.survey.records import Records
from depmgam.survey.sphere import in_space
from depmgam.tables.cells import Cell, Unreadable, as_text, name_key
from depmgam.tables.conditions import as_name
from depmgam.tables.problems import counted, quoted
from depmgam.tables.times import PART_NAMES
from depmgam.tables.values.dates import read_stamp

_LONGEST_PAUSE_DAYS = 200  # beyond this, the dates are named as another year's
_LONGEST_WINTER_DAYS = 270
_FEWEST_IN_A_SURVEY = 10
_TOW_PERIOD = re.compile(r"(survey|sampling)?(period|periodo|periode)(no|number|id|code)?")
_TOW_CRUISE = re.compile(
    r"(cruise|campaign|campana|campanha|campagne|survey|leg|pass|coverage)(name|code|id|no|number)?"
)
_MOST_CRUISES = 12
_INTERMINGLED = 0.35
_ODD_PAUSE_DAYS = 45
_KEEP_ONE = "Keep one with  where  under [eggs], or name them all there if they are one survey."
# Adults are often taken on another ship, some weeks from the eggs. Past this the season has moved on.
_MOST_DAYS = 45
_MOST_KM = 50.0
_FISH_PERIOD = re.compile(r"(survey)?(period[eo]?|season)")
_FISH_CRUISE = re.compile(r"(cruise|campaign|campan[h]?a|campagne|crucero|cruzeiro)(id|no|name|code|number)?")
_PART_OF_SURVEY = re.compile(r"survey(id|name|code)?|component|stock")
_LEAVE_OUT = "If they are another survey's, leave them out with  where  under [adults]."


def check_years(parts: Mapping[str, pd.DataFrame], records: Mapping[str, Records]) -> int | None:
    """The year of the tows, whose first and last dates are noted in them. Other years are pointed out."""
    if "tows" not in parts:
        return None
    tows = parts["tows"]
    years = (tows["time"].dt.year if "time" in tows else _years(records["tows"], tows)).dropna().astype(int)
    if years.empty:
        return None
    year = int(years.quantile(0.5, interpolation="lower"))
    _check_year_column(tows, records["tows"])
    if readings := [days for each in _dates(records["tows"], tows).T if len(days := each[np.isfinite(each)])]:
        days = min(readings, key=lambda days: (-len(days), np.ptp(days)))
        tows.attrs["dates"] = [date.fromordinal(int(day)).isoformat() for day in (days.min(), days.max())]
    return year


def _check_year_column(tows: pd.DataFrame, records: Records) -> None:
    """Where there are times, they have a closer check of their own, unless the years contradict them."""
    years = fields.years(records).reindex(tows.index).dropna()
    if years.nunique() < 2 or ("time" in tows and _years_follow(years, tows["time"])):
        return
    if _is_one_winter(tows, records):
        return
    usual = int(years.quantile(0.5, interpolation="lower"))
    other = years[years != usual].astype(int)
    message = f"These tows are of {quoted(other)}, not of {usual} as most are."
    remedy = "If they are another survey's, leave them out with  where."
    records.report("another-survey", other.index, None, message, remedy)


def _is_one_winter(tows: pd.DataFrame, records: Records) -> bool:
    """Whether the dates run on over the new year, under either order of day and month."""
    years = fields.years(records).reindex(tows.index)
    for days in _dates(records, tows).T:
        days = pd.Series(days, tows.index).dropna()
        if len(days) > 0.9 * len(tows) and np.ptp(days) < _LONGEST_WINTER_DAYS:
            of_dates = days.map(lambda day: date.fromordinal(int(day)).year)
            if of_dates.nunique() == 2 and not ((years - of_dates).abs() > 0).any():
                return True
    return False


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


def check_one_coverage(tows: pd.DataFrame, records: Records, modelled: tuple[str, ...]) -> None:
    """Point out a mixture that neither `where` nor the `modelled` covariates show to be meant."""
    meant = records.chosen_by() | set(map(name_key, modelled))
    table = records.quietly()
    if "period" in records.specs and "period" in records:
        table = table.with_columns({"period": records.table.column("period")})
    for name in table.columns:
        key, header = name_key(name), table.columns.count(name) == 1 and table.label(name)
        is_period = _TOW_PERIOD.fullmatch(key)
        if not header or {key, name_key(header)} & meant or not (is_period or _TOW_CRUISE.fullmatch(key)):
            continue
        labels = table.text(name).reindex(tows.index).dropna()
        if labels.nunique() > 1 and (sign := "" if is_period else _mixed(tows, labels, records)) is not None:
            message = f"The tows have several values of {header}, {quoted(labels, 6)}{sign}, and were pooled."
            records.table.remark("another-survey", None, message, _KEEP_ONE)
            return
    if "time" in tows and not any(_TOW_PERIOD.fullmatch(key) or key == "month" for key in meant):
        _check_pause(tows["time"].dropna().sort_values(), records)


def _mixed(tows: pd.DataFrame, labels: pd.Series, records: Records) -> str | None:
    """The cruises of one survey share out its area. Others cover it again, or bear another year's name."""
    years = labels.str.extract(r"(?<!\d)(19[5-9]\d|20[0-4]\d)(?!\d)")[0].nunique()
    if years > 1 and not (years == 2 and _is_one_winter(tows, records)):
        return ", which name different years"
    if labels.nunique() > _MOST_CRUISES:
        return None
    points = in_space(tows["lon"][labels.index], tows["lat"][labels.index])
    nearest = KDTree(points).query(points, k=2)[1]
    other = np.where(nearest[:, 0] == np.arange(len(points)), nearest[:, 1], nearest[:, 0])
    groups = (labels != labels.to_numpy()[other]).groupby(labels)
    intermingled = (groups.mean() > _INTERMINGLED) & (groups.size() >= 5)
    return ", which cover the same waters" if intermingled.any() else None


def _check_pause(times: pd.Series, records: Records) -> None:
    pauses = times.diff().dt.total_seconds().to_numpy() / 86_400
    for at in np.flatnonzero((pauses > _ODD_PAUSE_DAYS) & (pauses < _LONGEST_PAUSE_DAYS + 1))[:1]:
        message = (
            f"No tow lies between {times.iloc[at - 1].date()} and {times.iloc[at].date()}, a pause of "
            f"{pauses[at]:.0f} days, so the {counted(at, 'tow')} before and the {len(times) - at:,} after "
            "may be of different surveys. They were pooled, as if one cruise had made them."
        )
        remedy = 'Correct the dates, or keep one survey, as in  where = "month <= 4".'
        records.table.remark("another-survey", None, message, remedy)


def check_same_survey(parts: Mapping[str, Any], records: Mapping[str, Records], year: int | None) -> None:
    """Point out fish that are not of the tows' survey. `year` is the one that the settings state."""
    if "fish" not in parts:
        return
    fish, own, tows = parts["fish"], records["fish"], parts.get("tows")
    of_tows = None if tows is None or tows.empty else records["tows"]
    days = np.full(len(fish), np.nan)
    years = {year} if year else set()
    if tows is not None and of_tows is not None:
        days = _days_outside(_dates(own, fish), _dates(of_tows, tows))
        years = set(_years(of_tows, tows).dropna()) or years
    if _check_fish_years(own, fish, years, days, eggs=of_tows is not None):
        late = days > _MOST_DAYS
        message = (
            f"{_fish(fish[late])} were caught up to {np.max(days[late], initial=0):.0f} days before or "
            "after the tows, when S and F may have been different."
        )
        own.report("another-survey", fish.index[late], None, message, _LEAVE_OUT)
        _check_labels(own, fish, of_tows, dated=bool((days <= _MOST_DAYS).all()))
    _check_area(own, fish, None if of_tows is None else tows, parts.get("limits"))


def _fish(rows: pd.DataFrame) -> str:
    return f"{counted(len(rows), 'fish')} of {counted(rows['haul'].nunique(), 'haul')}"


def _years(records: Records, rows: pd.DataFrame) -> pd.Series:
    years = fields.years(records).reindex(rows.index)
    return rows["time"].dt.year.fillna(years) if "time" in rows else years


def _dates(records: Records, rows: pd.DataFrame) -> FloatArray:
    """Rows × 2: the day's ordinal if the day comes first, and if the month does. A month gives its middle."""

    def read(cell: Cell, order: str) -> float:
        with suppress(Unreadable):
            if day := read_stamp(as_text(cell)).date(order):
                return day.toordinal()
        return np.nan

    table, at = records.table, records.index.get_indexer(rows.index)
    found = fields.time_parts(records)
    if "time" in rows:
        days = rows["time"]
    elif name := found["date"] or "time" * ("time" in records):
        both = [table.convert(name, partial(read, order=order), np.nan) for order in ("dmy", "mdy")]
        return np.column_stack(both).astype(float)[at]
    elif found["year"] and found["month"]:
        numbers = {
            role: pd.to_numeric(table.text(found[role]), errors="coerce") if found[role] else 15
            for role in ("year", "month", "day")
        }
        days = pd.to_datetime(pd.DataFrame(numbers), errors="coerce").iloc[at]
    else:
        return np.full((len(rows), 2), np.nan)
    ordinals = days.map({day: day.toordinal() for day in days.dropna().unique()}).to_numpy(float)
    return np.column_stack([ordinals, ordinals])


def _days_outside(fish: FloatArray, tows: FloatArray) -> FloatArray:
    """The days from each fish to the nearest tow, under the kinder reading of its date."""
    sampled = np.unique(tows[np.isfinite(tows)])
    if not len(sampled):
        return np.full(len(fish), np.nan)
    days, place = np.unique(fish, return_inverse=True)
    return np.asarray(np.fmin(*np.abs(days[:, None] - sampled).min(axis=1)[place].reshape(-1, 2).T))


def _check_fish_years(
    records: Records, fish: pd.DataFrame, years: set[int], days: FloatArray, *, eggs: bool
) -> bool:
    """Whether every fish is of one of `years`, or was caught just across the new year."""
    own = _years(records, fish)
    if own.isna().all():
        return True
    whose = f"the {'eggs' if eggs else 'settings'}" if years else "most of the fish"
    years = years or {own.mode().iloc[0]}
    other = own.notna() & ~own.isin(years) & ~(days <= _MOST_DAYS)
    theirs, ours = (
        ", ".join(f"{year:.0f}" for year in sorted(each)[:6]) for each in (set(own[other]), years)
    )
    if other.sum() == own.count():
        outcome = ", so the SSB is that of no real year" if eggs else ""
        message = f"The adults are of {theirs} but {whose} of {ours}{outcome}."
        records.table.remark("another-survey", None, message, "Use the adults of the same survey.")
    elif other.any():
        name = next(filter(records.__contains__, PART_NAMES["year"]), None)
        remedy = _LEAVE_OUT
        if name and not records.table.column(name).derived:
            remedy = _keep(records, name, f"{max(years):.0f}")
        message = f"{_fish(fish[other])} are of {theirs}, but {whose} are of {ours}."
        records.report("another-survey", fish.index[other], name, message, remedy)
    return not other.any()


def _keep(records: Records, name: str, label: str) -> str:
    """The remedy that keeps one label, and whatever `where` keeps already."""
    header = records.table.label(name)
    value = label if records.table.is_numeric(name) else repr(label)
    condition = f"{as_name(header)} == {value}"
    if records.settings.where:
        condition = f"({records.settings.where}) & {condition}".replace('"', "'")
    return f'To leave them out, set  where = "{condition}"  under [adults].'


def _check_labels(records: Records, fish: pd.DataFrame, tows: Records | None, *, dated: bool) -> None:
    """Columns that name a period, cruise or survey. Two cruises on the tows' dates are two ships of one."""
    key, chosen = records.settings.columns.get("haul"), records.chosen_by()
    ships = {name_key(part) for part in key} if isinstance(key, list) else set()
    for header in filter(records.__contains__, records.original.columns):
        name = name_key(header)
        is_period, is_cruise = _FISH_PERIOD.fullmatch(name), _FISH_CRUISE.fullmatch(name)
        if not (is_period or is_cruise or _PART_OF_SURVEY.fullmatch(name)):
            continue
        labels = records.table.text(header)[fish.index].dropna()
        of_tows = set(tows.table.text(header).dropna()) if tows is not None and header in tows else set()
        shared = labels[labels.isin(of_tows)]
        if labels.empty or (dated and not is_period) or (name in chosen and (len(shared) or not of_tows)):
            continue
        if len(shared) or (of_tows and is_period):
            other = labels[~labels.isin(of_tows)]
            fault = f"but the tows are of {quoted(sorted(of_tows))}"
        elif is_period or (is_cruise and name not in ships):
            shared = labels[labels == labels.mode().iloc[0]]
            other, fault = labels.drop(shared.index), f"but most are of {quoted(shared)}"
        else:
            continue
        remedy = _keep(records, header, shared.iloc[0]) if shared.nunique() == 1 else _LEAVE_OUT
        message = f"{_fish(fish.loc[other.index])} are of {{values}}, {fault}."
        records.report("another-survey", other.index, header, message, remedy)


def _check_area(
    records: Records, fish: pd.DataFrame, tows: pd.DataFrame | None, limits: shapely.Geometry | None
) -> None:
    """Hauls outside the given limits, or else outside the outline of the tows, still count in every mean."""
    if limits is not None:
        area, name = shapely.segmentize(limits, 0.25), "the survey's limits"
    elif tows is not None:
        area, name = shapely.multipoints(tows[["lon", "lat"]].to_numpy()), "the area of the tows"
    else:
        return
    centre = in_space(*shapely.get_coordinates(area).T).mean(axis=0)
    plane = np.linalg.svd(centre[None])[2][1:].T  # two directions along the sea at the centre, for km
    area = shapely.transform(area, lambda degrees: in_space(*degrees.T) @ plane)
    hauls = fish.drop_duplicates("haul").set_index("haul")
    points = shapely.points(in_space(hauls["lon"], hauls["lat"]) @ plane)
    km = pd.Series(shapely.distance(area.convex_hull if limits is None else area, points), hauls.index)
    far = km[km > _MOST_KM]
    message = (
        f"Up to {far.max():,.0f} km outside {name}: {counted(len(far), 'haul')} ({quoted(far.index)}), "
        "whose fish still count towards W, R, F and S."
    )
    remedy = "If they are of another stock or survey, leave them out with  where  under [adults]."
    records.report("doubtful-position", fish.index[fish["haul"].isin(far.index)], None, message, remedy)
