"""The order of a run's report: a survey's working document, and an annex."""

from collections.abc import Sequence
from functools import partial

from depmgam.report.documents import estimate_tables, evidence_tables, observation, prose, reliability
from depmgam.report.documents.outline import Block, Outline, Paragraph, Picture, in_section, sections
from depmgam.report.documents.references import with_references_and_annex
from depmgam.report.quantities import main_quantity
from depmgam.results.result import Result

_SUBTITLES = {
    "ssb": "Spawning stock biomass by the daily egg production method, with spatial GAMs",
    "egg_production": "Egg production by the daily egg production method, with spatial GAMs",
    "daily_fecundity": "Adult parameters of the daily egg production method",
}


def run_outline(result: Result, pictures: Sequence[Picture]) -> Outline:
    """The report of a run. A picture goes in the section that it names."""
    shown = partial(in_section, pictures)
    main = sections(
        {
            "Summary": [*prose.summary(result), *shown("lead")],
            "Survey and samples": [
                *prose.samples(result),
                evidence_tables.samples(result),
                *shown("data"),
            ],
            "Methods": prose.methods(result),
            "Results": [
                *prose.results(result),
                estimate_tables.whole_survey(result),
                estimate_tables.totals_by_region(result),
                estimate_tables.numbers_at_age(result, "gam"),
                estimate_tables.biomass_by_weight(result, "gam"),
                *shown("results"),
            ],
            "How far to trust the estimate": [
                *reliability.paragraphs(result),
                observation.assumed_and_fitted(result),
                observation.effect(result),
                observation.catchability_by_gear(result),
                evidence_tables.extrapolated(result),
                estimate_tables.sensitivity(result),
                estimate_tables.mortality_sensitivity(result),
                *shown("reliability"),
            ],
        }
    )
    annex: dict[str, list[Block | None]] = {
        "Further results": [
            estimate_tables.parameters_by_region(result),
            estimate_tables.numbers_at_age(result, "traditional"),
            estimate_tables.biomass_by_weight(result, "traditional"),
            *shown("further"),
            estimate_tables.maturity_ogive(result),
        ],
        "The hauls": [evidence_tables.hauls(result)],
        "Models and diagnostics": [
            evidence_tables.models(result),
            evidence_tables.smooth_terms(result),
            observation.catchability_by_stage(result),
            evidence_tables.variance_sources(result),
            evidence_tables.failed_replicates(result),
            *shown("diagnostics"),
        ],
        "Provenance": [_software(result), evidence_tables.inputs(result), evidence_tables.settings(result)],
    }
    blocks = with_references_and_annex(main, annex)
    return Outline(result.name, _SUBTITLES[main_quantity(result)], blocks)


def _software(result: Result) -> Paragraph:
    others = ", ".join(f"{name} {version}" for name, version in result.versions.items() if name != "depmgam")
    return Paragraph(
        f"Estimated by depmgam {result.versions.get('depmgam', '')}, on {others}. The estimates stand "
        "unrounded in estimates.csv, and run.json has every setting."
    )
