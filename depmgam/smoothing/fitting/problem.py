"""A model as arrays, in the coefficients that suit the arithmetic; the products with them; its solution.

The smooths often repeat over several rows, as over the cohorts of one tow or the visits to one station.
Their part of each product is then taken over the distinct rows alone (Wood and others 2017).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack, solve_triangular

from depmgam.arrays import FloatArray, IntArray
from depmgam.smoothing.design.discrete_matrix import DiscreteMatrix
from depmgam.smoothing.families import Family, Loss
from depmgam.smoothing.fitting.coordinates import Coordinates, Matrix
from depmgam.smoothing.matrices.blocked_rows import BlockedMatrix
from depmgam.smoothing.matrices.bordered import Bordered
from depmgam.smoothing.matrices.cholesky import Root

_BLOCK_ROWS = 1024
# Grouping pays when at most this share of the rows is distinct, and the matrix is not tiny.
_MOST_DISTINCT, _FEWEST_ENTRIES = 0.7, 20_000
_FEW_ENTRIES = 8000  # below which the calls to numpy cost more than its arithmetic
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class DenseRows:
    """A matrix X whose rows are all kept."""

    matrix: FloatArray

    def cross_product(self, weights: FloatArray) -> FloatArray:
        """X'WX, by the symmetric routine, at half the cost, unless X is small or a weight is negative."""
        if self.matrix.size < _FEW_ENTRIES or weights.min() < 0:
            return (self.matrix.T * weights) @ self.matrix
        roots, product = np.sqrt(weights), np.zeros((self.matrix.shape[1],) * 2)
        for rows in row_blocks(self.matrix):
            scaled = self.matrix[rows].T * roots[rows]
            product += scaled @ scaled.T
        return product

    def rough_products(self, changes: FloatArray) -> FloatArray:
        """X' diag(c) X for each row c of `changes`.

        They enter only the Hessian, which steers the search but does not decide where it ends, so single
        precision serves, at twice the speed.
        """
        size = np.sqrt(np.abs(changes).max()) or 1.0  # keeps any units within single precision's range
        scaled = (changes / size**2).astype(np.float32)
        products = np.zeros((len(changes), *(self.matrix.shape[1],) * 2))
        for rows in row_blocks(self.matrix):
            columns = (self.matrix[rows] * size).astype(np.float32)
            for product, change in zip(products, scaled[:, rows], strict=True):
                product += (columns.T * change) @ columns
        return products

    def whiten(self, root: FloatArray) -> "DenseRows":
        """XR⁻¹, for as many leading columns as the triangle R⁻¹ has."""
        return DenseRows(blas.dtrmm(1.0, root, self.matrix[:, : len(root)], side=1))

    def quadratic_forms(self, middle: FloatArray | None = None) -> FloatArray:
        """x'Mx for each row x. M is symmetric, and by default the identity."""
        columns = self.matrix.T
        return np.asarray(np.einsum("ij,ij->j", columns if middle is None else middle @ columns, columns))


@dataclass(frozen=True, eq=False)
class GroupedRows:
    """The same for a matrix whose row i is the `distinct` row `group[i]`, followed by `rest[:, i]`."""

    distinct: DenseRows
    group: IntArray
    rest: FloatArray
    totals: sparse.csc_array  # sums the rows of each group

    @classmethod
    def of(cls, matrix: FloatArray, leading: int) -> Self | None:
        """None unless enough rows agree, but for rounding, in these many leading columns."""
        columns = matrix[:, :leading]
        if columns.size < _FEWEST_ENTRIES:
            return None
        sizes = np.sqrt(np.einsum("ij,ij->j", columns, columns)) + 1e-300
        # Rows that agree in a few arbitrary sums of their columns agree in them all.
        keys = (np.sin(np.outer(np.sqrt([1, 2, 3, 5]), np.arange(1, leading + 1))) / sizes) @ columns.T
        order = np.argsort(keys[0])
        first = np.diff(keys[0, order], prepend=-np.inf) > _ROUNDING
        if first.mean() > _MOST_DISTINCT:
            return None
        if np.abs(np.diff(keys.take(order, axis=1)))[:, ~first[1:]].max() > _ROUNDING:
            return None
        group = np.empty(len(order), np.int64)
        group[order] = np.cumsum(first) - 1
        distinct = columns.T.take(order[first], axis=1)
        rest = np.ascontiguousarray(matrix[:, leading:].T)
        return cls(DenseRows(distinct.T), group, rest, _totals(group, distinct.shape[1]))

    def take(self, rows: IntArray) -> Self:
        group = self.group[rows]
        return replace(
            self, group=group, rest=self.rest[:, rows], totals=_totals(group, self.totals.shape[0])
        )

    def cross_product(self, weights: FloatArray) -> FloatArray:
        return np.asarray(self._products(weights[None], lambda sums: self.distinct.cross_product(sums[0]))[0])

    def rough_products(self, changes: FloatArray) -> FloatArray:
        return self._products(changes, self.distinct.rough_products)

    def _products(self, weights: FloatArray, of_distinct: Callable[[FloatArray], FloatArray]) -> FloatArray:
        split, count = self.distinct.matrix.shape[1], len(weights)
        products = np.empty((count, *(split + len(self.rest),) * 2))
        products[:, :split, :split] = of_distinct((self.totals @ weights.T).T)
        weighted = (weights[:, None, :] * self.rest).reshape(-1, len(self.group))
        corner = (self.totals @ weighted.T).T @ self.distinct.matrix
        products[:, split:] = np.hstack([corner, weighted @ self.rest.T]).reshape(products[:, split:].shape)
        products[:, :split, split:] = products[:, split:, :split].transpose(0, 2, 1)
        return products

    def whiten(self, root: FloatArray) -> Self:
        """R⁻¹ is upper triangular, so the leading columns stay alike within a group."""
        split = self.distinct.matrix.shape[1]
        rest = (root[:split, split:].T @ self.distinct.matrix.T).take(self.group, axis=1)
        rest += root[split:, split:].T @ self.rest[: len(rest)]
        return replace(self, distinct=self.distinct.whiten(root[:split, :split]), rest=rest)

    def quadratic_forms(self, middle: FloatArray | None = None) -> FloatArray:
        split, others = self.distinct.matrix.shape[1], self.rest
        if middle is not None:
            others = (2 * middle[split:, :split] @ self.distinct.matrix.T).take(self.group, axis=1)
            others += middle[split:, split:] @ self.rest
        leading = self.distinct.quadratic_forms(None if middle is None else middle[:split, :split])
        return np.asarray(leading[self.group] + np.einsum("ij,ij->j", others, self.rest))


def _totals(group: IntArray, groups: int) -> sparse.csc_array:
    return sparse.csc_array((np.ones(len(group)), group, np.arange(len(group) + 1)), (groups, len(group)))


def row_blocks(matrix: Matrix) -> list[slice]:
    """Enough rows at a time to keep the matrix routines busy, and few enough to stay in the cache."""
    return [slice(start, start + _BLOCK_ROWS) for start in range(0, len(matrix), _BLOCK_ROWS)]


@dataclass(slots=True, eq=False)
class BorderRows:
    """Either of those, as a matrix with no blocks. It has the products of a `BlockedMatrix`."""

    rows: DenseRows | GroupedRows

    def cross_product(self, weights: FloatArray) -> Bordered:
        return Bordered(self.rows.cross_product(weights))

    def rough_products(self, changes: FloatArray) -> Bordered:
        return Bordered(self.rows.rough_products(changes))

    def whiten(self, root: Root) -> "BorderRows":
        return BorderRows(self.rows.whiten(root.corner))

    def quadratic_forms(self, middle: Bordered | None = None) -> FloatArray:
        return self.rows.quadratic_forms(None if middle is None else middle.corner)


class Control(NamedTuple):
    """What has a meaning here in mgcv's gam.control(): its maxit and its scale.est."""

    max_iterations: int = 200
    scale_estimator: str = "fletcher"


DEFAULT_CONTROL = Control()


@dataclass(frozen=True, eq=False)
class Problem:
    """The rows with positive weight, and how smoothness is to be chosen for them.

    A working model stands for more rows than it has: its residuals hold those of `absorbed_rows` too.
    """

    coordinates: Coordinates
    matrix: Matrix
    response: FloatArray
    weights: FloatArray
    offset: FloatArray
    family: Family
    method: str
    gamma: float
    solver: str = "gam"
    absorbed_rows: int = 0
    grouped: GroupedRows | None = None  # the same matrix, if its smooths repeat
    control: Control = DEFAULT_CONTROL

    @property
    def rows(self) -> int:
        return len(self.weights) + self.absorbed_rows

    @property
    def array(self) -> FloatArray:
        """The matrix, where it can be neither discrete nor in blocks."""
        assert isinstance(self.matrix, np.ndarray)
        return self.matrix

    @cached_property
    def products(self) -> BorderRows | BlockedMatrix:
        """The matrix in the form whose products are quickest. The search never meets a discrete one."""
        if isinstance(self.matrix, BlockedMatrix):
            return self.matrix
        return BorderRows(self.grouped or DenseRows(self.array))

    def cross_product(self, weights: FloatArray) -> Bordered:
        """X'WX."""
        if isinstance(self.matrix, DiscreteMatrix):
            return Bordered(self.matrix.cross_product(weights))
        return self.products.cross_product(weights)

    def predictors(self, betas: FloatArray) -> FloatArray:
        """Xβ for each row β of `betas`."""
        if isinstance(self.matrix, BlockedMatrix):
            return np.ascontiguousarray((self.matrix @ betas.T).T)
        return betas @ self.array.T

    def working_weights(self, loss: Loss, eta: FloatArray) -> FloatArray:
        """The loss's expected second derivatives. A discrete nb or tw has the observed ones, as in mgcv."""
        if self.solver == "discrete" and self.family.is_extended and loss.natural:
            observed = loss.rows(eta)[2]
            if observed.min() >= 0:
                return observed
        return loss.fisher(eta)[0]

    @property
    def searches_scale(self) -> bool:
        """Whether log φ is one of the parameters of Newton's method, having no closed form."""
        if self.solver != "gam":
            return self.family.estimates_theta and not self.family.scale_known
        return self.method != "GCV.Cp" and not (self.family.scale_known or self.family.normal_scale)

    @cached_property
    def least_loss(self) -> float:
        """A loss that is as good as none, which keeps the scale of a perfect fit above zero."""
        size = self.family.loss_unit(self.response, self.weights)
        return size * (1e-24 if self.family.is_linear else 1e-13) + 1e-150

    @cached_property
    def linear_product(self) -> Bordered:
        """X'WX of a linear model, which never changes."""
        return self.cross_product(self.weights)


class Anchor(NamedTuple):
    """A faint pull of the unpenalised coefficients towards `centre`, with diagonal weights `ridge`.

    It decides only what the data leave open: a factor level with no weight, or with only zeros.
    """

    centre: FloatArray
    ridge: FloatArray


@dataclass(frozen=True, eq=False)
class Solution:
    """Working coefficients, and the `parameters`: each estimated ρ, then t and log φ if they are searched."""

    coefficients: FloatArray
    parameters: FloatArray
    lowest: FloatArray
    anchor: Anchor
    converged: bool
    iterations: int


def product_root(product: FloatArray) -> tuple[FloatArray, Callable[[FloatArray], FloatArray]]:
    """R with R'R = X'WX, a row for each dimension that it spans, and the solver of R'f = g."""
    scales = np.sqrt(np.maximum(product.diagonal(), 1e-300))
    factor, pivots, rank, _ = lapack.dpstrf(product / scales / scales[:, None], tol=1e-12)
    factor, order = np.triu(factor[:rank]), pivots - 1

    def solve(vector: FloatArray) -> FloatArray:
        leading = (vector / scales)[order[:rank]]
        return np.asarray(solve_triangular(factor[:, :rank], leading, trans="T", check_finite=False))

    return factor[:, np.argsort(order)] * scales, solve
