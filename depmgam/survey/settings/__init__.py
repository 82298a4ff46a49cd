"""The settings file, section by section."""

from depmgam.survey.settings.adults import PARAMETERS, AdultSettings, FecunditySettings, ParameterSettings
from depmgam.survey.settings.area import AreaSettings, CovariateSettings
from depmgam.survey.settings.bootstrap import BootstrapSettings
from depmgam.survey.settings.eggs import AgeingSettings, EggSettings, MortalitySettings
from depmgam.survey.settings.observation import ObservationSettings
from depmgam.survey.settings.report import ReportSettings
from depmgam.survey.settings.root import Settings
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
    "MortalitySettings",
    "ObservationSettings",
    "ParameterSettings",
    "ReportSettings",
    "Settings",
    "TableSettings",
    "TraditionalSettings",
]
