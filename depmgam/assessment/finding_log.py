"""The findings of each survey in a run, gathered step by step."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from depmgam.errors import Finding, InputError, gathered, warn
from depmgam.smoothing.threads import one_thread
from depmgam.survey import Survey
from depmgam.tables.problems import as_finding
from geofun import GeometryWarning

T = TypeVar("T")


@contextmanager
def recording() -> Iterator[list[Finding]]:
    """Gather the findings of some steps of a run, with those of `geofun`."""
    show = warnings.showwarning

    def divert(message: Warning | str, *others: Any, **named: Any) -> None:
        if isinstance(message, GeometryWarning):
            warn(message.code, str(message))
        else:
            show(message, *others, **named)

    with (
        one_thread(),
        gathered() as found,
        warnings.catch_warnings(action="always", category=GeometryWarning),
    ):
        warnings.showwarning = divert
        yield found


@dataclass(frozen=True)
class FindingLog:
    """A list of findings for each survey. Among several, a refusal starts with the name of its survey."""

    names: Sequence[str]
    findings: Sequence[list[Finding]]

    @classmethod
    def of(cls, surveys: Sequence[Survey]) -> Self:
        """It starts with what reading found."""
        names = [
            f'"{each.name}"' if each.settings.season else f"the survey of {each.year}" for each in surveys
        ]
        return cls(
            names if len(names) > 1 else [""], [list(map(as_finding, each.problems)) for each in surveys]
        )

    @classmethod
    def unread(cls, surveys: int) -> Self:
        """For fits that are only compared with the estimate."""
        return cls([""] * surveys, [[] for _ in range(surveys)])

    def part(self, surveys: slice) -> "FindingLog":
        """The log of some of the surveys."""
        return FindingLog(self.names[surveys], self.findings[surveys])

    def each(self, step: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        """Take a step for each survey in turn, as `map` would."""
        found = []
        for at, (name, *given) in enumerate(zip(self.names, *arguments, strict=True)):
            try:
                found.append(self.part(slice(at, at + 1)).all(step, *given))
            except InputError as error:
                if not name:
                    raise
                raise InputError(f"In {name}: {error}") from error
        return found

    def all(self, step: Callable[..., T], *arguments: Any) -> T:
        """Take one step for all the surveys."""
        with recording() as found:
            try:
                return step(*arguments)
            finally:
                for own in self.findings:
                    own.extend(found)
