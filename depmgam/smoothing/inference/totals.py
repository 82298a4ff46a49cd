"""Sums of predicted means over a grid, with their covariance by the delta method, and their limits."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse, special

from depmgam.arguments import check_flags
from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.design.blocking import MAX_COEFFICIENTS
from depmgam.smoothing.design.model_matrix import MAX_ENTRIES
from depmgam.smoothing.diagnostics.identifiability import separated_rows
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.inference.prediction import Labels, NewRows, chosen_terms, new_rows
from depmgam.smoothing.inference.smoothing_bias import SmoothingBias
from depmgam.smoothing.matrices.arrays import dense
from depmgam.smoothing.model import row_values
from depmgam.smoothing.variables import Table, as_table, read_groups, read_numbers

_DEGENERATE_CV = 3.0
_MOST_BIAS = 2.0  # as a factor; beyond it a second-order correction means little
_FARTHEST = 700.0  # on the log scale, the range of floating point numbers


def normal_quantile(level: float) -> float:
    """The number of standard errors on each side of an interval."""
    if not isinstance(level, int | float | np.number) or not 0 < level < 1:
        raise InputError(f"level={level} must lie between 0 and 1, as in 0.95.")
    return float(special.ndtri((1 + level) / 2))


def total(
    parts: Sequence[FittedModel],
    new: Table,
    weights: str | ArrayLike | None,
    by: str | None,
    level: float,
    exclude: Labels,
    unconditional: bool,
    covariance: bool,
    bias_correct: bool,
) -> pd.DataFrame:
    check_flags(covariance=covariance, bias_correct=bias_correct)
    table, quantile = as_table(new), normal_quantile(level)
    members, index = _members(table, weights, by)
    views, unknown = new_rows(parts, table, chosen_terms(parts, exclude), "Any total of it is left blank.")
    roots = [part.error_root(unconditional) for part in parts]
    _check_size(len(index), [root.shape[1] for root in roots], by)
    biases = [SmoothingBias(part) for part in parts if bias_correct or len(parts) > 1]
    means, gradients, others, bias = _linearised(views, members, biases)
    sums = members @ means.prod(axis=0)
    root = np.hstack([*(own @ each for own, each in zip(gradients, roots, strict=True)), others])
    with np.errstate(all="ignore"):
        centres = np.where(sums != 0, sums * np.clip(1 + bias / sums, 1 / _MOST_BIAS, _MOST_BIAS), 0.0)
        lower, upper = _limits(
            views, members, means, centres, gradients[0], np.linalg.norm(root, axis=1), quantile
        )
        sums, errors = centres if bias_correct else sums, np.linalg.norm(root, axis=1)
        found = pd.DataFrame({"estimate": sums, "se": errors, "cv": errors / np.abs(sums)}, index)
        found["lower"], found["upper"] = np.minimum(lower, sums), np.maximum(upper, sums)
    blank = abs(members) @ unknown.astype(float) > 0
    found[blank] = root[blank] = np.nan
    return (
        pd.concat([found, pd.DataFrame(root @ root.T, index, list(index))], axis=1) if covariance else found
    )


def _check_size(totals: int, widths: Sequence[int], by: str | None) -> None:
    """Each total has a gradient in all the coefficients, which in blocks can be very many."""
    if max(widths) > MAX_COEFFICIENTS and totals * sum(widths) > MAX_ENTRIES:
        raise InputError(
            f"The errors of {totals - 1:,} totals of this model are past the limit of {MAX_ENTRIES:,} "
            f"numbers. Take at most {MAX_ENTRIES // sum(widths) - 1:,} groups of {by} at a time."
        )


def _members(
    table: pd.DataFrame, weights: str | ArrayLike | None, by: str | None
) -> tuple[sparse.csc_array, pd.Index]:
    """The weight of each row (a column) in each total, and the totals' names."""
    if isinstance(weights, str):
        sizes = read_numbers(weights, table)
    else:
        sizes = np.ones(len(table)) if weights is None else row_values("weights", weights, table)
    groups, names = (np.zeros(len(table), dtype=np.int64), ()) if by is None else read_groups(by, table)
    if "all" in names and len(names) > 1:
        raise InputError(f'{by} has a group named "all", which is the name of the whole. Rename it.')
    index = pd.Index([*(name for name in names if name != "all"), "all"], name=by)
    if len(index) > 1:  # each row is in its group, and in the whole
        sizes, groups = sizes.repeat(2), np.column_stack([groups, np.full(len(table), len(names))]).ravel()
    starts = np.arange(len(table) + 1) * min(len(index), 2)
    return sparse.csc_array((sizes, groups, starts), (len(index), len(table))), index


def _linearised(
    views: Sequence[NewRows], members: sparse.csc_array, biases: Sequence[SmoothingBias]
) -> tuple[FloatArray, list[FloatArray], FloatArray, FloatArray]:
    """Each part's means; and the totals' gradients in each part, errors from theta and scale, and bias."""
    parts, predictors = [view.fit for view in views], np.array([view.offset() for view in views])
    betas, means = [part.coefficients for part in parts], np.empty_like(predictors)
    gradients = [np.zeros((members.shape[0], len(beta))) for beta in betas]
    others, bias = [], np.zeros(members.shape[0])
    width = sum(part.model.design.row_width for part in parts)
    for batches in zip(*(view.batches(width) for view in views), strict=True):
        for at, (rows, batch) in enumerate(batches):
            predictors[at, rows] += batch @ betas[at]
            means[at, rows] = parts[at].mean(predictors[at, rows])
        moved = []
        for at, (rows, batch) in enumerate(batches):
            eta, shares = (
                predictors[at, rows],
                members[:, rows] * np.delete(means[:, rows], at, 0).prod(axis=0),
            )
            gradients[at] += dense((shares * parts[at].mean_slope(eta)) @ batch)
            if biases:
                bias += shares @ biases[at].at(batch, eta)
            moved.append(shares @ parts[at].other_errors(batch, eta).T)
        others.append(np.hstack(moved))
    for view, eta in zip(views, predictors, strict=True):
        view.warn_of_impossible_means(eta)
    return means, gradients, np.sum(others, axis=0) if others else np.zeros((members.shape[0], 0)), bias


def _limits(
    views: Sequence[NewRows],
    members: sparse.csc_array,
    means: FloatArray,
    sums: FloatArray,
    gradients: FloatArray,
    errors: FloatArray,
    quantile: float,
) -> tuple[FloatArray, FloatArray]:
    """Normal for an identity link, and otherwise log-normal: in the odds, if the means are shares."""
    fit, family = views[0].fit, views[-1].fit.family
    if (members.data < 0).any():
        return sums - quantile * errors, sums + quantile * errors
    sizes = np.maximum(members @ np.ones(members.shape[1]), 1e-300)
    least, most = (end * sizes for end in family.mean_range)
    if len(views) > 1:
        least = np.zeros(len(sums))
    elif (family.link.name == "identity" and family.link_gives_mean) or (sums < 0).any():
        return np.clip(sums - quantile * errors, least, most), np.clip(sums + quantile * errors, least, most)

    least = np.maximum(least, 0.0)
    above, below = np.maximum(sums - least, 0.0), np.where(np.isinf(most), 1.0, np.maximum(most - sums, 0.0))
    cv = np.where(above * below > 0, errors / above + np.isfinite(most) * errors / below, 0.0)
    spread = np.exp(quantile * np.sqrt(np.log1p(cv**2)))
    lower, upper = (
        least + np.where(np.isinf(most), odds, (most - least) * odds / (odds + below))
        for odds in (above / spread, above * spread)
    )
    if (cv > _DEGENERATE_CV).any() and separated_rows(fit).any():
        offset, rest = views[0].offset(), means[1:].prod(axis=0)
        for at in np.flatnonzero(cv > _DEGENERATE_CV):
            is_low = math.isinf(most[at]) or above[at] < below[at]
            limit = _likelihood_limit(fit, gradients[at] / (above[at] if is_low else -below[at]), quantile)
            moved = np.concatenate(
                [fit.mean(batch @ limit + offset[rows]) for rows, batch in views[0].batches()]
            )
            reached = (members @ (moved * rest))[at]
            lower[at], upper[at] = (
                (least[at], max(upper[at], reached)) if is_low else (min(lower[at], reached), most[at])
            )
    return lower, upper


def _likelihood_limit(fit: FittedModel, gradient: FloatArray, quantile: float) -> FloatArray:
    """The coefficients that move a total from its edge as far as the likelihood allows.

    `gradient` is that of the log of its distance from the edge. The total of a level with only zeros is
    next to nothing, and so is its error by the delta method.
    """
    posterior, transform = fit.posterior, fit.model.coordinates.transform
    problem, beta = posterior.problem, fit.solution.coefficients
    direction = posterior.root.solve(gradient @ transform)
    direction /= gradient @ transform @ direction
    change, penalty = problem.matrix @ direction, posterior.search.penalty(fit.solution.parameters)

    def deviance(step: float) -> float:
        rows = posterior.loss.rows(posterior.eta + step * change)[0]
        return float(2 * problem.weights @ rows + penalty @ (beta + step * direction) ** 2)

    allowed, near, far = deviance(0.0) + quantile**2 * posterior.scale, 0.0, _FARTHEST
    while far - near > 1e-4:
        middle = (near + far) / 2
        near, far = (middle, far) if deviance(middle) < allowed else (near, middle)
    return np.asarray(transform @ (beta + near * direction))
