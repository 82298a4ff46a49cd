"""The points of the mortality curve: daily cohorts of eggs, and yolk-sac larvae (Lo et al. 2005)."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.cohorts import OLDEST_SHARE_OF_HATCHING, Cohorts
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.errors import InputError, warn
from depmgam.survey import Survey
from depmgam.survey.fields import SEA_TEMPERATURE
from depmgam.survey.sphere import in_space
from depmgam.survey.tows.effective_area import USUAL_EFAREA
from depmgam.tables.columns import Columns, Source
from depmgam.tables.conditions import words_in
from depmgam.tables.problems import refusal
from depmgam.traditional.cufes import CufesRegions
from depmgam.traditional.mortality_curve import CurveRows

# The curve's oldest age is set by the hatching time at this warm quantile of the tows.
WARM_END = 0.05


def common_cohorts(survey: Survey, eggs: StagedEggs) -> Cohorts | None:
    """The daily cohorts up to one age for all tows, or None if there are none.

    With a limit for each tow, the oldest cohorts would come from cold water alone. One curve through all
    tows would then take any difference in P0 between cold and warm water for mortality.
    """
    with_eggs = eggs.counts.any(axis=1)
    hatching = eggs.lattice.hatching_hours[with_eggs if with_eggs.any() else slice(None)]
    young = eggs.lattice.cohort_hours <= OLDEST_SHARE_OF_HATCHING * np.quantile(hatching, WARM_END)
    with suppress(InputError):
        cohorts = Cohorts.of(eggs, survey.settings.ageing.method)
        if young[cohorts.used].any():
            return replace(cohorts, used=cohorts.used & young, age=cohorts.age[young[cohorts.used]])
    warn(
        "traditional-no-curve",
        "The stages used hold no daily cohort to fit the mortality curve. The traditional estimate "
        "takes each tow's total, at the mortality that the stages give.",
    )
    return None


def curve_rows(
    cohorts: Cohorts | None, larvae: CurveRows | None, eggs: StagedEggs, mortality: float
) -> CurveRows:
    """The eggs are aged at a first `mortality`, which matters only where a stage lasts a day."""
    rate = 0.0 if np.isnan(mortality) else float(mortality)
    if cohorts is not None:
        rows = CurveRows(cohorts.tow, *cohorts.split(eggs, rate), cohorts.age, np.zeros(len(cohorts.age)))
    else:
        count, exposure = eggs.totals(rate)
        expected, stage_age = eggs.ages.by_stage(rate)
        age = np.average(stage_age, axis=1, weights=expected * eggs.kept + 1e-100)
        rows = CurveRows(np.arange(len(age)), count, exposure * np.exp(rate * age), age, np.zeros(len(age)))
        rows = rows.take(eggs.usable)
    return rows if larvae is None else rows.join(larvae)


def larval_rows(survey: Survey, cufes: CufesRegions | None) -> CurveRows | None:
    """The yolk-sac larvae of every net."""
    tows, found = survey.tows, None
    for number, net in enumerate(survey.settings.traditional.yolk_sac, 1):
        table = tows if net.file is None else survey.extras[f"yolk_sac_{number}"]
        columns = list(dict.fromkeys(["lon", "lat", "efarea", *net.column_names()]))
        if absent := [name for name in columns if name not in table]:
            raise refusal("", f'[[traditional.yolk_sac]] needs a column "{absent[0]}" among the tows.')
        larvae = yolk_sac_cohorts(
            table[columns],
            hatching_hours=net.hatching_hours,
            end_hours=net.end_hours,
            retention=net.retention,
            tows=None if net.file is None else tows[["lon", "lat"]],
        )
        n, efarea, age, span = larvae[["n", "efarea", "age", "span"]].to_numpy().T
        rows = CurveRows(tows.index.astype(str).get_indexer(larvae.index), n, efarea * span, age, span)
        rows = rows.take(cufes.in_high(table.lon, table.lat)) if cufes else rows
        found = rows if found is None else found.join(rows)
    return found


def effective_areas(table: Columns) -> FloatArray:
    """The column `efarea` of a table that is given to a public function."""
    efarea = table.numbers("efarea", above=0)
    if not USUAL_EFAREA[0] < (usual := float(np.median(efarea))) < USUAL_EFAREA[1]:
        message = f"The median efarea of {table.name} is {usual:.3g}, which is unlike a plankton net's."
        warn("doubtful-unit", f"{message} Give it in m².", subject="efarea")
    return efarea


def yolk_sac_cohorts(
    larvae: Source,
    *,
    hatching_hours: str | float,
    end_hours: str | float,
    retention: str | float = 1.0,
    tows: Source | None = None,
) -> pd.DataFrame:
    """Turn the yolk-sac larvae of one net into rows to append to the cohorts of `stratified_production`.

    Parameters
    ----------
    larvae : DataFrame or path
        A row for each tow of the net, with the count `yolk_sac` and `efarea` (m²). For the egg net this is
        the table of tows itself.
    hatching_hours, end_hours : float or str
        The hours after spawning at which the stage begins and ends. Each is a number, or an expression in the
        table's columns, such as `temp`.
    retention : float or str
        The share of the larvae in its path that the net keeps, in the same form.
    tows : DataFrame or path, optional
        The egg tows, if `larvae` is of another net. Each sample then shares the stratum and the area weight
        of the nearest tow, by `lon` and `lat`.

    Returns
    -------
    DataFrame
        `n`, `efarea` (m²), the middle `age` and the `span` (days), indexed by the tow.

    Examples
    --------
    >>> larvae = pd.DataFrame({"tow": ["a"], "yolk_sac": [12], "efarea": [0.05], "temp": [14.0]})
    >>> yolk_sac_cohorts(larvae, hatching_hours="1008 / temp", end_hours=120, retention=0.8)
    ... # doctest: +NORMALIZE_WHITESPACE
            n  efarea  age  span
    tow
    a    12.0    0.04  4.0   2.0
    """
    table = Columns(larvae, "the yolk-sac larvae")
    if tows is None:
        tow = table.tow_labels()
    else:
        stations = Columns(tows, "the tows")
        nearest = KDTree(in_space(*stations.positions())).query(in_space(*table.positions()))[1]
        tow = stations.tow_labels()[nearest]
    if any("temp" in words_in(str(text)) for text in (hatching_hours, end_hours, retention)):
        temp = table.numbers("temp", blank=True)
        wrong = (temp < SEA_TEMPERATURE[0]) | (temp > SEA_TEMPERATURE[1])
        table.refuse(wrong, "temp", "is not a sea temperature", "Give it in °C.")
    start, end, kept = (table.expression(text) for text in (hatching_hours, end_hours, retention))
    for wrong, fault, remedy in (
        (~(start > 0), f"hatching_hours = {hatching_hours} is not above zero", "Give hours since spawning."),
        (
            ~((end > start) & np.isfinite(end)),
            f"end_hours = {end_hours} is not after hatching",
            "Give hours since spawning, not since hatching.",
        ),
        (
            ~((kept > 0) & (kept <= 1)),
            f"retention = {retention} is not a share above 0 and up to 1",
            "For a factor that raises the catch, give its inverse.",
        ),
    ):
        table.refuse(wrong, None, fault, remedy)
    if np.median(end) < 15:
        warn(
            "doubtful-unit",
            f"end_hours = {end_hours} is under 15 hours after spawning. If it is in days, multiply it by 24.",
            subject="end_hours",
        )
    return pd.DataFrame(
        {
            "n": table.numbers("yolk_sac", least=0),
            "efarea": effective_areas(table) * kept,
            "age": (start + end) / 48,
            "span": (end - start) / 24,
        },
        tow,
    )
