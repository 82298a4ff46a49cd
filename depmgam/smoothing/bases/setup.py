"""What every basis shares: the result of its set-up, its arguments, and the data's distinct points."""

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from depmgam.arrays import FloatArray, IntArray
from depmgam.errors import InputError
from depmgam.smoothing.formulas.smooth_calls import MarginCall

_MAX_ORDER = 6
MAX_KNOTS = 2000


class Basis(Protocol):
    def matrix(self, points: FloatArray) -> FloatArray:
        """The basis functions (columns) at the points (rows of covariates)."""


class PenaltyBlock(NamedTuple):
    """Consecutive columns with a smoothing parameter of their own."""

    size: int
    null_dimension: int


class BasisSetup(NamedTuple):
    """A basis, its matrix at the data, its penalty, and how many functions the penalty ignores.

    With `blocks` the penalty is block diagonal. With a `transform`, the matrix and the penalty
    are those of the basis's functions times it.
    """

    basis: Basis | None
    matrix: FloatArray
    penalty: FloatArray
    null_dimension: int
    blocks: tuple[PenaltyBlock, ...] = ()
    transform: FloatArray | None = None
    needs_centring: bool = True

    @property
    def to_columns(self) -> FloatArray:
        return np.eye(len(self.penalty)) if self.transform is None else self.transform

    def changed(self, change: FloatArray) -> "BasisSetup":
        """The set-up of other combinations of the columns."""
        penalty = change.T @ self.penalty @ change
        return self._replace(matrix=self.matrix @ change, penalty=penalty, transform=self.to_columns @ change)


def whole_orders(call: MarginCall, label: str) -> tuple[int, ...]:
    """The values of m=, where they are orders of derivatives. NA is 2."""
    for order in call.orders:
        if not math.isnan(order) and order not in range(_MAX_ORDER + 1):
            raise InputError(
                f"In {label}: m= takes whole numbers up to the limit of {_MAX_ORDER}, not {order:g}."
            )
    return tuple(2 if math.isnan(order) else int(order) for order in call.orders)


def whole_option(call: MarginCall, label: str, name: str, default: int, least: int, most: int) -> int:
    """An entry of xt=."""
    value = call.extra.get(name, default)
    if not isinstance(value, int | float | np.number) or not least <= value <= most or float(value) % 1:
        raise InputError(
            f"In {label}: {name} must be a whole number from {least} to {most:,}, not {value!r}."
        )
    return int(value)


def with_shrinkage(setup: BasisSetup, *, graded: bool = False) -> BasisSetup:
    """Penalise the null space lightly too, so that the term can vanish (Marra and Wood 2011).

    Its eigenvalues become a tenth of the smallest positive one. If `graded`, that of equal
    coefficients, the constant function of a cubic spline, becomes a hundredth.
    """
    values, vectors = np.linalg.eigh(setup.penalty)
    null = setup.null_dimension
    values[:null] = values[null] / 10
    penalty = (vectors * values) @ vectors.T
    if graded:
        penalty -= 0.9 * values[0] / len(values)
    return setup._replace(penalty=penalty, null_dimension=0)


def distinct_rows(points: FloatArray) -> tuple[FloatArray, IntArray]:
    """The distinct rows in sorted order, and where each of the points is among them."""
    order = np.lexsort(points.T[::-1])
    ordered = points[order]
    first = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    rows = np.empty(len(points), dtype=np.int64)
    rows[order] = np.cumsum(first) - 1
    return ordered[first], rows


def sample_knots(distinct: FloatArray, centre: FloatArray, count: int, seed: int) -> FloatArray:
    """All the distinct points, or the `count` of them that mgcv would take.

    Its knots turn out to be R's `set.seed(); sample()` of the centred points, which it sorts
    as text if they have several coordinates. The order of the data's rows does not matter.
    """
    if len(distinct) <= count:
        return distinct
    chosen = _sample_as_in_r(len(distinct), count, seed)
    if distinct.shape[1] > 1:
        layout = "*".join(["%.15g"] * distinct.shape[1])
        chosen = np.argsort([layout % tuple(row) for row in (distinct - centre).tolist()])[chosen]
    return distinct[np.sort(chosen)]


@lru_cache(maxsize=4)  # the smooths of one model often have as many distinct points
def _sample_as_in_r(population: int, count: int, seed: int) -> IntArray:
    """Positions drawn without replacement from the Mersenne Twister, as R seeds and reads it.

    >>> (_sample_as_in_r(2600, 3, 1) + 1).tolist()  # set.seed(1); sample(2600, 3)
    [1017, 679, 2177]
    """
    words = [seed]
    for _ in range(51 + 624):
        words.append((69069 * words[-1] + 1) % 2**32)
    generator = np.random.MT19937(0)
    state = {"key": np.array(words[-624:], dtype=np.uint32), "pos": 624}
    generator.state = {"bit_generator": "MT19937", "state": state}  # type: ignore[typeddict-item]
    # Each try succeeds at least half the time, and takes at most two numbers.
    halves = iter((generator.random_raw(6 * count + 200) >> 16).tolist())

    moved: dict[int, int] = {}
    chosen = []
    for left in range(population, population - count, -1):
        bits, position = (left - 1).bit_length(), left
        while position >= left:
            position = (next(halves) if bits < 16 else next(halves) << 16 | next(halves)) % 2**bits
        chosen.append(moved.get(position, position))
        moved[position] = moved.get(left - 1, left - 1)
    return np.array(chosen)
