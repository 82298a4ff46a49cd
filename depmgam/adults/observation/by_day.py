"""The pace and fading of follicles that were read by day, from the shares of days 1 and 2 in each haul.

The two days count the same thing, so they should agree at every hour. A small error of pace moves no female
to another day and a larger one moves many, so the likelihood is far from normal. The models are therefore
laid on a grid, and averaged by their evidence. One of them is that the readers are right.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from scipy.special import softmax, xlogy

from depmgam.adults.observation.follicles import Readings, expected_days
from depmgam.adults.observation.parts import PACE_PRIOR_SD, WARMTH_PRIOR_SD, Dating, Part
from depmgam.arrays import FloatArray
from depmgam.resampling import Resampler

_CHANCE_READERS_ARE_RIGHT = 0.5
# The oldest day may be short of follicles that were not recognised, or hold those of older nights too. Less
# often the first day is short, because its follicles were taken for fresh ones.
_OFF_PRIOR_SD, _MOST_NIGHTS_IN_A_DAY, _ODDS_FIRST_IS_SHORT = 0.6, 3, 1 / 3
# Follicles may fade at any apparent age from early in day 2, which runs from 36 to 60 hours, but the
# laboratory that counts a day is likelier to lose its end than all of it.
_EARLIEST_FADE, _FADE_STEP = 40.0, 2.0
_DEVIATES, _FARTHEST_PACE = np.arange(-6, 6.1, 0.25), 2.5
_THREE_POINTS = {-(3**0.5): 1 / 6, 0.0: 2 / 3, 3**0.5: 1 / 6}  # Gauss-Hermite
# A haul's expected shares are held off zero by this much, since readers make slips of other kinds too.
_STRAY_SHARE = 0.01
_DAY_3_WHOLE = 0.5


@dataclass(frozen=True)
class DayDating(Dating):
    """Each model has a row of `models`, with its pace and its slope in temperature, and of `expected`.

    `by_model` is the weight of each in the estimate, or in a replicate.
    """

    models: FloatArray
    expected: FloatArray
    probability: FloatArray
    by_model: FloatArray

    @property
    def by_class(self) -> FloatArray:
        used = np.flatnonzero(self.by_model)
        mean = np.tensordot(self.by_model[used], self.expected[used], 1)
        return np.column_stack([np.ones(len(mean)), mean])

    @property
    def as_stated(self) -> FloatArray:
        return np.ones_like(self.by_class)

    @property
    def compared(self) -> list[int]:
        return sorted(set(self.nights) - {0})

    @property
    def visible(self) -> FloatArray:
        return np.asarray(self.by_class[:, self.nights].sum(axis=1))

    @property
    def chances(self) -> FloatArray:
        return np.asarray(self.readings.reading[:, None] == self.readings.classes, float)

    def replicate(self, weights: FloatArray, draws: Resampler) -> Self:
        """One model is drawn by its probability, and the hauls' weights give the error within it."""
        drawn = draws.generator("follicles").choice(len(self.probability), p=self.probability)
        return replace(self, by_model=(np.arange(len(self.probability)) == drawn) * 1.0)

    def parts(self) -> list[Part]:
        examined = self.readings.by_haul(np.isfinite(self.readings.reading))
        seen = np.average(self.expected, axis=1, weights=examined)
        found = {f"day_{day}_seen": (1.0, seen[:, day - 1]) for day in self.compared}
        found = {"pace": (1.0, self.models[:, 0]), "pace_per_degree": (0.0, self.models[:, 1])} | found
        return [
            Part(
                name,
                assumed,
                mean := float(self.by_model @ values),
                float(self.probability @ (values - mean) ** 2) ** 0.5,
            )
            for name, (assumed, values) in found.items()
            if np.ptp(values) > 0
        ]


def date_by_day(readings: Readings, fraction: float, counted: Sequence[int]) -> DayDating:
    """Weigh the models by the shares of the days after day 0. Without times, a day is only short or long."""
    compared = sorted(set(counted) - {0})
    columns = [day - 1 for day in compared]
    models, expected, prior = _models(readings, fraction, columns)
    counts = readings.counts[:, compared]
    totals, shares = counts.sum(axis=1, keepdims=True), expected[..., columns] + _STRAY_SHARE
    shares /= shares.sum(axis=2, keepdims=True)
    likelihood = xlogy(counts, shares).sum(axis=(1, 2))
    # Schools that spawned together scatter the shares more than chance would.
    best, used = totals * shares[likelihood.argmax()], totals[:, 0] > 0
    pearson = np.sum((counts - best)[used] ** 2 / best[used]) / (used.sum() - 1) / (len(columns) - 1)
    if 3 not in compared:
        likelihood += _room_for_day_3(readings, expected, totals[:, 0], columns)
    probability = softmax(np.log(prior) + likelihood / max(pearson, 1.0))
    central = _middle_half(probability, expected[..., columns].mean(axis=(1, 2)))
    return DayDating(readings, tuple(counted), models, expected, probability, central)


def _middle_half(probability: FloatArray, values: FloatArray) -> FloatArray:
    """The weights of an interquartile mean. An unlikely, distant model then only widens the interval."""
    order, weights = np.argsort(values), np.zeros(len(values))
    weights[order] = 2 * np.diff(np.clip(np.cumsum(probability[order]), 0.25, 0.75), prepend=0.25)
    return weights


def _room_for_day_3(
    readings: Readings, expected: FloatArray, totals: FloatArray, columns: list[int]
) -> FloatArray:
    """Few laboratories record every older follicle, so a model may expect more of them, but not fewer."""
    older, counted = readings.counts[:, 3].sum(), totals.sum()
    most = (expected[..., 2] / expected[..., columns].sum(axis=2) + _STRAY_SHARE) @ totals
    share = np.minimum(older / (older + counted), most / (most + counted))
    # Where follicles do not fade, day 3 may hold those of any older night too.
    share[expected[..., 2].mean(axis=1) > _DAY_3_WHOLE] = older / (older + counted)
    return np.asarray(xlogy(older, share) + counted * np.log1p(-share))


def _models(
    readings: Readings, fraction: float, days: list[int]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The models, what each expects, and their prior chances. The first is that the readers are right."""
    (first, *_, oldest), right = days, np.ones((1, len(readings.since_peak), 3))
    logs = _OFF_PRIOR_SD * _DEVIATES
    of_oldest, of_first = logs[logs < np.log(_MOST_NIGHTS_IN_A_DAY)], logs[logs < 0]
    factors = np.exp(
        np.vstack([np.outer(of_oldest, np.eye(3)[oldest]), np.outer(of_first, np.eye(3)[first])])
    )
    prior = np.exp(-((np.r_[of_oldest, of_first] / _OFF_PRIOR_SD) ** 2) / 2)
    prior[len(of_oldest) :] *= _ODDS_FIRST_IS_SHORT
    models, expected, prior = (
        np.tile([1.0, 0.0], (len(prior), 1)),
        right * factors[:, None],
        prior / prior.sum(),
    )
    if np.isfinite(readings.since_peak).any():
        off = _DEVIATES[np.abs(_DEVIATES) <= _FARTHEST_PACE][::2]  # the pace is as likely to be right as not
        paces = zip(np.exp(PACE_PRIOR_SD * off), (softmax(-(off**2) / 2) + (off == 0)) / 2, strict=True)
        slopes = _THREE_POINTS if readings.warmth.any() else {0.0: 1.0}
        hours = np.arange(_EARLIEST_FADE, 24 * (oldest + 2) + 1, _FADE_STEP)
        rising = np.arange(1, len(hours) + 1)
        fades = {np.inf: 0.5} | dict(zip(hours, rising / rising.sum() / 2, strict=True))
        grid = np.array(list(product(paces, slopes.items(), fades.items())))
        pace, slope, fade = grid[..., 0].T * [[1], [WARMTH_PRIOR_SD], [1]]
        models = np.vstack([models, np.column_stack([pace, slope])])
        expected = np.vstack([expected, expected_days(readings, fraction, pace, slope, fade)])
        prior = np.r_[prior / 3, grid[..., 1].prod(axis=1) * 2 / 3]
    chances = np.r_[_CHANCE_READERS_ARE_RIGHT, (1 - _CHANCE_READERS_ARE_RIGHT) * prior]
    return np.vstack([[1.0, 0.0], models]), np.vstack([right, expected]), chances
