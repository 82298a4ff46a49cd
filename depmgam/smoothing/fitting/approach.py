"""A short cut to the neighbourhood of the best smoothness, from which Newton's method needs few steps.

Far from the optimum Newton's steps in ρ overshoot, and each needs settled coefficients and all of the
criterion's derivatives. Here ρ moves while the coefficients are still settling, by the fixed-point update of
Wood and Fasiolo (2017), which needs little more than their own step does.

A term that is nearly flat often gives the criterion a second minimum, and the path then decides which one is
found. So the short cut is taken only if every term stays clearly wiggly.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.progress import count_step
from depmgam.smoothing.fitting.problem import Anchor, Problem, Solution
from depmgam.smoothing.matrices.cholesky import factorise

_FEWEST_ROWS = 300  # with fewer, a round costs nearly as much as a step of Newton's method
_MAX_ROUNDS = 8
_UPDATES = 2  # of ρ in a round, all on one quadratic model of the loss
_LONGEST = 1.0  # update of ρ
_SHORT, _SETTLED = 0.3, 10.0  # the last round's move of ρ, and its gain in log likelihood
_FLAT, _WIGGLY = 1.0, 1.5  # degrees of freedom that a penalty has left to remove


class _Round(NamedTuple):
    log_sp: FloatArray
    coefficients: FloatArray
    penalty: FloatArray
    scale: float
    removable: FloatArray


def approach(problem: Problem, start: Solution) -> tuple[Solution, bool]:
    """A better start, and whether it is near the optimum. If it is not, only its coefficients are new."""
    family, count = problem.family, len(problem.coordinates.estimated)
    if family.is_linear or not count or problem.rows < _FEWEST_ROWS:
        return start, False
    loss = family.loss(problem.response, problem.weights, family.shape_in(start.parameters[count:]))
    log_sp, beta = start.parameters[:count], start.coefficients
    rows, first, second = loss.rows(problem.matrix @ beta + problem.offset)
    for _ in range(_MAX_ROUNDS):
        count_step()
        fit = float(problem.weights @ rows)
        if (found := _round(problem, start.anchor, log_sp, beta, fit, first, second)) is None:
            break
        for halving in range(3):
            trial = beta + (found.coefficients - beta) / 2**halving
            rows, first, second = loss.rows(problem.matrix @ trial + problem.offset)
            if (gain := fit - problem.weights @ rows + found.penalty @ (beta**2 - trial**2) / 2) > 0:
                break
        else:
            break
        moved, log_sp, beta = np.abs(found.log_sp - log_sp).max(), found.log_sp, trial
        if moved < _SHORT and gain < _SETTLED * found.scale:
            if found.removable.min() < _WIGGLY:
                break
            parameters = np.concatenate([log_sp, start.parameters[count:]])
            if problem.searches_scale:
                parameters[-1] = math.log(found.scale)
            return replace(start, coefficients=beta, parameters=parameters), True
    return replace(start, coefficients=beta), False


def _round(
    problem: Problem,
    anchor: Anchor,
    log_sp: FloatArray,
    beta: FloatArray,
    fit: float,
    first: FloatArray,
    second: FloatArray,
) -> _Round | None:
    """Move ρ on the quadratic model of the loss at `beta`. None if that fails, or a term is going flat."""
    coordinates, family = problem.coordinates, problem.family
    slope, product = first @ problem.matrix, problem.cross_product(second)
    pull = slope - anchor.ridge * anchor.centre
    scale, removable = math.nan, log_sp
    for update in range(_UPDATES + 1):
        shares = np.exp(log_sp)[:, None] * coordinates.estimated
        penalty = shares.sum(axis=0) + coordinates.given + anchor.ridge
        if (factor := factorise(product, penalty)) is None:
            return None
        step = -factor.solve(pull + penalty * beta)
        best = beta + step
        if update == _UPDATES:
            break
        root = factor.inverse()
        variances = root.variances()
        removable, scale = shares @ (1 / penalty - variances), family.known_scale
        if not family.scale_known:
            deviance = 2 * fit + step @ (2 * slope - pull - penalty * best)
            scale = deviance / (problem.rows - problem.gamma * (len(beta) - penalty @ variances))
        # At the optimum, what more smoothing costs in fit equals what it saves in degrees of freedom.
        cost, saving = shares @ best**2, removable
        if problem.method == "GCV.Cp":
            cost = shares @ (best * root.solve(penalty * best))
            saving = shares @ (variances - root.sandwich_diagonal(penalty))
        moves = np.log(problem.gamma * scale * saving / np.maximum(cost, 1e-300))
        if not scale > 0 or np.isnan(moves).any() or (removable[moves > 0] < _FLAT).any():
            return None
        log_sp = log_sp + np.clip(moves, -_LONGEST, _LONGEST)
    return _Round(log_sp, best, penalty, scale, removable)
