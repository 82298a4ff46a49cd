"""The smoothness criteria with their exact gradients and Hessians, all in units of log likelihood.

Implicit differentiation says how the best coefficients, and the matrix H, move with the parameters (ρ, t).
"""

import math
from typing import NamedTuple

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.smoothing.families import Loss
from depmgam.smoothing.fitting.coefficients import Minimum
from depmgam.smoothing.fitting.problem import Problem
from depmgam.smoothing.matrices.cholesky import factorise_with_jitter


class Sensitivity:
    """Derivatives at a minimum. Arrays have a row for each parameter; `shares` holds each λⱼSⱼ.

    Unless it is `exact`, the Hessian leaves out the products with X'(∂W)X.
    The gradient is always exact.
    """

    def __init__(
        self, problem: Problem, loss: Loss, minimum: Minimum, shares: FloatArray, exact: bool
    ) -> None:
        self.matrix, self.shares, self.count = problem.matrix, shares, len(shares)
        self.linear, self.exact = problem.family.is_linear, exact
        self.root = minimum.factor.inverse()  # R⁻¹
        self.shape = loss.by_shape(minimum.eta) if problem.family.estimates_theta else None
        # The derivatives of the gradient in β, with β held still.
        self.gradient_shifts = shares * minimum.coefficients
        if self.shape is not None:
            self.gradient_shifts = np.vstack(
                [self.gradient_shifts, self.shape.first_by_predictor[0] @ self.matrix]
            )
        self.beta = -self.root.solve(self.gradient_shifts)
        if not self.linear:
            self.eta = problem.predictors(self.beta)
            self.last_step = self.matrix @ minimum.step
            self.third, self.fourth = loss.higher(minimum.eta, minimum.curvature)

    def second_order(self, direction: FloatArray) -> FloatArray:
        """direction · ∂²β/∂j∂k for all j and k, from one solve in place of one for each pair."""
        solved = self.root.solve(direction)
        count, size = self.count, len(self.beta)
        half = np.zeros((size, size))
        half[:count] = (self.shares * solved) @ self.beta.T
        half.ravel()[: count * (size + 1) : size + 1] += self.gradient_shifts[:count] @ solved / 2
        if self.linear:
            return -(half + half.T)
        rows = self.matrix @ solved
        if self.shape is not None:
            half[count:] = (rows * self.shape.first_by_predictor[1]) @ self.eta.T
            half[count:, count:] += self.shape.second_by_predictor[0] @ rows / 2
        return -(half + half.T + (self.eta * (rows * self.third)) @ self.eta.T)

    def weight_changes(self, slope: FloatArray) -> FloatArray:
        """∂W/∂j, where `slope` is ∂W/∂η."""
        changes = self.eta * slope
        if self.shape is not None:
            changes[self.count :] += self.shape.first_by_predictor[1]
        return changes

    def weight_curvature(self, loadings: FloatArray, slope: FloatArray, bend: FloatArray) -> FloatArray:
        """loadings · ∂²W/∂j∂k, where `slope` and `bend` are W's derivatives in η."""
        found = (self.eta * (loadings * bend)) @ self.eta.T + self.second_order(
            (loadings * slope) @ self.matrix
        )
        if self.shape is not None:
            own, mixed = slice(self.count, None), (loadings * self.shape.first_by_predictor[2]) @ self.eta.T
            found[own] += mixed
            found[:, own] += mixed.T
            found[own, own] += self.shape.second_by_predictor[1] @ loadings
        return found


class Score(NamedTuple):
    """A value with its derivatives. `drift` is how far the last step of the coefficients moved it."""

    value: float
    gradient: FloatArray
    hessian: FloatArray
    drift: float = 0.0


def marginal_likelihood(
    problem: Problem, loss: Loss, minimum: Minimum, moves: Sensitivity, penalty: FloatArray, log_scale: float
) -> Score:
    """Minus the Laplace approximation to the log likelihood with β integrated out.

    REML integrates out all of β, and ML only its penalised part.
    """
    family, gamma, count = problem.family, problem.gamma, moves.count
    columns = len(penalty) if problem.method == "REML" else problem.coordinates.penalised
    unpenalised = columns - problem.coordinates.penalised
    fit = _objective(minimum, moves, problem.least_loss)
    determinants = _log_determinants(problem, minimum, moves, penalty, columns)

    profiled = family.normal_scale
    if profiled:
        log_scale = math.log(2 * fit.value / max(problem.rows - gamma * unpenalised, 0.5))
    weight = math.exp(-log_scale) / gamma
    saturated = loss.saturated(log_scale)
    value = weight * fit.value - saturated.value / gamma + determinants.value / 2
    value += problem.absorbed_rows / 2 * (log_scale + math.log(2 * math.pi)) / gamma
    value -= unpenalised / 2 * (log_scale + math.log(2 * math.pi / gamma))
    gradient = weight * fit.gradient + determinants.gradient / 2
    hessian = weight * fit.hessian + determinants.hessian / 2
    if profiled:
        hessian -= (weight / fit.value * fit.gradient)[:, None] * fit.gradient
    if family.estimates_theta:
        gradient[count] -= saturated.by_shape / gamma
        hessian[count, count] -= saturated.by_shape_twice / gamma
    if problem.searches_scale:
        mixed = -weight * fit.gradient
        mixed[count:] -= saturated.by_both / gamma
        gradient = np.append(gradient, -weight * fit.value - saturated.by_scale / gamma - unpenalised / 2)
        inner, hessian = hessian, np.empty((len(gradient), len(gradient)))
        hessian[:-1, :-1], hessian[-1, :-1], hessian[:-1, -1] = inner, mixed, mixed
        hessian[-1, -1] = weight * fit.value - saturated.by_scale_twice / gamma
    return Score(value, gradient, hessian, determinants.drift)


def _objective(minimum: Minimum, moves: Sensitivity, least: float) -> Score:
    """The penalised loss at its minimum over β."""
    gradient = moves.gradient_shifts @ minimum.coefficients / 2
    direct = np.diag(gradient)
    if moves.shape is not None:
        own = slice(moves.count, None)
        gradient[own] = moves.shape.first + moves.gradient_shifts[own] @ minimum.step
        direct[own, own] = moves.shape.second
    return Score(max(minimum.objective, 0.0) + least, gradient, moves.beta @ moves.gradient_shifts.T + direct)


def _log_determinants(
    problem: Problem, minimum: Minimum, moves: Sensitivity, penalty: FloatArray, columns: int
) -> Score:
    """log|H| − log|S|, with H cut to its leading `columns` and S to its positive part."""
    count, size, penalised = moves.count, len(moves.beta), problem.coordinates.penalised
    gradient, hessian = np.zeros(size), np.zeros((size, size))
    if not columns:
        return Score(0.0, gradient, hessian)
    root = minimum.factor.leading_root(moves.root, columns)
    fractions = moves.shares[:, :penalised] / penalty[:penalised]
    value = root.log_determinant() - np.log(penalty[:penalised]).sum()

    changes = root.whiten_diagonals(moves.shares, size - count)  # R⁻ᵀ (∂H/∂j) R⁻¹
    gradient[:count] = changes.trace()[:count] - fractions.sum(axis=1)
    hessian[:count, :count] = fractions @ fractions.T
    hessian.ravel()[:: size + 1] += gradient
    drift = 0.0
    if not moves.linear:
        whitened = problem.products.whiten(root)
        leverage = whitened.quadratic_forms()
        drift = float(leverage @ (moves.third * moves.last_step))
        if size:
            weights = moves.weight_changes(moves.third)
            gradient += weights @ leverage
            hessian += moves.weight_curvature(leverage, moves.third, moves.fourth)
            if moves.exact:
                changes += whitened.rough_products(weights)
    return Score(value + drift, gradient, hessian - changes.inner(changes), drift)


def prediction_error(
    problem: Problem, loss: Loss, minimum: Minimum, moves: Sensitivity, penalty: FloatArray, ridge: FloatArray
) -> Score:
    """n/2 · log GCV, or n/2 · (UBRE/φ + 1) where the scale is known. Infinite if no residual is left."""
    rows, gamma = problem.rows, problem.gamma
    fit = _objective(minimum, moves, problem.least_loss)
    shrink = penalty * minimum.coefficients
    value = max(fit.value - float(shrink @ minimum.coefficients) / 2, problem.least_loss)
    gradient = -moves.beta @ shrink
    hessian = minimum.product.between(moves.beta) - moves.second_order(shrink)
    edf = _degrees_of_freedom(problem, loss, minimum, moves, penalty + ridge)
    if problem.family.scale_known:
        scale = problem.family.known_scale
        return Score(
            value / scale + gamma * edf.value,
            gradient / scale + gamma * edf.gradient,
            hessian / scale + gamma * edf.hessian,
            edf.drift,
        )
    left = rows - gamma * edf.value
    if not left > 0:
        return Score(math.inf, gradient, hessian)
    by_loss, by_edf = gradient / value, gamma * edf.gradient / left
    curvature = (hessian / value - np.outer(by_loss, by_loss)) / 2 + gamma * edf.hessian / left
    return Score(
        rows / 2 * math.log(2 * rows * value / left**2),
        rows * (by_loss / 2 + by_edf),
        rows * (curvature + np.outer(by_edf, by_edf)),
        edf.drift,
    )


def _degrees_of_freedom(
    problem: Problem, loss: Loss, minimum: Minimum, moves: Sensitivity, diagonal: FloatArray
) -> Score:
    """τ = p − tr(H⁻¹S), where H has the expected second derivatives, not the observed ones."""
    count, root = moves.count, moves.root
    if not moves.linear:
        expected, slope, bend = loss.fisher(minimum.eta)
        if not np.allclose(expected, minimum.curvature, rtol=1e-9, atol=0):
            factor = factorise_with_jitter(problem.cross_product(expected), diagonal)
            root = root if factor is None else factor.inverse()
    whole = root.whiten_diagonals(diagonal[None])[0]
    value = len(diagonal) - float(whole.trace())
    if not count:
        return Score(value, np.zeros(0), np.zeros((0, 0)))

    parts = changes = root.whiten_diagonals(moves.shares)
    gradient = parts.inner(whole[None])[:, 0] - parts.trace()
    hessian, drift = np.diag(gradient), 0.0
    if not moves.linear:
        whitened = problem.products.whiten(root)
        loadings = whitened.quadratic_forms(whole)
        weights = moves.weight_changes(slope)
        drift = float(loadings @ (slope * moves.last_step))
        gradient = gradient + weights @ loadings
        hessian += moves.weight_curvature(loadings, slope, bend)
        if moves.exact:
            changes = whitened.rough_products(weights)
            changes += parts
    half = changes.inner(parts) - changes.inner(changes.times(whole))
    return Score(value + drift, gradient, hessian + half + half.T, drift)
