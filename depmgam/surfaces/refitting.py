"""A surface refitted in the replicates of the bootstrap."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.resampling import REPLICATE_GAMMA
from depmgam.smoothing import Fit
from depmgam.smoothing.log_mean import log_mean_slopes

HIGHEST_LEVERAGE = 0.6


def replicate_refit(fit: Fit, gamma: float = 1.0) -> Callable[..., Fit]:
    """`refit` for the replicates of a fit that has this gamma.

    Their weights pull towards a rougher fit and their gamma towards a smoother one, so they start half way.
    """
    start = fit.refit(gamma=gamma * math.sqrt(REPLICATE_GAMMA)) if len(fit.sp) else fit
    return partial(start.refit, gamma=gamma * REPLICATE_GAMMA, smoothness="one-step")


def unit_variances(fit: Fit, precision: FloatArray, unit_of_row: np.ndarray, units: int) -> FloatArray:
    """The variance of each sampling unit's random weight. A row of no unit has the number −1.

    The surface bends towards a unit with leverage h, whose residual then shows only 1 − h of its variance.
    A weight of variance 1 / (1 − h) restores the rest, as the HC2 standard errors of a regression do.
    """
    rows = unit_of_row >= 0
    matrix = log_mean_slopes(fit, fit.model_matrix())[rows]
    precision, unit_of_row = precision[rows], unit_of_row[rows]
    pull = np.zeros((units, matrix.shape[1]))
    np.add.at(pull, unit_of_row, precision[:, None] * matrix)
    followed = np.einsum("ij,ij->i", pull @ fit.covariance, pull)
    leverage = np.nan_to_num(followed / np.maximum(np.bincount(unit_of_row, precision, units), 1e-300))
    return np.asarray(1 / (1 - np.clip(leverage, 0, HIGHEST_LEVERAGE)))
