"""t2(): a tensor product whose penalties do not overlap (Wood, Scheipl and Faraway 2013).

Each margin is split into its wiggly functions ("r", the range of its penalty) and its unpenalised ones
("n", the null space). Every product of such parts has a ridge penalty of its own, unless none is wiggly.
"""

import itertools
from collections.abc import Sequence
from functools import reduce

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.bases.setup import BasisSetup, penalty_eigen
from depmgam.smoothing.formulas.smooth_calls import SmoothCall


def anova_product(
    call: SmoothCall, setups: Sequence[BasisSetup], matrix: FloatArray
) -> tuple[FloatArray, FloatArray, tuple[str, ...]]:
    """What turns the margins' product into the term's columns, the penalties' diagonals, and their names."""
    if any(len(setup.blocks) > 1 for setup in setups):
        raise InputError(f"In {call.label}: each margin of t2() must have one penalty. Use te().")
    parts = [_parts(setup, call.full) for setup in setups]
    blocks = {}
    for reverse in itertools.product(*parts[::-1]):  # the first margin's parts vary fastest
        names = reverse[::-1]
        if not call.kept_orders or names.count("r") in call.kept_orders:
            blocks["".join(names)] = kronecker([own[name] for own, name in zip(parts, names, strict=True)])
    if not blocks:
        raise InputError(f"In {call.label}: ord= keeps no part. Its orders run from 0 to {len(setups)}.")
    rotation = np.hstack(list(blocks.values()))
    of_column = np.repeat(list(blocks), [block.shape[1] for block in blocks.values()])
    penalised = tuple(name for name in blocks if "r" in name)
    size = np.abs(matrix @ rotation).sum(axis=1).max() ** 2  # mgcv's scale, so that sp means the same
    return rotation, size * (np.array(penalised, dtype=str)[:, None] == of_column), penalised


def _parts(setup: BasisSetup, full: bool) -> dict[str, FloatArray]:
    """Each part's coefficients, with a mean square of one at the data. If `full`, "n" is split by column."""
    null = setup.null_dimension
    values, vectors = penalty_eigen(setup.penalty, null)

    def scaled(columns: FloatArray) -> FloatArray:
        return np.asarray(columns / (np.sqrt(np.mean((setup.matrix @ columns) ** 2)) or 1.0))

    parts = {"r": scaled(vectors[:, null:] / np.sqrt(values[null:]))}
    if null:
        plain = _unpenalised(setup, vectors[:, :null])
        # The constant comes first, and then the functions that vary the least.
        plain = scaled(plain @ np.linalg.eigh(np.atleast_2d(np.cov((setup.matrix @ plain).T)))[1])
        parts |= {str(at + 1): plain[:, [at]] for at in range(null)} if full else {"n": plain}
    return parts


def _unpenalised(setup: BasisSetup, vectors: FloatArray) -> FloatArray:
    """mgcv's results are those of null vectors that are each scaled to a mean square of one.

    A thin plate spline has its polynomials for them. For a cubic spline, rounding error chooses among all
    the rotations of `vectors`, so we take the scaling that lies in the middle of theirs.
    """
    own = ~setup.penalty.any(axis=0)
    if own.sum() == vectors.shape[1]:
        sizes = np.sqrt(np.mean(setup.matrix[:, own] ** 2, axis=0))
        return np.asarray(np.eye(len(vectors))[:, own] / np.where(sizes > 0, sizes, 1.0))
    _, sizes, rotation = np.linalg.svd(setup.matrix @ vectors, full_matrices=False)
    return np.asarray(vectors @ rotation.T / np.sqrt(np.maximum(sizes, 1e-8 * sizes[0])))


def kronecker(factors: Sequence[FloatArray]) -> FloatArray:
    return reduce(lambda left, right: np.kron(left, right).astype(float), factors)
