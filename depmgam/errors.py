"""The one error and the one warning that the package raises about a user's input."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """The data, settings or formula cannot be used. The message says where, why and what to do."""


class DepmWarning(UserWarning):
    """A result was computed, but its reader should know something about it."""


class GraveWarning(DepmWarning):
    """The estimate is probably wrong. A run lists these before all other warnings."""


def warn(message: str, *, grave: bool = False) -> None:
    """Issue a `DepmWarning`. A run collects these into its result, its record and its reports."""
    warnings.warn(message, GraveWarning if grave else DepmWarning, stacklevel=3)


def did_you_mean(name: str, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest of `choices`, or nothing when none is near.

    >>> did_you_mean("Tmep", ["lon", "temp"])
    ' Did you mean "temp"?'
    """
    spellings = {str(choice).casefold(): str(choice) for choice in choices}
    nearest = difflib.get_close_matches(name.casefold(), spellings, n=1)
    return f' Did you mean "{spellings[nearest[0]]}"?' if nearest else ""
