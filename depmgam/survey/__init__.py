"""Settings, and reading and checking a survey's files into clean tables."""

from depmgam.survey.draft.writing import draft_settings
from depmgam.survey.reading import inspect_survey, read_survey
from depmgam.survey.results import Inspection, Survey
from depmgam.survey.settings import Settings
from depmgam.survey.settings.loading import load_settings
from depmgam.tables import Table, read_table
from depmgam.tables.files import InputFile
from depmgam.tables.problems import Problem

__all__ = [
    "InputFile",
    "Inspection",
    "Problem",
    "Settings",
    "Survey",
    "Table",
    "draft_settings",
    "inspect_survey",
    "load_settings",
    "read_survey",
    "read_table",
]
