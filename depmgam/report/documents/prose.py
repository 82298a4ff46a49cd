"""A run's summary, samples and results, in prose."""

import math
from collections.abc import Iterator
from datetime import date

import pandas as pd

from depmgam.printing import listed
from depmgam.quantities import ANNUAL_EGGS
from depmgam.report.documents.outline import Block, Heading, Headline, Paragraph, See, Warnings
from depmgam.report.quantities import (
    estimate_rows,
    has_eggs,
    main_method,
    main_quantity,
    quantity_name,
    title_of,
    totals_in,
)
from depmgam.report.text import amounts, cv_text, date_span, in_prose, number, percent, unbroken
from depmgam.results.result import Result
from depmgam.tables.problems import counted

_MOST_REGIONS_NAMED = 5


def headline(subject: str, row: pd.Series, result: Result) -> Headline:
    estimate, interval = amounts(row)
    if row["lower"] < row["upper"]:
        detail = f"95% interval {interval}; CV {cv_text(row)}."
    elif row["estimate"] == 0:
        detail = "An estimate of zero has no interval."
    elif result.replicates.empty:
        detail = "There is no interval, because no bootstrap replicates were run."
    else:
        detail = "There is no interval, because too few bootstrap replicates gave a result."
    return Headline(f"{subject}: {estimate}", detail)


def summary(result: Result) -> Iterator[Block]:
    quantity = main_quantity(result)
    yield headline(title_of(quantity), _whole(result).loc[quantity], result)
    quiet = not result.findings and not len(result.tables.get("silenced", ()))
    yield Paragraph(" ".join([*_context(result), *["The run gave no warnings."] * quiet]))


def warning_lists(result: Result) -> Iterator[Block]:
    for title, of_files in (("Warnings", False), ("Warnings about the input files", True)):
        if items := [str(each) for each in result.findings if (each.gravity == "data") == of_files]:
            yield from (Heading(title, level=2), Warnings(items))


def _context(result: Result) -> Iterator[str]:
    if not has_eggs(result):
        yield "This is a survey of adults alone, so it gives no egg production and no biomass."
        return
    quantity, season = main_quantity(result), result.settings.season
    if season is None:
        yield f"This is the spatial (GAM) estimate, over a survey area of {number(result.geometry.area)} km²."
    else:
        joint = " and " if season.start.year == season.end.year else f" {season.start.year} and "
        dates = f"{date_span(season.start, season.end).replace('–', joint)} {season.end.year}"
        periods = counted(len(season.periods), "period")
        yield f"This is the estimate of one model (GAM) in space and time, from {periods} between {dates}."
    if "traditional" in (rows := estimate_rows(result, quantity).dropna(subset="estimate")).index:
        kind = "traditional, stratified estimate" if season is None else "traditional estimate by rectangles"
        yield f"The {kind} is {in_prose(rows.loc['traditional'])}."
    for name in totals_in(result):
        if name != quantity:
            yield f"{title_of(name)} is {in_prose(_whole(result).loc[name])}."
    if "ssb" not in totals_in(result):
        lack = "adult parameters" if season is None else "realised fecundity"
        yield f"The run has no {lack}, so it gives no spawning stock biomass (SSB)."


def _whole(result: Result) -> pd.DataFrame:
    """The main method's estimates for the whole survey, by quantity."""
    table = result.estimates
    return table[(table["method"] == main_method(result)) & (table["region"] == "all")].set_index("quantity")


def _tows(tows: pd.DataFrame) -> Iterator[str | See]:
    dates = ""
    if "time" in tows and tows["time"].notna().any():
        dates = f" taken from {_date(tows['time'].min())} to {_date(tows['time'].max())}"
    temperatures = f"{tows['temp'].min():.1f} to " + unbroken(f"{tows['temp'].max():.1f} °C")
    yield f"The estimate rests on {counted(len(tows), 'plankton tow')}{dates}, of which "
    yield from (f"{percent((tows['eggs'] > 0).mean())} held eggs", See("samples", "stations"))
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
    if "W" in _whole(result).index:
        yield Paragraph(
            "The daily egg production method (Parker 1980; Lasker 1985) gives the spawning stock biomass as "
            f"{unbroken('SSB = P₀ · A · W / (R · F · S)')}. Here P₀ is the daily egg production per unit of "
            "sea surface, A the area, W the mean weight of mature females, R their share of the mature "
            "weight, F the eggs in a batch, and S the share of them that spawn each day."
        )
    elif "egg_production" in _whole(result).index:
        yield Paragraph(
            "The daily egg production per unit of sea surface, P₀, was estimated as in the daily egg "
            "production method (Parker 1980; Lasker 1985)."
        )
    for topic, text in result.methods.items():
        yield Paragraph(text, quantity_name(topic))


def results(result: Result) -> Iterator[Block]:
    whole = _whole(result)
    if "periods" in result.tables:
        yield Paragraph(list(_season(result, whole.loc[ANNUAL_EGGS])), "Egg production")
    elif has_eggs(result):
        yield Paragraph(list(_eggs(result, whole)), "Egg production")
    if "W" in whole.index:
        yield Paragraph(list(_adults(result, whole)), "Adult parameters")
    if "ssb" in whole.index:
        text = (
            f"The spatial estimate of SSB is {in_prose(whole.loc['ssb'])}",
            See("ssb", "by_weight_gam"),
            ".",
        )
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
    yield f" Egg mortality {verb} {number(rate)} per day{daily}"
    yield from (See("mortality", "mortality_map"), ".")
    if "ssb" not in whole.index:
        yield from _regions(result, "egg_production")


def _season(result: Result, annual: pd.Series) -> Iterator[str | See]:
    if not annual["estimate"] > 0:
        yield "No egg was caught, so production is zero."
        return
    periods = result.tables["periods"].query("method == 'gam' and surveyed")
    richest = periods.iloc[periods["egg_production"].argmax()]
    dates = date_span(*(date.fromisoformat(richest[end]) for end in ("start", "end")))
    yield from (f"The season's production was {in_prose(annual)}", See("whole_survey", ANNUAL_EGGS), ".")
    yield from _regions(result, ANNUAL_EGGS)
    yield (
        f" The richest period was {richest['period']} ({dates}), at {number(richest['egg_production'])} eggs "
        f"a day. That period gave {percent(richest['eggs'] / annual['estimate'])} of the total"
    )
    yield from (See("by_period", "periods"), ".")
    sums = result.tables["periods"].groupby("method").sum(numeric_only=True)
    if "unsampled_eggs" in sums and (sums["eggs"] > 0).all():
        shares = (sums["unsampled_eggs"] / sums["eggs"]).map(percent)
        yield (
            f" Sea that some periods surveyed and others did not could add {shares['gam']} to this total and "
            f"{shares['traditional']} to the traditional one; tables/periods.csv gives each period's part."
        )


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


def software(result: Result) -> Paragraph:
    others = ", ".join(f"{name} {version}" for name, version in result.versions.items() if name != "depmgam")
    return Paragraph(
        f"Estimated by depmgam {result.versions.get('depmgam', '')}, on {others}. The estimates stand "
        "unrounded in estimates.csv, and run.json has every setting."
    )


def _date(time: pd.Timestamp) -> str:
    return f"{time.day} {time.month_name()} {time.year}"
