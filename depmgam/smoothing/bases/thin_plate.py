"""Thin plate regression splines (Wood 2003).

With E the radial kernel between the knots, U its k leading eigenvectors and T the polynomials that
the penalty ignores, the basis is [EUZ, T], where Z makes the radial part orthogonal to T.

The kernel's leading eigenvectors come from band Lanczos iteration (Ruhe 1979).
ARPACK restarts, and so multiplies far more often. It also starts from one vector, and can then miss
the repeated eigenvalues of a regular grid.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack
from scipy.spatial.distance import cdist

from depmgam.arrays import FloatArray, IntArray
from depmgam.smoothing.bases.setup import BasisSetup, distinct_rows

_TOLERANCE = 1e-5  # of each residual, relative to the smallest eigenvalue kept
_ROUNDING = 1e-14  # below this share of the largest eigenvalue, a residual is rounding error
_CACHED_ENTRIES = 2**15  # kernel entries made at a time, so that they stay in the processor's cache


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


def _multiplier_on_a_line(knots: FloatArray, order: int) -> Callable[[FloatArray], FloatArray]:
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


def kernel_eigenvectors(
    kernel: Callable[[FloatArray, FloatArray], FloatArray], knots: FloatArray, count: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """`leading_eigenvectors` of a function of distance between the knots. Only one triangle is made."""
    matrix = np.empty((len(knots), len(knots)))
    for rows in kernel_blocks(len(knots), len(knots)):
        matrix[rows, : rows.stop] = kernel(knots[rows], knots[: rows.stop])

    def multiply(vectors: FloatArray) -> FloatArray:
        return np.array([blas.dsymv(1.0, matrix.T, vector) for vector in vectors])

    # The symmetries of points in a plane repeat an eigenvalue twice at most.
    return leading_eigenvectors(multiply, len(knots), count, repeats=2 if knots.shape[1] <= 2 else 8)


def kernel_blocks(rows: int, columns: int) -> list[slice]:
    step = max(32, _CACHED_ENTRIES // columns)
    return [slice(start, start + step) for start in range(0, rows, step)]


def leading_eigenvectors(
    multiply: Callable[[FloatArray], FloatArray], size: int, count: int, *, repeats: int = 2
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The `count` eigenvalues of E that are largest in magnitude, in descending order, with U and EU.

    `multiply(V)` is VE, for a few rows V. No eigenvalue may occur more than `repeats` times. Whatever error
    is left in U, U'EU is diagonal.
    """
    check_at = round(1.65 * count) + 6 * repeats + 6
    if size > 1.5 * check_at:
        generator = np.random.default_rng(0)
        space = np.empty((min(size - repeats, 4 * check_at), size))
        # Row i is the image of vector i − repeats in the space. Its last `repeats` rows lack their images.
        overlaps = np.zeros((len(space), len(space)))
        block = generator.standard_normal((repeats, size))
        for end in range(0, len(space) - repeats + 1, repeats):
            space[end : end + repeats] = block
            for at in range(end, end + repeats):
                _orthonormalise(space[: at + 1], overlaps[at], 2 * repeats, generator)
            if end >= check_at:
                images = overlaps[repeats : end + repeats, : end + repeats]
                values, rotation = _largest(images[:, :end], count)
                residuals = images[:, end:].T @ rotation  # only the last images reach outside the space
                allowed = _TOLERANCE * np.abs(values).min() + _ROUNDING * np.abs(values).max()
                if np.linalg.norm(residuals, axis=0).max() < allowed:
                    vectors = rotation.T @ space[:end]
                    product = residuals.T @ space[end : end + repeats] + values[:, None] * vectors
                    return values, vectors.T, product.T
                check_at = end + max(2 * repeats, count // 6)
            block = multiply(space[end : end + repeats])
    values, vectors = _largest(multiply(np.eye(size)), count)
    return values, vectors, vectors * values


def _largest(matrix: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    values, vectors = np.linalg.eigh(matrix)
    kept = np.sort(np.argsort(-np.abs(values))[:count])[::-1]
    return values[kept], vectors[:, kept]


def _orthonormalise(
    space: FloatArray, overlaps: FloatArray, band: int, generator: np.random.Generator
) -> None:
    """Make the last row of `space` orthonormal to the rest, and note what it held of each in `overlaps`.

    But for rounding, an image overlaps only the last `band` vectors. One pass then removes the rest.
    """
    vector, earlier, at = space[-1], space[:-1], len(space) - 1
    near = earlier[-band:]
    overlaps[at - len(near) : at] = overlap = near.dot(vector)
    vector -= overlap.dot(near)
    length = 1.0
    while True:
        overlap = earlier.dot(vector)
        vector -= overlap.dot(earlier)
        square = float(vector.dot(vector))
        overlaps[at] = length = length * math.sqrt(square)
        if square:
            vector *= 1 / math.sqrt(square)
        else:
            vector[:] = generator.standard_normal(len(vector))
        if square > overlap.dot(overlap) or not math.isfinite(square):
            return
