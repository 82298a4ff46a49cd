"""The warnings of a run: gathered as it goes, and then put in order of gravity."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from depmgam.errors import Finding, InputError, gathered, warn
from depmgam.results.findings import in_order
from depmgam.survey import Problem
from depmgam.tables.problems import as_finding
from geofun import GeometryWarning

T = TypeVar("T")


@contextmanager
def recording() -> Iterator[list[Finding]]:
    """Keep the findings of some steps of a run, which work on one thread."""
    with _thread_pools().limit(limits=1), gathered() as found:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", GeometryWarning)
            yield found
        for each in caught:
            if isinstance(each.message, GeometryWarning):
                warn(each.message.code, str(each.message))
            else:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class SurveyLogs:
    """The warnings of each survey in a run. In a series, an error names the survey that it is about."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.caught: list[list[Finding]] = [[] for _ in names]

    def part(self, surveys: slice) -> "SurveyLogs":
        """The logs of some of the surveys."""
        found = SurveyLogs(self.names[surveys])
        found.caught = self.caught[surveys]
        return found

    def each(self, step: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        """Take a step for each survey in turn, as `map` would."""
        found = []
        for name, log, *given in zip(self.names, self.caught, *arguments, strict=True):
            try:
                with recording() as caught:
                    found.append(step(*given))
            except InputError as error:
                if len(self.names) == 1:
                    raise
                raise InputError(f"In the survey of {name}: {error}") from error
            log.extend(caught)
        return found

    def all(self, step: Callable[..., T], *arguments: Any) -> T:
        """Take one step for all the surveys."""
        with recording() as caught:
            found = step(*arguments)
        for log in self.caught:
            log.extend(caught)
        return found


def ordered_warnings(caught: list[Finding], problems: Iterable[Problem]) -> tuple[Finding, ...]:
    return in_order([*map(as_finding, problems), *caught])
