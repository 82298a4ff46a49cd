"""Egg mortality as a GAM of covariates, from the shares of the stages in each tow."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.production.mortality import (
    HIGHEST_RATE,
    FittedMortality,
    Mortality,
    StageShares,
    estimate_mortality,
    scoring_step,
)
from depmgam.errors import InputError
from depmgam.resampling import REPLICATE_GAMMA, Resampler
from depmgam.smoothing import Fit, gam
from depmgam.surfaces import in_model_of

_TOLERANCE = 1e-3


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
        found = self.iterate_mortality(StageShares(eggs), weights, REPLICATE_GAMMA)
        return replace(found, from_development=scoring_step(eggs, self.at_tows))

    def iterate_mortality(self, shares: StageShares, weights: FloatArray, gamma: float) -> Self:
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
            if np.abs(rate).max() > HIGHEST_RATE:
                break
            if np.abs(change).max() < _TOLERANCE:
                mean = float(np.average(rate, weights=weight * shares.total))
                return replace(self, value=mean, fit=fit, bounds=(rate.min(), rate.max()))
        raise InputError(
            f"The eggs cannot support the mortality formula ~ {self.surface}. Use a simpler one."
        )


def mortality_surface(eggs: StagedEggs, surface: str, tows: pd.DataFrame, grid: pd.DataFrame) -> Mortality:
    """Z as a function of covariates. It is held to its fitted range where no eggs were caught."""
    constant, shares = estimate_mortality(eggs), StageShares(eggs)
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
