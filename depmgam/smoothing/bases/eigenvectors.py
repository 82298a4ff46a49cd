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

_TOLERANCE = 1e-5  # of each residual, relative to the smallest eigenvalue kept
_ROUNDING = 1e-14  # below this share of the largest eigenvalue, a residual is rounding error
_CACHED_ENTRIES = 2**15  # kernel entries made at a time, so that they stay in the processor's cache
_EQUAL_STEPS, _REGULAR_SHARE = 1e-6, 0.05  # how alike the steps between a lattice's knots are, and how many
_ROUND = 0.9  # the ratio of the variances along the two axes


def kernel_eigenvectors(
    kernel: Between, knots: FloatArray, count: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """`leading_eigenvectors` of a function of distance between sorted knots. Only one triangle is made."""
    matrix = np.empty((len(knots), len(knots)))
    for rows in kernel_blocks(len(knots), len(knots)):
        matrix[rows, : rows.stop] = kernel(knots[rows], knots[: rows.stop])

    def multiply(vectors: FloatArray) -> FloatArray:
        return np.array([blas.dsymv(1.0, matrix.T, vector) for vector in vectors])

    return leading_eigenvectors(multiply, len(knots), count, repeats=_most_repeats(knots))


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


def leading_eigenvectors(
    multiply: Multiplier, size: int, count: int, *, repeats: int = 2
) -> tuple[FloatArray, FloatArray, FloatArray]:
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
