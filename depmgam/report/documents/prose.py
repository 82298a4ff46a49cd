"""A run's summary, samples and results, in prose."""

import math
from collections.abc import Iterator

import pandas as pd

from depmgam.printing import listed
from depmgam.report.documents.outline import Block, Heading, Headline, Paragraph, See, Warnings
from depmgam.report.quantities import estimate_rows, has_eggs, main_method, main_quantity, quantity_name
from depmgam.report.text import amounts, cv_text, in_prose, number, percent, unbroken
from depmgam.results.result import Result
from depmgam.tables.problems import counted

_SUBJECTS = {
    "ssb": "Spawning stock biomass",
    "egg_production": "Daily egg production",
    "daily_fecundity": "Daily fecundity",
}
_MOST_REGIONS_NAMED = 5


def split_warnings(result: Result) -> tuple[list[str], list[str]]:
    """The warnings about the estimate, and those about rows of the input files."""
    rows = tuple(str(problem) for problem in result.problems if problem.lines)
    of_rows = [warning for warning in result.warnings if warning.endswith(rows)]
    return [warning for warning in result.warnings if warning not in of_rows], of_rows


def summary(result: Result) -> Iterator[Block]:
    quantity = main_quantity(result)
    rows = estimate_rows(result, quantity)
    row = rows.loc[main_method(result)]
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

    yield Paragraph(" ".join([*_context(result), *["The run gave no warnings."] * (not result.warnings)]))

    yield from warning_lists(result)


def warning_lists(result: Result) -> Iterator[Block]:
    titles = ("Warnings", "Warnings about the input files")
    for title, warnings in zip(titles, split_warnings(result), strict=True):
        if warnings:
            yield Heading(title, level=2)
            yield Warnings(warnings)


def _context(result: Result) -> Iterator[str]:
    if not has_eggs(result):
        yield "This is a survey of adults alone, so it gives no egg production and no biomass."
        return
    yield f"This is the spatial (GAM) estimate, over a survey area of {number(result.geometry.area)} km²."
    if "traditional" in (rows := estimate_rows(result, main_quantity(result))).index:
        yield f"The traditional, stratified estimate is {in_prose(rows.loc['traditional'])}."
    if main_quantity(result) == "ssb":
        yield f"Daily egg production is {in_prose(estimate_rows(result, 'egg_production').loc['gam'])}."
    else:
        yield "The run has no adult parameters, so it gives no spawning stock biomass (SSB)."


def _tows(tows: pd.DataFrame) -> Iterator[str | See]:
    dates = ""
    if "time" in tows and tows["time"].notna().any():
        dates = f" taken from {_date(tows['time'].min())} to {_date(tows['time'].max())}"
    temperatures = f"{tows['temp'].min():.1f} to " + unbroken(f"{tows['temp'].max():.1f} °C")
    yield f"The estimate rests on {counted(len(tows), 'plankton tow')}{dates}, of which "
    yield from (f"{percent((tows['density'] > 0).mean())} held eggs", See("samples", "stations"))
    yield from (f". The water was at {temperatures}", See("covariates"), ".")


def samples(result: Result) -> Iterator[Block]:
    tables = result.tables
    text = list(_tows(tables["tows"])) if has_eggs(result) else []
    if "hauls" in tables:
        fish = f", whose random samples hold {len(tables['fish']):,} fish" if "fish" in tables else ""
        text += [" " * bool(text), f"Adults were sampled in {counted(len(tables['hauls']), 'haul')}{fish}"]
        text += [See("fish_sizes", "hauls"), "."]
    if counts := len(tables.get("batch_counts", ())):
        text += [f" The batch of eggs was counted in {counted(counts, 'female')}", See("fecundity"), "."]
    if "incubation" in tables:
        text += [f" An incubation experiment gave {counted(len(tables['incubation']), 'sample')} of eggs"]
        text += [" of known age", See("development"), "."]

    aside: dict[str, set[int]] = {}
    for problem in result.problems:
        if problem.severity == "set aside" and problem.lines:
            aside.setdefault(problem.file, set()).update(problem.lines)
    if aside:
        rows = listed([f"{counted(len(lines), 'row')} of {file}" for file, lines in aside.items()])
        text.append(f" The run set aside {rows}. The warnings say why, and run.json lists every line.")
    yield Paragraph(text)


def methods(result: Result) -> Iterator[Block]:
    if main_quantity(result) != "egg_production":
        yield Paragraph(
            "The daily egg production method (Parker 1980; Lasker 1985) gives the spawning stock biomass as "
            f"{unbroken('SSB = P₀ · A · W / (R · F · S)')}. Here P₀ is the daily egg production per unit of "
            "sea surface, A the area, W the mean weight of mature females, R their share of the mature "
            "weight, F the eggs in a batch, and S the share of them that spawn each day."
        )
    else:
        yield Paragraph(
            "The daily egg production per unit of sea surface, P₀, was estimated as in the daily egg "
            "production method (Parker 1980; Lasker 1985)."
        )
    for topic, text in result.methods.items():
        yield Paragraph(text, quantity_name(topic))


def results(result: Result) -> Iterator[Block]:
    table = result.estimates
    whole = table[(table["method"] == main_method(result)) & (table["region"] == "all")].set_index("quantity")
    if has_eggs(result):
        yield Paragraph(list(_eggs(result, whole)), "Egg production")
    if "W" in whole.index:
        yield Paragraph(list(_adults(result, whole)), "Adult parameters")
    if "ssb" in whole.index:
        text: list[str | See] = [
            f"The spatial estimate of SSB is {in_prose(whole.loc['ssb'])}",
            See("ssb", "by_weight_gam"),
            ".",
        ]
        yield Paragraph([*text, *_regions(result, "ssb"), *_ages(result)], "Spawning biomass")


def _eggs(result: Result, whole: pd.DataFrame) -> Iterator[str | See]:
    if not whole.loc["egg_production", "estimate"] > 0:
        yield from ("No egg was caught, so production is zero", See("whole_survey"), ".")
        return
    if len(positive := estimate_rows(result, "positive_area")):
        area = positive["estimate"].iloc[0]
        yield f"The spawning area was {number(area)} km², or {percent(area / result.geometry.area)} of the "
        yield "area surveyed. "
    yield f"Daily egg production was {in_prose(whole.loc['egg_production'])}, a mean of "
    yield from (amounts(whole.loc["p0"])[0], See("whole_survey", "egg_production"), ".")
    rate = whole.loc["mortality", "estimate"]
    verb = "was" if result.settings.eggs.mortality.value is None else "was taken as"
    daily = f", a daily loss of {percent(-math.expm1(-rate))} of the eggs" if rate > 0 else ""
    yield from (
        f" Egg mortality {verb} {number(rate)} per day{daily}",
        See("mortality", "mortality_map"),
        ".",
    )
    if "ssb" not in whole.index:
        yield from _regions(result, "egg_production")


def _adults(result: Result, whole: pd.DataFrame) -> Iterator[str | See]:
    W, R, F, S, daily = whole["estimate"].reindex(["W", "R", "F", "S", "daily_fecundity"])
    yield (
        f"Mature females weighed {number(W)} g on average, and made up {percent(R)} of the mature weight. "
        f"A batch held {number(F)} eggs, and {percent(S)} of the females spawned each day, or each once in "
        f"{number(1 / S if S else math.nan)} days. A gram of the stock therefore shed {number(daily)} eggs a "
        "day"
    )
    yield from (See("adults", "parameters_by_region"), ".")
    if (ogive := result.tables.get("maturity_ogive")) is not None:
        half = ogive.set_index("quantity")["estimate"]["length_at_50"]
        yield from (f" Half of the females were mature at {number(half)} cm", See("maturity"), ".")


def _regions(result: Result, quantity: str) -> Iterator[str | See]:
    table = result.estimates.query("method == 'gam' and region != 'all' and quantity == @quantity")
    totals = table.set_index("region")["estimate"].sort_values(ascending=False)
    if len(totals) > 1 and totals.sum() > 0:
        shares = (totals / totals.sum()).head(_MOST_REGIONS_NAMED)
        yield f" Of this, {listed([f'{percent(share)} was in {name}' for name, share in shares.items()])}"
        yield from (See("totals_by_region"), ".")


def _ages(result: Result) -> Iterator[str | See]:
    if (table := result.tables.get("numbers_at_age")) is None:
        return
    ages = table.query("method == 'gam' and age_class != 'all'").dropna(subset="share")
    if len(ages):
        row = ages.loc[ages["share"].idxmax()]
        yield f" Fish of age {row['age_class']} were the commonest, at {percent(row['share'])} by number"
        yield from (See("numbers_at_age_gam"), ".")


def _date(time: pd.Timestamp) -> str:
    return f"{time.day} {time.month_name()} {time.year}"
