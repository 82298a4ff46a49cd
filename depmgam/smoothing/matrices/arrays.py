"""The few operations that are written differently for numpy's arrays and for scipy's sparse ones."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from depmgam.arrays import FloatArray, IntArray

Array: TypeAlias = Any  # a numpy array, or a scipy sparse array

_ALIKE_ROWS = 512
_FULL = 0.2  # with this share of entries, a matrix is quicker as an array


def dense(matrix: Array) -> FloatArray:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


def used_columns(matrix: Array) -> tuple[FloatArray, IntArray | slice]:
    """An array of the columns that have entries, and which they are."""
    if not sparse.issparse(matrix):
        return matrix, slice(None)
    rows, used = matrix.tocsr(), np.zeros(matrix.shape[1], dtype=bool)
    used[rows.indices] = True
    columns = np.flatnonzero(used)
    packed = (rows.data, (np.cumsum(used) - 1)[rows.indices], rows.indptr)
    return sparse.csr_array(packed, (rows.shape[0], len(columns))).toarray(), columns


def row_squares(rows: Array, root: Array) -> FloatArray:
    """The squared length of each row of `rows @ root`: its variance, given a root of the covariance."""
    if not sparse.issparse(rows):
        product = rows @ used_columns(root)[0]
        return np.asarray(np.einsum("ij,ij->i", product, product))
    # Rows of one block use the same few columns, and sorting brings them together.
    rows, found = rows.tocsr(), np.empty(rows.shape[0])
    sums = np.concatenate([[0], np.cumsum(rows.indices, dtype=np.int64)])
    order = np.argsort(np.diff(sums[rows.indptr]), kind="stable")
    for start in range(0, len(order), _ALIKE_ROWS):
        alike = order[start : start + _ALIKE_ROWS]
        some = rows[alike]
        if np.count_nonzero(np.bincount(some.indices)) * len(alike) * _FULL < some.nnz:
            packed, columns = used_columns(some)
            found[alike] = row_squares(packed, root[columns])
        else:
            found[alike] = (some @ root).power(2).sum(axis=1)
    return found


def outer_square(root: Array, middle: Array = None) -> FloatArray:
    """RMR' as an array. M is symmetric, sparse if the `root` is, and by default the identity."""
    if not sparse.issparse(root):
        return np.asarray(root @ root.T if middle is None else root @ middle @ root.T)
    narrow = root.tocsr(copy=True)
    is_full = np.bincount(narrow.indices, minlength=root.shape[1]) > _FULL * root.shape[0]
    full = np.flatnonzero(is_full)
    wide = narrow[:, full].toarray()
    narrow.data[is_full[narrow.indices]] = 0.0
    narrow.eliminate_zeros()
    if middle is None:
        found, rest = wide @ wide.T, (narrow @ narrow.T).tocoo()
    else:
        across = middle[full]
        mixed = (narrow @ across.T).toarray() @ wide.T
        found = wide @ across[:, full].toarray() @ wide.T + mixed + mixed.T
        rest = (narrow @ middle @ narrow.T).tocoo()
    found[rest.row, rest.col] += rest.data
    return np.asarray(found)
