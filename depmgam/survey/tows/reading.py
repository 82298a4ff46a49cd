"""The plankton tows: a row each, with its position, temperature, effective area and eggs by stage."""

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray
from depmgam.survey import fields
from depmgam.survey.records import Records
from depmgam.survey.settings import Settings
from depmgam.survey.tows import count_checks, ices, long_form, periods
from depmgam.survey.units import density
from depmgam.tables import Table
from depmgam.tables.problems import counted

COLUMNS = (
    *("lon", "lat", "temp", "efarea", "volume", "tow_depth", "station", "transect", "period"),
    *("disintegrated", "raising_factor", "stage", "count", *fields.TIME_COLUMNS, *fields.STAGE_COLUMNS),
)
_USUAL_EFAREA = (0.002, 200.0)  # from a small vertical net to a long tow of a 2 m ring, in m²
_IN_A_FORMULA = (
    ", or correct the formula that names it. A covariate, even of the adults, must be a column of the tows "
    "or have a raster, and text in a formula needs quotation marks, as in  bs='ts'"
)
_DEEPEST_TOW_M = 1000.0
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
    defaults = ices.haul_columns(table)
    records = Records(table, settings.eggs, "eggs", "tow", (*COLUMNS, *extras), defaults)
    records.refuse_misspelt({"raising_factor": "1", "disintegrated": "0"})
    wide = fields.stages_present(records)
    is_long = counts_table is None and not wide and ("stage" in records or "count" in records)
    if is_long:
        records.noun = "row"
    ices.check_one_kind(records)
    ices.set_aside_unusable(records)
    tows = _tow_columns(records, settings, extras)
    if counts_table is None and not is_long:
        eggs = _wide_counts(records, settings, wide, stages)
        _repeated_tows(records, tows)
    else:
        tows, eggs = _long_counts(records, tows, counts_table, settings, stages)
    stage_columns = [name for name in eggs if name.startswith("stage_")]
    usable = ~tows.index.isin(records.index[records.aside])
    _check_what_remains(records, eggs[[*stage_columns, "disintegrated"]].sum(axis=1) > 0, usable)
    tows = pd.concat([tows, eggs], axis=1)[usable]
    if settings.season is not None:
        periods.check_periods(records, tows, settings.season)
    count_checks.check_disintegrated(records, tows, stage_columns)
    if "counts" not in settings.eggs.units:
        count_checks.check_densities(records, tows, stage_columns)
    if given := density(settings.eggs.units.get("counts")):
        sampled = tows["sampled_volume" if given.per_volume else "efarea"] / given.size
        for name in tows.columns.intersection([*stage_columns, "disintegrated", "yolk_sac"]):
            tows[name] *= sampled
        if (tows["raising_factor"] != 1).any():
            remedy = "If they are raised already, set  raising_factor = 1  under [eggs.columns]."
            records.table.remark("warning", None, "The densities were multiplied by raising factors.", remedy)
    return tows.drop(columns="sampled_volume"), records, len(stage_columns)


def _long_counts(
    records: Records, tows: pd.DataFrame, counts_table: Table | None, settings: Settings, stages: int | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tows and their eggs, where disintegrated ones may be a stage or a column of the tows."""
    tows = tows.assign(disintegrated=fields.counts(records, "disintegrated"))
    records.set_aside_blank(tows["disintegrated"], "disintegrated", "with a blank count of eggs")
    if counts_table is None or settings.egg_counts is None:
        tows, eggs = long_form.gather_tows(records, tows, stages)
    else:
        eggs = long_form.join_counts(records, counts_table, settings.egg_counts, stages)
        if fields.stages_present(records):
            message = "The tows have columns of stages, and [egg_counts] gives counts too."
            records.table.remark("error", None, message, "Keep one of the two.")
    eggs["disintegrated"] += tows["disintegrated"].fillna(0.0)
    return tows.drop(columns="disintegrated"), eggs


def _check_what_remains(records: Records, has_eggs: pd.Series, usable: BoolArray) -> None:
    """Some laboratories complete only the tows with eggs, and losing the others raises the mean."""
    lost, kept = has_eggs[~usable], has_eggs[usable]
    if len(lost) >= max(10, 0.05 * len(has_eggs)) and abs(lost.mean() - kept.mean()) > 0.3:
        message = (
            f"Eggs are in {lost.mean():.0%} of the tows set aside and {kept.mean():.0%} of those kept, "
            f"so production is probably too {'high' if lost.mean() < kept.mean() else 'low'} where they lay."
        )
        records.table.remark(
            "warning", None, message, "Complete those tows, or leave their area out of the limits."
        )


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


def effective_area(records: Records) -> dict[str, pd.Series]:
    """Each tow's `efarea`, and its `sampled_volume` where that is known."""

    def positive(name: str, what: str) -> pd.Series:
        values = records.numbers(name)
        values = records.refuse(values, values <= 0, name, f"is not a possible {what}: it must be above 0.")
        records.set_aside_blank(values, name, f"with no {what}")
        return values

    given = density(records.settings.units.get("counts"))
    named = "volume" in records.settings.columns and "efarea" not in records.specs and "tow_depth" in records
    from_volume = named or ("efarea" not in records and ("volume" in records or "tow_depth" in records))
    volume = records.blank_column()
    if given and not given.per_volume and "efarea" not in records and "volume" not in records:
        return {"efarea": volume.fillna(given.size), "sampled_volume": volume}
    if given and given.per_volume and "volume" not in records and "efarea" not in records:
        volume = volume.fillna(given.size)
    elif (from_volume or (given and given.per_volume)) and records.require("volume"):
        volume = positive("volume", "filtered volume")
    if from_volume:
        records.require("tow_depth")
        depth = positive("tow_depth", "tow depth")
        message = "{values} is far deeper than nets are towed for eggs, and makes the effective area small."
        remedy = "If it is the depth of the sea, name the depth that the net reached."
        records.table.report("warning", depth > _DEEPEST_TOW_M, "tow_depth", message, remedy)
        efarea = volume / depth
    else:
        records.require("efarea", ", or give volume and tow_depth")
        efarea = positive("efarea", "effective area")
    name = "volume" if from_volume else "efarea"
    if efarea.notna().any() and name in records:
        _check_effective_area(records, efarea, name)
    return {"efarea": efarea, "sampled_volume": volume}


def _check_effective_area(records: Records, efarea: pd.Series, name: str) -> None:
    usual = efarea.median()
    if not _USUAL_EFAREA[0] < usual < _USUAL_EFAREA[1] and name not in records.settings.units:
        unit = "l" if name == "volume" else "cm2"
        message = f"The median effective area is {usual:.3g} m², which is unlike a plankton net's."
        remedy = f'State the unit, as in  units = {{ {name} = "{unit}" }}  under [eggs].'
        records.table.remark("warning", name, message, remedy)
    # A survey may use a small net and a large one, so a tow is odd only when few others are like it.
    sizes = np.log(efarea.to_numpy())
    ordered = np.sort(sizes[np.isfinite(sizes)])
    alike = np.searchsorted(ordered, sizes + np.log(10)) - np.searchsorted(ordered, sizes - np.log(10))
    odd = (np.abs(sizes - np.log(usual)) > np.log(30)) & (alike < max(0.05 * len(ordered), 2))
    message = f"{{values}} gives an effective area far from the median of {usual:.3g} m²."
    records.table.report("warning", odd, name, message, "Check its unit and its decimal mark.")


def _wide_counts(records: Records, settings: Settings, present: int, stages: int | None) -> pd.DataFrame:
    excluded = settings.eggs.exclude_stages
    if stages is not None and present > stages:
        message = f"The tows have {counted(present, 'stage')}, and [ageing] describes {stages}."
        records.table.remark("error", None, message, "Give both the same stages.")
    eggs = {}
    for stage, name in enumerate(fields.STAGE_COLUMNS[: max(present, stages or 1)], 1):
        if stage not in excluded and (present or stage == 1):
            records.require(name, ", or list the stage in  exclude_stages" if present else "")
        values = fields.counts(records, name)
        eggs[name] = values.fillna(0.0) if stage in excluded else values
    eggs["disintegrated"] = fields.counts(records, "disintegrated")
    count_checks.check_read_once(records, list(eggs))
    counts = pd.DataFrame(eggs)
    _blank_counts(records, counts[[name for name in eggs if name in records]])
    return counts.fillna(0.0).assign(raising_factor=long_form.raising_factors(records))


def _blank_counts(records: Records, counts: pd.DataFrame) -> None:
    """A blank is not a zero. But where zeros were left blank, the tows that remain are the rich ones."""
    blank = counts.isna() & ~records.faulty()[:, None]
    rows = blank.any(axis=1)
    if not rows.any():
        return
    names = list(blank.columns[blank.any()])
    remedy = 'If an empty cell means no eggs, set  empty_counts = "zero"  under [eggs].'
    no_zeros = [name for name in names if not (counts[name] == 0).any()]
    if no_zeros and blank[no_zeros].any(axis=1).mean() > _MOST_WITH_BLANK_COUNTS:
        message = f"There are blanks but no zeros in {', '.join(map(records.table.label, no_zeros))}."
        remedy += " If the tows were not counted, leave them out with  where."
        records.table.report("error", rows, names[0], f"{message} A blank is never read as zero.", remedy)
    else:
        records.set_aside(rows, names[0] if len(names) == 1 else None, "with a blank count of eggs", remedy)


def _repeated_tows(records: Records, tows: pd.DataFrame) -> None:
    repeated = records.row_codes().duplicated().to_numpy()
    if "time" in tows or "station" in tows:
        records.set_aside(repeated, None, "repeating an earlier row in every column", "Delete the repeats.")
    else:
        message = "These rows repeat an earlier one in every column, and were kept."
        records.table.report("warning", repeated, None, message, "Delete them unless they are separate tows.")
    key = [name for name in ("station", "time") if name in tows]
    if key:
        again = tows.duplicated(["lon", "lat", *key, *tows.columns.intersection(["period"])]) & tows[
            ["lon", "lat", *key]
        ].notna().all(axis=1)
        message = f"The position and {' and '.join(key)} are those of an earlier row. Both were kept."
        records.table.report("warning", again & ~repeated, None, message, "Check that they are two samples.")
