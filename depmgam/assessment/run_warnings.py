"""The warnings of a run: gathered as it goes, and then put in order of gravity."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from depmgam.errors import DepmWarning, GraveWarning
from depmgam.survey import Problem
from geofun import GeometryWarning


@contextmanager
def recording() -> Iterator[list[warnings.WarningMessage]]:
    """Keep the warnings of some steps of a run, which work on one thread.

    The matrices are too small to gain from threads, and one thread gives one answer on any machine.
    """
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield caught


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
