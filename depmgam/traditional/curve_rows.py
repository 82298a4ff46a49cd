"""The points of a run's mortality curve: daily cohorts of eggs, and yolk-sac larvae."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from depmgam.eggs.ageing.cohorts import OLDEST_SHARE_OF_HATCHING, Cohorts
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.errors import InputError, warn
from depmgam.survey import Survey
from depmgam.traditional.cufes import CufesRegions
from depmgam.traditional.mortality_curve import CurveRows
from depmgam.traditional.yolk_sac import yolk_sac_cohorts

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
    rate = float(np.nan_to_num(mortality))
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
            raise InputError(f'[[traditional.yolk_sac]] needs a column "{absent[0]}" among the tows.')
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
