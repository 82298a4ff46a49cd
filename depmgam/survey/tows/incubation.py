"""The incubation experiment: eggs by stage in samples of known temperature and age."""

import pandas as pd

from depmgam.survey import fields
from depmgam.survey.records import Records
from depmgam.survey.settings import TableSettings
from depmgam.survey.settings.doubts import shortest_development_hours
from depmgam.survey.tows import count_checks
from depmgam.survey.units import beyond_a_gap
from depmgam.tables import Table
from depmgam.tables.problems import counted, quoted

COLUMNS = ("temp", "hours", "hatched", *fields.STAGE_COLUMNS)
_OLDEST_HOURS = 24 * 120
_TOLERATED_DEGREES = 1.0
_OTHER_UNIT_OF_AGE = 8.0  # a gap, as a factor, between the oldest samples at one temperature and the next


def read_incubation(table: Table, settings: TableSettings) -> tuple[pd.DataFrame, Records]:
    """The usable samples, and the records behind them."""
    records = Records(table, settings, "ageing.incubation", "sample", COLUMNS)
    temp = fields.temperatures(records)
    records.set_aside_blank(temp, "temp", "with no temperature")
    records.require("hours")
    hours = records.numbers("hours")
    if (hours > _OLDEST_HOURS).mean() > 0.25 and hours[hours > _OLDEST_HOURS].nunique() > 1:
        remedy = 'If the ages are in minutes, set  units = { hours = "min" }  under [ageing.incubation].'
        message = "{values} is not an egg's age in hours."
        records.table.report("error", hours > _OLDEST_HOURS, "hours", message, remedy)
        hours = hours.mask(hours > _OLDEST_HOURS)
    hours = records.refuse(
        hours, (hours < 0) | (hours > _OLDEST_HOURS), "hours", "is not an egg's age in hours."
    )
    records.set_aside_blank(hours, "hours", "with no age")
    if "hours" in records:
        records.point_out_codes("hours", positive_only=True)
    names = [*fields.STAGE_COLUMNS[: max(fields.stages_present(records), 1)], "hatched"]
    eggs = pd.DataFrame({name: fields.counts(records, name) for name in names})
    count_checks.check_read_once(records, names)
    present = [name for name in names if records.require(name)]
    blank = eggs[present].isna().any(axis=1).to_numpy(dtype=bool) & ~records.faulty()
    remedy = fields.if_empty_means_zero(records, present)
    if blank.mean() > 0.5:
        message = "Most samples have blank counts, and a blank is never read as zero."
        records.table.report("error", blank, None, message, remedy)
    else:
        records.set_aside(blank, None, "with a blank count of eggs", remedy)
    if hours.max() < max(10, shortest_development_hours(temp.min())) and "hours" not in settings.units:
        remedy = 'If the ages are in days, set  units = { hours = "d" }  under [ageing.incubation].'
        message = f"The oldest sample is only {hours.max():g} hours old."
        records.table.remark("doubtful-unit", "hours", message, remedy)
    elif len(short := beyond_a_gap(hours.groupby(temp).max(), _OTHER_UNIT_OF_AGE)[0]):
        message = (
            f"The ages at {quoted(f'{each:g}' for each in short)} °C are far from those of the other jars."
        )
        records.table.report("mixed-units", temp.isin(short), "hours", message, "Give every age in one unit.")
    repeated = records.row_codes().duplicated().to_numpy()
    # Replicate jars often agree while their eggs are in one or two stages, but seldom otherwise.
    if repeated.mean() >= 0.5 or (repeated & ((eggs > 0).sum(axis=1) > 2)).any():
        message = "These rows repeat an earlier one in every column, and were kept."
        remedy = "Delete them unless they are separate samples."
        records.table.report("duplicate-rows", repeated, None, message, remedy)
    samples = pd.DataFrame({"temp": temp, "hours": hours}).join(eggs)[~records.aside]
    samples.attrs["checked"] = fingerprint(samples)
    return samples, records


def fingerprint(samples: pd.DataFrame) -> int:
    """Tells samples that have been checked from a copy that was changed afterwards."""
    return int(pd.util.hash_pandas_object(samples.select_dtypes("number")).sum() % 2**32)


def check_temperature_range(tows: pd.DataFrame, records: Records, incubation: pd.DataFrame) -> None:
    """Point out the tows that are colder or warmer than any jar of the experiment."""
    low, high = incubation["temp"].min(), incubation["temp"].max()
    outside = tows["temp"][
        (tows["temp"] < low - _TOLERATED_DEGREES) | (tows["temp"] > high + _TOLERATED_DEGREES)
    ]
    if len(outside):
        message = (
            f"The temperature of {counted(len(outside), 'tow')} ({{values}}) is more than "
            f"{_TOLERATED_DEGREES:g} °C outside the incubation's {low:g} to {high:g} °C, "
            "so the ages of their eggs are extrapolated."
        )
        remedy = "Check the temperatures, and the depth at which they were taken."
        records.report("outside-incubation", outside.index, "temp", message, remedy)
