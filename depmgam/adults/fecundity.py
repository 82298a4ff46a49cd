"""Batch fecundity as a function of ovary-free weight: a straight line, or a power law."""

import math
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from depmgam.arrays import FloatArray
from depmgam.error_propagation import covariance_influence
from depmgam.errors import InputError
from depmgam.resampling import Resampler
from depmgam.smoothing import Fit

_NAMES = {
    "gamma": "A Gamma GLM",
    "linear": "Weighted least squares",
    "negative_binomial": "A negative binomial GLM",
    "power": "A power law, as a Gamma GLM with a log link",
}


@dataclass(frozen=True, repr=False)
class Fecundity:
    """Eggs per batch = intercept + slope · (ovary-free weight) ^ exponent.

    Build one to use a published line or power law. `fit_fecundity` gives one from batch counts.

    Parameters
    ----------
    intercept : float
        Eggs. It is 0 for a power law.
    slope : float
        Eggs per gram, or α of the power law α · weight ^ β, with the weight in grams.
    cv : float
        The coefficient of variation of the whole curve, as a share.
    exponent : float
        1 for a straight line, or β of the power law.

    Examples
    --------
    >>> Fecundity(-1000, 400).predict([50, 60]).tolist()
    [19000.0, 23000.0]
    >>> Fecundity(0, 2, exponent=1.5).predict([100, 400]).tolist()
    [2000.0, 16000.0]
    """

    intercept: float
    slope: float
    cv: float = 0.0
    exponent: float = 1.0

    def __post_init__(self) -> None:
        for name in ("intercept", "slope", "cv", "exponent"):
            if not isinstance(value := getattr(self, name), Real) or not math.isfinite(value):
                raise InputError(f"The {name} of a fecundity line must be a number, not {value!r}.")
        if not 0 <= self.cv <= 2:
            raise InputError(f"cv = {self.cv:g} is not a CV. Give a share such as 0.1, not a percentage.")

    def predict(self, ovary_free_weight: ArrayLike) -> FloatArray:
        """The batch of a female of each weight.

        Parameters
        ----------
        ovary_free_weight : array_like
            Grams.

        Returns
        -------
        ndarray
            Eggs per batch.
        """
        return np.asarray(self.intercept + self.slope * _grams(ovary_free_weight) ** self.exponent)

    @property
    def covariance(self) -> FloatArray:
        """The covariance of the intercept and the slope; for a fitted power law, of log α and β."""
        line = np.array([self.intercept, self.slope])
        return np.asarray(self.cv**2 * np.outer(line, line))

    def se(self, ovary_free_weight: ArrayLike) -> FloatArray:
        """The standard error of the curve at each weight.

        Parameters
        ----------
        ovary_free_weight : array_like
            Grams.

        Returns
        -------
        ndarray
            Eggs per batch. It leaves out the scatter of single fish about the curve.
        """
        return np.asarray(np.linalg.norm(self.influence(_grams(ovary_free_weight)), axis=-1))

    def influence(self, grams: FloatArray) -> FloatArray:
        """Weights × 2: what each of the curve's two independent errors does to the batch at each weight."""
        return np.asarray(np.stack(self._gradient(grams), axis=-1) @ covariance_influence(self.covariance).T)

    def replicate(self, fish_weights: FloatArray, draws: Resampler) -> Self:
        """The curve in one bootstrap replicate, in which each fish has its haul's weight."""
        factor = draws.positive("fecundity", 1, self.cv)
        return replace(self, intercept=self.intercept * factor, slope=self.slope * factor)

    def _gradient(self, grams: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.ones_like(grams), grams**self.exponent

    def __repr__(self) -> str:
        return str(self)

    def _equation(self) -> str:
        start = f"{self.intercept:,.0f} + " if self.intercept else ""
        power = "" if self.exponent == 1 else f"^{self.exponent:.3f}"
        return f"F = {start}{self.slope:.4g} × ovary-free weight{power}"

    def __str__(self) -> str:
        return f"A published {'line' if self.exponent == 1 else 'power law'}: {self._equation()}"


@dataclass(frozen=True, repr=False)
class FittedFecundity(Fecundity):
    """A curve fitted to the fish at positions `rows` of their table."""

    model: str = field(kw_only=True)
    fit: Fit = field(kw_only=True, repr=False)
    rows: np.ndarray = field(kw_only=True, repr=False)
    prior_weights: FloatArray = field(kw_only=True, repr=False)
    by_haul: bool = field(kw_only=True, repr=False)

    @property
    def covariance(self) -> FloatArray:
        fitted = np.asarray(self.fit.covariance)
        return np.pad(fitted, (2 - len(fitted), 0))

    def replicate(self, fish_weights: FloatArray, draws: Resampler) -> Self:
        weights = fish_weights[self.rows] if self.by_haul else draws.weights("fecundity", len(self.rows))
        fit = self.fit.refit(
            weights * self.prior_weights, smoothness="fixed" if self.fit.theta is None else "estimated"
        )
        intercept, slope, exponent = curve_parameters(fit, self.model)
        return replace(self, intercept=intercept, slope=slope, exponent=exponent, fit=fit)

    def _gradient(self, grams: FloatArray) -> tuple[FloatArray, FloatArray]:
        if self.model != "power":
            return super()._gradient(grams)
        batch = self.predict(grams)
        return batch, batch * np.log(np.maximum(grams, 1e-9))

    def __str__(self) -> str:
        origin = "" if self.intercept or self.model == "power" else " through the origin"
        return f"{_NAMES[self.model]}{origin}, on {len(self.rows)} batch counts: {self._equation()}"


def curve_parameters(fit: Fit, model: str) -> tuple[float, float, float]:
    """The intercept, the slope and the exponent."""
    *first, last = map(float, fit.coefficients)
    return (0.0, math.exp(first[0]), last) if model == "power" else (sum(first, 0.0), last, 1.0)


def _grams(weight: ArrayLike) -> FloatArray:
    return np.asarray(np.maximum(np.asarray(weight, float), 0))
