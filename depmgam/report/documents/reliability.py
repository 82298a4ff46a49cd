"""How far to trust a run's estimate, in prose."""

from collections.abc import Iterator

from depmgam.printing import listed
from depmgam.report.documents import adult_tables
from depmgam.report.documents.outline import Paragraph, See
from depmgam.report.quantities import (
    estimate_rows,
    final_quantity,
    has_eggs,
    in_sentence,
    main_method,
    main_quantity,
    source_name,
    unit,
)
from depmgam.report.text import cv_text, number, percent, scaled, times, unbroken
from depmgam.results.result import Result, SeasonResult
from depmgam.tables.problems import counted

_NOTABLE_SHARE = 0.1


def paragraphs(result: Result) -> Iterator[Paragraph]:
    topics = {
        "Precision": _precision,
        "The observation of the eggs": _observation,
        "The observation of the adults": adult_tables.paragraph,
        "Sea that no tow reached": _extrapolation,
        "Days and rectangles with no tow": _interpolation,
        "Other choices": _sensitivity,
        "Checks": _checks,
        "What the interval leaves out": _limits,
    }
    for topic, write in topics.items():
        if text := list(write(result)):
            yield Paragraph(text, topic)


def _precision(result: Result) -> Iterator[str | See]:
    quantity = final_quantity(result)
    row = estimate_rows(result, quantity).loc[main_method(result)]
    if not row["cv"] > 0:
        yield f"The run gives no measure of the precision of its estimate of {in_sentence(quantity)}."
        return
    yield f"The CV of {in_sentence(quantity)} is {cv_text(row)}."
    if (table := result.tables.get("variance")) is not None:
        table = table[table["share"] >= _NOTABLE_SHARE].sort_values("share", ascending=False)
        parts = [
            f"{percent(share)} from {_source_in_sentence(source)}"
            for source, share in zip(table["source"], table["share"], strict=True)
        ]
        if parts:
            yield f" Of its variance, {listed(parts).replace(' from ', ' comes from ', 1)}"
            yield from (See("variance"), ".")
    if has_eggs(result):
        yield from (" The value in a single grid cell is less certain than the total", See("cell_cv"), ".")


def _extrapolation(result: Result) -> Iterator[str | See]:
    if (table := result.tables.get("extrapolated")) is None:
        return
    quantity = main_quantity(result)
    whole = table.set_index("region").loc["all"]
    yield (
        f"Of the survey's area, {percent(whole['area'])} lies beyond the reach of the tows. The "
        f"{percent(whole[quantity])} of {in_sentence(quantity)} that lies there is extrapolated"
    )
    yield from (See("extrapolated", quantity), ".")


def _interpolation(result: Result) -> Iterator[str | See]:
    if not isinstance(result, SeasonResult) or "eggs" not in result.fits:
        return
    shares = result.interpolated().map(percent)
    yield (
        f"Of the GAM's total, {shares['total']['gam']} is interpolated: {shares['in_gaps']['gam']} falls on "
        f"days outside every period, and {shares['in_periods']['gam']} in rectangles that had no tow in "
        f"their period. For the traditional estimate it is {shares['total']['traditional']}. Neither method "
        "counts eggs outside a period's surveyed area."
    )


def _sensitivity(result: Result) -> Iterator[str | See]:
    if (table := result.tables.get("sensitivity")) is None or table["change"][1:].isna().all():
        return
    changes = table["change"][1:]
    low, high = (percent(change, sign=True) for change in (changes.min(), changes.max()))
    yield f"Other reasonable choices change {in_sentence(main_quantity(result))} by {low} to {high}"
    yield from (See("sensitivity"), ".")


def _checks(result: Result) -> Iterator[str | See]:
    if "eggs" not in result.fits:
        return
    explained = percent(result.fits["eggs"].deviance_explained)
    yield f"The egg model explains {explained} of the deviance"
    yield from (See("models"), ", and its residuals are in the annex", See("egg_residuals"), ".")
    if (check := result.tables.get("sample_check")) is not None:
        whole = check.iloc[0]
        same = "samples" if "samplers" in result.tables else "tows"
        yield f" The egg surface sums to {whole['ratio']:.2f} times the design-based sum of the same {same}, "
        yield from (f"whose CV is {percent(whole['se'] / whole['samples'])}", See("sample_check"), ".")
    estimates = estimate_rows(result, main_quantity(result))["estimate"]
    if estimates.get("traditional", 0) > 0 and estimates["gam"] > 0:
        change = estimates["traditional"] / estimates["gam"] - 1
        yield (
            f" The traditional estimate is {percent(abs(change))} {'above' if change > 0 else 'below'} the "
            "spatial one. Both use the same samples, so a fault in those would be in both."
        )
    if result.findings:
        yield f" The run gave {counted(len(result.findings), 'warning')}, set out in the summary."


def _limits(result: Result) -> Iterator[str | See]:
    causes = []
    if has_eggs(result):
        causes += ["eggs spawned outside the survey's limits", "a net that misses a share of every stage"]
    if "hauls" in result.tables:
        causes += ["a bias that all the hauls share"]
        causes += ["a wrong duration of the follicles"] * ("follicles_by_hour" not in result.tables)
    others = f"{', for '.join(causes[:-1])}, or for " * (len(causes) > 1)
    yield f"No interval from one survey can allow for {others}{causes[-1]}."


def _source_in_sentence(source: str) -> str:
    name = _lower(source_name(source).split(",")[0])
    return f"the {name}" if name.endswith(("model", "fraction", "ratio", "counts", "gaps")) else name


def _lower(name: str) -> str:
    return name[:1].lower() + name[1:]


def _observation(result: Result) -> Iterator[str | See]:
    """What was checked against the survey's stage counts, or that nothing was."""
    if "eggs" not in result.fits:
        return
    if "observation" not in result.tables:
        yield (
            "The estimate takes the spawning time, the development and the staging as stated, and the net to "
            "catch every stage alike. Its interval does not allow for a fault in any of these"
        )
        yield from (See("stages_by_hour"), ".")
    else:
        yield "The survey's own stage counts were used to check what the settings assume"
        yield from (See("observation", "stages_by_hour", "stage_catchability"), ".")
        yield from _as_stated(result)
        yield (
            " One assumption remains that no survey can test: that the net catches all the eggs of the "
            "middle stages. If it misses a share of every stage, the estimate is too low by that share."
        )
    if "gear_catchability" in result.tables:
        yield from (" Differences in catchability were fitted", See("gear_catchability"), ".")


def _as_stated(result: Result) -> Iterator[str | See]:
    if (table := result.tables.get("observation_effect")) is None:
        return
    quantity = main_quantity(result)
    values = table.set_index("quantity").loc[quantity, ["as_stated", "fitted"]]
    divisor, shown = scaled(values, unit(quantity))
    stated, fitted = (number(value / divisor) + unbroken(f" {times(shown)}") for value in values)
    yield f" Taking everything as stated, {in_sentence(quantity)} would be {stated} in place of {fitted}"
    yield from (See("observation_effect"), ".")
