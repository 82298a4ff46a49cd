"""The search for the smoothing parameters, the shape and the scale.

As λ grows the criterion flattens like 1/λ. Newton's method in ρ would then crawl outwards a unit
at a time, and could never come back. So once a penalty has few degrees of freedom left to remove,
it is in its tail, and moves by the share of 1/λ that it gives up: in that, the criterion is nearly
quadratic. The shape parameter has such tails too.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from depmgam.arrays import FloatArray
from depmgam.progress import count_step
from depmgam.smoothing.families import Loss
from depmgam.smoothing.fitting.coefficients import Minimum, minimise
from depmgam.smoothing.fitting.criteria import Score, Sensitivity, marginal_likelihood, prediction_error
from depmgam.smoothing.fitting.problem import Anchor, Problem, Solution
from depmgam.smoothing.matrices.cholesky import factorise

_LONGEST = 5.0
_TAIL = 0.3  # with fewer degrees of freedom left to remove than this, a penalty is nearly infinite
_INFINITE = 1e-5  # and with this few it is as good as infinite
# The search ends with a step shorter than this, which leaves an error of about its square.
FIT_PRECISION = 0.02
REFIT_PRECISION = 0.2
QUICK_PRECISION = 0.5
# A one-step search takes a step of up to this length on trust, so it usually evaluates the criterion once.
_ONE_STEP_REACH = 1.5

_LONG, _LONG_STEPS = 0.5, 5
_MAX_ITERATIONS = 100
_MAX_HALVINGS = 12
_MAX_DRIFT, _MAX_ONE_STEP_DRIFT = 0.05, 0.5
_LOOSEST = 0.1  # tolerance for the coefficients, far from the optimum
_NEXT_TO_INFINITE = 0.01  # degrees of freedom left to remove


class Step(NamedTuple):
    """The `moves`, which of them are in `tails`, the fall that they promise, and their length.

    The length discounts the last stretch to an infinite penalty, which changes next to nothing.
    """

    moves: list[float]
    tails: list[int]
    gain: float
    length: float
    signs: FloatArray | float = 1.0

    def change(self, fraction: float = 1.0) -> FloatArray:
        """The change of the parameters, a fraction of the way along the step."""
        moves = [move * fraction for move in self.moves]
        for at in self.tails:
            moves[at] = -math.log1p(-moves[at])
        return np.array(moves) * self.signs


def newton_step(
    gradient: FloatArray, hessian: FloatArray, left: list[float], down: list[float], up: list[float]
) -> Step:
    """Newton's step, within how far each parameter may go `down` and `up`, given what each has `left`."""
    slopes, curvature = gradient.tolist(), hessian.copy()
    tails = [at for at, remainder in enumerate(left) if remainder < _TAIL]
    least, most = list(down), list(up)
    held: dict[int, float] = {}
    for at in tails:
        remainder = max(left[at], _INFINITE / 10)
        # The way out ends at an infinite penalty, and the way back at about one degree of freedom.
        least[at] = max(-1 / remainder, -math.expm1(min(-down[at], 50.0)))
        most[at] = max(0.0, min(1 - _INFINITE / remainder, -math.expm1(-up[at])))
        curvature[at, at] += slopes[at]
        if slopes[at] <= 0 and curvature[at, at] <= -slopes[at]:
            held[at] = most[at]
        elif slopes[at] > 0:
            curvature[at, at] = max(curvature[at, at], slopes[at] * remainder)
    for at, slope in enumerate(slopes):
        if (slope > 0 and down[at] >= 0) or (slope < 0 and up[at] <= 0):
            held[at] = 0.0

    moves = _constrained(curvature, gradient, held, least, most, tails)
    gain = -float(moves @ gradient)
    if gain <= 0 and held:  # holding some at their limits has turned the step uphill
        moves = np.clip(-gradient / (np.abs(curvature.diagonal()) + np.abs(gradient) + 1e-300), least, most)
        gain = -float(moves @ gradient)
    listed = moves.tolist()
    sizes = [abs(move) for move in listed]
    for at in tails:
        sizes[at] *= min(1.0, 3 * left[at])
    return Step(listed, tails, gain / 2, max(sizes))


def _constrained(
    curvature: FloatArray,
    gradient: FloatArray,
    held: dict[int, float],
    least: list[float],
    most: list[float],
    tails: list[int],
) -> FloatArray:
    """Hold each move that passes its limit there, and solve again for the rest, which depend on it."""
    while True:
        moves = np.zeros(len(gradient))
        free = [at for at in range(len(gradient)) if at not in held]
        for at, move in held.items():
            moves[at] = move
        if not free:
            return moves
        if held:
            solved = _descend(curvature[free][:, free], (gradient + curvature @ moves)[free]).tolist()
        else:
            solved = _descend(curvature, gradient).tolist()
        longest = max(
            (abs(move) for at, move in zip(free, solved, strict=True) if at not in tails), default=0
        )
        count = len(held)
        for at, move in zip(free, solved, strict=True):
            moves[at] = move * _LONGEST / max(longest, _LONGEST)
            if not least[at] <= moves[at] <= most[at]:
                held[at] = min(max(moves[at], least[at]), most[at])
        if len(held) == count:
            return moves


def _descend(hessian: FloatArray, gradient: FloatArray) -> FloatArray:
    """−H⁻¹g, with any negative curvature turned positive so that the step goes downhill."""
    _, solved, failure = lapack.dposv(hessian, gradient)
    if not failure:
        return np.asarray(-solved)
    scales = 1 / np.sqrt(np.abs(hessian.diagonal()) + np.abs(gradient) / _LONGEST + 1e-30)
    values, vectors = np.linalg.eigh(hessian * scales * scales[:, None])
    return -scales * (vectors @ ((gradient * scales) @ vectors / np.maximum(np.abs(values), 1e-3)))


class Point(NamedTuple):
    """Everything known at one value of the parameters."""

    parameters: FloatArray
    penalty: FloatArray
    loss: Loss
    minimum: Minimum
    moves: Sensitivity
    score: Score
    removable: FloatArray


class Search:
    """The criterion of one problem, as a function of its parameters."""

    def __init__(self, problem: Problem, anchor: Anchor, *, one_step: bool = False) -> None:
        self.problem, self.anchor, self.one_step = problem, anchor, one_step
        self.count = len(problem.coordinates.estimated)
        self.shapes = slice(self.count, self.count + problem.family.shape_count)
        self._loss: Loss | None = None

    def loss(self, parameters: FloatArray) -> Loss:
        problem = self.problem
        if problem.family.estimates_theta:
            return problem.family.loss(
                problem.response, problem.weights, problem.family.shape_in(parameters[self.count :])
            )
        if self._loss is None:
            self._loss = problem.family.loss(problem.response, problem.weights, 0.0)
        return self._loss

    def penalty(self, parameters: FloatArray) -> FloatArray:
        coordinates = self.problem.coordinates
        return np.exp(parameters[: self.count]) @ coordinates.estimated + coordinates.given

    def minimum(
        self,
        parameters: FloatArray,
        loss: Loss,
        penalty: FloatArray,
        start: Point | FloatArray,
        tolerance: float,
    ) -> Minimum | None:
        """The best coefficients, from the first of the starts that gives possible means."""
        if isinstance(start, Point):
            starts = [self._forecast(start, parameters, penalty), start.minimum.coefficients]
        else:
            starts = [start]
        for beta in (*starts, self.anchor.centre):
            found = minimise(self.problem, loss, penalty, self.anchor, beta, tolerance)
            if found is not None and (found.converged or beta is not starts[0] or len(starts) == 1):
                return found
        return None

    def _forecast(self, point: Point, parameters: FloatArray, penalty: FloatArray) -> FloatArray:
        """The minimum of the old quadratic model of the loss under the new penalty."""
        beta = point.minimum.coefficients
        factor = (
            None
            if self.problem.family.is_linear
            else factorise(point.minimum.product, penalty + self.anchor.ridge)
        )
        if factor is None:
            return beta
        push = (penalty - point.penalty) * beta
        if self.problem.family.estimates_theta:
            push += (parameters - point.parameters)[self.shapes] @ point.moves.gradient_shifts[self.shapes]
        return beta - factor.solve(push)

    def evaluate(
        self, parameters: FloatArray, start: Point | FloatArray, tolerance: float, exact: bool = True
    ) -> Point | None:
        problem, coordinates = self.problem, self.problem.coordinates
        loss, penalty = self.loss(parameters), self.penalty(parameters)
        shares = np.exp(parameters[: self.count, None]) * coordinates.estimated
        # Where the fitted means are near zero the loss settles long before log|H| does.
        for tightening in (1.0, 1e-3, 1e-6, 1e-9):
            if (found := self.minimum(parameters, loss, penalty, start, tolerance * tightening)) is None:
                return None
            minimum, moves = found, Sensitivity(problem, loss, found, shares, exact)
            if problem.method == "GCV.Cp":
                score = prediction_error(problem, loss, minimum, moves, penalty, self.anchor.ridge)
            else:
                log_scale = (
                    float(parameters[-1]) if problem.searches_scale else math.log(problem.family.known_scale)
                )
                score = marginal_likelihood(problem, loss, minimum, moves, penalty, log_scale)
            if self._is_within(minimum, score, tolerance) or not minimum.step.any():
                break
            start = minimum.coefficients
        if not math.isfinite(score.value + score.hessian.sum() + score.gradient.sum()):
            return None
        penalised = coordinates.penalised
        removable = shares[:, :penalised] @ (1 / penalty[:penalised] - moves.root.variances()[:penalised])
        return Point(parameters, penalty, loss, minimum, moves, score, removable)

    def fit_coefficients(self, start: Solution, origin: Point | FloatArray, tolerance: float) -> Solution:
        """The solution with its coefficients fitted at its parameters."""
        parameters = start.parameters
        found = self.minimum(parameters, self.loss(parameters), self.penalty(parameters), origin, tolerance)
        if found is None:
            return replace(start, converged=False)
        converged = start.converged and found.converged
        return Solution(
            found.coefficients, parameters, start.lowest, self.anchor, converged, start.iterations
        )

    def run(
        self,
        start: Solution,
        precision: float,
        *,
        rough: int = 0,
        near: bool = False,
        fallback_sp: FloatArray | None = None,
    ) -> Solution:
        """Newton's method from `start`, halving any step that does not lower the criterion.

        The first `rough` steps, and the first long ones, spare the dearest part of the Hessian. That seldom
        costs a step. From a start that is `near` the optimum, only the last point needs close coefficients.
        An infinite penalty can be a local minimum beside a far better one, so any that starts
        infinite is tried once at its value in `fallback_sp`.
        """
        tolerance, final = precision**2 / 4, precision**5
        reach = _ONE_STEP_REACH if self.one_step else precision
        if not len(start.parameters):
            return self.fit_coefficients(start, start.coefficients, final)
        point = self._first_point(start, _LOOSEST if near else tolerance)
        if point is None:
            return self.fit_coefficients(replace(start, converged=False), start.coefficients, final)
        if fallback_sp is not None and (infinite := np.flatnonzero(point.removable < _NEXT_TO_INFINITE)).size:
            other = point.parameters.copy()
            other[infinite] = fallback_sp[infinite]
            trial = self.evaluate(other, point, _LOOSEST, exact=False)
            point = trial if trial is not None and trial.score.value < point.score.value else point
        highest = start.lowest + 100.0
        highest[self.shapes] = self.problem.family.shape_bounds[1]

        change: FloatArray | float = 0.0
        converged, iteration, polished = False, 0, not near
        while iteration < _MAX_ITERATIONS:
            iteration += 1
            count_step()
            step = self._step(point, start.lowest, highest)
            exact = iteration >= max(rough, _LONG_STEPS if step.length > _LONG else 0)
            short = step.length < reach and (self.one_step or step.gain < 2 * reach**2)
            finished = short or step.gain < precision**3 / 10
            last = near and step.length**2 < 2 * precision  # the next point will probably be the last
            exact &= last or not near or iteration > 1
            looser = tolerance if last else max(tolerance, min(step.gain / 100, _LOOSEST))
            better = None if finished else self._line_search(point, step, looser, exact)
            if better is not None:
                point, polished = better, self._is_within(better.minimum, better.score, tolerance)
            elif not polished:
                # Neither success nor failure is believed from coefficients that were fitted loosely.
                point, polished = self.evaluate(point.parameters, point, tolerance, exact) or point, True
            else:
                converged, change = finished or step.gain < 0.01, step.change() if short else 0.0
                break
        parameters = point.parameters + change
        found = Solution(
            point.minimum.coefficients, parameters, start.lowest, self.anchor, converged, iteration
        )
        return self.fit_coefficients(found, point, final)

    def _step(self, point: Point, lowest: FloatArray, highest: FloatArray) -> Step:
        gradient, hessian, left = point.score.gradient, point.score.hessian, point.removable.tolist()
        down, up = (lowest - point.parameters).tolist(), (highest - point.parameters).tolist()
        if not self.problem.family.estimates_theta:
            return newton_step(gradient, hessian, left, down, up)
        # Turn the shape parameter so that its nearer tail lies upwards, as that of each ρ does.
        signs, at = np.ones(len(gradient)), self.count
        remainder, signs[at] = point.loss.shape_tail()
        down[at], up[at] = sorted([down[at] * signs[at], up[at] * signs[at]])
        step = newton_step(gradient * signs, hessian * signs * signs[:, None], [*left, remainder], down, up)
        return step._replace(signs=signs)

    def _first_point(self, start: Solution, tolerance: float) -> Point | None:
        """GCV has no value while the model has more degrees of freedom than rows, so smooth until it has."""
        parameters = start.parameters.copy()
        for _ in range(12):
            if (point := self.evaluate(parameters, start.coefficients, tolerance, exact=False)) is not None:
                return point
            parameters[: self.count] += 2.0
        return None

    def _line_search(self, point: Point, step: Step, tolerance: float, exact: bool) -> Point | None:
        for halving in range(_MAX_HALVINGS):
            trial = self.evaluate(point.parameters + step.change(0.5**halving), point, tolerance, exact)
            if trial is not None:
                # Each score is only as exact as its coefficients, which excuses a small rise once.
                slack = 0.0 if halving else min(point.minimum.error + trial.minimum.error, 0.1)
                if trial.score.value < point.score.value + slack:
                    return trial
        return None

    def _is_within(self, minimum: Minimum, score: Score, tolerance: float) -> bool:
        """Whether the coefficients' last step left both the loss and the criterion nearly as they were."""
        most = _MAX_ONE_STEP_DRIFT if self.one_step else min(_MAX_DRIFT, 5 * tolerance)
        return minimum.error <= tolerance and abs(score.drift) < most
