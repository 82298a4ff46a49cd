"""The order of the report of one result, whether of a survey, of adults alone or of a season."""

from collections.abc import Sequence
from functools import partial

from depmgam.quantities import ANNUAL_EGGS
from depmgam.report.documents import (
    adult_tables,
    estimate_tables,
    evidence_tables,
    prose,
    reliability,
    sampler_tables,
)
from depmgam.report.documents.outline import Contents, Outline, Picture
from depmgam.report.documents.references import whole_report
from depmgam.report.quantities import main_quantity
from depmgam.results.result import Result

SUBTITLES = {
    "ssb": "Spawning stock biomass by the daily egg production method, with spatial GAMs",
    "egg_production": "Egg production by the daily egg production method, with spatial GAMs",
    "daily_fecundity": "Adult parameters of the daily egg production method",
    ANNUAL_EGGS: "Annual egg production over a season of survey periods",
}
_MAIN: Contents[Result] = {
    "Summary": [prose.summary, prose.warning_lists, "lead"],
    "Survey and samples": [prose.samples, evidence_tables.samples, "data"],
    "Methods": [prose.methods],
    "Results": [
        prose.results,
        estimate_tables.whole_survey,
        estimate_tables.totals_by_region,
        estimate_tables.periods,
        partial(estimate_tables.numbers_at_age, method="gam"),
        partial(estimate_tables.biomass_by_weight, method="gam"),
        "results",
    ],
    "How far to trust the estimate": [
        reliability.paragraphs,
        sampler_tables.blocks,
        evidence_tables.assumed_and_fitted,
        evidence_tables.observation_effect,
        evidence_tables.catchability_by_gear,
        evidence_tables.extrapolated,
        estimate_tables.sensitivity,
        estimate_tables.mortality_sensitivity,
        "reliability",
    ],
}
_ANNEX: Contents[Result] = {
    "Further results": [
        estimate_tables.parameters_by_region,
        estimate_tables.richest_rectangles,
        partial(estimate_tables.numbers_at_age, method="traditional"),
        partial(estimate_tables.biomass_by_weight, method="traditional"),
        "further",
        estimate_tables.maturity_ogive,
    ],
    "The hauls": [
        adult_tables.corrections,
        adult_tables.assumed_and_fitted,
        adult_tables.catchability,
        "hauls",
        evidence_tables.hauls,
        adult_tables.follicles,
    ],
    "Models and diagnostics": [
        evidence_tables.models,
        evidence_tables.smooth_terms,
        evidence_tables.sample_check,
        evidence_tables.catchability_by_stage,
        evidence_tables.variance_sources,
        evidence_tables.failed_replicates,
        "diagnostics",
    ],
    "Silenced warnings": [evidence_tables.silenced],
    "Provenance": [prose.software, evidence_tables.inputs, evidence_tables.settings],
}


def run_outline(result: Result, pictures: Sequence[Picture]) -> Outline:
    blocks = whole_report(result, _MAIN, _ANNEX, pictures)
    return Outline(result.name, SUBTITLES[main_quantity(result)], blocks)
