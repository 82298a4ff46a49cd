"""What reading a survey gives: its clean tables, and the account of how they were reached."""

import html
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from depmgam.errors import InputError
from depmgam.survey.settings import Settings
from depmgam.tables.files import InputFile
from depmgam.tables.problems import Problem

_HEADINGS = {"error": "Errors", "set aside": "Set aside", "warning": "Warnings"}
_WIDTH = 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Survey:
    """A survey's settings and clean tables, in the package's units and indexed by the line in the file.

    Attributes
    ----------
    settings : Settings
        As they were read, with their defaults.
    name : str
        The survey's title in reports.
    year : int or None
        That of the settings, or else of the tows. Tables that [series] splits into years have none.
    folder : Path
        Where the settings' relative paths start.
    tows : DataFrame
        lon, lat (degrees), temp (°C), efarea (m²), stage_1... (not yet raised), disintegrated and
        raising_factor, with time (UTC), station, transect and covariates where given. It is empty in a
        survey of adults alone.
    stages : int
        The number of stage columns.
    incubation : DataFrame or None
        temp (°C), hours, stage_1... and hatched.
    fish : DataFrame or None
        haul, lon, lat, sex ("F", "M"), mature, hydrated and random, and these, which are NaN where not
        measured: weight and ovary_free_weight (g), batch_fecundity, length (cm), pof_day (-1 for none).
    extras : dict of str to DataFrame
        The further tables under [traditional], by role: cufes, age_length_key, yolk_sac_1...
    limits, land, reference_line : shapely geometry or None
        What the files under [area] hold, in degrees.
    regions : dict of str to shapely geometry
        The strata by name, in degrees.
    rasters : dict of str to Path
        The file of each covariate that has one.
    inputs : tuple of InputFile
        Every file, DataFrame and set of polygons that was read, with its hash.
    problems : tuple of Problem
        The warnings, and the rows set aside.
    summary : str
        What was read, in a few lines.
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
    _sources: Any = None  # the `Sources` of reading.py, which imports this module

    @property
    def has_eggs(self) -> bool:
        """False for a survey of adults alone, whose `tows` are empty."""
        return self.settings.has_eggs

    def with_settings(self, **sections: Any) -> "Survey":
        """A new survey with some settings changed, checked as a settings file would be.

        It is made from the tables as they were first read, so any of their columns can enter a formula.

        Parameters
        ----------
        **sections
            Laid out like the file, as in `eggs={"formula": "~ s(x, y)"}` or `year=2025`. A section keeps
            the settings that are not named, but a choice such as `mortality` or `S` is replaced whole.
            `None` restores a default, or removes a section. `limits`, `regions` and `coast` may be polygons.

        Returns
        -------
        Survey
            What `read_survey` would give with those settings.
        """
        if self._sources is None:
            raise InputError("Only a survey that read_survey gave can take other settings.")
        changed: Survey = self._sources.read_again(self, sections)
        return changed

    def __repr__(self) -> str:
        return "\n\n".join([self.summary, *_sections(self.problems)])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """Every problem of a survey, and a summary of what could be read.

    Attributes
    ----------
    survey : Survey or None
        None after an error.
    problems : tuple of Problem
        The errors, the rows set aside and the warnings.
    summary : str
        What was read, in a few lines.
    unselected : tuple of Problem
        The faults in rows that `where` leaves out, which another selection would meet.
    """

    survey: Survey | None
    problems: tuple[Problem, ...]
    summary: str
    unselected: tuple[Problem, ...] = ()

    @property
    def errors(self) -> tuple[Problem, ...]:
        """The problems that stop a run."""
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
