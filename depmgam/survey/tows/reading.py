"""The plankton tows: a row each, with its position, temperature, effective area and eggs by stage."""

import re

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray
from depmgam.survey import fields
from depmgam.survey.records import Records
from depmgam.survey.settings import Settings
from depmgam.survey.tows import count_checks, ices, long_form, periods
from depmgam.survey.tows.effective_area import check_two_units, effective_area
from depmgam.survey.tows.selection import select_tows, split_where
from depmgam.survey.units import density
from depmgam.tables import Table
from depmgam.tables.cells import name_key
from depmgam.tables.problems import counted, quoted

COLUMNS = (
    *("lon", "lat", "temp", "efarea", "volume", "tow_depth", "station", "transect", "period"),
    *("disintegrated", "raising_factor", "stage", "count", *fields.TIME_COLUMNS, *fields.STAGE_COLUMNS),
)
_IN_A_FORMULA = (
    ", or correct the formula that names it. A covariate, even of the adults, must be a column of the tows "
    "or have a raster, and text in a formula needs quotation marks, as in  bs='ts'"
)
_MOST_WITH_BLANK_COUNTS = 0.05
_FEWEST_TOWS = 30
_MANY_TOWS = 100
_EGGS_UNLIKE_BY_CHANCE = 3
_UPPER_DEPTH = re.compile(
    r"(tow|net|sample|sampling)?((depth|prof|profundidad|profundidade|z)(upper|min|minima|top|from|sup|superior)"
    r"|(upper|min|minimum|top|from)(tow|net)?depth)\(?m?\)?"
)
_MOST_EGGS_SET_ASIDE = 0.1
_LAYER = re.compile(r"(depth)?layer|depth(stratum|interval|range)|capa|camada|couche")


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
        _check_repeats(records, tows, eggs)
        counts = records
    else:
        tows, eggs, counts = _long_counts(records, tows, counts_table, settings, stages)
    listed = eggs.attrs.pop("listed")
    stage_columns = [name for name in eggs if name.startswith("stage_")]
    usable = ~tows.index.isin(records.index[records.aside])
    catch = eggs[[*stage_columns, "disintegrated"]].sum(axis=1)
    _check_eggs_set_aside(records, catch, usable)
    if not _lost_tows_differ(records, catch > 0, usable) and not records.errors():
        _check_empty_tows(records, catch[usable], long=is_long)
    tows = pd.concat([tows, eggs], axis=1)[usable]
    if settings.season is not None:
        periods.check_periods(records, tows, settings.season)
    if not records.errors() and not counts.errors():
        _check_counts(records, counts, tows, settings, listed)
    _check_layers(records)
    if given := density(settings.eggs.units.get("counts")):
        sampled = tows["sampled_volume" if given.per_volume else "efarea"] / given.size
        for name in tows.columns.intersection([*stage_columns, "disintegrated", "yolk_sac"]):
            tows[name] *= sampled
        if (tows["raising_factor"] != 1).any():
            _point_out_raised_densities(records, counts)
    return tows.drop(columns="sampled_volume"), records, len(stage_columns)


def _point_out_raised_densities(records: Records, counts: Records) -> None:
    sections = sorted({f"[{each.section}.columns]" for each in (records, counts) if "raising_factor" in each})
    remedy = f"If they are raised already, set  raising_factor = 1  under {' and '.join(sections)}."
    message = "The densities were multiplied by raising factors."
    records.table.remark("doubtful-raising", None, message, remedy)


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
        count_checks.check_totals(records, tows, stages)
    count_checks.check_percentages(records, tows, stages)
    count_checks.check_stages_of_parts(records, tows, stages, list(settings.eggs.exclude_stages))
    check_two_units(records, tows["efarea"], catch * tows["raising_factor"] if plain else None)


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
        eggs, counts = long_form.join_counts(records, counts_table, settings.egg_counts, stages)
        if fields.stages_present(records):
            message = "The tows have columns of stages, and [egg_counts] gives counts too."
            records.table.remark("error", None, message, "Keep one of the two.")
    eggs["disintegrated"] += tows["disintegrated"].fillna(0.0) * eggs.pop("unstaged_factor")
    return tows.drop(columns="disintegrated"), eggs, counts


def _check_eggs_set_aside(records: Records, catch: pd.Series, usable: BoolArray) -> None:
    lost = ~usable & ~catch.isin(catch[usable])  # a repeated row is no loss
    if (share := catch[lost].sum() / (catch.sum() or 1)) > max(_MOST_EGGS_SET_ASIDE, 2 * (~usable).mean()):
        message = (
            f"The tows set aside hold {share:.0%} of the eggs counted, so production is probably too low."
        )
        remedy = "Complete those tows, or remove from the formulas any covariate that they lack."
        records.table.remark("rich-tows-set-aside", None, message, remedy)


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


def _check_layers(records: Records) -> None:
    """Depth layers that are taken for tows are averaged, where they should add up."""
    table, chosen = records.original, records.chosen_by()
    remedy = (
        "Give each station one row, with its eggs per m² summed over the layers (count × thickness / "
        'volume), and set  units = { counts = "per m2" }  under [eggs].'
    )
    for name in dict.fromkeys(table.columns):
        key = name_key(name)
        if table.columns.count(name) > 1:
            continue
        if _UPPER_DEPTH.fullmatch(key) and table.is_numeric(name):
            upper = records.quietly().numbers(name).abs()
            lower = records.numbers("tow_depth") if "tow_depth" in records.read else 0
            deep = (upper > 5) & ~(upper < 0.1 * lower) & ~records.aside
            message = "These nets closed below the surface, at {values} m, so each sampled only a layer."
            table.report("depth-layers", deep, name, message, remedy)
        elif _LAYER.fullmatch(key) and key not in chosen and table.text(name).nunique() > 1:
            message = f"The rows are of several depth layers, {quoted(table.text(name).dropna())}."
            table.remark("depth-layers", name, f"{message} Each was read as a whole tow.", remedy)


def _check_empty_tows(records: Records, catch: pd.Series, *, long: bool) -> None:
    """Every tow of a small survey may have eggs. But where many tows have one or two, some have none."""
    for part, rows in (("", np.ones(len(records), dtype=bool)), *records.parts()):
        eggs = catch[catch.index.isin(records.index[rows])]
        if len(eggs) < _FEWEST_TOWS or eggs.min() == 0:
            continue
        scarce = (eggs <= 2).sum() >= max(4, 0.05 * len(eggs))
        if scarce or (not part and (long or len(eggs) >= _MANY_TOWS)):
            message = (
                f"Every tow {f'of {part} ' * bool(part)}has eggs. If the empty tows were left out, "
                "production will be too high."
            )
            remedy = "Give each empty tow a row with a count of 0."
            records.table.remark("empty-tows-missing", None, message, remedy)
            return


def _check_repeats(records: Records, tows: pd.DataFrame, eggs: pd.DataFrame) -> None:
    """Tows that came in twice: whole, at one place and time, or under another label."""
    repeated = records.row_codes().duplicated().to_numpy()
    if "time" in tows or "station" in tows:
        records.set_aside(repeated, None, "repeating an earlier row in every column", "Delete the repeats.")
    else:
        message = "These rows repeat an earlier one in every column, and were kept."
        remedy = "Delete them unless they are separate tows."
        records.table.report("duplicate-rows", repeated, None, message, remedy)
    if labels := [name for name in ("station", "time") if name in tows]:
        key = ["lon", "lat", *labels]
        again = tows.duplicated([*key, *tows.columns.intersection(["period"])])
        again &= tows[key].notna().all(axis=1)
        message = f"The position and {' and '.join(labels)} are those of an earlier row. Both were kept."
        remedy = "Check that they are two samples."
        records.table.report("duplicate-rows", again & ~repeated, None, message, remedy)
        repeated = repeated | again.to_numpy()
    # The two nets of a pair share a time and may share an area, but not a catch of several eggs.
    taken = tows[["efarea", "temp", *(["time"] if "time" in tows else ["lon", "lat"])]]
    paired = taken.duplicated() & taken.notna().all(axis=1) & ~repeated
    copied = paired & pd.concat([taken, eggs], axis=1).duplicated()
    several = eggs.drop(columns="raising_factor").sum(axis=1) >= _EGGS_UNLIKE_BY_CHANCE
    if (copied & several).sum() >= max(2, 0.5 * (paired & several).sum()):
        message = (
            f"The {'time' if 'time' in tows else 'position'}, temperature, area and counts are those of an "
            "earlier row. Both were kept."
        )
        remedy = "Delete them if they were entered twice."
        records.table.report("duplicate-rows", copied, None, message, remedy)
