"""What reading a survey gives: its clean tables, and the account of how they were reached."""

import html
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import shapely

from depmgam.survey.settings import Settings
from depmgam.tables.files import InputFile
from depmgam.tables.problems import Problem

_HEADINGS = {"error": "Errors", "set aside": "Set aside", "warning": "Warnings"}
_WIDTH = 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Survey:
    """A survey's settings and clean tables, in the package's units and indexed by the line in the file.

    `tows` has lon, lat, temp, efarea, stage_1... (not yet raised), disintegrated and raising_factor, with
    time (UTC), station, transect and covariates where given. `incubation` has temp, hours, stage_1... and
    hatched. `fish` has haul, lon, lat, sex ("F", "M"), mature, hydrated and random, and these, which are
    NaN where not measured: weight, ovary_free_weight, batch_fecundity, length, pof_day (-1 for none).
    """

    settings: Settings
    name: str
    year: int | None
    folder: Path
    tows: pd.DataFrame
    stages: int
    incubation: pd.DataFrame | None = None
    fish: pd.DataFrame | None = None
    extras: dict[str, pd.DataFrame] = field(default_factory=dict)
    limits: shapely.Geometry | None = None
    regions: dict[str, shapely.Geometry] = field(default_factory=dict)
    land: shapely.Geometry | None = None
    reference_line: shapely.LineString | None = None
    rasters: dict[str, Path] = field(default_factory=dict)
    inputs: tuple[InputFile, ...] = ()
    problems: tuple[Problem, ...] = ()
    summary: str = ""

    def __repr__(self) -> str:
        return "\n\n".join([self.summary, *_sections(self.problems)])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """Every problem of a survey, and a summary of what could be read. `survey` is None after an error.

    `unselected` are the faults in rows that `where` leaves out, which another selection would meet.
    """

    survey: Survey | None
    problems: tuple[Problem, ...]
    summary: str
    unselected: tuple[Problem, ...] = ()

    @property
    def errors(self) -> tuple[Problem, ...]:
        return tuple(problem for problem in self.problems if problem.severity == "error")

    @property
    def ok(self) -> bool:
        """Whether a run can go ahead."""
        return not self.errors

    def __repr__(self) -> str:
        parts = [self.summary, *(_sections(self.problems) or ["No problems found."])]
        if self.unselected:
            items = [f"{problem.place}: {problem.message}" for problem in self.unselected]
            parts.append(
                _listed("In the whole files, with the rows that  where  leaves out of this run", items)
            )
        return "\n\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def _sections(problems: tuple[Problem, ...]) -> list[str]:
    groups = {
        heading: [str(p) for p in problems if p.severity == kind] for kind, heading in _HEADINGS.items()
    }
    return [_listed(heading, items) for heading, items in groups.items() if items]


def _listed(heading: str, items: list[str]) -> str:
    wrapper = textwrap.TextWrapper(
        _WIDTH, initial_indent="- ", subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join([f"{heading} ({len(items)}):", *map(wrapper.fill, items)])
