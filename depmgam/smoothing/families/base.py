"""What fitting needs from a family.

Each family writes its loss, half the weighted deviance, in terms of its natural predictor ν: the
mean, its logarithm or its logit. `Loss` carries the derivatives over to any other link.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from depmgam.arrays import BoolArray, FloatArray
from depmgam.smoothing.families.links import Link, compose, log_derivatives

# Beyond these, μ or 1 − μ underflows. The loss there is zero or enormous either way.
_PROBABILITY_RANGE = {"probit": (-30.0, 30.0), "cloglog": (-500.0, 6.0)}


class ShapeDerivatives(NamedTuple):
    """Derivatives of the loss in the working shape parameter t, and their derivatives in the predictor."""

    first: float
    second: float
    first_by_predictor: list[FloatArray]  # three of them
    second_by_predictor: list[FloatArray]  # two of them


class Saturated(NamedTuple):
    """The log likelihood where μ = y, and its derivatives in t and in the log of the scale."""

    value: float
    by_scale: float = 0.0
    by_scale_twice: float = 0.0
    by_shape: float = 0.0
    by_shape_twice: float = 0.0
    by_both: float = 0.0


@dataclass(frozen=True)
class Family(ABC):
    """A distribution with its link. `theta` is a given negative binomial theta or Tweedie power.

    `scale` is as in mgcv: a known value if positive, estimated if negative, and the family's own way if 0.
    """

    name: str
    link: Link
    theta: float | None = None
    scale: float = 0.0

    natural_link: ClassVar[str] = "log"
    requirement: ClassVar[str] = "zero or more"
    distribution: ClassVar[str] = ""  # in prose
    is_discrete: ClassVar[bool] = False
    theta_name: ClassVar[str] = ""  # empty if it has no theta
    theta_range: ClassVar[tuple[float, float]] = (0.0, math.inf)
    quasi_name: ClassVar[str] = ""  # the family with its variance function and a free scale
    if_overdispersed: ClassVar[str] = "quasipoisson, nb or tw"

    def __str__(self) -> str:
        given = "" if self.theta is None else f"({self.theta:g})"
        return f"{self.name}{given} with {self.link.name} link"

    @property
    def label(self) -> str:
        """Its name in prose, such as "negative binomial" or "quasi-Poisson"."""
        return "quasi-" * self.is_quasi + self.distribution if self.distribution else self.name

    @property
    def is_quasi(self) -> bool:
        return self.name.startswith("quasi")

    @property
    def scale_known(self) -> bool:
        return self.scale > 0 or (self.scale == 0 and self.is_for_counts)

    @property
    def known_scale(self) -> float:
        """The scale, where it is known."""
        return self.scale if self.scale > 0 else 1.0

    @property
    def is_for_counts(self) -> bool:
        """Whether the likelihood is a probability, which has no scale of its own."""
        return self.is_discrete and not self.is_quasi

    @property
    def normal_scale(self) -> bool:
        """Whether the scale enters the likelihood as a normal variance does, which gives it a closed form."""
        return self.is_quasi and not self.scale_known

    @property
    def estimates_theta(self) -> bool:
        return bool(self.theta_name) and self.theta is None

    @property
    def is_extended(self) -> bool:
        """Whether it is fitted by its full likelihood, as mgcv's nb() and tw() are even at a given theta."""
        return self.estimates_theta

    @property
    def is_linear(self) -> bool:
        """Whether the loss is quadratic in the predictor, so that one step finds the coefficients."""
        return False

    def loss_unit(self, response: FloatArray, weights: FloatArray) -> float:
        """The size against which a loss counts as small."""
        return float(weights.sum())

    def theta_from(self, shape: float) -> float | None:
        """Theta or the power, from the unbounded parameter t that is optimised."""
        return self.theta

    @property
    def shape_bounds(self) -> tuple[float, float]:
        return -15.0, 15.0

    def accepts(self, response: FloatArray) -> BoolArray:
        return response >= 0

    def is_on_boundary(self, response: FloatArray) -> bool:
        """Whether the best mean is one that the link cannot reach, as when every count is zero."""
        return not response.any()

    def starting_mean(self, response: FloatArray, weights: FloatArray) -> FloatArray:
        return response + 0.1 * min(1.0, float(response.mean()) or 1.0)

    @abstractmethod
    def variance(self, mean: FloatArray, theta: float | None) -> FloatArray:
        """V(μ), the variance at a scale and a weight of one."""

    @abstractmethod
    def variance_slope(self, mean: FloatArray, theta: float | None) -> FloatArray:
        """The derivative of V(μ)."""

    @abstractmethod
    def loss(self, response: FloatArray, weights: FloatArray, shape: float) -> "Loss":
        """The loss of these data at one value of the shape parameter."""

    def log_likelihood(self, loss: "Loss", deviance: float, scale: float) -> float:
        if self.is_quasi:
            return np.nan
        scale = 1.0 if self.is_for_counts and not self.theta_name else scale
        return loss.saturated(np.log(scale)).value - deviance / (2 * scale)

    @abstractmethod
    def probability_range(
        self, response: FloatArray, mean: FloatArray, weights: FloatArray, scale: float, theta: float | None
    ) -> tuple[FloatArray, FloatArray]:
        """P(Y < y) and P(Y ≤ y), between which a randomised quantile residual is drawn."""


class Loss(ABC):
    """Half the weighted deviance of some data, at one value of the shape parameter.

    Subclasses give the methods that start with an underscore, all in terms of ν.
    """

    def __init__(self, family: Family, response: FloatArray, weights: FloatArray, shape: float) -> None:
        self.family, self.y, self.w = family, response, weights
        self.theta = family.theta_from(shape)
        self.natural = family.link.name == family.natural_link

    def rows(self, eta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each row's unweighted loss, and the first two derivatives of its weighted loss in η."""
        if self.natural:
            return self._newton(eta)
        nu, chain = self._predictor(eta)
        loss, first, second = self._newton(nu)
        first, second = compose([first, second], chain)
        return loss, first, second

    def higher(self, eta: FloatArray, second: FloatArray) -> list[FloatArray]:
        """The third and fourth derivatives, given the second."""
        if self.natural:
            return self._higher(eta, second)
        nu, chain = self._predictor(eta)
        _, first, second = self._newton(nu)
        return compose([first, second, *self._higher(nu, second)], chain)[2:]

    def by_shape(self, eta: FloatArray) -> ShapeDerivatives:
        if self.natural:
            return self._by_shape(eta)
        nu, chain = self._predictor(eta)
        first, second, once, twice = self._by_shape(nu)
        return ShapeDerivatives(first, second, compose(once, chain), compose(twice, chain))

    def fisher(self, eta: FloatArray) -> list[FloatArray]:
        """The expected second derivative, and its first two derivatives in η."""
        if self.natural:
            return self._expected(eta)
        nu, chain = self._predictor(eta)
        expected, *slopes = self._expected(nu)
        first, second = compose(slopes, chain)
        square, cross = chain[0] ** 2, chain[0] * chain[1]
        return [
            expected * square,
            first * square + 2 * expected * cross,
            second * square + 4 * first * cross + 2 * expected * (chain[1] ** 2 + chain[0] * chain[2]),
        ]

    def saturated(self, log_scale: float) -> Saturated:
        """As for a normal distribution. The extended quasi-likelihood has this form, less the constant."""
        rows = len(self.y)
        constant = 0.0 if self.family.is_quasi else math.log(2 * math.pi)
        return Saturated((np.log(self.w).sum() - rows * (log_scale + constant)) / 2, -rows / 2)

    def shape_tail(self) -> tuple[float, float]:
        """How much is left to change on the way to an infinite t, and the sign of that way."""
        raise TypeError(f"The {self.family.name} family has no shape to estimate.")

    def _predictor(self, eta: FloatArray) -> tuple[FloatArray, list[FloatArray]]:
        """ν and its derivatives in η. It is NaN where η gives a mean that the family cannot have."""
        link = self.family.link
        if link.name in _PROBABILITY_RANGE:
            eta = np.clip(eta, *_PROBABILITY_RANGE[link.name])
        elif link.name == "sqrt":
            eta = np.where(eta > 0, eta, np.nan)
        mean, slopes = link.inverse(eta), link.derivatives(eta)
        if self.family.natural_link == "identity":
            return mean, slopes
        nu, chain = np.log(mean), log_derivatives(mean, slopes)
        if self.family.natural_link == "log":
            return nu, chain
        rest = link.complement(eta)
        others = log_derivatives(rest, [-slope for slope in slopes])
        return nu - np.log(rest), [one - other for one, other in zip(chain, others, strict=True)]

    @abstractmethod
    def _newton(self, nu: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each row's loss, and the first two derivatives of its weighted loss."""

    @abstractmethod
    def _higher(self, nu: FloatArray, second: FloatArray) -> list[FloatArray]:
        """The third and fourth derivatives."""

    def _expected(self, nu: FloatArray) -> list[FloatArray]:
        """Where ν is the canonical parameter, the second derivative does not depend on the data."""
        second = self._newton(nu)[2]
        return [second, *self._higher(nu, second)]

    def _by_shape(self, nu: FloatArray) -> ShapeDerivatives:
        raise TypeError(f"The {self.family.name} family has no shape to estimate.")


def log_or_zero(values: FloatArray) -> FloatArray:
    """The logarithm, with 0 for that of 0, for use in y·log y."""
    return np.log(np.where(values > 0, values, 1.0))


def trigamma(x: FloatArray) -> FloatArray:
    """ψ′(x) by recurrence and its asymptotic series, ten times as fast as scipy's zeta function.

    >>> round(float(trigamma(np.array(1.0)) * 6 / np.pi**2), 9)
    1.0
    """
    near = np.add.outer(np.arange(8.0), x)
    far = 1 / (x + 8)
    square = far * far
    series = 1 / 6 - square * (1 / 30 - square * (1 / 42 - square / 30))
    return np.asarray((1 / (near * near)).sum(axis=0) + far + square * (0.5 + far * series))
