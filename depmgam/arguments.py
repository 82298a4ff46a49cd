"""Checks of the numbers and options that a public function is given."""

import math
from collections.abc import Collection
from numbers import Real

import numpy as np

from depmgam.errors import InputError, did_you_mean
from depmgam.estimate import Estimate


def as_estimate(given: object, name: str, *, zero: bool = False, share: bool = False) -> Estimate:
    """A positive number, with or without an error. `zero` allows 0, and `share` refuses more than 1."""
    if isinstance(given, Real):
        given = Estimate(float(given))
    if not isinstance(given, Estimate):
        raise InputError(f"{name} must be a number or an Estimate(value, se), not {given!r}.")
    if not (0 <= given.value < math.inf and (zero or given.value > 0)) or given.se < 0:
        raise InputError(f"{name} must be {'zero or more' if zero else 'above zero'}, not {given}.")
    if share and given.value > 1:
        raise InputError(f"{name} is {given.value:g}. Give a share between 0 and 1, not a percentage.")
    return given


def one_of(name: str, given: object, choices: Collection[str]) -> None:
    """Refuse an option that is none of its `choices`, and offer the nearest."""
    if not isinstance(given, str) or given not in choices:
        raise InputError(
            f'{name}="{given}" is not available: {name} must be one of {", ".join(choices)}.'
            f"{did_you_mean(str(given), choices)}"
        )


def check_flags(**flags: object) -> None:
    """Refuse an option that is neither True nor False, because "no" would count as True."""
    for name, value in flags.items():
        if not (isinstance(value, int | np.integer | np.bool_) and value in (0, 1)):
            raise InputError(f"{name} must be True or False, not {value!r}.")
