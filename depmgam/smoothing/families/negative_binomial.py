"""The negative binomial family, with its theta given or estimated."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.families.base import Family, Loss, Saturated, ShapeDerivatives, log_or_zero, trigamma
from depmgam.smoothing.families.exponential import count_range
from depmgam.smoothing.families.links import Link


@dataclass(frozen=True)
class NegativeBinomial(Family):
    """The variance is μ + μ²/θ, and the working shape parameter is log θ."""

    calls = ("nb(theta, link)", "negbin(theta, link)")
    distribution = "negative binomial"
    is_discrete = weights_count_rows = True
    theta_name = "theta"
    positive_part = "truncated_nb"

    @classmethod
    def from_call(cls, name: str, link: Link, arguments: Mapping[str, Any]) -> Family:
        theta = arguments.get("theta")
        if name == "negbin" and theta is None:
            raise InputError('family="negbin" needs its parameter, as in "negbin(3)". "nb" estimates it.')
        # In nb(), a theta of zero or less is only where mgcv starts its search.
        return cls(name, link, None if name == "nb" and isinstance(theta, float) and theta <= 0 else theta)

    @property
    def is_extended(self) -> bool:
        return self.estimates_theta or self.name == "nb"

    def theta_from(self, shape: float) -> float:
        return math.exp(shape) if self.theta is None else float(self.theta)

    @property
    def shape_bounds(self) -> tuple[float, float]:
        return math.log(1e-5), math.log(1e7)

    def variance(self, mean: FloatArray, theta: float | None) -> FloatArray:
        assert theta is not None
        return mean + mean * mean / theta

    def variance_slope(self, mean: FloatArray, theta: float | None) -> FloatArray:
        assert theta is not None
        return 1 + 2 * mean / theta

    def loss(self, response: FloatArray, weights: FloatArray, shape: float) -> Loss:
        return _NegativeBinomialLoss(self, response, weights, shape)

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: float | None
    ) -> tuple[FloatArray, FloatArray]:
        assert theta is not None
        return count_range(np.round(response), theta, theta / (theta + mean))


class _NegativeBinomialLoss(Loss):
    theta: float

    def __init__(self, family: Family, response: FloatArray, weights: FloatArray, shape: float) -> None:
        super().__init__(family, response, weights, shape)
        self.log_y, self.total = log_or_zero(response), response + self.theta

    def _newton(self, nu: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        mean = np.exp(nu)
        error, rest = mean - self.y, self.theta / (mean + self.theta)
        loss = self.total * np.log1p(error / self.total) - self.y * (nu - self.log_y)
        weighted = self.w * rest
        return loss, weighted * error, weighted * self.total * (mean / (mean + self.theta))

    def _higher(self, nu: FloatArray, second: FloatArray) -> list[FloatArray]:
        skew = np.tanh((math.log(self.theta) - nu) / 2)
        return [second * skew, second * (1.5 * skew * skew - 0.5)]

    def _expected(self, nu: FloatArray) -> list[FloatArray]:
        share = special.expit(nu - math.log(self.theta))
        expected = self.w * self.theta * share
        first = expected * (1 - share)
        return [expected, first, first * (1 - 2 * share)]

    def _by_shape(self, nu: FloatArray) -> ShapeDerivatives:
        theta, mean = self.theta, np.exp(nu)
        share, rest = mean / (mean + theta), theta / (mean + theta)
        error = (mean - self.y) * rest
        first = theta * np.log1p((mean - self.y) / self.total) - error
        second = first - error * error / self.total

        spread = self.w * share * rest
        curvature = spread * self.total
        third, fourth = self._higher(nu, curvature)
        once = [self.w * share * error, theta * spread - third, theta * spread * (rest - share) - fourth]
        twice = [self.w * theta * share * share - once[1], 2 * theta * spread * share - once[2]]
        return ShapeDerivatives(float(self.w @ first), float(self.w @ second), once, twice)

    def shape_tail(self) -> tuple[float, float]:
        """The likelihood is nearly quadratic in 1/θ once θ is well above the counts."""
        return max(math.sqrt(self.w @ self.y**2) / 10, float(self.y.max()), 1.0) / self.theta, 1.0

    def saturated(self, log_scale: float) -> Saturated:
        positive = self.y > 0
        y, weights, theta = self.y[positive], self.w[positive], self.theta
        total, growth = y + theta, np.log1p(y / theta)
        value = -special.betaln(y, theta) - np.log(y) - theta * growth - y * np.log1p(theta / y)
        first = theta * (special.digamma(total) - special.digamma(theta) - growth)
        second = first + theta * (theta * (trigamma(total) - trigamma(np.array(theta))) + y / total)
        return Saturated(
            float(weights @ value), by_shape=float(weights @ first), by_shape_twice=float(weights @ second)
        )
