"""The delta method, and the tables in which its results are shown.

Errors travel as *influences*: an array with a row for each independent source of error (a haul, a
tow, a given value) and a column for each estimate, such that the covariance is `influence.T @ influence`.
Estimates that rest on different hauls then still get a valid covariance matrix.
"""

import html
from abc import ABC, abstractmethod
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


class PrintsAsTable(ABC):
    """A result that shows its `table` under its `_title` in a terminal and in a notebook."""

    @abstractmethod
    def _title(self) -> str:
        """The line above the table."""

    def _shown(self) -> pd.DataFrame:
        return self.table  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return f"{self._title()}\n{self._shown().to_string(float_format='{:.5g}'.format)}"

    def _repr_html_(self) -> str:
        table = self._shown().to_html(float_format="{:.5g}".format)
        return f"<p>{html.escape(self._title())}</p>{table}"
