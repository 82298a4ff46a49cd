"""Residuals, each row's influence on the fit, and the pattern left among neighbours and by distance."""

import math

import numpy as np
import pandas as pd
from scipy import special
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from depmgam.arguments import one_of
from depmgam.arrays import FloatArray, IntArray
from depmgam.smoothing.bases.setup import distinct_rows
from depmgam.smoothing.fitted_model import FittedModel

_SMALLEST_TAIL = 1e-15


def residuals(fit: FittedModel, kind: str, seed: int | np.random.Generator | None) -> pd.Series:
    one_of("type", kind, ("deviance", "pearson", "response", "working", "quantile"))
    posterior = fit.posterior
    problem = posterior.problem
    errors = posterior.errors
    if kind == "deviance":
        found = np.sign(errors) * np.sqrt(posterior.row_deviances)
    elif kind == "pearson":
        found = errors * np.sqrt(problem.weights / posterior.variance)
    elif kind == "working":
        if fit.family.link_gives_mean:
            found = errors / fit.mean_slope(posterior.eta)
        else:
            found = -posterior.loss.rows(posterior.eta)[1] / posterior.weights
    elif kind == "quantile":
        found = quantile_residuals(fit, seed)
    else:
        found = problem.response - posterior.mean
    return pd.Series(found, fit.weighted_rows.index, name="residual")


def quantile_residuals(
    fit: FittedModel, seed: int | np.random.Generator | None, rows: IntArray | slice = slice(None)
) -> FloatArray:
    """Standard normal if the model is right, even for counts (Dunn and Smyth 1996). `rows` may repeat."""
    posterior = fit.posterior
    problem = posterior.problem
    if not posterior.scale > 0 or fit.deviance < 1e3 * problem.least_loss:  # a perfect fit, but for rounding
        return np.zeros(len(posterior.mean))[rows]
    weights = problem.weights / tallies(fit) if fit.family.takes_trials else problem.weights
    with np.errstate(all="ignore"):
        below, up_to = fit.family.probability_range(
            problem.response, posterior.location, weights, fit.posterior.scale, fit.theta
        )
    below, up_to = below[rows], up_to[rows]
    # A stream of its own: data simulated from the same seed would otherwise share these very numbers.
    generator = np.random.default_rng(seed).spawn(1)[0]
    probability = below + (up_to - below) * generator.random(len(below))
    return np.asarray(special.ndtri(np.clip(probability, _SMALLEST_TAIL, 1 - _SMALLEST_TAIL)))


def tallies(fit: FittedModel) -> FloatArray:
    """How many like observations each row stands for, where whole weights count them, and otherwise ones.

    A binomial weight is a number of trials, unless every row is all successes or all failures.
    """
    family, weights, response = fit.family, fit.posterior.problem.weights, fit.posterior.problem.response
    counted = np.isin(response, (0, 1)).all() if family.takes_trials else family.weights_count_rows
    return weights if counted and not family.is_quasi and not (weights % 1).any() else np.ones(len(weights))


def influence(fit: FittedModel) -> pd.DataFrame:
    """Each row's leverage, Cook's distance, and share of the response's total where that has a meaning."""
    posterior = fit.posterior
    problem, counts = posterior.problem, tallies(fit)
    leverage = posterior.leverage / counts
    pearson = problem.weights / counts * posterior.errors**2 / posterior.variance
    with np.errstate(all="ignore"):
        cooks = pearson * leverage / (fit.posterior.scale * fit.posterior.edf * (1 - leverage) ** 2)
        amounts = problem.weights * problem.response
        share = (
            amounts / counts / amounts.sum()
            if fit.family.mean_range[0] >= 0 and fit.family.mean_range[1] > 1
            else np.nan
        )
    # A row with a coefficient to itself fits exactly, and tells nothing about the other rows.
    cooks = np.where((leverage < 1 - 1e-6) & np.isfinite(cooks), cooks, 0.0)
    columns = {"response": problem.response, "fitted": posterior.mean, "leverage": posterior.leverage}
    return pd.DataFrame(
        {**columns, "cooks_distance": cooks, "share_of_total": share}, fit.weighted_rows.index
    )


_NEIGHBOURS = 4
_FEWEST_POINTS = 10
_MOST_POINTS = 1500  # in a variogram, whose work grows with their square
_BINS = 12


def neighbour_correlation(points: FloatArray, residuals: FloatArray) -> tuple[float, float]:
    """Moran's I between each distinct point and its nearest neighbours, and the chance of so high a value.

    Rows at one point are pooled first: the cohorts of a tow resemble each other whatever the surface.
    """
    distinct, pooled = _pool(points, residuals)
    count = len(distinct)
    if count < _FEWEST_POINTS or not pooled.std() > 0:
        return math.nan, math.nan
    scores = (pooled - pooled.mean()) / pooled.std()
    nearest = KDTree(distinct).query(distinct, _NEIGHBOURS + 1)[1][:, 1:]
    correlation = float(np.mean(scores[:, None] * scores[nearest]))
    mutual = (nearest[nearest] == np.arange(count)[:, None, None]).sum()
    error = math.sqrt(nearest.size + mutual) / nearest.size
    return correlation, float(special.ndtr(-(correlation + 1 / (count - 1)) / error))


def variogram(points: FloatArray, residuals: FloatArray, generator: np.random.Generator) -> pd.DataFrame:
    """Half the mean squared difference of pairs by distance, over the variance: 1 if uncorrelated.

    It reaches a third of the survey's extent, in bins that are narrow at short distances.
    """
    distinct, pooled = _pool(points, residuals)
    if len(distinct) > _MOST_POINTS:
        chosen = generator.choice(len(distinct), _MOST_POINTS, replace=False)
        distinct, pooled = distinct[chosen], pooled[chosen]
    if len(distinct) < _FEWEST_POINTS or not pooled.std() > 0:
        return no_variogram()
    distances = pdist(distinct)
    reach = distances.max() / 3
    near = distances < reach
    distances, squares = distances[near], pdist(pooled[:, None], "sqeuclidean")[near]
    bins = (_BINS * (distances / reach) ** (2 / 3)).astype(int)
    pairs = np.bincount(bins)
    filled = pairs > 0
    return pd.DataFrame(
        {
            "distance": np.bincount(bins, distances)[filled] / pairs[filled],
            "semivariance": np.bincount(bins, squares)[filled] / pairs[filled] / (2 * pooled.var(ddof=1)),
            "pairs": pairs[filled],
        }
    )


def no_variogram() -> pd.DataFrame:
    return pd.DataFrame({"distance": [], "semivariance": [], "pairs": []})


def _pool(points: FloatArray, residuals: FloatArray) -> tuple[FloatArray, FloatArray]:
    distinct, rows = distinct_rows(points)
    return distinct, np.bincount(rows, residuals - residuals.mean()) / np.sqrt(np.bincount(rows))
