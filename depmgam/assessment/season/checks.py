"""What a reader of a season's estimates should be warned of."""

import numpy as np
import pandas as pd

from depmgam.assessment.season.annual import AnnualBiomass
from depmgam.assessment.season.areas import SeasonAreas
from depmgam.eggs.production.egg_model import own_surface
from depmgam.errors import InputError, warn
from depmgam.smoothing import formula_variables
from depmgam.surfaces import in_model_of
from depmgam.survey import Settings
from depmgam.survey.settings.season import SeasonSettings

# Shares of the richest period's daily production. The lower one applies where the season ends abruptly.
_HIGH, _HIGH_AT_THE_EDGE = 0.5, 0.2
_MOST_IN_GAPS = 0.5
_MOST_LEFT_OUT = 0.1
_USUAL_FECUNDITY = (50.0, 20_000.0)
_SECTIONS = {"format_version", "name", "year", "engine", "area", "eggs", "egg_counts", "ageing", "covariates"}


def check_settings(settings: Settings, season: SeasonSettings) -> None:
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
    for name in sorted(
        given.keys() - _SECTIONS - {"observation", "season", "bootstrap", "report", "findings"}
    ):
        warn(
            "idle-setting",
            f"[{name}] has no effect on a season, whose settings are under [season]. Remove it.",
        )
    if settings.eggs.formula is not None and len(season.periods) > 1:
        with in_model_of("egg production"):
            names = formula_variables(f"~ {own_surface(settings.eggs.formula, settings.observation)}")
        if not {"season_day", "period"} & {*names}:
            warn(
                "season-static-formula",
                'The formula for egg production uses neither "season_day" nor "period", so the spawning '
                "grounds cannot move through the season. Add a term such as  s(season_day, k=5), or leave "
                "the formula out.",
            )
    fecundity, (low, high) = season.realised_fecundity, _USUAL_FECUNDITY
    if fecundity is not None and not low < fecundity.value < high:
        warn(
            "doubtful-unit",
            f"realised_fecundity is {fecundity.value:,g}, where hundreds to thousands are usual. Give it in "
            "eggs a year per gram of female, not per fish or per kilogram.",
        )


def check_season(annual: AnnualBiomass, areas: SeasonAreas, periods: pd.DataFrame) -> None:
    """Warn of eggs that the survey probably missed."""
    gam = periods[periods["method"] == "gam"]
    if not (total := gam["eggs"].sum()) > 0:
        return
    _check_ends(annual.season, periods)
    if (in_gaps := gam.loc[~gam["surveyed"], "eggs"].sum() / total) > _MOST_IN_GAPS:
        warn(
            "season-mostly-gaps",
            f"{in_gaps:.0%} of the eggs fall on days outside every period, and are interpolated. Check the "
            "season's start and end, and that no period is missing.",
        )
    _check_holes(annual, areas, list(annual.season.periods))


def _check_ends(season: SeasonSettings, periods: pd.DataFrame) -> None:
    """Both methods take production to be zero at the season's start and end."""
    surveyed = periods[periods["surveyed"]].groupby("period", sort=False)["egg_production"].mean()
    levels, spans = surveyed / surveyed.max(), season.spans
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
        (last, season.days - spans[last][1], "last", "end", "after"),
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


def _check_holes(annual: AnnualBiomass, areas: SeasonAreas, names: list[str]) -> None:
    """Sea that a period skipped counts as empty, though the periods on both sides of it found eggs there."""
    parts = annual.layout.steps.query("weight == 1").groupby("period")["step"].unique()
    area = np.zeros((len(names), annual.by_step.shape[1]))
    for row, name in zip(area, names, strict=True):
        row[areas.cells[name].index] = areas.cells[name]["area"]
    eggs = np.array([annual.by_step[parts[name]].mean(axis=0) for name in names])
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
