"""A model matrix kept as each term's distinct rows (Wood, Li, Shaddick and Augustin 2017; Li and Wood 2020).

A product with it is a few passes over the data to sum weights, and then algebra on the distinct rows.
`discrete=True` rounds the covariates of the smooths, so that those rows are few.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from depmgam.arrays import FloatArray, IntArray
from depmgam.errors import InputError, warn
from depmgam.smoothing.bases.setup import MarginCall, bulk_range
from depmgam.smoothing.design.model_matrix import MAX_ENTRIES, Margin, SmoothTerm, Term
from depmgam.smoothing.formulas.smooth_calls import SmoothCall
from depmgam.smoothing.variables import Values, Variable, row_product

_LARGEST_TABLE = 4_000_000  # cells in a table of weights by the distinct rows of two terms
_STEPS = {1: 1000, 2: 100}  # on each axis of a basis of so many variables, as in mgcv
_STEPS_IN_MORE = 25
_SPREAD_ROWS = 2000
_FEW_VALUES = 20
_LEAST_FILLED = 0.03  # of the cells
_FEWEST_STEPS = 50  # across the bulk of the data, or half of all the steps if that is fewer
_BLOCK_ENTRIES = 2**20


class DiscreteTerm(NamedTuple):
    """Row i of the term's columns is `rows[places[i]]`, times `multiplier[i]` if there is one."""

    rows: FloatArray
    places: IntArray
    multiplier: FloatArray | None

    def scaled(self, values: FloatArray) -> FloatArray:
        return values if self.multiplier is None else values * self.multiplier

    def sums(self, values: FloatArray) -> FloatArray:
        """The sum of the values over each distinct row."""
        return np.asarray(np.bincount(self.places, values, len(self.rows)), dtype=float)


@dataclass(frozen=True, eq=False)
class DiscreteMatrix:
    """The columns of the terms, times `transform`. It multiplies vectors as an array would."""

    terms: tuple[DiscreteTerm, ...]
    transform: FloatArray

    __array_ufunc__ = None  # so that numpy leaves `vector @ matrix` to us

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self.transform)

    def __len__(self) -> int:
        return len(self.terms[0].places)

    @cached_property
    def _columns(self) -> list[slice]:
        ends = itertools.accumulate((term.rows.shape[1] for term in self.terms), initial=0)
        return list(itertools.starmap(slice, itertools.pairwise(ends)))

    def __matmul__(self, vector: FloatArray) -> FloatArray:
        own, product = self.transform @ vector, np.zeros(len(self))
        for term, columns in zip(self.terms, self._columns, strict=True):
            product += term.scaled((term.rows @ own[columns]).take(term.places))
        return product

    def __rmatmul__(self, vector: FloatArray) -> FloatArray:
        return (
            np.concatenate([term.sums(term.scaled(vector)) @ term.rows for term in self.terms])
            @ self.transform
        )

    def __getitem__(self, rows: slice) -> FloatArray:
        """Some rows, as an array."""
        some = self.take(rows).terms
        return np.hstack([term.scaled(term.rows[term.places].T).T for term in some]) @ self.transform

    def take(self, rows: slice | IntArray) -> "DiscreteMatrix":
        terms = (
            DiscreteTerm(distinct, index[rows], None if multiplier is None else multiplier[rows])
            for distinct, index, multiplier in self.terms
        )
        return DiscreteMatrix(tuple(terms), self.transform)

    def cross_product(self, weights: FloatArray) -> FloatArray:
        """X'WX."""
        product = np.empty((len(self.transform),) * 2)
        placed = list(zip(self.terms, self._columns, strict=True))
        for (one, rows), (other, columns) in itertools.combinations_with_replacement(placed, 2):
            product[rows, columns] = _block(one, other, one.scaled(other.scaled(weights)))
            product[columns, rows] = product[rows, columns].T
        return self.transform.T @ product @ self.transform


Matrix: TypeAlias = FloatArray | DiscreteMatrix


def _block(one: DiscreteTerm, other: DiscreteTerm, weights: FloatArray) -> FloatArray:
    if one.rows.shape[1] < other.rows.shape[1]:
        return _block(other, one, weights).T
    if len(other.rows) == 1:
        return np.outer(one.sums(weights) @ one.rows, other.rows[0])
    if one.places is other.places:
        return (one.rows.T * one.sums(weights)) @ other.rows
    shape = len(one.rows), len(other.rows)
    if shape[0] * shape[1] <= min(_LARGEST_TABLE, len(weights) * other.rows.shape[1]):
        table = np.bincount(one.places * shape[1] + other.places, weights, shape[0] * shape[1]).reshape(shape)
        return np.asarray(np.linalg.multi_dot([one.rows.T, table, other.rows]))
    return np.asarray(
        one.rows.T @ (sparse.coo_array((weights, (one.places, other.places)), shape) @ other.rows)
    )


class Discretised:
    """The rounded `values` of a model's variables, and their distinct combinations."""

    def __init__(
        self,
        values: Values,
        calls: Sequence[SmoothCall],
        bins: int | None,
    ) -> None:
        self.values, self.rows = dict(values), len(next(iter(values.values())))
        self._distinct: dict[frozenset[Variable], tuple[IntArray, IntArray]] = {}
        margins = [margin for call in calls for margin in call.margins]
        self._groups = [margin.variables for margin in margins]

        # A variable is rounded once for all its terms, so that nested terms stay exactly nested.
        coarsest: dict[str, int] = {}
        for margin, group in zip(margins, self._groups, strict=True):
            count = _STEPS.get(len(group), _STEPS_IN_MORE)
            if bins:
                count = round(bins ** (1 / len(group))) + (len(group) > 1)
            if margin.basis.can_be_rounded and len(self.distinct(group)[0]) > count ** len(group):
                for variable in group:
                    coarsest[variable.expression] = min(count, coarsest.get(variable.expression, count))
        for variable, column in values.items():
            if variable.expression in coarsest:
                self.values[variable] = _rounded(column, coarsest[variable.expression])
        before = [
            len(self.distinct(group)[0]) if coarsest.keys() & {each.expression for each in group} else 0
            for group in self._groups
        ]
        self._distinct.clear()
        labels = [call.label for call in calls for _ in call.margins]
        for label, margin, count in zip(labels, margins, before, strict=True):
            if count:
                cells = math.prod(coarsest.get(each.expression, 1) for each in margin.variables)
                self._warn_if_coarse(label, margin, count, cells)

    def _warn_if_coarse(self, label: str, margin: MarginCall, before: int, cells: int) -> None:
        """Data in distant clusters fill few of the evenly spaced cells, and lose their pattern."""
        left, size = len(self.distinct(margin.variables)[0]), margin.basis.size(margin, label)
        if left < min(before / 2, max(2 * size, _LEAST_FILLED * min(cells, _STEPS[2] ** 2))):
            warn(
                "coarse-approximation",
                f"discrete= rounds the {before:,} distinct points of {label} to only {left}, which is too "
                "few to show their pattern. Look for values far from the rest, give discrete= a larger "
                "number, or leave it out.",
            )

    def distinct(self, variables: Iterable[Variable]) -> tuple[IntArray, IntArray]:
        """The first row with each combination of the variables' values, and each row's combination."""
        group = tuple(variables)
        if (key := frozenset(group)) not in self._distinct:
            index = np.zeros(self.rows, dtype=np.int64)
            for position, variable in enumerate(group):
                codes, found = pd.factorize(self.values[variable])
                index = pd.factorize(index * len(found) + codes)[0] if position else codes
            # Combinations are numbered as they first appear.
            first = np.flatnonzero(np.diff(np.maximum.accumulate(index), prepend=-1))
            self._distinct[key] = first, index
        return self._distinct[key]

    def covering_rows(self, others: Iterable[Variable]) -> IntArray:
        """Rows enough to set up the model on.

        They hold every distinct point of each basis, the extremes of every variable, and every
        combination of the `others` that have levels or few values.
        """
        spread = np.linspace(0, self.rows - 1, _SPREAD_ROWS).astype(np.int64)
        extremes = [[column.argmin(), column.argmax()] for column in self.values.values()]
        few = [each for each in others if each.levels or len(self.distinct([each])[0]) <= _FEW_VALUES]
        firsts = [self.distinct(group)[0] for group in (*self._groups, few)]
        return np.unique(np.concatenate([spread, *extremes, *firsts]))

    def at(self, rows: IntArray, variables: Iterable[Variable] | None = None) -> Values:
        return {variable: self.values[variable][rows] for variable in variables or self.values}

    def column_means(
        self, margins: Sequence[Margin], matrices: Sequence[FloatArray], rows: IntArray
    ) -> FloatArray:
        """The mean over all the data of the margins' product, from their `matrices` at covering `rows`."""
        tables = []
        for margin, matrix in zip(margins, matrices, strict=True):
            tables.append(matrix[np.searchsorted(rows, self.distinct(margin.variables)[0])])
        shares = (
            np.bincount(self.distinct(each for margin in margins for each in margin.variables)[1]) / self.rows
        )
        return np.sum([shares[some] @ block for some, block in self._products(margins, tables)], axis=0)

    def matrix(self, terms: Sequence[Term]) -> DiscreteMatrix:
        """The model matrix of all the rows."""
        found: list[DiscreteTerm] = []
        shapes: dict[int, FloatArray] = {}  # the smooths of a factor's levels share theirs
        room = MAX_ENTRIES
        for term in terms:
            first, index = self.distinct(term.covariates if isinstance(term, SmoothTerm) else term.variables)
            key = id(term.transform if isinstance(term, SmoothTerm) else term)
            if key not in shapes:
                if (room := room - len(first) * len(term.names)) < 0:
                    raise InputError(
                        f"With {term.label}, which has {len(first):,} distinct rows, the model would pass "
                        f"the limit of {MAX_ENTRIES:,} numbers. Lower its k, or round more, with discrete=99."
                    )
                shapes[key] = self._shape(term, first)
            found.append(DiscreteTerm(shapes[key], index, self._multiplier(term)))
        return DiscreteMatrix(tuple(found), np.eye(sum(len(term.names) for term in terms)))

    def _multiplier(self, term: Term) -> NDArray[Any] | None:
        if not isinstance(term, SmoothTerm) or term.by is None:
            return None
        return self.values[term.by] if term.level is None else self.values[term.by] == term.level

    def _shape(self, term: Term, rows: IntArray) -> FloatArray:
        if not isinstance(term, SmoothTerm):
            return term.matrix(self.at(rows, term.variables), len(rows))
        tables = []
        for margin in term.margins:
            first = self.distinct(margin.variables)[0]
            tables.append(margin.matrix(self.at(first, margin.variables), len(first)))
        shape = np.empty((len(rows), len(term.names)))
        for some, block in self._products(term.margins, tables):
            shape[some] = block @ term.transform
        return shape

    def _products(
        self, margins: Sequence[Margin], tables: Sequence[FloatArray]
    ) -> Iterator[tuple[slice, FloatArray]]:
        """The margins' product at their joint distinct rows, in blocks, from `tables` at each one's own."""
        first = self.distinct(each for margin in margins for each in margin.variables)[0]
        places = [self.distinct(margin.variables)[1][first] for margin in margins]
        step = max(1, _BLOCK_ENTRIES // int(np.prod([table.shape[1] for table in tables])))
        for start in range(0, len(first), step):
            some = slice(start, start + step)
            yield some, row_product([table[at[some]] for table, at in zip(tables, places, strict=True)])


def _rounded(column: FloatArray, steps: int) -> FloatArray:
    """To the nearest of evenly spaced values from the least to the greatest.

    Where a few stray values would leave the rest only a few steps, the steps span the rest alone.
    """
    low, high = bulk_range(column)
    if 0 < (high - low) * steps < min(_FEWEST_STEPS, steps / 2) * np.ptp(column):
        step = (high - low) / (steps - 1)
        return np.asarray(low + step * np.rint((column - low) / step))
    grid = np.linspace(column.min(), column.max(), steps)
    return grid[np.rint((column - grid[0]) / (grid[1] - grid[0] or 1.0)).astype(np.int64)]
