"""What the set-up of any basis returns, and the arguments that several bases read."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.formulas.smooth_calls import MarginCall

_MAX_ORDER = 6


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
