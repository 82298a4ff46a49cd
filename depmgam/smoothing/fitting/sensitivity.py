"""How the best coefficients, and the matrix H, move with the parameters (ρ, t): implicit differentiation."""

import numpy as np
from scipy.linalg import blas, lapack

from depmgam.arrays import FloatArray
from depmgam.smoothing.families import Loss
from depmgam.smoothing.fitting.coefficients import Minimum
from depmgam.smoothing.fitting.problem import Problem, row_blocks


class Sensitivity:
    """Derivatives at a minimum. Arrays have a row for each parameter; `shares` holds each λⱼSⱼ.

    Unless it is `exact`, the Hessian leaves out the products with X'(∂W)X.
    The gradient is always exact.
    """

    def __init__(
        self, problem: Problem, loss: Loss, minimum: Minimum, shares: FloatArray, exact: bool
    ) -> None:
        self.matrix, self.shares, self.count = problem.array, shares, len(shares)
        self.linear, self.exact = problem.is_linear, exact
        self.root = lapack.dtrtri(minimum.factor)[0]  # R⁻¹
        self.shape = loss.by_shape(minimum.eta) if problem.family.estimates_theta else None
        # The derivatives of the gradient in β, with β held still.
        self.gradient_shifts = shares * minimum.coefficients
        if self.shape is not None:
            self.gradient_shifts = np.vstack(
                [self.gradient_shifts, self.shape.first_by_predictor[0] @ self.matrix]
            )
        self.beta = -(self.gradient_shifts @ self.root) @ self.root.T
        if not self.linear:
            self.eta = self.beta @ self.matrix.T
            self.last_step = self.matrix @ minimum.step
            self.third, self.fourth = loss.higher(minimum.eta, minimum.curvature)

    def second_order(self, direction: FloatArray) -> FloatArray:
        """direction · ∂²β/∂j∂k for all j and k, from one solve in place of one for each pair."""
        solved = (direction @ self.root) @ self.root.T
        count, size = self.count, len(self.beta)
        half = np.zeros((size, size))
        half[:count] = (self.shares * solved) @ self.beta.T
        half.ravel()[: count * (size + 1) : size + 1] += self.gradient_shifts[:count] @ solved / 2
        if self.linear:
            return -(half + half.T)
        rows = self.matrix @ solved
        if self.shape is not None:
            half[-1] = self.eta @ (rows * self.shape.first_by_predictor[1])
            half[-1, -1] += rows @ self.shape.second_by_predictor[0] / 2
        return -(half + half.T + (self.eta * (rows * self.third)) @ self.eta.T)

    def weight_changes(self, slope: FloatArray) -> FloatArray:
        """∂W/∂j, where `slope` is ∂W/∂η."""
        changes = self.eta * slope
        if self.shape is not None:
            changes[-1] += self.shape.first_by_predictor[1]
        return changes

    def weight_curvature(self, loadings: FloatArray, slope: FloatArray, bend: FloatArray) -> FloatArray:
        """loadings · ∂²W/∂j∂k, where `slope` and `bend` are W's derivatives in η."""
        found = (self.eta * (loadings * bend)) @ self.eta.T + self.second_order(
            (loadings * slope) @ self.matrix
        )
        if self.shape is not None:
            mixed = self.eta @ (loadings * self.shape.first_by_predictor[2])
            found[-1] += mixed
            found[:, -1] += mixed
            found[-1, -1] += loadings @ self.shape.second_by_predictor[1]
        return found


def whiten(matrix: FloatArray, root: FloatArray) -> FloatArray:
    """K = XR⁻¹, for as many leading columns as R⁻¹ has."""
    return blas.dtrmm(1.0, root, matrix[:, : len(root)], side=1)


def whitened_products(whitened: FloatArray, changes: FloatArray) -> FloatArray:
    """K' diag(c) K for each row c of `changes`.

    These are the dearest step of a fit. They enter only the Hessian, which steers the search but
    does not decide where it ends, so single precision serves, at twice the speed.
    """
    size = np.sqrt(np.abs(changes).max()) or 1.0  # keeps any units within single precision's range
    scaled = (changes / size**2).astype(np.float32)
    products = np.zeros((len(changes), whitened.shape[1], whitened.shape[1]))
    for rows in row_blocks(whitened):
        columns = (whitened[rows] * size).astype(np.float32)
        for product, change in zip(products, scaled[:, rows], strict=True):
            product += (columns.T * change) @ columns
    return products
