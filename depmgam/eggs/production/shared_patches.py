"""The patches of eggs that a tow shares with the sample taken beside it, and that no surface resolves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from depmgam.arrays import FloatArray, IntArray

# Added to a sample's catch and to its fit, as a share of the usual catch, so that an empty one has a log.
_SOFTENING = 0.05
# A power lies between 0, where nothing is shared, and 1, where the sampler has no noise of its own.
_PRIOR_SD = 0.5
# The surface bends towards both of a pair, which hides some of what they share. The tow's half of that is put
# back. The sample's half is not, since the samples with no tow have it too.
_PULL_OF_THE_TOW = 0.5
_TOLERANCE, _MOST_STEPS, _LONGEST_STEP = 1e-4, 25, 0.5


@dataclass(frozen=True)
class Pairs:
    """One sampler's `count`, what it `expected`, and the `eggs` of the sea that each sample stands for.

    `own` is the number of each tow's sample, or −1. For each tow, `variance` is that of the log of its
    sample's fit, and `covariance` is that with the log of its own fit.
    """

    own: IntArray
    count: FloatArray
    expected: FloatArray
    eggs: FloatArray
    variance: FloatArray
    covariance: FloatArray

    @cached_property
    def _floor(self) -> float:
        return float(_SOFTENING * np.average(self.expected, weights=self.eggs + 1e-300) + 1e-300)

    @cached_property
    def surprise(self) -> FloatArray:
        """The log of each sample's catch over its fit."""
        return np.asarray(np.log((self.count + self._floor) / (self.expected + self._floor)))

    @cached_property
    def absorbed(self) -> FloatArray:
        """What the surface took from the product of each tow's residual and its sample's surprise, and from
        the square of that surprise."""
        follows = (self.expected / (self.expected + self._floor))[self.own] * (self.own >= 0)
        return np.asarray(
            _PULL_OF_THE_TOW * np.array([follows * self.covariance, follows**2 * self.variance])
        )

    def at_tows(self, power: float) -> tuple[FloatArray, FloatArray]:
        """The log of each tow's factor, whose mean over all samples is one, and its slope in the power."""
        weights = (self.eggs + 1e-300) * np.exp(power * self.surprise)
        surprise, paired = self.surprise[self.own], self.own >= 0
        log_mean = np.log(weights.sum() / (self.eggs + 1e-300).sum())
        slope = surprise - np.average(self.surprise, weights=weights)
        return (power * surprise - log_mean) * paired, slope * paired


@dataclass(frozen=True)
class SharedPatches:
    """Each sampler's `power` with its `se`, and the `factors` by which they multiply what the tows expect.

    `level_variance` is what the powers' errors add to that of the log of the tows' level.
    """

    power: FloatArray
    se: FloatArray
    factors: FloatArray
    level_variance: float

    @classmethod
    def of(cls, count: FloatArray, expected: FloatArray, weights: FloatArray, pairs: Sequence[Pairs]) -> Self:
        """The quasi-likelihood fit to the tows, whose `weights` are their means over their variances."""
        size = len(pairs) + 1
        prior, found = np.diag(np.r_[1e-9, np.full(size - 1, _PRIOR_SD**-2)]), np.zeros(size)
        for _ in range(_MOST_STEPS):
            logs, slopes = np.stack([each.at_tows(found[at]) for at, each in enumerate(pairs, 1)], axis=1)
            mean = expected * np.exp(found[0] + logs.sum(axis=0))
            design = np.vstack([np.ones(len(count)), slopes])
            product, square = np.transpose([(0, 0), *(each.absorbed @ (weights * mean) for each in pairs)])
            penalty = prior + np.diag(square)
            covariance = np.linalg.inv(design * (weights * mean) @ design.T + penalty)
            step = covariance @ (design @ (weights * (count - mean)) + product - penalty @ found)
            found += step / max(np.abs(step).max() / _LONGEST_STEP, 1)
            if np.abs(step).max() < _TOLERANCE:
                break
        power, variance = found[1:], np.diag(covariance)[1:]
        factors = np.exp(sum(each.at_tows(own)[0] for each, own in zip(pairs, power, strict=True)))
        lever = slopes @ (weights * mean) / (weights @ mean + 1e-300)
        return cls(power, np.sqrt(variance), factors, float(lever @ covariance[1:, 1:] @ lever))
