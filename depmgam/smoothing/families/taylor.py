"""Arithmetic on truncated Taylor series, which gives the exact derivatives of a log likelihood.

The first variable is the predictor, and the rest are shape parameters. The fit needs derivatives of up to
the fourth order in all, and of up to the second in the shapes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from depmgam.smoothing.families.base import trigamma

_SHAPE_ORDER = 2


@dataclass(frozen=True)
class Taylor:
    """The coefficient of each product of powers of the variables, up to a total `order`.

    >>> (x,) = Taylor.variables([2.0], order=3)
    >>> (x * x * x - 1).derivative(0), (x * x * x - 1).derivative(2)
    (7.0, 12.0)
    """

    terms: dict[tuple[int, ...], Any]
    order: int

    __array_ufunc__ = None  # so that numpy leaves `array * series` to us

    @classmethod
    def variables(cls, values: Sequence[Any], order: int, varying: int | None = None) -> list["Taylor"]:
        """A series for each value. Only so many of them are `varying`, and the rest are constants."""
        count = len(values) if varying is None else varying
        units = [tuple(int(at == own) for at in range(count)) for own in range(count)]
        return [
            cls({(0,) * count: value} | ({units[at]: 1.0} if at < count else {}), order)
            for at, value in enumerate(values)
        ]

    @property
    def value(self) -> Any:
        return self.terms[min(self.terms)]

    def derivative(self, *orders: int) -> Any:
        return self.terms.get(orders, 0.0) * math.prod(map(math.factorial, orders))

    def __add__(self, other: Any) -> "Taylor":
        terms = dict(self.terms)
        for powers, term in (other.terms if isinstance(other, Taylor) else {min(terms): other}).items():
            terms[powers] = terms[powers] + term if powers in terms else term
        return Taylor(terms, self.order)

    def __mul__(self, other: Any) -> "Taylor":
        if not isinstance(other, Taylor):
            return Taylor({powers: term * other for powers, term in self.terms.items()}, self.order)
        terms: dict[tuple[int, ...], Any] = {}
        for left, one in self.terms.items():
            for right, another in other.terms.items():
                powers = tuple(map(int.__add__, left, right))
                if sum(powers) <= self.order and sum(powers[1:]) <= _SHAPE_ORDER:
                    terms[powers] = terms[powers] + one * another if powers in terms else one * another
        return Taylor(terms, self.order)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Taylor":
        return self * -1.0

    def __sub__(self, other: Any) -> "Taylor":
        return self + -other

    def through(self, derivatives: Sequence[Any]) -> "Taylor":
        """A function of the series, from that function's value and derivatives at its value."""
        constant = min(self.terms)
        found = Taylor({constant: derivatives[0]}, self.order)
        power = change = Taylor(
            {key: term for key, term in self.terms.items() if key != constant}, self.order
        )
        for order in range(1, self.order + 1):
            found = found + power * (derivatives[order] / math.factorial(order))
            power = power * change
        return found


def exp(x: Taylor) -> Taylor:
    return x.through([np.exp(x.value)] * 5)


def log(x: Taylor) -> Taylor:
    relative = x * (1 / x.value)
    return relative.through([np.log(x.value), 1.0, -1.0, 2.0, -6.0])


def softplus(x: Taylor) -> Taylor:
    """log(1 + eˣ)."""
    share, rest = special.expit(x.value), special.expit(-x.value)
    slope = share * rest
    return x.through(
        [np.logaddexp(0.0, x.value), share, slope, slope * (rest - share), slope * (1 - 6 * slope)]
    )


def log_gamma(x: Taylor) -> Taylor:
    value = np.asarray(x.value)
    higher = [special.polygamma(order, value) for order in range(2, x.order)]
    return x.through([special.gammaln(value), special.digamma(value), trigamma(value), *higher])


def log_chance_of_any(x: Taylor) -> Taylor:
    """log(1 − exp(−eˣ)), the log of the chance that a Poisson count with the log mean x is above zero."""
    rate = np.exp(np.minimum(x.value, 6.0))
    first = 1 / special.exprel(rate)
    rest = 1 - rate - first
    second = first * rest
    third = second * rest - first * (rate + second)
    fourth = third * rest - 2 * second * (rate + second) - first * (rate + third)
    return x.through([np.log(-np.expm1(-rate)), first, second, third, fourth])
