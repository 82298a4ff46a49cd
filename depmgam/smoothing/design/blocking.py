"""Which of a model's terms form blocks, and whether the model is of a size that can be fitted.

A smooth by a factor, a factor smooth and a random effect give each level coefficients that only its own
rows touch. The terms of one factor, or one combination of factors, are kept in blocks; the factor chosen is
that which leaves a row the fewest entries. All other terms form the border.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from depmgam.arrays import FloatArray, IntArray
from depmgam.errors import InputError
from depmgam.smoothing.design.model_matrix import MAX_ENTRIES, ParametricTerm, SmoothTerm, Term
from depmgam.smoothing.design.parametric import Product
from depmgam.smoothing.design.smooths import count_columns, repeating_factors
from depmgam.smoothing.formulas.smooth_calls import SmoothCall
from depmgam.smoothing.matrices.arrays import Array
from depmgam.smoothing.variables import Values, Variable

MAX_COEFFICIENTS = 2000  # that are dense: in all, or in one block with the border, or without a penalty
MAX_IN_BLOCKS = 100_000
# Blocks pay if they spare each row this many entries, and this share of them.
_FEWEST_SPARED, _LEAST_SHARE = 80, 0.4
# Blocks keep every row, which discrete=True is meant to avoid. Past this many entries they are a last resort.
_MOST_DISCRETE = 50_000_000

Factors: TypeAlias = tuple[Variable, ...]


class BlockedColumns(NamedTuple):
    """A model matrix as each term's columns, dense or sparse, with the block of each (−1 for the border)."""

    pieces: list[Array]
    owners: IntArray


class _Size(NamedTuple):
    """The most `columns` that a term will have, and the `factors` of which each column has one level."""

    label: str
    columns: int
    factors: Factors
    penalties: int = 0
    is_smooth: bool = False


class Blocking(NamedTuple):
    """A block of `width` coefficients for each combination of the `factors`, if there are any."""

    factors: Factors
    width: int
    border: int

    @classmethod
    def by(cls, factors: Factors, sizes: Sequence[_Size]) -> "Blocking":
        own = sum(size.columns for size in sizes if factors and set(factors) <= set(size.factors))
        return cls(factors, own // _cells(factors), sum(size.columns for size in sizes) - own)

    @property
    def row_entries(self) -> int:
        return self.width + self.border

    @property
    def total(self) -> int:
        return _cells(self.factors) * self.width + self.border

    def entries(self, rows: int, penalties: int) -> int:
        """About how many numbers the model's matrices hold."""
        product = (self.total - self.border) * self.row_entries + self.border**2
        return rows * (self.row_entries + penalties * bool(self.factors)) + penalties * product

    def holds(self, call: SmoothCall) -> bool:
        return bool(self.factors) and set(self.factors) <= set(_factors(call))

    def fewer_rows(self, values: Values, unpenalised: Sequence[FloatArray]) -> Array:
        """Orthonormal rows that span these columns, a few for each block.

        Times them, the columns keep their inner products, and are compared at a fraction of the cost.
        """
        block, columns = np.zeros(len(unpenalised[0]), np.int64), np.hstack(unpenalised)
        for factor in self.factors:
            block = block * len(factor.levels) + values[factor]
        order = np.argsort(block, kind="stable")
        groups = (columns[rows] for rows in np.split(order, np.flatnonzero(np.diff(block[order])) + 1))
        bases = [sparse.coo_array(np.linalg.qr(own[:, own.any(axis=0)])[0].T) for own in groups]
        return sparse.block_diag(bases, "csc")[:, np.argsort(order)]

    def owners(self, term: Term) -> IntArray:
        """The block of each of the term's columns, or −1."""
        levels, count = _column_levels(term), len(term.names)
        if not set(self.factors) <= levels.keys():
            return np.full(count, -1)
        found = np.zeros(count, np.int64)
        for factor in self.factors:
            found = found * len(factor.levels) + levels[factor]
        return found


def _cells(factors: Factors) -> int:
    return math.prod(len(factor.levels) for factor in factors)


def _factors(call: SmoothCall) -> Factors:
    by = call.by_variable
    return (*repeating_factors(call), *([by] if by is not None and by.levels else []))


def _column_levels(term: Term) -> dict[Variable, IntArray]:
    """For each factor of which a column of the term has only one level, that level."""
    found: dict[Variable, IntArray] = {}
    if isinstance(term, ParametricTerm):
        places, pairs = term.kept, list(zip(term.variables, term.contrasts, strict=True))
    else:
        assert isinstance(term, SmoothTerm)
        places, pairs = np.arange(len(term.names)), []
        if term.repeats:
            places //= len(places) // term.repeats
            pairs = [(variable, False) for variable in term.margins[0].variables]
        if term.by is not None and term.level is not None:
            found[term.by] = np.full(len(places), term.level)
    for variable, contrast in pairs:  # the first variable's levels vary fastest
        places, level = np.divmod(places, len(variable.suffixes(contrast)))
        if variable.levels:
            found[variable] = level + contrast
    return found


def _sizes(products: Sequence[Product], calls: Sequence[SmoothCall]) -> list[_Size]:
    sizes = []
    for variables, _ in products:
        columns = math.prod(len(variable.suffixes()) for variable in variables)
        factors = tuple(variable for variable in variables if variable.levels)
        sizes.append(_Size(":".join(variable.label for variable in variables), columns, factors))
    for call in calls:
        columns, penalties = count_columns(call)
        label = call.label if call.by_variable is None else f"{call.label}:{call.by_variable.expression}"
        sizes.append(_Size(label, columns, _factors(call), penalties, is_smooth=True))
    return sizes


def choose_blocks(
    products: Sequence[Product],
    calls: Sequence[SmoothCall],
    rows: int,
    *,
    distinct_rows: int | None = None,
    allowed: bool = True,
) -> Blocking:
    """The quickest blocks, or none. A model that is too large is refused, before its memory is taken.

    A discrete model with no blocks is set up on only its `distinct_rows`.
    """
    sizes = _sizes(products, calls)
    penalties, plain = sum(size.penalties for size in sizes), Blocking.by((), sizes)
    groups = [_factors(call) for call in calls if allowed]
    keys = [key for group in groups for key in (group, *((each,) for each in group)) if _cells(key) > 1]
    best = min((Blocking.by(key, sizes) for key in keys), key=lambda each: each.row_entries, default=plain)
    plain_fault = _fault(plain, sizes, distinct_rows or rows, penalties, distinct_rows is not None)
    if not best.factors:
        fault = plain_fault
    elif (fault := _fault(best, sizes, rows, penalties, True)) is None:
        pays = plain.total - best.row_entries >= max(_FEWEST_SPARED, _LEAST_SHARE * plain.total)
        if distinct_rows is not None:
            pays = pays and rows * best.row_entries <= min(_discrete_work(calls, plain, rows), _MOST_DISCRETE)
        if plain_fault or pays:
            return best
    if plain_fault is None:
        return plain
    raise InputError(f"The model would have {plain.total:,} coefficients, and {fault}")


def _discrete_work(calls: Sequence[SmoothCall], plain: Blocking, rows: int) -> float:
    """The entries in blocks that take as long as a discrete matrix, with its pass for each pair of terms."""
    terms = 1 + sum(len(call.by_variable.levels) or 1 if call.by_variable else 1 for call in calls)
    return rows * terms**2 + plain.total**3 / 30


def _fault(
    blocking: Blocking, sizes: Sequence[_Size], rows: int, penalties: int, discrete: bool
) -> str | None:
    """The limit that the model would pass, the term that is most to blame, and the remedy."""
    names, advice, blamed = " and ".join(each.expression for each in blocking.factors), "", list(sizes)
    parametric = [size for size in sizes if not size.is_smooth]
    if not blocking.factors and blocking.total > MAX_COEFFICIENTS:
        limit = f"the limit is {MAX_COEFFICIENTS:,}"
    elif blocking.total > MAX_IN_BLOCKS:
        limit = f"the limit is {MAX_IN_BLOCKS:,}"
    elif blocking.row_entries > MAX_COEFFICIENTS:
        limit = (
            f"{blocking.row_entries:,} of them bear on each level of {names}, where the limit is "
            f"{MAX_COEFFICIENTS:,}"
        )
        if blocking.border > blocking.width:
            blamed = [size for size in sizes if not set(blocking.factors) <= set(size.factors)]
    elif (unpenalised := sum(size.columns for size in parametric)) > MAX_COEFFICIENTS:
        limit = f"{unpenalised:,} of them are parametric, where the limit is {MAX_COEFFICIENTS:,}"
        blamed, advice = parametric, ' A factor of many levels can be a random effect, s(factor, bs="re").'
    elif max(blocking.entries(rows, penalties), rows * unpenalised) > MAX_ENTRIES:
        limit = f"with {rows:,} rows its matrices would pass the limit of {MAX_ENTRIES:,} numbers"
        if blocking.factors and penalties > len(sizes):
            advice = " With id=1, the levels of a smooth share one smoothing parameter, which needs far less."
        elif not discrete and rows > penalties * blocking.total:
            advice = " For many rows, use bam(..., discrete=True)."
    else:
        return None
    largest = max(blamed, key=lambda size: size.columns)
    return (
        f"{limit}. The largest term{' of those' * (len(blamed) < len(sizes))} is {largest.label}, with "
        f"{largest.columns:,}. Lower its k, or use fewer factor levels.{advice}"
    )


def check_unpenalised(count: int, rows: int = 1) -> None:
    """The columns with no penalty are compared with each other as a dense matrix."""
    if count > (most := min(MAX_COEFFICIENTS, MAX_ENTRIES // rows)):
        raise InputError(
            f"The model would have {count:,} coefficients with no penalty, and the limit for its rows is "
            f'{most:,}. Give the levels\' smooths bs="fs" or bs="ts", remove any fx=TRUE or sp=0, or use '
            "fewer factor levels."
        )
