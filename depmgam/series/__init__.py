"""Several surveys as one model: the years of a series, or the periods of a season."""

from depmgam.series.checking import check_survey
from depmgam.series.season.result import SeasonResult, SeasonSeries
from depmgam.series.years.result import SeriesResult

__all__ = ["SeasonResult", "SeasonSeries", "SeriesResult", "check_survey"]
