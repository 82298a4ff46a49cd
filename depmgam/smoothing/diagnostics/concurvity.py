"""How much of each smooth the other terms can imitate."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import LinearOperator, eigs

from depmgam.arrays import BoolArray, FloatArray
from depmgam.smoothing.design.blocking import MAX_COEFFICIENTS
from depmgam.smoothing.design.discrete_matrix import DiscreteMatrix
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.fitting.problem import product_root
from depmgam.smoothing.matrices.arrays import dense, used_columns
from depmgam.smoothing.matrices.bordered import Bordered
from depmgam.smoothing.matrices.cholesky import least_squares

_UNSEEN = 1e-8  # of a column's square, below which the data do not see a function


def concurvity(fit: FittedModel) -> pd.DataFrame:
    """The share, from 0 to 1, of a smooth's square that lies in the span of the other terms.

    `observed` is that of the fitted function, and `worst` that of any function in its basis.
    """
    table = list(_in_blocks(fit) if fit.model.coordinates.has_blocks else _by_projection(fit))
    labels = [term.label for term in fit.model.design.smooths]
    return pd.DataFrame(table, labels, ["worst", "observed"], dtype=float)


def _by_projection(fit: FittedModel) -> Iterator[tuple[float, float]]:
    design, problem, beta = fit.model.design, fit.posterior.problem, fit.coefficients
    # The triangle of X has the same inner products as X, in far fewer rows.
    if isinstance(problem.matrix, DiscreteMatrix):
        triangle = product_root(problem.matrix.cross_product(np.ones(len(problem.matrix))))[0]
    else:
        triangle = np.asarray(np.linalg.qr(problem.array, mode="r"))
    columns = triangle @ fit.model.coordinates.inverse()
    for term in design.smooths:
        own = design.columns[term.label]
        others = _span(np.delete(columns, own, axis=1))
        function = columns[:, own] @ beta[own]
        overlap = others.T @ _span(columns[:, own])
        worst = np.linalg.norm(overlap, 2) ** 2 if overlap.size else 0.0
        yield float(worst), np.sum((others.T @ function) ** 2) / (function @ function or np.inf)


def _span(columns: FloatArray) -> FloatArray:
    lengths = np.linalg.norm(columns, axis=0)
    vectors, values, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
    return vectors[:, values > 1e-9]


def _in_blocks(fit: FittedModel) -> Iterator[tuple[float, float]]:
    """A term's part of (X'X)⁻¹ is the inverse of the product of what the other terms leave of its columns."""
    design, problem, beta = fit.model.design, fit.posterior.problem, fit.coefficients
    product, undo = problem.cross_product(np.ones(len(problem.matrix))), problem.coordinates.inverse()
    root = problem.coordinates.transform @ least_squares(product, np.ones(len(beta), bool)).inverse().matrix()
    squares = (undo.T @ product.matrix() @ undo).tocsr()
    for term in design.smooths:
        own = design.columns[term.label]
        if len(term.names) * len(np.unique(root[own].indices)) > 2 * MAX_COEFFICIENTS**2:
            # Only penalised coefficients are working ones too. Any others are due to an sp=0.
            if design.penalties.reach()[own].all():
                yield _of_many_levels(product, undo[:, own].sum(axis=1) > 0, undo[:, own] @ beta[own])
            else:
                yield np.nan, np.nan
            continue
        square = dense(squares[own, own])
        lengths = np.sqrt(np.where(square.diagonal() > 0, square.diagonal(), 1.0))
        values, vectors = np.linalg.eigh(square / lengths / lengths[:, None])
        if not (seen := values > _UNSEEN).any():
            yield 0.0, 0.0
            continue
        basis = vectors[:, seen] / np.sqrt(values[seen]) / lengths[:, None]
        triangle = np.linalg.qr(used_columns(root[own])[0].T, mode="r")
        left, function = solve_triangular(triangle, basis, trans="T"), basis.T @ square @ beta[own]
        whole = function @ function
        observed = (whole - np.sum((left @ function) ** 2)) / (whole or np.inf)
        yield max(1 - float(np.linalg.norm(left, -2)) ** 2, 0.0), max(observed, 0.0)


def _of_many_levels(product: Bordered, own: BoolArray, beta: FloatArray) -> tuple[float, float]:
    """The worst function is that which projections onto the others, and back, shrink the least."""
    if own.all():
        return 0.0, 0.0
    squares, inside, outside = product.matrix(), least_squares(product, own), least_squares(product, ~own)
    function = squares @ beta
    observed = function @ outside.solve(function) / (function @ beta or np.inf)
    there_and_back = LinearOperator(
        squares.shape, lambda each: inside.solve(squares @ outside.solve(squares @ each)), dtype=float
    )
    worst = eigs(there_and_back, 1, v0=own * np.sin(np.arange(len(own))), tol=1e-4, return_eigenvectors=False)
    return min(float(worst[0].real), 1.0), observed
