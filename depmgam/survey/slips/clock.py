"""Times of day that were filled in, not recorded, or that have lost their AM and PM."""

import numpy as np
import pandas as pd

from depmgam.survey.records import Records
from depmgam.tables.problems import counted
from depmgam.tables.times import time_zone

_FEWEST_ALIKE = 4
_FEWEST_FOR_HOURS = 30


def check_times_of_day(records: Records, times: pd.Series, column: str) -> None:
    """A database gives a bare date the hour 00:00 or 12:00, and that tow's eggs then have wrong ages."""
    local = times.dt.tz_convert(time_zone(records.settings.timezone or "UTC"))
    samples = pd.DataFrame({"place": records.place_codes(), "time": times}).dropna().drop_duplicates()
    for clock in (local.dt.strftime("%H:%M"), times.dt.strftime("%H:%M")):
        counts = clock[samples.index].value_counts()
        # With another zone in the file the hour may be any, but a ship is never in two places at once.
        crowded = set(clock[samples.index[samples.duplicated("time")]])
        usual = counts.index.isin(["00:00", "12:00"]) | (
            counts.index.isin(crowded) & counts.index.str.endswith(":00")
        )
        others = counts.iloc[2:] if len(counts) > 4 else pd.Series([0])
        filled = counts.index[usual & (counts >= max(_FEWEST_ALIKE, 2.5 * others.quantile(0.9) + 2))]
        if len(filled):
            message = (
                f"{counted(counts[filled].sum(), 'sample')} have the same time of day, "
                f"{' or '.join(filled)}, as when only the date was known. Ages at that hour would be wrong."
            )
            remedy = "Give the true times, or leave these times blank to set the rows aside."
            records.table.report("doubtful-time", np.asarray(clock.isin(filled)), column, message, remedy)
            return
    _check_afternoons(records, local, samples.index, column)
    if times.count() >= 20 and (times.dropna().dt.minute == 0).all():
        remedy = 'If the minutes have a column, list it, as in  time = ["Date", "Hour", "Min"].'
        records.table.remark("doubtful-time", column, "Every time is a whole hour.", remedy)


def _check_afternoons(records: Records, local: pd.Series, samples: pd.Index, column: str) -> None:
    """A ship may work for half of each day, but hardly from exactly 1:00 to 12:59."""
    for part, rows in (("", np.ones(len(records), dtype=bool)), *records.parts()):
        hours = local[rows & local.index.isin(samples)].dt.hour
        if len(hours) >= _FEWEST_FOR_HOURS and (hours.min(), hours.max()) == (1, 12):
            message = (
                f"Every time {f'of {part} ' * bool(part)}is from 1:00 to 12:59, as on a 12-hour clock "
                "without AM and PM. Ages would then be wrong."
            )
            remedy = "Give the times on a 24-hour clock."
            records.table.report("twelve-hour-clock", rows, column, message, remedy)
            return
