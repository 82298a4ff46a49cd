"""Logistic ogives: maturity by length (Lo et al. 2005), and activity by gonad index (Nunes et al. 2011)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, ndtri, stdtrit

from depmgam.adults.fish_columns import random_sample
from depmgam.arrays import FloatArray
from depmgam.error_propagation import covariance_influence, error_table
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.printing import Printable
from depmgam.smoothing import gam
from depmgam.tables.columns import Columns, Source


@dataclass(frozen=True, repr=False, eq=False)
class Ogive(Printable):
    """The curve 1 / (1 + exp(−(intercept + slope · x))), as `fit_ogive` returns it.

    Attributes
    ----------
    table : DataFrame
        The `estimate`, `se` and `cv` of `intercept`, `slope` and `half`.
    covariance : DataFrame
        Of the intercept and the slope.
    by, state : str
        The columns that it was fitted to.
    fish : int
        The number of fish behind it.
    hauls : int
        How many hauls the errors rest on; 0 when they treat the fish as independent.
    """

    table: pd.DataFrame
    covariance: pd.DataFrame
    by: str
    state: str
    fish: int
    hauls: int

    @property
    def half(self) -> Estimate:
        """The value at which half the fish are in the state: L50, or GSI50."""
        return Estimate(float(self.table.estimate["half"]), float(self.table.se["half"]))

    def predict(self, values: ArrayLike) -> pd.DataFrame:
        """The share of fish that are in the state, at each value.

        Parameters
        ----------
        values : array_like
            Values of `by`, in its unit.

        Returns
        -------
        DataFrame
            The values, the `share`, and its 95% band from `lower` to `upper`.
        """
        values = np.atleast_1d(np.asarray(values, dtype=float))
        X = np.column_stack([np.ones(len(values)), values])
        logit = X @ self.table.estimate.to_numpy()[:2]
        quantile = stdtrit(self.hauls - 1, 0.975) if self.hauls else ndtri(0.975)
        reach = quantile * np.sqrt(np.sum(X @ self.covariance.to_numpy() * X, axis=1))
        band = {"share": expit(logit), "lower": expit(logit - reach), "upper": expit(logit + reach)}
        return pd.DataFrame({self.by: values} | band)

    def _blocks(self) -> list[str | pd.DataFrame]:
        title = f"Ogive of {self.state} by {self.by}: {self.fish} fish, half at {self.half.value:.4g}"
        return [title, self.table]


def fit_ogive(fish: Source, *, by: str = "length", state: str = "mature", count: str | None = None) -> Ogive:
    """Fit a logistic ogive, such as maturity by length, with the value at 50% and its error.

    Parameters
    ----------
    fish : DataFrame or path
        A row per fish: pass the females only for a female ogive. Fish that a column `random` shows to be
        picked on purpose take no part. With a column `haul`, fish of one haul are not taken as independent:
        the errors are then the haul's, unless the binomial ones are larger.
    by : str
        The numeric column along which the share rises.
    state : str
        The yes-or-no column; for grouped data, the share of each row's fish.
    count : str, optional
        For grouped data, the column with the number of fish in each row.

    Returns
    -------
    Ogive
        The curve. Its `half` is in the unit of `by`.

    Examples
    --------
    >>> classes = pd.DataFrame({"length": [12, 14, 16], "mature": [0.1, 0.5, 0.9], "fish": 40})
    >>> round(fit_ogive(classes, count="fish").half.value, 1)
    14.0
    """
    table = Columns(fish, "the fish")
    x = table.numbers(by, blank=True)
    share = table.numbers(state, least=0, most=1, blank=True) if count else table.flags(state, blank=True)
    size = table.numbers(count, least=0) if count else np.ones(len(x))
    size = size * random_sample(table)
    blank = np.isnan(x + share) & (size > 0)
    if blank.any():
        message = f'{size[blank].sum():.0f} fish with no "{by}" or "{state}" are left out of the ogive.'
        warn("fish-left-out", message, subject=f"ogive by {by}")
    used = ~blank & (size > 0)
    x, share, size = x[used], share[used], size[used]
    _refuse_separation(x[share > 0], x[share < 1], by, state)

    fit = gam("y ~ x", pd.DataFrame({"x": x, "y": share}), family="binomial", weights=size)
    intercept, slope = np.asarray(fit.coefficients)
    if slope <= 0:
        raise InputError(f'The share that is "{state}" does not rise with "{by}", so there is no ogive.')
    X, fitted = np.column_stack([np.ones(len(x)), x]), expit(intercept + slope * x)
    binomial = np.linalg.inv((X.T * (size * fitted * (1 - fitted))) @ X)
    half = -intercept / slope
    slopes = np.array([[1, 0, -1 / slope], [0, 1, -half / slope]])
    influence, hauls = covariance_influence(binomial), 0
    if table.has("haul"):
        haul, labels = pd.factorize(table.labels("haul")[used])
        scores = np.zeros((len(labels), 2))
        np.add.at(scores, haul, X * (size * (share - fitted))[:, None])
        by_haul = scores @ binomial * np.sqrt(len(labels) / max(len(labels) - 1, 1))
        # With few hauls the sandwich can fall below the binomial error by chance, but the truth cannot.
        if np.sum((by_haul @ slopes[:, 2]) ** 2) > np.sum((influence @ slopes[:, 2]) ** 2):
            influence, hauls = by_haul, len(labels)
    if not x.min() <= half <= x.max():
        message = f'Half the fish would be "{state}" at a {by} of {half:.4g}, outside the range sampled.'
        warn("ogive-extrapolated", message, subject=f"ogive by {by}")
    names = ["intercept", "slope", "half"]
    summary = error_table(np.array([intercept, slope, half]), influence @ slopes, names)
    covariance = pd.DataFrame(influence.T @ influence, names[:2], names[:2])
    return Ogive(summary, covariance, by, state, round(size.sum()), hauls)


def _refuse_separation(yes: FloatArray, no: FloatArray, by: str, state: str) -> None:
    if not len(yes) or not len(no):
        which = "Every" if len(yes) else "No"
        raise InputError(f'{which} fish with a {by} is "{state}". An ogive needs fish of both kinds.')
    if no.max() <= yes.min():
        raise InputError(
            f'No fish below a {by} of {yes.min():g} is "{state}", and every one above {no.max():g} is. The '
            "half-way point lies between them, but an ogive needs the two kinds to overlap."
        )
    if yes.max() <= no.min():
        raise InputError(f'The share that is "{state}" does not rise with "{by}", so there is no ogive.')
