"""Ageing: from a tow's stages to its daily cohorts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs.ageing.age_distribution import over_cohorts
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.errors import InputError

AgeingMethod: TypeAlias = Literal["bayes", "lo"]

# The youngest eggs are too patchy to be caught fairly, and the oldest have begun to hatch (ICES 2004, 2.5.2).
YOUNGEST_HOURS = 4.0
OLDEST_SHARE_OF_HATCHING = 0.9
# A cohort of which less than this share can be counted says almost nothing about its size.
_LEAST_COUNTED = 0.05


@dataclass(frozen=True)
class Cohorts:
    """The daily cohorts of each tow that lie in the age window.

    A cohort's age in days is the mean expected from the hour and the temperature, so an empty cohort
    has one too, and whether a cohort is used never depends on its count.
    `used` is shaped (tows, cohorts); `tow` and `age` have an entry for each one used.
    """

    used: BoolArray
    age: FloatArray
    rule: FloatArray | None

    @classmethod
    def of(cls, eggs: StagedEggs, method: AgeingMethod = "bayes") -> Self:
        min_age_hours, max_age_hours = eggs.window
        lattice, mass = eggs.lattice, eggs.ages.mass.astype(float)
        moment = eggs.ages.mass * eggs.ages.mean.astype(float)
        rule = None
        if method == "lo":
            nearest = lattice.nearest_cohort(lattice.stage_hours(eggs.development))
            rule = (nearest[:, None, :] == np.arange(mass.shape[1])[:, None]).astype(float)
            mass, moment = (rule * each.sum(axis=1, keepdims=True) for each in (mass, moment))
        counted = mass @ eggs.chosen
        age = moment @ eggs.chosen / np.maximum(counted, 1e-100)
        youngest = YOUNGEST_HOURS if min_age_hours is None else min_age_hours
        oldest = max_age_hours or OLDEST_SHARE_OF_HATCHING * lattice.hatching_hours[:, None]
        used = (counted > _LEAST_COUNTED) & (24 * age >= youngest) & (24 * age <= oldest)
        if not used.any():
            raise InputError("No daily cohort lies in the age window. Widen min_age_hours and max_age_hours.")
        return cls(used, age[used], rule)

    @cached_property
    def tow(self) -> np.ndarray:
        """The position of each cohort's tow."""
        return np.nonzero(self.used)[0]

    def split(self, eggs: StagedEggs, mortality: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each cohort's eggs, and its exposure in m², such that eggs ≈ exposure · P0 · exp(−Z · age).

        The exposure is the net's effective area, less the share of the cohort that is unspawned,
        hatched or in a stage left out.
        """
        survivors = eggs.ages.survivors(mortality).astype(float)
        expected = over_cohorts(survivors)  # in double precision, so that the cohorts add up to the catch
        counts = eggs.completed(expected) * eggs.chosen
        if self.rule is None:
            found = (survivors @ (counts / expected)[:, :, None])[..., 0]
            counted = (survivors.reshape(-1, len(eggs.chosen)) @ eggs.chosen.astype(float)).reshape(
                self.used.shape
            )
        else:
            found = np.einsum("nks,ns->nk", self.rule, counts)
            counted = np.einsum("nks,ns->nk", self.rule, expected * eggs.chosen)
        tow = self.tow
        rate = np.broadcast_to(mortality, len(eggs.efarea))[tow]
        return found[self.used], eggs.efarea[tow] * counted[self.used] * np.exp(rate * self.age)


def daily_cohorts(
    eggs: StagedEggs,
    *,
    mortality: float | FloatArray = 0.0,
    method: AgeingMethod = "bayes",
) -> pd.DataFrame:
    """Split each tow into daily cohorts.

    Unless `stage_eggs` was given another window, cohorts under 4 hours or over 90% of the hatching time
    are left out.

    Parameters
    ----------
    eggs : StagedEggs
        From `stage_eggs`.
    mortality : float or array, default 0
        Z per day, for all tows or for each.
    method : {"bayes", "lo"}, default "bayes"
        "bayes" shares a stage's eggs by the posterior of age, f(a) · p(s given a, T) · exp(−Z·a). "lo" gives
        them all to the cohort nearest to the stage's mean age.

    Returns
    -------
    DataFrame
        A row for each cohort, empty ones too, indexed by the tow: `age` (days), `n` and `efarea` (m², reduced
        where only part of a cohort can be counted).
    """
    cohorts = Cohorts.of(eggs, method)
    count, exposure = cohorts.split(eggs, mortality)
    return pd.DataFrame(
        {"age": cohorts.age, "n": count, "efarea": exposure}, index=eggs.tows.index[cohorts.tow]
    )
