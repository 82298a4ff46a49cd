"""Duchon splines and Gaussian processes, cut to their leading eigenvectors as thin plate splines are.

Duchon (1977) weights the thin plate penalty by a power s of the frequency, which allows a penalty on
first derivatives in any dimension. A Gaussian process (Kammann and Wand 2003) has a correlation
function in place of the spline's kernel.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist, pdist

from depmgam.arrays import FloatArray
from depmgam.smoothing.bases.eigen import kernel_blocks, kernel_eigenvectors
from depmgam.smoothing.bases.knots import distinct_rows
from depmgam.smoothing.bases.setup import BasisSetup
from depmgam.smoothing.bases.thin_plate import of_full_rank, polynomials

# In the order of mgcv's m[1].
CORRELATIONS = ("spherical", "power exponential", "Matern 1.5", "Matern 2.5", "Matern 3.5")
_MATERN = {"Matern 1.5": (1, 1), "Matern 2.5": (1 / 3, 1, 1), "Matern 3.5": (1 / 15, 2 / 5, 1, 1)}


@dataclass(frozen=True)
class Kernel:
    """A function of distance over `range`: "Duchon", or one of the `CORRELATIONS`."""

    name: str
    power: float
    range: float = 1.0

    def between(self, points: FloatArray, knots: FloatArray) -> FloatArray:
        distance = cdist(points, knots) / self.range
        if self.name == "Duchon":
            found = (-1) ** (math.floor(self.power / 2) + 1) * distance**self.power
            return np.asarray(found if self.power % 2 else found * np.log(distance + 1e-300))
        if self.name == "spherical":
            distance = np.minimum(distance, 1.0)
            return np.asarray(1 - distance * (1.5 - 0.5 * distance * distance))
        if self.name == "power exponential":
            return np.asarray(np.exp(-(distance**self.power)))
        return np.asarray(np.exp(-distance) * np.polyval(_MATERN[self.name], distance))


@dataclass(frozen=True, eq=False)
class KernelBasis:
    """`weights` turn the kernel at the `knots` into basis functions. Polynomials below `order` follow."""

    kernel: Kernel
    centre: FloatArray
    knots: FloatArray
    weights: FloatArray
    order: int

    def matrix(self, points: FloatArray) -> FloatArray:
        distinct, rows = distinct_rows(points)
        radial = np.empty((len(distinct), self.weights.shape[1]))
        for block in kernel_blocks(len(distinct), len(self.knots)):
            radial[block] = self.kernel.between(distinct[block], self.knots) @ self.weights
        return np.hstack([radial, polynomials(distinct - self.centre, self.order)])[rows]


def duchon_spline(points: FloatArray, knots: FloatArray, size: int, order: int, shift: float) -> BasisSetup:
    """`order` is Duchon's m, and `shift` his s."""
    kernel, centre = Kernel("Duchon", 2 * (order + shift) - points.shape[1]), points.mean(axis=0)
    if len(knots) == size:
        vectors, inner = np.eye(size), kernel.between(knots, knots)
    else:
        values, vectors, _ = kernel_eigenvectors(kernel.between, knots, size)
        inner = np.diag(values)
    constraint = of_full_rank(vectors.T @ polynomials(knots - centre, order), inner.diagonal())
    free = np.linalg.qr(constraint, mode="complete")[0][:, constraint.shape[1] :]
    return _set_up(KernelBasis(kernel, centre, knots, vectors @ free, order), points, free.T @ inner @ free)


def gaussian_process(
    points: FloatArray, knots: FloatArray, size: int, kernel: Kernel, *, trend: bool
) -> BasisSetup:
    """With an unpenalised constant, or a linear `trend`. The range defaults to the knots' diameter."""
    if not kernel.range > 0:
        kernel = replace(kernel, range=float(pdist(knots).max()))
    count = size - 1 - trend * points.shape[1]
    values, vectors, _ = kernel_eigenvectors(kernel.between, knots, count)
    basis = KernelBasis(kernel, points.mean(axis=0), knots, vectors, 1 + trend)
    return _set_up(basis, points, np.diag(values))


def _set_up(basis: KernelBasis, points: FloatArray, radial_penalty: FloatArray) -> BasisSetup:
    matrix = basis.matrix(points)
    null = matrix.shape[1] - len(radial_penalty)
    return BasisSetup(basis, matrix, np.pad(radial_penalty, (0, null)), null)
