"""What the reports of a season, and of several seasons, say."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

from depmgam.quantities import ANNUAL_EGGS
from depmgam.report.documents import evidence_tables
from depmgam.report.documents.outline import (
    Block,
    Headline,
    Outline,
    Paragraph,
    Picture,
    See,
    Table,
    Warnings,
    in_section,
    sections,
)
from depmgam.report.documents.prose import warning_lists
from depmgam.report.documents.references import with_references_and_annex
from depmgam.report.quantities import estimate_rows
from depmgam.report.season import document_tables
from depmgam.report.season.charts import total_rows
from depmgam.report.season.maps import date_span
from depmgam.report.text import amounts, cv_text, in_prose, number, percent
from depmgam.results.result import SeasonResult
from depmgam.results.series import SeasonSeries
from depmgam.tables.problems import counted

_SUBTITLE = "Annual egg production over a season of survey periods"


def season_outline(result: SeasonResult, pictures: Sequence[Picture]) -> Outline:
    """The report of one component in one year."""
    shown = partial(in_section, pictures)
    totals = [document_tables.totals(result.estimates, quantity) for quantity in (ANNUAL_EGGS, "ssb")]
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    contents: dict[str, list[Block | None]] = {
        "Summary": [*_summary(result), *shown("lead")],
        "Methods": [Paragraph(sentences, topic) for topic, sentences in result.methods.items()],
        "Results": [
            *_findings(result),
            *totals,
            document_tables.periods(result),
            *shown("results"),
        ],
        "How far to trust the estimate": [_interpolation(result), evidence_tables.variance_sources(result)],
    }
    annex: dict[str, list[Block | None]] = {
        "Further results": [document_tables.rectangles(result)],
        "Models and diagnostics": [
            evidence_tables.models(result),
            evidence_tables.smooth_terms(result),
            evidence_tables.failed_replicates(result),
            *shown("diagnostics"),
        ],
        "Provenance": [
            Paragraph(f"Estimated with {versions}. The estimates stand unrounded in estimates.csv."),
            evidence_tables.inputs(result),
            evidence_tables.settings(result),
        ],
    }
    main = sections(contents)
    return Outline(result.name, _SUBTITLE, with_references_and_annex(main, annex))


def series_outline(series: SeasonSeries, folders: Sequence[str], pictures: Sequence[Picture]) -> Outline:
    """The report of several components or years. Each has a report of its own in one of the `folders`."""
    summed = len({result.year for result in series.results}) < len(series.results)
    text = "Each season was estimated alone."
    if summed:
        text += " A year's components are added up, and share the error of realised fecundity."
    rows = [
        [
            str(each.year),
            each.name,
            f"{len(each.tables['tows']):,}",
            percent(each.interpolated().loc["gam", "total"]),
            folder,
        ]
        for each, folder in zip(series.results, folders, strict=True)
    ]
    header = ["Year", "Name", "Tows", "Interpolated", "Folder"]
    caption = (
        "The seasons, with the share of each GAM total that is interpolated. Each folder has a full report."
    )
    contents: dict[str, list[Block | None]] = {
        "Estimates": [
            Paragraph(text),
            *(
                document_tables.totals(total_rows(series, name), name, "label")
                for name in (ANNUAL_EGGS, "ssb")
            ),
            *pictures,
        ],
        "Warnings": [Warnings(series.warnings) if series.warnings else None],
        "Seasons": [Table(caption, header, rows, "ttnnc")],
    }
    years = " to ".join(dict.fromkeys(str(series.results[at].year) for at in (0, -1)))
    return Outline(f"Annual egg production, {years}", _SUBTITLE, sections(contents))


def _summary(result: SeasonResult) -> Iterator[Block]:
    eggs, ssb, season = (
        estimate_rows(result, ANNUAL_EGGS),
        estimate_rows(result, "ssb"),
        result.settings.season,
    )
    assert season is not None
    row = eggs.loc["gam"]
    estimate, interval = amounts(row)
    detail = (
        f"95% interval {interval}; CV {cv_text(row)}."
        if row["lower"] < row["upper"]
        else "There is no interval."
    )
    yield Headline(f"Annual egg production: {estimate}", detail)

    sentences = [
        "This is the estimate of one model (GAM) in space and time, from "
        f"{counted(len(result.tables['tows']), 'tow')} in {counted(len(season.periods), 'period')} of a "
        f"season from {date_span(season.start, season.end).replace('–', ' to ')} {season.end.year}.",
        f"The traditional estimate by rectangles is {in_prose(eggs.loc['traditional'])}.",
        "The settings give no realised fecundity, so there is no spawning stock biomass (SSB)."
        if ssb.empty
        else f"The GAM gives a spawning stock biomass (SSB) of {in_prose(ssb.loc['gam'])}.",
    ]
    yield Paragraph(" ".join(sentences))
    yield from warning_lists(result)


def _findings(result: SeasonResult) -> Iterator[Paragraph]:
    eggs, ssb, parts = (
        estimate_rows(result, ANNUAL_EGGS),
        estimate_rows(result, "ssb"),
        result.tables["periods"],
    )
    if not (total := eggs.loc["gam", "estimate"]) > 0:
        return
    periods = parts[(parts["method"] == "gam") & parts["surveyed"]]
    richest = periods.loc[periods["egg_production"].idxmax()]
    dates = date_span(*(date.fromisoformat(richest[end]) for end in ("start", "end")))
    yield Paragraph(
        [
            f"The season's production was {in_prose(eggs.loc['gam'])}",
            See(f"total_{ANNUAL_EGGS}", ANNUAL_EGGS),
            f". The richest period was {richest['period']} ({dates}), at "
            f"{number(richest['egg_production'])} eggs a day. That period gave "
            f"{percent(richest['eggs'] / total)} of the total",
            See("by_period", "periods"),
            ".",
        ],
        "Egg production",
    )
    if not ssb.empty:
        text = f"The GAM's estimate of SSB is {in_prose(ssb.loc['gam'])}"
        yield Paragraph([text, See("total_ssb"), "."], "Spawning biomass")


def _interpolation(result: SeasonResult) -> Paragraph | None:
    if not estimate_rows(result, ANNUAL_EGGS).loc["gam", "estimate"] > 0:
        return None
    shares = result.interpolated()
    gam = shares.loc["gam"].map(percent)
    return Paragraph(
        f"Of the GAM's total, {gam['total']} is interpolated: {gam['in_gaps']} falls on days outside "
        f"every period, and {gam['in_periods']} in rectangles that had no tow in their period. For the "
        f"traditional estimate it is {percent(shares.loc['traditional', 'total'])}. Neither method "
        "counts eggs outside a period's surveyed area."
    )
