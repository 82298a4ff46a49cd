"""The methods of a season as they were run, in sentences for a report."""

import math

from depmgam.assessment.description.eggs import development, mortality
from depmgam.assessment.description.formulas import family_in_words, smooths_in_words, terms_in_words
from depmgam.eggs.production.mortality import FittedMortality
from depmgam.inference.bootstrap import Bootstrap
from depmgam.series.season.steps import FittedSeason, youngest_stage


def describe_methods(fitted: FittedSeason, replicated: Bootstrap | None) -> dict[str, str]:
    """A few sentences for each topic, in the order of the work."""
    geometry, gam, season = fitted.areas.geometry, fitted.gam, fitted.season
    cut = "" if fitted.survey.limits is None else ", cut to the limits that were given"
    rate = f" It was {gam.mortality.value:.2f} per day." if isinstance(gam.mortality, FittedMortality) else ""
    methods = {
        "Survey area": f"Each period had its own area, drawn from its stations{cut}. Together they held "
        f"{geometry.area:,.0f} km² of sea, in {len(geometry.grid):,} grid cells of {geometry.cell_km:.3g} "
        "km.",
        "Egg development": development(fitted.survey),
        "Egg mortality": mortality(fitted.survey.settings.eggs) + rate,
        "Model in space and time": _model(fitted),
        "Traditional estimate": _traditional(fitted),
    }
    if (fecundity := season.realised_fecundity) is not None:
        error = f"CV {fecundity.cv:.0%}" if fecundity.cv else "taken as exact"
        methods["Spawning biomass"] = (
            "SSB was estimated by the annual egg production method. The season's eggs were divided by a "
            f"realised fecundity of {fecundity.value:,.4g} eggs a gram ({error}) and a female share of "
            f"{season.female_share:g}, and multiplied by a weight factor of {season.weight_factor:g}."
        )
    return methods | {"Uncertainty": _uncertainty(fitted, replicated)}


def _model(fitted: FittedSeason) -> str:
    surface = fitted.gam.surface
    if (fit := surface.fit) is None:
        return "No egg was caught, so production is zero."
    sentences = [
        f"The eggs of each tow were fitted by a {family_in_words(fit)} generalised additive model (GAM; "
        "Borchers et al. 1997), with the eggs expected of one day's spawning as its offset. The model of "
        f"log P₀ had {terms_in_words(fit.formula) or 'a constant alone'}.",
        "It was fitted in pygam." if fitted.survey.settings.engine == "pygam" else smooths_in_words(fit),
    ]
    if surface.layout.calibrate:
        scales = ", ".join(f"{scale:.2f}" for scale in surface.calibration.values())
        sentences.append(f"The periods were scaled by {scales} to match their area-weighted catches.")
    sentences.append(
        "In each period the surface was summed over that period's own area. Across a gap, the earlier "
        "period's area gives way evenly to the later one's. Before the first period and after the last, "
        "production falls in a straight line to zero at the season's ends."
    )
    return " ".join(filter(None, sentences))


def _traditional(fitted: FittedSeason) -> str:
    rate, cv = fitted.survey.settings.eggs.mortality.value, fitted.traditional.cv
    dying = f"a mortality of {rate:g} per day" if rate else "no mortality"
    width, height = fitted.season.rectangle_degrees
    text = (
        "The same tows also gave the traditional estimate by rectangles, as in the ICES mackerel survey. "
        f"Each tow's eggs of stage {youngest_stage(fitted.survey)} per m² were divided by that stage's "
        f"duration, with {dying}, and averaged by period in rectangles of {width:g}° of longitude by "
        f"{height:g}° of latitude. An unsampled rectangle with two sampled edge neighbours took the mean of "
        "its sampled neighbours. A gap took the value at its middle on the line between the periods' middles."
    )
    if math.isnan(cv):
        return f"{text} No rectangle had repeated positive tows, so there is no variance."
    return (
        f"{text} The variance takes a tow's CV as {cv:.2f}, from the rectangles with repeated positive tows. "
        "It leaves out the error of interpolating the gaps."
    )


def _uncertainty(fitted: FittedSeason, replicated: Bootstrap | None) -> str:
    if replicated is None:
        return "No replicates were run, so the GAM's estimates have no intervals."
    settings, rows = fitted.survey.settings.bootstrap, replicated.replicates
    scheme = (
        "continuous random weights" if settings.weights == "continuous" else "resampling with replacement"
    )
    failed = rows.loc[rows["failure"] != "", "replicate"].nunique()
    return (
        f"Errors came from {settings.replicates} bootstrap replicates, which refitted the GAM with {scheme} "
        f"on {settings.unit}s. In each, production wandered at random through every gap, by as much as the "
        f"periods depart from the line between their neighbours. {failed or 'None'} failed, and none was "
        "trimmed. The intervals leave out any eggs outside the surveyed areas or the season's dates."
    )
