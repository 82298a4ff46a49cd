"""Splines of one variable: natural cubic, cyclic cubic and P-splines (Wood 2017, section 5.3)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, CubicSpline, PPoly

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.bases.setup import (
    BasisSetup,
    BasisType,
    MarginCall,
    require_distinct,
    warn_of_idle_order,
    warn_of_strays,
    whole_orders,
    with_shrinkage,
)


@dataclass(frozen=True, eq=False)
class PiecewisePolynomial:
    """Basis functions that repeat beyond the outer breaks if `cyclic`, and otherwise go on straight."""

    breaks: FloatArray
    coefficients: FloatArray
    cyclic: bool

    def matrix(self, points: FloatArray) -> FloatArray:
        x = points[:, 0]
        pieces = PPoly(self.coefficients, self.breaks, extrapolate="periodic" if self.cyclic else True)
        inside = x if self.cyclic else np.clip(x, self.breaks[0], self.breaks[-1])
        matrix = pieces(inside)
        if (beyond := x != inside).any():
            matrix[beyond] += pieces(inside[beyond], 1) * (x - inside)[beyond, None]
        return np.asarray(matrix)


def spread_knots(values: FloatArray, count: int) -> FloatArray:
    """Knots at even quantiles of the distinct values."""
    distinct = np.unique(values)
    return np.interp(np.linspace(0, len(distinct) - 1, count), np.arange(len(distinct)), distinct)


def cubic_spline(points: FloatArray, knots: FloatArray, *, cyclic: bool) -> BasisSetup:
    """The coefficients are the spline's values at the knots; the penalty is ∫f″²."""
    values = np.eye(len(knots))
    if cyclic:
        values = values[:, :-1].copy()
        values[-1, 0] = 1.0
    spline = CubicSpline(knots, values, bc_type="periodic" if cyclic else "natural")
    # f″ is linear on each interval, so its square integrates exactly from its middle value and slope.
    widths = np.diff(knots)[:, None]
    slope = 6 * spline.c[0]
    middle = 2 * spline.c[1] + slope * widths / 2
    penalty = middle.T @ (widths * middle) + slope.T @ (widths**3 / 12 * slope)
    basis = PiecewisePolynomial(knots, spline.c, cyclic)
    return BasisSetup(basis, basis.matrix(points), penalty, 1 if cyclic else 2)


def even_knots(lower: float, upper: float, size: int, degree: int, spare: float = 0.001) -> FloatArray:
    """The knots of `size` B-splines that cover the range, with a share of it to `spare` at each end."""
    margin = (upper - lower) * spare
    step = (upper - lower + 2 * margin) / (size - degree)
    return lower - margin + step * np.arange(-degree, size + 1, dtype=float)


def p_spline(points: FloatArray, knots: FloatArray, degree: int, differences: int) -> BasisSetup:
    """B-splines with a penalty on the differences of their coefficients (Eilers and Marx 1996)."""
    size = len(knots) - degree - 1
    splines = BSpline(knots, np.eye(size), degree)
    breaks = knots[degree : size + 1]
    taylor = [splines(breaks[:-1], power) / math.factorial(power) for power in range(degree, -1, -1)]
    basis = PiecewisePolynomial(breaks, np.array(taylor), False)
    steps = np.diff(np.eye(size), differences, axis=0)
    return BasisSetup(basis, basis.matrix(points), steps.T @ steps, differences)


@dataclass(frozen=True)
class CubicRegressionSpline(BasisType):
    """Plain ("cr"), with shrinkage ("cs") or cyclic ("cc")."""

    names = ("cr", "cs", "cc")
    records = (PiecewisePolynomial,)
    one_variable = has_values_as_coefficients = True

    def default_and_least_size(self, call: MarginCall, label: str) -> tuple[int, int]:
        return 10, 4 if self.name == "cc" else 3

    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        warn_of_idle_order(call, label, '"tp" or "ps"')
        size, cyclic = self.size(call, label), self.name == "cc"
        require_distinct(call, label, points, 2 if knots is not None and len(knots) >= size else size)
        if knots is None:
            line = spread_knots(points, size)
        elif len(line := np.unique(knots)) == 2 and cyclic:
            line = spread_knots(np.concatenate([line, points[:, 0]]), size)
        elif len(line) != size:
            ends = ", or the two ends of the cycle" if cyclic else ""
            raise InputError(f"In {label}: give k={size} distinct knots{ends}, not {len(line)}.")
        setup = cubic_spline(points, line, cyclic=cyclic)
        return with_shrinkage(setup, graded=True) if self.name == "cs" else setup


@dataclass(frozen=True)
class PSpline(BasisType):
    names = ("ps",)
    records = (PiecewisePolynomial,)
    one_variable = True

    def default_and_least_size(self, call: MarginCall, label: str) -> tuple[int, int]:
        return 10, max(self._orders(call, label)) + 1

    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        require_distinct(call, label, points, 2)
        (degree, differences), size, x = self._orders(call, label), self.size(call, label), points[:, 0]
        if knots is None:
            warn_of_strays(call, label, points, "the evenly spaced knots are too far apart")
            return p_spline(points, even_knots(x.min(), x.max(), size, degree), degree, differences)
        if len(given := np.unique(knots)) not in (2, size + degree + 1):
            raise InputError(
                f"In {label}: give two ends or {size + degree + 1} distinct knots, not {len(given)}."
            )
        line = even_knots(given[0], given[1], size, degree) if len(given) == 2 else given
        if x.min() < line[degree] or x.max() > line[size]:
            raise InputError(
                f"In {label}: the knots cover {line[degree]:g} to {line[size]:g}, but the data run from "
                f"{x.min():g} to {x.max():g}. Widen the knots."
            )
        return p_spline(points, line, degree, differences)

    def _orders(self, call: MarginCall, label: str) -> tuple[int, int]:
        """The degree of the B-splines and the order of the differences."""
        if len(call.orders) > 2:
            raise InputError(f"In {label}: a P-spline takes one or two values of m, not {len(call.orders)}.")
        orders = whole_orders(call, label) or (2,)
        return orders[0] + 1, orders[-1]
