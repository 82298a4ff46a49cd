"""The Gaussian, Poisson, binomial and Gamma families, and their quasi forms."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from depmgam.arrays import BoolArray, FloatArray
from depmgam.smoothing.families.base import Family, Loss, Saturated, log_or_zero, trigamma
from depmgam.smoothing.families.links import POSITIVE_LINKS, PROPORTION_LINKS


@dataclass(frozen=True)
class Gaussian(Family):
    calls = ("gaussian(link)",)
    links = ("identity", *(link for link in POSITIVE_LINKS if link != "identity"))
    natural_link = "identity"
    mean_range = (-math.inf, math.inf)
    variance_name = "constant"
    positive_part = "gaussian"
    distribution = "Gaussian"

    @property
    def normal_scale(self) -> bool:
        return not self.scale_known

    @property
    def is_linear(self) -> bool:
        return self.link.name == "identity" and type(self).loss is Gaussian.loss

    def loss_unit(self, response: FloatArray, weights: FloatArray) -> float:
        return float(weights @ response**2)

    def accepts(self, response: FloatArray) -> BoolArray:
        return np.isfinite(response)

    def starting_mean(self, response: FloatArray, weights: FloatArray) -> FloatArray:
        if self.link.name == "identity":
            return response
        return np.maximum(response, 0.01 * np.abs(response).mean())

    def variance(self, mean: FloatArray, theta: float | None) -> FloatArray:
        return np.ones_like(mean)

    def loss(self, response: FloatArray, weights: FloatArray, shape: float) -> Loss:
        return _GaussianLoss(self, response, weights, shape)

    def log_likelihood(self, loss: Loss, deviance: float, scale: float) -> float:
        best = scale if self.scale_known else deviance / len(loss.y) or scale
        return super().log_likelihood(loss, deviance, best)

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: float | None
    ) -> tuple[FloatArray, FloatArray]:
        probability = special.ndtr((response - mean) * np.sqrt(weights / scale))
        return probability, probability


class _GaussianLoss(Loss):
    def _newton(self, nu: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        error = nu - self.y
        return 0.5 * error * error, self.w * error, self.w

    def _higher(self, nu: FloatArray, second: FloatArray) -> list[FloatArray]:
        return [np.zeros_like(nu)] * 2


@dataclass(frozen=True)
class Poisson(Family):
    calls = ("poisson(link)", "quasipoisson(link)")
    distribution = "Poisson"
    is_discrete = weights_count_rows = True
    variance_name = "mu"
    positive_part = "truncated_poisson"
    quasi_name = "quasipoisson"

    def variance(self, mean: FloatArray, theta: float | None) -> FloatArray:
        return mean

    def variance_slope(self, mean: FloatArray, theta: float | None) -> FloatArray:
        return np.ones_like(mean)

    def loss(self, response: FloatArray, weights: FloatArray, shape: float) -> Loss:
        return _PoissonLoss(self, response, weights, shape)

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: float | None
    ) -> tuple[FloatArray, FloatArray]:
        """Quasi-Poisson has no distribution, so it borrows the negative binomial with its variance."""
        count = np.round(response)
        if not self.is_quasi and scale == 1:
            return np.where(count > 0, special.pdtr(count - 1, mean), 0.0), special.pdtr(count, mean)
        dispersion = scale / weights
        excess = np.maximum(dispersion - 1, 1e-6)
        # Less variance than the Poisson's is that of a Poisson count of smaller units.
        unit = np.minimum(dispersion, 1.0)
        return count_range(np.round(response / unit), mean / unit / excess, 1 / (1 + excess))


def count_range(
    count: FloatArray, size: FloatArray | float, chance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """P(Y < count) and P(Y ≤ count) for a negative binomial."""
    below = np.where(count > 0, special.betainc(size, np.maximum(count, 1), chance), 0.0)
    return below, special.betainc(size, count + 1, chance)


class _PoissonLoss(Loss):
    def __init__(self, family: Family, response: FloatArray, weights: FloatArray, shape: float) -> None:
        super().__init__(family, response, weights, shape)
        self.log_y = log_or_zero(response)

    def _newton(self, nu: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        mean = np.exp(nu)
        error = mean - self.y
        return error - self.y * (nu - self.log_y), self.w * error, self.w * mean

    def _higher(self, nu: FloatArray, second: FloatArray) -> list[FloatArray]:
        return [second, second]

    def saturated(self, log_scale: float) -> Saturated:
        if self.family.is_quasi:
            return super().saturated(log_scale)
        return Saturated(float(self.w @ (self.y * (self.log_y - 1) - special.gammaln(self.y + 1))))


@dataclass(frozen=True)
class Binomial(Family):
    """The response is a proportion, and its weight the number of trials."""

    calls = ("binomial(link)", "quasibinomial(link)")
    links = (*PROPORTION_LINKS, "log", "identity")
    natural_link = "logit"
    mean_range = (0.0, 1.0)
    takes_trials = True
    variance_name = "mu(1-mu)"
    requirement = "from 0 to 1 (for counts, write cbind(successes, failures))"
    distribution = "binomial"
    is_discrete = True
    quasi_name = if_overdispersed = "quasibinomial"

    def accepts(self, response: FloatArray) -> BoolArray:
        return (response >= 0) & (response <= 1)

    def starting_mean(self, response: FloatArray, weights: FloatArray) -> FloatArray:
        return (weights * response + 0.5) / (weights + 1)

    def variance(self, mean: FloatArray, theta: float | None) -> FloatArray:
        return mean * (1 - mean)

    def variance_slope(self, mean: FloatArray, theta: float | None) -> FloatArray:
        return 1 - 2 * mean

    def loss(self, response: FloatArray, weights: FloatArray, shape: float) -> Loss:
        return _BinomialLoss(self, response, weights, shape)

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: float | None
    ) -> tuple[FloatArray, FloatArray]:
        """Quasi-binomial borrows the binomial with the number of trials that gives its variance."""
        trials = np.maximum(np.round(weights / scale), 1)
        count = np.round(response * trials)
        below = special.betainc(trials - count + 1, np.maximum(count, 1), 1 - mean)
        up_to = special.betainc(np.maximum(trials - count, 1), count + 1, 1 - mean)
        return np.where(count > 0, below, 0.0), np.where(count < trials, up_to, 1.0)


class _BinomialLoss(Loss):
    def __init__(self, family: Family, response: FloatArray, weights: FloatArray, shape: float) -> None:
        super().__init__(family, response, weights, shape)
        self.entropy = special.entr(response) + special.entr(1 - response)

    def _newton(self, nu: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        mean, rest = special.expit(nu), special.expit(-nu)
        error = mean * (1 - self.y) - rest * self.y  # μ − y, accurate next to 0 and next to 1
        return np.logaddexp(0.0, nu) - self.y * nu - self.entropy, self.w * error, self.w * mean * rest

    def _higher(self, nu: FloatArray, second: FloatArray) -> list[FloatArray]:
        skew = np.tanh(-0.5 * nu)
        return [second * skew, second * (1.5 * skew * skew - 0.5)]

    def saturated(self, log_scale: float) -> Saturated:
        if self.family.is_quasi:
            return super().saturated(log_scale)
        ways = -special.betaln(self.w * self.y + 1, self.w * (1 - self.y) + 1) - np.log1p(self.w)
        return Saturated(float(ways.sum() - self.w @ self.entropy))


@dataclass(frozen=True)
class Gamma(Family):
    calls = ("Gamma(link)",)
    links = ("inverse", *(link for link in POSITIVE_LINKS if link != "inverse"))
    requirement = 'above zero (with zeros, use family="tw" or delta_gam)'
    variance_name = "mu^2"
    positive_part = "Gamma"

    def accepts(self, response: FloatArray) -> BoolArray:
        return response > 0

    def starting_mean(self, response: FloatArray, weights: FloatArray) -> FloatArray:
        return response

    def variance(self, mean: FloatArray, theta: float | None) -> FloatArray:
        return mean * mean

    def variance_slope(self, mean: FloatArray, theta: float | None) -> FloatArray:
        return 2 * mean

    def loss(self, response: FloatArray, weights: FloatArray, shape: float) -> Loss:
        return _GammaLoss(self, response, weights, shape)

    def log_likelihood(self, loss: Loss, deviance: float, scale: float) -> float:
        """R counts a weight as so many observations here, though the fit takes it as a precision."""
        if self.is_quasi:
            return math.nan
        shape = 1 / scale
        saturated = shape * (np.log(shape) - 1) - special.gammaln(shape) - np.log(loss.y)
        return float(loss.w @ saturated - shape * deviance / 2)

    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: float | None
    ) -> tuple[FloatArray, FloatArray]:
        probability = special.gammainc(weights / scale, weights / scale * response / mean)
        return probability, probability


class _GammaLoss(Loss):
    def _newton(self, nu: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        log_ratio = np.log(self.y) - nu
        excess = np.expm1(log_ratio)
        return excess - log_ratio, -self.w * excess, self.w * np.exp(log_ratio)

    def _higher(self, nu: FloatArray, second: FloatArray) -> list[FloatArray]:
        return [-second, second]

    def _expected(self, nu: FloatArray) -> list[FloatArray]:
        return [self.w, *[np.zeros_like(nu)] * 2]

    def saturated(self, log_scale: float) -> Saturated:
        if self.family.is_quasi:
            return super().saturated(log_scale)
        shape = self.w * np.exp(-log_scale)
        # Stirling's series takes over where the exact terms cancel.
        large = shape > 1e4
        value = shape * (np.log(shape) - 1) - special.gammaln(shape)
        first = shape * (special.digamma(shape) - np.log(shape))
        second = shape - shape * shape * trigamma(shape) - first
        return Saturated(
            float(
                (
                    np.where(large, np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape), value)
                    - np.log(self.y)
                ).sum()
            ),
            float(np.where(large, -0.5 - 1 / (12 * shape), first).sum()),
            float(np.where(large, -1 / (12 * shape), second).sum()),
        )
