"""The paragraphs of the methods in order, with those on the area, the biomass and its uncertainty."""

from depmgam.assessment.description import adults, eggs
from depmgam.assessment.steps import FittedSurvey
from depmgam.assessment.tables.by_weight import weight_bins
from depmgam.assessment.tables.observation import describe_observation
from depmgam.eggs.production.surface import fill_of
from depmgam.inference.bootstrap import Bootstrap
from depmgam.printing import listed
from depmgam.survey.settings import Settings
from depmgam.tables.problems import counted


def describe_methods(fitted: FittedSurvey, bootstrap: Bootstrap | None) -> dict[str, str]:
    """A paragraph for each topic, in the order of the work."""
    settings, production = fitted.survey.settings, fitted.biomass.production
    methods = {"Survey area": _area(fitted), "Egg development": eggs.development(fitted.survey)}
    if production.fit is not None:
        methods["Observation model"] = describe_observation(fitted)
        methods["Egg mortality"] = eggs.mortality(settings.eggs)
    methods["Egg production"] = eggs.production(settings, production) + _extrapolation(fitted)
    if fitted.biomass.adults is not None:
        methods["Adult parameters"] = adults.parameters(settings, fitted.biomass.adults)
        methods["Spawning biomass"] = _biomass(fitted)
    return methods | fitted.traditional.description | {"Uncertainty": _uncertainty(fitted, bootstrap)}


def _area(fitted: FittedSurvey) -> str:
    geometry = fitted.covariates.geometry
    limits = "were drawn round the tows" if fitted.survey.limits is None else "were given"
    return (
        f"The limits of the survey {limits}, and hold {geometry.area:,.0f} km² of sea. This was divided into "
        f"{len(geometry.grid):,} grid cells of side {geometry.cell_km:.3g} km, in an equal-area projection. "
        "Each tow stood for the sea that is nearer to it than to any other (its Dirichlet cell)."
    ) + _distances(fitted)


def _distances(fitted: FittedSurvey) -> str:
    if not fitted.covariates.by_sea:
        return ""
    asked = fitted.survey.settings.area.distance == "sea"
    return (
        f" {'Distances' if asked else 'Because land parts the surveyed waters, distances'} were measured by "
        "sea. Positions by sea came from multidimensional scaling of the shortest routes round the land."
    )


def _extrapolation(fitted: FittedSurvey) -> str:
    if not fitted.biomass.production.extrapolated.any():
        return ""
    if (fill := fill_of(fitted.biomass.production)) is not None:
        return (
            " Sea beyond the reach of the tows was given the mean shape of "
            f"{counted(fill.years, 'other year')}, at this year's level. Any bootstrap replicate gave that "
            "sea a random error, as large as that with which the same sea is predicted in the years that "
            "sampled it."
        )
    return (
        " In sea beyond the reach of the tows, the surface was held to 1.5 times the level of the surveyed "
        "waters around. Any bootstrap replicate gave that sea a random error, as large as that with which "
        "the survey predicts its own tows across so wide a gap."
    )


def _biomass(fitted: FittedSurvey) -> str:
    totals = fitted.biomass.totals
    text = "SSB was calculated in every grid cell from that cell's own parameters, and summed (ICES 2004)."
    if totals["ssb"][0] < totals["ssb_uncorrected"][0]:
        removed = 1 - totals["ssb"][0] / totals["ssb_uncorrected"][0]
        text += (
            f" Dividing by uncertain estimates inflates a ratio, and the sum was lowered by {removed:.1%} "
            "for that."
        )
    if (settings := fitted.survey.settings.adults) is not None and weight_bins(settings):
        text += (
            " The mature females were also divided into bins of weight. The batch of a bin is the mean of "
            "the fecundity curve over its females, and the bins add up to the SSB of each method."
        )
    return text


def _uncertainty(fitted: FittedSurvey, bootstrap: Bootstrap | None) -> str:
    if bootstrap is None:
        return "No bootstrap replicates were run, so the spatial estimates have no intervals."
    settings = fitted.survey.settings.bootstrap
    scheme = "gave random continuous weights to" if settings.weights == "continuous" else "resampled"
    rows = bootstrap.replicates
    failed = rows.loc[rows["failure"] != "", "replicate"].nunique()
    surfaces, units = fitted.biomass.adults, [f"{settings.unit}s"]
    units += ["hauls"] * (surfaces is not None and surfaces.hauls is not None)
    units += ["incubation samples"] * (fitted.survey.incubation is not None)
    text = (
        f"Errors came from {settings.replicates:,} bootstrap replicates. Each {scheme} the {listed(units)}, "
        f"and repeated every estimated step. {failed or 'None'} failed, and none was trimmed. The "
        "coefficient of variation (CV) and the 95% intervals follow from the replicates' spread, on the log "
        "scale for totals."
    )
    if exact := _taken_as_exact(fitted.survey.settings):
        text += f" They leave out the error of what was given without one: {listed(exact)}."
    return text


def _taken_as_exact(settings: Settings) -> list[str]:
    mortality, given = settings.eggs.mortality, settings.adults
    exact = {
        "egg development": settings.ageing.incubation is None,
        "mortality": mortality.value is not None and not mortality.se,
    }
    if given is not None:
        published = "F" in given.sampled and given.fecundity.slope is not None
        exact["the fecundity line"] = published and not given.fecundity.cv
        exact |= {name: each.value is not None and not each.cv for name, each in given.parameters.items()}
    return [name for name, is_exact in exact.items() if is_exact]
