"""Egg mortality Z from the shares of the stages in each tow.

Given a tow's total, its stages have expected shares e_s(Z) / Σe, whatever P0 is there. The multinomial
likelihood of those shares gives the estimate only: cohorts are patchy, so errors treat the tow as the unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.resampling import REPLICATE_GAMMA, Resampler
from depmgam.smoothing import Fit, gam
from depmgam.surfaces import in_model_of

_HIGHEST_RATE = 10.0
_TOLERANCE = 1e-4
_REPLICATE_TOLERANCE = 0.01  # the last step is still taken, and leaves an error of about its square
FEWEST_TOWS = 3
# The standard deviation of age within a tow, in hours, below which Z is refused or doubted. On simulated
# surveys, slight faults in the development model then moved it by several of its standard errors.
_LEAST_AGE_SPREAD, _AMPLE_AGE_SPREAD = 3.0, 6.0
FIX_IT = "Fix it under [eggs], for example  mortality = { value = 0.3, se = 0.1 },  or pool it over surveys."


@dataclass(frozen=True, repr=False)
class Mortality(Estimate):
    """Egg mortality per day. This base class is a given rate, which varies by its standard error.

    In a replicate, `from_development` is how far the development model alone has moved the rate.
    """

    from_development: float = field(default=0.0, kw_only=True, repr=False)

    @property
    def at_tows(self) -> float | FloatArray:
        return self.value

    @property
    def on_grid(self) -> float | FloatArray:
        return self.value

    @property
    def source(self) -> str:
        """Where the rate comes from, as a report gives it."""
        return f"Fixed at {self.value:g} per day" + (
            f", with a standard error of {self.se:g}" if self.se else ""
        )

    def replicate(self, eggs: StagedEggs, weights: FloatArray, draws: Resampler) -> Self:
        """The rate in one bootstrap replicate, from its eggs and tow weights."""
        return replace(self, value=draws.normal("mortality", self.value, self.se))

    def __repr__(self) -> str:
        return f"Mortality: {self.value:.3f} per day (standard error {self.se:.3f})"


class _StageShares:
    """The tows with eggs, and what their stages say about Z."""

    def __init__(self, eggs: StagedEggs) -> None:
        counts = eggs.counts * eggs.kept
        self.rows = np.flatnonzero(
            (np.einsum("ns->n", counts) > 0) & (np.count_nonzero(eggs.kept, axis=1) > 1)
        )
        self.counts, self.kept, self.ages = counts[self.rows], eggs.kept[self.rows], eggs.ages.take(self.rows)
        self.total = self.counts.sum(axis=1)

    def score(self, rate: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each tow's score for Z, and its Fisher information."""
        expected, age = self.ages.by_stage(rate)
        shares = expected * self.kept
        shares /= np.einsum("ns->n", shares)[:, None]
        older = age - np.einsum("ns,ns->n", shares, age)[:, None]
        return -np.einsum("ns,ns->n", self.counts, older), self.total * np.einsum(
            "ns,ns,ns->n", shares, older, older
        )


@dataclass(frozen=True, repr=False)
class FittedMortality(Mortality):
    """A rate that the eggs of this survey estimate."""


def scoring_step(eggs: StagedEggs, rate: float | FloatArray) -> float:
    """How far the stages would move a rate, to first order."""
    shares = _StageShares(eggs)
    score, information = shares.score(np.broadcast_to(rate, len(eggs.efarea))[shares.rows])
    return float(score.sum() / information.sum()) if information.any() else 0.0


@dataclass(frozen=True, repr=False)
class _OneRate(FittedMortality):
    others: tuple[StagedEggs, ...] = field(default=(), repr=False)

    @property
    def source(self) -> str:
        pooled = f", pooled with {len(self.others)} other survey(s)" if self.others else ""
        return f"One rate, estimated from the shares of the stages in each tow{pooled}"

    def replicate(self, eggs: StagedEggs, weights: FloatArray, draws: Resampler) -> Self:
        surveys = [eggs, *(other.replicate(draws) for other in self.others)]
        others = [draws.weights(f"pooled {at}", len(other.efarea)) for at, other in enumerate(self.others)]
        found = _solve(surveys, [weights, *others], self.value, _REPLICATE_TOLERANCE)
        return replace(self, value=found.value, se=found.se, from_development=found.from_development)


def estimate_mortality(eggs: StagedEggs, *others: StagedEggs) -> Mortality:
    """One rate per day for a survey, or pooled over several, with a standard error by tow."""
    surveys = (eggs, *others)
    if all(survey.kept.sum(axis=1).max() < 2 for survey in surveys):
        raise InputError(f"Mortality cannot be estimated from one egg stage. {FIX_IT}")
    parts = [_StageShares(survey) for survey in surveys]
    if (tows := sum(len(part.rows) for part in parts)) < FEWEST_TOWS:
        raise InputError(f"Mortality cannot be estimated from {tows} tow(s) with staged eggs. {FIX_IT}")
    _check_age_spread(parts)
    found = _solve(surveys, [np.ones(len(survey.efarea)) for survey in surveys], 0.0, _TOLERANCE)
    return _OneRate(found.value, found.se, others)


def _check_age_spread(parts: Sequence[_StageShares]) -> None:
    """Z compares the ages within a tow, and the stages of one night's eggs hardly differ in age."""
    variance = sum(part.score(0.0)[1].sum() for part in parts) / sum(part.total.sum() for part in parts)
    found = (
        f"In the stages and ages used, a tow's eggs differ in age by only {24 * variance**0.5:.1f} hours "
        "(standard deviation)"
    )
    if variance < (_LEAST_AGE_SPREAD / 24) ** 2:
        raise InputError(f"{found}, so they are too alike in age for mortality to be estimated. {FIX_IT}")
    if variance < (_AMPLE_AGE_SPREAD / 24) ** 2:
        warn(
            f"{found}. Mortality then hangs on the development model, and may be wrong by more than its "
            f"error says. {FIX_IT}"
        )


def _solve(
    surveys: Sequence[StagedEggs], weights: Sequence[FloatArray], rate: float, tolerance: float
) -> Mortality:
    """Fisher scoring, and the sandwich standard error."""
    parts = [_StageShares(survey) for survey in surveys]
    weight = np.concatenate([each[part.rows] for each, part in zip(weights, parts, strict=True)])
    at_start = found = np.concatenate([part.score(rate) for part in parts], axis=1)
    for _ in range(200):
        score, information = weight * found
        total = information.sum()
        if not total > 0 or abs(rate) > _HIGHEST_RATE:
            break
        step = score.sum() / total
        rate += np.clip(step, -0.5, 0.5)
        if abs(step) < tolerance:
            # Dividing by one less a tow's leverage keeps the error honest when a few tows hold most eggs.
            residual = score / np.sqrt(np.maximum(1 - information / total, 0.01))
            unweighted_step = float(at_start[0].sum() / at_start[1].sum())
            return Mortality(
                float(rate), float(np.linalg.norm(residual) / total), from_development=unweighted_step
            )
        found = np.concatenate([part.score(rate) for part in parts], axis=1)
    raise InputError(f"The eggs are too alike in age for mortality to be estimated. {FIX_IT}")


@dataclass(frozen=True, repr=False)
class _VaryingRate(FittedMortality):
    """A GAM of Z. `value` is its mean over the eggs caught, and `se` that of one rate for all."""

    fit: Fit = field(kw_only=True, repr=False)
    surface: str = field(kw_only=True)
    gamma: float = field(kw_only=True, repr=False)
    tow_matrix: FloatArray = field(kw_only=True, repr=False)
    grid_matrix: FloatArray = field(kw_only=True, repr=False)
    bounds: tuple[float, float] = field(kw_only=True, repr=False)

    @property
    def at_tows(self) -> FloatArray:
        return np.clip(self.tow_matrix @ self.fit.coefficients, *self.bounds)

    @property
    def on_grid(self) -> FloatArray:
        return np.clip(self.grid_matrix @ self.fit.coefficients, *self.bounds)

    @property
    def source(self) -> str:
        return f"Varying as ~ {self.surface}, estimated from the shares of the stages in each tow"

    def replicate(self, eggs: StagedEggs, weights: FloatArray, draws: Resampler) -> Self:
        found = self.iterate_mortality(_StageShares(eggs), weights, REPLICATE_GAMMA)
        return replace(found, from_development=scoring_step(eggs, self.at_tows))

    def iterate_mortality(self, shares: _StageShares, weights: FloatArray, gamma: float) -> Self:
        """Fisher scoring, in which each step is a weighted Gaussian GAM of the tows' working rates."""
        matrix, weight, fit = self.tow_matrix[shares.rows], weights[shares.rows], self.fit
        rate = matrix @ fit.coefficients
        for step in range(100):
            score, information = shares.score(rate)
            information = np.maximum(information, 1e-9)
            options: dict[str, Any] = {"response": rate + score / information, "gamma": gamma * self.gamma}
            # Smoothness is held after the first steps, or the two could chase each other for ever.
            fit = fit.refit(weight * information, smoothness="fixed" if step > 3 else "estimated", **options)
            change = matrix @ fit.coefficients - rate
            rate = rate + change / max(1, np.abs(change).max())
            if np.abs(rate).max() > _HIGHEST_RATE:
                break
            if np.abs(change).max() < 10 * _TOLERANCE:
                mean = float(np.average(rate, weights=weight * shares.total))
                return replace(self, value=mean, fit=fit, bounds=(rate.min(), rate.max()))
        raise InputError(
            f"The eggs cannot support the mortality formula ~ {self.surface}. Use a simpler one."
        )


def mortality_surface(eggs: StagedEggs, surface: str, tows: pd.DataFrame, grid: pd.DataFrame) -> Mortality:
    """Z as a function of covariates. It is held to its fitted range where no eggs were caught."""
    constant, shares = estimate_mortality(eggs), _StageShares(eggs)
    score, information = shares.score(constant.value)
    information = np.maximum(information, 1e-9)
    # Patchiness leaves a rich tow's stages hardly more certain than a poor one's. The effective number of
    # tows is therefore Kish's, and smoothness is chosen for that many.
    gamma = float(np.mean(information**2) / np.mean(information) ** 2)
    data = tows.iloc[shares.rows].assign(Z=constant.value + score / information)
    with in_model_of("mortality"):
        fit = gam(f"Z ~ {surface}", data, weights=information, method="REML", gamma=gamma)
    start = _VaryingRate(
        constant.value,
        constant.se,
        fit=fit,
        surface=surface,
        gamma=gamma,
        tow_matrix=fit.model_matrix(tows),
        grid_matrix=fit.model_matrix(grid),
        bounds=(-np.inf, np.inf),
    )
    return start.iterate_mortality(shares, np.ones(len(tows)), 1.0)
