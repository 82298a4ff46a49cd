"""The Tweedie family, with variance φμ^p for a power p between 1 and 2.

An estimated power is a logistic function of the working shape parameter, from 1.01 to 1.99.
A prior weight multiplies its row's log likelihood.
"""

import math
from dataclasses import dataclass

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.smoothing.families.base import Family, Loss, Saturated, ShapeDerivatives, log_or_zero
from depmgam.smoothing.families.tweedie_series import distribution_function, saturated_likelihood

_LOWEST, _HIGHEST = 1.01, 1.99


@dataclass(frozen=True)
class Tweedie(Family):
    distribution = "Tweedie"
    theta_name = "power"
    theta_range = (1.0, 2.0)

    @property
    def is_extended(self) -> bool:
        return self.estimates_theta or self.name == "tw"

    def theta_from(self, shape: float) -> float:
        return _LOWEST + (_HIGHEST - _LOWEST) / (1 + math.exp(-shape)) if self.theta is None else self.theta

    def variance(self, mean: FloatArray, theta: float | None) -> FloatArray:
        assert theta is not None
        return mean**theta

    def variance_slope(self, mean: FloatArray, theta: float | None) -> FloatArray:
        assert theta is not None
        return theta * mean ** (theta - 1)

    def loss(self, response: FloatArray, weights: FloatArray, shape: float) -> Loss:
        return _TweedieLoss(self, response, weights, shape)

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: float | None
    ) -> tuple[FloatArray, FloatArray]:
        assert theta is not None
        probability = distribution_function(response, mean, scale, theta)
        return np.where(response > 0, probability, 0.0), probability


class _TweedieLoss(Loss):
    """With a = 1 − p and b = 2 − p, the loss is μ^b/b − yμ^a/a + y^b/(ab)."""

    theta: float

    def __init__(self, family: Family, response: FloatArray, weights: FloatArray, shape: float) -> None:
        super().__init__(family, response, weights, shape)
        self.a, self.b = 1 - self.theta, 2 - self.theta
        self.log_y = log_or_zero(response)
        self.floor = np.exp(self.b * self.log_y) * (response > 0) / (self.a * self.b)
        self.slope = (self.theta - _LOWEST) * (_HIGHEST - self.theta) / (_HIGHEST - _LOWEST)
        self.bend = -self.slope * math.tanh(shape / 2)

    def _powers(self, nu: FloatArray) -> tuple[FloatArray, FloatArray]:
        """yμ^a and μ^b. The floor on ν keeps 0·μ^a from becoming 0·∞ in an empty region."""
        return self.y * np.exp(self.a * np.maximum(nu, -600.0)), np.exp(self.b * nu)

    def _newton(self, nu: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        low, high = self._powers(nu)
        loss = high / self.b - low / self.a + self.floor
        return loss, self.w * (high - low), self.w * (self.b * high - self.a * low)

    def _higher(self, nu: FloatArray, second: FloatArray) -> list[FloatArray]:
        low, high = self._powers(nu)
        return [self.w * (self.b**order * high - self.a**order * low) for order in (2, 3)]

    def _expected(self, nu: FloatArray) -> list[FloatArray]:
        expected = self.w * np.exp(self.b * nu)
        return [expected, self.b * expected, self.b**2 * expected]

    def _by_shape(self, nu: FloatArray) -> ShapeDerivatives:
        a, b = self.a, self.b
        low, high = (self.w * power for power in self._powers(nu))
        floor = self.w * self.floor
        # Each part of the loss is exp(·), whose logarithm has these derivatives in p.
        by_low, by_high, by_floor = 1 / a - nu, 1 / b - nu, 1 / a + 1 / b - self.log_y
        first = high @ by_high / b - low @ by_low / a + floor @ by_floor
        second = (
            high @ (by_high**2 + b**-2) / b
            - low @ (by_low**2 + a**-2) / a
            + floor @ (by_floor**2 + a**-2 + b**-2)
        )
        gap, curvature = high - low, b * high - a * low
        once = [-nu * gap, -gap - nu * curvature, -2 * curvature - nu * (b * b * high - a * a * low)]
        twice = [nu * nu * gap, nu * (2 * gap + nu * curvature)]
        slope, bend = self.slope, self.bend
        return ShapeDerivatives(
            float(slope * first),
            float(slope**2 * second + bend * first),
            [slope * each for each in once],
            [slope**2 * each + bend * single for each, single in zip(twice, once, strict=False)],
        )

    def shape_tail(self) -> tuple[float, float]:
        return 10 * self.slope, math.copysign(1.0, self.theta - 1.5)

    def saturated(self, log_scale: float) -> Saturated:
        positive = self.y > 0
        by_power = saturated_likelihood(self.log_y[positive], self.w[positive], log_scale, self.theta)
        return by_power._replace(
            by_shape=self.slope * by_power.by_shape,
            by_shape_twice=self.slope**2 * by_power.by_shape_twice + self.bend * by_power.by_shape,
            by_both=self.slope * by_power.by_both,
        )
