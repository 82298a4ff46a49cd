"""Link functions, and the chain rule that carries derivatives from one scale to another."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.expressions import evaluate


class Link(ABC):
    """η = link(μ)."""

    name: str

    @abstractmethod
    def __call__(self, mean: ArrayLike) -> FloatArray:
        """The linear predictor η."""

    @abstractmethod
    def inverse(self, eta: ArrayLike) -> FloatArray:
        """The mean μ."""

    @abstractmethod
    def derivatives(self, eta: FloatArray) -> list[FloatArray]:
        """The first four derivatives of μ with respect to η."""

    def complement(self, eta: FloatArray) -> FloatArray:
        """1 − μ, without the rounding error of the subtraction."""
        return 1 - self.inverse(eta)

    def usable(self, eta: FloatArray) -> FloatArray:
        """η, held to where μ and 1 − μ do not underflow, and NaN where the link has no inverse."""
        return eta

    @property
    def call(self) -> str:
        """What `read_link` makes it from."""
        return self.name

    def __repr__(self) -> str:
        return f"<{self.name} link>"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(self.name)


class Identity(Link):
    name = "identity"

    def __call__(self, mean: ArrayLike) -> FloatArray:
        return np.asarray(mean, dtype=float)

    def inverse(self, eta: ArrayLike) -> FloatArray:
        return np.asarray(eta, dtype=float)

    def derivatives(self, eta: FloatArray) -> list[FloatArray]:
        return [np.ones_like(eta), *[np.zeros_like(eta)] * 3]


class Log(Link):
    name = "log"

    def __call__(self, mean: ArrayLike) -> FloatArray:
        return np.log(mean)

    def inverse(self, eta: ArrayLike) -> FloatArray:
        return np.exp(eta)

    def derivatives(self, eta: FloatArray) -> list[FloatArray]:
        return [np.exp(eta)] * 4


class Logit(Link):
    name = "logit"

    def __call__(self, mean: ArrayLike) -> FloatArray:
        return special.logit(mean)

    def inverse(self, eta: ArrayLike) -> FloatArray:
        return special.expit(eta)

    def complement(self, eta: FloatArray) -> FloatArray:
        return special.expit(-eta)

    def derivatives(self, eta: FloatArray) -> list[FloatArray]:
        mean, rest = self.inverse(eta), self.complement(eta)
        slope = mean * rest
        second = slope * (rest - mean)
        return [slope, second, slope * (1 - 6 * slope), second * (1 - 12 * slope)]


class Probit(Link):
    name = "probit"

    def __call__(self, mean: ArrayLike) -> FloatArray:
        return special.ndtri(mean)

    def inverse(self, eta: ArrayLike) -> FloatArray:
        return special.ndtr(eta)

    def complement(self, eta: FloatArray) -> FloatArray:
        return special.ndtr(-eta)

    def usable(self, eta: FloatArray) -> FloatArray:
        return np.clip(eta, -30.0, 30.0)

    def derivatives(self, eta: FloatArray) -> list[FloatArray]:
        square = eta * eta
        density = np.exp(-square / 2) / np.sqrt(2 * np.pi)
        return [density, -eta * density, (square - 1) * density, eta * (3 - square) * density]


class ComplementaryLogLog(Link):
    name = "cloglog"

    def __call__(self, mean: ArrayLike) -> FloatArray:
        return np.log(-np.log1p(np.negative(mean)))

    def inverse(self, eta: ArrayLike) -> FloatArray:
        return -np.expm1(-np.exp(eta))

    def complement(self, eta: FloatArray) -> FloatArray:
        return np.exp(-np.exp(eta))

    def usable(self, eta: FloatArray) -> FloatArray:
        return np.clip(eta, -500.0, 6.0)

    def derivatives(self, eta: FloatArray) -> list[FloatArray]:
        rate = np.exp(eta)
        slope = np.exp(eta - rate)
        return [
            slope,
            slope * (1 - rate),
            slope * (1 + rate * (rate - 3)),
            slope * (1 - rate * (7 + rate * (rate - 6))),
        ]


class Inverse(Link):
    name = "inverse"

    def __call__(self, mean: ArrayLike) -> FloatArray:
        return 1 / np.asarray(mean, dtype=float)

    def inverse(self, eta: ArrayLike) -> FloatArray:
        return self(eta)

    def derivatives(self, eta: FloatArray) -> list[FloatArray]:
        mean = 1 / eta
        square = mean * mean
        return [-square, 2 * square * mean, -6 * square * square, 24 * square * square * mean]


class SquareRoot(Link):
    name = "sqrt"

    def __call__(self, mean: ArrayLike) -> FloatArray:
        return np.sqrt(mean)

    def inverse(self, eta: ArrayLike) -> FloatArray:
        return np.square(eta)

    def usable(self, eta: FloatArray) -> FloatArray:
        return np.where(eta > 0, eta, np.nan)

    def derivatives(self, eta: FloatArray) -> list[FloatArray]:
        return [2 * eta, np.full_like(eta, 2.0), *[np.zeros_like(eta)] * 2]


class Cauchit(Link):
    name = "cauchit"

    def __call__(self, mean: ArrayLike) -> FloatArray:
        return -1 / np.tan(np.pi * np.asarray(mean, dtype=float))

    def inverse(self, eta: ArrayLike) -> FloatArray:
        return np.arctan2(1.0, np.negative(eta)) / np.pi

    def complement(self, eta: FloatArray) -> FloatArray:
        return self.inverse(-eta)

    def derivatives(self, eta: FloatArray) -> list[FloatArray]:
        square = eta * eta
        near = 1 / (1 + square)
        factors = [np.ones_like(eta), -2 * eta, 6 * square - 2, 24 * eta * (1 - square)]
        return [factor * near ** (at + 1) / np.pi for at, factor in enumerate(factors)]


class Power(Link):
    """η = μ^exponent, named as R names it."""

    def __init__(self, exponent: float) -> None:
        self.exponent = exponent
        self.name = "1/mu^2" if exponent == -2 else f"mu^{round(exponent, 3):g}"

    def __call__(self, mean: ArrayLike) -> FloatArray:
        return np.asarray(mean, dtype=float) ** self.exponent

    def inverse(self, eta: ArrayLike) -> FloatArray:
        """As in R, the mean is zero below the range of a positive power."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.maximum(eta, 0.0) ** (1 / self.exponent))

    def usable(self, eta: FloatArray) -> FloatArray:
        return np.where(eta > 0, eta, np.nan)

    def derivatives(self, eta: FloatArray) -> list[FloatArray]:
        found, positive = [self.inverse(eta)], np.where(eta > 0, eta, np.inf)
        for order in range(4):
            found.append(found[-1] * (1 / self.exponent - order) / positive)
        return found[1:]

    @property
    def call(self) -> str:
        return self.name if self.exponent == -2 else f"power({self.exponent!r})"


LINKS: dict[str, Link] = {
    link.name: link()
    for link in (Identity, Log, Logit, Probit, ComplementaryLogLog, Cauchit, Inverse, SquareRoot)
} | {"1/mu^2": Power(-2.0)}
POSITIVE_LINKS = ("log", "identity", "sqrt", "inverse", "1/mu^2", "power")
PROPORTION_LINKS = ("logit", "probit", "cloglog", "cauchit")


def read_link(text: str, family: str, choices: Sequence[str]) -> Link:
    """A link by its name, or R's power(λ), where λ of 0 or less is the log."""
    if "power" in choices and (found := re.fullmatch(r"power\((?:lambda *=)?(.+)\)|mu\^(.+)", str(text))):
        exponent = evaluate(found[1] or found[2], {}).item()
        if isinstance(exponent, float) and np.isfinite(exponent) and (found[1] or exponent > 0):
            usual = {0.0: "log", 0.5: "sqrt", 1.0: "identity"}.get(max(exponent, 0.0))
            return Power(exponent) if usual is None else LINKS[usual]
    if text not in choices or text not in LINKS:
        listed = ", ".join(choices).replace("power", "power(1/3) and the like")
        raise InputError(f'The link "{text}" is not available for {family}. Its links are {listed}.')
    return LINKS[text]


def compose(outer: Sequence[FloatArray], inner: Sequence[FloatArray]) -> list[FloatArray]:
    """The derivatives of f(g(x)) from those of f and of g, as many as f has (Faà di Bruno's formula)."""
    f, g = outer, inner
    found = [f[0] * g[0]]
    square = g[0] * g[0]
    if len(f) > 1:
        found.append(f[1] * square + f[0] * g[1])
    if len(f) > 2:
        found.append((f[2] * square + 3 * f[1] * g[1]) * g[0] + f[0] * g[2])
    if len(f) > 3:
        mixed = 3 * g[1] * g[1] + 4 * g[0] * g[2]
        found.append((f[3] * square + 6 * f[2] * g[1]) * square + f[1] * mixed + f[0] * g[3])
    return found


def log_derivatives(value: FloatArray, derivatives: Sequence[FloatArray]) -> list[FloatArray]:
    """The derivatives of log g from g and its own, in ratios that stay finite when g is tiny."""
    one = np.ones_like(value)
    return compose([one, -one, 2 * one, -6 * one], [each / value for each in derivatives])
