"""What the set-up of any basis returns."""

from typing import NamedTuple, Protocol

import numpy as np

from depmgam.arrays import FloatArray


class Basis(Protocol):
    def matrix(self, points: FloatArray) -> FloatArray:
        """The basis functions (columns) at the points (rows of covariates)."""


class BasisSetup(NamedTuple):
    """A basis, its matrix at the data, its penalty, and how many functions the penalty ignores."""

    basis: Basis | None
    matrix: FloatArray
    penalty: FloatArray
    null_dimension: int


def with_shrinkage(setup: BasisSetup, *, graded: bool = False) -> BasisSetup:
    """Penalise the null space lightly too, so that the term can vanish (Marra and Wood 2011).

    Its eigenvalues become a tenth of the smallest positive one. If `graded`, that of equal
    coefficients, the constant function of a cubic spline, becomes a hundredth.
    """
    values, vectors = np.linalg.eigh(setup.penalty)
    null = setup.null_dimension
    values[:null] = values[null] / 10
    penalty = (vectors * values) @ vectors.T
    if graded:
        penalty -= 0.9 * values[0] / len(values)
    return setup._replace(penalty=penalty, null_dimension=0)
