"""Splines on the sphere, of latitude and then longitude in degrees.

The default is the thin plate spline of the sphere (Wendelberger 1981). m=1 to 4 are the pseudosplines of
Wahba (1981), and m=−1 and −2 are Duchon splines of the space that holds the sphere.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special
from scipy.spatial.distance import cdist

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, warn
from depmgam.smoothing.bases.eigenvectors import kernel_blocks
from depmgam.smoothing.bases.isotropic import IsotropicSpline, truncated_kernel
from depmgam.smoothing.bases.setup import BasisSetup, MarginCall, distinct_rows
from depmgam.smoothing.variables import name_rows

# Wahba's q = ∫(1 − h)^m / √(1 − 2h cos γ + h²) dh over 0 to 1, with w = (1 − cos γ)/2, is
# a(w)·log(1 + 1/√w) + b(w)·2√w + c(w). These are the polynomials a, b and c, highest power first.
_PSEUDOSPLINES = {
    1: ((2, 0), (-1,), (1,)),
    2: ((6, -2, 0), (-3, 0), (3, 1 / 2)),
    3: ((20, -12, 0, 0), (-10, 8 / 3, 0), (10, -1, 1 / 3)),
    4: ((70, -60, 6, 0, 0), (-35, 55 / 3, 0, 0), (35, -25 / 2, -1 / 3, 1 / 4)),
}


@dataclass(frozen=True, eq=False)
class SphereBasis:
    """`weights` turn the kernel at the `knots` into basis functions. The unpenalised ones follow."""

    order: int
    knots: FloatArray
    weights: FloatArray

    def matrix(self, points: FloatArray) -> FloatArray:
        if (np.abs(points[:, 0]) > 90).any():
            raise InputError('A latitude is beyond 90 degrees. bs="sos" takes latitude and then longitude.')
        distinct, rows = distinct_rows(points)
        places = _unit_vectors(distinct)
        radial = np.empty((len(places), self.weights.shape[1]))
        for block in kernel_blocks(len(places), len(self.knots)):
            radial[block] = sphere_kernel(places[block], self.knots, self.order) @ self.weights
        return np.hstack([radial, _unpenalised(places, self.order)])[rows]


@dataclass(frozen=True)
class SphericalSpline(IsotropicSpline):
    names = ("sos",)
    records = (SphereBasis,)

    def resolve(self, call: MarginCall, label: str, data: pd.DataFrame) -> tuple[MarginCall, ...]:
        if len(call.expressions) != 2:
            raise InputError(f'In {label}: bs="sos" smooths two variables, latitude and then longitude.')
        margins = super().resolve(call, label, data)
        if (beyond := np.abs(call.variables[0].read(data)) > 90).any():
            raise InputError(
                f"In {label}: {call.names[0]} is beyond 90 degrees in {name_rows(data, beyond)}. "
                'bs="sos" takes latitude first and longitude second, both in degrees.'
            )
        if call.names[0].lower().startswith("lon") and call.names[1].lower().startswith("lat"):
            warn(
                "axes-swapped",
                f'In {label}: bs="sos" takes latitude first, so distances are distorted. Swap the variables.',
                subject="model",
            )
        return margins

    def default_and_least_size(self, call: MarginCall, label: str) -> tuple[int, int]:
        return 50, 5 if self._order(call, label) == -1 else 3

    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        order, size = self._order(call, label), self.size(call, label)
        places = _unit_vectors(self.knots(call, label, points, knots, np.zeros(2)))
        plain = _unpenalised(places, order)
        weights, penalty = truncated_kernel(partial(sphere_kernel, order=order), places, size, plain)
        basis, null = SphereBasis(order, places, weights), plain.shape[1]
        setup = BasisSetup(basis, basis.matrix(points), np.pad(penalty, (0, null)), null)
        # mgcv's columns have a standard deviation of one, and the meaning of sp depends on that.
        spreads = setup.matrix.std(axis=0, ddof=1)
        return setup.changed(np.diag(1 / np.where(spreads > 0, spreads, 1.0)))

    def _order(self, call: MarginCall, label: str) -> int:
        if len(call.orders) > 1 or (order := (*call.orders, 0)[0]) not in range(-2, 5):
            raise InputError(f"In {label}: a spline on the sphere takes one whole m, from -2 to 4.")
        return int(order)


def sphere_kernel(places: FloatArray, knots: FloatArray, order: int) -> FloatArray:
    """The reproducing kernel between unit vectors."""
    w = np.minimum(cdist(places, knots, "sqeuclidean") / 4, 1.0)
    if order == 0:
        return np.asarray(1 - math.pi**2 / 6 + special.spence(w)) / (4 * math.pi)
    root = np.sqrt(w)
    if order < 0:
        return np.asarray(-2 * root if order == -2 else special.xlogy(4 * w, 2 * root))
    a, b, c = (np.polyval(each, w) for each in _PSEUDOSPLINES[order])
    q = a * np.log1p(1 / np.maximum(root, 1e-150)) + 2 * b * root + c
    return np.asarray(q - 1 / (order + 1)) / (2 * math.pi * math.factorial(order))


def _unit_vectors(points: FloatArray) -> FloatArray:
    latitude, longitude = np.radians(points).T
    across = np.cos(latitude)
    return np.column_stack([across * np.sin(longitude), across * np.cos(longitude), np.sin(latitude)])


def _unpenalised(places: FloatArray, order: int) -> FloatArray:
    ones = np.ones((len(places), 1))
    return np.hstack([ones, places]) if order == -1 else ones
