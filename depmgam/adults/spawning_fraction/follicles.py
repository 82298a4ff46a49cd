"""Ageing post-ovulatory follicles as eggs are aged: from stages to daily cohorts (ICES 2004, 4.4.2)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from depmgam.adults.spawning_fraction.day_0_correction import FOLLICLE_DAYS
from depmgam.eggs.ageing.age_distribution import AgeLattice
from depmgam.eggs.ageing.development import Development, StageEnds
from depmgam.eggs.ageing.spawning_time import SpawningTime
from depmgam.errors import InputError, warn
from depmgam.expressions import parse, variables
from depmgam.tables.columns import Columns, Source

# If fewer of a day's spawners than this still show follicles, counting them understates S.
LEAST_VISIBLE = 0.95


def age_follicles(
    females: Source,
    development: Development,
    spawning: SpawningTime,
    *,
    spawning_days: Sequence[int] = (1, 2),
) -> pd.DataFrame:
    """Each female's chances of having spawned on `day_0` to `day_3`, from her follicles and the hour.

    `females` has `pof_stage` (1, 2, ...; `none` or 0; blank if not examined) and `time`; `temp` if
    `development` depends on it, `lon` for a solar clock, and optionally `hydrated`. `development` gives the
    stages' ages, such as `StageEnds([12, 30, 54, 80])`. The chances follow from f(a) · p(stage | a, T).

    Day 0 is the spawning peak within 12 hours of capture, and day 1 the one before it. A hydrated female
    is day 0 unless she has older follicles. The result goes to `haul_parameters` as `follicle_days`.
    A warning says if follicles vanish too soon for the `spawning_days` that S is to use.
    """
    table = Columns(females, "the females")
    stage = table.numbers("pof_stage", blank=True, codes={"none": 0})
    staged = stage > 0
    temp = np.zeros(len(table))
    if _uses_temperature(development):
        temp = table.numbers("temp", blank=True)
        table.refuse(staged & np.isnan(temp), None, "A female with follicles has no temp", "Fill it in.")
    place = pd.DataFrame(index=range(len(table)))
    if spawning.peak_hour is not None:
        place["time"] = table.times().array
        table.refuse(staged & place.time.isna(), None, "A female with follicles has no time", "Fill it in.")
        if spawning.clock == "solar":
            place["lon"] = table.positions()[0]
    if not staged.any():
        raise InputError(f"No female in {table.name} has follicles of any stage, so S would be zero.")

    lattice = AgeLattice.build(development, spawning, temp[staged], spawning.since_peak(place[staged]))
    mass = lattice.table(development).mass.astype(float)
    stages = mass.shape[2]
    wrong = ~np.isnan(stage) & ~np.isin(stage, range(stages + 1))
    table.refuse(
        wrong, "pof_stage", f"is not one of the {stages} follicle stages", "Give the age of every stage."
    )
    chances = mass[np.arange(len(mass)), :, stage[staged].astype(int) - 1]
    day = np.maximum(np.ceil(lattice.cohort_hours / 24 - 0.5), 0)
    in_day = day[:, :, None] == np.arange(FOLLICLE_DAYS)

    days = np.where(np.isnan(stage)[:, None], np.nan, np.zeros(FOLLICLE_DAYS))
    days[staged] = np.einsum("nk,nkd->nd", chances / chances.sum(axis=1, keepdims=True), in_day)
    if table.has("hydrated"):
        hydrated = table.flags("hydrated", blank=True) == 1
        days[hydrated, 0] = 1 - days[hydrated, 1:].sum(axis=1)
    visible = np.einsum("nks,nkd->d", mass, in_day) / len(mass)
    for each in sorted(set(spawning_days) - {0}):
        if visible[each] < LEAST_VISIBLE:
            warn(
                f"At the hours of capture, only {visible[each]:.0%} of females that spawned on day {each} "
                "would still show follicles, so S is too low and SSB too high. Use earlier spawning_days."
            )
    return pd.DataFrame(days, table.as_given().index, [f"day_{each}" for each in range(FOLLICLE_DAYS)])


def _uses_temperature(development: Development) -> bool:
    if not isinstance(development, StageEnds):
        return True
    return any("temp" in variables(parse(end)) for end in development.hours if isinstance(end, str))
