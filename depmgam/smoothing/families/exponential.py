"""The Gaussian, Poisson, binomial, Gamma and negative binomial families, and the quasi forms."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from depmgam.arrays import BoolArray, FloatArray
from depmgam.smoothing.families.base import Family, Loss, Saturated, ShapeDerivatives, log_or_zero, trigamma


@dataclass(frozen=True)
class Gaussian(Family):
    natural_link = "identity"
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

    def is_on_boundary(self, response: FloatArray) -> bool:
        return False

    def starting_mean(self, response: FloatArray, weights: FloatArray) -> FloatArray:
        if self.link.name == "identity":
            return response
        return np.maximum(response, 0.01 * np.abs(response).mean())

    def variance(self, mean: FloatArray, theta: float | None) -> FloatArray:
        return np.ones_like(mean)

    def variance_slope(self, mean: FloatArray, theta: float | None) -> FloatArray:
        return np.zeros_like(mean)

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
    distribution = "Poisson"
    is_discrete = True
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

    natural_link = "logit"
    requirement = "from 0 to 1 (for counts, write cbind(successes, failures))"
    distribution = "binomial"
    is_discrete = True
    quasi_name = if_overdispersed = "quasibinomial"

    def accepts(self, response: FloatArray) -> BoolArray:
        return (response >= 0) & (response <= 1)

    def is_on_boundary(self, response: FloatArray) -> bool:
        return bool(response.max() == 0 or response.min() == 1)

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
    requirement = 'above zero (with zeros, use family="tw")'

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


@dataclass(frozen=True)
class NegativeBinomial(Family):
    """The variance is μ + μ²/θ, and the working shape parameter is log θ."""

    distribution = "negative binomial"
    is_discrete = True
    theta_name = "theta"

    @property
    def is_extended(self) -> bool:
        return self.estimates_theta or self.name == "nb"

    def theta_from(self, shape: float) -> float:
        return math.exp(shape) if self.theta is None else self.theta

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
