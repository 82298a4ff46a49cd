"""Build the terms of s(), te() and ti(): their margins, their constraint, and a copy for each level.

Their coefficients are chosen to make every penalty diagonal.
Diagonal penalties keep the fit accurate however large a smoothing parameter grows, and make
log|S| a plain sum. The penalised columns stay orthogonal to the unpenalised ones in mgcv's own
coefficients, on which `select=True` and ML depend.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeAlias

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.expressions import Node
from depmgam.smoothing.bases.choice import PYGAM_BASES, basis_size, set_up_spline
from depmgam.smoothing.bases.setup import BasisSetup, PenaltyBlock
from depmgam.smoothing.bases.soap_film import boundary_of
from depmgam.smoothing.design.model_matrix import Margin, SmoothTerm, indicator_product, row_product
from depmgam.smoothing.formulas.smooth_calls import SOAP_BASES, MarginCall, SmoothCall
from depmgam.smoothing.formulas.variables import Values, Variable, find_variable, is_number

ColumnMeans: TypeAlias = Callable[[Sequence[Margin], Sequence[FloatArray]], FloatArray]


@dataclass(frozen=True, eq=False)
class BuiltSmooth:
    """A term with its columns at the data, and the diagonal of each of its penalties (a row each)."""

    term: SmoothTerm
    matrix: FloatArray
    penalties: FloatArray
    sp: tuple[float, ...]
    centred: bool
    id: str | None


def resolve_smooth(call: SmoothCall, data: pd.DataFrame) -> tuple[SmoothCall, dict[Node, Variable]]:
    """The call as the data make it, and its variables. Splines read numbers; the rest may be factors."""
    found = {node: find_variable(node, data) for node in call.expressions}
    if call.margins[0].per_level:
        call = _split_factor_smooth(call, found)
    for margin in call.margins:
        for node in margin.expressions:
            if margin.basis != "re" and found[node].levels:
                text = [level for level in found[node].levels if not is_number(level)] or found[node].levels
                raise InputError(
                    f'{call.label} needs numbers, but {node} holds the text or level "{text[0]}". '
                    f'Correct the value; or, if {node} is a factor, use it in by= or with bs="re" or "fs".'
                )
        if margin.basis in SOAP_BASES:
            points = np.column_stack([found[node].read(data) for node in margin.expressions])
            boundary_of(margin, call.label).refuse_outside(call.label, points, data)
    return call, found


def _split_factor_smooth(call: SmoothCall, variables: Mapping[Node, Variable]) -> SmoothCall:
    """bs="fs" is the product of a factor's indicators and a spline, with only the spline's penalties."""
    (margin,) = call.margins
    factors = tuple(node for node in margin.expressions if variables[node].levels)
    numbers = tuple(node for node in margin.expressions if node not in factors)
    if len(factors) != 1 or not numbers:
        raise InputError(
            f'{call.label} with bs="fs" needs numbers and one factor, but has {len(factors)} factor(s). '
            'For levels that are numbers, write s(x, factor(year), bs="fs").'
        )
    levels = MarginCall(factors, "re", None, (), fixed=True)
    return replace(call, margins=(levels, replace(margin, expressions=numbers)))


def count_columns(call: SmoothCall, variables: Mapping[Node, Variable]) -> tuple[int, int]:
    """At most how many coefficients the call will make, and about how many penalties."""
    sizes = [
        math.prod(len(variables[node].levels) or 1 for node in margin.expressions)
        if margin.basis == "re"
        else basis_size(margin, call.label)
        for margin in call.margins
    ]
    copies = 1 if call.by is None else len(variables[call.by].levels) or 1
    return math.prod(sizes) * copies, len(sizes) * (1 if call.id else copies)


def share_bases(calls: Sequence[SmoothCall]) -> list[SmoothCall]:
    """As in mgcv, a smooth with an id takes its basis from the first smooth that has that id."""
    shared, first = [], dict[str, SmoothCall]()
    for call in calls:
        leader = call if call.id is None else first.setdefault(call.id, call)
        if _shape(leader) != _shape(call):
            raise InputError(
                f"{leader.label} and {call.label} share id={call.id}, so they must be the same kind of "
                "smooth, of as many variables. Give them different ids."
            )
        pairs = zip(leader.margins, call.margins, strict=True)
        shared.append(replace(call, margins=tuple(replace(a, expressions=b.expressions) for a, b in pairs)))
    return shared


def _shape(call: SmoothCall) -> list[object]:
    return [call.function, *((len(each.expressions), each.basis == "re") for each in call.margins)]


def build_smooth(
    call: SmoothCall,
    linked: Sequence[SmoothCall],
    variables: Mapping[Node, Variable],
    values: Values,
    knots: Mapping[str, FloatArray],
    means: ColumnMeans | None,
) -> list[BuiltSmooth]:
    """One term, or one for each level of a factor `by`.

    The basis and its constraint come from the data of all the `linked` smooths, which share an id.
    If `values` are only some of the rows, `means` finds the columns' means over them all.
    """
    by = None if call.by is None else variables[call.by]
    others = {_covariates(other) for other in linked} - {_covariates(call)}
    pooled = dict(values)
    if all(margin.basis != "re" for margin in call.margins):
        for node, *matching in zip(_covariates(call), *sorted(others, key=str), strict=True):
            pooled[variables[node]] = np.concatenate([values[variables[each]] for each in (node, *matching)])
    means = means if means is not None and not others else _column_means
    built = [_margin(call, margin, variables, pooled, knots, means) for margin in call.margins]
    margins, setups = tuple(margin for margin, _ in built), [setup for _, setup in built]
    matrix = row_product([setup.matrix for setup in setups])
    rotation, penalties = diagonalise(call.margins, setups, matrix)

    varies = by is not None and not by.levels and np.ptp(values[by]) > 1e-12 * np.abs(values[by]).max()
    splines = [setup.needs_centring for setup in setups if setup.basis is not None]
    centred = call.function != "ti" and not varies and bool(splines) and all(splines)
    matrix = matrix @ rotation
    if centred:
        averages = means(margins, [setup.matrix for setup in setups]) @ rotation
        sizes = np.sqrt(np.einsum("ij,ij->j", matrix, matrix) / len(matrix))
        constraint, penalties = centre(averages, sizes, penalties, call.label)
        rotation, matrix = rotation @ constraint, matrix @ constraint
    matrix = matrix[: len(values[variables[call.expressions[0]]])]

    if by is None:
        term = SmoothTerm(call.label, margins, rotation, None, None)
        return [BuiltSmooth(term, matrix, penalties, call.sp, centred, call.id)]
    # An ordered factor's first level has no smooth, so that the others are differences from it.
    levels = [*range(by.ordered, len(by.levels))] if by.levels else [None]
    smooths = []
    for level in levels:
        label = f"{call.label}:{by.expression}{'' if level is None else by.levels[level]}"
        term = SmoothTerm(label, margins, rotation, by, level)
        columns = matrix * term.multiplier(values, len(matrix))[:, None]
        smooths.append(BuiltSmooth(term, columns, penalties, call.sp, centred, call.id))
    return smooths


def _column_means(margins: Sequence[Margin], matrices: Sequence[FloatArray]) -> FloatArray:
    return row_product(matrices).mean(axis=0)


def _covariates(call: SmoothCall) -> tuple[Node, ...]:
    return tuple(node for margin in call.margins for node in margin.expressions)


def _margin(
    call: SmoothCall,
    margin: MarginCall,
    variables: Mapping[Node, Variable],
    values: Values,
    knots: Mapping[str, FloatArray],
    means: ColumnMeans,
) -> tuple[Margin, BasisSetup]:
    own = tuple(variables[node] for node in margin.expressions)
    points = np.column_stack([values[variable] for variable in own])
    if margin.basis == "re":
        indicators = indicator_product(own, (False,) * len(own), values, len(points))
        setup = BasisSetup(None, indicators, np.eye(indicators.shape[1]), 0)
    else:
        setup = set_up_spline(margin, call.label, points, knots)
    if margin.per_level:
        setup = fully_penalised(setup, call.label)
    elif call.function != "s" and setup.basis is not None:
        if call.function == "ti" and setup.needs_centring:
            setup = _centred_margin(
                call, setup, means([Margin(own, setup.basis, setup.to_columns)], [setup.matrix])
            )
        if len(own) == 1 and margin.basis in ("tp", "ts", "ps", "ds", "gp"):
            setup = _at_even_steps(setup, points)
    return Margin(own, setup.basis, setup.to_columns), setup


def _centred_margin(call: SmoothCall, setup: BasisSetup, means: FloatArray) -> BasisSetup:
    if len(setup.blocks) > 1:
        raise InputError(f"{call.label} cannot centre a soap film of several penalties. Use te().")
    return setup.changed(complement(means))._replace(
        null_dimension=max(setup.null_dimension - 1, 0), blocks=()
    )


def _at_even_steps(setup: BasisSetup, points: FloatArray) -> BasisSetup:
    """Coefficients that are the function's values at even steps, which cubic splines have already.

    They make the penalties of a tensor product measure wiggliness along each axis (Wood 2006).
    """
    assert setup.basis is not None
    steps = np.linspace(points.min(), points.max(), len(setup.penalty))[:, None]
    at_steps = setup.basis.matrix(steps) @ setup.to_columns
    if np.linalg.cond(at_steps) < np.finfo(float).eps ** -0.66:
        return setup.changed(np.linalg.inv(at_steps).astype(float))
    return setup


def diagonalise(
    margins: Sequence[MarginCall], setups: Sequence[BasisSetup], matrix: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The product of the margins' eigenvectors diagonalises all the penalties of a tensor product at once."""
    rotations: list[FloatArray] = []
    penalties = []
    size = np.abs(matrix).sum(axis=1).max() ** 2 or 1.0
    for position, (margin, setup) in enumerate(zip(margins, setups, strict=True)):
        width = len(setup.penalty)
        rotation, start = np.eye(width), 0
        for block in setup.blocks or (PenaltyBlock(width, setup.null_dimension),):
            own = slice(start, start := start + block.size)
            penalty, diagonal = setup.penalty[own, own], np.zeros(width)
            if setup.basis is None:
                values = np.ones(width)
            else:
                values, rotation[own, own] = _eigen(penalty, block.null_dimension)
            if margin.fixed or not values.any():
                continue
            # mgcv's scale, so that sp means the same.
            scale = 1.0 if margin.basis in PYGAM_BASES else size / np.abs(penalty).sum(axis=0).max()
            diagonal[own] = values * scale
            factors = [np.ones(len(other.penalty)) for other in setups]
            factors[position] = diagonal
            penalties.append(_kronecker(factors))
        rotations.append(rotation)
    return _kronecker(rotations), np.reshape(penalties, (-1, matrix.shape[1]))


def _eigen(penalty: FloatArray, null: int) -> tuple[FloatArray, FloatArray]:
    values, vectors = np.linalg.eigh(penalty)
    values = np.maximum(values, values[-1] * 1e-16)
    values[:null] = 0.0
    return values, vectors


def fully_penalised(setup: BasisSetup, label: str) -> BasisSetup:
    """The spline of a factor smooth, in which each unpenalised function gets a penalty of its own.

    Those functions are orthogonal at the data, to each other and to the wiggly ones.
    Both kinds have a mean square of one.
    """
    if len(setup.blocks) > 1:
        raise InputError(f'In {label}: bs="fs" needs a basis with one penalty. Use by= with id=.')
    null, rows = setup.null_dimension, len(setup.matrix)
    values, vectors = _eigen(setup.penalty, null)
    plain = vectors[:, :null]
    if null:
        plain = plain @ np.linalg.inv(np.linalg.qr(setup.matrix @ plain, mode="r")) * np.sqrt(rows)
        # Any rotation of them would do. mgcv's first is, rounding apart, the nearest to its first column.
        plain = plain @ np.linalg.qr((setup.matrix @ plain).T @ setup.matrix)[0]
    wiggly = vectors[:, null:] / np.sqrt(values[null:])
    wiggly = wiggly - plain @ ((setup.matrix @ plain).T @ (setup.matrix @ wiggly)) / rows
    wiggly = wiggly @ np.linalg.svd(setup.matrix @ wiggly, full_matrices=rows < len(values))[2].T
    wiggly /= np.sqrt(np.mean((setup.matrix @ wiggly) ** 2))
    return setup.changed(np.hstack([wiggly, plain]))._replace(
        penalty=np.eye(len(values)),
        null_dimension=0,
        blocks=(PenaltyBlock(len(values) - null, 0), *[PenaltyBlock(1, 0)] * null),
        needs_centring=False,
    )


def centre(
    means: FloatArray, sizes: FloatArray, penalties: FloatArray, label: str
) -> tuple[FloatArray, FloatArray]:
    """Columns that span the functions with mean zero, and their penalties, which are still diagonal.

    `means` and `sizes` are the mean and the root mean square of each column.
    """
    free = ~penalties.any(axis=0)
    if (np.abs(means) > 1e-6 * sizes)[free].any():
        # Subtracting an unpenalised function centres a column and leaves its penalty as it was.
        identity = np.eye(len(means))
        unit_mean = np.where(free, means, 0.0) / (means[free] @ means[free])
        penalised = identity[:, ~free] - np.outer(unit_mean, means[~free])
        unpenalised = identity[:, free] @ complement(means[free])
        zeros = np.zeros((len(penalties), unpenalised.shape[1]))
        return np.hstack([penalised, unpenalised]), np.hstack([penalties[:, ~free], zeros])
    if len(penalties) > 2 or free.any():
        raise InputError(
            f'{label}: a te() of three or more margins cannot have a "ts", "cs" or "re" margin. '
            'Use "tp" or "cr" with select=True, or ti().'
        )
    scales = 1 / np.sqrt(penalties.sum(axis=0)) if len(penalties) == 2 else np.ones(len(means))
    columns = scales[:, None] * complement(means * scales)
    columns = columns @ np.linalg.eigh((columns.T * penalties[0]) @ columns)[1]
    diagonals = penalties @ columns**2
    diagonals[diagonals < 1e-14 * diagonals.sum(axis=0)] = 0.0
    return columns, diagonals


def _kronecker(factors: Sequence[FloatArray]) -> FloatArray:
    return reduce(lambda left, right: np.kron(left, right).astype(float), factors)


def complement(vector: FloatArray) -> FloatArray:
    """An orthonormal basis of everything orthogonal to `vector`."""
    return np.linalg.qr(vector[:, None], mode="complete")[0][:, 1:]
