"""How much say each haul has, and a prior for S from earlier surveys."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.error_propagation import mean_and_influence
from depmgam.estimate import Estimate
from depmgam.resampling import Resampler

# How W, R, F and S differ between years, on the log scale, until a series itself shows. A row is one
# cause: the size of the fish moves W and F together. Spawning fraction is the least steady.
BETWEEN_YEARS = np.array([[0.2, 0, 0.2, 0], [0, 0.05, 0, 0], [0, 0, 0.15, 0], [0, 0, 0, 0.3]])
_PRIOR_YEARS = 2
_LARGEST_SHARE = 0.6
# Until a survey's own hauls show their spread, it is that of counting two days' follicles, with this CV
# between schools. That counts for as much as so many hauls.
_BETWEEN_SCHOOLS, _PRIOR_HAULS = 0.35, 3


def predictive_covariance(levels: FloatArray, prior: FloatArray) -> FloatArray:
    """That of a new year about the mean of these years (rows), which the `prior` steadies if they are few.

    The last factor is the variance of Student's t, since the spread is itself an estimate.
    """
    years, deviations = len(levels), levels - levels.mean(axis=0)
    df = years - 1 + _PRIOR_YEARS
    spread = (deviations.T @ deviations + _PRIOR_YEARS * prior) / df
    return np.asarray(spread * (1 + 1 / years) * (df + 4) / (df + 2))


def fraction_from_past(years: Sequence[float]) -> Estimate:
    """The geometric mean of past years' S, with the error of a new year about it."""
    levels = np.log(years)[:, None]
    variance = predictive_covariance(levels, BETWEEN_YEARS[3:, 3:] ** 2).item()
    return Estimate(mean := float(np.exp(levels.mean())), mean * float(np.sqrt(np.expm1(variance))))


@dataclass(frozen=True)
class FractionPrior:
    """An earlier `estimate` of S, which has the share `weight` in every haul's value."""

    estimate: Estimate
    weight: float

    @classmethod
    def of(cls, estimate: Estimate, values: FloatArray, sizes: FloatArray) -> Self:
        """The prior and the hauls' mean are each weighted by the inverse of their variance."""
        influence, hauls = mean_and_influence(np.nan_to_num(values), sizes)[1], np.count_nonzero(sizes)
        usual = (
            (_BETWEEN_SCHOOLS * estimate.value) ** 2 * (sizes @ sizes) / sizes.sum() + estimate.value / 2
        ) / sizes.sum()
        variance = ((hauls - 1) * (influence @ influence) + _PRIOR_HAULS * usual) / (hauls - 1 + _PRIOR_HAULS)
        return cls(estimate, float(variance / (variance + estimate.se**2)))

    def applied(self, values: FloatArray) -> FloatArray:
        return values + self.weight * (min(self.estimate.value, 1.0) - values)

    def replicate(self, draws: Resampler) -> Self:
        return replace(self, estimate=Estimate(draws.positive("S", self.estimate.value, self.estimate.cv)))


@dataclass(frozen=True)
class HaulWeighting:
    """A haul's say is the number of fish behind its value, or nothing if that is under `least_fish`.

    With the `biomass` that each haul stands for, it is the number of fish in that (ICES 2004, 2.5.3).
    """

    least_fish: int = 0
    biomass: FloatArray | None = None

    def sizes(self, fish: FloatArray, mean_weight: FloatArray) -> FloatArray:
        """The hauls' weights, which add up to the fish that count."""
        counted = np.where(fish >= self.least_fish, fish, 0.0)
        if self.biomass is None:
            return counted
        weighed = np.isfinite(mean_weight)
        grams = np.where(weighed, mean_weight, mean_weight[weighed].mean() if weighed.any() else 1.0)
        numbers = (counted > 0) * self.biomass / grams
        return np.asarray(numbers * counted.sum() / max(numbers.sum(), 1e-300))

    def hauls(self, sizes: FloatArray) -> int:
        """How many are behind a mean. By their `biomass`, it is their effective number (Kish)."""
        if self.biomass is None:
            return int(np.count_nonzero(sizes))
        return max(round(float(sizes.sum() ** 2 / (sizes @ sizes))), min(int(np.count_nonzero(sizes)), 2))

    def widening(self, sizes: FloatArray) -> FloatArray:
        """The factor on each haul's error. One with a share h of a mean shows only 1 − h of it (HC3)."""
        share = 0 * sizes if self.biomass is None else sizes / sizes.sum()
        return np.asarray(1 / (1 - np.minimum(share, _LARGEST_SHARE)))
