"""The methods as they were run, in sentences for a report."""

from depmgam.assessment.steps import FittedSurvey
from depmgam.eggs.ageing.cohorts import OLDEST_SHARE_OF_HATCHING, YOUNGEST_HOURS
from depmgam.eggs.ageing.staged_eggs import INSIDE_WINDOW
from depmgam.survey.settings import AdultSettings, Settings
from depmgam.survey.settings.eggs import EggSettings
from depmgam.uncertainty.bootstrap import Bootstrap


def describe_methods(fitted: FittedSurvey, bootstrap: Bootstrap | None) -> dict[str, str]:
    """A sentence or two for each topic, in the order of the work."""
    settings, production, adults = fitted.survey.settings, fitted.biomass.production, fitted.biomass.adults
    geometry = fitted.covariates.geometry
    limits = "follow from the stations" if fitted.survey.limits is None else "were given"
    methods = {
        "Survey area": f"The limits {limits} and hold {geometry.area:,.0f} km² of sea, "
        f"in {len(geometry.grid):,} grid cells of {geometry.cell_km:.3g} km.",
        "Egg development": f"{production.eggs.development}.",
        "Spawning time": f"{production.eggs.spawning}.",
        "Egg production": _egg_production(fitted),
    }
    if production.fit is not None:
        methods["Egg mortality"] = f"{production.mortality.source}."
    if adults is not None and settings.adults is not None:
        if adults.hauls is not None:
            methods["Adult samples"] = _adult_samples(settings.adults, len(adults.hauls.places))
            if adults.hauls.fecundity is not None:
                methods["Batch fecundity"] = f"{adults.hauls.fecundity}."
        methods |= {name: f"{surface}." for name, surface in adults.surfaces.items()}
        methods["Spawning biomass"] = _biomass(fitted)
    methods |= fitted.traditional.description
    methods["Uncertainty"] = _uncertainty(fitted, bootstrap)
    return methods


def _egg_production(fitted: FittedSurvey) -> str:
    settings, production = fitted.survey.settings, fitted.biomass.production
    eggs = settings.eggs
    if production.fit is None:
        return "No egg was caught, so production is zero."
    ageing = "the posterior of age" if settings.ageing.method == "bayes" else "Lo's rule"
    rows = "Each tow's total" if eggs.estimator == "stages" else f"Daily cohorts, aged by {ageing},"
    engine = f"smoothness by {production.fit.method}" + (" in pygam" if settings.engine == "pygam" else "")
    sentences = [
        f"{rows} fitted as {production.fit.formula} ({production.fit.family}, {engine}, "
        f"{production.fit.edf:.1f} degrees of freedom)."
    ]
    if eggs.exclude_stages:
        sentences.append(f"Stages left out: {', '.join(map(str, eggs.exclude_stages))}.")
    if window := _age_window(eggs):
        sentences.append(window)
    if eggs.calibrate:
        sentences.append(
            f"The surface was scaled by {production.calibration:.3f} to match the area-weighted catch."
        )
    return " ".join(sentences)


def _age_window(eggs: EggSettings) -> str:
    youngest, oldest = eggs.min_age_hours, eggs.max_age_hours
    if eggs.estimator == "cohorts":
        youngest = YOUNGEST_HOURS if youngest is None else youngest
        end = f"{oldest:g} hours" if oldest else f"{OLDEST_SHARE_OF_HATCHING:.0%} of the hatching time"
        return f"Cohorts were used if their mean age lay between {youngest:g} hours and {end}."
    if not youngest and not oldest:
        return ""
    ages = f"{youngest or 0:g} to {oldest:g}" if oldest else f"at least {youngest:g}"
    return f"A tow's stage was used if {INSIDE_WINDOW:.0%} of the eggs expected in it were {ages} hours old."


def _adult_samples(settings: AdultSettings, hauls: int) -> str:
    sentences = [f"Mature fish from the random samples of {hauls} hauls."]
    if settings.correct_hydration:
        sentences.append("Hydrated females have the weight that their ovary-free weight predicts.")
    if "R" in settings.sampled:
        observed = settings.sex_ratio == "observed"
        sentences.append("R is observed by weight." if observed else "R assumes equal numbers of the sexes.")
    if "S" in settings.sampled:
        days = " and ".join(map(str, settings.spawning_days))
        corrected = settings.correct_day_0 and 0 not in settings.spawning_days
        correction = ", corrected for the over-sampling of day-0 females" if corrected else ""
        sentences.append(f"S is the mean frequency of follicles of day {days}{correction}.")
    return " ".join(sentences)


def _biomass(fitted: FittedSurvey) -> str:
    totals = fitted.biomass.totals
    sentence = "P0 · area · W / (R · F · S) in each cell, summed."
    if totals["ssb"][0] < totals["ssb_uncorrected"][0]:
        removed = 1 - totals["ssb"][0] / totals["ssb_uncorrected"][0]
        sentence += f" The sum was lowered by {removed:.1%}, the bias of dividing by noisy estimates."
    return sentence


def _uncertainty(fitted: FittedSurvey, bootstrap: Bootstrap | None) -> str:
    if bootstrap is None:
        return "No replicates were run, so the spatial estimates have no intervals."
    settings = fitted.survey.settings.bootstrap
    scheme = (
        "continuous random weights" if settings.weights == "continuous" else "resampling with replacement"
    )
    rows = bootstrap.replicates
    failed = rows.loc[rows["failure"] != "", "replicate"].nunique()
    adults, units = fitted.biomass.adults, [f"{settings.unit}s"]
    units += ["hauls"] * (adults is not None and adults.hauls is not None)
    units += ["incubation samples"] * (fitted.survey.incubation is not None)
    listed = " and ".join(filter(None, [", ".join(units[:-1]), units[-1]]))
    sentences = (
        f"{settings.replicates} bootstrap replicates (seed {settings.seed}) repeated every estimated step, "
        f"with {scheme} on {listed}. {failed or 'None'} failed, and none was trimmed. The 95% intervals "
        "follow from the replicates' spread, on the log scale for totals."
    )
    if exact := _taken_as_exact(fitted.survey.settings):
        sentences += f" They leave out the error of what was given without one: {', '.join(exact)}."
    return sentences


def _taken_as_exact(settings: Settings) -> list[str]:
    mortality, adults = settings.eggs.mortality, settings.adults
    exact = {
        "egg development": settings.ageing.incubation is None,
        "mortality": mortality.value is not None and not mortality.se,
    }
    if adults is not None:
        published = "F" in adults.sampled and adults.fecundity.slope is not None
        exact["the fecundity line"] = published and not adults.fecundity.cv
        exact |= {name: each.value is not None and not each.cv for name, each in adults.parameters.items()}
    return [name for name, is_exact in exact.items() if is_exact]
