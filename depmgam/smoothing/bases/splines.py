"""Splines of one variable: natural cubic, cyclic cubic and P-splines (Wood 2017, section 5.3)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, CubicSpline, PPoly

from depmgam.arrays import FloatArray
from depmgam.smoothing.bases.setup import BasisSetup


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
