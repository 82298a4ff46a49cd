"""Beta regression, for shares such as cover (Ferrari and Cribari-Neto 2004)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, warn
from depmgam.smoothing.families.base import Family, Theta, trigamma
from depmgam.smoothing.families.likelihood import LikelihoodFamily
from depmgam.smoothing.families.links import PROPORTION_LINKS, Link
from depmgam.smoothing.families.taylor import Taylor, exp, log_gamma, softplus

_EPS = 100 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class Beta(LikelihoodFamily):
    """The variance is μ(1 − μ)/(1 + θ). As in mgcv, the response is held `eps` away from 0 and from 1."""

    eps: float = _EPS

    calls = ("betar(theta, link, eps)",)
    links = PROPORTION_LINKS
    natural_link = "logit"
    mean_range = (0.0, 1.0)
    requirement = "from 0 to 1 (divide a percentage by 100)"
    distribution = "beta"
    theta_name = "theta"
    positive_part = "betar"

    @classmethod
    def from_call(cls, name: str, link: Link, arguments: Mapping[str, Any]) -> Family:
        theta, eps = arguments.get("theta"), arguments.get("eps", _EPS)
        if not (isinstance(eps, float) and 1e-16 < eps < 0.5):
            raise InputError(f"In betar(), eps={eps} must be a small number above zero, such as 0.001.")
        return cls(name, link, None if isinstance(theta, float) and theta <= 0 else theta, eps=eps)

    @property
    def call(self) -> str:
        return f"{self.name}({'NULL' if self.theta is None else float(self.theta)}, eps={self.eps!r})"

    def accepts(self, response: FloatArray) -> BoolArray:
        return (response >= 0) & (response <= 1)

    def prepared(self, response: FloatArray) -> FloatArray:
        clipped = np.clip(response, self.eps, 1 - self.eps)
        if self.eps == _EPS and (moved := int((clipped != response).sum())):
            warn(
                "response-clipped",
                f"A beta response cannot be 0 or 1, so {moved:,} such value(s) are moved {self.eps:.0e} "
                "inside, as in mgcv. There they weigh heavily on the fit. Use delta_gam for zeros, or give "
                'the least share that you can measure, as in family="betar(eps=0.001)".',
            )
        return clipped

    def starting_mean(self, response: FloatArray, weights: FloatArray) -> FloatArray:
        return np.asarray(0.9 * response + 0.1 * response.mean())

    def variance(self, mean: FloatArray, theta: Theta) -> FloatArray:
        return np.asarray(mean * (1 - mean) / (1 + theta))

    def log_density(self, response: FloatArray, nu: Taylor, *shape: Taylor) -> Taylor:
        a, b = exp(shape[0] - softplus(-nu)), exp(shape[0] - softplus(nu))
        normaliser = log_gamma(exp(shape[0])) - log_gamma(a) - log_gamma(b)
        return normaliser + (a - 1) * np.log(response) + (b - 1) * np.log1p(-response)

    def information(self, nu: FloatArray, theta: Theta) -> FloatArray:
        a, b = theta * special.expit(nu), theta * special.expit(-nu)
        return np.asarray((a * b / theta) ** 2 * (trigamma(a) + trigamma(b)))

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: Theta
    ) -> tuple[FloatArray, FloatArray]:
        probability = special.betainc(theta * mean, theta * (1 - mean), response)
        return probability, probability
