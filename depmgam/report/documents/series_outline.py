"""What the report of several results says: years fitted together, seasons, or separate runs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from depmgam.errors import Finding
from depmgam.report.documents import change_text, estimate_tables, evidence_tables, prose
from depmgam.report.documents.estimate_tables import heading, parameter_columns, rows_for, with_intervals
from depmgam.report.documents.outline import (
    Block,
    Column,
    Contents,
    Outline,
    Paragraph,
    Picture,
    See,
    Table,
    Warnings,
    from_table,
    table_of,
)
from depmgam.report.documents.references import whole_report
from depmgam.report.documents.run_outline import SUBTITLES
from depmgam.report.documents.settings_text import differences, years_by_value
from depmgam.report.quantities import has_parameters, main_quantity, quantity_name, totals_in, unit, year_rows
from depmgam.report.text import NONE, number, percent, scaled
from depmgam.results.findings import labels_of
from depmgam.results.result import SeasonResult
from depmgam.results.series import Series, stacked
from depmgam.tables.problems import counted

_MOST_WARNINGS_IN_FRONT = 5


def series_outline(series: Series, pictures: Sequence[Picture], reports: Sequence[str] = ()) -> Outline:
    """`reports` are the folders of the last results, which have full reports of their own."""
    main: Contents[Series] = {
        "Summary": [partial(_summary, reports=reports), _warnings, "lead"],
        "Methods": [_methods],
        "Results": [_trends, _totals, "change", "results"],
        "How far to trust the estimates": [
            _borrowed,
            _sampled_part,
            "alone",
            _retrospective,
            "retrospective",
            _correlation,
            _sensitivity,
        ],
    }
    annex: Contents[Series] = {
        "Further results": [change_text.change_tables, _parameters, _alone, "further"],
        "Warnings of single years": [partial(_warnings_in_full, of_files=False)],
        "Warnings about the input files": [partial(_warnings_in_full, of_files=True)],
        "Silenced warnings": [_silenced],
        "Surveys and settings": [partial(_surveys, reports=reports), _settings, _inputs],
    }
    years = " to ".join(dict.fromkeys(str(series.results[at].year) for at in (0, -1)))
    subtitle = f"{SUBTITLES[main_quantity(*series.results)]}, {years}"
    return Outline(series.name, subtitle, whole_report(series, main, annex, pictures))


def _gam(series: Series, quantity: str) -> pd.DataFrame:
    """The spatial estimates of whole years."""
    rows = series.estimates.query("method == 'gam' and region == 'all'")
    return rows[rows["quantity"] == quantity].set_index("year")


def _has_components(series: Series) -> bool:
    return len({result.year for result in series.results}) < len(series.results)


def _summary(series: Series, *, reports: Sequence[str]) -> Iterator[Block]:
    results, quantity = series.results, main_quantity(*series.results)
    if (last := results[-1].year) in (rows := _gam(series, quantity)).index:
        alone = _has_components(series) and results[-2].year != last
        subject = f"{quantity_name(quantity)} in {last}" + f", of {results[-1].name} alone" * alone
        yield prose.headline(subject, rows.iloc[-1], results[-1])
    if (change := change_text.newest_change(series)) is not None:
        yield change
    tows = sum(len(result.tables["tows"]) for result in results)
    text = f"This series has {counted(len(results), 'survey')} with {tows:,} tows, "
    text += "fitted as one model." if series.methods else "each estimated alone."
    if _has_components(series):
        text += " A year's components are added up, and share the error of realised fecundity."
    if len(reports) == 1:
        text += f" The newest survey has a full report of its own, in the folder {reports[0]}."
    also = " Each has a full report of its own" * (len(reports) > 1)
    yield Paragraph([text, also, See("surveys"), "."] if also else text)
    if not _has_components(series) and (names := ", ".join(differences(results).index)):
        yield Paragraph([f"These differ between the years: {names}", See("settings"), "."], "Settings")


def _warnings(series: Series) -> Warnings | None:
    """The series' own and the grave ones always stand in front, and the rest if they are few."""
    of_estimates = [each for each in series.findings if each.gravity != "data"]
    lesser = [each for each in of_estimates if each.gravity != "grave" and each not in series.own_findings]
    later = lesser if len(lesser) > _MOST_WARNINGS_IN_FRONT else []
    items = [str(each) for each in of_estimates if each not in later]
    if later:
        items.append(f"Single years have {len(later)} further warnings. See the annex.")
    if of_files := len(_in_full(series, of_files=True)):
        items.append(f"The input files have {counted(of_files, 'warning')}. See the annex.")
    return Warnings(items) if items else None


def _in_full(series: Series, *, of_files: bool) -> list[str]:
    """Every year's own warnings. `series.findings` gives the figures of only one year for each."""
    years: dict[Finding, list[str]] = {}
    for result, label in zip(series.results, labels_of(series.results), strict=True):
        for finding in result.findings:
            years.setdefault(finding, []).append(label)
    own = [str(each) for each in series.own_findings if of_files and each.gravity == "data"]
    return own + [
        f"{'Every year' if len(when) == len(series.results) > 3 else ', '.join(when)}: {finding}"
        for finding, when in years.items()
        if (finding.gravity == "data") == of_files
    ]


def _warnings_in_full(series: Series, *, of_files: bool) -> Warnings | None:
    return Warnings(items) if (items := _in_full(series, of_files=of_files)) else None


def _methods(series: Series) -> Iterator[Block]:
    if not series.methods:
        return
    with_adults = "ssb" in totals_in(*series.results)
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


def _trends(series: Series) -> Iterator[Block]:
    for quantity in totals_in(*series.results):
        values = _gam(series, quantity)["estimate"].dropna()
        if len(values) > 1 and (earlier := values.iloc[:-1].mean()) > 0:
            divisor, shown = scaled(values, unit(quantity))
            low, high = (
                f"{number(values[at] / divisor)} in {at}" for at in (values.idxmin(), values.idxmax())
            )
            before = f"the mean of the {len(values) - 1} years before" if len(values) > 2 else "the other"
            yield Paragraph(
                f"The estimates, in {shown}, ranged from {low} to {high}. That of {values.index[-1]} is "
                f"{percent(values.iloc[-1] / earlier)} of {before}.",
                quantity_name(quantity),
            )


def _totals(series: Series) -> Iterator[Table | None]:
    for quantity in totals_in(*series.results):
        table = year_rows(series.estimates, series.results, quantity)
        places = table[["label"]].drop_duplicates()
        divisor, shown = scaled(table["estimate"], unit(quantity))
        columns: list[Column] = [("Year", places["label"])]
        for method, name in (("gam", heading(quantity, shown)), ("traditional", f"Traditional\n({shown})")):
            columns += with_intervals(name, rows_for(table, places, method=method), divisor)
        caption = "by year: the spatial (GAM) estimate, and beside it the traditional one."
        yield table_of(f"{quantity_name(quantity)} {caption}", columns)


def _parameters(series: Series) -> Table | None:
    if not has_parameters(series.estimates):
        return None
    places = series.estimates[["year"]].drop_duplicates().assign(method="gam", region="all")
    caption = "The parameters of the spatial estimates, with any CV in brackets."
    columns = [("Year", map(str, places["year"])), *parameter_columns(series.estimates, places)]
    return table_of(f"{caption} {estimate_tables.SYMBOLS_EXPLAINED}", columns)


@from_table("borrowed")
def _borrowed(table: pd.DataFrame) -> Block:
    columns: list[Column] = [
        ("Year", map(str, table["year"])),
        ("Borrowed", table["what"]),
        ("How", table["how"]),
    ]
    caption = "What a year did not sample, and took from the others. Its interval includes that error."
    nothing = Paragraph("No year borrowed unsampled sea or adult parameters from the others.", "Borrowed")
    return table_of(caption, columns, "ttt") or nothing


def _sampled_part(series: Series) -> Table | None:
    quantity = main_quantity(*series.results)
    part, whole = _gam(series, f"{quantity}_sampled"), _gam(series, quantity)
    divisor, shown = scaled(whole["estimate"], unit(quantity))
    columns: list[Column] = [
        ("Year", map(str, part.index)),
        *with_intervals("Sampled part", part, divisor),
        *with_intervals("Whole area", whole.reindex(part.index), divisor),
    ]
    return table_of(
        f"{quantity_name(quantity)} ({shown}) in the years that missed part of the area.", columns
    )


@from_table("mohns_rho")
def _retrospective(table: pd.DataFrame) -> Paragraph | None:
    if (table := table.dropna(subset="rho")).empty:
        return None
    values = [
        f"{quantity_name(name)}: {percent(rho, sign=True)}"
        for name, rho in table[["quantity", "rho"]].to_numpy()
    ]
    return Paragraph(
        "The model was fitted again without its last year, and so on back over "
        f"{counted(int(table['peels'].max()), 'year')}. Mohn's rho (Mohn 1999) is the mean difference of "
        f"the then newest estimate from that of the full series. {'; '.join(values)}.",
        "Retrospective pattern",
    )


@from_table("covariance")
def _correlation(table: pd.DataFrame) -> Paragraph | None:
    if (between := table.query("year != other_year")["correlation"].dropna()).empty:
        return None
    return Paragraph(
        f"The errors of two years have a mean correlation of {between.mean():.2f}. An assessment that "
        "uses the series should take their covariance from tables/covariance.csv.",
        "Errors that the years share",
    )


def _sensitivity(series: Series) -> Iterator[Table | None]:
    for result, label in zip(series.results, labels_of(series.results), strict=True):
        if result.year == series.results[-1].year:
            yield estimate_tables.sensitivity(result, of=f" of {label}")


def _silenced(series: Series) -> Table | None:
    """Those of the whole, and those of each result."""
    parts = [(None, series.tables), *((result.year, result.tables) for result in series.results)]
    found = [(year, tables["silenced"]) for year, tables in parts if "silenced" in tables]
    return evidence_tables.silenced(replace(series, tables={"silenced": stacked(found)} if found else {}))


def _alone(series: Series) -> Table | None:
    if "alone" not in series.tables or len(series.results) < 2:
        return None
    quantity = main_quantity(*series.results)
    rows = series.tables["alone"].query("region == 'all' and quantity == @quantity")
    divisor, shown = scaled(rows["joint"], unit(quantity))
    columns: list[Column] = [
        ("Year", map(str, rows["year"])),
        *((name.title(), map(number, rows[name] / divisor)) for name in ("alone", "joint")),
        ("Change", [percent(change, sign=True) for change in rows["joint"] / rows["alone"] - 1]),
    ]
    caption = f"{quantity_name(quantity)} ({shown}) from each year alone, and from all years together."
    return table_of(caption, columns)


def _surveys(series: Series, *, reports: Sequence[str]) -> Table | None:
    results = series.results
    shares = [
        percent(each.interpolated()["total"]["gam"]) for each in results if isinstance(each, SeasonResult)
    ]
    columns: list[Column] = [
        ("Year", [str(each.year) for each in results]),
        ("Survey", [each.name for each in results]),
        ("Full report", [*[NONE] * (len(results) - len(reports)), *reports]),
        ("Tows", [f"{len(each.tables['tows']):,}" for each in results]),
        ("Warnings", [str(len(each.findings)) for each in results]),
        ("Interpolated", shares or [NONE] * len(results)),
    ]
    caption = "The surveys" + ", with the share of each GAM total that is interpolated" * bool(shares)
    return table_of(f"{caption}.", columns, "ttc", "surveys")


def _inputs(series: Series) -> Table | None:
    """A file that several years read is listed once."""
    years: dict[tuple[str, ...], list[str]] = {}
    for result, label in zip(series.results, labels_of(series.results), strict=True):
        for row in table.rows if (table := evidence_tables.inputs(result)) else ():
            years.setdefault(tuple(row), []).append(label)
    rows = [
        ["All" if len(when) == len(series.results) > 1 else ", ".join(when), *row]
        for row, when in years.items()
    ]
    return Table("The input files.", ["Years", "Input", "File", "SHA-256"], rows, "tttc") if rows else None


def _settings(series: Series) -> Block | None:
    """The components of one year differ by design, so they are not compared."""
    if _has_components(series) or len(series.results) < 2:
        return None
    rows = [
        [str(name), years, text]
        for name, values in differences(series.results).iterrows()
        for text, years in years_by_value(values).items()
    ]
    caption = "The settings that differ between the years, which may explain part of any change."
    table = Table(caption, ["Setting", "Years", "Value"], rows, "ctc", "settings")
    return table if rows else Paragraph("The settings are the same in every year.")
