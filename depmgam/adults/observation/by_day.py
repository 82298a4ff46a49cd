"""The pace and fading of follicles that were read by day, from the shares of days 1 and 2 in each haul.

The two days count the same thing, so they should agree at every hour. A small error of pace moves no female
to another day and a larger one moves many, so the likelihood is far from normal. The models are therefore
laid on a grid, and averaged by their evidence. One of them is that the readers are right.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist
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
# In a series, a year's follicles are read as the laboratory usually reads them, give or take this much in
# the log pace, the hours of fading, or the log of a day's excess. Or else the year is a case of its own.
_YEARLY_PACE, _YEARLY_FADE, _YEARLY_OFF, _CHANCE_YEAR_DIFFERS = 0.07, 4.0, 0.15, 0.2
_APART = 100.0  # a distance between models that no year's drift covers


@dataclass(frozen=True)
class Models:
    """The grid. The `coordinates` of each model are in units of a year's usual drift."""

    pace: FloatArray
    pace_per_degree: FloatArray
    prior: FloatArray
    coordinates: FloatArray

    def near(self, usual: int | slice) -> FloatArray:
        """The chances of a year's model, in a row for each of these `usual` ones of its series."""
        distances = cdist(np.atleast_2d(self.coordinates[usual]), self.coordinates, "sqeuclidean")
        near = self.prior * np.exp(-distances / 2)
        near *= (1 - _CHANCE_YEAR_DIFFERS) / near.sum(axis=1, keepdims=True)
        return np.asarray(near + _CHANCE_YEAR_DIFFERS * self.prior)


@dataclass(frozen=True)
class DayDating(Dating):
    """Each of the `models` has a row of `expected`, and its `likelihood` by this survey's hauls alone.

    `by_model` is the weight of each in the estimate, or in a replicate. In a series, `usual` has the chance
    that each is the laboratory's usual one.
    """

    models: Models
    expected: FloatArray
    likelihood: FloatArray
    probability: FloatArray
    by_model: FloatArray
    usual: FloatArray | None = None

    def under(self, prior: FloatArray) -> Self:
        """The models weighed from these prior chances."""
        probability = prior * self.likelihood / (prior @ self.likelihood)
        seen = self.expected[..., [day - 1 for day in self.compared]].mean(axis=(1, 2))
        return replace(self, probability=probability, by_model=_middle_half(probability, seen))

    @cached_property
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

    @cached_property
    def visible(self) -> FloatArray:
        return np.asarray(self.by_class[:, self.nights].sum(axis=1))

    @property
    def chances(self) -> FloatArray:
        return np.asarray(self.readings.reading[:, None] == self.readings.classes, float)

    def replicate(self, weights: FloatArray, draws: Resampler) -> Self:
        """One model is drawn by its probability, and the hauls' weights give the error within it."""
        chances, count = self.probability, len(self.probability)
        if (usual := self.usual) is not None:

            def near_usual() -> FloatArray:
                """Every year of the series draws the same usual model."""
                generator = replace(draws, survey=0).generator("usual follicles")
                return np.asarray(self.models.near(generator.choice(count, p=usual))[0])

            chances = draws.once(id(usual), near_usual) * self.likelihood
        drawn = draws.generator("follicles").choice(count, p=chances / chances.sum())
        return replace(self, by_model=(np.arange(count) == drawn) * 1.0)

    def parts(self) -> list[Part]:
        examined = self.readings.by_haul(np.isfinite(self.readings.reading))
        seen = np.average(self.expected, axis=1, weights=examined)
        found = {f"day_{day}_seen": (1.0, seen[:, day - 1]) for day in self.compared}
        found = {
            "pace": (1.0, self.models.pace),
            "pace_per_degree": (0.0, self.models.pace_per_degree),
        } | found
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
    models, expected = _models(readings, fraction, columns)
    counts = readings.counts[:, compared]
    totals, shares = counts.sum(axis=1, keepdims=True), expected[..., columns] + _STRAY_SHARE
    shares /= shares.sum(axis=2, keepdims=True)
    likelihood = xlogy(counts, shares).sum(axis=(1, 2))
    # Schools that spawned together scatter the shares more than chance would.
    best, used = totals * shares[likelihood.argmax()], totals[:, 0] > 0
    pearson = np.sum((counts - best)[used] ** 2 / best[used]) / (used.sum() - 1) / (len(columns) - 1)
    if 3 not in compared:
        likelihood += _room_for_day_3(readings, expected, totals[:, 0], columns)
    likelihood = likelihood / max(pearson, 1.0) + _by_hour(readings, expected[..., columns], totals[:, 0])
    likelihood = np.exp(likelihood - likelihood.max())
    unweighed = DayDating(readings, tuple(counted), models, expected, likelihood, models.prior, models.prior)
    return unweighed.under(models.prior)


def date_together(years: Sequence[DayDating]) -> list[DayDating]:
    """Each year's dating, with what the others show of the laboratory as its prior. They have one grid.

    What one survey's days can hardly show, such as a slow pace, is plain in several.
    """
    near, prior = years[0].models.near(slice(None)), years[0].models.prior
    evidence = np.log([near @ each.likelihood for each in years])
    of_all = np.log(prior) + evidence.sum(axis=0)
    usual = softmax(of_all)
    return [
        replace(each.under(softmax(of_all - own) @ near), usual=usual)
        for each, own in zip(years, evidence, strict=True)
    ]


def _middle_half(probability: FloatArray, values: FloatArray) -> FloatArray:
    """The weights of an interquartile mean. An unlikely, distant model then only widens the interval."""
    order, weights = np.argsort(values), np.zeros(len(values))
    weights[order] = 2 * np.diff(np.clip(np.cumsum(probability[order]), 0.25, 0.75), prepend=0.25)
    return weights


def _by_hour(readings: Readings, expected: FloatArray, totals: FloatArray) -> FloatArray:
    """The log likelihood of which hauls the counted females are in, though S itself differs between hauls.

    A fast pace and a very slow one can give the days the same shares. Only the fast one loses females from
    the counted days as the hours pass.
    """
    others = readings.by_haul((readings.reading > 0) | (readings.reading < 0) & ~readings.hydrated)
    used = others > 0
    shares = (expected[:, used] + _STRAY_SHARE).sum(axis=2) * others[used]
    shares /= shares.sum(axis=1, keepdims=True)
    likelihood = np.log(shares) @ totals[used]
    best = totals.sum() * shares[likelihood.argmax()]
    return np.asarray(likelihood / max(np.sum((totals[used] - best) ** 2 / best) / (used.sum() - 1), 1.0))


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


def _models(readings: Readings, fraction: float, days: list[int]) -> tuple[Models, FloatArray]:
    """The models, and what each expects. The first is that the readers are right."""
    (first, *_, oldest), right = days, np.ones((1, len(readings.since_peak), 3))
    logs = _OFF_PRIOR_SD * _DEVIATES
    of_oldest, of_first = logs[logs < np.log(_MOST_NIGHTS_IN_A_DAY)], logs[logs < 0]
    by_day = np.vstack([np.outer(of_oldest, np.eye(3)[oldest]), np.outer(of_first, np.eye(3)[first])])
    prior = np.exp(-((np.r_[of_oldest, of_first] / _OFF_PRIOR_SD) ** 2) / 2)
    prior[len(of_oldest) :] *= _ODDS_FIRST_IS_SHORT
    expected, prior = right * np.exp(by_day)[:, None], prior / prior.sum()
    pace, slope = np.ones(len(prior) + 1), np.zeros(len(prior) + 1)
    coordinates = np.vstack([np.full(3, -_APART), by_day / _YEARLY_OFF])
    if np.isfinite(readings.since_peak).any():
        axes, chances = _by_pace_and_fading(oldest, warmth=bool(readings.warmth.any()))
        expected = np.vstack([expected, expected_days(readings, fraction, *axes)])
        grid = np.array(list(product(*axes))).T
        prior = np.r_[prior / 3, chances * 2 / 3]
        pace, slope = np.r_[pace, grid[0]], np.r_[slope, grid[1]]
        fade = np.minimum(grid[2] / _YEARLY_FADE, _APART)
        own = np.column_stack([np.log(grid[0]) / _YEARLY_PACE, grid[1] / WARMTH_PRIOR_SD, fade])
        coordinates = np.vstack([coordinates, own + _APART])
    prior = np.r_[_CHANCE_READERS_ARE_RIGHT, (1 - _CHANCE_READERS_ARE_RIGHT) * prior]
    return Models(pace, slope, prior, coordinates), np.vstack([right, expected])


def _by_pace_and_fading(oldest: int, *, warmth: bool) -> tuple[list[FloatArray], FloatArray]:
    """The paces, their slopes in temperature and the hours of fading; and each model's prior chance."""
    off = _DEVIATES[np.abs(_DEVIATES) <= _FARTHEST_PACE][::2]
    of_pace = (softmax(-(off**2) / 2) + (off == 0)) / 2  # the pace is as likely to be right as not
    slopes, of_slope = np.array(list((_THREE_POINTS if warmth else {0.0: 1.0}).items())).T
    hours = np.arange(_EARLIEST_FADE, 24 * (oldest + 2) + 1, _FADE_STEP)
    rising = np.arange(1, len(hours) + 1)
    chances = np.einsum("p,s,f->psf", of_pace, of_slope, np.r_[1, rising / rising.sum()] / 2)
    return [np.exp(PACE_PRIOR_SD * off), WARMTH_PRIOR_SD * slopes, np.r_[np.inf, hours]], chances.ravel()
