"""What the report of a joint series says."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from depmgam.report.documents import series_outline as runs
from depmgam.report.documents.outline import (
    Block,
    Headline,
    Outline,
    Paragraph,
    Picture,
    Table,
    Warnings,
    in_section,
    sections,
)
from depmgam.report.documents.references import with_references_and_annex
from depmgam.report.documents.settings_text import differences
from depmgam.report.quantities import estimate_rows, quantity_name, unit
from depmgam.report.text import NONE, in_prose, interval_text, number, percent, scaled
from depmgam.results.series import SeriesResult
from depmgam.tables.problems import counted

_MOST_WARNINGS_IN_FRONT = 5


def joint_outline(series: SeriesResult, folder_of_last: str, pictures: Sequence[Picture]) -> Outline:
    """A picture goes in the section that it names."""
    shown = partial(in_section, pictures)
    results, totals = series.results, runs.totals_in(series.results)
    changed, of_years = differences(results), runs.series_warnings(results)
    # With eggs alone and a given Z, every parameter is the same in all years.
    varied = len(totals) > 1 or series.tables["mortality"]["mortality"].nunique() > 1
    in_front = len(of_years) <= _MOST_WARNINGS_IN_FRONT
    warnings = [*series.warnings, *runs.settings_warning(changed)]
    warnings += of_years if in_front else [f"Single years have {len(of_years)} warnings. See the annex."]
    if of_files := runs.series_warnings(results, of_files=True):
        warnings.append(f"The input files have {counted(len(of_files), 'warning')}. See the annex.")
    main = sections(
        {
            "Summary": [
                *_summary(series, totals[0], folder_of_last),
                Warnings(warnings) if warnings else None,
                *shown("lead"),
            ],
            "Methods": _methods(series),
            "Results": [
                *(_trend(series, name) for name in totals),
                *(runs.total_by_year(results, name) for name in totals),
                *(shown("results") if varied else ()),
                *shown("mortality"),
                *shown("distribution"),
                *shown("maps"),
            ],
            "How far to trust the estimates": [
                *_borrowed(series, totals[0]),
                *shown("alone"),
                *_retrospective(series),
                *shown("retrospective"),
                *_correlation(series),
            ],
        }
    )
    annex: dict[str, Sequence[Block | None]] = {
        "Further results": [
            runs.parameters_by_year(results) if varied else None,
            _alone(series, totals[0]),
            *shown("further"),
        ],
        "Warnings of single years": [] if in_front else [Warnings(of_years)],
        "Warnings about the input files": [Warnings(of_files) if of_files else None],
        "Surveys and settings": runs.runs_and_settings(results, changed),
    }
    subtitle = f"{runs.series_heading(results)}, by the daily egg production method"
    return Outline(series.name, subtitle, with_references_and_annex(main, annex))


def _summary(series: SeriesResult, quantity: str, folder_of_last: str) -> Iterator[Block]:
    last, rows = series.results[-1], estimate_rows(series.results[-1], quantity)
    if "gam" in rows.index:
        value, _, detail = in_prose(rows.loc["gam"]).partition(" (")
        yield Headline(f"{quantity_name(quantity)} in {last.year}: {value}", detail.rstrip(")"))
    tows = sum(len(result.tables["tows"]) for result in series.results)
    yield Paragraph(
        f"This series has {counted(len(series.results), 'survey')} with {tows:,} tows, fitted as one model. "
        f"The newest survey has a full report of its own, in the folder {folder_of_last}."
    )


def _methods(series: SeriesResult) -> Iterator[Block]:
    with_adults = "ssb" in runs.totals_in(series.results)
    fitted = "and adult parameters were fitted as surfaces" if with_adults else "was fitted as a surface"
    yield Paragraph(
        f"Each year's egg production {fitted} by generalised additive modelling, and summed over a grid "
        "(Borchers et al. 1997; ICES 2004). The years were linked as follows. The traditional estimate "
        "(Lasker 1985) used each year's samples alone."
    )
    yield from (Paragraph(text, topic) for topic, text in series.methods.items())
    if replicates := series.results[0].settings.bootstrap.replicates:
        yield Paragraph(
            f"One bootstrap of {replicates:,} replicates covered all years, so an error in a shared part "
            "moves them together.",
            "Intervals",
        )


def _trend(series: SeriesResult, quantity: str) -> Paragraph | None:
    rows = series.estimates.query("method == 'gam' and region == 'all' and quantity == @quantity")
    values = rows.set_index("year")["estimate"].dropna()
    if len(values) < 2 or not (earlier := values.iloc[:-1].mean()) > 0:
        return None
    divisor, shown = scaled(values, unit(quantity))
    low, high = (f"{number(values[year] / divisor)} in {year}" for year in (values.idxmin(), values.idxmax()))
    return Paragraph(
        f"The estimates, in {shown}, ranged from {low} to {high}. That of {values.index[-1]} is "
        f"{percent(values.iloc[-1] / earlier)} of the mean of the {counted(len(values) - 1, 'year')} before.",
        quantity_name(quantity),
    )


def _borrowed(series: SeriesResult, quantity: str) -> Iterator[Block]:
    borrowed = series.tables["borrowed"]
    if borrowed.empty:
        yield Paragraph("No year borrowed unsampled sea or adult parameters from the others.", "Borrowed")
        return
    rows = [[str(year), what, how] for year, what, how in borrowed[["year", "what", "how"]].to_numpy()]
    caption = "What a year did not sample, and took from the others. Its interval includes that error."
    yield Table(caption, ["Year", "Borrowed", "How"], rows, "ttt")
    estimates = series.estimates.query("method == 'gam' and region == 'all'").set_index(["quantity", "year"])
    if (part := f"{quantity}_sampled") in estimates.index:
        divisor, shown = scaled(estimates.loc[quantity, "estimate"], unit(quantity))
        rows = [
            [str(year)]
            + [
                text
                for row in (sampled, estimates.loc[(quantity, year)])
                for text in (number(row["estimate"] / divisor), interval_text(row, divisor))
            ]
            for year, sampled in estimates.loc[part].iterrows()
        ]
        caption = f"{quantity_name(quantity)} ({shown}) in the years that missed part of the area."
        yield Table(
            caption, ["Year", "Sampled part", "95% interval", "Whole area", "95% interval"], rows, "tnnnn"
        )


def _retrospective(series: SeriesResult) -> Iterator[Block]:
    rho = series.tables["mohns_rho"].dropna(subset="rho")
    if len(rho):
        values = "; ".join(
            f"{quantity_name(row.quantity)}: {percent(row.rho, sign=True)}" for row in rho.itertuples()
        )
        yield Paragraph(
            "The model was fitted again without its last year, and so on back over "
            f"{counted(int(rho['peels'].max()), 'year')}. Mohn's rho (Mohn 1999) is the mean difference of "
            f"the then newest estimate from that of the full series. {values}.",
            "Retrospective pattern",
        )


def _correlation(series: SeriesResult) -> Iterator[Block]:
    table = series.tables.get("covariance", pd.DataFrame(columns=["year", "other_year", "correlation"]))
    if len(between := table.query("year != other_year")["correlation"].dropna()):
        yield Paragraph(
            f"The errors of two years have a mean correlation of {between.mean():.2f}. An assessment that "
            "uses the series should take their covariance from tables/covariance.csv.",
            "Errors that the years share",
        )


def _alone(series: SeriesResult, quantity: str) -> Table | None:
    if len(series.results) < 2:
        return None
    rows = series.tables["alone"].query("region == 'all' and quantity == @quantity")
    divisor, shown = scaled(rows["joint"], unit(quantity))
    cells = [
        [
            str(int(year)),
            number(alone / divisor),
            number(joint / divisor),
            percent(joint / alone - 1, sign=True) if alone > 0 else NONE,
        ]
        for year, alone, joint in rows[["year", "alone", "joint"]].to_numpy()
    ]
    caption = f"{quantity_name(quantity)} ({shown}) from each year alone, and from all years together."
    return Table(caption, ["Year", "Alone", "Joint", "Change"], cells, "tnnn")
