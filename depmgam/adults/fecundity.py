"""The line of batch fecundity on ovary-free weight."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, warn
from depmgam.resampling import Resampler
from depmgam.smoothing import Fit, gam

FecundityModel: TypeAlias = Literal["auto", "gamma", "linear", "negative_binomial"]

_FAMILIES = {"gamma": "Gamma", "linear": "gaussian", "negative_binomial": "nb"}
_NAMES = {
    "gamma": "A Gamma GLM",
    "linear": "Weighted least squares",
    "negative_binomial": "A negative binomial GLM",
}
_FEWEST_COUNTS = 3
_FEWEST_FOR_INTERCEPT = 20
# With counts from fewer hauls than this, the hauls say too little about the error, so the fish is the unit.
_FEWEST_HAULS = 5
# From this effective number of hauls, the error by haul is steady enough to use even if it is the smaller.
_AMPLE_HAULS = 15


@dataclass(frozen=True, repr=False)
class Fecundity:
    """Eggs per batch = intercept + slope · ovary-free weight. Build one to use a published line."""

    intercept: float
    slope: float
    cv: float = 0.0

    def predict(self, ovary_free_weight: ArrayLike) -> FloatArray:
        """The batch of a female of each ovary-free weight, in grams."""
        return np.asarray(self.intercept + self.slope * np.asarray(ovary_free_weight, float))

    @property
    def covariance(self) -> FloatArray:
        """The covariance of the intercept and the slope."""
        line = np.array([self.intercept, self.slope])
        return np.asarray(self.cv**2 * np.outer(line, line))

    def se(self, ovary_free_weight: ArrayLike) -> FloatArray:
        """The standard error of the line at each weight."""
        weight, ((aa, ab), (_, bb)) = np.asarray(ovary_free_weight, float), self.covariance
        return np.asarray(np.sqrt(np.maximum(aa + 2 * ab * weight + bb * weight**2, 0)))

    def replicate(self, fish_weights: FloatArray, draws: Resampler) -> Self:
        """The line in one bootstrap replicate, in which each fish has its haul's weight."""
        factor = draws.positive("fecundity", 1, self.cv)
        return replace(self, intercept=self.intercept * factor, slope=self.slope * factor)

    def __repr__(self) -> str:
        return str(self)

    def _equation(self) -> str:
        return (
            f"F = {f'{self.intercept:,.0f} + ' if self.intercept else ''}{self.slope:.4g} × ovary-free weight"
        )

    def __str__(self) -> str:
        return f"A published line: {self._equation()}"


@dataclass(frozen=True, repr=False)
class FittedFecundity(Fecundity):
    """A line fitted to the fish at positions `rows` of their table."""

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
        intercept, slope = _line(fit)
        return replace(self, intercept=intercept, slope=slope, fit=fit)

    def __str__(self) -> str:
        origin = "" if self.intercept else " through the origin"
        return f"{_NAMES[self.model]}{origin}, on {len(self.rows)} batch counts: {self._equation()}"


def fit_fecundity(
    fish: pd.DataFrame, *, model: FecundityModel = "auto", through_origin: bool = False
) -> Fecundity:
    """Regress `batch_fecundity` on `ovary_free_weight`, over all fish that have both, random or not.

    `auto` is a Gamma GLM with identity link. It has an intercept if there are 20 counts or more and the
    line rises and stays positive over all mature females; otherwise it goes through the origin, with a
    warning. `linear` is least squares weighted by the inverse of ovary-free weight.
    """
    both = fish.reindex(columns=["batch_fecundity", "ovary_free_weight"])
    rows = np.flatnonzero((both > 0).all(axis=1))
    if len(rows) < _FEWEST_COUNTS:
        raise InputError(
            f"The adults have {len(rows)} batch count(s) with an ovary-free weight, and batch fecundity "
            f"needs at least {_FEWEST_COUNTS}. Add counts, or under [adults] give a published line, as in  "
            "fecundity = { intercept = 0, slope = 400, cv = 0.1 },  or a value, as in  F = "
            "{ value = 20000, cv = 0.1 }."
        )
    if empty := int((both["batch_fecundity"] <= 0).sum()):
        warn(f"{empty} batch count(s) of zero are left out of the fecundity regression: a batch has eggs.")
    counted = both.iloc[rows]
    prior = 1 / counted["ovary_free_weight"].to_numpy() if model == "linear" else np.ones(len(rows))
    name = "gamma" if model == "auto" else model

    def fitted(intercept: bool) -> FittedFecundity:
        formula = f"batch_fecundity ~ ovary_free_weight{'' if intercept else ' - 1'}"
        fit = gam(formula, counted, family=_FAMILIES[name], link="identity", weights=prior, method="REML")
        by_haul = "haul" in fish and _haul_is_unit(fit, pd.factorize(fish["haul"].iloc[rows])[0])
        return FittedFecundity(
            *_line(fit), model=name, fit=fit, rows=rows, prior_weights=prior, by_haul=by_haul
        )

    if through_origin or model != "auto":
        return fitted(not through_origin)
    if len(rows) < _FEWEST_FOR_INTERCEPT:
        reason = f"there are only {len(rows)} batch counts"
    else:
        line, lightest = fitted(True), both["ovary_free_weight"][mature_females(fish)].min()
        if line.slope > 0 and not line.predict(lightest) <= 0:
            return line
        reason = "the free line does not rise with weight"
        if line.slope > 0:
            reason = f"the free line falls below zero for the lightest mature female ({lightest:.4g} g)"
    warn(f"Batch fecundity is taken to be proportional to ovary-free weight, because {reason}.")
    return fitted(False)


def _haul_is_unit(fit: Fit, haul: np.ndarray) -> bool:
    """Fish of one haul are alike, so an error by haul below that by fish is the luck of a few hauls."""
    sizes = np.bincount(haul)
    if len(sizes) < _FEWEST_HAULS:
        return False
    matrix, mean = fit.model_matrix(), fit.fitted.to_numpy()
    score = fit.weights * (fit.response - mean) / fit.family.variance(mean, fit.theta)
    influence = score * (matrix @ fit.covariance @ matrix.mean(axis=0))
    larger = np.linalg.norm(np.bincount(haul, influence)) >= np.linalg.norm(influence)
    return bool(larger or sizes.sum() ** 2 >= _AMPLE_HAULS * (sizes @ sizes))


def mature_females(fish: pd.DataFrame) -> np.ndarray:
    """Marks the mature females of a table of fish."""
    return np.asarray(
        (fish.get("sex", "F") == "F") & pd.Series(fish.get("mature", True), fish.index).astype(bool)
    )


def _line(fit: Fit) -> tuple[float, float]:
    *intercept, slope = map(float, fit.coefficients)
    return sum(intercept, 0.0), slope
