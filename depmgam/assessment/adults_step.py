"""From a survey to its hauls and the surfaces of its adult parameters."""

from depmgam.adults import (
    AdultSurfaces,
    Fecundity,
    Hauls,
    adult_surfaces,
    age_follicles,
    fit_fecundity,
    haul_parameters,
)
from depmgam.arrays import FloatArray
from depmgam.eggs import SpawningTime, StageEnds
from depmgam.estimate import Estimate
from depmgam.surfaces import Covariates
from depmgam.survey import Survey


def hauls_of(survey: Survey) -> Hauls | None:
    """W, R, F and S by haul, which both methods start from, or None if no fish were sampled."""
    settings = survey.settings.adults
    if settings is None:
        return None
    if survey.fish is None or not settings.sampled:
        return None
    line, fecundity = settings.fecundity, None
    if "F" in settings.sampled and line.slope is not None:
        fecundity = Fecundity(line.intercept, line.slope, line.cv, line.exponent)
    elif "F" in settings.sampled:
        fecundity = fit_fecundity(survey.fish, model=line.model, through_origin=line.through_origin)
    return haul_parameters(
        survey.fish,
        fecundity=fecundity,
        sex_ratio=settings.sex_ratio,
        spawning_days=settings.spawning_days,
        correct_day_0=settings.correct_day_0,
        correct_hydration=settings.correct_hydration and bool({"W", "R"} & set(settings.sampled)),
        follicle_days=_follicle_days(survey),
    )


def fit_adults(survey: Survey, covariates: Covariates, hauls: Hauls | None) -> AdultSurfaces | None:
    """Fit the surfaces of W, R, F and S as the settings ask, or None if they have no adults."""
    settings = survey.settings.adults
    if settings is None:
        return None
    models = {
        name: parameter.formula
        if parameter.value is None
        else Estimate(parameter.value, parameter.cv * parameter.value)
        for name, parameter in settings.parameters.items()
    }
    return adult_surfaces(
        hauls, covariates.geometry, models=models, covariates=covariates, engine=survey.settings.engine
    )


def _follicle_days(survey: Survey) -> FloatArray | None:
    """Each fish's chances of follicle days 0 to 3, if the settings ask for follicles to be aged."""
    settings, adults, fish = survey.settings.traditional.follicles, survey.settings.adults, survey.fish
    if settings is None or adults is None or fish is None or "S" not in adults.sampled:
        return None
    ageing = survey.settings.ageing
    spawning = SpawningTime(ageing.peak_hour, ageing.peak_sd, clock=ageing.peak_clock)
    used = fish.filter(["pof_stage", "time", "temp", "lon", "lat", "hydrated"])
    development = StageEnds(settings.stage_end_hours, pace_cv=settings.pace_cv)
    return age_follicles(used, development, spawning, spawning_days=adults.spawning_days).to_numpy()
