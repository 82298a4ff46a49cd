"""The coefficients that suit the arithmetic, and the way from them to the user's."""

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import splu

from depmgam.arrays import FloatArray, IntArray
from depmgam.smoothing.design.blocking import BlockedColumns
from depmgam.smoothing.design.discrete_matrix import DiscreteMatrix
from depmgam.smoothing.design.model_matrix import Penalties
from depmgam.smoothing.matrices.arrays import Array
from depmgam.smoothing.matrices.blocked_rows import BlockedMatrix
from depmgam.smoothing.matrices.bordered import Layout, stacked

Matrix: TypeAlias = FloatArray | DiscreteMatrix | BlockedMatrix


class Coordinates(NamedTuple):
    """The working columns: first the `penalised` ones, then an orthogonal basis of the rest.

    Orthogonal columns keep the normal equations accurate with terms such as year + I(year^2).
    The user's coefficients are `transform` times the working ones. With blocks it is sparse, and so is
    its `sparse_inverse`.
    """

    matrix: Matrix
    transform: Array
    penalised: int
    estimated: FloatArray  # the diagonal of each Sⱼ whose λ is estimated
    given: FloatArray  # the diagonal of the rest of S
    sparse_inverse: Array = None

    @property
    def has_blocks(self) -> bool:
        return self.sparse_inverse is not None

    def inverse(self) -> Array:
        """What turns the user's coefficients into the working ones."""
        return self.sparse_inverse if self.has_blocks else np.linalg.inv(self.transform)

    def log_determinant(self) -> float:
        """That of the transform."""
        if self.has_blocks:
            return float(np.log(np.abs(splu(self.transform.tocsc()).U.diagonal())).sum())
        return float(np.linalg.slogdet(self.transform)[1])

    def own_diagonal(self, operator: Array) -> FloatArray:
        """The diagonal, in the user's coefficients, of a map from working coefficients to the same.

        It needs none of the map's entries between one block and another.
        """
        return np.asarray(((self.transform @ operator) * self.inverse().T).sum(axis=1))


def working_coordinates(matrix: FloatArray | BlockedColumns, penalties: Penalties) -> Coordinates:
    unknown = np.isnan(penalties.given)
    estimated = penalties.diagonals[unknown]
    given = penalties.given[~unknown] @ penalties.diagonals[~unknown]
    penalised = penalties.reach()
    order, count = np.argsort(~penalised, kind="stable"), int(penalised.sum())
    diagonals = estimated[:, order], given[order]
    if isinstance(matrix, BlockedColumns):
        positions = np.argsort(order)
        blocked = BlockedMatrix.of(matrix.pieces, positions, Layout.of(matrix.owners[order]))
        change, inverse = _orthogonalise_blocks(blocked, count)
        change, inverse = change[positions].sorted_indices(), inverse[:, positions].sorted_indices()
        return Coordinates(blocked, change, count, *diagonals, inverse)
    working, transform = np.asfortranarray(matrix[:, order]), np.eye(len(order))[:, order]
    if count < len(order) and (found := _orthogonal(working[:, count:], len(matrix))) is not None:
        working[:, count:] = found.basis
        transform[:, count:] = transform[:, count:] @ found.inverse
    return Coordinates(working, transform, count, *diagonals)


class _Orthogonal(NamedTuple):
    """Some columns as `basis` times `triangle`."""

    basis: FloatArray
    triangle: FloatArray
    inverse: FloatArray


def _orthogonal(columns: FloatArray, rows: int, lengths: FloatArray | None = None) -> _Orthogonal | None:
    """With a mean square of one over so many rows. `lengths` are those before any projection.

    sp=0 can leave columns that the data do not determine. The answer is then None, and they stay as they are.
    """
    basis, triangle = np.linalg.qr(columns)
    if lengths is None:
        lengths = np.linalg.norm(triangle, axis=0)
    if len(triangle) < columns.shape[1] or not (np.abs(np.diag(triangle)) > 1e-11 * lengths).all():
        return None
    inverse = solve_triangular(triangle, np.eye(len(triangle))) if len(triangle) else triangle
    return _Orthogonal(basis * np.sqrt(rows), triangle / np.sqrt(rows), inverse * np.sqrt(rows))


def _orthogonalise_blocks(matrix: BlockedMatrix, penalised: int) -> tuple[Array, Array]:
    """Make the unpenalised columns orthogonal, in place, and give that change with its inverse.

    Each block's come first, and so keep to its rows. The border's are then made orthogonal to them all.
    """
    layout, rows, height = matrix.layout, stacked(matrix.tiles), matrix.tiles.shape[1]
    first = layout.width + int(np.searchsorted(layout.border, penalised))
    shared, shared_at = rows[:, first:].copy(), layout.border[layout.border >= penalised]
    lengths, free = np.linalg.norm(shared, axis=0), layout.filled & (layout.blocks >= penalised)
    ends = height * np.searchsorted(matrix.owners, np.arange(len(free) + 1))
    identity, blocks = sparse.eye_array(layout.size, format="csr"), []
    for block in np.flatnonzero(free.any(axis=1)):
        some, slots = slice(*ends[block : block + 2]), np.flatnonzero(free[block])
        if (own := _orthogonal(rows[some, slots], len(matrix))) is None:
            return identity, identity
        overlap = np.zeros((len(slots), len(shared_at)))
        for _ in range(2):
            overlap += (more := own.basis.T @ shared[some] / len(matrix))
            shared[some] -= own.basis @ more
        blocks.append((some, slots, layout.blocks[block, slots], own, overlap))
    if (border := _orthogonal(shared, len(matrix), lengths)) is None:
        return identity, identity

    rows[:, first:] = border.basis
    change, inverse = [(shared_at, shared_at, border.inverse)], [(shared_at, shared_at, border.triangle)]
    for some, slots, at, own, overlap in blocks:
        rows[some, slots] = own.basis
        change += [(at, at, own.inverse), (at, shared_at, -own.inverse @ overlap @ border.inverse)]
        inverse += [(at, at, own.triangle), (at, shared_at, overlap)]
    return _with_identity(change, penalised, layout.size), _with_identity(inverse, penalised, layout.size)


def _with_identity(parts: list[tuple[IntArray, IntArray, FloatArray]], leading: int, size: int) -> Array:
    """A sparse matrix of these parts, each with its rows and columns, after a leading identity."""
    entries = [(np.ones(leading), np.arange(leading), np.arange(leading))]
    entries += [(part.ravel(), rows.repeat(len(at)), np.tile(at, len(rows))) for rows, at, part in parts]
    values, *places = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, tuple(places)), (size, size))
