"""H = R'R for a bordered matrix, and R⁻¹. With the blocks taken first, both keep the pattern of H."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from depmgam.arrays import BoolArray, FloatArray
from depmgam.smoothing.matrices.arrays import Array
from depmgam.smoothing.matrices.bordered import (
    NO_BLOCKS,
    Bordered,
    Layout,
    beside,
    stacked,
    through,
    transposed,
)

_SMALL_BLOCK = 8  # up to this width, a loop over the blocks costs more than their arithmetic
_FEW_ENTRIES = 5000  # and up to this size, so does one over the penalties


@dataclass(slots=True, eq=False)
class Root:
    """U = R⁻¹, so that H⁻¹ = UU'; or another matrix of that pattern."""

    corner: FloatArray
    strips: FloatArray = None  # type: ignore[assignment]
    layout: Layout = NO_BLOCKS

    def whiten_vectors(self, vectors: FloatArray) -> FloatArray:
        """vU, for one vector or for rows of them."""
        if not self.layout:
            return vectors @ self.corner
        own, shared = self.layout.split(vectors)
        moved, width = through(own, self.strips), self.layout.width
        return self.layout.join(moved[..., :width], moved[..., width:].sum(axis=-2) + shared @ self.corner)

    def solve(self, vectors: FloatArray) -> FloatArray:
        """H⁻¹v, likewise."""
        if not self.layout:
            return (vectors @ self.corner) @ self.corner.T
        own, shared = self.layout.split(self.whiten_vectors(vectors))
        return self.layout.join(through(beside(own, shared), transposed(self.strips)), shared @ self.corner.T)

    def log_determinant(self) -> float:
        """log|H|."""
        total = np.log(self.corner.diagonal()).sum()
        if self.layout:
            total += np.log(self.strips.diagonal(axis1=1, axis2=2)[self.layout.filled]).sum()
        return -2 * float(total)

    def variances(self) -> FloatArray:
        """The diagonal of H⁻¹."""
        shared: FloatArray = np.einsum("ij,ij->i", self.corner, self.corner)
        if not self.layout:
            return shared
        return self.layout.join(np.einsum("gij,gij->gi", self.strips, self.strips), shared)

    def sandwich_diagonal(self, diagonal: FloatArray) -> FloatArray:
        """The diagonal of H⁻¹DH⁻¹."""
        if not self.layout:
            return np.asarray(np.square(self.corner @ self.corner.T) @ diagonal)
        return self.unwhiten(self.whiten_diagonals(diagonal[None])[0]).diagonal()

    def whiten_diagonals(self, diagonals: FloatArray, spare: int = 0) -> Bordered:
        """U'DU for each row of `diagonals`, from only the rows of U that it reaches; then `spare` zeros."""
        count, layout = len(diagonals) + spare, self.layout
        own, shared = layout.split(diagonals[:, : layout.size]) if layout else (diagonals, diagonals)
        corners = np.zeros((count, *self.corner.shape))
        if corners.size < _FEW_ENTRIES:
            weighted = self.corner.T * shared[:, None, : len(self.corner)]
            np.matmul(weighted, self.corner, out=corners[: len(shared)])
        else:
            for corner, diagonal in zip(corners, shared[:, : len(self.corner)], strict=False):
                reached = diagonal > 0
                rows = self.corner[reached]
                np.matmul(rows.T * diagonal[reached], rows, out=corner)
        if not layout:
            return Bordered(corners)
        strips, width = np.zeros((count, *self.strips.shape)), layout.width
        for at, diagonal in enumerate(own):
            reached = diagonal.any(axis=1)
            rows = self.strips[reached] * np.sqrt(diagonal[reached])[:, :, None]
            strips[at, reached] = transposed(rows[..., :width]) @ rows
            edges = stacked(rows)[:, width:]
            corners[at] += edges.T @ edges
        return Bordered(corners, strips, layout)

    def whiten(self, matrix: Bordered) -> Bordered:
        """U'AU."""
        corner = self.corner.T @ matrix.corner @ self.corner
        if not self.layout:
            return Bordered(corner)
        width = self.layout.width
        across = matrix.strips[..., width:] @ self.corner
        product = matrix.strips[..., :width] @ self.strips
        product[..., width:] += across
        edges = stacked(self.strips[..., width:])
        corner += edges.T @ stacked(product[..., width:]) + stacked(across).T @ edges
        return Bordered(corner, transposed(self.strips[..., :width]) @ product, self.layout)

    def unwhiten(self, matrix: Bordered | None = None) -> Bordered:
        """UAU', by default H⁻¹, without the entries between one block and another."""
        corner = (self.corner if matrix is None else self.corner @ matrix.corner) @ self.corner.T
        if not self.layout:
            return Bordered(corner)
        width, product = self.layout.width, self.strips
        if matrix is not None:
            edges, product = self.strips[..., width:], self.strips[..., :width] @ matrix.strips
            product[..., :width] += edges @ transposed(matrix.strips[..., width:])
            product[..., width:] += edges @ matrix.corner
        strips = np.concatenate([product @ transposed(self.strips), product[..., width:] @ self.corner.T], -1)
        return Bordered(corner, strips, self.layout)

    def derivative(self, change: Bordered) -> "Root":
        """How U falls as U'HU gains `change`: U times its upper triangle, with half the diagonal."""
        upper = _half_triangle(change.corner)
        if not self.layout:
            return Root(self.corner @ upper)
        width = self.layout.width
        strips = self.strips[..., :width] @ _half_triangle(change.strips)
        strips[..., width:] += self.strips[..., width:] @ upper
        return Root(self.corner @ upper, strips, self.layout)

    def matrix(self) -> Array:
        """An array if there are no blocks, and otherwise a sparse one."""
        return self.layout.matrix(self.corner, self.strips, mirrored=False) if self.layout else self.corner


def _half_triangle(matrices: FloatArray) -> FloatArray:
    return np.asarray(np.triu(matrices) * (1 - np.eye(*matrices.shape[-2:]) / 2))


@dataclass(slots=True, eq=False)
class Factor:
    """R, with the `inverses` of its blocks, for H = `product` + `diagonal`."""

    product: Bordered
    diagonal: FloatArray
    corner: FloatArray
    strips: FloatArray = None  # type: ignore[assignment]
    inverses: FloatArray = None  # type: ignore[assignment]

    def solve(self, vector: FloatArray) -> FloatArray:
        """H⁻¹v."""
        if not (layout := self.product.layout):
            return lapack.dpotrs(self.corner, vector)[0]
        (own, shared), edges = layout.split(vector), self.strips[..., layout.width :]
        own = through(own, self.inverses)
        if len(shared):
            shared = lapack.dpotrs(self.corner, shared - own.ravel() @ stacked(edges))[0]
        return layout.join(through(own - edges @ shared, transposed(self.inverses)), shared)

    def inverse(self) -> Root:
        corner = lapack.dtrtri(self.corner)[0] if len(self.corner) else self.corner
        if not (layout := self.product.layout):
            return Root(corner)
        edges = self.inverses @ (self.strips[..., layout.width :] @ -corner)
        return Root(corner, np.concatenate([self.inverses, edges], axis=-1), layout)

    def leading_root(self, root: Root, count: int) -> Root:
        """R⁻¹ for the first rows and columns of H, given that for the whole."""
        if count == len(self.diagonal):
            return root
        if not root.layout:
            return Root(root.corner[:count, :count])
        factor = factorise_with_jitter(self.product.leading(count), self.diagonal[:count])
        assert factor is not None  # part of a positive definite matrix
        return factor.inverse()


def factorise(product: Bordered, diagonal: FloatArray) -> Factor | None:
    """R, or None if X'WX + S is not positive definite."""
    if not (layout := product.layout):
        corner = _triangle(product.corner.copy(), diagonal)
        return None if corner is None else Factor(product, diagonal, corner)
    (own, shared), width = layout.split(diagonal), layout.width
    blocks, along = product.strips[..., :width].copy(), np.arange(width)
    blocks[:, along, along] += own + ~layout.filled
    if (found := _triangles(blocks)) is None:
        return None
    triangles, inverses = found
    triangles[:, along, along] *= layout.filled
    inverses[:, along, along] *= layout.filled
    edges = transposed(inverses) @ product.strips[..., width:]
    corner = _triangle(product.corner - stacked(edges).T @ stacked(edges), shared)
    if corner is None:
        return None
    return Factor(product, diagonal, corner, np.concatenate([triangles, edges], axis=-1), inverses)


def factorise_with_jitter(product: Bordered, diagonal: FloatArray) -> Factor | None:
    """R, adding to the diagonal as little as will outweigh rounding error."""
    for jitter in (0.0, 1e-13, 1e-10, 1e-7):
        if (factor := factorise(product, diagonal + jitter * product.diagonal())) is not None:
            return factor
    return None


def least_squares(product: Bordered, kept: BoolArray) -> Factor:
    """R for a fit to the `kept` columns alone, given X'X.

    A huge ridge removes the other columns, and a faint one settles what the data leave open.
    """
    squares = np.where(product.diagonal() > 0, product.diagonal(), 1.0)
    factor = factorise_with_jitter(product, squares * np.where(kept, 1e-12, 1e20))
    assert factor is not None
    return factor


def _triangle(matrix: FloatArray, diagonal: FloatArray) -> FloatArray | None:
    """It overwrites the matrix."""
    if not len(matrix):
        return matrix
    matrix.ravel()[:: len(diagonal) + 1] += diagonal
    factor, failure = lapack.dpotrf(matrix.T, overwrite_a=True)
    return None if failure or not factor[-1, -1] > 0 else factor


def _triangles(blocks: FloatArray) -> tuple[FloatArray, FloatArray] | None:
    """Each block's triangle, and its inverse."""
    try:
        triangles = transposed(np.linalg.cholesky(blocks).astype(float, copy=False))
    except np.linalg.LinAlgError:
        return None
    if not (triangles[:, -1, -1] > 0).all() or not np.isfinite(triangles[:, -1, -1]).all():
        return None
    if blocks.shape[-1] <= _SMALL_BLOCK:
        return triangles, np.linalg.inv(triangles).astype(float, copy=False)
    return triangles, np.array([lapack.dtrtri(triangle)[0] for triangle in triangles])
