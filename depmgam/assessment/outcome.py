"""From a fitted survey and its replicates to the `Result`."""

from depmgam.assessment.description import describe_methods
from depmgam.assessment.diagnostics.clock import clock_problems
from depmgam.assessment.diagnostics.models import check_fits, fits_of, mortality_sensitivity
from depmgam.assessment.replicating import package_versions, replicates_table
from depmgam.assessment.run_warnings import ordered_warnings, recording
from depmgam.assessment.steps import FittedSurvey
from depmgam.assessment.tables.data import data_tables, grid_table
from depmgam.assessment.tables.observation import observation_of, observation_tables
from depmgam.assessment.tables.stock import stock_tables
from depmgam.errors import Finding
from depmgam.inference.bootstrap import Bootstrap
from depmgam.inference.estimates import estimates_table
from depmgam.inference.intervals import warn_of_weak_replicates
from depmgam.inference.variance_sources import variance_by_source
from depmgam.results.result import Result


def result_of(fitted: FittedSurvey, replicated: Bootstrap | None, earlier: list[Finding]) -> Result:
    """Check the models and gather the tables. `earlier` holds the warnings of the fitting."""
    survey, geometry = fitted.survey, fitted.covariates.geometry
    with recording() as caught:
        problems = (*clock_problems(survey, fitted.samples.eggs, observation_of(fitted)), *survey.problems)
        tables = {**data_tables(fitted), "models": check_fits(fits_of(fitted)), **observation_tables(fitted)}
        if replicated is not None:
            warn_of_weak_replicates(replicated.replicates)
        estimates = estimates_table(fitted.methods, replicated)
        tables |= stock_tables(survey, fitted.biomass.adults, geometry, estimates)
        if (sensitivity := mortality_sensitivity(fitted)) is not None:
            tables["mortality_sensitivity"] = sensitivity
    if replicated is not None and len(replicated.sources) > 1:
        tables |= {"sources": replicated.sources, "variance": variance_by_source(replicated.sources)}
    return Result(
        name=survey.name,
        year=survey.year,
        settings=survey.settings,
        geometry=geometry,
        estimates=estimates,
        grid=grid_table(fitted, replicated),
        replicates=replicates_table(replicated),
        tables=tables | fitted.traditional.tables,
        fits=fits_of(fitted),
        methods=describe_methods(fitted, replicated),
        findings=ordered_warnings([*earlier, *caught], problems),
        problems=problems,
        inputs=fitted.inputs,
        versions=package_versions(survey.settings),
    )
