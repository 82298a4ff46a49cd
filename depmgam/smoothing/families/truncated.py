"""Counts above zero: the Poisson and negative binomial without their zeros.

The location is the mean λ that the counts would have with their zeros.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from depmgam.arrays import BoolArray, FloatArray
from depmgam.smoothing.families.base import Theta
from depmgam.smoothing.families.likelihood import LikelihoodFamily
from depmgam.smoothing.families.taylor import Taylor, exp, log, log_chance_of_any, log_gamma, softplus


@dataclass(frozen=True)
class TruncatedPoisson(LikelihoodFamily):
    calls = ("truncated_poisson(link)",)
    links = ("log",)
    mean_range = (1.0, math.inf)
    link_gives_mean = False
    is_discrete = True
    requirement = "a count of 1 or more (for a catch in weight, use Gamma or lognormal)"
    distribution = "zero-truncated Poisson"
    positive_part = "truncated_poisson"
    if_overdispersed = 'family="truncated_nb"'

    @property
    def has_fixed_variance(self) -> bool:
        return not self.estimates_theta

    def accepts(self, response: FloatArray) -> BoolArray:
        return response >= 1

    def starting_mean(self, response: FloatArray, weights: FloatArray) -> FloatArray:
        return response - 0.5

    def mean(self, location: FloatArray, theta: Theta, scale: float) -> FloatArray:
        return np.asarray(1 / special.exprel(-location))

    def mean_slope(self, location: FloatArray, theta: Theta, scale: float) -> FloatArray:
        return self.variance(location, theta) / np.maximum(location + self._excess(location, theta), 1e-300)

    def _excess(self, location: FloatArray, theta: Theta) -> FloatArray:
        """By how much the variance with zeros is above the mean."""
        return np.zeros_like(location)

    def variance(self, mean: FloatArray, theta: Theta) -> FloatArray:
        own, wider = self.mean(mean, theta, 1.0), 1 + 1 / (theta or math.inf)
        return np.asarray(np.where(mean < 1e-6, mean * wider / 2, own * (1 + mean * wider - own)))

    def log_density(self, response: FloatArray, nu: Taylor, *shape: Taylor) -> Taylor:
        return nu * response - exp(nu) - log_chance_of_any(nu) - special.gammaln(response + 1)

    def information(self, nu: FloatArray, theta: Theta) -> FloatArray:
        location = np.exp(nu)
        return np.asarray(self.variance(location, theta) / (1 + location / (theta or math.inf)) ** 2)

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: Theta
    ) -> tuple[FloatArray, FloatArray]:
        count, positive = np.round(response), -np.expm1(-mean)
        return 1 - special.pdtrc(count - 1, mean) / positive, 1 - special.pdtrc(count, mean) / positive


@dataclass(frozen=True)
class TruncatedNegativeBinomial(TruncatedPoisson):
    calls = ("truncated_nb(theta, link)",)
    distribution = "zero-truncated negative binomial"
    theta_name = "theta"
    positive_part = "truncated_nb"

    @property
    def shape_bounds(self) -> tuple[float, float]:
        """Towards a theta of zero the counts follow the logarithmic series, and λ goes to zero with it."""
        return math.log(1e-3), math.log(1e6)

    def mean(self, location: FloatArray, theta: Theta, scale: float) -> FloatArray:
        location = np.maximum(location, 1e-200)
        return np.asarray(location / -np.expm1(-theta * np.log1p(location / theta)))

    def _excess(self, location: FloatArray, theta: Theta) -> FloatArray:
        return np.asarray(location * location / theta)

    def log_density(self, response: FloatArray, nu: Taylor, *shape: Taylor) -> Taylor:
        theta, odds = exp(shape[0]), nu - shape[0]
        ways = log_gamma(theta + response) - log_gamma(theta) - special.gammaln(response + 1)
        rate = softplus(odds)
        return ways - softplus(-odds) * response - theta * rate - log_chance_of_any(shape[0] + log(rate))

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: Theta
    ) -> tuple[FloatArray, FloatArray]:
        count, share, positive = (
            np.round(response),
            mean / (theta + mean),
            mean / self.mean(mean, theta, scale),
        )
        from_here, above = (special.betainc(least, theta, share) for least in (count, count + 1))
        return 1 - from_here / positive, 1 - above / positive
