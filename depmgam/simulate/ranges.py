"""Options that must lie in a range."""

from dataclasses import field, fields
from numbers import Integral, Real
from typing import Any

from depmgam.errors import InputError


def between(default: float | None, low: float, high: float, *, optional: bool = False) -> Any:
    """A dataclass field from `low` to `high`. An `optional` one may be None."""
    return field(default=default, metadata={"range": (low, high), "optional": optional})


def check_ranges(options: Any) -> None:
    """Refuse a frozen dataclass with a field out of range, and store the others as plain numbers."""
    for option in fields(options):
        value = getattr(options, option.name)
        if "range" not in option.metadata or (value is None and option.metadata["optional"]):
            continue
        (low, high), whole = option.metadata["range"], option.type is int
        if not isinstance(value, Integral if whole else Real) or not low <= value <= high:
            kind = "a whole number" if whole else "a number"
            raise InputError(
                f"{type(options).__name__}: {option.name} is {value!r}, "
                f"but must be {kind} from {low:g} to {high:g}."
            )
        object.__setattr__(options, option.name, int(float(value)) if whole else float(value))


def check_seed(seed: object) -> None:
    """Refuse a seed that numpy cannot take."""
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**32:
        raise InputError(f"The seed is {seed!r}, but must be a whole number from 0 to {2**32 - 1}.")


def check_kind(name: str, given: object, kind: type) -> None:
    """Refuse a dictionary, or anything else, in place of a class of options."""
    if not isinstance(given, kind):
        raise InputError(f"{name} must be a {kind.__name__}(...) from depmgam.simulate, not {given!r}.")
