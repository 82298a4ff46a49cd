"""Which coefficients form the blocks and the border, and a symmetric matrix of that pattern."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.smoothing.matrices.arrays import Array


@dataclass(frozen=True, eq=False)
class Layout:
    """The positions, among `size` coefficients, of those in each block (a row each) and in the border.

    Each list ascends. A block with fewer than the others is filled with `size`, and has zeros there.
    """

    blocks: IntArray
    border: IntArray
    size: int

    @classmethod
    def of(cls, owners: IntArray) -> Self:
        """From the block of each coefficient, or −1 for the border."""
        own = np.flatnonzero(owners >= 0)
        _, block, counts = np.unique(owners[own], return_inverse=True, return_counts=True)
        blocks = np.full((len(counts), counts.max()), len(owners))
        blocks[np.arange(counts.max()) < counts[:, None]] = own[np.argsort(block, kind="stable")]
        return cls(blocks, np.flatnonzero(owners < 0), len(owners))

    def __bool__(self) -> bool:
        """Whether there are any blocks."""
        return self.size > 0

    @property
    def width(self) -> int:
        return int(self.blocks.shape[1])

    @cached_property
    def filled(self) -> BoolArray:
        return self.blocks < self.size

    @cached_property
    def columns(self) -> IntArray:
        """The position of each column of each strip."""
        return np.hstack([self.blocks, np.broadcast_to(self.border, (len(self.blocks), len(self.border)))])

    def split(self, vectors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The last axis, as the blocks' parts and the border's."""
        padded = np.concatenate([vectors, np.zeros((*vectors.shape[:-1], 1))], axis=-1)
        return padded[..., self.blocks], vectors[..., self.border]

    def join(self, own: FloatArray, shared: FloatArray) -> FloatArray:
        vectors = np.empty((*shared.shape[:-1], self.size + 1))
        vectors[..., self.blocks], vectors[..., self.border] = own, shared
        return vectors[..., :-1]

    def matrix(self, corner: FloatArray, strips: FloatArray, *, mirrored: bool) -> Array:
        """The parts in their places, as a sparse matrix. If `mirrored`, the edges are below too."""
        rows, columns = np.broadcast_arrays(self.blocks[:, :, None], self.columns[:, None, :])
        kept = strips != 0
        parts = [(strips[kept], rows[kept], columns[kept])]
        if mirrored:
            kept[:, :, : self.width] = False
            parts.append((strips[kept], columns[kept], rows[kept]))
        across, down = np.nonzero(corner)
        parts.append((corner[across, down], self.border[across], self.border[down]))
        values, *places = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((values, tuple(places)), (self.size, self.size))


NO_BLOCKS = Layout(np.zeros((0, 0), np.int64), np.zeros(0, np.int64), 0)


def transposed(matrices: FloatArray) -> FloatArray:
    return matrices.swapaxes(-1, -2)


def stacked(matrices: FloatArray) -> FloatArray:
    """The rows of all the blocks, one below another."""
    *leading, count, rows, columns = matrices.shape
    return matrices.reshape(*leading, count * rows, columns)


def through(vectors: FloatArray, matrices: FloatArray) -> FloatArray:
    """Each block's part of the vectors, times that block's matrix."""
    if vectors.ndim == 2:
        return np.asarray((vectors[:, None] @ matrices)[:, 0])
    return np.asarray((vectors.swapaxes(0, 1) @ matrices).swapaxes(0, 1))


def beside(own: FloatArray, shared: FloatArray) -> FloatArray:
    """Each block's part of the vectors, followed by the border's."""
    repeated = np.broadcast_to(shared[..., None, :], (*own.shape[:-1], shared.shape[-1]))
    return np.concatenate([own, repeated], axis=-1)


@dataclass(slots=True, eq=False)
class Bordered:
    """A symmetric matrix, or with a leading axis a stack of them."""

    corner: FloatArray
    strips: FloatArray = None  # type: ignore[assignment]
    layout: Layout = NO_BLOCKS

    def __getitem__(self, at: int | slice | None) -> "Bordered":
        """Part of a stack."""
        if not self.layout:
            return Bordered(self.corner[at])
        return Bordered(self.corner[at], self.strips[at], self.layout)

    def __iadd__(self, other: "Bordered") -> Self:
        self.corner += other.corner
        if self.layout:
            self.strips += other.strips
        return self

    def combined(self, weights: FloatArray) -> "Bordered":
        """The sum of a stack, with these weights."""
        corner = np.tensordot(weights, self.corner, 1)
        if not self.layout:
            return Bordered(corner)
        return Bordered(corner, np.tensordot(weights, self.strips, 1), self.layout)

    def diagonal(self) -> FloatArray:
        if not self.layout:
            return self.corner.diagonal()
        return self.layout.join(self.strips.diagonal(axis1=1, axis2=2), self.corner.diagonal())

    def trace(self) -> FloatArray:
        found = self.corner.trace(axis1=-2, axis2=-1)
        if self.layout:
            found = found + self.strips.trace(axis1=-2, axis2=-1).sum(axis=-1)
        return found

    def inner(self, other: "Bordered") -> FloatArray:
        """tr(AB) for each A of this stack and each B of the other."""
        found = _flat(self.corner) @ _flat(other.corner).T
        if self.layout:
            width = self.layout.width
            twice = np.where(np.arange(self.strips.shape[-1]) < width, 1.0, 2.0)  # an edge is also below
            step = max(1, 2**20 // max(other.strips[:, 0].size, 1))
            for start in range(0, len(self.layout.blocks), step):
                some = slice(start, start + step)
                found += _flat(self.strips[:, some]) @ _flat(other.strips[:, some] * twice).T
        return found

    def between(self, vectors: FloatArray) -> FloatArray:
        """VAV', for rows of vectors V."""
        if not self.layout:
            return vectors @ self.corner @ vectors.T
        own, shared = self.layout.split(vectors)
        moved, width = through(own, self.strips), self.layout.width
        mixed = moved[..., width:].sum(axis=1) @ shared.T
        return _flat(moved[..., :width]) @ _flat(own).T + mixed + mixed.T + shared @ self.corner @ shared.T

    def times(self, other: "Bordered") -> "Bordered":
        """As much of AB, for each A of this stack, as `inner` needs to give the trace of CAB."""
        corner = self.corner @ other.corner
        if not self.layout:
            return Bordered(corner)
        width = self.layout.width
        block, edge = other.strips[..., :width], other.strips[..., width:]
        strips = np.empty_like(self.strips)
        for at, own in enumerate(self.strips):
            own_edge = own[..., width:]
            corner[at] += stacked(own_edge).T @ stacked(edge)
            strips[at, ..., :width] = own @ transposed(other.strips)
            above = own[..., :width] @ edge + own_edge @ other.corner
            strips[at, ..., width:] = (above + block @ own_edge + edge @ self.corner[at]) / 2
        return Bordered(corner, strips, self.layout)

    def leading(self, count: int) -> "Bordered":
        """The first rows and columns."""
        if not self.layout:
            return Bordered(self.corner[:count, :count])
        shared = int(np.searchsorted(self.layout.border, count))
        layout = Layout(np.minimum(self.layout.blocks, count), self.layout.border[:shared], count)
        strips = self.strips[..., : layout.width + shared] * layout.filled[:, :, None]
        strips[..., : layout.width] *= layout.filled[:, None, :]
        return Bordered(self.corner[:shared, :shared], strips, layout)

    def matrix(self) -> Array:
        """An array if there are no blocks, and otherwise a sparse one."""
        return self.layout.matrix(self.corner, self.strips, mirrored=True) if self.layout else self.corner

    def trailing(self, first: int) -> FloatArray:
        """The last rows and columns, as an array."""
        if not self.layout:
            return self.corner[first:, first:]
        strips = self.strips * (self.layout.blocks >= first)[:, :, None]
        return np.asarray(self.layout.matrix(self.corner, strips, mirrored=True)[first:, first:].toarray())


def _flat(stack: FloatArray) -> FloatArray:
    return stack.reshape(len(stack), stack.size // (len(stack) or 1))
