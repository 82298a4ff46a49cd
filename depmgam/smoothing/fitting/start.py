"""Where a fit starts, with no earlier fit to go by or from one."""

import math
from dataclasses import replace

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.design.discrete_matrix import DiscreteMatrix
from depmgam.smoothing.fitting.approach import approach
from depmgam.smoothing.fitting.problem import Anchor, Problem, Solution
from depmgam.smoothing.fitting.search import FIT_PRECISION, QUICK_PRECISION, REFIT_PRECISION, Search
from depmgam.smoothing.matrices.blocked_rows import BlockedMatrix
from depmgam.smoothing.matrices.cholesky import factorise_with_jitter, least_squares

_RIDGE = 1e-10  # of the information in the data
_RANGE = 25.0  # how far a log smoothing parameter may fall below its start
_BOUNDARY_MEAN = 1e-13
_ROUGH_STEPS = 4
_MANY_ROWS = 100
_NEAR = 1.0  # a search that ends farther in ρ from the short cut is made again without it
_SAMPLE_ROWS = 5000


def solve(problem: Problem) -> Solution:
    """Fit from scratch."""
    with np.errstate(all="ignore"):
        start = cold_start(problem)
        if problem.family.is_on_boundary(problem.response):
            return at_boundary(problem, start)
        search, (closer, is_near) = Search(problem, start.anchor), approach(problem, start)
        # With many rows to a coefficient, the part of the Hessian that a rough step spares is negligible.
        rows, columns = problem.matrix.shape
        rough = 2 * _ROUGH_STEPS if rows > _MANY_ROWS * columns else 0
        if is_near:
            found = search.run(closer, FIT_PRECISION, rough=rough, near=True)
            if found.converged and np.abs(found.parameters - closer.parameters)[: search.count].max() < _NEAR:
                return found
            closer = start
        return search.run(closer, FIT_PRECISION, rough=rough)


def solve_warm(problem: Problem, earlier: Solution, *, smoothness: str, new_response: bool) -> Solution:
    """Fit from an earlier solution, and from scratch should that fail. `smoothness` is as in `Fit.refit`.

    A new response may hold a signal that the earlier fit had smoothed away, so it is searched for.
    """
    choose_smoothness = smoothness != "fixed"
    start = Solution(earlier.coefficients, earlier.parameters, earlier.lowest, earlier.anchor, True, 0)
    with np.errstate(all="ignore"):
        if problem.family.is_on_boundary(problem.response):
            return at_boundary(problem, start)
        search = Search(
            problem, Anchor(earlier.coefficients, earlier.anchor.ridge), one_step=smoothness == "one-step"
        )
        if choose_smoothness:
            fallback_sp = start.lowest + _RANGE if new_response else None
            precision = REFIT_PRECISION if smoothness == "estimated" else QUICK_PRECISION
            found = search.run(start, precision, rough=_ROUGH_STEPS, fallback_sp=fallback_sp)
        else:
            found = search.fit_coefficients(start, start.coefficients, 1e-6)
        if found.converged:
            return found
        cold = cold_start(problem)
        search = Search(problem, cold.anchor)
        if choose_smoothness:
            return search.run(cold, FIT_PRECISION)
        return search.fit_coefficients(start, cold.coefficients, 1e-6)


def cold_start(problem: Problem) -> Solution:
    """One step of weighted least squares from means close to the data, at middling smoothness."""
    family, matrix, coordinates = problem.family, problem.matrix, problem.coordinates
    shape = np.zeros(family.shape_count)
    loss = family.loss(problem.response, problem.weights, family.shape_in(shape))
    means = family.starting_mean(problem.response, problem.weights)
    eta = family.link(means)
    weights = loss.fisher(eta)[0]
    product = problem.cross_product(weights)
    log_sp = _initial_log_sp(product.diagonal(), coordinates.estimated)

    ridge = np.zeros(matrix.shape[1])
    ridge[coordinates.penalised :] = _RIDGE * weights.sum()
    anchor = Anchor(_constant_model(problem, np.average(means, weights=problem.weights)), ridge)
    penalty = np.exp(log_sp) @ coordinates.estimated + coordinates.given
    factor = factorise_with_jitter(product, penalty + ridge)
    candidates = [anchor.centre]
    if factor is not None:
        candidates.append(factor.solve((weights * (eta - problem.offset)) @ matrix))
    objectives = [
        float(problem.weights @ loss.rows(matrix @ beta + problem.offset)[0] + penalty @ beta**2 / 2)
        for beta in candidates
    ]
    if not np.isfinite(objectives).any():
        raise InputError(
            f"No coefficients were found that give possible means for {family}. "
            "Check the offset and the response, or use the log link."
        )
    best = int(np.nanargmin(objectives))

    parameters, lowest = [*log_sp, *shape], [*(log_sp - _RANGE), *(shape + family.shape_bounds[0])]
    if problem.searches_scale:
        parameters.append(math.log(2 * (max(objectives[best], 0.0) + problem.least_loss) / len(weights)))
        lowest.append(parameters[-1] - _RANGE)
    return Solution(candidates[best], np.array(parameters), np.array(lowest), anchor, True, 0)


def _initial_log_sp(information: FloatArray, diagonals: FloatArray) -> FloatArray:
    """For each penalty, the ρ at which it outweighs the data on half of its coefficients."""
    found = np.zeros(len(diagonals))
    for position, diagonal in enumerate(diagonals):
        used = (diagonal > 0) & (information > 0)
        if used.any():
            found[position] = np.median(np.log(information[used] / diagonal[used]))
    return found


def _constant_model(problem: Problem, mean: float) -> FloatArray:
    """The coefficients closest to one mean for all rows, with no smooth if there is an intercept."""
    matrix, penalised = problem.matrix, problem.coordinates.penalised
    if isinstance(matrix, DiscreteMatrix):
        matrix = matrix[:: 1 + len(matrix) // _SAMPLE_ROWS]
    level = float(problem.family.link(mean))
    target = np.full(len(matrix), level - problem.offset.mean())
    beta = np.zeros(matrix.shape[1])
    for first in (penalised, 0):
        if first < len(beta):
            beta[first:] = _closest(matrix, first, target)
            if np.abs(matrix @ beta - target).max() <= 0.01 * abs(target[0]):
                break
    return beta


def _closest(matrix: FloatArray | BlockedMatrix, first: int, target: FloatArray) -> FloatArray:
    """The coefficients of the columns from the `first` on."""
    if not isinstance(matrix, BlockedMatrix):
        return np.asarray(np.linalg.lstsq(matrix[:, first:], target, rcond=1e-7)[0])
    factor = least_squares(matrix.cross_product(np.ones(len(matrix))), np.arange(matrix.shape[1]) >= first)
    return factor.solve(target @ matrix)[first:]


def at_boundary(problem: Problem, start: Solution) -> Solution:
    """All zeros, or all ones: the means go to that edge, and nothing is left to smooth."""
    mean = 1 - _BOUNDARY_MEAN if problem.response[0] == problem.family.mean_range[1] else _BOUNDARY_MEAN
    beta = _constant_model(problem, mean)
    return replace(start, coefficients=beta, anchor=Anchor(beta, start.anchor.ridge))
