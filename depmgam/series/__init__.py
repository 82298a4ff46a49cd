"""Several surveys as one model: the years of a series, or the periods of a season."""

from depmgam.series.checking import check_survey
from depmgam.series.season.result import SeasonResult, SeasonSeries

__all__ = ["SeasonResult", "SeasonSeries", "check_survey"]
