"""A model matrix in which each row has entries only in its own block and in the border."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from depmgam.arrays import FloatArray, IntArray
from depmgam.smoothing.matrices.arrays import Array
from depmgam.smoothing.matrices.bordered import Bordered, Layout, beside, stacked, through, transposed
from depmgam.smoothing.matrices.cholesky import Factor, Root

_CACHED_ENTRIES = 2**16  # of the tiles at a time, so that they stay in the processor's cache


@dataclass(frozen=True, eq=False)
class BlockedMatrix:
    """The rows of each block, cut into `tiles` of one height so that numpy can multiply them all at once.

    A tile has the columns of its `owner`'s strip, and every block owns one or more, in order. Row i is row
    `places[i]` of all the tiles; their other rows count for nothing. It multiplies as an array would.
    """

    tiles: FloatArray
    owners: IntArray
    places: IntArray
    layout: Layout

    __array_ufunc__ = None  # so that numpy leaves `vector @ matrix` to us

    @classmethod
    def of(cls, pieces: Sequence[Array], positions: IntArray, layout: Layout) -> Self:
        """From matrices side by side, whose columns have these `positions` in the layout."""
        count, width = layout.blocks.shape
        owner, slot = np.full(layout.size + 1, -1), np.empty(layout.size + 1, np.int64)
        owner[layout.blocks], slot[layout.columns] = np.arange(count)[:, None], range(layout.columns.shape[1])
        ends = np.cumsum([piece.shape[1] for piece in pieces])
        block, entries = np.zeros(pieces[0].shape[0], np.int64), []
        for piece, own in zip(pieces, np.split(positions, ends[:-1]), strict=True):
            if sparse.issparse(piece) or (owner[own] >= 0).any():
                listed = sparse.coo_array(piece)
                blocks = owner[own][listed.col]
                block[listed.row[blocks >= 0]] = blocks[blocks >= 0]
                entries.append((listed.row, slot[own][listed.col], listed.data))
            else:
                entries.append((np.arange(len(block))[:, None], slot[own], piece))

        sizes = np.bincount(block, minlength=count)
        height = _best_height(sizes, width)
        needed = np.maximum(-(-sizes // height), 1)
        skipped = np.cumsum(needed * height - sizes) - (needed * height - sizes)
        places = np.empty(len(block), np.int64)
        places[np.argsort(block, kind="stable")] = np.arange(len(block)) + skipped.repeat(sizes)
        tiles = np.zeros((needed.sum(), height, layout.columns.shape[1]))
        for rows, slots, values in entries:
            stacked(tiles)[places[rows], slots] = values
        return cls(tiles, np.arange(count).repeat(needed), places, layout)

    @classmethod
    def of_factor(cls, factor: Factor) -> tuple[Self, IntArray]:
        """The rows of R and then one of zeros, and the coefficient on the diagonal of each but the last."""
        layout, (count, width, columns) = factor.product.layout, factor.strips.shape
        shared = len(layout.border) + 1
        tiles = np.concatenate([factor.strips, np.zeros((-(-shared // width), width, columns))])
        stacked(tiles)[count * width : count * width + shared - 1, width:] = factor.corner
        places = np.append(np.flatnonzero(layout.filled), count * width + np.arange(shared))
        matrix = cls(tiles, np.minimum(np.arange(len(tiles)), count - 1), places, layout)
        return matrix, np.append(layout.blocks[layout.filled], layout.border)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.places), self.layout.size

    def __len__(self) -> int:
        return len(self.places)

    def take(self, rows: IntArray) -> Self:
        return replace(self, places=self.places[rows])

    def __getitem__(self, rows: slice) -> Array:
        """Some rows, as a sparse matrix."""
        places = self.places[rows]
        columns = self.layout.columns[self.owners[places // self.tiles.shape[1]]]
        kept = columns < self.layout.size
        starts = np.append(0, np.cumsum(kept.sum(axis=1)))
        return sparse.csr_array(
            (stacked(self.tiles)[places][kept], columns[kept], starts), (len(places), self.layout.size)
        )

    def __matmul__(self, vectors: FloatArray) -> FloatArray:
        """For one vector, or for columns of them."""
        own = beside(*self.layout.split(np.atleast_2d(vectors.T))).transpose(1, 2, 0)
        found = stacked(self.tiles @ np.ascontiguousarray(own)[self.owners])[self.places]
        return found if vectors.ndim > 1 else found[:, 0]

    def __rmatmul__(self, vectors: FloatArray) -> FloatArray:
        """For one vector, or for rows of them."""
        sums, width = through(self._spread(vectors), self.tiles), self.layout.width
        own = np.add.reduceat(sums[..., :width], np.flatnonzero(np.diff(self.owners, prepend=-1)), axis=-2)
        return self.layout.join(own, sums[..., width:].sum(axis=-2))

    def _spread(self, values: FloatArray) -> FloatArray:
        """The rows' values, in the shape of the tiles."""
        found = np.zeros((*values.shape[:-1], self.tiles.shape[0] * self.tiles.shape[1]), values.dtype)
        found[..., self.places] = values
        return found.reshape(*values.shape[:-1], *self.tiles.shape[:2])

    @cached_property
    def _runs(self) -> list[tuple[slice, IntArray]]:
        """A few tiles at a time, and where each new owner starts among them."""
        step = max(1, _CACHED_ENTRIES // self.tiles[0].size)
        runs = [slice(start, start + step) for start in range(0, len(self.tiles), step)]
        return [(run, np.flatnonzero(np.diff(self.owners[run], prepend=-1))) for run in runs]

    def _products(self, weights: FloatArray, scale: float = 1.0) -> Bordered:
        """X' diag(w) X for each row w of `weights`, in their precision, with X times `scale`."""
        (count, width), spread = self.layout.blocks.shape, self._spread(weights)
        strips = np.zeros((len(weights), count, width, self.tiles.shape[2]))
        corners = np.zeros((len(weights), *(len(self.layout.border),) * 2))
        for run, starts in self._runs:
            tiles = self.tiles[run] if scale == 1 else self.tiles[run] * scale
            tiles, first = tiles.astype(weights.dtype, copy=False), self.owners[run.start]
            for at, own in enumerate(spread[:, run]):
                weighted = tiles * own[:, :, None]
                products = transposed(tiles[..., :width]) @ weighted
                if len(starts) < len(products):
                    products = np.add.reduceat(products, starts)
                strips[at, first : first + len(starts)] += products
                corners[at] += stacked(tiles)[:, width:].T @ stacked(weighted)[:, width:]
        return Bordered(corners, strips, self.layout)

    def cross_product(self, weights: FloatArray) -> Bordered:
        """X'WX."""
        return self._products(np.asarray(weights, dtype=float)[None])[0]

    def rough_products(self, changes: FloatArray) -> Bordered:
        """X' diag(c) X for each row c of `changes`, in single precision."""
        size = float(np.sqrt(np.abs(changes).max())) or 1.0
        return self._products((changes / size**2).astype(np.float32), size)

    def _each(self, strips: FloatArray) -> Iterator[tuple[slice, FloatArray, FloatArray]]:
        for run, _ in self._runs:
            yield run, self.tiles[run], strips[self.owners[run]]

    def whiten(self, root: Root) -> Self:
        """XR⁻¹, for as many leading columns as R⁻¹ has."""
        width, columns = root.strips.shape[1:]
        whitened = np.empty((*self.tiles.shape[:2], columns))
        for run, tiles, strips in self._each(root.strips):
            np.matmul(tiles[..., :width], strips, out=whitened[run])
            stacked(whitened[run])[:, width:] += stacked(tiles)[:, width:columns] @ root.corner
        return replace(self, tiles=whitened, layout=root.layout)

    def quadratic_forms(self, middle: Bordered | None = None) -> FloatArray:
        """x'Mx for each row x. M is by default the identity."""
        if middle is None:
            return np.asarray(np.einsum("tij,tij->ti", self.tiles, self.tiles).ravel()[self.places])
        found, width = np.empty(self.tiles.shape[:2]), self.layout.width
        for run, tiles, strips in self._each(middle.strips):
            moved = tiles[..., :width] @ strips
            moved[..., width:] *= 2
            stacked(moved)[:, width:] += stacked(tiles)[:, width:] @ middle.corner
            found[run] = np.einsum("tij,tij->ti", moved, tiles)
        return found.ravel()[self.places]


def _best_height(sizes: IntArray, width: int) -> int:
    """Tall tiles waste rows on the small blocks, and each tile costs about as much as a few rows."""
    heights = np.unique(np.ceil(sizes.max() / np.append(np.arange(1, 8), 8 * 1.3 ** np.arange(40))))
    tiles = np.maximum(np.ceil(sizes / heights[:, None]), 1).sum(axis=1)
    return int(heights[np.argmin(tiles * (heights + 2 + width / 2))])
