"""`read_survey` and `inspect_survey`: from a settings file to clean tables, or to all their problems."""

import os
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from depmgam.survey.fish.minimum_samples import check_minimum_samples
from depmgam.survey.other_surveys import split_by_survey
from depmgam.survey.reader import SurveyReader
from depmgam.survey.records import Records
from depmgam.survey.results import Inspection, Survey
from depmgam.survey.settings.loading import SettingsSource
from depmgam.tables.problems import GatheringLog, Problem, ProblemError


def read_survey(
    settings: SettingsSource,
    *,
    eggs: pd.DataFrame | None = None,
    adults: pd.DataFrame | None = None,
    incubation: pd.DataFrame | None = None,
    folder: str | os.PathLike[str] | None = None,
    covariates: Iterable[str] = (),
) -> Survey:
    """Read and check a survey's tables and polygons.

    Parameters
    ----------
    settings : path, Settings or dict
        A settings file, what `load_settings` gives, or a dict laid out like the file.
    eggs, adults, incubation : DataFrame, optional
        Tables that take the place of their files.
    folder : path, optional
        Where relative paths start. By default the settings file's folder, or else the working one.
    covariates : iterable of str
        Columns to keep although no setting uses them, for trying in `egg_production` or
        `adult_surfaces`. A blank in one sets no row aside, so a run is unchanged.

    Returns
    -------
    Survey
        The clean tables, with only the columns that the settings use. Warnings and rows set aside are in
        its `problems`.

    Raises
    ------
    InputError
        One, which lists every error.

    Examples
    --------
    >>> tows = pd.DataFrame(
    ...     {"lon": [-4.0, -4.2, -4.4], "lat": 45.0, "temp": 14.0, "efarea": 0.05, "stage_1": [3, 0, 12]}
    ... )
    >>> read_survey({"ageing": {"stage_end_hours": [30]}}, eggs=tows).tows["stage_1"].to_dict()
    {2: 3.0, 3: 0.0, 4: 12.0}
    """
    frames = {"eggs": eggs, "adults": adults, "incubation": incubation}
    reader = SurveyReader(settings, frames, folder, covariates)
    survey = reader.read()
    if survey is None:
        raise ProblemError(*reader.log.errors())
    return survey


def inspect_survey(
    settings: SettingsSource,
    *,
    eggs: pd.DataFrame | None = None,
    adults: pd.DataFrame | None = None,
    incubation: pd.DataFrame | None = None,
    folder: str | os.PathLike[str] | None = None,
    covariates: Iterable[str] = (),
) -> Inspection:
    """Read a survey as `read_survey` does, but list its errors instead of raising them.

    Parameters
    ----------
    settings : path, Settings or dict
        A settings file, what `load_settings` gives, or a dict laid out like the file.
    eggs, adults, incubation : DataFrame, optional
        Tables that take the place of their files.
    folder : path, optional
        Where relative paths start. By default the settings file's folder, or else the working one.
    covariates : iterable of str
        Columns to keep although no setting uses them, for trying in `egg_production` or
        `adult_surfaces`. A blank in one sets no row aside, so a run is unchanged.

    Returns
    -------
    Inspection
        Every problem, and a summary of what could be read. Print it.
    """
    frames = {"eggs": eggs, "adults": adults, "incubation": incubation}
    reader = SurveyReader(settings, frames, folder, covariates)
    survey = reader.read()
    if "fish" in reader.parts and reader.settings.adults is not None:
        check_minimum_samples(reader.parts["fish"], reader.records["fish"], reader.settings.adults)
    survey = None if reader.log.errors() else survey
    return Inspection(survey, tuple(reader.log.problems), "\n".join(reader.lines), _unselected(reader))


def _unselected(reader: SurveyReader) -> tuple[Problem, ...]:
    """The faults of the rows that `where` leaves out. A file of many years is read a survey at a time."""
    found: list[Problem] = []
    for section, part in (("eggs", "tows"), ("adults", "fish")):
        used = reader.records.get(part)
        if used is None or used.settings.where is None or reader.unreadable:
            continue
        table, settings = (
            replace(used.whole, log=GatheringLog()),
            used.settings.model_copy(update={"where": None}),
        )
        seen = {
            *used.index,
            *(n for problem in reader.log.problems if problem.file == table.file for n in problem.lines),
        }
        for lines in split_by_survey(Records(table, settings, section, used.noun, used.known, used.specs)):
            if not seen.issuperset(lines):
                faults = reader.faults_of(section, table.select(table.index.isin(lines)))
                found += [replace(fault, remedy="") for fault in faults if not seen.issuperset(fault.lines)]
    return tuple(found)
