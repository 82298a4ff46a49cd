"""How the best coefficients, and the matrix H, move with the parameters (ρ, t): implicit differentiation."""

import numpy as np
from scipy.linalg import lapack

from depmgam.arrays import FloatArray
from depmgam.smoothing.families import Loss
from depmgam.smoothing.fitting.coefficients import Minimum
from depmgam.smoothing.fitting.problem import Problem


class Sensitivity:
    """Derivatives at a minimum. Arrays have a row for each parameter; `shares` holds each λⱼSⱼ.

    Unless it is `exact`, the Hessian leaves out the products with X'(∂W)X.
    The gradient is always exact.
    """

    def __init__(
        self, problem: Problem, loss: Loss, minimum: Minimum, shares: FloatArray, exact: bool
    ) -> None:
        self.matrix, self.shares, self.count = problem.array, shares, len(shares)
        self.linear, self.exact = problem.family.is_linear, exact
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

    def whitened_penalties(self, root: FloatArray) -> FloatArray:
        """R⁻ᵀ λⱼSⱼ R⁻¹ for each j, from only the rows of R⁻¹ that the penalty reaches."""
        found = np.empty((self.count, len(root), len(root)))
        for product, share in zip(found, self.shares[:, : len(root)], strict=True):
            reached = share > 0
            rows = root[reached]
            np.matmul(rows.T * share[reached], rows, out=product)
        return found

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
