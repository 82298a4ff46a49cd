"""From the surveys of several years to their joint result."""

from collections.abc import Sequence

from depmgam.assessment.outcome import result_of
from depmgam.assessment.replicating import Workers, bootstrap_surveys
from depmgam.assessment.run_warnings import SurveyLogs
from depmgam.assessment.steps import fit_surveys
from depmgam.series.years.result import SeriesResult
from depmgam.survey import Survey


def run_years(surveys: Sequence[Survey], workers: Workers) -> SeriesResult:
    """Fit the surveys together, and bootstrap them under the first one's settings."""
    surveys = sorted(surveys, key=lambda survey: survey.year or 0)
    logs = SurveyLogs([str(survey.year) for survey in surveys])
    fitted = fit_surveys(surveys, logs)
    results = tuple(map(result_of, fitted, logs.all(bootstrap_surveys, fitted, workers), logs.caught))
    return SeriesResult(surveys[0].name, results, {}, {}, ())
