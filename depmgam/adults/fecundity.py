"""Batch fecundity on ovary-free weight: a straight line or a power law, published or fitted."""

import math
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Literal, Self, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.adults.fish_columns import standard_columns
from depmgam.arguments import check_flags, one_of
from depmgam.arrays import FloatArray
from depmgam.error_propagation import covariance_influence
from depmgam.errors import InputError, warn
from depmgam.resampling import Resampler
from depmgam.smoothing import Fit, gam
from depmgam.survey.fish.minimum_samples import FEWEST_BATCH_COUNTS, WITHOUT_BATCHES

_NAMES = {
    "gamma": "A Gamma GLM",
    "linear": "Weighted least squares",
    "negative_binomial": "A negative binomial GLM",
    "power": "A power law, as a Gamma GLM with a log link",
}
FecundityModel: TypeAlias = Literal["auto", "gamma", "linear", "negative_binomial", "power"]

_FAMILIES = {"gamma": "Gamma", "linear": "gaussian", "negative_binomial": "nb", "power": "Gamma"}
_FEWEST_FOR_INTERCEPT = 20
# With counts from fewer hauls than this, the hauls say too little about the error, so the fish is the unit.
_FEWEST_HAULS = 5
# From this effective number of hauls, the error by haul is steady enough to use even if it is the smaller.
_AMPLE_HAULS = 15
# The default line is doubted when a power law gains this much in scaled deviance, and moves F by this share.
_BETTER_FIT, _MOST_CHANGE = 6.0, 0.05
_USUAL_EXPONENTS = (0.5, 2.5)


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
        intercept, slope, exponent = _curve_parameters(fit, self.model)
        return replace(self, intercept=intercept, slope=slope, exponent=exponent, fit=fit)

    def _gradient(self, grams: FloatArray) -> tuple[FloatArray, FloatArray]:
        if self.model != "power":
            return super()._gradient(grams)
        batch = self.predict(grams)
        return batch, batch * np.log(np.maximum(grams, 1e-9))

    def __str__(self) -> str:
        origin = "" if self.intercept or self.model == "power" else " through the origin"
        return f"{_NAMES[self.model]}{origin}, on {len(self.rows)} batch counts: {self._equation()}"


def _curve_parameters(fit: Fit, model: str) -> tuple[float, float, float]:
    """The intercept, the slope and the exponent."""
    *first, last = map(float, fit.coefficients)
    return (0.0, math.exp(first[0]), last) if model == "power" else (sum(first, 0.0), last, 1.0)


def _grams(weight: ArrayLike) -> FloatArray:
    return np.asarray(np.maximum(np.asarray(weight, float), 0))


def fit_fecundity(
    fish: pd.DataFrame, *, model: FecundityModel = "auto", through_origin: bool = False
) -> Fecundity:
    """Regress batch fecundity on ovary-free weight, over all fish that have both, random or not.

    Parameters
    ----------
    fish : DataFrame
        `Survey.fish`, or any table with `batch_fecundity` (eggs) and `ovary_free_weight` (g). With a column
        `haul`, a bootstrap takes the haul as the unit where the hauls are enough.
    model : {"auto", "gamma", "linear", "negative_binomial", "power"}
        "gamma" and "negative_binomial" are GLMs with an identity link. "linear" is least squares weighted
        by the inverse of the weight. "power" is α · weight ^ β, for a long-lived fish whose batch grows
        faster than its weight: a Gamma GLM with a log link, so it needs no correction for taking logarithms.

        "auto" is "gamma". It has an intercept if there are 20 counts or more and the line rises and stays
        positive over all mature females; otherwise it goes through the origin, with a warning. A warning
        also says if a power law fits clearly better and would change F.
    through_origin : bool
        Give a line no intercept.

    Returns
    -------
    Fecundity
        The curve, with `predict` and `se`.

    Examples
    --------
    >>> fish = pd.DataFrame({"ovary_free_weight": [40, 50, 60], "batch_fecundity": [15200, 21000, 24000]})
    >>> round(fit_fecundity(fish, through_origin=True).slope)
    400
    """
    one_of("model", model, get_args(FecundityModel))
    check_flags(through_origin=through_origin)
    if model == "power" and through_origin:
        raise InputError("A power law has no intercept to leave out. Remove through_origin.")
    table = standard_columns(fish, ["batch_fecundity", "ovary_free_weight"])
    rows = np.flatnonzero(table.notna().all(axis=1))
    if len(rows) < FEWEST_BATCH_COUNTS:
        raise InputError(
            f"The adults have {len(rows)} batch count(s) with an ovary-free weight, and batch fecundity "
            f"needs at least {FEWEST_BATCH_COUNTS}. {WITHOUT_BATCHES}"
        )
    counted = table[["batch_fecundity", "ovary_free_weight"]].iloc[rows]
    haul = pd.factorize(fish["haul"].iloc[rows], use_na_sentinel=False)[0] if "haul" in fish else None

    def fitted(name: str, *, intercept: bool = True) -> FittedFecundity:
        prior = 1 / counted["ovary_free_weight"].to_numpy() if name == "linear" else np.ones(len(rows))
        term, link = (
            ("log(ovary_free_weight)", "log") if name == "power" else ("ovary_free_weight", "identity")
        )
        formula = f"batch_fecundity ~ {term}{'' if intercept else ' - 1'}"
        fit = gam(formula, counted, family=_FAMILIES[name], link=link, weights=prior, method="REML")
        first, slope, exponent = _curve_parameters(fit, name)
        by_haul = haul is not None and _haul_is_unit(fit, haul, logarithmic=name == "power")
        return FittedFecundity(
            first, slope, 0.0, exponent, model=name, fit=fit, rows=rows, prior_weights=prior, by_haul=by_haul
        )

    one_weight = counted["ovary_free_weight"].nunique() < 2
    if one_weight and model != "auto" and not through_origin:
        raise InputError(
            f"Every batch count is of one ovary-free weight, so there is no slope. {WITHOUT_BATCHES}"
        )
    if model == "power":
        return _with_doubts(fitted(model))
    if through_origin or model != "auto":
        return fitted("gamma" if model == "auto" else model, intercept=not through_origin)
    if len(rows) < _FEWEST_FOR_INTERCEPT or one_weight:
        _warn_of_origin(f"there are only {len(rows)} batch counts{', of one weight' * one_weight}")
        return fitted("gamma", intercept=False)
    line, lightest = fitted("gamma"), table["ovary_free_weight"][table["female"]].min()
    if line.slope <= 0 or line.predict(lightest) <= 0:
        below = f"falls below zero for the lightest mature female ({lightest:.4g} g)"
        _warn_of_origin(f"the free line {below if line.slope > 0 else 'does not rise with weight'}")
        line = fitted("gamma", intercept=False)
    _warn_if_curved(line, fitted("power"), table["ovary_free_weight"][table["female"] & table["random"]])
    return line


def _warn_of_origin(reason: str) -> None:
    message = f"Batch fecundity is taken to be proportional to ovary-free weight, because {reason}."
    warn("fecundity-proportional", message)


def _warn_if_curved(line: FittedFecundity, power: FittedFecundity, weights: pd.Series) -> None:
    """A line through a curve is wrong for females of other sizes than those whose batches were counted."""
    if not weights.count() or power.exponent <= 0:
        return
    change = np.nanmean(power.predict(weights)) / np.nanmean(line.predict(weights)) - 1
    if line.fit.deviance - power.fit.deviance > _BETTER_FIT * power.fit.scale and abs(change) > _MOST_CHANGE:
        warn(
            "fecundity-curved",
            f"A power law with an exponent of {power.exponent:.2f} fits the batch counts clearly better than "
            f"the line, and makes F {abs(change):.0%} {'higher' if change > 0 else 'lower'}. To use it, set  "
            'fecundity = "power"  under [adults].',
        )


def _with_doubts(power: FittedFecundity) -> FittedFecundity:
    low, high = _USUAL_EXPONENTS
    if not low < power.exponent < high:
        warn(
            "fecundity-exponent",
            f"The exponent of batch fecundity is {power.exponent:.2f} ± {power.covariance[1, 1] ** 0.5:.2f}, "
            "and 1 to 2 is usual. Check the batch counts, or give a published power law under [adults], as "
            "in  fecundity = { slope = 2.5, exponent = 1.4, cv = 0.1 }.",
        )
    return power


def _haul_is_unit(fit: Fit, haul: np.ndarray, *, logarithmic: bool) -> bool:
    """Fish of one haul are alike, so an error by haul below that by fish is the luck of a few hauls."""
    sizes = np.bincount(haul)
    if len(sizes) < _FEWEST_HAULS:
        return False
    matrix, mean = fit.model_matrix(), fit.fitted.to_numpy()
    slope = mean if logarithmic else np.ones(len(mean))
    score = slope * fit.weights * (fit.response - mean) / fit.family.variance(mean, fit.theta)
    influence = score * (matrix @ fit.covariance @ (slope @ matrix))
    larger = np.linalg.norm(np.bincount(haul, influence)) >= np.linalg.norm(influence)
    return bool(larger or sizes.sum() ** 2 >= _AMPLE_HAULS * (sizes @ sizes))
