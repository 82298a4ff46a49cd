"""Captions, in plain text. Each says only what its figure shows for this run."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from depmgam.printing import listed
from depmgam.report.figures.charts.coast import has_coast
from depmgam.report.figures.charts.eggs import stage_count
from depmgam.report.figures.charts.uncertainty import worth_of_a_haul
from depmgam.report.quantities import (
    final_quantity,
    in_sentence,
    main_method,
    main_quantity,
    map_label,
    symbol,
    title_of,
)
from depmgam.report.text import estimate_text, shortened
from depmgam.results.result import Result
from depmgam.survey.settings import PARAMETERS

MATURITY = (
    "Maturity ogive of the females in random samples, with its 95% interval. Points are the shares mature "
    "in each length class, and L₅₀ is the length at which half are mature."
)
AT_AGE = "Numbers and biomass of the spawning stock by age class, with one standard error on either side."
AGE_MAPS = "The spawning fish of the commonest ages, on one scale. Each map adds up to the number at its age."
FOLLICLES = (
    "The post-ovulatory follicles of the mature females examined in each haul, as they were read. Hydrated "
    "females are shown by their reading."
)
LENGTH_AT_AGE = (
    "Length at age of the aged fish in the random samples. A box holds the middle half of the fish, and its "
    "line is the median."
)
CHANGE = (
    "Why the estimate changed. The dark bar is the ratio of the later total to the earlier, and the light "
    "bars "
    "are the factors that multiply to it. Lines are any 95% intervals."
)
CHANGE_MAP = "Where the change lies: the later density less the earlier. A cell is less certain than a total."
BY_WEIGHT = "The spawning biomass by the weight of its females, with any standard error on either side."
EFFECTS = (
    "The terms of the egg model, on the log scale. Bands are 95% intervals, dots and ticks mark the data, "
    "and edf is a term's effective degrees of freedom."
)
EGG_RESIDUALS = (
    "Randomised quantile residuals of the egg model, which are standard normal if the model is right. A "
    "variogram that dips below 1 at short distances shows spatial correlation that the surface has missed."
)
ADULT_RESIDUALS = (
    "Quantile residuals of the adult models, with a point for each haul. If a model's distribution is "
    "right, about 95% of its points lie in the band."
)
SEASON = (
    "Daily egg production through the season. The curve is the GAM's, with any 95% band, which widens in the "
    "gaps. The squares are the traditional estimates of the periods, with their 95% intervals; a gap takes "
    "the value at its middle on the dashed line. The periods are shaded and named."
)
PERIODS = (
    "The GAM's mean daily egg production in each period, on one scale. Each map covers the area that its "
    "period surveyed. Dots are tows, and the title gives the eggs a day."
)
DISTRIBUTION = (
    "The centre of gravity of egg production, and the spawning area: the smallest that holds 95% of it."
)
MORTALITY_BY_TEMPERATURE = (
    "Egg mortality against temperature, a point for each year. A thin line joins the estimate of a year "
    "alone to its joint one."
)
ALONE_AND_JOINT = "Each year's estimate from its own samples, and from the model of all years."
RETROSPECTIVE = (
    "How the estimates change when the last years are taken away, one by one. Dots that lie on one side of "
    "zero show that later years revise the newest estimate in one direction."
)


def follicles_by_hour(kind: str) -> str:
    among = "all the females with follicles" if kind == "stage" else "the females of the days that give S"
    return (
        f"Each follicle {kind}'s share of {among}, by the hours since the stated peak of spawning, with one "
        "standard error. The lines are the shares expected of follicles as stated, and as fitted."
    )


def spawning(against: Sequence[str]) -> str:
    sizes = " Females are in five classes of ovary-free weight, and compared within hauls." * (
        "size" in against
    )
    gears = " The hauls are as read, with no allowance for their place." * (list(against) != ["size"])
    return f"The spawning fraction by {listed(against)}, with one standard error.{sizes}{gears}"


def surface(result: Result, quantity: str) -> str:
    whole = "The mean over the eggs" if quantity == "mortality" else "The total"
    beyond = " Cross-hatched sea is far from every tow." * bool(
        np.any(result.grid.get("extrapolated", False))
    )
    hauls = " and triangles are adult hauls" * (quantity == "ssb" and "hauls" in result.tables)
    within = ", within all that any period surveyed" * ("periods" in result.tables)
    return (
        f"{result.name}. {map_label(quantity)}, from the GAM{within}. {whole} is "
        f"{estimate_text(result, quantity)}. Dots are plankton tows{hauls}.{beyond}"
    )


def stations(result: Result) -> str:
    hauls = (
        f" Triangles are the {len(result.tables['hauls']):,} adult hauls." if "hauls" in result.tables else ""
    )
    region = (
        "spawning (positive) area" if result.settings.traditional.cufes is None else "high-density region"
    )
    shaded = f" The shaded sea is the {region}." * bool(np.any(result.tables["tows"].get("positive", False)))
    return (
        f"Eggs per m², all stages together, in the {len(result.tables['tows']):,} plankton tows used. Larger "
        f"and darker circles are richer tows, and a cross marks a tow with no eggs.{hauls}{shaded}"
    ) + " Lines are the track of the other samplers, drawn heavier where they caught anything." * (
        "samples" in result.tables
    )


def covariates(names: Sequence[str]) -> str:
    others = [shortened(name, 30) for name in names if name != "temp"]
    temperature = "The sea's temperature at each tow, drawn over the sea that is nearest to it."
    used = f"{listed(others)} on the grid, as the models use {'it' if len(others) == 1 else 'them'}."
    article = "The covariate" + "s" * (len(others) > 1)
    return " ".join([temperature] * ("temp" in names) + [f"{article} {used}"] * bool(others))


def fish_sizes(sizes: Sequence[str]) -> str:
    return f"The {listed([f'{name}s' for name in sizes])} of the fish in the random samples, mature or not."


def stages_by_hour(shares: pd.DataFrame) -> str:
    text = "Each stage's share of the eggs caught, by hour of day."
    if "expected" in shares:
        text += (
            " Tows in rich waters are weighted down. The solid line is what the fitted model expects in the "
            "same tows."
        )
    if "expected_as_stated" in shares:
        text += " The dashed line takes spawning time, development and staging as stated."
    return text


def residual_map(result: Result) -> str:
    more, fewer = ("Dark", "pale") if result.settings.report.greyscale else ("Red", "blue")
    return (
        f"The egg model's residuals, averaged at each position. {more} tows had more eggs than the model "
        f"expects and {fewer} ones fewer. A large patch of one shade is a pattern that the surface has "
        "missed."
    )


def area(result: Result) -> str:
    regions = " and regions" * bool(result.geometry.regions)
    line = " Distances along the coast are measured on the marked line." * has_coast(result)
    return (
        f"The survey's limits{regions}, and each tow's Dirichlet cell: the sea that is nearer to it than to "
        f"any other.{line}"
    )


def development(result: Result) -> str:
    if stage_count(result) == 1:
        return "The model of egg development: the share of eggs still in the one stage counted, by age."
    points = " Points are the shares seen in the incubation samples." * ("incubation" in result.tables)
    return (
        "The model of egg development: the share of eggs in each numbered stage, by age. Each temperature "
        f"has its own scale of age.{points}"
    )


def fecundity(result: Result) -> str:
    counts = len(result.tables["batch_counts"])
    points = f" Points are the {counts:,} females whose batch was counted." * (counts > 0)
    return f"Batch fecundity against ovary-free weight, over the range of weights sampled.{points}"


def cell_cv(quantities: Sequence[str]) -> str:
    return (
        f"The bootstrap CV of {listed([symbol(name) for name in quantities])} in each grid cell. It is "
        "usually highest where there are few eggs, and such cells add little to the total or to its error."
    )


def mortality(result: Result) -> str:
    rate = " Z varies over the survey, and the curve has its mean." * mortality_varies(result)
    return (
        "The mortality curve at the survey's mean P₀. Points are the daily cohorts in classes of age: their "
        "eggs as a share of those that the P₀ surface says were spawned at their tows, times the mean "
        f"P₀.{rate}"
    )


def mortality_varies(result: Result) -> bool:
    return bool("mortality" in result.grid and np.ptp(result.grid["mortality"].to_numpy()) > 1e-6)


def adults(result: Result) -> str:
    fitted = [name for name in PARAMETERS if name in result.fits]
    given = [name for name in PARAMETERS if name not in fitted]
    rest = (
        f" {listed(given)} {'is' if len(given) == 1 else 'are'} given, the same everywhere." if given else ""
    )
    return (
        f"The fitted {'surface' if len(fitted) == 1 else 'surfaces'} of {listed(fitted)}. Circles are the "
        f"hauls' own values in the same colours, and are larger where more fish were sampled.{rest}"
    )


def along_coast(quantities: Sequence[str]) -> str:
    names = listed([in_sentence(name) for name in quantities])
    return (
        f"The GAM's {names} off each km of coast, summed out to the survey's limits. The upper scale gives "
        "the position on the coast."
    )


def estimates(result: Result, what: str) -> str:
    methods = "GAM and the traditional method" if "traditional" in set(result.estimates["method"]) else "GAM"
    return f"{what}, by the {methods}.{_intervals(result)}"


def variance(result: Result) -> str:
    negative = (result.tables["variance"]["share"] < -0.005).any()
    return (
        f"Where the variance of the GAM's {in_sentence(final_quantity(result))} comes from. In brackets is "
        "the CV that each source would give alone. A share includes half of the source's covariance with "
        f"each other one{', and is negative where its errors offset theirs' * bool(negative)}."
    )


def plan(result: Result) -> str:
    return (
        f"The CV of {in_sentence(main_quantity(result))} predicted for a survey of the same area and design "
        f"with other numbers of plankton tows{' and adult hauls' * ('hauls' in result.tables)}. The errors "
        "of egg development and of given values do not fall with more samples."
    ) + (f" {worth}." if (worth := worth_of_a_haul(result)) else "")


def replicates(result: Result) -> str:
    rows = result.replicates.query(f"method == '{main_method(result)}' and region == 'all'")
    failed = int((rows["failure"] != "").sum())
    missing = f" {failed:,} of them failed and cannot be shown." * (failed > 0)
    return f"The {len(rows):,} bootstrap replicates for the whole survey. None is trimmed.{missing}"


def sensitivity(result: Result) -> str:
    return (
        "The estimate of egg mortality is not positive, which cannot be true. The line shows "
        f"{in_sentence(main_quantity(result))} with mortality fixed at plausible rates instead."
    )


def series(results: Sequence[Result], quantity: str) -> str:
    return f"{title_of(quantity)} in each survey.{_intervals(*results)}{_surveys(results)}"


def parameter_series(results: Sequence[Result], quantity: str) -> str:
    return f"The quantities behind {in_sentence(quantity)} in each survey.{_intervals(*results)}"


def series_maps(results: Sequence[Result], quantity: str) -> str:
    return f"{map_label(quantity)} from the GAM, on one scale, with each survey's total.{_surveys(results)}"


def _surveys(results: Sequence[Result]) -> str:
    names = list(dict.fromkeys(result.name for result in results))
    return f" Data: {'; '.join(names[:3])}{f'; and {len(names) - 3} more' * (len(names) > 3)}."


def _intervals(*results: Result) -> str:
    known = any((result.estimates["lower"] < result.estimates["upper"]).any() for result in results)
    return " Bars are 95% intervals." * known
