"""What every basis shares: the class that it extends, its arguments, and the result of its set-up."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.errors import InputError, warn
from depmgam.expressions import Node
from depmgam.smoothing.variables import Variable, is_number

_MAX_ORDER = 6
MAX_KNOTS = 2000
_LEAST_BULK = 0.1  # of the range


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


@dataclass(frozen=True)
class MarginCall:
    """One basis: all of an s(), or a margin of a tensor product. None stands for the default.

    `extra` is xt=, and `sizes` is a k= of several values. The `variables` are found once there are data.
    """

    expressions: tuple[Node, ...]
    basis: "BasisType"
    size: int | None
    orders: tuple[float, ...]
    fixed: bool
    extra: Mapping[str, Any] = field(default_factory=dict)
    sizes: tuple[int, ...] = ()
    variables: tuple[Variable, ...] = ()

    @property
    def names(self) -> list[str]:
        return [str(node) for node in self.expressions]


@dataclass(frozen=True)
class BasisType(ABC):
    """What a name in bs= stands for. All that the engine needs to know of a basis, it asks here."""

    name: str

    names: ClassVar[tuple[str, ...]] = ()
    records: ClassVar[tuple[type, ...]] = ()  # the dataclasses that a saved fit holds of it
    one_variable: ClassVar[bool] = False
    reads_levels: ClassVar[bool] = False  # of factors, and not numbers
    takes_several_sizes: ClassVar[bool] = False
    can_be_rounded: ClassVar[bool] = True  # by bam(discrete=True)
    has_values_as_coefficients: ClassVar[bool] = False  # so a tensor product takes it as it is
    scales_penalty: ClassVar[bool] = True  # as mgcv does

    @property
    def options(self) -> tuple[str, ...]:
        """What it reads from xt=."""
        return ()

    @property
    def label_suffix(self) -> str:
        """What tells its term from another smooth of the same variables, if the two may stand together."""
        return ""

    def chosen(self, xt: Any, call: str, *, tensor: bool, fixed: bool) -> tuple["BasisType", Any]:
        """The basis that the rest of a call makes of this one, and what is left of xt=."""
        return self, xt

    def resolve(self, call: MarginCall, label: str, data: pd.DataFrame) -> tuple[MarginCall, ...]:
        """The margins that the data make of a call. Whatever is wrong with it is said here, once."""
        for variable in call.variables:
            if variable.levels:
                text = [level for level in variable.levels if not is_number(level)] or variable.levels
                name = variable.expression
                raise InputError(
                    f'{label} needs numbers, but {name} holds the text or level "{text[0]}". '
                    f'Correct the value; or, if {name} is a factor, use it in by= or with bs="re" or "fs".'
                )
        return (self.with_size(call, label),)

    def with_size(self, call: MarginCall, label: str) -> MarginCall:
        if call.size is None or call.size >= (least := self.default_and_least_size(call, label)[1]):
            return call
        warn(
            "formula-adjusted",
            f'In {label}: k={call.size} is too small for bs="{self.name}", so k={least} is used, as in mgcv.',
        )
        return replace(call, size=least)

    def size(self, call: MarginCall, label: str) -> int:
        """The most columns that it will have."""
        return call.size or self.default_and_least_size(call, label)[0]

    def default_and_least_size(self, call: MarginCall, label: str) -> tuple[int, int]:
        return 10, 3

    @abstractmethod
    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        """The basis and its penalty for these points, with the user's knots if there are any."""


def require_distinct(call: MarginCall, label: str, points: FloatArray, needed: int) -> FloatArray:
    """The distinct points, if there are enough of them."""
    if (distinct := len(found := distinct_rows(points)[0])) < needed:
        names = call.names
        remedy = f"Set k to {distinct} or less" if distinct > 2 * len(names) else "Use a linear term, or none"
        raise InputError(
            f"{label} asks for k={call.basis.size(call, label)} basis functions, but the data have only "
            f"{distinct} distinct {'value(s)' if len(names) == 1 else 'position(s)'} of {', '.join(names)}. "
            f"{remedy}."
        )
    return found


def warn_of_idle_order(call: MarginCall, label: str, others: str) -> None:
    if whole_orders(call, label) not in ((), (2,)):
        warn(
            "idle-argument",
            f'In {label}: m= has no effect on bs="{call.basis.name}", as in mgcv. Remove it, or use '
            f"{others}.",
        )


def bulk_range(values: FloatArray) -> tuple[float, float]:
    """The range without the farthest 1% at each end, which a few stray values cannot stretch."""
    stray = math.ceil(len(values) / 100) * (len(values) >= 20)
    ends = np.partition(values, [stray, -1 - stray])
    return float(ends[stray]), float(ends[-1 - stray])


def warn_of_strays(call: MarginCall, label: str, points: FloatArray, harm: str) -> None:
    """For a basis that takes its scale from the whole range of the data."""
    for name, values in zip(call.names, points.T, strict=True):
        low, high = bulk_range(values)
        if 0 < high - low < _LEAST_BULK * np.ptp(values):
            stray = values[np.argmax(np.abs(values - low))]
            warn(
                "coarse-approximation",
                f"In {label}: nearly all of {name} lies from {low:.4g} to {high:.4g}, but {stray:.4g} is far "
                f'from the rest, so {harm}. Correct that value, transform {name}, or use bs="tp".',
            )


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


def penalty_eigen(penalty: FloatArray, null: int) -> tuple[FloatArray, FloatArray]:
    """The eigenvalues in ascending order, of which exactly the first `null` are zero, and their vectors."""
    values, vectors = np.linalg.eigh(penalty)
    values = np.maximum(values, values[-1] * 1e-16)
    values[:null] = 0.0
    return values, vectors


def distinct_rows(points: FloatArray) -> tuple[FloatArray, IntArray]:
    """The distinct rows in sorted order, and where each of the points is among them."""
    order = np.argsort(points[:, 0])
    first = _changes(ordered := points.T.take(order, axis=1))
    if len(ordered) > 1 and not np.array_equal(first, _changes(ordered[:1])):  # the first column has ties
        order = np.lexsort(points.T[::-1])
        first = _changes(points.T.take(order, axis=1))
    rows = np.empty(len(points), dtype=np.int64)
    rows[order] = np.cumsum(first) - 1
    return points.take(order[first], axis=0), rows


def _changes(columns: FloatArray) -> BoolArray:
    """Where a column differs from the one before it."""
    changes = np.ones(columns.shape[1], dtype=bool)
    (columns[:, 1:] != columns[:, :-1]).any(axis=0, out=changes[1:])
    return changes


def sample_knots(distinct: FloatArray, centre: FloatArray, count: int, seed: int) -> FloatArray:
    """All the distinct points, or the `count` of them that mgcv would take.

    Its knots turn out to be R's `set.seed(); sample()` of the centred points, which it sorts
    as text if they have several coordinates. The order of the data's rows does not matter.
    """
    if len(distinct) <= count:
        return distinct
    chosen = _sample_as_in_r(len(distinct), count, seed)
    if distinct.shape[1] > 1:
        texts = _as_text((distinct - centre)[:, :1])
        if len(set(texts)) < len(texts):
            texts = _as_text(distinct - centre)
        chosen = np.array(sorted(range(len(texts)), key=texts.__getitem__))[chosen]
    return distinct[np.sort(chosen)]


def _as_text(points: FloatArray) -> list[str]:
    layout = "*".join(["%.15g"] * points.shape[1]) + " "
    return (layout * len(points) % tuple(points.ravel().tolist())).split()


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
