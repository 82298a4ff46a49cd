"""The sampling units of the eggs, and how widely a replicate weights each."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.eggs import EggProduction
from depmgam.eggs.production.stages_estimator import row_precision
from depmgam.resampling import Resampler, tow_units
from depmgam.smoothing import Fit

HIGHEST_LEVERAGE = 0.6


@dataclass(frozen=True)
class SamplingUnits:
    """`of_tow` numbers each tow's unit, and `variance` is that of each unit's random weight.

    The surface bends towards a unit with leverage h, whose residual then shows only 1 − h of its variance.
    A weight of variance 1 / (1 − h) restores the rest, as the HC2 standard errors of a regression do.
    """

    of_tow: np.ndarray
    variance: FloatArray

    @classmethod
    def of(cls, production: EggProduction, unit: str) -> Self:
        return cls.of_fit(production.eggs.tows, production.fit, unit)

    @classmethod
    def of_fit(cls, tows: pd.DataFrame, fit: Fit | None, unit: str) -> Self:
        of_tow = tow_units(tows, unit)
        leverage = np.zeros(of_tow.max() + 1)
        if fit is not None:
            leverage = _leverage(fit, of_tow[tows.index.get_indexer(fit.data.index)], len(leverage))
        return cls(of_tow, 1 / (1 - np.clip(leverage, 0, HIGHEST_LEVERAGE)))

    def tow_weights(self, draws: Resampler) -> FloatArray:
        return np.asarray(draws.weights("tows", len(self.variance), self.variance)[self.of_tow])


def _leverage(fit: Fit, unit_of_row: np.ndarray, units: int) -> FloatArray:
    """How far the fit follows when all the rows of a unit rise together."""
    matrix, covariance = fit.model_matrix(), fit.covariance
    precision = row_precision(fit)
    pull = np.zeros((units, matrix.shape[1]))
    np.add.at(pull, unit_of_row, precision[:, None] * matrix)
    followed = np.einsum("ij,ij->i", pull @ covariance, pull)
    return np.asarray(
        np.nan_to_num(followed / np.maximum(np.bincount(unit_of_row, precision, units), 1e-300))
    )
