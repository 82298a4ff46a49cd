"""From a formula and its data to a design: build the terms, make them identifiable, gather the penalties."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from depmgam.arrays import FloatArray, IntArray
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.smoothing.design.blocking import BlockedColumns, check_unpenalised, choose_blocks
from depmgam.smoothing.design.discrete_matrix import DiscreteMatrix, Discretised
from depmgam.smoothing.design.model_matrix import (
    Design,
    Penalties,
    Term,
)
from depmgam.smoothing.design.nesting import constrain_penalised, constrain_unpenalised, find_aliases
from depmgam.smoothing.design.parametric import (
    Lost,
    build_parametric,
    parametric_products,
    residual,
)
from depmgam.smoothing.design.smooths import (
    BuiltSmooth,
    build_smooth,
    resolve_smooth,
    share_bases,
)
from depmgam.smoothing.formulas.formula import Formula
from depmgam.smoothing.matrices.arrays import Array
from depmgam.smoothing.variables import (
    Values,
    Variable,
    VariableFinder,
    read_values,
    row_product,
)


def assemble(
    formula: Formula,
    find: VariableFinder,
    *,
    select: bool,
    knots: Mapping[str, FloatArray],
    discrete: int = False,
    blocks: bool = True,
) -> tuple[Design, FloatArray | BlockedColumns, DiscreteMatrix | None]:
    """The design, and its model matrix at the data: in `blocks`, if they are allowed and they pay.

    A `discrete` matrix with no blocks has only the rows that the design was set up on. The whole follows it.
    """
    data = find.data
    calls = share_bases([resolve_smooth(call, find) for call in formula.smooths])
    products = parametric_products(formula, find)
    _warn_of_idle_knots(formula, knots)

    wanted = [variable for product, _ in products for variable in product]
    wanted += [call.by_variable for call in calls if call.by_variable is not None]
    smoothed = [variable for call in calls for margin in call.margins for variable in margin.variables]
    values = read_values([*wanted, *smoothed], data)
    rows, rounded, means = len(data), None, None
    if discrete and values:
        rounded = Discretised(values, calls, None if discrete is True else discrete)
        sample = rounded.covering_rows(wanted)
        values, rows, means = rounded.at(sample), len(sample), partial(rounded.column_means, rows=sample)
    blocking = choose_blocks(
        products, calls, len(data), distinct_rows=rows if discrete else None, allowed=blocks
    )
    expands = rounded is not None and bool(blocking.factors)
    lost: list[Lost] = []
    parametric, columns, span = build_parametric(products, values, rows, lost)
    smooths = []
    for call in calls:
        linked = [other for other in calls if call.id is not None and other.id == call.id]
        smooths += build_smooth(
            call, linked, values, knots, means, in_blocks=blocking.holds(call), keep_tables=expands
        )
    if blocking.factors:
        check_unpenalised(span.shape[1] + sum(int(smooth.free.sum()) for smooth in smooths), rows)
    _warn_of_missing_means(smooths, span, values)
    ones = np.ones((rows, 1))
    smooths = constrain_penalised(smooths, ones[:, : int(np.abs(residual(ones, span)).max() < 1e-6)], select)
    fewer = None
    if any(sparse.issparse(smooth.matrix) and smooth.free.any() for smooth in smooths):
        fewer = blocking.fewer_rows(values, [*columns, *(smooth.free_columns() for smooth in smooths)])
    # With select=True a smooth's null space is penalised, so it may overlap the linear terms.
    smooths = constrain_unpenalised(
        smooths, span[:, : int(formula.intercept)] if select else span, lost, fewer
    )
    aliases = find_aliases(lost, columns, smooths, fewer)
    if select:
        smooths = [_penalise_null_space(smooth) for smooth in smooths]

    pieces = [*columns, *(smooth.matrix for smooth in smooths)]
    if not pieces:
        raise InputError(f'"{formula.text}" has nothing to estimate. Keep the intercept, or add a term.')
    offsets = tuple(Variable(str(node)) for node in formula.offsets)
    terms: tuple[Term, ...] = (*parametric, *(smooth.term for smooth in smooths))
    penalties = _gather_penalties(smooths, sum(piece.shape[1] for piece in pieces))
    design = Design(terms, offsets, penalties, aliases)
    if not blocking.factors:
        return design, np.hstack(pieces), None if rounded is None else rounded.matrix(terms)
    if rounded is not None:
        pieces = [term.matrix(rounded.values, len(data)) for term in parametric]
        pieces += [_at_every_row(smooth, rounded, sample) for smooth in smooths]
    owners = np.concatenate([blocking.owners(term) for term in terms])
    return replace(design, row_entries=blocking.row_entries), BlockedColumns(pieces, owners), None


def _at_every_row(smooth: BuiltSmooth, rounded: Discretised, sample: IntArray) -> Array:
    """A smooth's columns, from its margins at the `sample` of rows that holds all their distinct points."""

    def margin_at(at: int, rows: IntArray) -> FloatArray:
        first, index = rounded.distinct(smooth.term.margins[at].variables)
        return smooth.tables[at][np.searchsorted(sample, first[index[rows]])]

    term, rows = smooth.term, np.arange(rounded.rows)
    if sparse.issparse(smooth.matrix):
        return term.sparse_matrix(rounded.values, len(rows), margin_at)
    columns = row_product([margin_at(at, rows) for at in range(len(term.margins))]) @ term.transform
    return columns if term.by is None else columns * term.multiplier(rounded.values, len(rows))[:, None]


def _penalise_null_space(smooth: BuiltSmooth) -> BuiltSmooth:
    free = smooth.free
    if not free.any() or not len(smooth.penalties):
        return smooth
    sp = (*smooth.sp, -1.0) if len(smooth.sp) == len(smooth.penalties) else smooth.sp
    return replace(smooth, penalties=np.vstack([smooth.penalties, free]), sp=sp, penalty_names=())


def _warn_of_missing_means(smooths: list[BuiltSmooth], span: FloatArray, values: Values) -> None:
    """A centred smooth cannot set the mean of its level, which users of by= often expect it to."""
    random = {smooth.term.covariates for smooth in smooths if smooth.term.is_random_effect}
    warned = set()
    for smooth in smooths:
        by = smooth.term.by
        if by is None or not smooth.centred or by in warned or (by,) in random:
            continue
        multiplier = smooth.term.multiplier(values, len(span))
        rows = np.flatnonzero(multiplier)
        if np.linalg.norm(multiplier[rows] @ span[rows]) < (1 - 1e-11) * np.linalg.norm(multiplier):
            warned.add(by)
            warn(
                "by-without-main-effect",
                f"The smooths with by={by.expression} are centred on zero, and the formula has no main "
                f"effect of {by.expression} to set their means. Add  + {by.expression}  to the formula.",
            )


def _gather_penalties(smooths: list[BuiltSmooth], size: int) -> Penalties:
    """Smooths with one id add their penalties to those of the first of them."""
    labels: list[str] = []
    given: list[float] = []
    diagonals: list[FloatArray] = []
    shared: dict[str | None, range] = {}
    start = size - sum(smooth.matrix.shape[1] for smooth in smooths)
    for smooth in smooths:
        count, width = smooth.penalties.shape
        if smooth.sp and len(smooth.sp) != count:
            raise InputError(
                f"{smooth.term.label} has {count} penalties, but sp= gives {len(smooth.sp)} values."
            )
        if smooth.id is None or smooth.id not in shared:
            shared[smooth.id] = range(len(labels), len(labels) + count)
            endings = smooth.penalty_names or [str(number + 1) for number in range(count)]
            labels += [smooth.term.label + ending * (count > 1) for ending in endings]
            given += smooth.sp or [-1.0] * count
            diagonals += [np.zeros(size) for _ in range(count)]
        places = shared[smooth.id]
        if count > len(places) or (smooth.sp and list(smooth.sp) != given[places.start :][:count]):
            raise InputError(
                f"{smooth.term.label} has other penalties or another sp= than the first smooth with "
                f"id={smooth.id}. Give sp= in the first alone, or use another id."
            )
        for place, diagonal in zip(places, smooth.penalties, strict=False):
            diagonals[place][start : start + width] = diagonal
        start += width
    values = np.where(np.array(given) < 0, np.nan, given)
    return Penalties(tuple(labels), np.reshape(diagonals, (-1, size)), values)


def _warn_of_idle_knots(formula: Formula, knots: Mapping[str, FloatArray]) -> None:
    smoothed = [name for call in formula.smooths for margin in call.margins for name in margin.names]
    for name in knots:
        if name not in smoothed:
            warn(
                "idle-argument",
                f'knots= names "{name}", which no spline in the formula uses, so those knots are ignored, as '
                f"in mgcv.{did_you_mean(name, smoothed)}",
            )
