"""The leading eigenvectors of a large symmetric matrix, by block Lanczos iteration.

ARPACK multiplies one vector at a time and is bound by memory; blocks use the processor's
matrix kernels, and also find the repeated eigenvalues of a regular grid.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from depmgam.arrays import FloatArray

_BLOCK = 8
_TOLERANCE = 1e-5  # of each residual, relative to the smallest eigenvalue kept
_ROUNDING = 1e-14  # below this share of the largest eigenvalue, a residual is rounding error


def leading_eigenvectors(
    multiply: Callable[[FloatArray], FloatArray], size: int, count: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The `count` eigenvalues of E that are largest in magnitude, in descending order, with U and EU.

    `multiply(V)` is EV. Whatever error is left in U, U'EU is exactly diagonal.
    """
    check_at = 2 * count + 2 * _BLOCK
    if size > 1.5 * check_at:
        block = np.random.default_rng(0).standard_normal((size, _BLOCK))
        space = np.empty((size, min(size, 4 * check_at)), order="F")
        images = np.empty_like(space)
        for end in range(_BLOCK, space.shape[1] + 1, _BLOCK):
            start = end - _BLOCK
            space[:, start:end] = _orthonormal(block, space[:, :start])
            block = images[:, start:end] = multiply(space[:, start:end])
            if end < check_at:
                continue
            values, rotation = _largest(space[:, :end].T @ images[:, :end], count)
            vectors, product = space[:, :end] @ rotation, images[:, :end] @ rotation
            residual = np.linalg.norm(product - vectors * values, axis=0).max()
            if residual < _TOLERANCE * np.abs(values).min() + _ROUNDING * np.abs(values).max():
                return values, vectors, product
            check_at = end + max(2 * _BLOCK, count // 3)
    values, vectors = _largest(multiply(np.eye(size)), count)
    return values, vectors, vectors * values


def _largest(matrix: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    values, vectors = np.linalg.eigh(matrix)
    kept = np.sort(np.argsort(-np.abs(values))[:count])[::-1]
    return values[kept], vectors[:, kept]


def _orthonormal(block: FloatArray, earlier: FloatArray) -> FloatArray:
    # One pass leaves errors as large as the block itself once the leading directions are found.
    for _ in range(2):
        factors, scalars, *_ = lapack.dgeqrf(block - earlier @ (earlier.T @ block))
        block = lapack.dorgqr(factors, scalars, overwrite_a=True)[0]
    return block
