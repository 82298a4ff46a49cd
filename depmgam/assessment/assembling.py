"""From a model and its draws to the result. Every total, table and finding is a summary of those two."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from depmgam.assessment.agreement import shared_settings
from depmgam.assessment.diagnostics import check_fits, clock_problems, mortality_sensitivity, sample_check
from depmgam.assessment.fitted import FittedSurvey
from depmgam.assessment.model import Model, package_versions
from depmgam.assessment.season.fitted import FittedSeason, traditional_method
from depmgam.assessment.tables.adults import adult_tables
from depmgam.assessment.tables.samples import observation_of, observation_tables, sample_tables
from depmgam.assessment.tables.stock import stock_tables
from depmgam.assessment.years import covariance_table, describe_sharing
from depmgam.errors import Finding, pass_on
from depmgam.estimate import Estimate
from depmgam.inference.bootstrap import Draws
from depmgam.inference.intervals import StatedEstimates, estimates_table, warn_of_weak_replicates
from depmgam.inference.variance_sources import variance_by_source
from depmgam.results.result import Result
from depmgam.results.series import SeasonSeries, Series, SeriesResult, stacked
from depmgam.results.totals import CellDraws
from depmgam.tables.problems import as_finding


def result_of(fitted: FittedSurvey, draws: Draws) -> Result:
    """Check the models and gather the tables. The findings are stated, for the run to put in."""
    survey, eggs, problems = fitted.survey, fitted.eggs, fitted.survey.problems
    estimates, cell_draws = estimates_table(fitted.methods, draws.replicates), None
    tables = fitted.tables(draws) | sample_tables(fitted) | {"models": check_fits(fitted)}
    if eggs is not None:
        pass_on(
            map(
                as_finding,
                clock := clock_problems(survey, eggs.samples.eggs, observation_of(eggs.production)),
            )
        )
        problems = (*clock, *problems)
        tables |= observation_tables(eggs) | sample_check(eggs.production) | mortality_sensitivity(eggs)
        if draws.amounts:
            cell_draws = CellDraws(draws.amounts, eggs.gam.tow_errors, eggs.gam.units.of_tow)
    warn_of_weak_replicates(draws.replicates, list(fitted.totals())[-1])
    tables |= adult_tables(fitted) | stock_tables(fitted, draws, estimates)
    if len(draws.sources) > 1:
        tables |= {"sources": draws.sources, "variance": variance_by_source(draws.sources)}
    return fitted.view(
        name=survey.name,
        year=survey.year,
        settings=survey.settings,
        geometry=fitted.geometry,
        estimates=estimates,
        grid=tables.pop("grid"),
        replicates=draws.replicates,
        tables=tables,
        fits=fitted.fits,
        methods=fitted.describe(draws),
        findings=(),
        problems=problems,
        inputs=fitted.inputs,
        versions=package_versions(survey.settings),
        draws=cell_draws,
    )


def series_of(
    model: Model, results: Sequence[Result], tables: Mapping[str, pd.DataFrame], findings: tuple[Finding, ...]
) -> Series:
    """The results side by side. The components of one year are added up."""
    by_year = groupby(zip(model.surveys, results, strict=True), lambda pair: pair[1].year)
    estimates = stacked([(year, _of_year(*zip(*pairs, strict=True))) for year, pairs in by_year])
    if not model.joint:
        return SeasonSeries("Annual egg production", tuple(results), estimates, tables, {}, findings)
    if any(len(result.replicates) for result in results):
        tables = {**tables, "covariance": covariance_table(results)}
    if len(results) > 1:  # it tells later comparisons that these years' replicates belong together
        years = estimates.query("method == 'gam' and region == 'all' and quantity == 'egg_production'")
        marked = {
            "fitted_with": years[["year", "estimate"]]
            .set_axis(["year", "egg_production"], axis=1)
            .reset_index(drop=True)
        }
        results = [replace(each, tables={**each.tables, **marked}) for each in results]
    methods = describe_sharing(model.sums, shared_settings([each.survey for each in model.surveys]))
    name = " ".join(results[-1].name.replace(str(results[-1].year), "").replace("()", "").split()).strip(
        " ,-_"
    )
    return SeriesResult(name or "Series", tuple(results), estimates, tables, methods, findings)


def _of_year(components: Sequence[FittedSeason], results: Sequence[Result]) -> pd.DataFrame:
    """The region "all" is the sum of the components, each of which is a region under its name."""
    if len(results) == 1:
        return results[0].estimates
    totals = (
        pd.DataFrame([each.totals() for each in components]).drop(columns="mortality").dropna(axis=1).sum()
    )
    errors = np.concatenate([each.eggs.gam.unit_errors("all") for each in components])
    gam = StatedEstimates(
        {("all", name): Estimate(value, math.nan) for name, value in totals.items()}, errors
    )
    drawn = [
        each.replicates.query("region == 'all'").set_index("replicate").reindex(columns=totals.index)
        for each in results
        if len(each.replicates)
    ]
    replicates = sum(drawn[1:], drawn[0]).assign(method="gam", region="all") if drawn else Draws().replicates
    methods = {
        "gam": gam,
        "traditional": traditional_method([each.traditional for each in components], ["all"]),
    }
    parts = [estimates_table(methods, replicates)]
    for each in results:
        region = each.estimates["region"]
        parts.append(
            each.estimates.assign(region=(f"{each.name}: " + region).where(region != "all", each.name))
        )
    return pd.concat(parts)
