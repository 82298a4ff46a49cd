"""The coefficients at given smoothness: Newton's method on the penalised loss, with step halving."""

from typing import NamedTuple

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.smoothing.families import Loss
from depmgam.smoothing.fitting.problem import Anchor, Problem
from depmgam.smoothing.matrices.bordered import Bordered
from depmgam.smoothing.matrices.cholesky import Factor, factorise, factorise_with_jitter

_MAX_HALVINGS = 60


class Minimum(NamedTuple):
    """The coefficients, and the last quadratic model of the loss, made one small `step` before them."""

    coefficients: FloatArray
    objective: float  # loss + β'Sβ/2
    step: FloatArray
    error: float  # twice the fall in the objective over that step, in units of the scale
    eta: FloatArray
    curvature: FloatArray  # W
    product: Bordered  # X'WX
    factor: Factor  # R
    converged: bool


def minimise(
    problem: Problem, loss: Loss, penalty: FloatArray, anchor: Anchor, start: FloatArray, tolerance: float
) -> Minimum | None:
    """Iterate until a step gains less than `tolerance` in log likelihood. None if `start` is impossible."""
    matrix, weights = problem.matrix, problem.weights
    diagonal, linear = penalty + anchor.ridge, problem.family.is_linear
    per_loss = 0.0 if problem.family.scale_known else 2 / problem.rows

    def assess(beta: FloatArray) -> tuple[float, FloatArray, FloatArray, FloatArray, FloatArray]:
        eta = matrix @ beta + problem.offset
        rows, first, second = loss.rows(eta)
        shift = beta - anchor.centre
        shrink, pull = penalty * beta, anchor.ridge * shift
        return float(weights @ rows + (shrink @ beta + pull @ shift) / 2), eta, first, second, shrink + pull

    beta = start
    objective, eta, first, second, shrink = assess(beta)
    if not np.isfinite(objective):
        return None
    for iteration in range(problem.control.max_iterations):
        product = problem.linear_product if linear else problem.cross_product(second)
        factor = factorise(product, diagonal)
        if factor is None:
            second = loss.fisher(eta)[0]
            product = problem.cross_product(second)
            if (factor := factorise_with_jitter(product, diagonal)) is None:
                return None
        descent = -(first @ matrix + shrink)
        step = factor.solve(descent)
        fall = float(step @ descent)
        error = fall / (per_loss * (objective + problem.least_loss) or problem.family.known_scale)
        # One step solves a linear model, but subtracting a large fall would lose the objective's digits.
        exact = linear and fall < objective
        if exact or error < tolerance or fall < 1e-13 * objective:
            found = objective - fall / 2
            return Minimum(
                beta + step, found, step, 0.0 if exact else error, eta, second, product, factor, True
            )
        if not np.isfinite(fall) or iteration == problem.control.max_iterations - 1:
            break
        for _ in range(_MAX_HALVINGS):
            trial = assess(beta + step)
            if trial[0] < objective:
                break
            step /= 2
        else:
            break
        beta = beta + step
        objective, eta, first, second, shrink = trial
    # Rounding error stops the descent of a perfect fit; the edge of the possible means stops others.
    assert factor is not None
    settled = error < 1e-3 or objective < 1e3 * problem.least_loss
    return Minimum(beta, objective, 0 * step, min(error, 1.0), eta, second, product, factor, settled)
