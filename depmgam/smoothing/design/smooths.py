"""Build the terms of one s(), te() or ti(), in coefficients that make every penalty diagonal.

Diagonal penalties keep the fit accurate however large a smoothing parameter grows, and make
log|S| a plain sum. The penalised columns stay orthogonal to the unpenalised ones in mgcv's own
coefficients, on which `select=True` and ML depend.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.expressions import Node
from depmgam.smoothing.bases.choice import PYGAM_BASES, basis_size, set_up_spline
from depmgam.smoothing.bases.setup import BasisSetup
from depmgam.smoothing.design.terms import Margin, SmoothTerm, indicator_product, row_product
from depmgam.smoothing.formulas.smooth_calls import MarginCall, SmoothCall
from depmgam.smoothing.formulas.variables import Values, Variable, find_variable, is_number


@dataclass(frozen=True, eq=False)
class BuiltSmooth:
    """A term with its columns at the data, and the diagonal of each of its penalties (a row each)."""

    term: SmoothTerm
    matrix: FloatArray
    penalties: FloatArray
    sp: tuple[float, ...]
    centred: bool


def smooth_variables(call: SmoothCall, data: pd.DataFrame) -> dict[Node, Variable]:
    """Splines read numbers; random effects and `by` may be factors."""
    found = {node: find_variable(node, data) for node in call.expressions}
    for margin in call.margins:
        for node in margin.expressions:
            if margin.basis != "re" and found[node].levels:
                text = [level for level in found[node].levels if not is_number(level)] or found[node].levels
                raise InputError(
                    f'{call.label} needs numbers, but {node} holds the text or level "{text[0]}". '
                    f'Correct the value; or, if {node} is a factor, use it in by= or with bs="re".'
                )
    return found


def count_columns(call: SmoothCall, variables: Mapping[Node, Variable]) -> tuple[int, int]:
    """At most how many coefficients and penalties the call will make."""
    sizes = [
        math.prod(len(variables[node].levels) or 1 for node in margin.expressions)
        if margin.basis == "re"
        else basis_size(margin, call.label)
        for margin in call.margins
    ]
    copies = 1 if call.by is None else len(variables[call.by].levels) or 1
    return math.prod(sizes) * copies, len(sizes) * copies


def build_smooth(
    call: SmoothCall, variables: Mapping[Node, Variable], values: Values, knots: Mapping[str, FloatArray]
) -> list[BuiltSmooth]:
    """One term, or one for each level of a factor `by`."""
    by = None if call.by is None else variables[call.by]
    built = [_margin(call, margin, variables, values, knots) for margin in call.margins]
    margins = tuple(margin for margin, _ in built)
    matrix = row_product([setup.matrix for _, setup in built])
    rotation, penalties = _diagonalise(call, [setup for _, setup in built], matrix)

    varies = by is not None and not by.levels and np.ptp(values[by]) > 1e-12 * np.abs(values[by]).max()
    centred = call.function != "ti" and not varies and any(margin.basis != "re" for margin in call.margins)
    if centred:
        constraint, penalties = _centre(matrix.mean(axis=0) @ rotation, penalties, call.label)
        rotation = rotation @ constraint
    matrix = matrix @ rotation

    if by is None:
        return [
            BuiltSmooth(
                SmoothTerm(call.label, margins, rotation, None, None), matrix, penalties, call.sp, centred
            )
        ]
    # An ordered factor's first level has no smooth, so that the others are differences from it.
    levels = [*range(by.ordered, len(by.levels))] if by.levels else [None]
    smooths = []
    for level in levels:
        label = f"{call.label}:{by.expression}{'' if level is None else by.levels[level]}"
        term = SmoothTerm(label, margins, rotation, by, level)
        columns = matrix * term.multiplier(values, len(matrix))[:, None]
        smooths.append(BuiltSmooth(term, columns, penalties, call.sp, centred))
    return smooths


def _margin(
    call: SmoothCall,
    margin: MarginCall,
    variables: Mapping[Node, Variable],
    values: Values,
    knots: Mapping[str, FloatArray],
) -> tuple[Margin, BasisSetup]:
    own = tuple(variables[node] for node in margin.expressions)
    points = np.column_stack([values[variable] for variable in own])
    if margin.basis == "re":
        indicators = indicator_product(own, (False,) * len(own), values, len(points))
        setup = BasisSetup(None, indicators, np.eye(indicators.shape[1]), 0)
    else:
        setup = set_up_spline(margin, call.label, points, knots)
    transform = np.eye(len(setup.penalty))
    if call.function == "s" or setup.basis is None:
        return Margin(own, setup.basis, transform), setup

    null = setup.null_dimension
    if call.function == "ti":
        transform, null = _complement(setup.matrix.mean(axis=0)), max(null - 1, 0)
    if len(own) == 1 and margin.basis in ("tp", "ts", "ps"):
        # Coefficients that are the function's values at even steps make the penalties of the
        # product measure wiggliness along each axis (Wood 2006). Cubic splines have them already.
        steps = np.linspace(points.min(), points.max(), transform.shape[1])[:, None]
        at_steps = setup.basis.matrix(steps) @ transform
        if np.linalg.cond(at_steps) < np.finfo(float).eps ** -0.66:
            transform = transform @ np.linalg.inv(at_steps)
    penalty = transform.T @ setup.penalty @ transform
    return Margin(own, setup.basis, transform), BasisSetup(
        setup.basis, setup.matrix @ transform, penalty, null
    )


def _diagonalise(
    call: SmoothCall, setups: list[BasisSetup], matrix: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The product of the margins' eigenvectors diagonalises all the penalties of a tensor product at once."""
    rotations: list[FloatArray] = []
    penalties = []
    size = np.abs(matrix).sum(axis=1).max() ** 2
    for position, (margin, setup) in enumerate(zip(call.margins, setups, strict=True)):
        if setup.basis is None:
            values, vectors = np.ones(len(setup.penalty)), setup.penalty
        else:
            values, vectors = np.linalg.eigh(setup.penalty)
            values = np.maximum(values, values[-1] * 1e-16)
            values[: setup.null_dimension] = 0.0
        if margin.basis not in PYGAM_BASES and (setup.basis is not None or len(setups) > 1):
            values *= (
                size / np.abs(setup.penalty).sum(axis=0).max()
            )  # mgcv's scale, so that sp means the same
        rotations.append(vectors)
        if not margin.fixed:
            factors = [np.ones(len(other.penalty)) for other in setups]
            factors[position] = values
            penalties.append(_kronecker(factors))
    return _kronecker(rotations), np.reshape(penalties, (-1, matrix.shape[1]))


def _centre(means: FloatArray, penalties: FloatArray, label: str) -> tuple[FloatArray, FloatArray]:
    """Columns that span the functions with mean zero, and their penalties, which are still diagonal."""
    free = ~penalties.any(axis=0)
    if np.linalg.norm(means[free]) > 1e-6 * np.linalg.norm(means):
        # Subtracting an unpenalised function centres a column and leaves its penalty as it was.
        identity = np.eye(len(means))
        unit_mean = np.where(free, means, 0.0) / (means[free] @ means[free])
        penalised = identity[:, ~free] - np.outer(unit_mean, means[~free])
        unpenalised = identity[:, free] @ _complement(means[free])
        zeros = np.zeros((len(penalties), unpenalised.shape[1]))
        return np.hstack([penalised, unpenalised]), np.hstack([penalties[:, ~free], zeros])
    if len(penalties) > 2 or free.any():
        raise InputError(
            f'{label}: a te() of three or more margins cannot have a "ts", "cs" or "re" margin. '
            'Use "tp" or "cr" with select=True, or ti().'
        )
    scales = 1 / np.sqrt(penalties.sum(axis=0)) if len(penalties) == 2 else np.ones(len(means))
    columns = scales[:, None] * _complement(means * scales)
    columns = columns @ np.linalg.eigh((columns.T * penalties[0]) @ columns)[1]
    diagonals = penalties @ columns**2
    diagonals[diagonals < 1e-14 * diagonals.sum(axis=0)] = 0.0
    return columns, diagonals


def _kronecker(factors: Sequence[FloatArray]) -> FloatArray:
    return reduce(lambda left, right: np.kron(left, right).astype(float), factors)


def _complement(vector: FloatArray) -> FloatArray:
    """An orthonormal basis of everything orthogonal to `vector`."""
    return np.linalg.qr(vector[:, None], mode="complete")[0][:, 1:]
