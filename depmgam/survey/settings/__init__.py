"""The settings file, section by section."""

from depmgam.survey.settings.adults import PARAMETERS, AdultSettings, FecunditySettings, ParameterSettings
from depmgam.survey.settings.eggs import AgeingSettings, EggSettings, MortalitySettings
from depmgam.survey.settings.observation import ObservationSettings
from depmgam.survey.settings.report import FindingSettings, ReportSettings
from depmgam.survey.settings.root import AreaSettings, BootstrapSettings, CovariateSettings, Settings
from depmgam.survey.settings.season import SeasonSettings
from depmgam.survey.settings.series import SeriesSettings
from depmgam.survey.settings.tables import TableSettings
from depmgam.survey.settings.traditional import TraditionalSettings

__all__ = [
    "PARAMETERS",
    "AdultSettings",
    "AgeingSettings",
    "AreaSettings",
    "BootstrapSettings",
    "CovariateSettings",
    "EggSettings",
    "FecunditySettings",
    "FindingSettings",
    "MortalitySettings",
    "ObservationSettings",
    "ParameterSettings",
    "ReportSettings",
    "SeasonSettings",
    "SeriesSettings",
    "Settings",
    "TableSettings",
    "TraditionalSettings",
]
