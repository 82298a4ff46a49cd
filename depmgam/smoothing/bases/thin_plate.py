"""Thin plate regression splines (Wood 2003).

With E the radial kernel between the knots, U its k leading eigenvectors and T the polynomials that
the penalty ignores, the basis is [EUZ, T], where Z makes the radial part orthogonal to T.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from depmgam.arrays import FloatArray, IntArray
from depmgam.smoothing.bases.eigenvectors import (
    Multiplier,
    kernel_blocks,
    kernel_eigenvectors,
    leading_eigenvectors,
)
from depmgam.smoothing.bases.setup import BasisSetup, distinct_rows


@dataclass(frozen=True, eq=False)
class ThinPlate:
    """`weights` turn the kernel at the centred `knots` into basis functions; `order` is the penalty's m."""

    centre: FloatArray
    knots: FloatArray
    order: int
    weights: FloatArray
    polynomial_scales: FloatArray

    def matrix(self, points: FloatArray) -> FloatArray:
        centred = points - self.centre
        radial = _radial(centred, self.knots, self.order, self.weights)
        return np.hstack([radial, polynomials(centred, self.order) / self.polynomial_scales])


def null_dimension(dimension: int, order: int) -> int:
    """The number of polynomials of degree below `order`."""
    return math.comb(order + dimension - 1, dimension)


def thin_plate(points: FloatArray, size: int, order: int, knots: FloatArray) -> BasisSetup:
    """Set up `size` functions on distinct, sorted knots."""
    centre = points.mean(axis=0)
    distinct, rows = distinct_rows(points)
    centred = knots - centre

    if len(knots) == size:  # nothing is cut, and mgcv's coefficients are then those of the knots
        vectors, product = np.eye(size), _kernel(centred, centred, order)
        inner = product
    else:
        values, vectors, product = _leading(centred, size, order)
        inner = np.diag(values)

    constraint = of_full_rank(vectors.T @ polynomials(centred, order), inner.diagonal())
    null = constraint.shape[1]
    # Reflecting from the last row upwards, and scaling each column to a root mean square of one,
    # gives mgcv's coefficients. That matters: shrinkage, ML and the meaning of sp all depend on them.
    free = np.linalg.qr(constraint[::-1], mode="complete")[0][::-1, : null - 1 : -1]
    weights = vectors @ free
    # Each function is kept as a row, so that sums and products over the data run along memory.
    knot = _among(knots, distinct)
    functions = np.empty((size, len(distinct)))
    (free.T @ product.T).take(knot, axis=1, out=functions[:-null], mode="clip")
    if (others := knot < 0).any():
        functions[:-null, others] = _radial(distinct[others] - centre, centred, order, weights).T
    functions[-null:] = polynomials(distinct - centre, order).T
    scales = np.sqrt(functions**2 @ np.bincount(rows).astype(float) / len(rows))
    scales[scales == 0] = 1.0

    penalty = np.zeros((size, size))
    free = free / scales[:-null]
    penalty[:-null, :-null] = free.T @ inner @ free
    basis = ThinPlate(centre, centred, order, weights / scales[:-null], scales[-null:])
    functions /= scales[:, None]
    return BasisSetup(basis, functions.take(rows, axis=1).T, penalty, null)


def _among(knots: FloatArray, points: FloatArray) -> IntArray:
    """Which knot each point is, or −1."""
    if np.array_equal(knots, points):
        return np.arange(len(knots))
    both, rows = distinct_rows(np.vstack([knots, points]))
    knot = np.full(len(both), -1)
    knot[rows[: len(knots)]] = np.arange(len(knots))
    return knot[rows[len(knots) :]]


def _leading(knots: FloatArray, size: int, order: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    if knots.shape[1] == 1:
        # A line has no symmetry that repeats an eigenvalue.
        return leading_eigenvectors(_multiplier_on_a_line(knots[:, 0], order), len(knots), size, repeats=1)
    return kernel_eigenvectors(partial(_kernel, order=order), knots, size)


def of_full_rank(constraint: FloatArray, values: FloatArray) -> FloatArray:
    """On a straight transect some polynomials repeat others, and their constraints would be rounding error.

    They remove the wiggliest eigenvectors instead, which cost the least.
    """
    new = np.abs(lapack.dgeqrf(constraint)[0].diagonal())
    if len(repeated := np.flatnonzero(new <= 1e-9 * np.linalg.norm(constraint, axis=0))):
        constraint[:, repeated] = np.eye(len(values))[:, np.argsort(np.abs(values))[: len(repeated)]]
    return constraint


def polynomials(points: FloatArray, order: int) -> FloatArray:
    powers = [each for each in itertools.product(range(order), repeat=points.shape[1]) if sum(each) < order]
    columns = np.ones((len(powers), len(points)))
    for column, each in zip(columns, powers, strict=True):
        for values, power in zip(points.T, each[::-1], strict=True):
            if power:
                column *= values**power
    return columns.T


@cache
def _constant(dimension: int, order: int) -> float:
    """The factor that makes δ'Eδ the integral of the squared derivatives."""
    shared = math.pi ** (dimension / 2) * math.factorial(order - 1) * 4**order
    if dimension % 2:
        return float(math.gamma(dimension / 2 - order) / shared)
    half = dimension // 2
    return float((-1) ** (order + 1 + half) * 2 / (shared * math.factorial(order - half)))


def _kernel(points: FloatArray, knots: FloatArray, order: int) -> FloatArray:
    dimension = knots.shape[1]
    squares = cdist(points, knots, "sqeuclidean")
    if dimension % 2:
        kernel, constant = np.sqrt(squares), _constant(dimension, order)
    else:
        kernel, constant = squares + 1e-300, _constant(dimension, order) / 2
        np.log(kernel, out=kernel)
    for _ in range((2 * order - dimension) // 2):
        kernel *= squares
    kernel *= constant
    return np.asarray(kernel)


def _radial(points: FloatArray, knots: FloatArray, order: int, weights: FloatArray) -> FloatArray:
    """The kernel between points and knots, times `weights`, without holding the whole kernel."""
    if knots.shape[1] == 1:
        return _radial_on_a_line(points, knots, order, weights, np.searchsorted(knots[:, 0], points[:, 0]))
    product = np.empty((len(points), weights.shape[1]))
    for block in kernel_blocks(len(points), len(knots)):
        product[block] = _kernel(points[block], knots, order) @ weights
    return product


def _radial_on_a_line(
    points: FloatArray, knots: FloatArray, order: int, weights: FloatArray, below: IntArray
) -> FloatArray:
    """Σ w|x − t|^q is a polynomial in x whose coefficients are sums over the sorted knots t `below` x."""
    degree = 2 * order - 1
    product = np.zeros((weights.shape[1], len(points)))
    sums = np.zeros((weights.shape[1], len(knots) + 1))
    moments = np.array(weights.T, order="C") * _constant(1, order)
    for power in range(degree + 1):
        np.cumsum(moments, axis=1, out=sums[:, 1:])
        product *= points[:, 0]
        product += (2 * math.comb(degree, power)) * (sums.take(below, axis=1) - sums[:, -1:] / 2)
        moments *= -knots[:, 0]
    return product.T


def _multiplier_on_a_line(knots: FloatArray, order: int) -> Multiplier:
    """The same sums at the knots themselves, with the powers made once for all the vectors to come."""
    degree = 2 * order - 1
    powers = np.vander(knots, degree + 1).T.copy()
    factors = [[(-1) ** power * 2 * math.comb(degree, power)] for power in range(degree + 1)]
    moments = powers[::-1] * (_constant(1, order) * np.array(factors))
    # A running sum waits on each addition. As the parts of complex numbers, two of them go at once.
    moments, powers = moments[::2] + 1j * moments[1::2], powers[::2] - 1j * powers[1::2]

    def multiply(vectors: FloatArray) -> FloatArray:
        sums = np.add.accumulate(vectors[:, None] * moments, axis=2)
        sums -= sums[:, :, -1:] / 2
        sums *= powers
        return np.asarray(np.add.reduce(sums.real, axis=1))

    return multiply
