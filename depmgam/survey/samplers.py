"""The tables of the continuous egg sampler and of any further samplers, in whichever form they come."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.survey import fields, other_surveys, places
from depmgam.survey.mapping import ColumnSpec
from depmgam.survey.records import Records
from depmgam.survey.settings import Settings, TableSettings
from depmgam.survey.settings.samplers import CufesSettings, SamplerSettings, section_of
from depmgam.survey.sphere import in_space
from depmgam.survey.summary import describe_samples
from depmgam.survey.table_settings import check_table_settings
from depmgam.survey.tows.periods import period_columns
from depmgam.survey.units import beyond_a_gap, in_our_unit
from depmgam.tables import Table
from depmgam.tables.problems import GatheringLog, Log, ProblemError, counted
from depmgam.tables.values.angles import Axis

_RATES, _COUNTS = ("eggs_per_minute", "density"), ("count", "eggs")
_AXES: tuple[Axis, Axis] = ("lon", "lat")
_START = {"lon": "start_lon", "lat": "start_lat", "time": "start_time"}
COLUMNS = (
    *("lon", "lat", "time", *_START.values(), "stop_lon", "stop_lat", "stop_time"),
    *(*_RATES, *_COUNTS, "disintegrated", "raising_factor"),
    *("minutes", "volume", "effort", "temp", "transect", "period"),
)
# A sample this near the limits is inside them, since limits are often drawn along the track.
_ON_THE_LIMITS_KM = 1.0
_LONGEST_SAMPLE_KM, _LONGEST_SAMPLE_MINUTES = 100.0, 360.0
_ISOLATED_KM = 100.0
_MOST_DAYS_FROM_TOWS = 21
_AT_A_TOW_KM, _AT_A_TOW_HOURS = 5.0, 3.0
_OUTLYING, _FEWEST_TO_JUDGE = 15.0, 30
_UNIT_GAP = 15.0  # between efforts in two units, such as minutes and seconds


def read_samplers(
    settings: Settings,
    parts: Mapping[str, Any],
    open_table: Callable[[str, str, TableSettings, Sequence[str]], Table],
    log: Log,
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Each sampler's table under its section's name, and the lines that sum them up.

    A table has `lon`, `lat` and any `time` of the middle of each sample, its `count` and `effort`, and
    whether it is `inside` the limits. Staged eggs have a column for each group, such as `stages_1_2_3`.
    `parts` are what has been read of the survey so far.
    """
    tables, lines = {}, []
    for name, sampler in settings.other_samplers.items():
        section, stages = section_of(name), parts.get("stages", 0)
        known = (*COLUMNS, *sampler.stages, *sampler.catchability, *settings.covariate_names())
        known = (*known, *(f"stage_{stage}" for stage in range(1, stages + 1)))
        try:
            table = open_table(section, section, sampler, known)
            starts: dict[str, ColumnSpec] = {
                ours: own for ours, own in _START.items() if ours not in table and own in table
            }
            starts |= {ours: sampler.columns[own] for ours, own in _START.items() if own in sampler.columns}
            noun = "CUFES sample" if isinstance(sampler, CufesSettings) else "sample"
            records = Records(table, sampler, section, noun, known, starts)
            rows = _samples(records, sampler, settings, stages)
            if len(rows) and not records.errors():
                rows = _placed(rows, records, parts)
                _check_richest(rows, records)
                _check_dates(rows, records, parts.get("tows"))
            check_table_settings(records)
        except ProblemError as error:
            for problem in error.problems:
                log.add(problem)
            continue
        if rows.empty and not records.errors():
            table.remark("error", None, f"No {noun} is usable.", f"Fill in the table, or remove [{section}].")
        if not records.errors():
            tables[section] = rows
            lines += describe_samples(name, rows, records)
    return tables, lines


def _samples(records: Records, sampler: SamplerSettings, settings: Settings, stages: int) -> pd.DataFrame:
    lon, lat = _middles(records)
    start, stop = _times(records)
    needed = {"lon": lon, "lat": lat}
    rate = _rate_column(records, sampler)
    effort, unit = _effort(records, sampler, (stop - start).dt.total_seconds() / 60, needed=not rate)
    if rate:
        needed[rate] = fields.counts(records, rate)
        # A rate is whole without its effort, which says only how many eggs lie behind it.
        per_minute = unit == "minutes" or rate == "density"
        effort = (
            effort.fillna(effort.median()) if per_minute and effort.count() else pd.Series(1.0, lon.index)
        )
        catch = {"count": needed[rate] * effort}
    else:
        catch = _catch(records, sampler, stages, needed)
        effort = effort / _raising_factors(records)
        records.set_aside(
            effort.isna() & ~records.faulty() & ~records.aside & (not records.errors()),
            None,
            "with a blank in what gives its effort",
            "Fill it in.",
        )
    optional = [name for name in settings.covariate_names() if name != "temp"]
    for name in sampler.catchability:
        records.require(name)
    columns = records.covariates([*optional, *sampler.catchability], settings.factor_names())
    if "temp" in records:
        columns["temp"] = fields.temperatures(records)
    if "transect" in records:
        columns["transect"] = records.table.text("transect")
        if isinstance(sampler, CufesSettings) and sampler.stratify:
            needed["transect"] = columns["transect"]
    for name, values in needed.items():
        records.set_aside_blank(values, name, f"with no {name}")
    if start.count():
        columns["time"] = start + ((stop - start) / 2).fillna(pd.Timedelta(0))
    if settings.season is not None:
        columns |= period_columns(records, columns.get("time"), settings.season)
    if isinstance(sampler, CufesSettings):
        columns["eggs_per_minute"] = needed[rate] if rate else catch["count"] / effort
    rows = pd.DataFrame({"lon": lon, "lat": lat, **catch, "effort": effort, **columns})[~records.aside]
    rows.attrs["effort"] = unit
    return rows


def _middles(records: Records) -> tuple[pd.Series, pd.Series]:
    """The position given, or that half way from it to the stop. A sample with no stop keeps its start."""
    lon, lat = fields.positions(records)
    if "stop_lon" not in records and "stop_lat" not in records:
        return lon, lat
    if not (records.require("stop_lon") & records.require("stop_lat")):
        return lon, lat
    east, north = (
        in_our_unit(records.table.degrees(f"stop_{axis}", axis), axis, records.settings.units.get(axis))
        for axis in _AXES
    )
    km = np.linalg.norm(in_space(lon, lat) - in_space(east, north), axis=1)
    message = f"The stop is up to {np.nanmax(km, initial=0):,.0f} km from the start, so the start is used."
    far = km > _LONGEST_SAMPLE_KM
    records.table.report("doubtful-position", far, "stop_lon", message, "Check both positions.")
    east, north = east.mask(far), north.mask(far)
    whole = east.notna() & north.notna()
    middle = lon + ((east - lon + 180) % 360 - 180) / 2
    return lon.mask(whole, (middle + 180) % 360 - 180), lat.mask(whole, (lat + north) / 2)


def _times(records: Records) -> tuple[pd.Series, pd.Series]:
    """When each sample began and ended, or blanks. With only an end, that stands for its time."""
    blank, table = pd.Series(pd.NaT, records.index, "datetime64[ns, UTC]"), records.table
    options: dict[str, Any] = {
        "timezone": records.settings.timezone,
        "date_format": records.settings.date_format,
    }
    faults, start, stop = GatheringLog(), blank, blank
    if columns := fields.time_columns(records):
        start = replace(table, log=faults).times(*columns, **options)
    if "stop_time" in records:
        # A stop that is only a time of day takes the date of the start.
        dated = not columns[1:] or table.text("stop_time").str.len().median() > len("12:00:00 PM")
        date = [] if dated else columns[:3] if len(columns) > 3 else columns[:1]
        stop = replace(table, log=faults).times(*date, "stop_time", **options)
        stop = stop if dated else stop.mask(stop < start, stop + pd.Timedelta(days=1))
    for fault in faults.problems:
        code = "doubtful-time" if fault.severity == "error" else fault.code
        table.log.add(replace(fault, severity="warning", code=code))
    if columns or "stop_time" in records:
        records.read.add("time")
    start, stop = start.copy(), stop.copy()
    start.attrs.clear()
    stop.attrs.clear()
    return (start, stop) if start.count() else (stop, blank)


def _rate_column(records: Records, sampler: SamplerSettings) -> str:
    """The column of eggs for each unit of effort, unless the settings point to counts."""
    named = [name for name in sampler.columns if name in _COUNTS or name.startswith("stage_")]
    rates = [name for name in _RATES if name in records.specs or name in records]
    if sampler.stages or (named and not set(rates) & set(sampler.columns)):
        return ""
    return next(iter(rates), "")


def _effort(
    records: Records, sampler: SamplerSettings, timed: pd.Series, *, needed: bool
) -> tuple[pd.Series, str]:
    """How much each sample strained, and the unit of that. The pump's is always in minutes."""
    pump = isinstance(sampler, CufesSettings)
    names = ["volume", "minutes"] if pump else ["effort", "volume", "minutes"]
    names = [name for name in names if name in records and name not in fields.time_columns(records)]
    if pump and not needed:
        names = [name for name in names if name == "minutes"]
    name = min(names, key=lambda each: each not in sampler.columns, default="")
    if not name and timed.count():
        name, values = "stop_time", timed
        rule = "is not after the start of the sample."
    elif name:
        values, rule = records.numbers(name), "is not above zero."
    else:
        if needed and "minutes" in fields.time_columns(records):
            remedy = 'If it is the length of a sample, name the others, as in  time = ["Date", "Hour"].'
            records.table.remark("error", "minutes", "This column was read as a part of the time.", remedy)
        elif needed and (pump or "efarea" in records.original):
            rate = "eggs_per_minute" if pump else "density"
            records.require("minutes" if pump else "effort", f", or give  volume  or  {rate}")
        return records.blank_column() if pump or not needed else pd.Series(1.0, records.index), ""
    values = records.refuse(values, values <= 0, name, rule) if needed else values.mask(values <= 0)
    if pump and name == "volume":
        values = values / getattr(sampler, "flow", 1.0)
    unit = "minutes" if pump or name == "stop_time" else name
    if needed and len(apart := beyond_a_gap(values, _UNIT_GAP)[0]):
        message = f"The effort of {counted(len(apart), records.noun)} is far from that of all the others."
        records.report("mixed-units", apart, name, message, "Give them all in one unit.")
    if needed and pump and values.median() > _LONGEST_SAMPLE_MINUTES:
        message = f"The median sample lasts {values.median():,.0f} minutes."
        records.table.remark("doubtful-unit", name, message, "Give minutes, or a volume in m³.")
    return values, unit


def _catch(
    records: Records, sampler: SamplerSettings, stages: int, needed: dict[str, pd.Series]
) -> dict[str, pd.Series]:
    """The `count` of each sample, and its groups of stages. The columns that are read join `needed`."""
    groups = dict(sampler.stages)
    if not groups and not set(_COUNTS) & set(sampler.columns):
        numbers = range(1, fields.stages_present(records) + 1)
        groups = {f"stage_{stage}": (stage,) for stage in numbers if f"stage_{stage}" in records}
    if stages and (last := max(map(max, groups.values()), default=0)) > stages:
        remedy = f"Under [{records.section}], give the tows' stages in each of its columns with  stages."
        records.table.remark("error", None, f"It has a stage {last}, but the tows have {stages}.", remedy)
    whole = min(_COUNTS, key=lambda name: (name not in sampler.columns, name not in records))
    rate = "eggs_per_minute" if isinstance(sampler, CufesSettings) else "density"
    for name in groups or [whole]:
        records.require(name, "" if groups else f', or  {rate} = "..."')
        needed[name] = fields.counts(records, name)
    found = {"_".join(["stages", *map(str, sorted(own))]): needed[name] for name, own in groups.items()}
    count = sum((needed[name] for name in groups or [whole]), pd.Series(0.0, records.index))
    if groups and "disintegrated" in records:
        count = count + fields.counts(records, "disintegrated").fillna(0)
    return {"count": count, **found}


def _raising_factors(records: Records) -> pd.Series | float:
    if "raising_factor" not in records:
        return 1.0
    factors = records.numbers("raising_factor")
    return records.refuse(factors, factors <= 0, "raising_factor", "is not above zero.")


def _placed(rows: pd.DataFrame, records: Records, parts: Mapping[str, Any]) -> pd.DataFrame:
    """The samples that are at sea and of this survey, each marked as `inside` the limits or not."""
    tows, limits = parts.get("tows"), parts.get("limits")
    if tows is not None:
        stations = KDTree(in_space(tows["lon"], tows["lat"]))
        if stations.query(in_space(rows["lon"], rows["lat"]))[0].min() > _ISOLATED_KM:
            cause = places.why_apart(rows, stations) or "they are of another survey"
            message = f"Every {records.noun} is over {_ISOLATED_KM:g} km from the tows."
            records.table.remark("error", None, message, f"The likely cause is that {cause}.")
            return rows
    if (kept := places.rows_at_sea(rows, records, parts.get("land"), limits)) is None:
        return rows
    rows = rows[kept]
    if limits is None:
        return _without_strays(rows, records).assign(inside=True)
    km = places.km_outside(rows["lon"].to_numpy(), rows["lat"].to_numpy(), limits)
    if (outside := km > _ON_THE_LIMITS_KM).any():
        share = rows["count"][outside].sum() / (rows["count"].sum() or 1)
        message = (
            f"{counted(outside.sum(), records.noun)} of [{records.section}], with {share:.0%} of all that "
            f"this sampler caught, lie up to {km.max():,.0f} km outside the limits, and count for nothing."
        )
        remedy = "If that sea belongs to the survey, widen the limits. If not, leave them out with  where."
        records.report("samples-outside-limits", rows.index[outside], None, message, remedy)
    return rows.assign(inside=~outside)


def _without_strays(rows: pd.DataFrame, records: Records) -> pd.DataFrame:
    """The limits would be drawn round a mistyped position, and give it a wide sea of its own."""
    points = in_space(rows["lon"], rows["lat"])
    if len(rows) <= 10:
        return rows
    gaps = KDTree(points).query(points, k=3)[0][:, 2]
    alone = gaps > max(_ISOLATED_KM, 10 * np.median(gaps))
    reason = f"up to {gaps.max():,.0f} km from the rest of the track"
    records.set_aside(records.index.isin(rows.index[alone]), None, reason, "Check the positions.")
    return rows[~alone]


def _check_richest(rows: pd.DataFrame, records: Records) -> None:
    """One mistyped count would draw a patch of its own, where there may be no tow to contradict it."""
    density = (rows["count"] / rows["effort"]).sort_values(ascending=False)
    if (density > 0).sum() >= _FEWEST_TO_JUDGE and (rich := density > _OUTLYING * density.iloc[2]).any():
        times, share = density.iloc[0] / density.iloc[2], density[rich].sum() / density.sum()
        message = (
            f"{counted(rich.sum(), records.noun)} caught up to {times:,.0f} times as much as the third "
            f"richest, and {share:.0%} of the whole."
        )
        records.report(
            "outlying-value", density.index[rich], None, message, "Check the count and the effort."
        )


def _check_dates(rows: pd.DataFrame, records: Records, tows: pd.DataFrame | None) -> None:
    """Another cruise over the same sea would pass for a part of this one, and lend it its shape."""
    if "time" not in rows:
        return
    if tows is None or "time" not in tows or not tows["time"].count():
        records.times = rows["time"]
        other_surveys.check_dates(records)
        return
    first, last = tows["time"].min(), tows["time"].max()
    days = np.maximum((first - rows["time"]).dt.days, (rows["time"] - last).dt.days)
    if (far := days > _MOST_DAYS_FROM_TOWS).any():
        message = (
            f"{counted(far.sum(), records.noun)} were taken up to {days.max():,.0f} days before or after the "
            f"tows, which run from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        )
        remedy = f"Correct the dates, or keep this survey's samples with  where  under [{records.section}]."
        records.report(
            "error" if days.max() > 180 else "another-survey", rows.index[far], None, message, remedy
        )
    elif "eggs_per_minute" in rows and rows["time"].count():
        _check_times_at_tows(rows.dropna(subset="time"), records, tows.dropna(subset="time"))


def _check_times_at_tows(rows: pd.DataFrame, records: Records, tows: pd.DataFrame) -> None:
    """A tow is matched with its own pump sample by time as well as by place."""
    track = KDTree(in_space(rows["lon"], rows["lat"]))
    near = track.query_ball_point(in_space(tows["lon"], tows["lat"]), _AT_A_TOW_KM)
    hours = [
        (rows["time"].iloc[own] - time).abs().min() / pd.Timedelta(hours=1)
        for own, time in zip(near, tows["time"], strict=True)
        if own
    ]
    if len(hours) >= 5 and (usual := np.median(hours)) > _AT_A_TOW_HOURS:
        message = f"The pump seems to have passed most tows {usual:,.0f} hours before or after them."
        remedy = f"Check the dates, and the  timezone  under [{records.section}] and under [eggs]."
        records.table.remark("doubtful-time", None, message, remedy)
