"""The next step of the search for smoothness.

As λ grows the criterion flattens like 1/λ. Newton's method in ρ would then crawl outwards a unit
at a time, and could never come back. So once a penalty has few degrees of freedom left to remove,
it is in its tail, and moves by the share of 1/λ that it gives up: in that, the criterion is nearly
quadratic. The shape parameter has such tails too.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from depmgam.arrays import FloatArray

_LONGEST = 5.0
_TAIL = 0.3  # with fewer degrees of freedom left to remove than this, a penalty is nearly infinite
_INFINITE = 1e-5  # and with this few it is as good as infinite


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
