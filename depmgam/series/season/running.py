"""From the surveys of one or more seasons to their results."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from depmgam.assessment.diagnostics.models import check_fits
from depmgam.assessment.replicating import (
    Workers,
    bootstrap_methods,
    identity,
    package_versions,
    replicates_table,
)
from depmgam.assessment.run_warnings import ordered_warnings, recording
from depmgam.errors import Finding, InputError, finding_of
from depmgam.inference.bootstrap import Bootstrap
from depmgam.inference.estimates import estimates_table
from depmgam.inference.intervals import warn_of_weak_replicates
from depmgam.inference.replicates import Method
from depmgam.inference.variance_sources import variance_by_source
from depmgam.results.result import SeasonResult
from depmgam.results.series import SeasonSeries
from depmgam.series.season.checks import check_components, check_season, check_settings, overlap_warnings
from depmgam.series.season.description import describe_methods
from depmgam.series.season.methods import EGGS, ComponentSum, traditional_method
from depmgam.series.season.steps import FittedSeason, fit_season
from depmgam.series.season.tables import season_tables
from depmgam.survey import Survey
from depmgam.survey.settings import BootstrapSettings

Caught = list[Finding]


def run_seasons(surveys: Sequence[Survey], workers: Workers) -> SeasonSeries:
    """Fit each season alone, and bootstrap them together under the first one's settings.

    Nothing is shared between them but the error of one year's fecundity.
    """
    check_components(surveys)
    chosen = surveys[0].settings.bootstrap
    found = sorted(
        (_fit(survey, chosen, named=len(surveys) > 1) for survey in surveys),
        key=lambda pair: pair[0].gam.year,
    )
    seasons = [fitted for fitted, _ in found]
    years: dict[int, dict[int, FittedSeason]] = {}
    for at, fitted in enumerate(seasons):
        years.setdefault(fitted.gam.year, {})[at] = fitted
    sums = {
        year: ComponentSum({at: each.gam for at, each in own.items()})
        for year, own in years.items()
        if len(own) > 1
    }
    with recording():
        replicated = _bootstrap(seasons, list(sums.values()), workers)
    results = tuple(_result(*pair, each) for pair, each in zip(found, replicated, strict=False))

    tables, doubts = {}, []
    of_sums = dict(zip(sums, replicated[len(seasons) :], strict=True))
    for year, own in years.items():
        if year not in sums:
            tables[year] = results[min(own)].estimates
            continue
        traditional = traditional_method([each.traditional for each in own.values()], ["all"])
        total = estimates_table({"gam": sums[year], "traditional": traditional}, of_sums[year])
        tables[year] = pd.concat([total, *(_as_regions(results[at]) for at in own)])
        doubts += overlap_warnings(list(own.values()))
    estimates = pd.concat(tables, names=["year", None]).reset_index("year").reset_index(drop=True)
    return SeasonSeries(
        "Annual egg production",
        results,
        estimates,
        {},
        {},
        tuple(finding_of("components-overlap", text) for text in doubts),
    )


def _fit(survey: Survey, chosen: BootstrapSettings, *, named: bool) -> tuple[FittedSeason, Caught]:
    if (season := survey.settings.season) is None:
        raise InputError(
            f'"{survey.name}" has no [season], and cannot be run together with settings that have one. Run '
            "it alone."
        )
    survey = replace(survey, settings=survey.settings.model_copy(update={"bootstrap": chosen}))
    with recording() as caught:
        try:
            check_settings(survey.settings)
            return fit_season(survey, season), caught
        except InputError as error:
            if not named:
                raise
            raise InputError(f'In "{survey.name}": {error}') from error


def _bootstrap(
    seasons: Sequence[FittedSeason], sums: Sequence[ComponentSum], workers: Workers
) -> list[Bootstrap | None]:
    """A bootstrap for each season and then each sum. One with no eggs has none."""
    settings = seasons[0].survey.settings.bootstrap
    every: list[Method] = [*(fitted.gam for fitted in seasons), *sums]
    methods = [{"gam": each} if each.estimates["all", EGGS].value else {} for each in every]
    identities = [identity(each.survey.settings, each.inputs, each.gam.estimates) for each in seasons]
    return bootstrap_methods(methods, settings, identities, workers)


def _result(fitted: FittedSeason, earlier: Caught, replicated: Bootstrap | None) -> SeasonResult:
    survey, fit = fitted.survey, fitted.gam.surface.fit
    fits = {} if fit is None else {"eggs": fit}
    with recording() as caught:
        tables = season_tables(fitted, replicated)
        check_season(fitted, tables["periods"])
        tables["models"] = check_fits(fits)
        if replicated is not None:
            warn_of_weak_replicates(replicated.replicates)
        estimates = estimates_table(fitted.methods, replicated)
    if replicated is not None and len(replicated.sources) > 1:
        tables |= {"sources": replicated.sources, "variance": variance_by_source(replicated.sources)}
    return SeasonResult(
        name=survey.name,
        year=fitted.gam.year,
        settings=survey.settings,
        geometry=fitted.areas.geometry,
        estimates=estimates,
        grid=tables.pop("grid"),
        replicates=replicates_table(replicated),
        tables=tables,
        fits=fits,
        methods=describe_methods(fitted, replicated),
        findings=ordered_warnings([*earlier, *caught], survey.problems),
        problems=survey.problems,
        inputs=fitted.inputs,
        versions=package_versions(survey.settings),
    )


def _as_regions(result: SeasonResult) -> pd.DataFrame:
    """A component's estimates, as regions of its year."""
    region = result.estimates["region"]
    return result.estimates.assign(region=(f"{result.name}: " + region).where(region != "all", result.name))
