"""What the package says of a user's input: refusals, and the findings that come with a result."""

import difflib
import inspect
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

from depmgam.finding_codes import GRAVE, SUBJECTS


@dataclass(frozen=True)
class Finding:
    """Something that the reader of a result should know.

    Attributes
    ----------
    code : str
        Its kind, under which the manual explains it and `[findings]` can silence it or make it fatal.
    gravity : {"grave", "warning", "data"}
        `grave` means that the estimate is probably wrong, and `data` concerns some rows of a file.
    subject : str
        What it is about, such as "eggs", "S", a region or a file.
    message : str
        What was found, and what to do.
    years : tuple of int
        In a series, the years that have it. There are none if it is about the whole series.
    """

    code: str
    gravity: Literal["grave", "warning", "data"]
    subject: str
    message: str
    years: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"


class InputError(ValueError):
    """The data, settings or formula cannot be used. The message says where, why and what to do.

    Attributes
    ----------
    findings : tuple of Finding
        What a run had found before it refused, which is often the cause.
    """

    findings: tuple[Finding, ...] = ()


class DepmWarning(UserWarning):
    """A result was computed, but its reader should know something about it.

    Attributes
    ----------
    finding : Finding
        Its code, gravity and subject.
    """

    finding: Finding


_GATHERED: ContextVar[list[Finding] | None] = ContextVar("findings of the present step", default=None)


@contextmanager
def gathered() -> Iterator[list[Finding]]:
    """Keep the findings of a step in a list, for the caller to return, pass on or discard."""
    findings: list[Finding] = []
    token = _GATHERED.set(findings)
    try:
        yield findings
    finally:
        _GATHERED.reset(token)


def finding_of(code: str, message: str, subject: str = "") -> Finding:
    """A finding with the gravity of its code, and by default with its subject."""
    return Finding(code, "grave" if code in GRAVE else "warning", subject or SUBJECTS[code], message)


def warn(code: str, message: str, *, subject: str = "") -> None:
    """State a finding. A run gathers it into its result; outside one, it is a `DepmWarning`."""
    pass_on([finding_of(code, message, subject)])


def pass_on(findings: Iterable[Finding]) -> None:
    """State findings that were gathered before."""
    for finding in findings:
        if (kept := _GATHERED.get()) is not None:
            kept.append(finding)
        else:
            warning = DepmWarning(finding.message)
            warning.finding = finding
            warnings.warn(warning, stacklevel=_first_outside())


def _first_outside() -> int:
    """The `stacklevel` at which a warning points to the user's own line."""
    modules = (
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    return next((at for at, name in enumerate(modules) if not name.startswith(("depmgam.", "contextlib"))), 1)


def did_you_mean(name: str, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest of `choices`, or nothing when none is near.

    >>> did_you_mean("Tmep", ["lon", "temp"])
    ' Did you mean "temp"?'
    """
    spellings = {str(choice).casefold(): str(choice) for choice in choices}
    nearest = difflib.get_close_matches(name.casefold(), spellings, n=1)
    return f' Did you mean "{spellings[nearest[0]]}"?' if nearest else ""
