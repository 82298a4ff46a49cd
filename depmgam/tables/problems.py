"""Faults found in a survey's inputs, each with its place and its remedy."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import pandas as pd

from depmgam.errors import Finding, InputError, pass_on

_RUNS_SHOWN = 4
_ERRORS_SHOWN = 25


@dataclass(frozen=True)
class Problem:
    """One fault, with every line that has it.

    Attributes
    ----------
    severity : {"error", "set aside", "warning"}
        An error stops a run. Rows that are set aside are left out of it. A warning changes nothing
        beyond what its message says.
    file : str
        The file's name.
    lines : tuple of int
        The lines at fault, from 1. There are none for a fault of a whole column or file.
    column : str or None
        The header, as the file spells it.
    message, remedy : str
        What is wrong, and what to do about it.
    code : str
        Its kind, as in `Finding`. An error has none.

    Examples
    --------
    >>> print(Problem("error", "tows.csv", (4, 5, 6, 9), "T", "-9 is not a sea temperature.", "Correct it."))
    tows.csv, lines 4-6, 9, column "T": -9 is not a sea temperature. Correct it.
    """

    severity: Literal["error", "warning", "set aside"]
    file: str
    lines: tuple[int, ...]
    column: str | None
    message: str
    remedy: str
    code: str = ""

    @property
    def place(self) -> str:
        """The file, the first few lines and the column."""
        parts = [self.file, describe_lines(self.lines), f'column "{self.column}"' if self.column else ""]
        return ", ".join(part for part in parts if part)

    def __str__(self) -> str:
        return f"{self.place}{': ' if self.place else ''}{self.message} {self.remedy}".strip()

    def to_dict(self) -> dict[str, Any]:
        """Every field, with all the lines.

        Returns
        -------
        dict
            Ready for JSON.
        """
        return {**asdict(self), "lines": list(self.lines)}


def problem_of(
    kind: str, file: str, lines: tuple[int, ...], column: str | None, message: str, remedy: str
) -> Problem:
    """`kind` is "error", "set aside", or the code of a warning."""
    if kind == "error":
        return Problem("error", file, lines, column, message, remedy)
    if kind == "set aside":
        return Problem("set aside", file, lines, column, message, remedy, "rows-set-aside")
    return Problem("warning", file, lines, column, message, remedy, kind)


def as_finding(problem: Problem) -> Finding:
    """A warning or a row set aside, as a run's findings give it."""
    aside = problem.severity == "set aside"
    return Finding(
        "rows-set-aside" if aside else problem.code or "doubtful-data",
        "data" if problem.lines else "warning",
        replace(problem, lines=()).place or "files",
        "Set aside: " * aside + str(problem),
    )


class ProblemError(InputError):
    """An `InputError` that carries its problems, so that a caller can gather them with others."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        shown = [f"- {problem}" for problem in self.problems[:_ERRORS_SHOWN]]
        if len(self.problems) > _ERRORS_SHOWN:
            shown.append(f"... and {len(self.problems) - _ERRORS_SHOWN} more, which depmgam check lists.")
        return "\n".join([f"The inputs have {len(self.problems)} errors:", *shown])


def refusal(
    file: str, message: str, remedy: str = "", *, lines: Iterable[int] = (), column: str | None = None
) -> ProblemError:
    """The error for a fault that reading cannot go past."""
    return ProblemError(Problem("error", file, tuple(map(int, lines)), column, message, remedy))


class Log:
    """Where problems go. This one raises at the first error and warns of the rest."""

    def add(self, problem: Problem) -> None:
        if problem.severity == "error":
            raise ProblemError(problem)
        pass_on([replace(as_finding(problem), message=str(problem))])


class GatheringLog(Log):
    """A log that keeps every problem, so that one pass finds them all."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []

    def add(self, problem: Problem) -> None:
        if problem not in self.problems:
            self.problems.append(problem)

    def errors(self) -> list[Problem]:
        return [problem for problem in self.problems if problem.severity == "error"]


def describe_lines(lines: Iterable[int]) -> str:
    """Line numbers as a few ranges.

    >>> describe_lines([2, 3, 4, 8, 10, 12, 14, 15])
    'lines 2-4, 8, 10, 12 and 2 more'
    """
    runs: list[list[int]] = []
    for line in sorted(set(lines)):
        if runs and line == runs[-1][1] + 1:
            runs[-1][1] = line
        else:
            runs.append([line, line])
    if not runs:
        return ""
    shown = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in runs[:_RUNS_SHOWN])
    hidden = sum(b - a + 1 for a, b in runs[_RUNS_SHOWN:])
    return f"line{'' if shown.isdigit() else 's'} {shown}{f' and {hidden:,} more' if hidden else ''}"


def name_rows(rows: pd.DataFrame) -> str:
    """Some rows of a survey's tows or fish, as their owner would look them up.

    >>> tows = pd.DataFrame({"station": ["A1", "A2"]}, index=pd.Index([2, 5], name="line"))
    >>> tows.attrs["file"] = "tows.csv"
    >>> name_rows(tows.iloc[[1]]), name_rows(tows)
    ('station "A2" (tows.csv, line 5)', 'stations "A1", "A2" (tows.csv, lines 2, 5)')
    """
    if rows.index.name == "line":
        place = ", ".join(filter(None, [rows.attrs.get("file"), describe_lines(rows.index)]))
    else:
        place = f"row{'s' * (len(rows) > 1)} {quoted(rows.index)}"
    for noun in rows.columns.intersection(["station", "haul"]):
        if len(labels := rows[noun].dropna().unique()):
            return f"{noun}{'s' * (len(labels) > 1)} {quoted(labels)} ({place})"
    return place


def name_each_row(tows: pd.DataFrame) -> list[str] | None:
    """What `name_rows` says of each tow alone, or None if the tows do not know their lines.

    >>> name_each_row(pd.DataFrame({"station": ["A1", None]}, index=pd.Index([2, 5], name="line")))
    ['station "A1" (line 2)', 'line 5']
    """
    if tows.index.name != "line":
        return None
    file = f"{tows.attrs['file']}, " if "file" in tows.attrs else ""
    return [
        f"{file}line {line}" if pd.isna(station) else f"station {quoted([station])} ({file}line {line})"
        for line, station in zip(tows.index, tows.get("station", [None] * len(tows)), strict=True)
    ]


def counted(number: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "tow"), counted(1200, "tow"), counted(2, "fish")
    ('1 tow', '1,200 tows', '2 fish')
    """
    return f"{int(number):,} {noun}{'' if number == 1 or noun.endswith('fish') else 's'}"


def quoted(values: Iterable[object], most: int = 3) -> str:
    """The first few distinct values, cut short and made safe for a terminal.

    >>> quoted(["a", "a", "b", "c", "d"])
    '"a", "b", "c", ...'
    """
    distinct = list(dict.fromkeys(map(str, values)))
    shown = [
        "".join(letter if letter.isprintable() else " " for letter in value[:40]) + "..." * (len(value) > 40)
        for value in distinct[:most]
    ]
    return ", ".join([*(f'"{value}"' for value in shown), *["..."] * (len(distinct) > most)])
