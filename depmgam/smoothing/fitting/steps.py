"""The next step of the search for smoothness."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from depmgam.arrays import FloatArray

_LONGEST = 5.0
_TAIL = 0.3  # with fewer degrees of freedom left to remove than this, a penalty is nearly infinite
_INFINITE = 1e-5  # and with this few it is as good as infinite


class Step(NamedTuple):
    """A `change` of the parameters, the fall in the criterion that it promises, and its length.

    The length leaves out the last stretch to an infinite penalty, which changes next to nothing.
    """

    change: FloatArray
    gain: float
    length: float


def newton_step(
    gradient: FloatArray, hessian: FloatArray, removable: FloatArray, room: tuple[FloatArray, FloatArray]
) -> Step:
    """Newton's step, kept within `room` (how far each parameter may fall and rise).

    As λ grows the criterion flattens like 1/λ. Newton's method in ρ would then crawl outwards a
    unit at a time, and could never come back. So once a penalty has few `removable` degrees of
    freedom left, its step is taken in 1/λ, where the criterion is nearly quadratic.
    """
    slopes, left = gradient.tolist(), removable.tolist()
    down, up = room[0].tolist(), room[1].tolist()
    change, curvature, pull = np.zeros(len(slopes)), hessian.copy(), gradient
    free, tails, gain, length = [], [], 0.0, 0.0
    for at, slope in enumerate(slopes):
        if (slope > 0 and down[at] >= 0) or (slope < 0 and up[at] <= 0):
            continue
        if at < len(left) and left[at] < _TAIL:
            bend = curvature[at, at] + slope
            if slope <= 0 and bend <= -slope:
                if left[at] > 3 * _INFINITE:
                    change[at] = math.log(left[at] / _INFINITE)
                    pull = pull + hessian[at]
                    gain, length = gain - slope - bend / 2, max(length, 3 * left[at])
                continue
            # The floor stops the return at about one degree of freedom.
            curvature[at, at] = max(bend, slope * max(left[at], _INFINITE / 10))
            tails.append(at)
        free.append(at)
    if not free:
        return Step(change, gain, length)

    if len(free) < len(slopes):
        curvature, pull = curvature[free][:, free], pull[free]
    solved = _descend(curvature, pull)
    gain -= float(solved @ pull) / 2
    moves = dict(zip(free, solved.tolist(), strict=True))
    longest = max((abs(move) for at, move in moves.items() if at not in tails), default=0.0)
    shortening = min(1.0, _LONGEST / longest) if longest else 1.0
    for at, move in moves.items():
        move *= shortening
        if at in tails:
            move = -math.log1p(-min(max(move, -1 / max(left[at], _INFINITE / 10)), 0.99))
        change[at] = min(max(move, down[at]), up[at])
        length = max(length, abs(change[at]))
    return Step(change, gain, length)


def _descend(hessian: FloatArray, gradient: FloatArray) -> FloatArray:
    """−H⁻¹g, with any negative curvature turned positive so that the step goes downhill."""
    _, solved, failure = lapack.dposv(hessian, gradient)
    if not failure:
        return np.asarray(-solved)
    scales = 1 / np.sqrt(np.abs(hessian.diagonal()) + np.abs(gradient) / _LONGEST + 1e-30)
    values, vectors = np.linalg.eigh(hessian * scales * scales[:, None])
    return -scales * (vectors @ ((gradient * scales) @ vectors / np.maximum(np.abs(values), 1e-3)))
