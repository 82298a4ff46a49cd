"""How a female's chance of spawning rises with her weight, from the spawners and the others of each haul.

Within a haul that chance is taken to go with a power of the ovary-free weight, which spawning does not
change. A gram of stock then sheds the mean of S(w) · F(w) over the mean of w. So F is the batch of the
females that spawn, and W, R, F and S still give the daily fecundity.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from depmgam.adults.observation.parts import Part
from depmgam.arrays import FloatArray, IntArray
from depmgam.eggs.observation.evidence import Choice, Posterior, Prior
from depmgam.resampling import Resampler

# As likely as not, size does not matter. If it does, the power is about that of a chance proportional to it.
_PRIOR = Prior(
    np.zeros(1),
    np.ones(1),
    [Choice(np.arange(1), np.zeros((2, 1)), np.array([[0.0], [1.0]]), np.full(2, 0.5))],
)
_STEPS, _STEEPEST = 8, 6.0
_LEAST_DISPERSION = 0.5  # a female spawns once or not at all, so the scatter is under Poisson's


@dataclass(frozen=True)
class SizeEffect:
    """The `power` of weight, as fitted or in a replicate. `scores` has each haul's part in its error."""

    power: float
    posterior: Posterior
    scores: FloatArray

    def relative_chance(self, ovary_free_weight: FloatArray) -> FloatArray:
        return np.asarray(np.maximum(ovary_free_weight, 1e-3) ** self.power)

    def replicate(self, weights: FloatArray, draws: Resampler) -> Self:
        drawn = self.posterior.draw((weights - 1) @ self.scores, draws.generator("size of spawners"))
        return replace(self, power=float(drawn[0]))

    def parts(self) -> list[Part]:
        return [Part("size_power", 0.0, self.power, float(self.posterior.covariance[0, 0]) ** 0.5)]


def fit_size_effect(
    haul: IntArray, hauls: int, weight: FloatArray, spawned: FloatArray, stands_for: FloatArray
) -> SizeEffect:
    """The likelihood is conditional on each haul's spawners, so that no difference between hauls can enter.

    Each female has a chance of having `spawned` lately. She `stands_for` less than one if she is of day 0,
    since those are caught in excess.
    """

    def by_haul(values: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(haul, values, hauls), float)

    size, spawners, power = np.log(weight / weight.mean()), by_haul(spawned), 0.0
    for step in range(_STEPS):
        chance = stands_for * np.exp(power * size)
        chance /= np.maximum(by_haul(chance), 1e-300)[haul]
        centred = size - by_haul(chance * size)[haul]
        scores, information = by_haul(spawned * centred), float(spawners @ by_haul(chance * centred**2))
        if step < _STEPS - 1:
            power = float(
                np.clip(power + np.clip(scores.sum() / (information + 1e-9), -1, 1), -_STEEPEST, _STEEPEST)
            )
    dispersion = max(float(scores @ scores) / (information + 1e-9), _LEAST_DISPERSION)
    scores = scores[:, None] / dispersion
    posterior = Posterior.of(
        _PRIOR, np.array([power]), scores.sum(axis=0), np.array([[information / dispersion]])
    )
    return SizeEffect(float(posterior.mean[0]), posterior, scores)
