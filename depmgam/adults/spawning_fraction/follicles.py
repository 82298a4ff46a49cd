"""Ageing post-ovulatory follicles as eggs are aged: from stages to daily cohorts (ICES 2004, 4.4.2)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from depmgam.adults.fish_columns import FOLLICLE_DAYS, check_days, hydrated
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
    """Each female's chances of having spawned on days 0 to 3, from her follicles and the hour of capture.

    The chances follow from f(a) · p(stage | a, T), as the ages of eggs do. Day 0 is the spawning peak within
    12 hours of capture, and day 1 the one before it. A hydrated female is day 0 unless she has older
    follicles.

    Parameters
    ----------
    females : DataFrame or path
        A row per fish, with `pof_stage` (1, 2, ...; "none" or 0; blank if not examined) and `time`. It needs
        `temp` (°C) if `development` depends on it, and `lon` for a solar clock. `hydrated` is optional.
    development : Development
        The ages of the follicle stages, such as `StageEnds([12, 30, 54, 80])` in hours.
    spawning : SpawningTime
        The time of day at which the fish spawn.
    spawning_days : sequence of int
        The days that S is to use. A warning says if follicles vanish too soon for them.

    Returns
    -------
    DataFrame
        `day_0` to `day_3` for each fish, blank if she was not examined. `haul_parameters` takes it as
        `follicle_days`.

    Examples
    --------
    >>> females = pd.DataFrame({"pof_stage": [2, "none"], "time": "2024-03-10T19:00Z"})
    >>> age_follicles(females, StageEnds([12, 36, 60, 84]), SpawningTime(19, 1)).round(1)
       day_0  day_1  day_2  day_3
    0    0.0    1.0    0.0    0.0
    1    0.0    0.0    0.0    0.0
    """
    spawning_days = check_days("spawning_days", spawning_days)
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
    about_to_spawn = hydrated(table)
    days[about_to_spawn, 0] = 1 - days[about_to_spawn, 1:].sum(axis=1)
    visible = np.einsum("nks,nkd->d", mass, in_day) / len(mass)
    for each in sorted(set(spawning_days) - {0}):
        if visible[each] < LEAST_VISIBLE:
            warn(
                "follicles-unseen",
                f"At the hours of capture, only {visible[each]:.0%} of females that spawned on day {each} "
                "would still show follicles, so S is too low and SSB too high. Use earlier spawning_days.",
                subject=f"day {each}",
            )
    return pd.DataFrame(days, table.as_given().index, [f"day_{each}" for each in range(FOLLICLE_DAYS)])


def _uses_temperature(development: Development) -> bool:
    if not isinstance(development, StageEnds):
        return True
    return any("temp" in variables(parse(end)) for end in development.hours if isinstance(end, str))
