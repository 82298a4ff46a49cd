"""What fitting needs from a family.

Each family writes its loss, half the weighted deviance, in terms of its natural predictor ν: the
mean, its logarithm or its logit. `Loss` carries the derivatives over to any other link.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.families.links import POSITIVE_LINKS, Link, compose, log_derivatives

# The working shape parameter t, and theta itself. A family with several has an array, and a tuple.
Shape: TypeAlias = Any
Theta: TypeAlias = Any


class ShapeDerivatives(NamedTuple):
    """Derivatives of the loss in the working shape parameters t, and their derivatives in the predictor.

    Each has an axis for each derivative in t. A family with one t may leave those axes out.
    """

    first: Any
    second: Any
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
    """A distribution with its link. `theta` is a given shape, such as the Tweedie power.

    `scale` is as in mgcv: a known value if positive, estimated if negative, and the family's own way if 0.
    """

    name: str
    link: Link
    theta: Theta = None
    scale: float = 0.0

    calls: ClassVar[tuple[str, ...]] = ()  # R's functions for it, as in "nb(theta, link)"
    links: ClassVar[tuple[str, ...]] = POSITIVE_LINKS  # the default first
    natural_link: ClassVar[str] = "log"
    mean_range: ClassVar[tuple[float, float]] = (0.0, math.inf)
    # If not, the inverse of the link is only a `location`, from which `mean` follows.
    link_gives_mean: ClassVar[bool] = True
    takes_trials: ClassVar[bool] = False  # as a response of successes and failures
    weights_count_rows: ClassVar[bool] = False  # or else they are precisions
    positive_part: ClassVar[str] = ""  # the family that it stands for in a delta model
    variance_name: ClassVar[str] = ""  # in quasi()
    requirement: ClassVar[str] = "zero or more"
    distribution: ClassVar[str] = ""  # in prose
    is_discrete: ClassVar[bool] = False
    theta_name: ClassVar[str] = ""  # empty if it has no theta
    theta_range: ClassVar[tuple[float, float]] = (0.0, math.inf)
    quasi_name: ClassVar[str] = ""  # the family with its variance function and a free scale
    if_overdispersed: ClassVar[str] = "quasipoisson, nb or tw"

    @classmethod
    def from_call(cls, name: str, link: Link, arguments: Mapping[str, Any]) -> "Family":
        """The family that R's call gives. The only argument left, if any, is its theta."""
        return cls(name, link, next(iter(arguments.values()), None))

    @property
    def call(self) -> str:
        """A call that brings it back, but for its link and scale."""
        if self.name == "quasi":
            return f'quasi(variance="{self.variance_name}")'
        return self.name if self.theta is None else f"{self.name}({float(self.theta)!r})"

    def check_theta(self) -> None:
        lowest, highest = self.theta_range
        if self.theta is not None and not (
            isinstance(self.theta, Real) and lowest < float(self.theta) < highest
        ):
            rule = f"lie between {lowest:g} and {highest:g}" if lowest else "be a positive number"
            raise InputError(
                f'family="{self.name}": The {self.theta_name or "parameter"} must {rule}, not {self.theta}. '
                f'To estimate it, write "{(*self.calls, self.name)[0].partition("(")[0]}" alone.'
            )

    def __str__(self) -> str:
        given = "" if self.theta is None else f"({self.theta_text(self.theta, 6)})"
        given = f"({self.variance_name})" if self.name == "quasi" else given
        return f"{self.name}{given} with {self.link.name} link"

    def theta_text(self, theta: Theta, digits: int) -> str:
        return ", ".join(f"{value:.{digits}g}" for value in np.atleast_1d(theta))

    @property
    def label(self) -> str:
        """Its name in prose, such as "negative binomial" or "quasi-Poisson"."""
        return "quasi-" * self.is_quasi + self.distribution if self.distribution else self.name

    @property
    def is_quasi(self) -> bool:
        return self.name.startswith("quasi")

    @property
    def scale_known(self) -> bool:
        return self.scale > 0 or (self.scale == 0 and self.has_no_scale)

    @property
    def known_scale(self) -> float:
        """The scale, where it is known."""
        return self.scale if self.scale > 0 else 1.0

    @property
    def is_for_counts(self) -> bool:
        """Whether the likelihood is a probability, which has no scale of its own."""
        return self.is_discrete and not self.is_quasi

    @property
    def has_no_scale(self) -> bool:
        return self.is_for_counts

    @property
    def has_fixed_variance(self) -> bool:
        """Whether the mean alone sets the variance, so that the data can vary more than it allows."""
        return self.is_for_counts and not self.is_extended

    @property
    def normal_scale(self) -> bool:
        """Whether the scale enters the likelihood as a normal variance does, which gives it a closed form."""
        return self.is_quasi and not self.scale_known

    @property
    def estimates_theta(self) -> bool:
        return bool(self.theta_name) and self.theta is None

    @property
    def shape_count(self) -> int:
        """How many shape parameters are estimated."""
        return int(self.estimates_theta)

    def shape_in(self, parameters: FloatArray) -> Shape:
        """The shape with which some parameters begin."""
        count = self.shape_count
        return parameters[:count] if count > 1 else float(parameters[0]) if count else 0.0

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

    def theta_from(self, shape: Shape) -> Theta:
        """Theta or the power, from the unbounded parameter t that is optimised."""
        return self.theta

    @property
    def shape_bounds(self) -> tuple[float, float]:
        return -15.0, 15.0

    def accepts(self, response: FloatArray) -> BoolArray:
        return response >= 0

    def is_on_boundary(self, response: FloatArray) -> bool:
        """Whether the best mean is one that the link cannot reach, as when every count is zero."""
        return bool(response[0] in self.mean_range and (response == response[0]).all())

    def prepared(self, response: FloatArray) -> FloatArray:
        """The response as it is fitted."""
        return response

    def mean(self, location: FloatArray, theta: Theta, scale: float) -> FloatArray:
        return location

    def mean_slope(self, location: FloatArray, theta: Theta, scale: float) -> FloatArray:
        """The derivative of the mean in the location."""
        return np.ones_like(location)

    def errors(self, response: FloatArray, location: FloatArray, theta: Theta) -> FloatArray:
        """The residuals whose variance is V times the scale."""
        return response - self.mean(location, theta, 1.0)

    def starting_mean(self, response: FloatArray, weights: FloatArray) -> FloatArray:
        return response + 0.1 * min(1.0, float(response.mean()) or 1.0)

    @abstractmethod
    def variance(self, mean: FloatArray, theta: float | None) -> FloatArray:
        """V(μ), the variance at a scale and a weight of one."""

    def variance_slope(self, mean: FloatArray, theta: float | None) -> FloatArray:
        """The derivative of V(μ), for the estimate of the scale."""
        return np.zeros_like(mean)

    @abstractmethod
    def loss(self, response: FloatArray, weights: FloatArray, shape: Shape) -> "Loss":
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

    def __init__(self, family: Family, response: FloatArray, weights: FloatArray, shape: Shape) -> None:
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
        nu, chain = (eta, None) if self.natural else self._predictor(eta)
        first, second, once, twice = self._by_shape(nu)
        if chain is not None:
            once, twice = compose(once, chain), compose(twice, chain)
        if once[0].ndim > 1:
            return ShapeDerivatives(first, second, once, twice)
        once, twice = [each[None] for each in once], [each[None, None] for each in twice]
        return ShapeDerivatives(np.array([first]), np.array([[second]]), once, twice)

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
        return math.inf, 1.0

    def _predictor(self, eta: FloatArray) -> tuple[FloatArray, list[FloatArray]]:
        """ν and its derivatives in η. It is NaN where η gives a mean that the family cannot have."""
        link = self.family.link
        eta = link.usable(eta)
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
