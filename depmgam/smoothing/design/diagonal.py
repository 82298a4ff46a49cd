"""Coefficients that make every penalty of a smooth diagonal.

Diagonal penalties keep the fit accurate however large a smoothing parameter grows, and make
log|S| a plain sum. The penalised columns stay orthogonal to the unpenalised ones in mgcv's own
coefficients, on which `select=True` and ML depend.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.bases.choice import PYGAM_BASES
from depmgam.smoothing.bases.setup import BasisSetup, PenaltyBlock
from depmgam.smoothing.formulas.smooth_calls import MarginCall


def diagonalise(
    margins: Sequence[MarginCall], setups: Sequence[BasisSetup], matrix: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The product of the margins' eigenvectors diagonalises all the penalties of a tensor product at once."""
    rotations: list[FloatArray] = []
    penalties = []
    size = np.abs(matrix).sum(axis=1).max() ** 2 or 1.0
    for position, (margin, setup) in enumerate(zip(margins, setups, strict=True)):
        width = len(setup.penalty)
        rotation, start = np.eye(width), 0
        for block in setup.blocks or (PenaltyBlock(width, setup.null_dimension),):
            own = slice(start, start := start + block.size)
            penalty, diagonal = setup.penalty[own, own], np.zeros(width)
            if setup.basis is None:
                values = np.ones(width)
            else:
                values, rotation[own, own] = _eigen(penalty, block.null_dimension)
            if margin.fixed or not values.any():
                continue
            # mgcv's scale, so that sp means the same.
            scale = 1.0 if margin.basis in PYGAM_BASES else size / np.abs(penalty).sum(axis=0).max()
            diagonal[own] = values * scale
            factors = [np.ones(len(other.penalty)) for other in setups]
            factors[position] = diagonal
            penalties.append(_kronecker(factors))
        rotations.append(rotation)
    return _kronecker(rotations), np.reshape(penalties, (-1, matrix.shape[1]))


def _eigen(penalty: FloatArray, null: int) -> tuple[FloatArray, FloatArray]:
    values, vectors = np.linalg.eigh(penalty)
    values = np.maximum(values, values[-1] * 1e-16)
    values[:null] = 0.0
    return values, vectors


def fully_penalised(setup: BasisSetup, label: str) -> BasisSetup:
    """The spline of a factor smooth, in which each unpenalised function gets a penalty of its own.

    Those functions are orthogonal at the data, to each other and to the wiggly ones.
    Both kinds have a mean square of one.
    """
    if len(setup.blocks) > 1:
        raise InputError(f'In {label}: bs="fs" needs a basis with one penalty. Use by= with id=.')
    null, rows = setup.null_dimension, len(setup.matrix)
    values, vectors = _eigen(setup.penalty, null)
    plain = vectors[:, :null]
    if null:
        plain = plain @ np.linalg.inv(np.linalg.qr(setup.matrix @ plain, mode="r")) * np.sqrt(rows)
        # Any rotation of them would do. mgcv's first is, rounding apart, the nearest to its first column.
        plain = plain @ np.linalg.qr((setup.matrix @ plain).T @ setup.matrix)[0]
    wiggly = vectors[:, null:] / np.sqrt(values[null:])
    wiggly = wiggly - plain @ ((setup.matrix @ plain).T @ (setup.matrix @ wiggly)) / rows
    wiggly = wiggly @ np.linalg.svd(setup.matrix @ wiggly, full_matrices=rows < len(values))[2].T
    wiggly /= np.sqrt(np.mean((setup.matrix @ wiggly) ** 2))
    return setup.changed(np.hstack([wiggly, plain]))._replace(
        penalty=np.eye(len(values)),
        null_dimension=0,
        blocks=(PenaltyBlock(len(values) - null, 0), *[PenaltyBlock(1, 0)] * null),
        needs_centring=False,
    )


def centre(
    means: FloatArray, sizes: FloatArray, penalties: FloatArray, label: str
) -> tuple[FloatArray, FloatArray]:
    """Columns that span the functions with mean zero, and their penalties, which are still diagonal.

    `means` and `sizes` are the mean and the root mean square of each column.
    """
    free = ~penalties.any(axis=0)
    if (np.abs(means) > 1e-6 * sizes)[free].any():
        # Subtracting an unpenalised function centres a column and leaves its penalty as it was.
        identity = np.eye(len(means))
        unit_mean = np.where(free, means, 0.0) / (means[free] @ means[free])
        penalised = identity[:, ~free] - np.outer(unit_mean, means[~free])
        unpenalised = identity[:, free] @ complement(means[free])
        zeros = np.zeros((len(penalties), unpenalised.shape[1]))
        return np.hstack([penalised, unpenalised]), np.hstack([penalties[:, ~free], zeros])
    if len(penalties) > 2 or free.any():
        raise InputError(
            f'{label}: a te() of three or more margins cannot have a "ts", "cs" or "re" margin. '
            'Use "tp" or "cr" with select=True, or ti().'
        )
    scales = 1 / np.sqrt(penalties.sum(axis=0)) if len(penalties) == 2 else np.ones(len(means))
    columns = scales[:, None] * complement(means * scales)
    columns = columns @ np.linalg.eigh((columns.T * penalties[0]) @ columns)[1]
    diagonals = penalties @ columns**2
    diagonals[diagonals < 1e-14 * diagonals.sum(axis=0)] = 0.0
    return columns, diagonals


def _kronecker(factors: Sequence[FloatArray]) -> FloatArray:
    return reduce(lambda left, right: np.kron(left, right).astype(float), factors)


def complement(vector: FloatArray) -> FloatArray:
    """An orthonormal basis of everything orthogonal to `vector`."""
    return np.linalg.qr(vector[:, None], mode="complete")[0][:, 1:]
