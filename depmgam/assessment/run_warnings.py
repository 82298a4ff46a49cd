"""The warnings of a run: gathered as it goes, and then put in order of gravity."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from depmgam.errors import DepmWarning, GraveWarning, InputError
from depmgam.survey import Problem
from geofun import GeometryWarning

T = TypeVar("T")


@contextmanager
def recording() -> Iterator[list[warnings.WarningMessage]]:
    """Keep the warnings of some steps of a run, which work on one thread.

    The matrices are too small to gain from threads, and one thread gives one answer on any machine.
    """
    with _thread_pools().limit(limits=1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield caught


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class SurveyLogs:
    """The warnings of each survey in a run. In a series, an error names the survey that it is about."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.caught: list[list[warnings.WarningMessage]] = [[] for _ in names]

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


def ordered_warnings(caught: list[warnings.WarningMessage], problems: Iterable[Problem]) -> tuple[str, ...]:
    """The grave ones first, then faults of a whole file, doubts of the models, and faults of single rows."""
    problems = tuple(problems)
    grave = [str(warning.message) for warning in caught if issubclass(warning.category, GraveWarning)]
    of_files = [problem_warning(problem) for problem in problems if not problem.lines]
    of_rows = [problem_warning(problem) for problem in problems if problem.lines]
    return tuple(dict.fromkeys([*grave, *of_files, *user_warnings(caught), *of_rows]))


def problem_warning(problem: Problem) -> str:
    """A problem of the files, as a run's warnings give it."""
    return f"Set aside: {problem}" if problem.severity == "set aside" else str(problem)


def user_warnings(caught: list[warnings.WarningMessage]) -> list[str]:
    """Our own warnings, once each. Those of other libraries are issued again."""
    ours = (DepmWarning, GeometryWarning)
    for warning in caught:
        if not issubclass(warning.category, ours):
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
    return list(
        dict.fromkeys(str(warning.message) for warning in caught if issubclass(warning.category, ours))
    )
