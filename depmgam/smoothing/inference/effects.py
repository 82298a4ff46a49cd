"""One term's effect on a grid of its variables, as a table to plot."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.design.model_matrix import SmoothTerm, Term
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.inference.totals import normal_quantile
from depmgam.smoothing.matrices.arrays import Array, row_squares
from depmgam.smoothing.variables import Values, Variable, level_label, read_values

_MAX_POINTS = 500
_EFFECT_ROWS = 4096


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
    observed = dict(read_values(term.variables, fit.weighted_rows))
    if isinstance(term, SmoothTerm):
        used = term.multiplier(observed, len(fit.weighted_rows)) != 0
        observed = {variable: values[used] if used.any() else values for variable, values in observed.items()}

    held = _held_values(term.label, variables, at)
    numeric = [variable for variable in variables if not variable.levels]
    axes = [variable for variable in numeric if variable not in held][:2]
    if points is None:
        coast = isinstance(term, SmoothTerm) and any(term.boundaries(observed))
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
        matrix = _columns(term, some, count)
        found[:, block] = matrix @ beta, np.sqrt(row_squares(matrix, root))
    for boundary, positions in term.boundaries(values) if isinstance(term, SmoothTerm) else ():
        found[:, boundary.outside(positions)] = np.nan
    return found


def _columns(term: Term, values: Values, rows: int) -> Array:
    """Those of a smooth are not multiplied by its `by`."""
    if not isinstance(term, SmoothTerm):
        return term.matrix(values, rows)
    return (
        replace(term, by=None, level=None).sparse_matrix(values, rows)
        if term.repeats
        else term.shape(values, rows)
    )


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
