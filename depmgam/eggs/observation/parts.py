"""The parts of the observation model, and egg development as a net and a reader see it.

    e_s = Σ_r M(s | r) ∫ f(a; peak, spread) · p(r | a · pace, T) · q(a, r) · exp(−Z·a) da + foreign eggs

One vector holds the parameters, on the scales on which they are fitted. These constants index it.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.age_distribution import OFF_PEAK_SHARE
from depmgam.eggs.ageing.development import Development
from depmgam.eggs.ageing.spawning_time import SpawningTime, days_younger_than
from depmgam.eggs.ageing.staged_eggs import StagedEggs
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
FOREIGN = slice(13, 16)
"""Other species' eggs in each of the first three stages, at any hour, as a share of a day's spawning."""
PARAMETERS = 16

# A blind spot fades out by one of these shares of the hatching time. A longer one would pass for mortality.
# They lie close, because a survey that favours a length between two would be corrected for the longer.
BLIND_SPOTS = (0.08, 0.113, 0.16, 0.22, 0.3)
_LEAST_CAUGHT = 0.02
MOST_LOST = 1 - _LEAST_CAUGHT
_MOST_MISREAD = 0.9
_HOURS = np.linspace(0, 24, 49)
_STEP = 1e-4
_OF_STAGES = np.r_[MISREAD, OLD, FOREIGN]


@dataclass(frozen=True)
class Sampler:
    """What is known of the net and the readers beforehand.

    `confusion` has a row for each true stage, with the chance of each stage read. `blind_hours` is the age
    by which the net misses no more eggs, and `old_stages` the number of last stages that can be lost.
    `workshop_eggs` is the number of eggs behind each row of a confusion table, and `never_read` the stages
    that the tows hold and that table rules out. With `disintegration`, its odds are fitted by stage.
    """

    confusion: FloatArray
    blind_hours: float | None = None
    old_stages: int | None = None
    workshop_eggs: FloatArray | None = None
    never_read: tuple[int, ...] = ()
    disintegration: bool = False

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
        return np.asarray(1 - parameters[OLD] @ self.lost_stages())

    def foreign(self, parameters: FloatArray) -> FloatArray:
        """What other species add to each e_s."""
        return np.asarray(parameters[FOREIGN] @ np.eye(3, len(self.confusion)) @ self.reading(parameters))

    def reading(self, parameters: FloatArray) -> FloatArray:
        """M, with a row for each true stage."""
        return np.asarray(self.confusion @ neighbour_confusion(len(self.confusion), parameters[MISREAD]))


def within_bounds(parameters: FloatArray) -> FloatArray:
    """One survey's parameters or a row for each, with no share of the eggs beyond what is possible."""
    found = parameters.copy()
    found[..., MISREAD] = np.clip(found[..., MISREAD], 0, _MOST_MISREAD)
    found[..., FOREIGN] = np.maximum(found[..., FOREIGN], 0)
    # The last stage loses all three shares, the one before it two, and the third from last only one.
    by_stage = np.cumsum(found[..., OLD][..., ::-1], axis=-1)
    found[..., OLD] -= np.diff(np.maximum(by_stage - MOST_LOST, 0), prepend=0)[..., ::-1]
    return found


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


@dataclass(frozen=True)
class ExpectedStages:
    """Expected eggs in each stage per unit of P0, for any parameters.

    The integral is taken on a table of hours of the day and temperatures, and interpolated to the tows, so
    its cost hardly grows with their number. `edges` bound the steps in age, in hours at the stated pace, and
    `chance` is p(stage) in each.
    """

    spawning: SpawningTime
    sampler: Sampler
    edges: FloatArray
    chance: FloatArray
    hatching_hours: FloatArray
    since_peak: FloatArray
    to_tows: sparse.csr_array
    _spawned: dict[bytes, FloatArray] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, eggs: StagedEggs, sampler: Sampler) -> Self:
        lattice, spawning = eggs.lattice, eggs.spawning
        hours = np.zeros(1) if spawning.peak_hour is None else _HOURS
        position = np.interp(spawning.since_peak(eggs.tows), _HOURS, np.arange(len(_HOURS)))
        by_hour = np.maximum(1 - np.abs(position[:, None] - np.arange(len(hours))), 0)
        by_node = by_hour[:, :, None].astype(np.float32) * lattice.between.toarray()[:, None, :].astype(
            np.float32
        )
        return cls(
            spawning,
            sampler,
            lattice.edges,
            lattice.chance(eggs.development),
            eggs.development.end_hours(lattice.temperatures)[:, -1],
            hours,
            sparse.csr_array(by_node.reshape(len(by_hour), -1)),
        )

    def by_stage(self, parameters: FloatArray) -> FloatArray:
        """e_s, shaped (tows, stages)."""
        return np.asarray(self.to_tows @ self._read(self.integral(parameters), parameters)) + 1e-12

    def by_cohort(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The stock's e_s by night of spawning, shaped (tows, cohorts, stages), and their ages in days."""
        spawned, days = self._spawning(parameters)
        table = (spawned.reshape(days.size, -1) @ self._survivors(parameters, self.chance)).reshape(
            *days.shape, len(self.chance), -1
        )
        table = np.moveaxis(table @ self.seen(parameters), 2, 1).reshape(self.to_tows.shape[1], -1)
        age = self.to_tows @ np.repeat(days, len(self.chance), axis=0)
        return np.asarray(self.to_tows @ table).reshape(*age.shape, -1), age

    def slopes(self, parameters: FloatArray, free: FloatArray) -> FloatArray:
        """The derivatives of e_s, shaped (tows, stages, parameters). They are zero unless `free`."""
        true = self.integral(parameters)
        read, seen = self._read(true, parameters), self.seen(parameters)
        found = np.zeros((*true.shape, len(parameters)))
        for index in np.flatnonzero(free):
            moved = parameters + _STEP * (np.arange(len(parameters)) == index)
            change = (
                self._read(true, moved) - read
                if index in _OF_STAGES
                else (self.integral(moved) - true) @ seen
            )
            found[..., index] = change / _STEP
        return np.asarray(self.to_tows @ found.reshape(len(found), -1)).reshape(-1, *found.shape[1:])

    def integral(self, parameters: FloatArray, chance: FloatArray | None = None) -> FloatArray:
        """The integral before old eggs are lost or any is misread, shaped (hours × temperatures, stages).

        It may be taken over another `chance` of each stage, or over a change in it.
        """
        chance = self.chance if chance is None else chance
        table = self._spawned_in_all(parameters) @ self._survivors(parameters, chance)
        return table.reshape(self.to_tows.shape[1], -1)

    def _read(self, true: FloatArray, parameters: FloatArray) -> FloatArray:
        return true @ self.seen(parameters) + self.sampler.foreign(parameters)

    def seen(self, parameters: FloatArray) -> FloatArray:
        """The chance that an egg of each stage (rows) is kept, and read as each."""
        return self.sampler.old_caught(parameters)[:, None] * self.sampler.reading(parameters)

    def _survivors(self, parameters: FloatArray, chance: FloatArray) -> FloatArray:
        """Those outside the blind spot, shaped (ages, temperatures × stages)."""
        hours = (self.edges[1:] + self.edges[:-1]) / 2 / np.exp(parameters[LOG_PACE])
        share = self.sampler.young_caught(hours, self.hatching_hours, parameters)
        share *= np.exp(-parameters[MORTALITY] * hours / 24)
        return np.multiply(chance.swapaxes(0, 1), share.T[..., None], order="C").reshape(len(hours), -1)

    def _spawned_in_all(self, parameters: FloatArray) -> FloatArray:
        """f(a) da over all the cohorts, shaped (hours, ages). Most parameters leave it alone."""
        key = parameters[[DELAY, LOG_SPREAD, LOG_PACE]].tobytes()
        if key not in self._spawned:
            if len(self._spawned) > 8:
                self._spawned.clear()
            spawning, edges, since_peak, days = self._clock(parameters)
            share = np.diff(days_younger_than(spawning, edges, since_peak, days))
            off_peak = OFF_PEAK_SHARE * (spawning.peak_hour is not None)
            self._spawned[key] = (1 - off_peak) * share + off_peak * np.diff(edges) / 24
        return self._spawned[key]

    def _clock(self, parameters: FloatArray) -> tuple[SpawningTime, FloatArray, FloatArray, range]:
        """The spawning time, the steps in age, the hours since the peak and the cohorts, as fitted."""
        edges, since_peak = self.edges / np.exp(parameters[LOG_PACE]), self.since_peak - parameters[DELAY]
        spawning = SpawningTime(self.spawning.peak_hour, self.spawning.sd * np.exp(parameters[LOG_SPREAD]))
        days = spawning.days(edges[-1])
        days = range(days.start - int(parameters[DELAY] < 0), days.stop + int(parameters[DELAY] > 0))
        return spawning, edges, since_peak, days

    def _spawning(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """f(a) da, shaped (hours, cohorts, ages), and the cohorts' ages."""
        spawning, edges, since_peak, days = self._clock(parameters)
        share = np.stack([np.diff(spawning.younger_than(edges, since_peak, day)) for day in days], axis=1)
        ages = np.column_stack([spawning.cohort_age(since_peak, day) for day in days])
        if spawning.peak_hour is not None:
            # Eggs spawned off the peak join the nearest cohort.
            nearest = np.rint((edges[1:] - ages[:, :1]) / 24).astype(int).clip(0, len(days) - 1)
            hour, step = np.arange(len(nearest))[:, None], np.arange(nearest.shape[1])
            share *= 1 - OFF_PEAK_SHARE
            share[hour, nearest, step] += OFF_PEAK_SHARE * np.diff(edges) / 24
        return share, np.maximum(ages, 0) / 24
