"""Errors carried through a calculation to first order, for every estimate that has no bootstrap.

Errors travel as *influences*: an array with a row for each independent source of error (a haul, a
tow, a given value) and a column for each estimate, such that the covariance is `influence.T @ influence`.
Estimates that rest on different hauls then still get a valid covariance matrix.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray


def propagate(
    function: Callable[[FloatArray], FloatArray], values: FloatArray, influence: FloatArray
) -> FloatArray:
    """The delta method: the influences of `function(values)`, from those of `values`."""
    steps = 1e-4 * np.sqrt(np.sum(influence**2, axis=0))
    slopes = np.zeros((len(values), len(function(values))))
    for index in np.flatnonzero(steps != 0):
        step = np.zeros(len(values))
        step[index] = steps[index] if np.isfinite(steps[index]) else 1e-6 * (abs(values[index]) or 1.0)
        slopes[index] = (function(values + step) - function(values - step)) / (2 * step[index])
    # An unknown error makes unknown only the results that depend on it.
    unknown = (slopes[np.isnan(steps)] != 0).any(axis=0)
    return np.where(unknown, np.nan, np.nan_to_num(influence) @ slopes)


def error_table(values: FloatArray, influence: FloatArray, index: object) -> pd.DataFrame:
    """The columns `estimate`, `se` and `cv`."""
    se = np.sqrt(np.sum(influence**2, axis=0))
    cv = se / np.where(values == 0, np.nan, np.abs(values))
    return pd.DataFrame({"estimate": values, "se": se, "cv": cv}, index=index)


def covariance_influence(covariance: FloatArray) -> FloatArray:
    """Influences that reproduce a covariance matrix, which may be singular."""
    scale = np.sqrt(np.diag(covariance))
    divisor = np.where(scale > 0, scale, 1.0)
    variances, directions = np.linalg.eigh(covariance / np.outer(divisor, divisor))
    return np.sqrt(np.maximum(variances, 0))[:, None] * directions.T * scale


def mean_and_influence(values: FloatArray, sizes: FloatArray) -> tuple[float, FloatArray]:
    """Σmy / Σm, and influences whose squares add up to Σm²(y − ȳ)² / (m̄² n (n − 1))."""
    sampled = sizes > 0
    hauls = np.count_nonzero(sampled)
    values = np.where(sampled, values, 0.0)
    mean = float(sizes @ values / sizes.sum())
    correction = np.sqrt(hauls / (hauls - 1)) if hauls > 1 else np.nan
    return mean, sizes / sizes.sum() * (values - mean) * correction
