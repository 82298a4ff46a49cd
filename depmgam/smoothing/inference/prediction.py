"""What a fit predicts: means and their errors, totals, draws, and one term's effect as a table to plot."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse, special
from scipy.spatial import KDTree

from depmgam.arguments import check_flags, one_of
from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.bases.soap_film import SoapFilm
from depmgam.smoothing.design.model_matrix import INTERCEPT, MAX_ENTRIES, SmoothTerm, Term
from depmgam.smoothing.diagnostics.identifiability import separated_rows
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.formulas.variables import (
    Table,
    Values,
    Variable,
    as_table,
    level_label,
    read_groups,
    read_numbers,
    read_values,
)
from depmgam.smoothing.model import row_values

_DEGENERATE_CV = 3.0
_FARTHEST = 700.0  # on the log scale, the range of floating point numbers
_MAX_POINTS = 500
_EFFECT_ROWS = 4096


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
    if root is None:
        return found
    return pd.concat({"fit": found, "se": pd.DataFrame(errors, table.index, labels)}, axis=1)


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


def effect(
    fit: FittedModel,
    label: str,
    points: int | None,
    at: Mapping[str, float | str],
    level: float,
    unconditional: bool,
) -> pd.DataFrame:
    design = fit.model.design
    term, *others = design.find(label)
    if others:
        raise InputError(f'"{label}" has a smooth for each level. Name one of them, such as "{term.label}".')
    variables = term.covariates if isinstance(term, SmoothTerm) else term.variables
    observed = dict(read_values(term.variables, fit.model.data))
    if isinstance(term, SmoothTerm):
        used = term.multiplier(observed, len(fit.model.data)) != 0
        observed = {variable: values[used] if used.any() else values for variable, values in observed.items()}

    held = _held_values(term.label, variables, at)
    numeric = [variable for variable in variables if not variable.levels]
    axes = [variable for variable in numeric if variable not in held][:2]
    if points is None:
        margins = term.margins if isinstance(term, SmoothTerm) else ()
        coast = any(isinstance(each.basis, SoapFilm) for each in margins)
        points = 150 if coast else 60 if len(axes) == 2 else 100
    if not variables or not isinstance(points, int | np.integer) or not 2 <= points <= _MAX_POINTS:
        raise InputError(f"An effect needs a term with a variable, and from 2 to {_MAX_POINTS} points.")

    def steps(variable: Variable) -> NDArray[Any]:
        if variable in held:
            return np.array([held[variable]])
        if variable.levels:
            return np.arange(len(variable.levels))
        if variable in axes:
            return np.linspace(observed[variable].min(), observed[variable].max(), points)
        return np.array([np.median(observed[variable])], dtype=float)

    mesh = np.meshgrid(*map(steps, variables), indexing="ij")
    values = {variable: grid.ravel() for variable, grid in zip(variables, mesh, strict=True)}
    estimate, errors = _term_values(fit, term, values, unconditional)
    reach = normal_quantile(level) * errors
    table = {"fit": estimate, "se": errors, "lower": estimate - reach, "upper": estimate + reach}

    table["distance"] = np.zeros(len(estimate))
    if axes:
        ranges = [np.ptp(observed[axis]) or 1.0 for axis in axes]
        data, grid = (np.column_stack([each[axis] for axis in axes]) / ranges for each in (observed, values))
        table["distance"] = KDTree(data).query(grid)[0]
    labels = [np.array(each.levels)[values[each]] if each.levels else values[each] for each in variables]
    index = pd.MultiIndex.from_arrays(labels, names=[variable.expression for variable in variables])
    return pd.DataFrame(table, index if len(variables) > 1 else index.get_level_values(0))


def _term_values(fit: FittedModel, term: Term, values: Values, unconditional: bool) -> FloatArray:
    """A row of the term's values and one of their errors. Both are blank outside a soap film's boundary."""
    columns = fit.model.design.columns[term.label]
    beta, root = fit.coefficients[columns], fit.error_root(unconditional)[columns]
    found = np.empty((2, len(next(iter(values.values())))))
    for start in range(0, found.shape[1], _EFFECT_ROWS):
        block = slice(start, start + _EFFECT_ROWS)
        some, count = {each: column[block] for each, column in values.items()}, len(found[0, block])
        matrix = term.shape(some, count) if isinstance(term, SmoothTerm) else term.matrix(some, count)
        found[:, block] = matrix @ beta, np.linalg.norm(matrix @ root, axis=1)
    for boundary, positions in term.boundaries(values) if isinstance(term, SmoothTerm) else ():
        found[:, boundary.outside(positions)] = np.nan
    return found


def _held_values(
    label: str, variables: Sequence[Variable], at: Mapping[str, float | str]
) -> dict[Variable, float]:
    """The number, or the position of the level, at which each variable named in `at` is held."""
    known = {variable.expression: variable for variable in variables}
    held: dict[Variable, float] = {}
    for name, value in at.items():
        if name not in known:
            raise InputError(f"at= names {name}, which is not in {label}. Choose from {', '.join(known)}.")
        levels = known[name].levels
        if level_label(value) in levels:
            held[known[name]] = levels.index(level_label(value))
        elif not levels and isinstance(value, int | float | np.number) and np.isfinite(value):
            held[known[name]] = float(value)
        else:
            wanted = f"one of its levels, such as {levels[0]!r}" if levels else "one finite number"
            raise InputError(f"at= gives {value!r} for {name}. Give {wanted}.")
    return held
