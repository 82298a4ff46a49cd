"""From settings to a `Survey`, or to all its problems: whole, year by year, or again with other settings."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from depmgam.errors import InputError
from depmgam.reuse import Memory
from depmgam.survey.area import Polygons
from depmgam.survey.fish.minimum_samples import check_minimum_samples
from depmgam.survey.mapping import keep_where, with_year_and_month
from depmgam.survey.opening import Given
from depmgam.survey.other_surveys import split_by_survey
from depmgam.survey.reader import SurveyReader
from depmgam.survey.records import Records
from depmgam.survey.results import Inspection, Survey
from depmgam.survey.settings import Settings, TableSettings
from depmgam.survey.settings.loading import SettingsSource, merged, renamed
from depmgam.survey.settings.samplers import section_of
from depmgam.survey.settings.writing import FRAME_SECTIONS
from depmgam.tables.problems import GatheringLog, Problem, ProblemError, as_finding, quoted, refusal

OfTable = TypeVar("OfTable", bound=TableSettings)
_DATA = ("tows", "fish", "incubation", "extras", "limits", "regions", "land", "reference_line")


def read_survey(
    settings: SettingsSource,
    *,
    eggs: pd.DataFrame | None = None,
    adults: pd.DataFrame | None = None,
    incubation: pd.DataFrame | None = None,
    limits: Polygons | None = None,
    regions: Polygons | None = None,
    folder: str | os.PathLike[str] | None = None,
    covariates: Iterable[str] = (),
    cufes: pd.DataFrame | None = None,
) -> Survey:
    """Read and check a survey's tables and polygons.

    Parameters
    ----------
    settings : path, Settings or dict
        A settings file, what `load_settings` gives, or a dict laid out like the file.
    eggs, adults, incubation : DataFrame, optional
        Tables that take the place of their files.
    limits, regions : shapely polygons, a dict of them by name, or a GeoDataFrame, optional
        Polygons that take the place of the files under [area].
    folder : path, optional
        Where relative paths start. By default the settings file's folder, or else the working one.
    covariates : iterable of str
        Columns to keep although no setting uses them, for trying in `egg_production` or
        `adult_surfaces`. A blank in one sets no row aside, so a run is unchanged.
    cufes : DataFrame, optional
        The samples of the continuous egg sampler, in place of their file.

    Returns
    -------
    Survey
        The clean tables, with only the columns that the settings use. Warnings and rows set aside are in
        its `problems`. Tables that [series] splits are checked year by year, and gain a column `year`.

    Raises
    ------
    InputError
        One, which lists every error. Its `findings` are the warnings.

    Examples
    --------
    >>> tows = pd.DataFrame(
    ...     {"lon": [-4.0, -4.2, -4.4], "lat": 45.0, "temp": 14.0, "efarea": 0.05, "stage_1": [3, 0, 12]}
    ... )
    >>> read_survey({"ageing": {"stage_end_hours": [30]}}, eggs=tows).tows["stage_1"].to_dict()
    {2: 3.0, 3: 0.0, 4: 12.0}
    """
    return _read(_reader(settings, (eggs, adults, incubation, cufes), limits, regions, folder, covariates))


def inspect_survey(
    settings: SettingsSource,
    *,
    eggs: pd.DataFrame | None = None,
    adults: pd.DataFrame | None = None,
    incubation: pd.DataFrame | None = None,
    limits: Polygons | None = None,
    regions: Polygons | None = None,
    folder: str | os.PathLike[str] | None = None,
    covariates: Iterable[str] = (),
    cufes: pd.DataFrame | None = None,
) -> Inspection:
    """Read a survey as `read_survey` does, but list its errors instead of raising them.

    Parameters
    ----------
    settings, eggs, adults, incubation, limits, regions, folder, covariates, cufes
        As for `read_survey`.

    Returns
    -------
    Inspection
        Every problem, and a summary of what could be read. Print it.
    """
    reader = _reader(settings, (eggs, adults, incubation, cufes), limits, regions, folder, covariates)
    survey = _with_sources(reader.read(), reader)
    if years := by_year(reader):
        return _all_years(reader, years)
    if "fish" in reader.parts and reader.settings.adults is not None:
        check_minimum_samples(reader.parts["fish"], reader.records["fish"], reader.settings.adults)
    survey = None if reader.log.errors() else survey
    return Inspection(survey, tuple(reader.log.problems), "\n".join(reader.lines), _unselected(reader))


def _reader(
    settings: SettingsSource,
    tables: Iterable[pd.DataFrame | None],
    limits: Polygons | None,
    regions: Polygons | None,
    folder: str | os.PathLike[str] | None,
    covariates: Iterable[str],
) -> SurveyReader:
    """The DataFrames are copied, so that a later change to one cannot reach `with_settings`."""
    frames = {
        role: table.copy() if isinstance(table, pd.DataFrame) else table
        for role, table in zip(FRAME_SECTIONS, tables, strict=True)
        if table is not None
    }
    given = Given(frames, (covariates,) if isinstance(covariates, str) else tuple(covariates))
    return SurveyReader(settings, given, folder=folder, polygons={"limits": limits, "regions": regions})


def _read(reader: SurveyReader) -> Survey:
    found = Inspection(_with_sources(reader.read(), reader), tuple(reader.log.problems), "")
    found = _all_years(reader, years) if (years := by_year(reader)) else found
    refuse_errors(found.problems)
    assert found.survey is not None
    return found.survey


def refuse_errors(problems: Iterable[Problem]) -> None:
    """Raise the errors among some problems as one. It keeps the warnings, which are often the cause."""
    problems = dict.fromkeys(problems)
    if errors := [problem for problem in problems if problem.severity == "error"]:
        error = ProblemError(*errors)
        error.findings = tuple(as_finding(problem) for problem in problems if problem.severity != "error")
        for finding in error.findings:
            error.add_note(f"Found before that: {finding}")
        raise error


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


@dataclass(frozen=True, eq=False)
class Sources:
    """What a survey keeps in order to be read again. A pickle leaves it behind, since workers need none."""

    given: Given
    data: Mapping[str, Any] = field(default_factory=dict)  # the survey's own, to notice a replacement

    def __reduce__(self) -> tuple[Any, ...]:
        return Sources, (Given(covariates=self.given.covariates),)

    def read_again(self, survey: Survey, changes: Mapping[str, Any]) -> Survey:
        changed = _read(reader := reader_of(survey, changes))
        refuse_changed_files(survey, reader)
        return changed


def memories_of(surveys: Iterable[object]) -> list[Memory]:
    """Where runs of these keep their steps. Settings have nowhere, as no later run could find them."""
    return [each._sources.given.memory for each in surveys if isinstance(each, Survey) and each._sources]


def without_memory(survey: Survey) -> Survey:
    """For a run that no other will follow, and whose steps are not worth keeping."""
    return replace(survey, _sources=None)


def _with_sources(survey: Survey | None, reader: SurveyReader) -> Survey | None:
    given = replace(reader.given, opened=reader.opened)
    return survey and replace(
        survey, _sources=Sources(given, {part: getattr(survey, part) for part in _DATA})
    )


def reader_of(survey: Survey, changes: Mapping[str, Any]) -> SurveyReader:
    """A reader of what a survey was read from, with some settings changed."""
    sources, origin = survey._sources or Sources(Given()), survey.settings.origin
    roles = sorted({*origin.frames, *sources.given.frames} & FRAME_SECTIONS.keys())
    roles = [role for role in roles if not _names_a_file(renamed(changes), FRAME_SECTIONS[role])]
    lost = [role for role in roles if role not in sources.given.frames]
    if lost := lost or [part for part, own in sources.data.items() if getattr(survey, part) is not own]:
        raise InputError(
            f"This survey has been altered or copied since it was read, and its {lost[0]} cannot be read "
            "again. Give the tables and polygons to read_survey."
        )
    given = replace(sources.given, frames={role: sources.given.frames[role] for role in roles})
    content = merged(survey.settings.model_dump(exclude_defaults=True), changes)
    return SurveyReader(content, given, origin, folder=survey.folder)


def _names_a_file(change: Any, keys: tuple[str, ...]) -> bool:
    """Whether a change gives a table's section a file, or replaces it whole. Its DataFrame then goes."""
    for key in (*keys, "file"):
        if not isinstance(change, Mapping) or key not in change:
            return not isinstance(change, Mapping)
        change = change[key]
    return change is not None


def refuse_changed_files(survey: Survey, reader: SurveyReader) -> None:
    """Other data in a file that had to be opened again would pass for an effect of the settings."""
    hashes = {(file.role, file.path): file.sha256 for file in survey.inputs}
    for file in reader.inputs:
        if file.path and hashes.get((file.role, file.path), file.sha256) != file.sha256:
            raise refusal(
                file.path.name, "It has changed since the survey was read.", "Use read_survey again."
            )


def by_year(whole: SurveyReader) -> list[Inspection]:
    """What each year holds, once a reader has opened tables that [series] splits. Otherwise nothing."""
    if whole.unreadable or "eggs" not in whole.tables or whole.settings.series.year is None:
        return []
    log = GatheringLog()
    try:
        years: dict[str, list[int]] = {
            role: _years(whole, role, own, log) for role, own in _split_tables(whole).items()
        }
    except ProblemError as error:
        return [Inspection(None, error.problems, "")]
    if idle := sorted(set(years.get("adults", ())) - set(years["eggs"])):
        message = f"The adults of {quoted(idle)} are not used, because those years have no tows."
        log.add(Problem("warning", whole.tables["adults"].file, (), None, message, "", "fish-left-out"))
    for role in sorted(years.keys() - {"eggs", "adults"}):
        if idle := sorted(set(years[role]) - set(years["eggs"])):
            message = f"The samples of {quoted(idle)} are not used, because those years have no tows."
            log.add(Problem("warning", whole.tables[role].file, (), None, message, "", "sampler-unused"))
    found = []
    for year in years["eggs"]:
        settings = _of_year(whole, year, years)
        frames = {role: f for role, f in whole.given.frames.items() if year in years.get(role, [year])}
        opened = {**whole.given.opened, **whole.opened}
        reader = SurveyReader(settings, replace(whole.given, frames=frames, opened=opened))
        survey = _with_sources(reader.read(), reader)
        whole.opened.update({key: each for key, each in reader.opened.items() if key not in whole.opened})
        problems = (*whole.of_settings, *log.problems, *_named(reader.log.problems, year))
        each = Inspection(None, problems, "\n".join(reader.lines))
        if survey and each.ok:
            each = replace(each, survey=replace(survey, inputs=tuple(whole.inputs), problems=problems))
        found.append(each)
    return found


def _all_years(whole: SurveyReader, years: list[Inspection]) -> Inspection:
    """The years as one survey. A haul's label gains its year, since each year may number from 1."""
    problems = tuple(dict.fromkeys(problem for year in years for problem in year.problems))
    found = Inspection(None, problems, "\n\n".join(year.summary for year in years))
    if not found.ok:
        return found
    surveys = [year.survey for year in years if year.survey is not None]
    fish = [
        each.fish.assign(year=each.year, haul=f"{each.year}/" + each.fish["haul"].astype(str))
        for each in surveys
        if each.fish is not None
    ]
    widest = max(surveys, key=lambda each: each.stages)
    samplers = {
        role: pd.concat(own).sort_index(kind="stable")
        for role in map(section_of, whole.settings.other_samplers)
        if (own := [each.extras[role].assign(year=each.year) for each in surveys if role in each.extras])
    }
    survey = replace(
        widest,
        extras=widest.extras | samplers,
        settings=whole.settings,
        year=None,
        tows=pd.concat([each.tows.assign(year=each.year) for each in surveys]).sort_index(kind="stable"),
        fish=pd.concat(fish).sort_index(kind="stable") if fish else None,
        problems=problems,
        summary=found.summary,
    )
    return replace(found, survey=_with_sources(survey, whole))


def _split_tables(whole: SurveyReader) -> dict[str, TableSettings]:
    """The settings of each table whose rows belong to one year or another, by its role."""
    samplers = {section_of(name): each for name, each in whole.settings.other_samplers.items()}
    tables = {"eggs": whole.settings.eggs, "adults": whole.settings.adults, **samplers}
    return {role: each for role, each in tables.items() if each is not None and role in whole.tables}


def _years(whole: SurveyReader, section: str, settings: TableSettings, log: GatheringLog) -> list[int]:
    """The years of the rows that a table's own `where` keeps."""
    column = whole.settings.series.year or ""
    table = replace(whole.tables[section], log=GatheringLog())
    table = keep_where(with_year_and_month(table, _within(settings, column, 0)), settings.where, section)
    if column not in table:
        remedy = "Add it, or name the column of years under [series]."
        raise refusal(table.file, f'There is no column "{column}", which splits the series.', remedy)
    cells = table.text(column)
    years = pd.to_numeric(cells, errors="coerce")
    checked = replace(table, log=log)
    faulty = np.asarray(cells.notna() & (years % 1 != 0))
    checked.report("error", faulty, column, "This is not a year.", "Write a whole number, such as 2023.")
    if log.errors():
        raise ProblemError(*log.errors())
    if section == "eggs" and years.isna().all():
        raise refusal(table.file, "No row has a year.", "Fill them in.", column=column)
    return sorted(set(years.dropna().astype(int)))


def _of_year(whole: SurveyReader, year: int, years: Mapping[str, list[int]]) -> Settings:
    settings = whole.settings
    column = settings.series.year or ""
    changes: dict[str, Any] = {"year": year, "series": settings.series.model_copy(update={"year": None})}
    for section, table in whole.tables.items():
        if section in ("eggs", "adults") or (section == "egg_counts" and column in table):
            changes[section] = _within(getattr(settings, section), column, year)
    if year not in years.get("adults", [year]):
        changes["adults"] = None
    samplers = {
        name: _within(each, column, year)
        for name, each in settings.other_samplers.items()
        if year in years.get(section_of(name), ())
    }
    return settings.model_copy(update=changes).with_samplers(samplers)


def _within(settings: OfTable, column: str, year: int) -> OfTable:
    condition = f"{column if column.isidentifier() else f'`{column}`'} == {year}"
    return settings.model_copy(
        update={"where": f"({settings.where}) & {condition}" if settings.where else condition}
    )


def _named(problems: list[Problem], year: int) -> Iterator[Problem]:
    """An error of a whole table does not otherwise say which year it is in."""
    for problem in problems:
        unplaced = problem.severity == "error" and not problem.lines
        yield replace(problem, message=f"In {year}: {problem.message}") if unplaced else problem
