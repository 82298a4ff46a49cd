"""Expected eggs in each stage per unit of P0, for any parameters of the observation model.

The integral is taken on a table of hours of the day and temperatures, and interpolated to the tows, so
its cost hardly grows with their number.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import sparse

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.age_distribution import OFF_PEAK_SHARE
from depmgam.eggs.ageing.spawning_time import SpawningTime
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.parts import DELAY, LOG_PACE, LOG_SPREAD, MISREAD, MORTALITY, OLD, Sampler

_HOURS = np.linspace(0, 24, 49)
_STEP = 1e-4
_OF_STAGES = np.r_[MISREAD, OLD]


@dataclass(frozen=True)
class ExpectedStages:
    """`edges` bound the steps in age, in hours at the stated pace, and `chance` is p(stage) in each."""

    spawning: SpawningTime
    sampler: Sampler
    edges: FloatArray
    chance: FloatArray
    hatching_hours: FloatArray
    since_peak: FloatArray
    to_tows: sparse.csr_array
    _spawned: dict[bytes, tuple[FloatArray, FloatArray]] = field(default_factory=dict, repr=False)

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
        return np.asarray(self.to_tows @ (self._true_stages(parameters) @ self._seen(parameters))) + 1e-12

    def by_cohort(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """e_s by night of spawning, shaped (tows, cohorts, stages), and each cohort's age in days."""
        spawned, days = self._spawning(parameters)
        table = (spawned @ self._survivors(parameters)).reshape(*days.shape, len(self.chance), -1)
        table = np.moveaxis(table @ self._seen(parameters), 2, 1).reshape(self.to_tows.shape[1], -1)
        age = self.to_tows @ np.repeat(days, len(self.chance), axis=0)
        return np.asarray(self.to_tows @ table).reshape(*age.shape, -1), age

    def slopes(self, parameters: FloatArray, free: FloatArray) -> FloatArray:
        """The derivatives of e_s, shaped (tows, stages, parameters). They are zero unless `free`."""
        true, seen = self._true_stages(parameters), self._seen(parameters)
        found = np.zeros((*true.shape, len(parameters)))
        for index in np.flatnonzero(free):
            moved = parameters + _STEP * (np.arange(len(parameters)) == index)
            if index in _OF_STAGES:
                found[..., index] = true @ (self._seen(moved) - seen) / _STEP
            else:
                found[..., index] = (self._true_stages(moved) - true) @ seen / _STEP
        return np.asarray(self.to_tows @ found.reshape(len(found), -1)).reshape(-1, *found.shape[1:])

    def _true_stages(self, parameters: FloatArray) -> FloatArray:
        """The integral before old eggs are lost or any is misread, shaped (hours × temperatures, stages)."""
        table = self._spawning(parameters)[0].sum(axis=1) @ self._survivors(parameters)
        return table.reshape(self.to_tows.shape[1], -1)

    def _seen(self, parameters: FloatArray) -> FloatArray:
        """The chance that an egg of each stage (rows) is kept, and read as each."""
        return self.sampler.old_caught(parameters)[:, None] * self.sampler.reading(parameters)

    def _survivors(self, parameters: FloatArray) -> FloatArray:
        """Those outside the blind spot, shaped (ages, temperatures × stages)."""
        hours = (self.edges[1:] + self.edges[:-1]) / 2 / np.exp(parameters[LOG_PACE])
        share = self.sampler.young_caught(hours, self.hatching_hours, parameters)
        share *= np.exp(-parameters[MORTALITY] * hours / 24)
        return np.multiply(self.chance.swapaxes(0, 1), share.T[..., None], order="C").reshape(len(hours), -1)

    def _spawning(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """f(a) da, shaped (hours, cohorts, ages), and the cohorts' ages. Most parameters leave it alone."""
        key = parameters[[DELAY, LOG_SPREAD, LOG_PACE]].tobytes()
        if key not in self._spawned:
            if len(self._spawned) > 8:
                self._spawned.clear()
            self._spawned[key] = self._spawn(parameters)
        return self._spawned[key]

    def _spawn(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        edges, since_peak = self.edges / np.exp(parameters[LOG_PACE]), self.since_peak - parameters[DELAY]
        spawning = SpawningTime(self.spawning.peak_hour, self.spawning.sd * np.exp(parameters[LOG_SPREAD]))
        days = spawning.days(edges[-1])
        days = range(days.start - int(parameters[DELAY] < 0), days.stop + int(parameters[DELAY] > 0))
        share = np.stack([np.diff(spawning.younger_than(edges, since_peak, day)) for day in days], axis=1)
        ages = np.column_stack([spawning.cohort_age(since_peak, day) for day in days])
        if spawning.peak_hour is not None:
            # Eggs spawned off the peak join the nearest cohort.
            nearest = np.rint((edges[1:] - ages[:, :1]) / 24).astype(int).clip(0, len(days) - 1)
            hour, step = np.indices(nearest.shape, sparse=True)
            share *= 1 - OFF_PEAK_SHARE
            share[hour, nearest, step] += OFF_PEAK_SHARE * np.diff(edges) / 24
        return share, np.maximum(ages, 0) / 24
