"""Fitting batch fecundity to the batch counts."""

from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from depmgam.adults.fecundity import Fecundity, FittedFecundity, curve_parameters
from depmgam.adults.fish_columns import standard_columns
from depmgam.arguments import check_flags, one_of
from depmgam.errors import InputError, warn
from depmgam.smoothing import Fit, gam
from depmgam.survey.fish.minimum_samples import FEWEST_BATCH_COUNTS, WITHOUT_BATCHES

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
        first, slope, exponent = curve_parameters(fit, name)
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
        _warn_of_origin(
            f"the free line falls below zero for the lightest mature female ({lightest:.4g} g)"
            if line.slope > 0
            else "the free line does not rise with weight"
        )
        line = fitted("gamma", intercept=False)
    _warn_if_curved(line, fitted("power"), table["ovary_free_weight"][table["female"] & table["random"]])
    return line


def _warn_of_origin(reason: str) -> None:
    warn(
        "fecundity-proportional",
        f"Batch fecundity is taken to be proportional to ovary-free weight, because {reason}.",
    )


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
