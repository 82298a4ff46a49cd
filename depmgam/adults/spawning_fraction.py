"""The spawning fraction S: the days of the follicles, the day-0 correction, and a GLM of S.

Females about to spawn gather with the males, and trawls catch too many of them. So in the denominator of S
their number is replaced by the mean number on the spawning days (Picquelle and Stauffer 1985). Follicles that
are staged are aged as eggs are (ICES 2004, 4.4.2). The GLM is that of Nunes et al. (2011).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from depmgam.adults.fish_columns import (
    FOLLICLE_DAYS,
    check_days,
    follicle_day,
    hydrated,
    predictors,
    random_sample,
)
from depmgam.arguments import check_flags
from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.eggs.ageing.age_distribution import AgeLattice
from depmgam.eggs.ageing.development import Development, StageEnds
from depmgam.eggs.ageing.spawning_time import SpawningTime
from depmgam.error_propagation import mean_and_influence
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.expressions import parse, variables
from depmgam.smoothing import Fit, gam
from depmgam.tables.columns import Columns, Source

# Standard errors by which the hydrated females examined may differ from their fair share by chance.
_CHANCE = 3.5
# If fewer of a day's spawners than this still show follicles, counting them understates S.
LEAST_VISIBLE = 0.95


def days_from_readings(pof_day: FloatArray, hydrated: BoolArray) -> FloatArray:
    """Fish × days 0 to 3: a one for the day on which each spawned, or NaN if she was not examined.

    A follicle of day 1 or later wins over hydration; the other hydrated females examined are day 0.
    """
    day = np.where(hydrated & (pof_day < 1), 0, pof_day)
    return np.where(np.isnan(day)[:, None], np.nan, day[:, None] == np.arange(FOLLICLE_DAYS))


@dataclass(frozen=True)
class SpawnerCount:
    """The mature females of random samples, and how their spawners are counted.

    `haul` numbers their `hauls` from 0, and `days` holds each one's chances of days 0 to 3 as they were read,
    or NaN if she was not examined.
    """

    haul: IntArray
    days: FloatArray
    hydrated: BoolArray
    hauls: int
    spawning_days: tuple[int, ...]
    correct_day_0: bool

    @property
    def replaces_day_0(self) -> bool:
        return self.correct_day_0 and 0 not in self.spawning_days

    def fraction(self, days: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
        """Each haul's S, and the number of females behind it. This is the package's one definition of S."""
        examined, spawners, day_0 = self._as_read if days is None else self._by_haul(days)
        if self.replaces_day_0:
            examined = (examined - day_0 + spawners).round(9)
        fraction = np.divide(spawners, examined, out=np.full(self.hauls, np.nan), where=examined > 0)
        return np.minimum(fraction, 1), examined.copy()

    def day_0_excess(self, days: FloatArray) -> Estimate:
        """How many times as many females are of day 0 as of a counted day."""
        _, spawners, day_0 = self._by_haul(days)
        both = spawners + day_0
        share, influence = mean_and_influence(day_0 / np.maximum(both, 1e-300), both)
        return Estimate(share / (1 - share), float(np.linalg.norm(influence)) / (1 - share) ** 2)

    def day_0_discount(self, days: FloatArray) -> FloatArray:
        """What each female counts for: less than one if she is of day 0, and those are in excess."""
        return np.asarray(1 - days[:, 0] * (1 - 1 / max(self.day_0_excess(days).value, 1.0)))

    @cached_property
    def _as_read(self) -> list[FloatArray]:
        return self._by_haul(self.days)

    def _by_haul(self, days: FloatArray) -> list[FloatArray]:
        """The females examined, the spawners of one counted day, and the females of day 0."""
        haul, hydrated, weight = self.haul, self.hydrated, np.isfinite(days[:, 0]).astype(float)
        if not self.replaces_day_0 and _hydrated_are_examined_unevenly(haul, weight, hydrated):
            days, weight = _with_hydrated_in_proportion(haul, days, hydrated)
        spawned = sum(days[:, day] for day in self.spawning_days) / len(self.spawning_days)
        return [
            np.bincount(haul, np.where(np.isnan(values), 0, weight * values), self.hauls).astype(float)
            for values in (1.0, spawned, days[:, 0])
        ]


def _hydrated_are_examined_unevenly(haul: IntArray, examined: FloatArray, hydrated: BoolArray) -> bool:
    """The Mantel-Haenszel test, by haul, of whether hydration decided which ovaries were sectioned."""
    females, read, wet = (np.bincount(haul, values) for values in (None, examined, hydrated))
    size = np.maximum(females, 2)
    variance = np.sum(read * (females - read) * wet * (females - wet) / (size**2 * (size - 1)))
    return bool(abs(examined @ hydrated - read @ (wet / size)) > _CHANCE * np.sqrt(variance) > 0)


def _with_hydrated_in_proportion(
    haul: IntArray, days: FloatArray, hydrated: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Every female's days and weight, with the hydrated ones counted at the rate at which the rest were read.

    Hydration shows without a section, so laboratories skip those ovaries, or enter them all as day 0.
    """
    read = np.isfinite(days[:, 0])
    others, others_read = np.bincount(haul, ~hydrated), np.bincount(haul, read & ~hydrated)
    overall = read[~hydrated].mean()
    rate = np.divide(others_read, others, out=np.full(len(others), overall), where=others > 0)
    typical = days[hydrated & read].mean(axis=0) if (hydrated & read).any() else np.eye(FOLLICLE_DAYS)[0]
    warn(
        "follicles-not-random",
        f"Follicles were read in {read[hydrated].mean():.0%} of the hydrated females but {overall:.0%} of "
        "the others, which would bias S. So every hydrated female counts, with the share of the others "
        "that was read in her haul as her weight. One that was not read is taken to be like those that "
        "were, or else of day 0.",
    )
    return np.where((hydrated & ~read)[:, None], typical, days), np.where(hydrated, rate[haul], read)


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
    if uses_temperature(development):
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
                "would still show follicles. A count of them, as in the traditional estimate, gives an S "
                "that is too low. Use earlier spawning_days.",
                subject=f"day {each}",
            )
    return pd.DataFrame(days, table.as_given().index, [f"day_{each}" for each in range(FOLLICLE_DAYS)])


def uses_temperature(development: Development) -> bool:
    if not isinstance(development, StageEnds):
        return True
    return any("temp" in variables(parse(end)) for end in development.hours if isinstance(end, str))


def spawning_fraction_glm(
    females: Source,
    formula: str = "~ length + relative_weight",
    *,
    days: Sequence[int] = (1, 2),
    correct_day_0: bool = True,
) -> Fit:
    """Fit a quasi-binomial GLM of each haul's spawning fraction on the means of its females.

    A haul's S is the same as in `haul_parameters`, and its weight is the number of females behind it.

    Parameters
    ----------
    females : DataFrame or path
        A row per fish, with `haul`, `pof_day` (0 to 3, "none", or blank if not examined), the variables of
        `formula`, and optionally `hydrated`. Fish that a column `sex`, `mature` or `random` shows to be
        male, immature or picked on purpose take no part. A text variable must have one value in each haul.
    formula : str
        The right-hand side, in mgcv's spelling.
    days : sequence of int
        The follicle days whose mean frequency is S.
    correct_day_0 : bool
        Replace the over-sampled day-0 females by that mean, as a run does. Nunes et al. do not.

    Returns
    -------
    Fit
        The model of S, per day, with a logit link. `annual_fecundity` takes it.

    Examples
    --------
    >>> females = pd.DataFrame({"haul": [1] * 4 + [2] * 4, "pof_day": [1, 2, -1, -1, 1, -1, -1, -1]})
    >>> spawning_fraction_glm(females, "~ 1").fitted.round(3).tolist()
    [0.158, 0.158]
    """
    days = check_days("days", days)
    check_flags(correct_day_0=correct_day_0)
    table = Columns(females, "the females")
    used, wet = random_sample(table, mature=True, female=True), hydrated(table)
    chances = days_from_readings(follicle_day(table), wet)
    haul, labels = pd.factorize(table.labels("haul")[used], sort=True)
    fraction, size = SpawnerCount(haul, chances[used], wet[used], len(labels), days, correct_day_0).fraction()
    examined = used & np.isfinite(chances[:, 0])
    values = table.variables(predictors(formula, response="S"))[examined]
    hauls = _haul_values(values, table.labels("haul")[examined])
    hauls["S"], size = pd.Series(fraction, labels), pd.Series(size, labels)[hauls.index].to_numpy()
    if not size.all():
        message = f"{np.sum(size == 0)} haul(s) with only day-0 females say nothing of S and are left out."
        warn("fish-left-out", message)
    if not (hauls["S"] > 0).any():
        raise InputError(f"No female has follicles of day {' or '.join(map(str, days))}, so S would be zero.")
    return gam(f"S {formula}", hauls[size > 0], family="quasibinomial", weights=size[size > 0])


def _haul_values(values: pd.DataFrame, haul: np.ndarray) -> pd.DataFrame:
    """Each haul's mean of the numeric variables, and its one value of the others."""
    numeric = values.select_dtypes("number").columns
    text, groups = values.columns.difference(numeric), values.groupby(haul)
    for name in text:
        if (mixed := groups[name].nunique() > 1).any():
            raise InputError(
                f'Haul "{mixed.idxmax()}" has more than one "{name}". Give each haul its own label.'
            )
    # Rounding keeps a year exact, so that it can be a factor.
    return groups[list(numeric)].mean().round(9).join(groups[list(text)].first())
