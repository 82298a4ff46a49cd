"""The Tweedie family, with variance φμ^p for a power p between 1 and 2.

An estimated power is a logistic function of the working shape parameter, from 1.01 to 1.99.
A prior weight multiplies its row's log likelihood.

The Tweedie density and distribution function, as sums over the number j of Gamma-sized clumps.

After Dunn and Smyth (2005). With c = (2 − p)/(p − 1) and m = y^(2−p)/(φ(2 − p)), the saturated
density is exp(−(1 + c)m)/y · Σ exp(jz)/(j! Γ(cj)), where z = (1 + c) log m + c log c.
The terms peak near j = m, with a standard deviation of √(m(p − 1)).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.families.base import Family, Loss, Saturated, ShapeDerivatives, log_or_zero, trigamma
from depmgam.smoothing.families.links import Link

_LOWEST, _HIGHEST = 1.01, 1.99
_REACH = 8.0  # standard deviations of j on each side of the peak
_STEPS = np.arange(-9.0, 11.0) * 0.85
_STIRLING_FROM = 1e4


@dataclass(frozen=True)
class Tweedie(Family):
    calls = ("tw(theta, link)", "Tweedie(p, link)")
    weights_count_rows = True
    distribution = "Tweedie"
    theta_name = "power"
    theta_range = (1.0, 2.0)

    @classmethod
    def from_call(cls, name: str, link: Link, arguments: Mapping[str, Any]) -> Family:
        power = next(iter(arguments.values()), None)
        if name == "Tweedie" and power is None:
            raise InputError(
                'family="Tweedie" needs its parameter, as in "Tweedie(p=1.5)". "tw" estimates it.'
            )
        # In tw(), a negative power is only where mgcv starts its search.
        return cls(name, link, None if name == "tw" and isinstance(power, float) and power <= 0 else power)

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


def saturated_likelihood(log_y: FloatArray, weights: FloatArray, log_scale: float, power: float) -> Saturated:
    """The weighted log density of positive y at μ = y. Its shape derivatives are in p itself."""
    a, b = power - 1, 2 - power
    c = b / a
    log_peak = b * log_y - log_scale - math.log(b)
    f, f_m, f_c, f_mm, f_mc, f_cc = _series(log_peak, c)
    m_p, m_pp, c_p, c_pp = 1 / b - log_y, 1 / b**2, -1 / a**2, 2 / a**3
    along_power = f_mm * m_p + f_mc * c_p
    return Saturated(
        value=float(weights @ (f - log_y)),
        by_scale=float(-weights @ f_m),
        by_scale_twice=float(weights @ f_mm),
        by_shape=float(weights @ (f_m * m_p + f_c * c_p)),
        by_shape_twice=float(
            weights @ ((along_power + f_mc * c_p) * m_p + f_cc * c_p**2 + f_m * m_pp + f_c * c_pp)
        ),
        by_both=float(-weights @ along_power),
    )


def _series(log_peak: FloatArray, c: float) -> FloatArray:
    """f = log(y · density), and its derivatives in log m and c: f, f_m, f_c, f_mm, f_mc, f_cc."""
    found = np.empty((6, len(log_peak)))
    few = log_peak < math.log(max(40.0, 2.0 * (1 + c)))
    many = log_peak > math.log(_STIRLING_FROM)
    for rows, method in ((few, _every_term), (~few & ~many, _spaced_terms), (many, _saddlepoint)):
        if rows.any():
            found[:, rows] = method(log_peak[rows], c)
    return found


def _every_term(log_peak: FloatArray, c: float) -> FloatArray:
    """All rows share j = 1, 2, ..., so the special functions are evaluated once."""
    top = math.exp(log_peak.max())
    j = np.arange(1.0, top + _REACH * math.sqrt(top / (1 + c)) + 10)
    terms = np.multiply.outer(j, (1 + c) * log_peak + c * math.log(c))
    terms -= (special.gammaln(j + 1) + special.gammaln(c * j))[:, None]
    largest = terms.max(axis=0)
    terms -= largest
    np.exp(np.maximum(terms, -100.0, out=terms), out=terms)  # underflow is slow
    psi = j * (special.digamma(c * j) - math.log(c) - 1)
    sums = np.array([np.ones_like(j), j, psi, j * j, j * psi, psi * psi + _bend(j, c)]) @ terms
    mean_j, mean_psi, j_j, j_psi, psi_psi = sums[1:] / sums[0]
    variance, covariance, peak = j_j - mean_j**2, j_psi - mean_j * mean_psi, np.exp(log_peak)
    return _from_moments(
        peak,
        c,
        largest + np.log(sums[0]),
        excess=mean_j - peak,
        slope=mean_j * log_peak - mean_psi - peak,
        variance=variance,
        covariance=variance * log_peak - covariance,
        spread=log_peak * (variance * log_peak - 2 * covariance) + psi_psi - mean_psi**2,
    )


def _spaced_terms(log_peak: FloatArray, c: float) -> FloatArray:
    """A wide peak sums to its integral, and the trapezium rule gets that from a few points."""
    peak = np.exp(log_peak)
    # The peak is symmetrical in √j, with the same width for every row.
    spread = 0.5 / math.sqrt(1 + c)
    root = np.sqrt(peak) + spread * _STEPS[:, None]
    j = root * root
    terms = j * ((1 + c) * log_peak + c * math.log(c)) - special.gammaln(j + 1) - special.gammaln(c * j)
    largest = terms.max(axis=0)
    terms = np.exp(terms - largest) * root * (2 * spread * (_STEPS[1] - _STEPS[0]))
    total = terms.sum(axis=0)
    # Taken about the peak, because with many clumps the plain moments would cancel.
    gap, slopes = j - peak, j * (log_peak + math.log(c) + 1 - special.digamma(c * j)) - peak
    moments = np.array([gap, slopes, gap * gap, gap * slopes, slopes * slopes + _bend(j, c)])
    excess, slope, squares, cross, second = (moments * terms).sum(axis=1) / total
    return _from_moments(
        peak,
        c,
        largest + np.log(total),
        excess,
        slope,
        squares - excess**2,
        cross - excess * slope,
        second - slope**2,
    )


def _bend(j: FloatArray, c: float) -> FloatArray:
    """The second derivative in c of the logarithm of a term."""
    return j * (1 / c - j * trigamma(c * j))


def _from_moments(
    peak: FloatArray,
    c: float,
    log_sum: FloatArray,
    excess: FloatArray,
    slope: FloatArray,
    variance: FloatArray,
    covariance: FloatArray,
    spread: FloatArray,
) -> FloatArray:
    """The derivatives of a log sum are moments under its terms, of j − m and of the log terms' slope in c.

    `excess` and `slope` are their means, `variance` is that of j, and `spread` is that of the slope
    plus the mean second derivative.
    """
    by_peak_twice = (1 + c) * ((1 + c) * variance - peak)
    return np.array(
        [
            log_sum - (1 + c) * peak,
            (1 + c) * excess,
            slope,
            by_peak_twice,
            excess + (1 + c) * covariance,
            spread,
        ]
    )


def _saddlepoint(log_peak: FloatArray, c: float) -> FloatArray:
    """With very many clumps the sums cancel, and the saddlepoint series is exact to 1/m²."""
    inverse = np.exp(-log_peak)
    # The first correction is −k/m.
    k = (2 + 2 / c + 1 / (1 + c)) / 24
    k_c = (-2 / c**2 - 1 / (1 + c) ** 2) / 24
    k_cc = (4 / c**3 + 2 / (1 + c) ** 3) / 24
    return np.array(
        [
            (log_peak + math.log(c / (1 + c) / (2 * math.pi))) / 2 - k * inverse,
            0.5 + k * inverse,
            (1 / c - 1 / (1 + c)) / 2 - k_c * inverse,
            -k * inverse,
            k_c * inverse,
            (1 / (1 + c) ** 2 - 1 / c**2) / 2 - k_cc * inverse,
        ]
    )


def distribution_function(y: FloatArray, mean: FloatArray, scale: float, power: float) -> FloatArray:
    """P(Y ≤ y): the Poisson mixture of Gamma distribution functions."""
    rate = mean ** (2 - power) / (scale * (2 - power))
    probability = np.exp(-rate)
    positive = y > 0
    rate, units = rate[positive], y[positive] / (scale * (power - 1) * mean[positive] ** (power - 1))
    first = np.maximum(np.floor(rate - 7 * np.sqrt(rate)), 1.0)
    last = np.ceil(rate + 7 * np.sqrt(rate) + 6)
    # Many clumps allow a stride, provided that it resolves the rise of the Gamma distribution function.
    stride = np.maximum(np.floor(np.sqrt(rate * min(1.0, (power - 1) / (2 - power))) / 2), 1.0)
    counts = ((last - first) // stride + 1).astype(np.int64)
    row = np.repeat(np.arange(len(rate)), counts)
    j = first[row] + stride[row] * (np.arange(len(row)) - (np.cumsum(counts) - counts)[row])
    chances = np.exp(special.xlogy(j, rate[row]) - rate[row] - special.gammaln(j + 1)) * stride[row]
    below = special.gammainc(j * (2 - power) / (power - 1), units[row])
    probability[positive] += np.bincount(row, chances * below, len(rate))
    return np.asarray(np.minimum(probability, 1.0))
