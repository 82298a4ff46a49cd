"""What a fitted dating of follicles offers, whether they were read by stage or by day."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from depmgam.adults.observation.follicles import Readings
from depmgam.arrays import FloatArray
from depmgam.resampling import Resampler

# Follicles are seldom dated by an experiment on the stock itself, so their pace is less sure than the eggs'.
PACE_PRIOR_SD = 0.2
# Of the log pace, for each degree. A rate that doubles in ten degrees has a slope of 0.07.
WARMTH_PRIOR_SD = 0.05


class Part(NamedTuple):
    """One row of the table of what was fitted."""

    part: str
    assumed: float
    fitted: float
    se: float


def log_normal_part(name: str, assumed: float, log_ratio: float, se: float) -> Part:
    fitted = assumed * math.exp(log_ratio)
    return Part(name, assumed, fitted, fitted * se)


@dataclass(frozen=True)
class Dating(ABC):
    """Which nights the females' follicles are of, and how many nights' spawners a haul shows."""

    readings: Readings
    nights: tuple[int, ...]  # those whose spawners give S

    @property
    @abstractmethod
    def by_class(self) -> FloatArray:
        """Hauls × stages or days: the females expected in each, per unit of S."""

    @property
    @abstractmethod
    def as_stated(self) -> FloatArray:
        """The same, if the follicles were as the laboratory believes."""

    @property
    def compared(self) -> list[int]:
        """The stages or days whose shares the fit rests on."""
        return list(self.readings.classes)

    @property
    @abstractmethod
    def visible(self) -> FloatArray:
        """The females that each haul is expected to count as spawners, per unit of S."""

    @property
    @abstractmethod
    def chances(self) -> FloatArray:
        """Females × nights: by her follicles, the chance that she last spawned on each."""

    @abstractmethod
    def replicate(self, weights: FloatArray, draws: Resampler) -> Self:
        """The dating under a replicate's weights of the hauls."""

    @abstractmethod
    def parts(self) -> list[Part]:
        """What was fitted, beside what was stated."""

    def spawned_on(self, nights: Sequence[int]) -> FloatArray:
        """Each female's part in these nights. A hydrated one is of night 0 too, unless she is of night 1."""
        return self._spawned_on(self.chances, nights)

    def _spawned_on(self, chances: FloatArray, nights: Sequence[int]) -> FloatArray:
        found = sum((chances[:, night] for night in nights if night), np.zeros(len(chances)))
        if 0 in nights:
            found += np.where(self.readings.hydrated, 1 - chances[:, 1], chances[:, 0])
        return found

    def days(self, counted: tuple[int, ...]) -> FloatArray:
        """Females × days 0 to 3. The mean of the `counted` days is her part in one night's spawners."""
        chances, visible = self.chances, np.maximum(self.visible, 1e-3)[self.readings.haul]
        days = np.zeros((4, len(chances)))
        days[0] = self._spawned_on(chances, [0])
        days[list(counted)] = self._spawned_on(chances, self.nights) / visible
        days += np.where(np.isnan(self.readings.reading), np.nan, 0)
        return days.T
