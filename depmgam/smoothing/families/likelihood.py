"""Families that need only state their log likelihood. Taylor arithmetic finds its derivatives."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.smoothing.families.base import Family, Loss, Saturated, Shape, ShapeDerivatives, Theta
from depmgam.smoothing.families.links import LINKS
from depmgam.smoothing.families.taylor import Taylor

_MAX_STEPS = 60


@dataclass(frozen=True)
class LikelihoodFamily(Family):
    """It has no scale, and like mgcv's extended families it is fitted by REML or ML.

    Unless a subclass says otherwise, it has one theta or none, and the working shape is log θ.
    """

    weights_count_rows = True

    @property
    def has_no_scale(self) -> bool:
        return True

    @property
    def is_extended(self) -> bool:
        return True

    def theta_from(self, shape: Shape) -> Theta:
        return math.exp(shape) if self.estimates_theta else self.theta

    def working_shape(self, shape: Shape) -> list[float]:
        """Every working shape parameter, whether it is searched for or was given."""
        return [shape] if self.estimates_theta else [] if self.theta is None else [math.log(self.theta)]

    def loss(self, response: FloatArray, weights: FloatArray, shape: Shape) -> Loss:
        return LikelihoodLoss(self, response, weights, shape)

    @abstractmethod
    def log_density(self, response: FloatArray, nu: Taylor, *shape: Taylor) -> Taylor:
        """Each row's log likelihood, at the natural predictor ν."""

    @abstractmethod
    def information(self, nu: FloatArray, theta: Theta) -> FloatArray:
        """The expected value of minus its second derivative in ν."""


class LikelihoodLoss(Loss):
    """The saturated likelihood cancels from the criteria, so its derivatives are left out on both sides."""

    family: LikelihoodFamily

    def __init__(
        self, family: LikelihoodFamily, response: FloatArray, weights: FloatArray, shape: Shape
    ) -> None:
        super().__init__(family, response, weights, shape)
        self.shape = family.working_shape(shape)

    def _series(self, response: FloatArray, nu: FloatArray, order: int, varying: int = 1) -> Taylor:
        return -self.family.log_density(response, *Taylor.variables([nu, *self.shape], order, varying))

    @cached_property
    def _best(self) -> FloatArray:
        """Each row's highest log likelihood. A count at the least possible mean is then certain."""
        values, rows = np.unique(self.y, return_inverse=True)
        best, inside = np.zeros(len(values)), values > self.family.mean_range[0]
        link = LINKS["logit" if self.family.mean_range[1] == 1 else "log"]
        nu, best[inside] = np.clip(link(values[inside]), -5.0, None), -np.inf
        for _ in range(_MAX_STEPS if inside.any() else 0):
            series = self._series(values[inside], nu, 2)
            best[inside] = np.fmax(best[inside], -series.value)
            step = np.clip(series.derivative(1) / (np.abs(series.derivative(2)) + 1e-300), -1.0, 1.0)
            if not (step * series.derivative(1) > 1e-11).any():
                break
            nu = nu - step
        return best[rows]

    def _newton(self, nu: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        series = self._series(self.y, nu, 2)
        return self._best + series.value, self.w * series.derivative(1), self.w * series.derivative(2)

    def _higher(self, nu: FloatArray, second: FloatArray) -> list[FloatArray]:
        series = self._series(self.y, nu, 4)
        return [self.w * series.derivative(3), self.w * series.derivative(4)]

    def _expected(self, nu: FloatArray) -> list[FloatArray]:
        """Only GCV would need its derivatives."""
        return [self.w * self.family.information(nu, self.theta), *[np.zeros_like(nu)] * 2]

    def _by_shape(self, nu: FloatArray) -> ShapeDerivatives:
        series, units = self._series(self.y, nu, 4, 1 + len(self.shape)), np.eye(len(self.shape), dtype=int)

        def rows(order: int, shapes: np.ndarray) -> FloatArray:
            return np.asarray(self.w * series.derivative(order, *shapes.tolist()))

        once = [np.array([rows(order, one) for one in units]) for order in range(4)]
        twice = [
            np.array([[rows(order, one + other) for one in units] for other in units]) for order in range(3)
        ]
        return ShapeDerivatives(once[0].sum(axis=-1), twice[0].sum(axis=-1), once[1:], twice[1:])

    def saturated(self, log_scale: float) -> Saturated:
        return Saturated(float(self.w @ self._best))
