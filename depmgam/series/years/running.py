"""From the surveys of several years to their joint result."""

from collections.abc import Sequence

import pandas as pd

from depmgam.assessment.outcome import result_of
from depmgam.assessment.replicating import Workers, bootstrap_surveys
from depmgam.assessment.run_warnings import SurveyLogs
from depmgam.assessment.sharing_step import shared_settings
from depmgam.assessment.steps import FittedSurvey, Samples, fit_samples
from depmgam.errors import finding_of
from depmgam.results.series import SeriesResult, stacked
from depmgam.reuse import reusing
from depmgam.series.years import comparisons, joining, tables
from depmgam.series.years.description import describe_sharing
from depmgam.survey import Survey
from depmgam.survey.settings.series import SeriesSettings

# Past this, Mohn's rho of SSB is usually taken as a pattern (Hurtado-Ferro et al. 2015).
_LARGEST_RHO = 0.2


def fit_years(surveys: Sequence[Survey]) -> tuple[list[Samples], list[FittedSurvey], SurveyLogs]:
    """The point estimates, in the order of the years. Every refusal of a series is made here."""
    surveys = joining.in_order_of_years(surveys)
    shared, logs = shared_settings(surveys), SurveyLogs([str(survey.year) for survey in surveys])
    joining.require_one_staging(surveys, shared)
    samples = logs.each(Samples.of, surveys)
    joining.require_overlap(samples)
    return samples, fit_samples(samples, shared, logs), logs


def run_years(surveys: Sequence[Survey], workers: Workers) -> SeriesResult:
    """Fit the surveys together, and bootstrap them under the first one's settings."""
    with reusing():
        samples, fitted, logs = fit_years(surveys)
        shared = shared_settings([each.survey for each in samples])
        found = _tables(samples, fitted, shared)
    results = tuple(map(result_of, fitted, logs.all(bootstrap_surveys, fitted, workers), logs.caught))
    if any(len(result.replicates) for result in results):
        found["covariance"] = tables.covariance_table(results)
    methods = describe_sharing([each.biomass for each in fitted], shared)
    return SeriesResult(
        _name(samples),
        results,
        stacked([(each.year, each.estimates) for each in results]),
        found,
        methods,
        tuple(finding_of("retrospective-pattern", text) for text in _warnings(found["mohns_rho"])),
    )


def _tables(
    samples: Sequence[Samples], fitted: Sequence[FittedSurvey], shared: SeriesSettings
) -> dict[str, pd.DataFrame]:
    years, joint = [each.survey.year or 0 for each in samples], [each.biomass for each in fitted]
    alone = [next(iter(comparisons.estimates_from([each], shared) or ()), None) for each in samples]
    retrospective = comparisons.retrospective_table(samples, joint, shared)
    return {
        "alone": comparisons.alone_table(years, joint, alone),
        "retrospective": retrospective,
        "mohns_rho": comparisons.mohns_rho(retrospective),
        "mortality": tables.mortality_table(years, joint, alone),
        "distribution": tables.distribution_table(years, joint),
        "borrowed": tables.borrowed_table(years, joint),
    }


def _name(samples: Sequence[Samples]) -> str:
    """The newest survey's, without its year."""
    survey = samples[-1].survey
    return (
        " ".join(survey.name.replace(str(survey.year), "").replace("()", "").split()).strip(" ,-_")
        or "Series"
    )


def _warnings(rho: pd.DataFrame) -> tuple[str, ...]:
    totals = rho[rho["quantity"] != "mortality"].tail(1)
    return tuple(
        f"Mohn's rho of {'SSB' if row.quantity == 'ssb' else 'egg production'} is {row.rho:+.2f}: later "
        f"years have {'lowered' if row.rho > 0 else 'raised'} the estimate of the newest one. Look at the "
        "retrospective table for a change of gear or of mortality."
        for row in totals.itertuples()
        if abs(row.rho) > _LARGEST_RHO
    )
