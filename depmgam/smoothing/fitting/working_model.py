"""bam's iteration: choose the smoothness on each working linear model (Wood, Goude and Shaw 2015).

An iteration needs the data only for X'WX and X'Wz. The search then runs on a triangle with as
many rows as coefficients, whatever the size of the table.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.progress import count_step
from depmgam.smoothing.families import Loss
from depmgam.smoothing.families.exponential import Gaussian
from depmgam.smoothing.families.links import LINKS
from depmgam.smoothing.fitting.problem import Anchor, Problem, Solution, product_root
from depmgam.smoothing.fitting.search import FIT_PRECISION, Search, newton_step
from depmgam.smoothing.fitting.start import at_boundary, cold_start
from depmgam.smoothing.matrices.blocked_rows import BlockedMatrix
from depmgam.smoothing.matrices.bordered import Bordered
from depmgam.smoothing.matrices.cholesky import factorise_with_jitter

_MAX_ITERATIONS = 200
_UNDAMPED = 20  # iterations; after them the smoothness moves only part of the way, which ends a cycle
_MAX_HALVINGS = 40
_TOLERANCE = 1e-6  # of the squared step, in standard errors
_FAINT = 1e-13  # of the information on each coefficient


def working_problem(problem: Problem, solution: Solution) -> Problem:
    """The weighted least squares problem that matches the loss at a solution, in a row per coefficient."""
    count = len(problem.coordinates.estimated)
    loss = Search(problem, solution.anchor).loss(solution.parameters)
    eta = problem.matrix @ solution.coefficients + problem.offset
    slopes, weights = loss.rows(eta)[1], problem.working_weights(loss, eta)
    root, solve = _square_root(
        problem.linear_product if problem.family.is_linear else problem.cross_product(weights)
    )
    explained = solve(-slopes @ problem.matrix)
    squares = float(slopes @ np.divide(slopes, weights, out=np.zeros(len(eta)), where=weights > 0))
    left = math.sqrt(max(squares - float(explained @ explained), 0.0))

    family = problem.family
    has_scale = len(solution.parameters) > count + family.shape_count
    scale = math.exp(solution.parameters[-1]) if has_scale else 0.0
    return Problem(
        problem.coordinates,
        root,
        root @ solution.coefficients + np.append(explained, left),
        np.ones(len(root)),
        np.zeros(len(root)),
        Gaussian("gaussian", LINKS["identity"], scale=family.known_scale if family.scale_known else scale),
        problem.method,
        problem.gamma,
        absorbed_rows=len(eta) - len(root),
    )


def _square_root(product: Bordered) -> tuple[FloatArray | BlockedMatrix, Callable[[FloatArray], FloatArray]]:
    """R with R'R = X'WX, above a row of zeros for the residual; and the solver of R'f = g."""
    if not product.layout:
        root, solve = product_root(product.corner)
        return np.asfortranarray(np.vstack([root, np.zeros(root.shape[1])])), solve
    # Pivoting would mix the blocks. A ridge does its work, and pulls only towards the current coefficients.
    if (factor := factorise_with_jitter(product, _FAINT * product.diagonal() + 1e-200)) is None:
        raise InputError("The fit diverged. Check the offset and the response, or simplify the model.")
    matrix, order = BlockedMatrix.of_factor(factor)
    return matrix, lambda vector: factor.inverse().whiten_vectors(vector)[order]


def solve_working(
    problem: Problem, earlier: Solution | None = None, *, choose_smoothness: bool = True
) -> Solution:
    """Fit from scratch, or from an earlier solution."""
    with np.errstate(all="ignore"):
        if earlier is None:
            start = cold_start(problem)
        else:
            start = replace(earlier, anchor=Anchor(earlier.coefficients, earlier.anchor.ridge))
        if problem.family.is_on_boundary(problem.response):
            return at_boundary(problem, start)
        found = _iterate(problem, start, choose_smoothness)
        if found.converged or earlier is None:
            return found
        cold = cold_start(problem)
        cold = cold if choose_smoothness else replace(cold, parameters=earlier.parameters)
        return _iterate(problem, cold, choose_smoothness)


def _iterate(problem: Problem, current: Solution, choose_smoothness: bool) -> Solution:
    count, outer = len(problem.coordinates.estimated), Search(problem, current.anchor)
    for iteration in range(1, problem.control.max_iterations + 1):
        count_step()
        parameters = current.parameters.copy()
        if problem.family.estimates_theta and choose_smoothness:
            parameters[count:] = _best_shape(problem, current)
        linear = working_problem(problem, replace(current, parameters=parameters))
        search = Search(linear, current.anchor)
        found = replace(current, parameters=parameters[:count], lowest=current.lowest[:count], converged=True)
        if choose_smoothness:
            found = search.run(found, FIT_PRECISION)
            share = 1 / max(iteration - _UNDAMPED, 1) ** 0.5
            parameters[:count] += share * (found.parameters - parameters[:count])
        if not choose_smoothness or iteration > _UNDAMPED:
            found = search.fit_coefficients(
                replace(found, parameters=parameters[:count]), found.coefficients, 1e-9
            )

        step = found.coefficients - current.coefficients
        residuals = linear.response - linear.matrix @ found.coefficients
        scale = (
            linear.family.known_scale if linear.family.scale_known else residuals @ residuals / linear.rows
        )
        moved = float(np.sum((linear.matrix @ step) ** 2)) / (scale + problem.least_loss)
        if problem.family.is_linear or moved < _TOLERANCE:
            return replace(found, parameters=parameters, lowest=current.lowest, iterations=iteration)
        beta = _descend(problem, outer.loss(parameters), outer.penalty(parameters), current, step)
        if beta is None:
            return replace(current, converged=bool(found.converged and moved < 1e-3), iterations=iteration)
        current = replace(current, coefficients=beta, parameters=parameters)
    return replace(current, converged=False, iterations=problem.control.max_iterations)


def _descend(
    problem: Problem, loss: Loss, penalty: FloatArray, current: Solution, step: FloatArray
) -> FloatArray | None:
    """The coefficients after as much of the step as lowers the penalised loss; None if no part does."""

    def objective(beta: FloatArray) -> float:
        pull = current.anchor.ridge @ (beta - current.anchor.centre) ** 2
        rows = loss.rows(problem.matrix @ beta + problem.offset)[0]
        return float(problem.weights @ rows + (penalty @ beta**2 + pull) / 2)

    before = objective(current.coefficients)
    for halving in range(_MAX_HALVINGS):
        beta = current.coefficients + step / 2**halving
        if objective(beta) < before:
            return beta
    return None


def _best_shape(problem: Problem, current: Solution) -> FloatArray:
    """The shape, and the log of a Tweedie scale, that maximise the likelihood at the current means."""
    family, count = problem.family, len(problem.coordinates.estimated)
    eta, shapes = problem.matrix @ current.coefficients + problem.offset, family.shape_count

    def assess(point: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        loss = family.loss(problem.response, problem.weights, family.shape_in(point))
        log_scale = float(point[-1]) if len(point) > shapes else math.log(family.known_scale)
        weight, shape, saturated = math.exp(-log_scale), loss.by_shape(eta), loss.saturated(log_scale)
        fit, mixed = (
            weight * float(problem.weights @ loss.rows(eta)[0]),
            -weight * shape.first - saturated.by_both,
        )
        gradient = np.append(weight * shape.first - saturated.by_shape, -fit - saturated.by_scale)
        hessian = np.block(
            [
                [weight * shape.second - saturated.by_shape_twice, mixed[:, None]],
                [mixed, fit - saturated.by_scale_twice],
            ]
        )
        return fit - saturated.value, gradient[: len(point)], hessian[: len(point), : len(point)]

    point, lowest = current.parameters[count:], current.lowest[count:]
    highest = np.where(np.arange(len(point)) < shapes, family.shape_bounds[1], np.inf)
    value, gradient, hessian = assess(point)
    for _ in range(_MAX_ITERATIONS):
        step = newton_step(gradient, hessian, [], (lowest - point).tolist(), (highest - point).tolist())
        if step.gain < 1e-4:
            return point + step.change() * (step.length < 0.1)
        for halving in range(_MAX_HALVINGS):
            if (trial := assess(point + step.change(0.5**halving)))[0] < value:
                point, (value, gradient, hessian) = point + step.change(0.5**halving), trial
                break
        else:
            break
    return point
