"""The leading eigenvectors of a kernel between knots, by band Lanczos iteration (Ruhe 1979).

ARPACK restarts, and so multiplies far more often. It also starts from one vector, and can then miss
the repeated eigenvalues of a regular grid.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import blas, eigh_tridiagonal

from depmgam.arrays import FloatArray

Between: TypeAlias = Callable[[FloatArray, FloatArray], FloatArray]
Multiplier: TypeAlias = Callable[[FloatArray], FloatArray]
Eigenvectors: TypeAlias = tuple[FloatArray, FloatArray, FloatArray]

_TOLERANCE = 1e-5  # of each residual, relative to the smallest eigenvalue kept
_ROUNDING = 1e-14  # below this share of the largest eigenvalue, a residual is rounding error
_CACHED_ENTRIES = 2**15  # kernel entries made at a time, so that they stay in the processor's cache
_EQUAL_STEPS, _REGULAR_SHARE = 1e-6, 0.05  # how alike the steps between a lattice's knots are, and how many
_ROUND = 0.9  # the ratio of the variances along the two axes
_FEWEST_FOR_SINGLE = 1600  # knots, from which a kernel outgrows the cache and single precision is quicker
_SMOOTHEST = 12  # functions of the kernel that stay in double precision
_SINGLE_TOLERANCE = 1e-4  # of each exact residual, relative to its own eigenvalue


def kernel_eigenvectors(kernel: Between, knots: FloatArray, count: int) -> Eigenvectors:
    """`leading_eigenvectors` of a function of distance between sorted knots. Only one triangle is made."""
    size, repeats = len(knots), _most_repeats(knots)
    matrix = np.empty((size, size))
    single = _SinglePrecision(kernel, knots) if size >= _FEWEST_FOR_SINGLE else None
    for rows in kernel_blocks(size, size):
        matrix[rows, : rows.stop] = block = kernel(knots[rows], knots[: rows.stop])
        if single:
            single.fill(rows, block)
    if single and (found := single.eigenvectors(matrix, count, repeats)):
        return found

    def multiply(vectors: FloatArray) -> FloatArray:
        return np.array([blas.dsymv(1.0, matrix.T, vector) for vector in vectors])

    return leading_eigenvectors(multiply, size, count, repeats=repeats)


class _SinglePrecision:
    """A large kernel in half the bytes, since its products wait on memory and not on arithmetic.

    Its smoothest part is so large that it would drown the last eigenvectors in rounding error. That part is
    estimated from a few columns, and kept in double precision.
    """

    def __init__(self, kernel: Between, knots: FloatArray) -> None:
        sample = np.linspace(0, len(knots) - 1, 4 * _SMOOTHEST).astype(int)
        columns = kernel(knots[sample], knots)
        self.scale = float(np.abs(columns).max()) or 1.0  # keeps any units within single precision's range
        columns = columns / self.scale
        leading = np.linalg.eigh(columns @ columns.T)[1][:, -_SMOOTHEST:]
        self.smooth = np.linalg.qr((leading.T @ columns).T)[0].T.copy()
        middle = np.linalg.lstsq(self.smooth[:, sample].T, columns @ self.smooth.T)[0]
        self.images = (middle + middle.T) / 2 @ self.smooth * self.scale
        self.rest = np.empty((len(knots), len(knots)), np.float32)

    def fill(self, rows: slice, block: FloatArray) -> None:
        rest = self.smooth[:, rows].T @ self.images[:, : rows.stop]
        np.subtract(block, rest, out=rest)
        np.multiply(rest, 1 / self.scale, out=self.rest[rows, : rows.stop])

    def multiply(self, vectors: FloatArray) -> FloatArray:
        rest = np.array([blas.ssymv(1.0, self.rest.T, vector) for vector in vectors], float)
        return np.asarray(self.scale * rest + (vectors @ self.smooth.T) @ self.images)

    def eigenvectors(self, exact: FloatArray, count: int, repeats: int) -> Eigenvectors | None:
        """With their `exact` products, so that a fit agrees with its predictions.

        None if they are too rough, or if the last is tied with the next, since rounding would then choose.
        """
        vectors = leading_eigenvectors(self.multiply, len(exact), count + 1, repeats=repeats)[1]
        product = blas.dsymm(1.0, exact.T, vectors)
        inner = vectors.T @ product
        values, rotation = _largest(inner, count)
        vectors, product = rotation.T @ vectors.T, rotation.T @ product.T
        # A product is its eigenvalue times the vector, plus a residual at right angles to that.
        is_rough = np.einsum("ij,ij->i", product, product) > (1 + _SINGLE_TOLERANCE**2) * values**2
        next_value = inner.trace() - values.sum()
        is_tied = abs(next_value) > (1 - _SINGLE_TOLERANCE) * np.abs(values).min()
        return None if is_rough.any() or is_tied else (values, vectors.T, product.T)


def _most_repeats(knots: FloatArray) -> int:
    """How often an eigenvalue may occur. Each one allowed for costs about a dozen more products.

    In a plane only a symmetry of rotation repeats one, and only twice. Such knots spread alike in every
    direction. Part of a lattice can come very near to that by itself, and is known by its equal steps.
    """
    if knots.shape[1] != 2:
        return 2 if knots.shape[1] == 1 else 8
    least, most = np.linalg.eigvalsh(np.cov(knots.T))
    steps = np.sort(np.square(np.diff(knots, axis=0)).sum(axis=1))
    is_regular = np.mean(np.diff(steps) <= _EQUAL_STEPS * steps[1:]) > _REGULAR_SHARE
    return 2 if is_regular or least > _ROUND * most else 1


def kernel_blocks(rows: int, columns: int) -> list[slice]:
    step = max(32, _CACHED_ENTRIES // columns)
    return [slice(start, start + step) for start in range(0, rows, step)]


def leading_eigenvectors(multiply: Multiplier, size: int, count: int, *, repeats: int = 2) -> Eigenvectors:
    """The `count` eigenvalues of E that are largest in magnitude, in descending order, with U and EU.

    `multiply(V)` is VE, for a few rows V. No eigenvalue may occur more than `repeats` times. Whatever error
    is left in U, U'EU is diagonal.
    """
    check_at = round(1.65 * count) + 6 * repeats + 6 * (repeats > 1)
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
                values, rotation = _largest(images[:, :end], count, repeats)
                residuals = images[:, end:].T @ rotation  # only the last images reach outside the space
                allowed = _TOLERANCE * np.abs(values).min() + _ROUNDING * np.abs(values).max()
                if np.linalg.norm(residuals, axis=0).max() < allowed:
                    vectors = rotation.T @ space[:end]
                    product = residuals.T @ space[end : end + repeats] + values[:, None] * vectors
                    return values, vectors.T, product.T
                check_at = end + max(2 * repeats, count // 12)
            block = multiply(space[end : end + repeats])
    values, vectors = _largest(multiply(np.eye(size)), count)
    return values, vectors, vectors * values


def _largest(matrix: FloatArray, count: int, band: int | None = None) -> tuple[FloatArray, FloatArray]:
    if band == 1:
        values, vectors = eigh_tridiagonal(matrix.diagonal(), matrix.diagonal(-1), check_finite=False)
    else:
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
