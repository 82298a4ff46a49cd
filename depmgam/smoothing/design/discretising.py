"""`discrete=True`: round the covariates of the smooths, and evaluate each term at its distinct rows alone."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depmgam.arrays import FloatArray, IntArray
from depmgam.errors import InputError
from depmgam.expressions import Node
from depmgam.smoothing.design.discrete_matrix import DiscreteMatrix, DiscreteTerm
from depmgam.smoothing.design.model_matrix import MAX_ENTRIES
from depmgam.smoothing.design.terms import Margin, SmoothTerm, Term, row_product
from depmgam.smoothing.formulas.smooth_calls import SOAP_BASES, SmoothCall
from depmgam.smoothing.formulas.variables import Values, Variable

_STEPS = {1: 1000, 2: 100}  # on each axis of a basis of so many variables, as in mgcv
_STEPS_IN_MORE = 25
_SPREAD_ROWS = 2000
_FEW_VALUES = 20
_BLOCK_ENTRIES = 2**20


class Discretised:
    """The rounded `values` of a model's variables, and their distinct combinations."""

    def __init__(
        self,
        values: Values,
        calls: Sequence[SmoothCall],
        variables: Mapping[Node, Variable],
        bins: int | None,
    ) -> None:
        self.values, self.rows = dict(values), len(next(iter(values.values())))
        self._distinct: dict[frozenset[Variable], tuple[IntArray, IntArray]] = {}
        margins = [margin for call in calls for margin in call.margins]
        self._groups = [tuple(variables[node] for node in margin.expressions) for margin in margins]

        # A variable is rounded once for all its terms, so that nested terms stay exactly nested.
        coarsest: dict[str, int] = {}
        for margin, group in zip(margins, self._groups, strict=True):
            count = _STEPS.get(len(group), _STEPS_IN_MORE)
            if bins:
                count = round(bins ** (1 / len(group))) + (len(group) > 1)
            if margin.basis not in ("re", *SOAP_BASES) and len(self.distinct(group)[0]) > count ** len(group):
                for variable in group:
                    coarsest[variable.expression] = min(count, coarsest.get(variable.expression, count))
        for variable, column in values.items():
            if variable.expression in coarsest:
                self.values[variable] = _rounded(column, coarsest[variable.expression])
        self._distinct.clear()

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
    """To the nearest of evenly spaced values from the least to the greatest."""
    grid = np.linspace(column.min(), column.max(), steps)
    return grid[np.rint((column - grid[0]) / (grid[1] - grid[0] or 1.0)).astype(np.int64)]
