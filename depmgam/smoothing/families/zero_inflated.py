"""mgcv's ziP: a hurdle Poisson whose chance of any catch rises with its mean (Wood, Pya and Säfken 2016).

With λ the Poisson mean, the complementary log-log of that chance is θ₁ + θ₂ log λ, where θ₂ = b + exp(t₂).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.families.base import Family, Shape, Theta
from depmgam.smoothing.families.likelihood import LikelihoodFamily
from depmgam.smoothing.families.links import LINKS, Link, Log
from depmgam.smoothing.families.taylor import Taylor, exp, log_chance_of_any
from depmgam.smoothing.families.truncated import TruncatedPoisson

_POSITIVE = TruncatedPoisson("truncated_poisson", LINKS["log"])


class _LogOfRate(Log):
    """mgcv's name for it, since it takes log λ as the parameter. An offset does not multiply the mean."""

    name = "identity"


@dataclass(frozen=True)
class ZeroInflatedPoisson(LikelihoodFamily):
    """A given `theta` is θ₁ and t₂, as in mgcv. `least_slope` is its b."""

    least_slope: float = 0.0

    calls = ("ziP(theta, link, b)",)
    links = ("identity",)
    natural_link = "identity"
    link_gives_mean = False
    is_discrete = True
    requirement = "a count: zero, or 1 or more"
    distribution = "zero-inflated Poisson"
    theta_name = "theta"
    if_overdispersed = 'nb, or delta_gam with family="nb"'

    @classmethod
    def from_call(cls, name: str, link: Link, arguments: Mapping[str, Any]) -> Family:
        if not (isinstance(least := arguments.get("b", 0.0), float) and 0 <= least < math.inf):
            raise InputError(f"In ziP(), b={least} must be a number, zero or more.")
        return cls(name, _LogOfRate(), arguments.get("theta"), least_slope=least)

    @property
    def call(self) -> str:
        theta = "NULL" if self.theta is None else f"c{tuple(map(float, self.theta))}"
        return f"{self.name}({theta}, b={self.least_slope!r})"

    def check_theta(self) -> None:
        if self.theta is not None and not (
            np.shape(self.theta) == (2,)
            and all(isinstance(each, float) and abs(each) < 100 for each in self.theta)
        ):
            raise InputError('ziP() takes two numbers as its theta, as in "ziP(theta=c(-1, 0))", or none.')

    @property
    def has_fixed_variance(self) -> bool:
        return True

    @property
    def shape_count(self) -> int:
        return 2 * self.estimates_theta

    def working_shape(self, shape: Shape) -> list[float]:
        return list(map(float, shape if self.estimates_theta else self.theta))

    def theta_from(self, shape: Shape) -> Theta:
        intercept, log_slope = self.working_shape(shape)
        return intercept, self.least_slope + math.exp(log_slope)

    def accepts(self, response: FloatArray) -> BoolArray:
        return (response == 0) | (response >= 1)

    def _rate_of_any(self, location: FloatArray, theta: Theta) -> FloatArray:
        """Minus the log of the chance of a zero."""
        return np.exp(np.clip(theta[0] + theta[1] * np.log(np.maximum(location, 1e-300)), -600.0, 6.0))

    def mean(self, location: FloatArray, theta: Theta, scale: float) -> FloatArray:
        return -np.expm1(-self._rate_of_any(location, theta)) * _POSITIVE.mean(location, None, 1.0)

    def mean_slope(self, location: FloatArray, theta: Theta, scale: float) -> FloatArray:
        rate = self._rate_of_any(location, theta)
        by_chance = theta[1] * rate * np.exp(-rate) * _POSITIVE.mean(location, None, 1.0)
        by_count = -np.expm1(-rate) * _POSITIVE.variance(location, None)
        return np.asarray((by_chance + by_count) / np.maximum(location, 1e-300))

    def variance(self, mean: FloatArray, theta: Theta) -> FloatArray:
        own = self.mean(mean, theta, 1.0)
        return own * (1 + mean - own)

    def log_density(self, response: FloatArray, nu: Taylor, *shape: Taylor) -> Taylor:
        presence, caught = shape[0] + (exp(shape[1]) + self.least_slope) * nu, response > 0
        counts = log_chance_of_any(presence * caught) + _POSITIVE.log_density(response, nu * caught)
        return counts * caught - exp(presence * ~caught) * ~caught

    def information(self, nu: FloatArray, theta: Theta) -> FloatArray:
        rate = self._rate_of_any(np.exp(nu), theta)
        return np.asarray(
            theta[1] ** 2 * rate / special.exprel(rate) - np.expm1(-rate) * _POSITIVE.information(nu, None)
        )

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: Theta
    ) -> tuple[FloatArray, FloatArray]:
        none, caught = np.exp(-self._rate_of_any(mean, theta)), response > 0
        below, up_to = _POSITIVE.probability_range(np.maximum(response, 1), mean, weights, scale, None)
        return caught * (none + (1 - none) * below), none + caught * (1 - none) * up_to
