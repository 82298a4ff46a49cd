"""The parts of the observation model, and egg development as a net and a reader see it.

    e_s = Σ_r M(s | r) ∫ f(a; peak, spread) · p(r | a · pace, T) · q(a, r) · exp(−Z·a) da

One vector holds the parameters, on the scales on which they are fitted. These constants index it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.development import Development
from depmgam.eggs.ageing.spawning_time import SpawningTime
from depmgam.resampling import Resampler

MORTALITY = 0
"""Z, per day."""
DELAY = 1
"""The hours by which spawning peaks after the stated time."""
LOG_SPREAD = 2
"""The log of the standard deviation of spawning time over the stated one."""
LOG_PACE = 3
"""The log of the speed of development over the stated one."""
MISREAD = 4
"""The share of eggs that are read as a neighbouring stage."""
YOUNG = slice(5, 10)
"""The share of newly spawned eggs that the net misses, for each length of blind spot."""
OLD = slice(10, 13)
"""The share of eggs lost from the last stage, the last two and the last three."""
PARAMETERS = 13

# A blind spot fades out by one of these shares of the hatching time. A longer one would pass for mortality.
# They lie close, because a survey that favours a length between two would be corrected for the longer.
BLIND_SPOTS = (0.08, 0.113, 0.16, 0.22, 0.3)
_LEAST_CAUGHT = 0.02


@dataclass(frozen=True)
class Sampler:
    """What is known of the net and the readers beforehand.

    `confusion` has a row for each true stage, with the chance of each stage read. `blind_hours` is the age
    by which the net misses no more eggs, and `old_stages` the number of last stages that can be lost.
    """

    confusion: FloatArray
    blind_hours: float | None = None
    old_stages: int | None = None

    @property
    def confuses(self) -> bool:
        return bool(np.trace(self.confusion) < len(self.confusion))

    def blind_spots(self, hatching_hours: FloatArray, pace: float) -> FloatArray:
        """Each blind spot's length in hours, shaped (temperatures, blind spots)."""
        if self.blind_hours is not None:
            return np.full((len(hatching_hours), len(BLIND_SPOTS)), self.blind_hours)
        return np.outer(hatching_hours / pace, BLIND_SPOTS)

    def lost_stages(self) -> FloatArray:
        """Marks the stages to which each share under `OLD` applies, shaped (shares, stages)."""
        stages = len(self.confusion)
        counts = np.full(3, self.old_stages) if self.old_stages else np.arange(1, 4)
        return np.asarray(np.arange(stages) >= stages - counts[:, None], float)

    def caught(self, hours: FloatArray, hatching_hours: FloatArray, parameters: FloatArray) -> FloatArray:
        """The catchability q, shaped (temperatures, ages, stages)."""
        return self.young_caught(hours, hatching_hours, parameters)[..., None] * self.old_caught(parameters)

    def young_caught(
        self, hours: FloatArray, hatching_hours: FloatArray, parameters: FloatArray
    ) -> FloatArray:
        """The part of q that goes by age, shaped (temperatures, ages)."""
        lengths = self.blind_spots(hatching_hours, np.exp(parameters[LOG_PACE]))
        blindness = np.maximum(1 - hours / lengths[..., None], 0)
        return np.asarray(np.maximum(1 - parameters[YOUNG] @ blindness, _LEAST_CAUGHT))

    def old_caught(self, parameters: FloatArray) -> FloatArray:
        """The part of q that goes by stage."""
        return np.asarray(np.maximum(1 - parameters[OLD] @ self.lost_stages(), _LEAST_CAUGHT))

    def reading(self, parameters: FloatArray) -> FloatArray:
        """M, with a row for each true stage."""
        return np.asarray(self.confusion @ neighbour_confusion(len(self.confusion), parameters[MISREAD]))


def neighbour_confusion(stages: int, misread: float) -> FloatArray:
    """The chance of each reading when a share of eggs goes to either neighbouring stage, if there is one.

    >>> neighbour_confusion(3, 0.2)
    array([[0.9, 0.1, 0. ],
           [0.1, 0.8, 0.1],
           [0. , 0.1, 0.9]])
    """
    astray = misread / 2 * (np.eye(stages, k=1) + np.eye(stages, k=-1))
    return np.asarray(astray + np.diag(1 - astray.sum(axis=1)))


def fitted_spawning(stated: SpawningTime, parameters: FloatArray) -> SpawningTime:
    """The stated spawning time, delayed and widened."""
    if stated.peak_hour is None:
        return stated
    peak, sd = stated.peak_hour + parameters[DELAY], stated.sd * np.exp(parameters[LOG_SPREAD])
    return replace(stated, peak_hour=float(peak % 24), sd=float(sd))


@dataclass(frozen=True, repr=False)
class ObservedDevelopment(Development):
    """A stated development at the sea's pace, whose `probabilities` are those of being caught and so read."""

    stated: Development
    sampler: Sampler
    parameters: FloatArray
    hatching: tuple[FloatArray, FloatArray]
    """Temperatures, and the stated age at hatching at each, which replicates leave as it is."""

    @property
    def pace(self) -> float:
        return float(np.exp(self.parameters[LOG_PACE]))

    @property
    def temperature_range(self) -> tuple[float, float] | None:
        return self.stated.temperature_range

    def passed(self, hours: FloatArray, temp: FloatArray) -> FloatArray:
        return self.stated.passed(hours * self.pace, temp)

    def caught(self, hours: ArrayLike, temp: ArrayLike) -> FloatArray:
        """The catchability q, shaped (temperatures, ages, stages)."""
        hatching = np.interp(np.atleast_1d(np.asarray(temp, float)), *self.hatching)
        return self.sampler.caught(np.atleast_1d(np.asarray(hours, float)), hatching, self.parameters)

    def probabilities(self, hours: ArrayLike, temp: ArrayLike) -> FloatArray:
        caught = super().probabilities(hours, temp) * self.caught(hours, temp)
        return np.asarray(caught @ self.sampler.reading(self.parameters))

    def replicate(self, draws: Resampler) -> Self:
        stated = self.stated.replicate(draws)
        return self if stated is self.stated else replace(self, stated=stated)

    def __str__(self) -> str:
        return str(self.stated)
