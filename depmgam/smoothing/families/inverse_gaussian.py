"""The inverse Gaussian family, whose variance is φμ³."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from depmgam.arrays import BoolArray, FloatArray
from depmgam.smoothing.families.base import Family, Loss
from depmgam.smoothing.families.links import POSITIVE_LINKS


@dataclass(frozen=True)
class InverseGaussian(Family):
    calls = ("inverse.gaussian(link)",)
    links = ("1/mu^2", *(link for link in POSITIVE_LINKS if link != "1/mu^2"))
    requirement = 'above zero (with zeros, use family="tw" or delta_gam)'
    distribution = "inverse Gaussian"
    variance_name = "mu^3"
    positive_part = "inverse.gaussian"

    @property
    def normal_scale(self) -> bool:
        return not self.scale_known

    def loss_unit(self, response: FloatArray, weights: FloatArray) -> float:
        return float(weights @ (1 / response))

    def accepts(self, response: FloatArray) -> BoolArray:
        return response > 0

    def starting_mean(self, response: FloatArray, weights: FloatArray) -> FloatArray:
        return response

    def variance(self, mean: FloatArray, theta: float | None) -> FloatArray:
        return mean**3

    def variance_slope(self, mean: FloatArray, theta: float | None) -> FloatArray:
        return 3 * mean * mean

    def loss(self, response: FloatArray, weights: FloatArray, shape: float) -> Loss:
        return _InverseGaussianLoss(self, response, weights, shape)

    def log_likelihood(self, loss: Loss, deviance: float, scale: float) -> float:
        best = scale if self.scale_known else deviance / len(loss.y) or scale
        return super().log_likelihood(loss, deviance, best) - 1.5 * math.fsum(np.log(loss.y))

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: float | None
    ) -> tuple[FloatArray, FloatArray]:
        root, ratio = np.sqrt(weights / (scale * response)), response / mean
        far = np.exp(2 * weights / (scale * mean) + special.log_ndtr(-root * (ratio + 1)))
        probability = special.ndtr(root * (ratio - 1)) + far
        return probability, probability


class _InverseGaussianLoss(Loss):
    """With r = y/μ, the loss is (r − 1)²/2y."""

    def _newton(self, nu: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        ratio = self.y * np.exp(-nu)
        weighted = self.w * ratio / self.y
        return (ratio - 1) ** 2 / (2 * self.y), weighted * (1 - ratio), weighted * (2 * ratio - 1)

    def _higher(self, nu: FloatArray, second: FloatArray) -> list[FloatArray]:
        inverse = np.exp(-nu)
        return [self.w * inverse * (1 - 4 * self.y * inverse), self.w * inverse * (8 * self.y * inverse - 1)]

    def _expected(self, nu: FloatArray) -> list[FloatArray]:
        expected = self.w * np.exp(-nu)
        return [expected, -expected, expected]
