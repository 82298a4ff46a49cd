"""One term's effect over the range of its variables, as a table to plot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from depmgam.errors import InputError
from depmgam.smoothing.design.terms import SmoothTerm
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.formulas.variables import Variable, read_values
from depmgam.smoothing.inference.prediction import normal_quantile

_MAX_POINTS = 500


def effect(
    fit: FittedModel,
    label: str,
    points: int | None,
    at: Mapping[str, float],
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

    numeric = [variable for variable in variables if not variable.levels]
    if unknown := set(at) - {variable.expression for variable in numeric}:
        raise InputError(f"at= names {', '.join(sorted(unknown))}, which is not a number in {term.label}.")
    if not all(isinstance(value, int | float | np.number) and np.isfinite(value) for value in at.values()):
        raise InputError(f"at={dict(at)} must give one finite number for each variable.")
    axes = [variable for variable in numeric if variable.expression not in at][:2]
    if points is None:
        points = 60 if len(axes) == 2 else 100
    if not variables or not isinstance(points, int | np.integer) or not 2 <= points <= _MAX_POINTS:
        raise InputError(f"An effect needs a term with a variable, and from 2 to {_MAX_POINTS} points.")

    def steps(variable: Variable) -> NDArray[Any]:
        if variable.levels:
            return np.arange(len(variable.levels))
        if variable in axes:
            return np.linspace(observed[variable].min(), observed[variable].max(), points)
        return np.array([at.get(variable.expression, np.median(observed[variable]))], dtype=float)

    mesh = np.meshgrid(*map(steps, variables), indexing="ij")
    values = {variable: grid.ravel() for variable, grid in zip(variables, mesh, strict=True)}
    rows = mesh[0].size
    matrix = term.shape(values, rows) if isinstance(term, SmoothTerm) else term.matrix(values, rows)
    for boundary, positions in term.boundaries(values) if isinstance(term, SmoothTerm) else ():
        matrix[boundary.outside(positions)] = np.nan
    columns = design.columns[term.label]
    estimate = matrix @ fit.coefficients[columns]
    errors = np.linalg.norm(matrix @ fit.error_root(unconditional)[columns], axis=1)
    reach = normal_quantile(level) * errors
    table = {"fit": estimate, "se": errors, "lower": estimate - reach, "upper": estimate + reach}

    table["distance"] = np.zeros(rows)
    if axes:
        ranges = [np.ptp(observed[axis]) or 1.0 for axis in axes]
        data, grid = (np.column_stack([each[axis] for axis in axes]) / ranges for each in (observed, values))
        table["distance"] = KDTree(data).query(grid)[0]
    labels = [np.array(each.levels)[values[each]] if each.levels else values[each] for each in variables]
    names = [variable.expression for variable in variables]
    index = (
        pd.MultiIndex.from_arrays(labels, names=names)
        if len(names) > 1
        else pd.Index(labels[0], name=names[0])
    )
    return pd.DataFrame(table, index)
