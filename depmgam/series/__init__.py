"""Several surveys as one model: the years of a series, or the periods of a season."""

from depmgam.results.result import SeasonResult
from depmgam.results.series import SeasonSeries, SeriesResult
from depmgam.series.checking import check_survey

__all__ = ["SeasonResult", "SeasonSeries", "SeriesResult", "check_survey"]
