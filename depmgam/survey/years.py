"""One set of tables that holds many years, as a survey for each."""

from collections.abc import Mapping
from contextlib import suppress

from depmgam.errors import InputError
from depmgam.survey.opening import Given
from depmgam.survey.reader import SurveyReader
from depmgam.survey.reading import by_year, read_survey, reader_of, refuse_changed_files, refuse_errors
from depmgam.survey.results import Inspection, Survey
from depmgam.survey.settings import Settings
from depmgam.survey.settings.loading import SettingsSource, load_settings
from depmgam.tables.problems import refusal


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
    found = inspect_years(source)
    refuse_errors(problem for each in found for problem in each.problems)
    return [each.survey for each in found if each.survey is not None]


def inspect_years(source: SettingsSource | Survey) -> list[Inspection]:
    """What reading finds in each year. A year's settings are the whole's, with the year in each `where`."""
    whole = reader_of(source, {}) if isinstance(source, Survey) else SurveyReader(source, Given())
    whole.read()
    if isinstance(source, Survey):
        refuse_changed_files(source, whole)
        whole.inputs = list(source.inputs)
    if not (found := by_year(whole)) and not whole.log.errors():
        raise refusal(whole.file, "[series] names a column of years, but there are no eggs.", "Add them.")
    return found or [Inspection(None, tuple(whole.log.problems), "\n".join(whole.lines))]
