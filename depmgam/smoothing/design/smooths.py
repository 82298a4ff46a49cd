"""Build the terms of s(), te(), ti() and t2(): their margins, their constraint, and a copy for each level.

Their coefficients are chosen to make every penalty diagonal.
Diagonal penalties keep the fit accurate however large a smoothing parameter grows, and make
log|S| a plain sum. The penalised columns stay orthogonal to the unpenalised ones in mgcv's own
coefficients, on which `select=True` and ML depend.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.bases.random_effect import RandomEffect, repeated_codes, warn_of_codes
from depmgam.smoothing.bases.setup import BasisSetup, MarginCall, PenaltyBlock, penalty_eigen
from depmgam.smoothing.design.anova_product import anova_product, kronecker
from depmgam.smoothing.design.model_matrix import Margin, SmoothTerm
from depmgam.smoothing.formulas.smooth_calls import SmoothCall
from depmgam.smoothing.matrices.arrays import Array, dense
from depmgam.smoothing.variables import Values, Variable, VariableFinder, row_product

_MOST_CODES = 60
ColumnMeans: TypeAlias = Callable[[Sequence[Margin], Sequence[FloatArray]], FloatArray]


@dataclass(frozen=True, eq=False)
class BuiltSmooth:
    """A term with its columns at the data, and the diagonal of each of its penalties (a row each).

    `to_mgcv` turns its coefficients into those that mgcv has for the same function. In blocks the `matrix`
    is sparse. `tables` are the matrices of its margins, if they were asked for.
    """

    term: SmoothTerm
    matrix: Array
    penalties: FloatArray
    sp: tuple[float, ...]
    centred: bool
    id: str | None
    to_mgcv: FloatArray
    takes_side_conditions: bool
    is_interaction: bool  # of ti(), which holds no simpler term
    penalty_names: tuple[str, ...]
    tables: Sequence[FloatArray]

    @property
    def free(self) -> BoolArray:
        """Which columns have no penalty."""
        return np.asarray(~self.penalties.any(axis=0))

    def free_columns(self) -> FloatArray:
        return dense((self.matrix.tocsc() if sparse.issparse(self.matrix) else self.matrix)[:, self.free])

    def changed(self, change: FloatArray, penalties: FloatArray) -> "BuiltSmooth":
        """The smooth of other combinations of its columns, which have these penalties."""
        term = replace(self.term, transform=self.term.transform @ change)
        matrix = self.matrix @ (sparse.csr_array(change) if sparse.issparse(self.matrix) else change)
        return replace(self, term=term, matrix=matrix, penalties=penalties)


def resolve_smooth(call: SmoothCall, find: VariableFinder) -> SmoothCall:
    """The call as the data make it, with its variables."""
    margins: list[MarginCall] = []
    for margin in call.margins:
        found = replace(margin, variables=tuple(map(find, margin.expressions)))
        margins += margin.basis.resolve(found, call.label, find.data)
    by = None if call.by is None else find(call.by)
    if by is not None and (codes := repeated_codes(by, find.data)) is not None:
        is_integer = pd.api.types.is_integer_dtype(find.data[by.expression.strip("`")])
        if is_integer and codes[0] > 0 and len(codes) <= _MOST_CODES:
            warn_of_codes(call.label, by, codes, "is one smooth multiplied by", "a smooth")
    return replace(call, margins=tuple(margins), by_variable=by)


def count_columns(call: SmoothCall) -> tuple[int, int]:
    """At most how many coefficients the call will make, and about how many penalties."""
    sizes = [margin.basis.size(margin, call.label) for margin in call.margins]
    copies = 1 if call.by_variable is None else len(call.by_variable.levels) or 1
    penalties = 2 ** len(sizes) - 1 if call.function == "t2" else len(sizes)
    return math.prod(sizes) * copies, penalties * (1 if call.id else copies)


def repeating_factors(call: SmoothCall) -> tuple[Variable, ...]:
    """The factors of a random effect or a factor smooth, for each combination of which it has columns."""
    first = call.margins[0]
    if call.function != "s" or not isinstance(first.basis, RandomEffect) or call.margins[-1].fixed:
        return ()
    return tuple(variable for variable in first.variables if variable.levels)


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
        shared.append(replace(call, margins=tuple(_like(*pair) for pair in pairs)))
    return shared


def _like(leader: MarginCall, own: MarginCall) -> MarginCall:
    if leader.basis.reads_levels:
        return own
    return replace(leader, expressions=own.expressions, variables=own.variables)


def _shape(call: SmoothCall) -> list[object]:
    return [call.function, *((len(each.expressions), each.basis.reads_levels) for each in call.margins)]


def build_smooth(
    call: SmoothCall,
    linked: Sequence[SmoothCall],
    values: Values,
    knots: Mapping[str, FloatArray],
    means: ColumnMeans | None,
    *,
    in_blocks: bool,
    keep_tables: bool,
) -> list[BuiltSmooth]:
    """One term, or one for each level of a factor `by`.

    The basis and its constraint come from the data of all the `linked` smooths, which share an id.
    If `values` are only some of the rows, `means` finds the columns' means over them all.
    """
    by, own = call.by_variable, _covariates(call)
    others = {_covariates(other) for other in linked} - {own}
    pooled = dict(values)
    if not any(margin.basis.reads_levels for margin in call.margins):
        for matching in zip(own, *sorted(others, key=str), strict=True):
            pooled[matching[0]] = np.concatenate([values[each] for each in matching])
    means = means if means is not None and not others else _column_means
    repeated = in_blocks and bool(repeating_factors(call))
    built = [_one_level(call.margins[0], values)] if repeated else []
    built += [_margin(call, margin, pooled, knots, means) for margin in call.margins[repeated:]]
    margins, setups = tuple(margin for margin, _ in built), [setup for _, setup in built]
    matrix = row_product([setup.matrix for setup in setups])
    if call.function == "t2":
        rotation, penalties, names = anova_product(call, setups, matrix)
    else:
        (rotation, penalties), names = diagonalise(call.margins, setups, matrix), ()

    varies = by is not None and not by.levels and np.ptp(values[by]) > 1e-12 * np.abs(values[by]).max()
    centred = call.function != "ti" and not varies and all(setup.needs_centring for setup in setups)
    centred &= call.function != "t2" or not penalties.any(axis=0).all()  # as in mgcv
    to_mgcv = rotation
    if centred:
        averages = means(margins, [setup.matrix for setup in setups])
        sizes = np.linalg.norm(matrix @ rotation[:, ~penalties.any(axis=0)], axis=0) / math.sqrt(len(matrix))
        constraint, penalties = centre(averages @ rotation, sizes, penalties, call)
        rotation = rotation @ constraint
        to_mgcv = complement(averages).T @ rotation
    if call.function == "t2":
        to_mgcv = np.eye(rotation.shape[1])
    matrix = (rotation.T @ matrix[: len(values[own[0]])].T).T  # by columns, as the fit keeps it
    tables = [setup.matrix for setup in setups]
    if repeated:
        penalties = np.tile(penalties, margins[0].transform.shape[0])
        if len(margins) > 1:
            margins = margins[0], replace(margins[1], transform=margins[1].transform @ rotation)
            tables[1] = tables[1] @ rotation
        rotation = sparse.eye_array(penalties.shape[1], format="csr")

    is_random = call.function == "s" and any(setup.basis is None for setup in setups)
    shared = penalties, call.sp, centred, call.id, to_mgcv, not is_random, call.function == "ti", names
    # An ordered factor's first level has no smooth, so that the others are differences from it.
    levels = [*range(by.ordered, len(by.levels))] if by is not None and by.levels else [None]
    smooths = []
    for level in levels:
        ending = "" if by is None else f":{by.expression}{'' if level is None else by.levels[level]}"
        term = SmoothTerm(call.label + ending, margins, rotation, by, level)
        if in_blocks:
            columns = term.sparse_matrix(values, len(matrix), lambda at, rows: tables[at][rows])
        else:
            columns = matrix if by is None else matrix * term.multiplier(values, len(matrix))[:, None]
        smooths.append(BuiltSmooth(term, columns, *shared, tables if keep_tables else ()))
    return smooths


def _one_level(margin: MarginCall, values: Values) -> tuple[Margin, BasisSetup]:
    """A random margin, with the set-up that it would have if all the rows were of one level."""
    own = margin.variables
    found = Margin(own, None, sparse.eye_array(margin.basis.size(margin, ""), format="csr"))
    entries = found.cells(values, len(values[own[0]]))[1]
    return found, BasisSetup(None, entries[:, None], np.eye(1), 0, needs_centring=False)


def _column_means(margins: Sequence[Margin], matrices: Sequence[FloatArray]) -> FloatArray:
    return row_product(matrices).mean(axis=0)


def _covariates(call: SmoothCall) -> tuple[Variable, ...]:
    return tuple(variable for margin in call.margins for variable in margin.variables)


def _margin(
    call: SmoothCall,
    margin: MarginCall,
    values: Values,
    knots: Mapping[str, FloatArray],
    means: ColumnMeans,
) -> tuple[Margin, BasisSetup]:
    own = margin.variables
    points = np.column_stack([values[variable] for variable in own])
    setup = margin.basis.set_up(margin, call.label, points, _knots(margin, call.label, knots))
    if call.function in ("te", "ti") and setup.basis is not None:
        if call.function == "ti" and setup.needs_centring:
            setup = _centred_margin(
                call, setup, means([Margin(own, setup.basis, setup.to_columns)], [setup.matrix])
            )
        if len(own) == 1 and not margin.basis.has_values_as_coefficients:
            setup = _at_even_steps(setup, points)
    return Margin(own, setup.basis, setup.to_columns), setup


def _knots(margin: MarginCall, label: str, given: Mapping[str, FloatArray]) -> FloatArray | None:
    found = [given[name] for name in margin.names if name in given]
    if not found or margin.basis.reads_levels:
        return None
    if len(found) < len(margin.names) or len({len(values) for values in found}) > 1:
        raise InputError(f"In {label}: give as many knots for each of {', '.join(margin.names)}.")
    return np.column_stack(found)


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
                values, rotation[own, own] = penalty_eigen(penalty, block.null_dimension)
            if margin.fixed or not values.any():
                continue
            # mgcv's scale, so that sp means the same.
            scale = size / np.abs(penalty).sum(axis=0).max() if margin.basis.scales_penalty else 1.0
            diagonal[own] = values * scale
            factors = [np.ones(len(other.penalty)) for other in setups]
            factors[position] = diagonal
            penalties.append(kronecker(factors))
        rotations.append(rotation)
    return kronecker(rotations), np.reshape(penalties, (-1, matrix.shape[1]))


def centre(
    means: FloatArray, sizes: FloatArray, penalties: FloatArray, call: SmoothCall
) -> tuple[FloatArray, FloatArray]:
    """Columns that span the functions with mean zero, and their penalties, which are still diagonal.

    `means` has the mean of each column, and `sizes` the root mean square of each unpenalised one.
    """
    free = ~penalties.any(axis=0)
    if (np.abs(means[free]) > 1e-6 * sizes).any():
        # Subtracting an unpenalised function centres a column and leaves its penalty as it was.
        identity = np.eye(len(means))
        unit_mean = np.where(free, means, 0.0) / (means[free] @ means[free])
        if call.function == "t2":  # its first unpenalised column is the constant
            unit_mean = identity[np.argmax(free)] / means[np.argmax(free)]
        penalised = identity[:, ~free] - np.outer(unit_mean, means[~free])
        unpenalised = identity[:, free] @ complement(means[free])
        zeros = np.zeros((len(penalties), unpenalised.shape[1]))
        return np.hstack([penalised, unpenalised]), np.hstack([penalties[:, ~free], zeros])
    if len(penalties) > 2 or free.any():
        raise InputError(
            f'{call.label}: a te() of three or more margins cannot have a "ts" or "cs" margin. '
            'Use "tp" or "cr" with select=True, or ti().'
        )
    scales = 1 / np.sqrt(penalties.sum(axis=0)) if len(penalties) == 2 else np.ones(len(means))
    columns = scales[:, None] * complement(means * scales)
    columns = columns @ np.linalg.eigh((columns.T * penalties[0]) @ columns)[1]
    diagonals = penalties @ columns**2
    diagonals[diagonals < 1e-14 * diagonals.sum(axis=0)] = 0.0
    return columns, diagonals


def complement(vector: FloatArray) -> FloatArray:
    """An orthonormal basis of everything orthogonal to `vector`."""
    return np.linalg.qr(vector[:, None], mode="complete")[0][:, 1:]
