"""What the report of a run says, and in what order."""

from collections.abc import Iterator, Sequence

import pandas as pd

from depmgam.assessment import Result
from depmgam.report.documents import estimate_tables, evidence_tables
from depmgam.report.documents.outline import Block, Heading, Headline, Outline, Paragraph, Picture, Warnings
from depmgam.report.quantities import estimate_rows, main_quantity, quantity_name
from depmgam.report.text import amounts, cv_text, in_prose, listed, number
from depmgam.tables.problems import counted

_SUBJECTS = {"ssb": "Spawning stock biomass", "egg_production": "Daily egg production"}


def run_outline(result: Result, pictures: Sequence[Picture]) -> Outline:
    def shown(section: str) -> list[Picture]:
        return [picture for picture in pictures if picture.section == section]

    sections: dict[str, list[Block | None]] = {
        "Summary": [*_summary(result), estimate_tables.whole_survey(result), *shown("lead")],
        "Data": [
            *_data(result),
            evidence_tables.samples(result),
            *shown("data"),
            estimate_tables.maturity_ogive(result),
        ],
        "Methods": [*_methods(result)],
        "Results": [
            estimate_tables.totals(result, "ssb"),
            estimate_tables.totals(result, "egg_production"),
            estimate_tables.parameters_by_region(result),
            estimate_tables.mortality_sensitivity(result),
            *shown("results"),
            *estimate_tables.numbers_at_age(result),
        ],
        "Diagnostics": [
            evidence_tables.models(result),
            evidence_tables.smooth_terms(result),
            evidence_tables.variance_sources(result),
            evidence_tables.failed_replicates(result),
            *shown("diagnostics"),
        ],
        "Provenance": [_software(result), evidence_tables.inputs(result), evidence_tables.settings(result)],
    }
    blocks: list[Block] = []
    for title, contents in sections.items():
        if present := [block for block in contents if block is not None]:
            blocks += [Heading(title), *present]
    subject = "Spawning stock biomass" if main_quantity(result) == "ssb" else "Egg production"
    return Outline(result.name, f"{subject} by the daily egg production method, with spatial GAMs", blocks)


def split_warnings(result: Result) -> tuple[list[str], list[str]]:
    """The warnings about the estimate, and those about rows of the input files."""
    rows = tuple(str(problem) for problem in result.problems if problem.lines)
    of_rows = [warning for warning in result.warnings if warning.endswith(rows)]
    return [warning for warning in result.warnings if warning not in of_rows], of_rows


def _summary(result: Result) -> Iterator[Block]:
    quantity = main_quantity(result)
    rows = estimate_rows(result, quantity)
    row = rows.loc["gam"]
    estimate, interval = amounts(row)
    if row["lower"] < row["upper"]:
        detail = f"95% interval {interval}; CV {cv_text(row)}."
    elif row["estimate"] == 0:
        detail = "An estimate of zero has no interval."
    elif result.replicates.empty:
        detail = "There is no interval, because no bootstrap replicates were run."
    else:
        detail = "There is no interval, because too few bootstrap replicates gave a result."
    yield Headline(f"{_SUBJECTS[quantity]}: {estimate}", detail)

    area = number(result.geometry.area)
    sentences = [f"This is the spatial (GAM) estimate, over a survey area of {area} km²."]
    if "traditional" in rows.index:
        sentences.append(f"The traditional, stratified estimate is {in_prose(rows.loc['traditional'])}.")
    if quantity == "ssb":
        production = estimate_rows(result, "egg_production").loc["gam"]
        sentences.append(f"Daily egg production is {in_prose(production)}.")
    else:
        sentences.append("The run has no adult parameters, so it gives no spawning stock biomass (SSB).")
    if not result.warnings:
        sentences.append("The run gave no warnings.")
    yield Paragraph(" ".join(sentences))

    titles = ("Warnings", "Warnings about the input files")
    for title, warnings in zip(titles, split_warnings(result), strict=True):
        if warnings:
            yield Heading(title, level=2)
            yield Warnings(warnings)
    if result.warnings:
        yield Heading("Estimates", level=2)


def _data(result: Result) -> Iterator[Block]:
    tables, tows = result.tables, result.tables["tows"]
    dates = ""
    if "time" in tows and tows["time"].notna().any():
        dates = f" from {_date(tows['time'].min())} to {_date(tows['time'].max())}"
    temperatures = f"{tows['temp'].min():.1f} to {tows['temp'].max():.1f}\N{NO-BREAK SPACE}°C"
    sentences = [
        f"The estimate rests on {counted(len(tows), 'plankton tow')}, taken{dates} at {temperatures}."
    ]
    others = {"hauls": "haul", "batch_counts": "batch count", "incubation": "incubation sample"}
    if used := [counted(len(tables[name]), noun) for name, noun in others.items() if name in tables]:
        sentences.append(f"It also uses {listed(used)}.")

    aside: dict[str, set[int]] = {}
    for problem in result.problems:
        if problem.severity == "set aside" and problem.lines:
            aside.setdefault(problem.file, set()).update(problem.lines)
    if aside:
        counts = listed([f"{counted(len(lines), 'row')} of {file}" for file, lines in aside.items()])
        sentences.append(f"The run set aside {counts}. The warnings say why, and run.json lists every line.")
    yield Paragraph(" ".join(sentences))


def _methods(result: Result) -> Iterator[Block]:
    text = (
        "Daily egg production per unit of sea surface, P₀, is a generalised additive model (GAM) of the tows"
    )
    if main_quantity(result) == "ssb":
        text += (
            ". Spawning stock biomass (SSB) follows from it and four adult parameters: the mean weight "
            "of mature females (W), their share of the mature weight (R), the eggs in a batch (F), and the "
            "share of them that spawn each day (S)."
        )
    else:
        text += ", summed over a grid."
    yield Paragraph(f"{text} The steps below are those of this run.")
    for topic, sentences in result.methods.items():
        yield Paragraph(sentences, quantity_name(topic))


def _software(result: Result) -> Paragraph:
    others = ", ".join(f"{name} {version}" for name, version in result.versions.items() if name != "depmgam")
    return Paragraph(
        f"Estimated by depmgam {result.versions.get('depmgam', '')}, on {others}. The estimates stand "
        "unrounded in estimates.csv, and run.json has every setting."
    )


def _date(time: pd.Timestamp) -> str:
    return f"{time.day} {time.month_name()} {time.year}"
