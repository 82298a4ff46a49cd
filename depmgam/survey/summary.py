"""What was read, in a few lines that let a user see a wrong unit or a wrong filter at a glance."""

import pandas as pd

from depmgam.survey.records import Records
from depmgam.tables.problems import counted


def describe_file(records: Records) -> str:
    source = records.table.source
    parts = [*source.notes, counted(len(source.lines), "row")]
    if (selected := len(records) + records.unusable) < len(source.lines):
        parts.append(f"{selected:,} selected")
    if aside := records.aside.sum() + records.unusable:
        parts.append(f"{aside:,} set aside")
    return f"{source.file} ({'; '.join(parts)})"


def describe_tows(tows: pd.DataFrame, records: Records, stages: int) -> list[str]:
    staged = tows[[f"stage_{stage}" for stage in range(1, stages + 1)]].sum(axis=1)
    eggs = (staged + tows["disintegrated"]) * tows["raising_factor"]
    lines = [
        f"Tows: {describe_file(records)}",
        f"  {counted(len(tows), 'tow')}, {(eggs > 0).sum():,} with eggs; "
        f"{eggs.sum():,.0f} eggs after raising, in {counted(stages, 'stage')}",
        f"  longitude {_span(tows['lon'], '.2f')}, latitude {_span(tows['lat'], '.2f')}",
        f"  temperature {_span(tows['temp'], '.1f')} °C, effective area {_span(tows['efarea'], '.3g')} m²",
    ]
    return lines + _dates(tows)


def _dates(rows: pd.DataFrame) -> list[str]:
    if "time" not in rows or rows["time"].isna().all():
        return []
    first, last = (time.isoformat(" ")[:16] for time in (rows["time"].min(), rows["time"].max()))
    return [f"  {first} to {last} UTC"]


def describe_samples(name: str, samples: pd.DataFrame, records: Records) -> list[str]:
    """The samples of the pump, or of another sampler."""
    pump, groups = "eggs_per_minute" in samples, samples.filter(regex=r"^stages_\d").shape[1]
    rate, unit = samples["count"] / samples["effort"], samples.attrs.get("effort")
    catch = f"{_span(rate, '.3g')}{' eggs a minute' * pump}, mean {rate.mean():.3g}"
    if unit:
        catch += f"; {samples['count'].sum():,.0f} in all, {unit} {_span(samples['effort'], '.3g')}"
    lines = [
        f"{'CUFES' if pump else f'Sampler {name}'}: {describe_file(records)}",
        f"  {counted(len(samples), 'sample')}, {(rate > 0).sum():,} above zero"
        + f", in {counted(groups, 'group')} of stages" * bool(groups)
        + f", {(~samples['inside']).sum():,} outside the limits" * (not samples["inside"].all()),
        f"  {catch}",
        f"  longitude {_span(samples['lon'], '.2f')}, latitude {_span(samples['lat'], '.2f')}",
    ]
    return lines + _dates(samples)


def describe_incubation(samples: pd.DataFrame, records: Records) -> list[str]:
    return [
        f"Incubation: {describe_file(records)}",
        f"  {counted(len(samples), 'sample')} at {counted(samples['temp'].nunique(), 'temperature')}, "
        f"{_span(samples['temp'], 'g')} °C; ages {_span(samples['hours'], 'g')} hours",
    ]


def describe_fish(fish: pd.DataFrame, records: Records) -> list[str]:
    females = fish[(fish["sex"] == "F") & fish["mature"]]
    examined = females.filter(["pof_day", "pof_stage"]).notna().any(axis=1).sum()
    lines = [
        f"Adults: {describe_file(records)}",
        f"  {counted(len(fish), 'fish')} in {counted(fish['haul'].nunique(), 'haul')}, "
        f"{fish['random'].sum():,} from random samples",
        f"  {counted(len(females), 'mature female')}: {females['hydrated'].sum():,} hydrated, {examined:,} "
        f"examined for follicles, {females['batch_fecundity'].count():,} with a batch count",
    ]
    if fish["weight"].notna().any():
        lines.append(f"  weight {_span(fish['weight'], '.1f')} g, median {fish['weight'].median():.1f} g")
    return lines


def _span(values: pd.Series, style: str) -> str:
    low, high = format(values.min(), style), format(values.max(), style)
    return low if low == high else f"{low} to {high}"
