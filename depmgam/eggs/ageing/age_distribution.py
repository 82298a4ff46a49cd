"""What one egg spawned a day leaves in each stage and daily cohort of a sample.

This is the integral ∫ f(a) · p(s | a, T) · exp(−Z·a) da, kept in a form that is quick to repeat for
another mortality Z or another development model.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy import sparse

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.eggs.ageing.development import Development
from depmgam.eggs.ageing.spawning_time import SpawningTime

# The share of eggs taken to be spawned at any hour, so that no stage is ever impossible.
OFF_PEAK_SHARE = 0.01
_TINY = 1e-12


def over_cohorts(survivors: FloatArray) -> FloatArray:
    """The sum for each sample and stage, which is never zero and so can divide."""
    return _sum_of_cohorts(survivors) + 1e-100


def _sum_of_cohorts(cells: FloatArray) -> FloatArray:
    """As a product of matrices, which is several times as quick as a sum over the middle axis."""
    samples, cohorts, stages = cells.shape
    return (cells.reshape(samples, cohorts * stages) @ _identities(cohorts, stages)).astype(float)


@cache
def _identities(count: int, size: int) -> FloatArray:
    return np.tile(np.eye(size, dtype=np.float32), (count, 1))


@dataclass(frozen=True)
class AgeTable:
    """The integral without mortality, and the mean and variance of age under it, in days.

    Each array is shaped (samples, cohorts, stages). Ages within a cell span a day at most,
    so two moments give the effect of mortality to about 0.1%. Single precision is ample for that,
    and halves the time that a replicate spends here. `off_peak` is the part of the mass and of its first
    moment that was spawned off the peak, shaped (2, samples, cohorts, stages).
    """

    mass: FloatArray
    mean: FloatArray
    variance: FloatArray
    off_peak: FloatArray | float = 0.0

    @cached_property
    def _known(self) -> dict[float, tuple[FloatArray, FloatArray]]:
        return {}

    def scaled(self, factors: FloatArray) -> "AgeTable":
        """The table with the eggs of each sample and stage multiplied."""
        return AgeTable(self.mass * factors.astype(np.float32)[:, None, :], self.mean, self.variance)

    def take(self, rows: BoolArray | IntArray) -> "AgeTable":
        return AgeTable(self.mass[rows], self.mean[rows], self.variance[rows])

    def survivors(self, mortality: float | FloatArray) -> FloatArray:
        """The integral at a mortality per day, which is one rate or a rate for each sample."""
        return self._at_rate(mortality)[0]

    def expected(self, mortality: float | FloatArray) -> FloatArray:
        """Its sum over the cohorts, e_s(Z)."""
        return self._at_rate(mortality)[1]

    def _at_rate(self, mortality: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        # The surface, its calibration and the traditional cohorts all ask for the same rate.
        if isinstance(mortality, float) and mortality in self._known:
            return self._known[mortality]
        survivors = self._survivors(mortality)
        found = survivors, over_cohorts(survivors)
        if isinstance(mortality, float):
            survivors.flags.writeable = found[1].flags.writeable = False
            self._known.clear()
            self._known[mortality] = found
        return found

    def _survivors(self, mortality: float | FloatArray) -> FloatArray:
        rate = np.reshape(mortality, (-1, 1, 1)).astype(np.float32)
        found = self.variance * (rate / 2)
        found -= self.mean
        found *= rate
        np.exp(found, out=found)
        found *= self.mass
        return np.asarray(found)

    def by_stage(self, mortality: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        """The integral e_s(Z) over all cohorts, and the mean age of those eggs, shaped (samples, stages)."""
        survivors = self._survivors(mortality)
        expected = over_cohorts(survivors)
        age = _sum_of_cohorts(survivors * self.mean)
        age -= np.reshape(mortality, (-1, 1)) * _sum_of_cohorts(survivors * self.variance)
        return expected, age / expected


@dataclass(frozen=True)
class AgeLattice:
    """Quadrature over age, and interpolation between temperatures, for a fixed set of samples."""

    edges: FloatArray
    temperatures: FloatArray
    between: sparse.csr_array
    spawned: sparse.csc_array
    cohort_hours: FloatArray
    hatching_hours: FloatArray
    off_peak: float

    @classmethod
    def build(
        cls, development: Development, spawning: SpawningTime, temp: FloatArray, since_peak: FloatArray
    ) -> Self:
        extremes = np.array([temp.min(), temp.max() + 1e-6])
        pace_range = np.ptp(np.log(development.end_hours(extremes)), axis=0).max()
        temperatures = np.linspace(extremes[0], extremes[1], int(np.clip(pace_range / 0.03, 0, 80)) + 2)
        hatching = development.end_hours(temperatures)[:, -1]
        # The margin leaves room for the slower development of some replicates.
        oldest = np.minimum(1.05 * development.end_hours(temperatures, 0.999)[:, -1], 2.5 * hatching)
        # Early stages are short, so the steps in age start small.
        edges = oldest.max() * np.linspace(0, 1, int(max(160, 1.2 * oldest.max()))) ** 2

        position = np.interp(temp, temperatures, np.arange(len(temperatures)))
        below = np.minimum(position.astype(int), len(temperatures) - 2)
        nodes = np.column_stack([below, below + 1])
        shares = np.column_stack([below + 1 - position, position - below])
        between = sparse.csr_array(
            (shares.ravel(), (np.repeat(np.arange(len(temp)), 2), nodes.ravel())),
            (len(temp), len(temperatures)),
        )

        days, steps = spawning.days(oldest.max()), len(edges) - 1
        unhatched = edges[:-1] < (between @ oldest)[:, None]
        rows, columns, values = [], [], []
        for cohort, day in enumerate(days):
            # A day's eggs lie in a few of the steps, whatever the hour.
            extreme = spawning.younger_than(edges, np.array([since_peak.min(), since_peak.max()]), day)
            first = max(int(np.sum(extreme[0] == 0)) - 1, 0)
            last = min(int(np.sum(extreme[1] < 1)), steps)
            share = np.diff(spawning.younger_than(edges[first : last + 1], since_peak, day), axis=1)
            sample, step = np.nonzero((share > 1e-4) & unhatched[:, first:last])
            rows.append(np.repeat(sample * len(days) + cohort, 2).astype(np.int32))
            columns.append((nodes[sample] * steps + first + step[:, None]).ravel().astype(np.int32))
            values.append((shares[sample] * share[sample, step][:, None]).ravel())
        off_peak = 0.0 if spawning.peak_hour is None else OFF_PEAK_SHARE
        spawned = sparse.csc_array(
            ((1 - off_peak) * np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))),
            (len(temp) * len(days), len(temperatures) * steps),
            dtype=np.float32,
        )
        cohort_hours = np.column_stack([spawning.cohort_age(since_peak, day) for day in days])
        return cls(edges, temperatures, between, spawned, cohort_hours, between @ hatching, off_peak)

    @property
    def hours(self) -> FloatArray:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def chance(self, development: Development) -> FloatArray:
        """p(stage), shaped (temperatures, ages, stages)."""
        return development.probabilities(self.hours, self.temperatures)

    def table(self, development: Development) -> AgeTable:
        return self.integral(self.chance(development))

    def integral(self, chance: FloatArray, *, like: AgeTable | None = None) -> AgeTable:
        """The integral under the `chance` of a development model near the lattice's own.

        A table `like` this one lends its variances and the eggs spawned off the peak, whose small effects
        hardly depend on the model.
        """
        powers, stages = 3 if like is None else 2, chance.shape[2]
        days = ((self.hours[:, None] / 24) ** np.arange(powers)).astype(np.float32).repeat(stages, axis=1)
        terms = np.concatenate([(chance * (chance > _TINY)).astype(np.float32)] * powers, axis=2)
        terms *= days
        summed = (self.spawned @ terms.reshape(-1, powers * stages)).reshape(
            *self.cohort_hours.shape, -1, stages
        )
        off_peak = self._off_peak_moments(chance) if like is None else like.off_peak
        moments = np.ascontiguousarray(np.moveaxis(summed, 2, 0))
        moments += off_peak
        inverse = 1 / np.maximum(moments[0], 1e-30)
        mean = moments[1] * inverse
        if like is not None:
            return AgeTable(moments[0], mean, like.variance, off_peak)
        return AgeTable(moments[0], mean, moments[2] * inverse - mean**2, np.asarray(off_peak)[:2])

    def _off_peak_moments(self, chance: FloatArray) -> FloatArray:
        """Eggs spawned off the peak join the cohort nearest to their stage's mean age."""
        uniform = self._uniform_moments(chance)
        cell = self._nearest_cell(24 * uniform[1] / uniform[0])
        moments = np.zeros((len(uniform), *self.cohort_hours.shape, chance.shape[2]), np.float32)
        for moment, extra in zip(moments, uniform, strict=True):
            moment.reshape(-1)[cell] = max(self.off_peak, _TINY) * extra
        return np.asarray(moments)

    def stage_hours(self, development: Development) -> FloatArray:
        """The mean age of each stage at each sample's temperature, whatever the hour."""
        mass, first, _ = self._uniform_moments(self.chance(development))
        return 24 * first / mass

    def nearest_cohort(self, hours: FloatArray) -> IntArray:
        """The cohort nearest to each age, which is never one that is still to be spawned."""
        first = self.cohort_hours[:, :1]
        earliest = np.ceil((-4 - first) / 24).clip(0)
        return np.rint((hours - first) / 24).clip(earliest, self.cohort_hours.shape[1] - 1).astype(np.int64)

    def share_within(self, development: Development, youngest: float, oldest: float) -> FloatArray:
        """The share of the eggs expected in each sample and stage whose age in hours lies in a window."""
        inside = np.diff(np.clip(self.edges, youngest, oldest)) / np.diff(self.edges)
        chance = self.chance(development)

        def expected(part: FloatArray) -> FloatArray:
            peak = (self.spawned @ part.reshape(-1, part.shape[2])).reshape(*self.cohort_hours.shape, -1)
            return np.asarray(peak.sum(axis=1) + max(self.off_peak, _TINY) * self._uniform_moments(part)[0])

        return expected(chance * inside[:, None]) / expected(chance)

    def _uniform_moments(self, chance: FloatArray) -> list[FloatArray]:
        powers = (self.hours / 24) ** np.arange(3)[:, None] * np.diff(self.edges) / 24
        moments = powers @ chance + _TINY * powers.sum(axis=1)[:, None]
        return [self.between @ moments[:, power] for power in range(3)]

    def _nearest_cell(self, hours: FloatArray) -> IntArray:
        samples, stages = hours.shape
        row = np.arange(samples)[:, None] * self.cohort_hours.shape[1] + self.nearest_cohort(hours)
        return np.asarray(row * stages + np.arange(stages))
