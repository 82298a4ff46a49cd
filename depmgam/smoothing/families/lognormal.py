"""The lognormal family: a Gaussian model of the log response, whose predictions are means and not medians."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from depmgam.arrays import BoolArray, FloatArray
from depmgam.smoothing.families.base import Family, Loss, Theta


@dataclass(frozen=True)
class Lognormal(Family):
    """The location is the median, and the scale is the variance of the log."""

    calls = ("lognormal(link)",)
    links = ("log",)
    link_gives_mean = False
    requirement = "above zero (with zeros, use delta_gam)"
    distribution = positive_part = "lognormal"

    @property
    def normal_scale(self) -> bool:
        return not self.scale_known

    @property
    def is_linear(self) -> bool:
        return True

    def loss_unit(self, response: FloatArray, weights: FloatArray) -> float:
        return float(weights @ (1 + np.log(response) ** 2))

    def accepts(self, response: FloatArray) -> BoolArray:
        return response > 0

    def starting_mean(self, response: FloatArray, weights: FloatArray) -> FloatArray:
        return response

    def mean(self, location: FloatArray, theta: Theta, scale: float) -> FloatArray:
        return np.asarray(location * np.exp(scale / 2))

    def mean_slope(self, location: FloatArray, theta: Theta, scale: float) -> FloatArray:
        return np.full_like(location, np.exp(scale / 2))

    def errors(self, response: FloatArray, location: FloatArray, theta: Theta) -> FloatArray:
        return np.log(response / location)

    def variance(self, mean: FloatArray, theta: Theta) -> FloatArray:
        return np.ones_like(mean)

    def loss(self, response: FloatArray, weights: FloatArray, shape: float) -> Loss:
        return _LognormalLoss(self, response, weights, shape)

    def log_likelihood(self, loss: Loss, deviance: float, scale: float) -> float:
        """That of the response itself, so that it compares with other families'."""
        best = scale if self.scale_known else deviance / len(loss.y) or scale
        return super().log_likelihood(loss, deviance, best) - math.fsum(np.log(loss.y))

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: Theta
    ) -> tuple[FloatArray, FloatArray]:
        probability = special.ndtr(self.errors(response, mean, theta) * np.sqrt(weights / scale))
        return probability, probability


class _LognormalLoss(Loss):
    def _newton(self, nu: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        error = nu - np.log(self.y)
        return 0.5 * error * error, self.w * error, self.w

    def _higher(self, nu: FloatArray, second: FloatArray) -> list[FloatArray]:
        return [np.zeros_like(nu)] * 2
