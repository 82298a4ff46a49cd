"""Mortality where a tow holds one night's eggs: the fall of the mean catch over the hours since spawning."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.production.mortality import FIX_IT, HIGHEST_RATE, Mortality
from depmgam.errors import InputError
from depmgam.resampling import Resampler


@dataclass(frozen=True, repr=False)
class FallOfCatch(Mortality):
    """The slope of a Poisson regression of the tows' totals, each weighted by its `area`, with one P0."""

    area: FloatArray = field(kw_only=True, repr=False)

    @classmethod
    def of(cls, eggs: StagedEggs, area: FloatArray) -> Self:
        return cls(0.0, area=area)._solve(eggs, area)

    def replicate(self, eggs: StagedEggs, weights: FloatArray, draws: Resampler) -> Self:
        return self._solve(eggs, self.area * weights)

    def _solve(self, eggs: StagedEggs, area: FloatArray) -> Self:
        rate, weight = self.value, area * eggs.usable / eggs.efarea
        for _ in range(100):
            count, exposure = eggs.totals(rate)
            expected, stage_age = eggs.ages.by_stage(rate)
            age = np.average(stage_age, axis=1, weights=expected * eggs.kept + 1e-100)
            fitted = exposure * (weight @ count) / (weight @ exposure)
            older = age - np.average(age, weights=weight * fitted)
            scores = -weight * older * (count - fitted) / (weight @ (fitted * older**2))
            rate += float(np.clip(scores.sum(), -1, 1))
            if not abs(rate) < HIGHEST_RATE:
                break
            if abs(scores.sum()) < 1e-4:
                return replace(self, value=rate, se=float(np.linalg.norm(scores)))
        raise InputError(f"The catch does not fall steadily over the hours since spawning. {FIX_IT}")
