"""One set of files that holds many years, read as a survey for each."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depmgam.errors import InputError
from depmgam.survey.mapping import keep_where, with_year_and_month
from depmgam.survey.reader import SurveyReader
from depmgam.survey.reading import inspect_survey, read_survey
from depmgam.survey.results import Inspection, Survey
from depmgam.survey.settings import Settings, TableSettings
from depmgam.survey.settings.loading import SettingsSource, load_settings
from depmgam.tables.problems import GatheringLog, Problem, ProblemError, quoted, refusal

_NO_FRAMES: dict[str, pd.DataFrame | None] = dict.fromkeys(("eggs", "adults", "incubation"))


def holds_years(source: SettingsSource | Survey) -> bool:
    """Whether the settings split their files by year. Faulty ones are left for the reader to report."""
    if isinstance(source, Survey | Settings):
        return (source.settings if isinstance(source, Survey) else source).series.year is not None
    if isinstance(source, Mapping):
        return isinstance(series := source.get("series"), Mapping) and series.get("year") is not None
    with suppress(InputError):
        return holds_years(load_settings(source))
    return False


def read_surveys(source: SettingsSource | Survey) -> list[Survey]:
    """The one survey of these settings, or one for each of their years."""
    if not holds_years(source):
        return [source if isinstance(source, Survey) else read_survey(source)]
    if isinstance(source, Survey):
        raise InputError(
            "This survey was read as one, but its [series] names a column of years. Give run_series the "
            "settings, and it reads each year by itself."
        )
    found = inspect_years(source)
    if errors := [problem for each in found for problem in each.problems if problem.severity == "error"]:
        raise ProblemError(*dict.fromkeys(errors))
    return [each.survey for each in found if each.survey is not None]


def inspect_years(source: SettingsSource) -> list[Inspection]:
    """What reading finds in each year. A year's settings are the whole's, with the year in each `where`."""
    whole = SurveyReader(source, _NO_FRAMES, None)
    whole.read()
    if whole.unreadable or "eggs" not in whole.tables:
        if not whole.log.errors():
            raise refusal(whole.file, "[series] names a column of years, but there are no eggs.", "Add them.")
        return [inspect_survey(source)]
    log = GatheringLog()
    try:
        years: dict[str, list[int]] = {
            role: _years(whole, role, log) for role in ("eggs", "adults") if role in whole.tables
        }
    except ProblemError as error:
        return [Inspection(None, error.problems, "")]
    if idle := sorted(set(years.get("adults", ())) - set(years["eggs"])):
        message = f"The adults of {quoted(idle)} are not used, because those years have no tows."
        log.add(Problem("warning", whole.tables["adults"].file, (), None, message, ""))
    found = []
    for year in years["eggs"]:
        reader = SurveyReader(_of_year(whole, year, years), _NO_FRAMES, whole.folder)
        reader.tables = dict(whole.tables)
        survey = reader.read()
        problems = (*log.problems, *_named(reader.log.problems, year))
        survey = survey and replace(survey, inputs=tuple(whole.inputs), problems=problems)
        found.append(Inspection(survey, problems, "\n".join(reader.lines)))
    return found


def _years(whole: SurveyReader, section: str, log: GatheringLog) -> list[int]:
    """The years of the rows that a table's own `where` keeps."""
    settings, column = getattr(whole.settings, section), whole.settings.series.year or ""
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
    return sorted(set(years.dropna().astype(int)))


def _of_year(whole: SurveyReader, year: int, years: Mapping[str, list[int]]) -> Settings:
    settings = whole.settings
    column = settings.series.year or ""
    changes: dict[str, Any] = {"year": year, "series": settings.series.model_copy(update={"year": None})}
    for section, table in whole.tables.items():
        if section in years or (section == "egg_counts" and column in table):
            changes[section] = _within(getattr(settings, section), column, year)
    if year not in years.get("adults", [year]):
        changes["adults"] = None
    return settings.model_copy(update=changes)


def _within(settings: TableSettings, column: str, year: int) -> TableSettings:
    condition = f"{column if column.isidentifier() else f'`{column}`'} == {year}"
    return settings.model_copy(
        update={"where": f"({settings.where}) & {condition}" if settings.where else condition}
    )


def _named(problems: list[Problem], year: int) -> Iterator[Problem]:
    """An error of a whole table does not otherwise say which year it is in."""
    for problem in problems:
        unplaced = problem.severity == "error" and not problem.lines
        yield replace(problem, message=f"In {year}: {problem.message}") if unplaced else problem
