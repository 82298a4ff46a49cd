"""The plankton tows: a row each, with its position, temperature, effective area and eggs by stage."""

import pandas as pd

from depmgam.arrays import BoolArray
from depmgam.survey import fields
from depmgam.survey.records import Records
from depmgam.survey.settings import Settings
from depmgam.survey.tows import count_checks, ices, long_form, merged_tables, periods, subsamples
from depmgam.survey.tows.counts_table import join_counts
from depmgam.survey.tows.effective_area import effective_area
from depmgam.survey.tows.selection import select_tows, split_where
from depmgam.survey.units import density
from depmgam.tables import Table
from depmgam.tables.problems import counted

COLUMNS = (
    *("lon", "lat", "temp", "efarea", "volume", "tow_depth", "station", "transect", "period"),
    *("disintegrated", "raising_factor", "stage", "count", *fields.TIME_COLUMNS, *fields.STAGE_COLUMNS),
)
_IN_A_FORMULA = (
    ", or correct the formula that names it. A covariate, even of the adults, must be a column of the tows "
    "or have a raster, and text in a formula needs quotation marks, as in  bs='ts'"
)
_MOST_WITH_BLANK_COUNTS = 0.05


def extra_columns(settings: Settings, others: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The further columns that the models ask for, and any `others` to keep."""
    asked = (*settings.covariate_names(), *settings.traditional.egg_columns(), *others)
    own = ("temp", "efarea", "station", "transect", "disintegrated", "raising_factor", *fields.STAGE_COLUMNS)
    return tuple(name for name in dict.fromkeys(asked) if name not in own)


def read_tows(
    table: Table,
    counts_table: Table | None,
    settings: Settings,
    stages: int | None,
    others: tuple[str, ...] = (),
) -> tuple[pd.DataFrame, Records, int]:
    """The usable tows, the records behind them, and the number of stages.

    `stages` is the number that the development model has, where it fixes one. `others` are columns to keep
    although no setting uses them.
    """
    extras = extra_columns(settings, others)
    records = select_tows(table, settings.eggs, (*COLUMNS, *extras), ices.haul_columns(table))
    count_checks.check_unread_columns(records, {"raising_factor": "1", "disintegrated": "0"})
    wide = fields.stages_present(records)
    is_long = counts_table is None and not wide and ("stage" in records or "count" in records)
    if is_long:
        records.noun = "row"
    ices.set_aside_unusable(records)
    ices.check_one_kind(records)
    tows = _tow_columns(records, settings, extras)
    if counts_table is None and not is_long:
        eggs = _wide_counts(records, settings, wide, stages)
        merged_tables.check_repeats(records, tows, eggs)
        counts = records
    else:
        tows, eggs, counts = _long_counts(records, tows, counts_table, settings, stages)
    listed = eggs.attrs.pop("listed")
    stage_columns = [name for name in eggs if name.startswith("stage_")]
    usable = ~tows.index.isin(records.index[records.aside])
    catch = eggs[[*stage_columns, "disintegrated"]].sum(axis=1)
    if not _lost_tows_differ(records, catch > 0, usable) and not records.errors():
        merged_tables.check_empty_tows(records, catch[usable], long=is_long)
    tows = pd.concat([tows, eggs], axis=1)[usable]
    if settings.season is not None:
        periods.check_periods(records, tows, settings.season)
    if not records.errors() and not counts.errors():
        _check_counts(records, counts, tows, settings, listed)
    merged_tables.check_layers(records)
    if given := density(settings.eggs.units.get("counts")):
        sampled = tows["sampled_volume" if given.per_volume else "efarea"] / given.size
        for name in tows.columns.intersection([*stage_columns, "disintegrated", "yolk_sac"]):
            tows[name] *= sampled
        if (tows["raising_factor"] != 1).any():
            sections = {f"[{each.section}.columns]" for each in (records, counts) if "raising_factor" in each}
            remedy = (
                "If they are raised already, set  raising_factor = 1  under "
                f"{' and '.join(sorted(sections))}."
            )
            message = "The densities were multiplied by raising factors."
            records.table.remark("doubtful-raising", None, message, remedy)
    return tows.drop(columns="sampled_volume"), records, len(stage_columns)


def _check_counts(
    records: Records, counts: Records, tows: pd.DataFrame, settings: Settings, listed: set[int]
) -> None:
    """The checks that need every usable tow with its eggs. `listed` are the stages that the file has."""
    stages = [name for name in tows if name in fields.STAGE_COLUMNS]
    catch = tows[[*stages, "disintegrated"]].sum(axis=1)
    count_checks.check_disintegrated(records, tows, stages)
    count_checks.check_absent_stages(counts, tows[stages], listed, settings.eggs.exclude_stages)
    filtered = "stages" in split_where(counts.whole, counts.settings.where, counts.specs)
    if filtered or not listed.issuperset(settings.eggs.exclude_stages):
        count_checks.check_unstaged_share(records, tows, stages)
    plain = "counts" not in settings.eggs.units
    if plain:
        count_checks.check_densities(records, tows, stages)
        subsamples.check_totals(records, tows, stages)
    subsamples.check_percentages(records, tows, stages)
    subsamples.check_stages_of_parts(records, tows, stages, list(settings.eggs.exclude_stages))
    merged_tables.check_two_units(records, tows["efarea"], catch * tows["raising_factor"] if plain else None)


def _long_counts(
    records: Records, tows: pd.DataFrame, counts_table: Table | None, settings: Settings, stages: int | None
) -> tuple[pd.DataFrame, pd.DataFrame, Records]:
    """The tows, their eggs and the eggs' records. Disintegrated ones may be a stage or a column."""
    tows = tows.assign(disintegrated=fields.counts(records, "disintegrated"))
    records.set_aside_blank(tows["disintegrated"], "disintegrated", "with a blank count of eggs")
    counts = records
    if counts_table is None or settings.egg_counts is None:
        tows, eggs = long_form.gather_tows(records, tows, stages)
    else:
        eggs, counts = join_counts(records, counts_table, settings.egg_counts, stages)
        if fields.stages_present(records):
            message = "The tows have columns of stages, and [egg_counts] gives counts too."
            records.table.remark("error", None, message, "Keep one of the two.")
    eggs["disintegrated"] += tows["disintegrated"].fillna(0.0) * eggs.pop("unstaged_factor")
    return tows.drop(columns="disintegrated"), eggs, counts


def _lost_tows_differ(records: Records, has_eggs: pd.Series, usable: BoolArray) -> bool:
    """Some laboratories complete only the tows with eggs, and losing the others raises the mean."""
    lost, kept = has_eggs[~usable], has_eggs[usable]
    if len(lost) >= max(10, 0.05 * len(has_eggs)) and abs(lost.mean() - kept.mean()) > 0.3:
        message = (
            f"Eggs are in {lost.mean():.0%} of the tows set aside and {kept.mean():.0%} of those kept, "
            f"so production is probably too {'high' if lost.mean() < kept.mean() else 'low'} where they lay."
        )
        remedy = "Complete those tows, or leave their area out of the limits."
        records.table.remark("empty-tows-missing", None, message, remedy)
        return True
    return False


def _tow_columns(records: Records, settings: Settings, extras: tuple[str, ...]) -> pd.DataFrame:
    """Everything but the eggs."""
    lon, lat = fields.positions(records)
    records.set_aside_blank(lon, "lon", "with no longitude")
    records.set_aside_blank(lat, "lat", "with no latitude")
    temp = fields.temperatures(records)
    remedy = 'Fill it in, or fall back on another depth:  temp = "ifelse(is.na(T20), T5, T20)".'
    records.set_aside_blank(temp, "temp", "with no temperature cannot be aged", remedy)
    columns = {"lon": lon, "lat": lat, "temp": temp, **effective_area(records)}
    time = fields.times(records, needed=settings.ageing.peak_hour is not None)
    if time is not None:
        columns["time"] = time
    columns |= {name: records.table.text(name) for name in ("station", "transect") if name in records}
    if settings.season is not None:
        columns |= periods.period_columns(records, time, settings.season)
    if settings.bootstrap.unit == "transect" or "transect" in settings.covariate_names():
        records.require("transect")
        records.set_aside_blank(columns.get("transect", lon), "transect", "with no transect")
    rastered = {name for name, covariate in settings.covariates.items() if covariate.raster}
    for name in extras:
        otherwise = _IN_A_FORMULA if name in settings.covariate_names() else ""
        if name in rastered or name in columns or not records.require(name, otherwise):
            continue
        columns |= records.covariates([name], settings.factor_names())
        if name in settings.covariate_names():
            records.set_aside_blank(columns[name], name, "with no value for a covariate of the models")
    return pd.DataFrame(columns | records.covariates(sorted(rastered.intersection(extras))))


def _wide_counts(records: Records, settings: Settings, present: int, stages: int | None) -> pd.DataFrame:
    excluded = settings.eggs.exclude_stages
    if stages is not None and present > stages:
        message = f"The tows have {counted(present, 'stage')}, and [ageing] describes {stages}."
        remedy = "Describe every stage under [ageing], and list any that you do not want in  exclude_stages."
        records.table.remark("error", None, message, remedy)
    eggs, listed = {}, set()
    for stage, name in enumerate(fields.STAGE_COLUMNS[: max(present, stages or 1)], 1):
        if stage not in excluded and (present or stage == 1):
            records.require(name, ", or list the stage in  exclude_stages" if present else "")
        values = fields.counts(records, name)
        if name in records and (records.table.cells(name) != "").any() and values.notna().any():
            listed.add(stage)
        eggs[name] = values.fillna(0.0) if stage in excluded else values
    eggs["disintegrated"] = fields.counts(records, "disintegrated")
    count_checks.check_read_once(records, list(eggs))
    counts = pd.DataFrame(eggs)
    _blank_counts(records, counts[[name for name in eggs if name in records]])
    counts = counts.fillna(0.0).assign(raising_factor=long_form.raising_factors(records))
    counts.attrs["listed"] = listed
    return counts


def _blank_counts(records: Records, counts: pd.DataFrame) -> None:
    """A blank is not a zero. But where zeros were left blank, the tows that remain are the rich ones."""
    blank = counts.isna() & ~records.faulty()[:, None]
    rows = blank.any(axis=1)
    if not rows.any():
        return
    names = list(blank.columns[blank.any()])
    remedy = fields.if_empty_means_zero(records, names)
    no_zeros = [name for name in names if not (counts[name] == 0).any()]
    if no_zeros and blank[no_zeros].any(axis=1).mean() > _MOST_WITH_BLANK_COUNTS:
        message = f"There are blanks but no zeros in {', '.join(map(records.table.label, no_zeros))}."
        remedy += " If the tows were not counted, leave them out with  where."
        records.table.report("error", rows, names[0], f"{message} A blank is never read as zero.", remedy)
    else:
        records.set_aside(rows, names[0] if len(names) == 1 else None, "with a blank count of eggs", remedy)
