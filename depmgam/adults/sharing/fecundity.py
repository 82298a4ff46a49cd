"""One shape of the fecundity curve for several years, each of which keeps its own level.

The shape is the curve's elasticity at the series' mean weight: the exponent of a power law, and 1 for a
line through the origin. Each year's own is drawn towards the mean, as in a random-effects meta-analysis.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.adults.fecundity import Fecundity, FecundityModel, FittedFecundity, fit_fecundity
from depmgam.adults.hauls import Hauls
from depmgam.adults.sharing.surfaces import BorrowedFecundity
from depmgam.adults.weighting import predictive_covariance
from depmgam.arrays import FloatArray
from depmgam.errors import InputError, gathered
from depmgam.resampling import Resampler

_FEWEST_FOR_SHAPE = 8
_LEVEL_BETWEEN_YEARS = 0.15


@dataclass(frozen=True)
class _Shapes:
    """Curves of one kind, by their `shape` and their `level` at `weight` grams."""

    power: bool
    weight: float

    def curve(self, shape: float, level: float = 1.0) -> tuple[float, float, float]:
        """The intercept, the slope and the exponent."""
        if self.power:
            return 0.0, level / self.weight**shape, shape
        return level * (1 - shape), level * shape / self.weight, 1.0

    def relative(self, shape: float, grams: FloatArray) -> FloatArray:
        intercept, slope, exponent = self.curve(shape)
        return np.asarray(intercept + slope * grams**exponent)

    def of(self, line: Fecundity) -> tuple[float, float]:
        """The shape of a fitted curve, and its variance."""
        if self.power:
            return line.exponent, float(line.covariance[1, 1])
        level = float(line.predict(self.weight))
        gradient = np.array([-line.slope, line.intercept]) * self.weight / level**2
        return line.slope * self.weight / level, float(gradient @ line.covariance @ gradient)


@dataclass(frozen=True, repr=False)
class SharedFecundity(Fecundity):
    """The curve of a `shape` through the counts of `own`. `errors` are the shape's shared and own parts."""

    own: FittedFecundity = field(kw_only=True)
    grams: FloatArray = field(kw_only=True)
    shapes: _Shapes = field(kw_only=True)
    shape: float = field(kw_only=True)
    errors: tuple[float, float] = field(kw_only=True)
    years: int = field(kw_only=True)

    def through_counts(self, shape: float, weights: FloatArray | None = None) -> Self:
        relative = np.maximum(self.shapes.relative(shape, self.grams), 0.05)
        level = float(np.average(np.asarray(self.own.fit.response) / relative, weights=weights))
        intercept, slope, exponent = self.shapes.curve(shape, level)
        return replace(self, intercept=intercept, slope=slope, exponent=exponent, shape=shape)

    def se(self, ovary_free_weight: ArrayLike) -> FloatArray:
        batch, usual = self.predict(ovary_free_weight), self.grams.mean()
        turned = self.through_counts(self.shape + math.hypot(*self.errors)).predict(ovary_free_weight)
        return np.asarray(np.hypot(batch * self.own.se(usual) / self.own.predict(usual), turned - batch))

    def replicate(self, fish_weights: FloatArray, draws: Resampler) -> Self:
        own = self.own
        weights = fish_weights[own.rows] if own.by_haul else draws.weights("fecundity", len(own.rows))
        shared = draws.of_survey(0).generator("shape of fecundity").standard_normal()
        departure = draws.generator("departure of fecundity").standard_normal()
        return self.through_counts(self.shape + self.errors[0] * shared + self.errors[1] * departure, weights)

    def __str__(self) -> str:
        return f"The shape of {self.years} years, through {len(self.grams)} batch counts: {self._equation()}"


def shared_curves(
    years: Mapping[int, tuple[pd.DataFrame, FittedFecundity]], model: FecundityModel
) -> dict[int, SharedFecundity]:
    """From each year's fish and own curve. A year is left out if the shape gives some female no batch."""
    if len(years) < 2:
        return {}
    grams = {at: fish["ovary_free_weight"].to_numpy(float)[own.rows] for at, (fish, own) in years.items()}
    shapes = _Shapes(model == "power", float(np.concatenate(list(grams.values())).mean()))
    free = {at: shapes.of(line) for at, each in years.items() if (line := _free_curve(*each, model))}
    if not free:
        return {}
    mean, variance, between = _random_effects(*np.array(list(free.values())).T)
    found = {}
    for at, (fish, own) in years.items():
        shape, noise = free.get(at, (mean, math.inf))
        kept = between / (between + noise)
        errors = (1 - kept) * math.sqrt(variance), math.sqrt((1 - kept) * between)
        line = SharedFecundity(
            0, 1, own=own, grams=grams[at], shapes=shapes, shape=mean, errors=errors, years=len(years)
        ).through_counts(mean + kept * (shape - mean))
        lightest = fish["ovary_free_weight"][(fish["sex"] == "F") & fish["mature"]].min()
        if line.shape > 0 and line.predict(np.fmin(lightest, grams[at].min())) > 0:
            found[at] = line
    return found


def borrowed_curve(lenders: list[Hauls]) -> BorrowedFecundity:
    """The mean of the other years' curves, for a year with too few batch counts."""
    curves = [each.fecundity for each in lenders if each.fecundity is not None]
    weight = float(np.nanmean(np.concatenate([each.values["ovary_free_weight"] for each in lenders])))
    shapes = _Shapes(curves[0].exponent != 1, weight)
    levels = np.log([[float(curve.predict(weight))] for curve in curves])
    shape = np.mean([math.log(c.predict(1.01 * weight) / c.predict(weight), 1.01) for c in curves])
    variance = predictive_covariance(levels, np.array([[_LEVEL_BETWEEN_YEARS**2]])).item()
    intercept, slope, exponent = shapes.curve(float(shape), math.exp(levels.mean()))
    cv = min(math.sqrt(math.expm1(variance)), 2.0)
    return BorrowedFecundity(intercept, slope, cv, exponent, years=len(curves))


def _free_curve(fish: pd.DataFrame, own: FittedFecundity, model: FecundityModel) -> Fecundity | None:
    """The year's curve with its shape free, which its own is not if it was forced through the origin."""
    if len(own.rows) < _FEWEST_FOR_SHAPE:
        return None
    if model != "auto" or own.intercept:
        return own
    with suppress(InputError), gathered():
        return fit_fecundity(fish, model="gamma")
    return None


def _random_effects(values: FloatArray, variances: FloatArray) -> tuple[float, float, float]:
    """The mean, its variance, and the variance between years (DerSimonian and Laird 1986)."""
    weights, between = 1 / variances, 0.0
    if len(values) > 1:
        excess = weights @ (values - np.average(values, weights=weights)) ** 2 - (len(values) - 1)
        between = max(float(excess / (weights.sum() - weights @ weights / weights.sum())), 0.0)
    weights = 1 / (variances + between)
    return float(np.average(values, weights=weights)), float(1 / weights.sum()), between
