"""A model matrix kept as each term's distinct rows (Wood, Li, Shaddick and Augustin 2017; Li and Wood 2020).

A product with it is a few passes over the data to sum weights, and then algebra on the distinct rows.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from depmgam.arrays import FloatArray, IntArray

_LARGEST_TABLE = 4_000_000  # cells in a table of weights by the distinct rows of two terms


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
