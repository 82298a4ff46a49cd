"""Predictions, posterior draws and totals. All work a block of rows at a time."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse, special

from depmgam.arguments import check_flags, one_of
from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.design.model_matrix import MAX_ENTRIES
from depmgam.smoothing.design.terms import INTERCEPT
from depmgam.smoothing.diagnostics.separation import separated_rows
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.formulas.variables import Table, as_table, read_groups, read_numbers
from depmgam.smoothing.model import row_values

_DEGENERATE_CV = 3.0
_FARTHEST = 700.0  # on the log scale, the range of floating point numbers


def normal_quantile(level: float) -> float:
    """The number of standard errors on each side of an interval."""
    if not isinstance(level, int | float | np.number) or not 0 < level < 1:
        raise InputError(f"level={level} must lie between 0 and 1, as in 0.95.")
    return float(special.ndtri((1 + level) / 2))


def model_matrix(fit: FittedModel, new: Table | None, exclude: str | Collection[str]) -> FloatArray:
    design, table = fit.model.design, _table(fit, new)
    _check_memory(len(table), len(design.names), "model matrix")
    matrix = np.empty((len(table), len(design.names)))
    for rows, block in design.blocks(table, design.without(exclude)):
        matrix[rows] = block
    return matrix


def predict(
    fit: FittedModel,
    new: Table | None,
    kind: str,
    se: bool,
    exclude: str | Collection[str],
    unconditional: bool,
) -> pd.Series | pd.DataFrame:
    one_of("type", kind, ("response", "link", "terms", "lpmatrix"))
    check_flags(se=se, unconditional=unconditional)
    root = fit.error_root(unconditional) if se else None
    design, table = fit.model.design, _table(fit, new)
    if kind == "lpmatrix":
        if se:
            raise InputError("A model matrix has no standard errors. Use it with fit.covariance.")
        return pd.DataFrame(model_matrix(fit, table, exclude), table.index, design.names)
    if kind == "terms":
        return _by_term(fit, table, root, exclude)

    eta, errors, beta = _offset(fit, new), np.empty(len(table)), fit.coefficients
    for rows, block in design.blocks(table, design.without(exclude)):
        eta[rows] += block @ beta
        if root is not None:
            errors[rows] = np.linalg.norm(block @ root, axis=1)
    link = fit.family.link
    values = eta if kind == "link" else link.inverse(eta)
    if not se:
        return pd.Series(values, table.index, name="fit")
    if kind == "response":
        errors *= np.abs(link.derivatives(eta)[0])
    return pd.DataFrame({"fit": values, "se": errors}, table.index)


def _by_term(
    fit: FittedModel, table: pd.DataFrame, root: FloatArray | None, exclude: str | Collection[str]
) -> pd.DataFrame:
    design, beta = fit.model.design, fit.coefficients
    terms = [term for term in design.without(exclude) if term.label != INTERCEPT]
    values, errors = np.empty((2, len(table), len(terms)))
    for rows, block in design.blocks(table, terms):
        for position, term in enumerate(terms):
            columns = design.columns[term.label]
            values[rows, position] = block[:, columns] @ beta[columns]
            if root is not None:
                errors[rows, position] = np.linalg.norm(block[:, columns] @ root[columns], axis=1)
    labels = [term.label for term in terms]
    found = pd.DataFrame(values, table.index, labels)
    return (
        pd.concat({"fit": found, "se": pd.DataFrame(errors, table.index, labels)}, axis=1)
        if root is not None
        else found
    )


def coefficient_draws(
    fit: FittedModel, count: int, seed: int | np.random.Generator | None, unconditional: bool
) -> FloatArray:
    if not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"count={count!r} must be a whole number of draws, 1 or more.")
    root = fit.error_root(unconditional)
    _check_memory(count, len(root), "table of draws")
    return fit.coefficients + np.random.default_rng(seed).standard_normal((count, len(root))) @ root.T


def draws(
    fit: FittedModel,
    new: Table | None,
    count: int,
    seed: int | np.random.Generator | None,
    kind: str,
    exclude: str | Collection[str],
    unconditional: bool,
) -> pd.DataFrame:
    one_of("type", kind, ("response", "link"))
    design, table = fit.model.design, _table(fit, new)
    betas, offset = coefficient_draws(fit, count, seed, unconditional), _offset(fit, new)
    _check_memory(len(table), count, "table of draws")
    found = np.empty((len(table), count))
    for rows, block in design.blocks(table, design.without(exclude)):
        eta = block @ betas.T + offset[rows, None]
        found[rows] = eta if kind == "link" else fit.family.link.inverse(eta)
    return pd.DataFrame(found, table.index, pd.RangeIndex(count, name="draw"), copy=False)


def total(
    fit: FittedModel,
    new: Table,
    weights: str | ArrayLike | None,
    by: str | None,
    level: float,
    exclude: str | Collection[str],
    unconditional: bool,
) -> pd.DataFrame:
    design, table, link, beta = fit.model.design, as_table(new), fit.family.link, fit.coefficients
    if isinstance(weights, str):
        sizes = read_numbers(weights, table)
    else:
        sizes = np.ones(len(table)) if weights is None else row_values("weights", weights, table)
    groups, names = (np.zeros(len(table), dtype=np.int64), ()) if by is None else read_groups(by, table)
    if "all" in names and len(names) > 1:
        raise InputError(f'{by} has a group named "all", which is the name of the whole. Rename it.')

    offset, count = design.offset(table), max(len(names), 1)
    sums, gradients = np.zeros(count), np.zeros((count, len(beta)))
    for rows, block in design.blocks(table, design.without(exclude)):
        eta = block @ beta + offset[rows]
        sums += np.bincount(groups[rows], sizes[rows] * link.inverse(eta), count)
        slopes = sizes[rows] * link.derivatives(eta)[0]
        gradients += (
            sparse.csc_array((slopes, groups[rows], np.arange(len(eta) + 1)), (count, len(eta))) @ block
        )
    if names and names != ("all",):
        sums, gradients = np.append(sums, sums.sum()), np.vstack([gradients, gradients.sum(axis=0)])
    errors = np.linalg.norm(gradients @ fit.error_root(unconditional), axis=1)
    reach = normal_quantile(level) * errors
    with np.errstate(all="ignore"):
        cv = errors / np.abs(sums)
        if link.name == "identity" or (sizes < 0).any():
            lower, upper = sums - reach, sums + reach
        else:
            spread = np.where(sums > 0, np.exp(normal_quantile(level) * np.sqrt(np.log1p(cv**2))), 1.0)
            lower, upper = sums / spread, sums * spread
            if (cv > _DEGENERATE_CV).any() and separated_rows(fit).any():
                for at in np.flatnonzero(cv > _DEGENERATE_CV):
                    limit = _likelihood_limit(fit, gradients[at] / sums[at], normal_quantile(level))
                    inside = sizes * ((groups == at) | (at == count))
                    blocks = design.blocks(table, design.without(exclude))
                    reached = sum(inside[rows] @ link.inverse(x @ limit + offset[rows]) for rows, x in blocks)
                    lower[at], upper[at] = 0.0, max(upper[at], reached)
    index = pd.Index([*(name for name in names if name != "all"), "all"], name=by)
    return pd.DataFrame({"estimate": sums, "se": errors, "cv": cv, "lower": lower, "upper": upper}, index)


def _likelihood_limit(fit: FittedModel, gradient: FloatArray, quantile: float) -> FloatArray:
    """The coefficients that raise a total as far as the likelihood allows, given the gradient of its log.

    The total of a level with only zeros is next to nothing, and so is its error by the delta method.
    """
    posterior, transform = fit.posterior, fit.model.coordinates.transform
    problem, beta = posterior.problem, fit.solution.coefficients
    direction = posterior.inverse @ (gradient @ transform)
    direction /= gradient @ transform @ direction
    change, penalty = problem.matrix @ direction, posterior.search.penalty(fit.solution.parameters)

    def deviance(step: float) -> float:
        rows = posterior.loss.rows(posterior.eta + step * change)[0]
        return float(2 * problem.weights @ rows + penalty @ (beta + step * direction) ** 2)

    allowed, near, far = deviance(0.0) + quantile**2 * posterior.scale, 0.0, _FARTHEST
    while far - near > 1e-4:
        middle = (near + far) / 2
        near, far = (middle, far) if deviance(middle) < allowed else (near, middle)
    return transform @ (beta + near * direction)


def _table(fit: FittedModel, new: Table | None) -> pd.DataFrame:
    return fit.model.data if new is None else as_table(new)


def _offset(fit: FittedModel, new: Table | None) -> FloatArray:
    if new is not None:
        return fit.model.design.offset(as_table(new))
    left_out = fit.observed.fitting_offset
    return fit.observed.offset - (0.0 if left_out is None else left_out)


def _check_memory(rows: int, columns: int, name: str) -> None:
    if rows * columns > MAX_ENTRIES:
        raise InputError(
            f"A {name} of {rows:,} by {columns:,} is past the limit of {MAX_ENTRIES:,} numbers. "
            "Take it in parts, or use predict() or total(), which need little memory."
        )
