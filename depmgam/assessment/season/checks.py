"""What a reader of a season's estimates should be warned of."""

from datetime import timedelta

import pandas as pd

from depmgam.assessment.season.annual import AnnualBiomass
from depmgam.assessment.season.areas import SeasonAreas
from depmgam.eggs.production.egg_model import own_surface
from depmgam.errors import InputError, warn
from depmgam.smoothing import formula_variables
from depmgam.surfaces import in_model_of
from depmgam.survey import Settings
from depmgam.survey.settings.season import SeasonSettings
from depmgam.traditional.rectangles_season import curve_knots, days_stood_for

# Shares of the richest period's daily production. The lower one applies where the season ends abruptly.
_HIGH, _HIGH_AT_THE_EDGE = 0.5, 0.2
_MOST_IN_GAPS = 0.5
_MOST_LEFT_OUT = 0.05  # by one period, as a share of the annual total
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
    given = {name: each for name, each in settings.model_dump(exclude_defaults=True).items() if each}
    for name in sorted(
        given.keys()
        - _SECTIONS
        - {"observation", "season", "bootstrap", "report", "findings", "cufes", "samplers"}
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
    if "method" in given["ageing"]:
        message = "method under [ageing] has no effect on a season, which has no daily cohorts. Remove it."
        warn("idle-setting", message, subject="ageing.method")
    for name in ("female_share", "weight_factor"):
        if fecundity is None and name in given["season"]:
            message = f"{name} under [season] has no effect, because there is no realised_fecundity."
            warn("idle-setting", f"{message} Add that for SSB, or remove it.", subject=f"season.{name}")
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
    _check_sea(periods)
    _check_days(annual.season, periods, areas.tows)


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


def _check_sea(periods: pd.DataFrame) -> None:
    """Sea that a period lacks counts as empty, though other periods found eggs there."""
    totals = periods.groupby("method")["eggs"].transform("sum")
    own = periods.assign(share=(periods["unsampled_eggs"] / totals.where(totals > 0)).fillna(0))
    gam, traditional = (own[own["surveyed"] & (own["method"] == name)] for name in ("gam", "traditional"))
    for each, other in zip(gam.itertuples(), traditional.itertuples(), strict=True):
        mostly = each.unsampled_eggs > each.eggs and each.share > _MOST_LEFT_OUT / 5
        worst_of_many = gam["share"].sum() > 2 * _MOST_LEFT_OUT and each.share == gam["share"].max()
        # Rectangles are missed here and there in any period, so their limit is the higher.
        if mostly or worst_of_many or each.share > _MOST_LEFT_OUT or other.share > 2 * _MOST_LEFT_OUT:
            warn(
                "period-skipped-sea",
                f"Period {each.period} left out {each.unsampled_area:,.0f} km² that other periods surveyed, "
                f"and its rectangles lack {other.unsampled_area:,.0f} km². Neither method counts eggs there. "
                f"To judge by those periods and by its own edge, they could add {each.share:.0%} to the "
                f"GAM's annual total and {other.share:.0%} to the traditional one, which no interval holds.",
                subject=f"period {each.period}",
            )


def _check_days(season: SeasonSettings, periods: pd.DataFrame, tows: pd.DataFrame) -> None:
    """A period's tows stand for all its days, which is wrong if they lie at one end of a rise or a fall."""
    gam = periods[periods["method"] == "gam"]
    days, heights = curve_knots(season, gam.loc[gam["surveyed"], "egg_production"].to_numpy())
    slopes = (heights[2:] - heights[:-2]) / (days[2:] - days[:-2])
    sampled = tows.groupby("period")["season_day"]
    for at, ((name, (first, over)), counted) in enumerate(
        zip(season.spans.items(), days_stood_for(season), strict=True)
    ):
        low, high = sampled.min()[name], sampled.max()[name]
        error = slopes[at] * ((low + high) / 2 - days[at + 1]) * counted / gam["eggs"].sum()
        if high - low < (over - first) / 2 and abs(error) > _MOST_LEFT_OUT:
            start, end = (season.start + timedelta(int(day)) for day in (low, high))
            warn(
                "period-skipped-days",
                f"Period {name} lasts {over - first} days, but its tows are all of {start} to {end}. Both "
                f"methods let them stand for every day, which may make the annual total {abs(error):.0%} too "
                f"{'high' if error > 0 else 'low'}. Give the period those dates under [season.periods].",
                subject=f"period {name}",
            )
