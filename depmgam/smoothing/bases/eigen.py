"""The leading eigenvectors of a large symmetric matrix, by band Lanczos iteration (Ruhe 1979).

ARPACK restarts, and so multiplies far more often. It also starts from one vector, and can then miss
the repeated eigenvalues of a regular grid.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas

from depmgam.arrays import FloatArray

_TOLERANCE = 1e-5  # of each residual, relative to the smallest eigenvalue kept
_ROUNDING = 1e-14  # below this share of the largest eigenvalue, a residual is rounding error
_CACHED_ENTRIES = 2**15  # kernel entries made at a time, so that they stay in the processor's cache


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
        space, images = np.empty((2, min(size - repeats, 4 * check_at), size))
        block = generator.standard_normal((repeats, size))
        for end in range(0, len(space) - repeats + 1, repeats):
            for at, vector in enumerate(block, end):
                space[at] = _orthonormal(vector, space[:at], 2 * repeats, generator)
            if end >= check_at:
                values, rotation = _largest(space[:end] @ images[:end].T, count)
                # Only the last images reach outside the space.
                residuals = space[end : end + repeats] @ block.T @ rotation[-repeats:]
                allowed = _TOLERANCE * np.abs(values).min() + _ROUNDING * np.abs(values).max()
                if np.linalg.norm(residuals, axis=0).max() < allowed:
                    return values, space[:end].T @ rotation, images[:end].T @ rotation
                check_at = end + max(2 * repeats, count // 6)
            block = images[end : end + repeats] = multiply(space[end : end + repeats])
    values, vectors = _largest(multiply(np.eye(size)), count)
    return values, vectors, vectors * values


def _largest(matrix: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    values, vectors = np.linalg.eigh(matrix)
    kept = np.sort(np.argsort(-np.abs(values))[:count])[::-1]
    return values[kept], vectors[:, kept]


def _orthonormal(
    vector: FloatArray, earlier: FloatArray, band: int, generator: np.random.Generator
) -> FloatArray:
    """But for rounding, an image overlaps only the last `band` vectors. One pass then removes the rest."""
    vector = vector - (earlier[-band:] @ vector) @ earlier[-band:]
    while True:
        overlap = earlier @ vector
        vector -= overlap @ earlier
        square = float(vector @ vector)
        if square > overlap @ overlap or not math.isfinite(square):
            return vector / math.sqrt(square)
        vector = vector / math.sqrt(square) if square else generator.standard_normal(len(vector))
