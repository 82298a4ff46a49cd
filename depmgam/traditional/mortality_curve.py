"""The mortality curve P0 · exp(−Z · age), fitted in the three traditional ways.

One fit has a P0 for each stratum and one Z. Its errors are sandwich estimates with the tow as the unit,
because the cohorts of one tow are far from independent. The bootstrap calls this hundreds of times,
so it is a small Newton iteration on arrays; the tests hold it against R's fits.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import brentq
from scipy.special import digamma

from depmgam.arrays import BoolArray, FloatArray, IntArray

CurveFit: TypeAlias = Literal["negative_binomial", "least_squares", "log_linear"]
Loss: TypeAlias = Callable[[FloatArray], tuple[float, FloatArray, FloatArray, FloatArray]]

# A curve that changes by more than exp(12) over the ages sampled has run away, not found a rate.
STEEPEST = 12.0
THETA_RANGE = (1e-3, 1e6)


@dataclass(frozen=True)
class CurveRows:
    """A row for each cohort of each tow. The expected `count` is `exposure` · P0 · exp(−Z · `age`)."""

    tow: IntArray
    count: FloatArray
    exposure: FloatArray
    """m² sampled, times the days of spawning that the row holds (one for a daily cohort)."""
    age: FloatArray
    span: FloatArray
    """Days of age over which the row is spread evenly about `age`; zero for a daily cohort."""

    def take(self, keep: BoolArray) -> "CurveRows":
        return CurveRows(*(getattr(self, field.name)[keep] for field in fields(self)))

    def join(self, other: "CurveRows") -> "CurveRows":
        return CurveRows(*(np.r_[getattr(self, f.name), getattr(other, f.name)] for f in fields(self)))


@dataclass(frozen=True)
class Curve:
    p0: FloatArray
    mortality: float
    theta: float
    ran_away: bool
    influence: FloatArray
    """Of each row on each log P0 and, in the last column, on Z."""


def fit_curve(
    rows: CurveRows,
    stratum: IntArray,
    weight: FloatArray,
    method: CurveFit,
    mortality: float | None = None,
    start: Curve | None = None,
) -> Curve:
    """Fit the curve to rows with positive `weight`, in strata 0, 1, ... that each hold some eggs.

    `mortality` fixes Z. A `start` lends its Z as the first guess and its theta for good: theta is
    orthogonal to the curve, so its error does not move P0 or Z to first order.
    """
    guess = mortality if mortality is not None else start.mortality if start else 0.0
    theta = start.theta if start else None
    for _ in range(20):
        # Eggs spread over a span of ages outnumber those at its middle age by sinh(x) / x.
        half = np.maximum(np.abs(guess) * rows.span / 2, 1e-9)
        spread = replace(rows, exposure=rows.exposure * np.sinh(half) / half) if rows.span.any() else rows
        problem = _Problem(spread, stratum, weight / weight.mean(), mortality)
        if method == "log_linear":
            curve = problem.log_linear()
        elif method == "least_squares":
            curve = problem.least_squares(guess)
        else:
            curve = problem.negative_binomial(guess, theta)
        if not rows.span.any() or curve.ran_away or abs(curve.mortality - guess) < 1e-4:
            break
        guess = curve.mortality
    return curve


class _Problem:
    def __init__(self, rows: CurveRows, stratum: IntArray, weight: FloatArray, mortality: float | None):
        self.rows, self.stratum, self.weight, self.fixed = rows, stratum, weight, mortality
        self.strata = int(stratum.max()) + 1
        self.X = np.zeros((len(stratum), self.strata + (mortality is None)), order="F")
        self.X[np.arange(len(stratum)), stratum] = 1
        if mortality is None:
            self.X[:, -1] = -rows.age
        self.offset = np.log(rows.exposure) - (mortality or 0.0) * rows.age
        self.limit = STEEPEST / max(float(np.ptp(rows.age)), 0.1)

    def negative_binomial(self, guess: float, theta: float | None) -> Curve:
        count, weight = self.rows.count, self.weight
        current = theta or 1.0
        beta = self._start(count, self.offset, guess)
        for _ in range(50):
            beta, influence = self._newton(partial(_count_loss, count, weight, current), self.offset, beta)
            if theta is not None:
                break
            previous, current = current, _best_theta(count, np.exp(self.offset + self.X @ beta), weight)
            if abs(np.log(current / previous)) < 1e-6:
                break
        return self._curve(beta, influence, current)

    def least_squares(self, guess: float) -> Curve:
        density, offset = self.rows.count / self.rows.exposure, self.offset - np.log(self.rows.exposure)
        loss = partial(_square_loss, density, self.weight)
        return self._curve(*self._newton(loss, offset, self._start(density, offset, guess)))

    def log_linear(self) -> Curve:
        """The line through the logarithms, raised by exp(s²/2).

        An empty cohort has no logarithm, and leaving it out or adding a constant would bias P0. So the
        line goes through the cohorts with half an egg or more, and is multiplied by their share of all
        cohorts, itself fitted as exponential in age. With no empty cohort that share is one.
        """
        count, X = self.rows.count, self.X
        largest = np.zeros(self.strata)
        np.maximum.at(largest, self.stratum, count)
        found = count >= 0.5 * np.minimum(largest, 1)[self.stratum]
        weight = self.weight * found
        logs = np.log(np.where(found, count, 1.0)) - self.offset
        inverse = np.linalg.pinv((X.T * weight) @ X, rcond=1e-14, hermitian=True)
        line = inverse @ (X.T @ (weight * logs))
        residuals = logs - X @ line
        mean_square = weight @ residuals**2 / weight.sum()
        correction = found.sum() / max(found.sum() - X.shape[1], 1) / 2
        influence = (X * (weight * residuals)[:, None]) @ inverse
        line[: self.strata] += correction * mean_square
        influence[:, : self.strata] += (correction * weight * (residuals**2 - mean_square))[
            :, None
        ] / weight.sum()

        present, level = found.astype(float), np.zeros(len(count))
        loss = partial(_count_loss, present, self.weight, THETA_RANGE[1])
        share, share_influence = self._newton(loss, level, self._start(present, level, 0.0))
        return self._curve(line + share, influence + share_influence)

    def _start(self, response: FloatArray, offset: FloatArray, guess: float) -> FloatArray:
        slope = [] if self.fixed is not None else [float(np.clip(guess, -self.limit, self.limit))]
        shape = np.exp(offset - sum(slope) * self.rows.age)
        levels = np.bincount(self.stratum, self.weight * response) / np.bincount(
            self.stratum, self.weight * shape
        )
        return np.append(np.log(levels), slope)

    def _newton(self, loss: Loss, offset: FloatArray, beta: FloatArray) -> tuple[FloatArray, FloatArray]:
        # The ridge only matters where the ages do not vary within any stratum.
        X, ridge = self.X, 1 + 1e-10 * np.eye(len(beta))
        value, score, observed, expected = loss(np.exp(offset + X @ beta))
        for _ in range(100):
            curvature, gradient = (X.T * observed) @ X * ridge, score @ X
            _, step, indefinite = lapack.dposv(curvature, gradient)
            if indefinite:
                curvature = (X.T * expected) @ X * ridge
                step = np.linalg.solve(curvature, gradient)
            if self.fixed is None and abs(beta[-1]) >= self.limit and step[-1] * beta[-1] > 0:
                step = np.r_[gradient[:-1] / np.diag(curvature)[:-1], 0.0]
            size = np.abs(step).max()
            if size < 1e-7:
                break
            step /= max(size / 2, 1.0)
            for _ in range(30):
                trial = beta + step
                if self.fixed is None:
                    trial[-1] = min(max(trial[-1], -self.limit), self.limit)
                outcome = loss(np.exp(offset + X @ trial))
                if outcome[0] <= value + 1e-10 * abs(value):
                    break
                step /= 2
            beta, (value, score, observed, expected) = trial, outcome
        return beta, (X * score[:, None]) @ np.linalg.inv(curvature)

    def _curve(self, beta: FloatArray, influence: FloatArray, theta: float = np.nan) -> Curve:
        p0 = np.exp(beta[: self.strata])
        if self.fixed is not None:
            return Curve(p0, self.fixed, theta, False, np.column_stack([influence, np.zeros(len(influence))]))
        return Curve(p0, float(beta[-1]), theta, bool(abs(beta[-1]) >= self.limit), influence)


def _count_loss(
    count: FloatArray, weight: FloatArray, theta: float, mean: FloatArray
) -> tuple[float, FloatArray, FloatArray, FloatArray]:
    """The negative log likelihood, its slope downhill in log(mean), and its two curvatures."""
    shrink = 1 / (1 + mean / theta)
    value = float(weight @ ((count + theta) * np.log1p(mean / theta) - count * np.log(mean)))
    expected = weight * mean * shrink
    return value, weight * (count - mean) * shrink, expected * (1 + count / theta) * shrink, expected


def _square_loss(
    density: FloatArray, weight: FloatArray, mean: FloatArray
) -> tuple[float, FloatArray, FloatArray, FloatArray]:
    score, expected = weight * (density - mean) * mean, weight * mean**2
    return float(weight @ (density - mean) ** 2) / 2, score, expected - score, expected


def _best_theta(count: FloatArray, mean: FloatArray, weight: FloatArray) -> float:
    def slope(log_theta: float) -> float:
        theta = np.exp(log_theta)
        terms = digamma(count + theta) - digamma(theta) - np.log1p(mean / theta)
        return float(weight @ (terms + (mean - count) / (mean + theta)))

    low, high = np.log(THETA_RANGE)
    if slope(high) >= 0:
        return THETA_RANGE[1]
    if slope(low) <= 0:
        return THETA_RANGE[0]
    return float(np.exp(brentq(slope, low, high, xtol=1e-8)))
