"""A model as arrays, in the coefficients that suit the arithmetic, and its solution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from depmgam.arrays import FloatArray
from depmgam.smoothing.design.discrete_matrix import DiscreteMatrix, Matrix
from depmgam.smoothing.design.model_matrix import Penalties
from depmgam.smoothing.families import Family, Loss
from depmgam.smoothing.fitting.products import DenseRows, GroupedRows


class Coordinates(NamedTuple):
    """The working columns: first the `penalised` ones, then an orthogonal basis of the rest.

    Orthogonal columns keep the normal equations accurate with terms such as year + I(year^2).
    The user's coefficients are `transform` times the working ones.
    """

    matrix: Matrix
    transform: FloatArray
    penalised: int
    estimated: FloatArray  # the diagonal of each Sⱼ whose λ is estimated
    given: FloatArray  # the diagonal of the rest of S

    def own_diagonal(self, operator: FloatArray) -> FloatArray:
        """The diagonal, in the user's coefficients, of a map from working coefficients to the same."""
        return np.einsum("ij,ji->i", self.transform @ operator, np.linalg.inv(self.transform))


def working_coordinates(matrix: FloatArray, penalties: Penalties) -> Coordinates:
    unknown = np.isnan(penalties.given)
    estimated = penalties.diagonals[unknown]
    given = penalties.given[~unknown] @ penalties.diagonals[~unknown]
    penalised = estimated.any(axis=0) | (given > 0)
    order, count = np.argsort(~penalised, kind="stable"), int(penalised.sum())
    working, transform = np.asfortranarray(matrix[:, order]), np.eye(len(order))[:, order]
    if count < len(order):
        basis, triangle = np.linalg.qr(working[:, count:])
        # sp=0 can leave columns that the data do not determine; they stay as they are.
        if len(triangle) == len(order) - count and _is_regular(triangle):
            working[:, count:] = basis * np.sqrt(len(matrix))
            transform[:, count:] = transform[:, count:] @ solve_triangular(triangle, np.eye(len(triangle)))
            transform[:, count:] *= np.sqrt(len(matrix))
    return Coordinates(working, transform, count, estimated[:, order], given[order])


def _is_regular(triangle: FloatArray) -> bool:
    return bool((np.abs(np.diag(triangle)) > 1e-11 * np.linalg.norm(triangle, axis=0)).all())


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

    @property
    def rows(self) -> int:
        return len(self.weights) + self.absorbed_rows

    @property
    def array(self) -> FloatArray:
        """The matrix, for the search, which never meets a discrete one."""
        assert isinstance(self.matrix, np.ndarray)
        return self.matrix

    @property
    def products(self) -> DenseRows | GroupedRows:
        """The array in the form whose products are quickest."""
        return self.grouped or DenseRows(self.array)

    def cross_product(self, weights: FloatArray) -> FloatArray:
        """X'WX."""
        return (self.matrix if isinstance(self.matrix, DiscreteMatrix) else self.products).cross_product(
            weights
        )

    def working_weights(self, loss: Loss, eta: FloatArray) -> FloatArray:
        """The loss's expected second derivatives. A discrete nb or tw has the observed ones, as in mgcv."""
        if self.solver == "discrete" and self.family.is_extended and loss.natural:
            return loss.rows(eta)[2]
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
    def linear_product(self) -> FloatArray:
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
