"""Tows of several periods or cruises in what is read as one survey. Their production would be averaged."""

import re

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.survey.records import Records
from depmgam.survey.sphere import in_space
from depmgam.tables.cells import name_key
from depmgam.tables.conditions import words_in
from depmgam.tables.problems import counted, quoted

_PERIOD = re.compile(r"(survey|sampling)?(period|periodo|periode)(no|number|id|code)?")
_CRUISE = re.compile(
    r"(cruise|campaign|campana|campanha|campagne|survey|leg|pass|coverage)(name|code|id|no|number)?"
)
_MOST_CRUISES = 12
_INTERMINGLED = 0.35
_LONGEST_PAUSE_DAYS = (45, 200)  # beyond the second, the dates are named as another year's
_KEEP_ONE = "Keep one with  where  under [eggs], or name them all there if they are one survey."


def check_one_coverage(tows: pd.DataFrame, records: Records, modelled: tuple[str, ...]) -> None:
    """Point out a mixture that neither `where` nor the `modelled` covariates show to be meant."""
    meant = set(map(name_key, (*words_in(records.settings.where or ""), *modelled)))
    table = records.quietly()
    if "period" in records.specs and "period" in records:
        table = table.with_columns({"period": records.table.column("period")})
    for name in table.columns:
        key, header = name_key(name), table.columns.count(name) == 1 and table.label(name)
        if (
            not header
            or {key, name_key(header)} & meant
            or not (_PERIOD.fullmatch(key) or _CRUISE.fullmatch(key))
        ):
            continue
        labels = table.text(name).reindex(tows.index).dropna()
        if (
            labels.nunique() > 1
            and (sign := "" if _PERIOD.fullmatch(key) else _mixed(tows, labels)) is not None
        ):
            message = f"The tows have several values of {header}, {quoted(labels, 6)}{sign}, and were pooled."
            records.table.remark("another-survey", None, message, _KEEP_ONE)
            return
    if "time" in tows and not any(_PERIOD.fullmatch(key) or key == "month" for key in meant):
        _check_pause(tows["time"].dropna().sort_values(), records)


def _mixed(tows: pd.DataFrame, labels: pd.Series) -> str | None:
    """The cruises of one survey share out its area. Others cover it again, or bear another year's name."""
    if labels.str.extract(r"(?<!\d)(19[5-9]\d|20[0-4]\d)(?!\d)")[0].nunique() > 1:
        return ", which name different years"
    if labels.nunique() > _MOST_CRUISES:
        return None
    points = in_space(tows["lon"][labels.index], tows["lat"][labels.index])
    nearest = KDTree(points).query(points, k=2)[1]
    other = np.where(nearest[:, 0] == np.arange(len(points)), nearest[:, 1], nearest[:, 0])
    groups = (labels != labels.to_numpy()[other]).groupby(labels)
    return (
        ", which cover the same waters"
        if ((groups.mean() > _INTERMINGLED) & (groups.size() >= 5)).any()
        else None
    )


def _check_pause(times: pd.Series, records: Records) -> None:
    pauses = times.diff().dt.total_seconds().to_numpy() / 86_400
    for at in np.flatnonzero((pauses > _LONGEST_PAUSE_DAYS[0]) & (pauses <= _LONGEST_PAUSE_DAYS[1]))[:1]:
        message = (
            f"No tow lies between {times.iloc[at - 1].date()} and {times.iloc[at].date()}, so the "
            f"{counted(at, 'tow')} before and the {len(times) - at:,} after may be of different surveys."
        )
        remedy = 'Correct the dates, or keep one survey, as in  where = "month <= 4".'
        records.table.remark("another-survey", None, message, remedy)
