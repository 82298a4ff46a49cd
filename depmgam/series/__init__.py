"""Several surveys as one model: the years of a series, or the periods of a season."""

from depmgam.assessment.checks import check_survey
from depmgam.results.result import SeasonResult
from depmgam.results.series import SeasonSeries, SeriesResult

__all__ = ["SeasonResult", "SeasonSeries", "SeriesResult", "check_survey"]
