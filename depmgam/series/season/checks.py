"""What a reader of a season's estimates should be warned of."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from depmgam.eggs.production.mortality import FittedMortality
from depmgam.errors import InputError, warn
from depmgam.series.season.steps import FittedSeason, season_year
from depmgam.survey import Settings, Survey

# Shares of the richest period's daily production. The lower one applies where the season ends abruptly.
_HIGH, _HIGH_AT_THE_EDGE = 0.5, 0.2
_MOST_IN_GAPS = 0.5
_MOST_LEFT_OUT = 0.1
_MOST_CAPPED = 0.03
_MOST_OVERLAP = 0.1
_USUAL_FECUNDITY = (50.0, 20_000.0)
_SECTIONS = {"format_version", "name", "year", "engine", "area", "eggs", "egg_counts", "ageing", "covariates"}


def check_settings(settings: Settings) -> None:
    """Refuse the settings that a season cannot follow, and point out those that it has no use for."""
    if not settings.has_eggs:
        raise InputError("A season needs [eggs] and [ageing]. Add them, or remove [season].")
    if settings.eggs.estimator != "stages":
        raise InputError("A season is fitted by the stages estimator alone. Remove  estimator  from [eggs].")
    if settings.eggs.mortality.varies:
        raise InputError(
            'A season has one rate of mortality. Under [eggs], give  mortality  as a rate or as "estimate".'
        )
    given = settings.model_dump(exclude_defaults=True)
    if given.get("observation") == {"fit": False}:  # which is what a season does
        del given["observation"]
    for name in sorted(given.keys() - _SECTIONS - {"season", "bootstrap", "report"}):
        warn(
            "idle-setting",
            f"[{name}] has no effect on a season, whose settings are under [season]. Remove it.",
        )
    assert settings.season is not None
    fecundity, (low, high) = settings.season.realised_fecundity, _USUAL_FECUNDITY
    if fecundity is not None and not low < fecundity.value < high:
        warn(
            "doubtful-unit",
            f"realised_fecundity is {fecundity.value:,g}, where hundreds to thousands are usual. Give it in "
            "eggs a year per gram of female, not per fish or per kilogram.",
        )


def check_season(fitted: FittedSeason, periods: pd.DataFrame) -> None:
    """Warn of eggs that the survey probably missed, and of a model that strains."""
    gam = periods[periods["method"] == "gam"]
    if not (total := gam["eggs"].sum()) > 0:
        return
    if isinstance(fitted.gam.mortality, FittedMortality) and (rate := fitted.gam.mortality.value) <= 0:
        warn(
            "mortality-not-positive",
            f"EGG MORTALITY IS ESTIMATED AT {rate:.2f} PER DAY, which no real eggs have, so the gam estimate "
            "is probably too low. Under [eggs], leave out the youngest eggs, or fix mortality.",
        )
    _check_ends(fitted, periods)
    if (in_gaps := gam.loc[~gam["surveyed"], "eggs"].sum() / total) > _MOST_IN_GAPS:
        warn(
            "season-mostly-gaps",
            f"{in_gaps:.0%} of the eggs fall on days outside every period, and are interpolated. Check the "
            "season's start and end, and that no period is missing.",
        )
    _check_holes(fitted, gam[gam["surveyed"]].set_index("period"))
    _check_surface(fitted, total)


def _check_ends(fitted: FittedSeason, periods: pd.DataFrame) -> None:
    """Both methods take production to be zero at the season's start and end."""
    surveyed = periods[periods["surveyed"]].groupby("period", sort=False)["egg_production"].mean()
    levels, spans = surveyed / surveyed.max(), fitted.season.spans
    if len(spans) == 1:
        warn(
            "season-cut-off",
            "With one period, nothing shows how production rises and falls, so the season may be cut off "
            "while production is high. The total rests on the season's start and end.",
        )
        return
    first, *_, last = spans
    ends = [
        (first, spans[first][0], "first", "start", "before"),
        (last, fitted.season.days - spans[last][1], "last", "end", "after"),
    ]
    for name, spare, which, setting, when in ends:
        abrupt = spare < (spans[name][1] - spans[name][0]) / 2
        if levels[name] > (_HIGH_AT_THE_EDGE if abrupt else _HIGH):
            counted = f"Only {spare} days {when} it are counted, with production falling to zero"
            warn(
                "season-cut-off",
                f"The season is cut off while production is high: its {which} period, {name}, has "
                f"{levels[name]:.0%} of the daily production of the richest. "
                f"{counted if spare else f'No eggs are counted {when} it'}, so the total may be much too "
                f"low. Check  {setting}  under [season], and add any period {when} it.",
            )


def _check_holes(fitted: FittedSeason, periods: pd.DataFrame) -> None:
    """Sea that a period skipped counts as empty, though the periods on both sides of it found eggs there."""
    names, gam = list(periods.index), fitted.gam
    parts = gam.surface.layout.steps.query("weight == 1").groupby("period")["step"].unique()
    area = np.zeros((len(names), gam.by_step.shape[1]))
    for row, name in zip(area, names, strict=True):
        row[fitted.areas.cells[name].index] = fitted.areas.cells[name]["area"]
    eggs = np.array([gam.by_step[parts[name]].mean(axis=0) for name in names])
    density = np.divide(eggs, area, out=np.zeros_like(eggs), where=area > 0)
    for at in range(1, len(names) - 1):
        skipped = np.maximum(np.minimum(area[at - 1], area[at + 1]) - area[at], 0)
        missed = skipped @ np.minimum(density[at - 1], density[at + 1])
        if missed > _MOST_LEFT_OUT * eggs.sum(axis=1).max():
            warn(
                "period-skipped-sea",
                f"Period {names[at]} left out {skipped.sum():,.0f} km² that periods {names[at - 1]} and "
                f"{names[at + 1]} both surveyed. Neither method counts eggs there, but those periods suggest "
                f"at least {missed:.2g} a day, beside the {eggs[at].sum():.2g} counted. The total is "
                "probably too low.",
            )


def _check_surface(fitted: FittedSeason, total: float) -> None:
    surface = fitted.gam.surface
    uncapped = fitted.gam.steps["days"] @ surface.without_cap().by_step().sum(axis=1)
    if uncapped > (1 + _MOST_CAPPED) * total:
        warn(
            "surface-capped",
            "Away from the tows the egg surface rises far above its values at the tows around, and is "
            f"capped. That removes {1 - total / uncapped:.0%} of its total. Check the formula.",
        )
    if unused := np.count_nonzero(~fitted.gam.used):
        warn(
            "tows-unusable-hour",
            f"{unused} of {len(surface.count)} tows were made at an hour when almost no egg is in the stages "
            "and ages kept. They are left out of the egg surface.",
        )


def check_components(surveys: Sequence[Survey]) -> None:
    """The components of one year are added up, so each needs a name and tows of its own."""
    years = [season_year(survey, survey.settings.season) for survey in surveys if survey.settings.season]
    for (year, first), (other, second) in combinations(zip(years, surveys, strict=True), 2):
        if year != other:
            continue
        if first.name == second.name or "all" in (first.name, second.name):
            raise InputError(
                f'Two components of {year} are named "{first.name}" and "{second.name}". Give each '
                'a  name  of its own, other than "all", at the top of its settings file.'
            )
        keys = [
            name for name in ("lon", "lat", "time", "efarea") if name in first.tows and name in second.tows
        ]
        if shared := len(first.tows[keys].drop_duplicates().merge(second.tows[keys].drop_duplicates())):
            raise InputError(
                f'"{first.name}" and "{second.name}" share {shared:,} tows, whose eggs the total of {year} '
                "would count twice. Part them with  where  under [eggs], or run each alone."
            )


def overlap_warnings(components: Sequence[FittedSeason]) -> list[str]:
    """One for each pair of a year's components that surveyed much of the same sea."""
    found = []
    for first, second in combinations(components, 2):
        limits = first.areas.geometry.limits, second.areas.geometry.limits
        share = limits[0].intersection(limits[1]).area / min(each.area for each in limits)
        if share > _MOST_OVERLAP:
            found.append(
                f'The areas of "{first.survey.name}" and "{second.survey.name}" overlap by {share:.0%} of '
                "the smaller, so their sum may count eggs twice. Give each its own  limits  under [area]."
            )
    return found
