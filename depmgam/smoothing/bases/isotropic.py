"""The bases that go by distance: thin plate ("tp", "ts"), Duchon ("ds") and Gaussian process ("gp").

Duchon (1977) weights the thin plate penalty by a power s of the frequency, which allows a penalty on
first derivatives in any dimension. A Gaussian process (Kammann and Wand 2003) has a correlation
function in place of the spline's kernel. Both are cut to their leading eigenvectors.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist, pdist

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, warn
from depmgam.reuse import reused
from depmgam.smoothing.bases.eigenvectors import Between, kernel_blocks, kernel_eigenvectors
from depmgam.smoothing.bases.setup import (
    MAX_KNOTS,
    BasisSetup,
    BasisType,
    MarginCall,
    distinct_rows,
    require_distinct,
    sample_knots,
    warn_of_strays,
    whole_option,
    whole_orders,
    with_shrinkage,
)
from depmgam.smoothing.bases.thin_plate import (
    ThinPlate,
    null_dimension,
    of_full_rank,
    polynomials,
    thin_plate,
)

# In the order of mgcv's m[1].
CORRELATIONS = ("spherical", "power exponential", "Matern 1.5", "Matern 2.5", "Matern 3.5")
_MATERN = {"Matern 1.5": (1, 1), "Matern 2.5": (1 / 3, 1, 1), "Matern 3.5": (1 / 15, 2 / 5, 1, 1)}
_MOST_KNOTS = 10_000  # whose kernel holds 100 million numbers


@dataclass(frozen=True)
class Kernel:
    """A function of distance over `range`: "Duchon", or one of the `CORRELATIONS`."""

    name: str
    power: float
    range: float = 1.0

    def between(self, points: FloatArray, knots: FloatArray) -> FloatArray:
        distance = cdist(points, knots)
        if self.range != 1:
            distance /= self.range
        if self.name == "Duchon":
            found = distance if self.power == 1 else distance**self.power
            if not self.power % 2:
                distance += 1e-300
                found *= np.log(distance, out=distance)
            return np.asarray(found if self.power // 2 % 2 else np.negative(found, out=found))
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


def truncated_kernel(
    between: Between, knots: FloatArray, size: int, plain: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The weights of a kernel's leading functions that are orthogonal to `plain`, and their penalty."""
    if len(knots) == size:
        vectors, inner = np.eye(size), between(knots, knots)
    else:
        values, vectors, _ = kernel_eigenvectors(between, knots, size)
        inner = np.diag(values)
    constraint = of_full_rank(vectors.T @ plain, inner.diagonal())
    free = np.linalg.qr(constraint, mode="complete")[0][:, constraint.shape[1] :]
    return vectors @ free, free.T @ inner @ free


def duchon_spline(points: FloatArray, knots: FloatArray, size: int, order: int, shift: float) -> BasisSetup:
    """`order` is Duchon's m, and `shift` his s."""
    kernel, centre = Kernel("Duchon", 2 * (order + shift) - points.shape[1]), points.mean(axis=0)
    weights, penalty = truncated_kernel(kernel.between, knots, size, polynomials(knots - centre, order))
    return _set_up(KernelBasis(kernel, centre, knots, weights, order), points, penalty)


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


@dataclass(frozen=True)
class IsotropicSpline(BasisType):
    """A basis with a knot at each distinct point, or at a sample of them."""

    @property
    def options(self) -> tuple[str, ...]:
        return "max.knots", "seed"

    def knots(
        self, call: MarginCall, label: str, points: FloatArray, given: FloatArray | None, centre: FloatArray
    ) -> FloatArray:
        size = self.size(call, label)
        most = whole_option(call, label, "max.knots", max(MAX_KNOTS, size), size, _MOST_KNOTS)
        seed = whole_option(call, label, "seed", 1, 0, 2**31 - 1)
        if given is not None:
            if (count := len(knots := distinct_rows(given)[0])) > most:
                raise InputError(f"In {label}: give from k={size} to {most} distinct knots, not {count}.")
            if count >= size:
                require_distinct(call, label, points, 2)
                return knots
            warn(
                "formula-adjusted",
                f"In {label}: {count} distinct knots are too few for k={size}, so they are ignored, as mgcv "
                'does for a thin plate spline. For the two ends of a cycle, write bs="cc".',
            )
        return sample_knots(require_distinct(call, label, points, size), centre, most, seed)


@dataclass(frozen=True)
class ThinPlateSpline(IsotropicSpline):
    """Plain ("tp") or with shrinkage ("ts")."""

    names = ("tp", "ts")
    records = (ThinPlate,)

    def default_and_least_size(self, call: MarginCall, label: str) -> tuple[int, int]:
        null = null_dimension(len(call.expressions), _thin_plate_order(call, label))
        return null + {1: 8, 2: 27}.get(len(call.expressions), 100), null + 1

    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        knots = self.knots(call, label, points, knots, points.mean(axis=0))
        order, dimension = _thin_plate_order(call, label), points.shape[1]
        if (asked := _order(call, 0, 0.0)) not in (0, order):
            warn(
                "formula-adjusted",
                f"In {label}: a thin plate spline of {dimension} variables cannot have m={asked:g}, so "
                f'm={order} is used, as in mgcv. For a penalty on slopes, write bs="ds", '
                f"m=c(1, {(dimension - 1) / 2:g}).",
            )
        setup = reused(thin_plate, points, self.size(call, label), order, knots)
        if self.name == "ts":
            return with_shrinkage(setup)
        return _without_null_space(setup) if len(call.orders) == 2 else setup


@dataclass(frozen=True)
class DuchonSpline(IsotropicSpline):
    names = ("ds",)
    records = (Kernel, KernelBasis)

    def default_and_least_size(self, call: MarginCall, label: str) -> tuple[int, int]:
        return _kernel_sizes(call, _duchon_orders(call, label)[0])

    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        knots = self.knots(call, label, points, knots, np.zeros(points.shape[1]))
        order, shift = _duchon_orders(call, label)
        if shift != _order(call, 1, 0.0):
            warn(
                "formula-adjusted",
                f"In {label}: m=c({order}, {shift:g}) is used, as in mgcv, since a lower s gives no surface.",
            )
        return duchon_spline(points, knots, self.size(call, label), order, shift)


@dataclass(frozen=True)
class GaussianProcess(IsotropicSpline):
    names = ("gp",)
    records = (Kernel, KernelBasis)

    def default_and_least_size(self, call: MarginCall, label: str) -> tuple[int, int]:
        return _kernel_sizes(call, 2)

    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        knots = self.knots(call, label, points, knots, np.zeros(points.shape[1]))
        kernel, trend = _correlation(call, label)
        if not kernel.range > 0:
            warn_of_strays(call, label, knots, "the default range of the correlation is far too long")
        return gaussian_process(points, knots, self.size(call, label), kernel, trend=trend)


def _kernel_sizes(call: MarginCall, order: int) -> tuple[int, int]:
    null = null_dimension(len(call.expressions), order)
    return null + {1: 10, 2: 30}.get(len(call.expressions), 100), null + 1


def _without_null_space(setup: BasisSetup) -> BasisSetup:
    """The penalised functions alone, each less its mean. The constant is the next column."""
    rank = len(setup.penalty) - setup.null_dimension
    transform = np.eye(len(setup.penalty), rank)
    transform[rank] = -setup.matrix[:, :rank].mean(axis=0)
    matrix, penalty = setup.matrix @ transform, setup.penalty[:rank, :rank]
    return BasisSetup(setup.basis, matrix, penalty, 0, transform=transform, needs_centring=False)


def _order(call: MarginCall, position: int, default: float) -> float:
    given = call.orders[position] if position < len(call.orders) else math.nan
    return default if math.isnan(given) else given


def _thin_plate_order(call: MarginCall, label: str) -> int:
    orders, dimension = whole_orders(call, label), len(call.expressions)
    if orders[1:] not in ((), (0,)) or (len(orders) > 1 and call.basis.name == "ts"):
        raise InputError(
            f'In {label}: a thin plate spline takes one m, or with bs="tp", m=c(2, 0) to drop its null space.'
        )
    return orders[0] if orders and 2 * orders[0] > dimension else (dimension + 1) // 2 + 1


def _duchon_orders(call: MarginCall, label: str) -> tuple[int, float]:
    """Duchon's m and s, with s raised if the spline would not be continuous."""
    half, order, shift = len(call.expressions) / 2, _order(call, 0, 2.0), _order(call, 1, 0.0)
    if len(call.orders) > 2 or order not in range(1, 7) or (2 * shift) % 1 or abs(shift) >= half:
        raise InputError(
            f"In {label}: a Duchon spline takes m=c(m, s), where m is from 1 to 6, and s is a multiple of "
            f"0.5 from {0.5 - half:g} to {half - 0.5:g}."
        )
    return int(order), max(shift, half + 0.5 - order)


def _correlation(call: MarginCall, label: str) -> tuple[Kernel, bool]:
    """The kernel, and whether the process has a linear trend."""
    kind, power = _order(call, 0, 3.0), _order(call, 2, 1.0)
    if len(call.orders) > 3 or abs(kind) not in range(1, 6) or not 0 < power <= 2:
        listed = ", ".join(f"{at + 1} {name}" for at, name in enumerate(CORRELATIONS))
        raise InputError(
            f"In {label}: a Gaussian process takes m=c(kind, range, power). The kinds are {listed}; a "
            "negative kind has no trend. The power is above 0 and at most 2."
        )
    return Kernel(CORRELATIONS[int(abs(kind)) - 1], power, _order(call, 1, 0.0)), kind > 0
