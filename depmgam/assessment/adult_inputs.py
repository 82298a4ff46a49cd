"""From a survey's fish to its hauls and the plan of their surfaces."""

from depmgam.adults import (
    AdultSurfaces,
    Fecundity,
    Hauls,
    age_follicles,
    fit_fecundity,
    haul_parameters,
)
from depmgam.adults.parameter_models import FitOptions
from depmgam.adults.surfaces import AdultPlan
from depmgam.arrays import FloatArray
from depmgam.eggs import (
    SpawningTime,
    StageEnds,
)
from depmgam.estimate import Estimate
from depmgam.surfaces import Covariates
from depmgam.survey import Survey
from depmgam.survey.fish.minimum_samples import FEWEST_BATCH_COUNTS


def fecundity_of(survey: Survey, *, may_lack: bool = False) -> Fecundity | None:
    """The curve given or fitted, if F comes from the fish. With `may_lack`, too few counts give None."""
    settings, fish = survey.settings.adults, survey.fish
    if settings is None or fish is None or "F" not in settings.sampled:
        return None
    line = settings.fecundity
    if line.slope is not None:
        return Fecundity(line.intercept, line.slope, line.cv, line.exponent)
    counts = fish.reindex(columns=["batch_fecundity", "ovary_free_weight"]).dropna()
    if may_lack and len(counts) < FEWEST_BATCH_COUNTS:
        return None
    return fit_fecundity(fish, model=line.model, through_origin=line.through_origin)


def hauls_of(survey: Survey, *, may_lack_fecundity: bool = False) -> Hauls | None:
    """W, R, F and S by haul, which both methods start from, or None if no fish were sampled."""
    settings = survey.settings.adults
    if settings is None or survey.fish is None or not settings.sampled:
        return None
    return haul_parameters(
        survey.fish,
        fecundity=fecundity_of(survey, may_lack=may_lack_fecundity),
        sex_ratio=settings.sex_ratio,
        spawning_days=settings.spawning_days,
        correct_day_0=settings.correct_day_0,
        correct_hydration=settings.correct_hydration and bool({"W", "R"} & set(settings.sampled)),
        follicle_days=_follicle_days(survey),
    )


def fit_adults(survey: Survey, covariates: Covariates, hauls: Hauls | None) -> AdultSurfaces | None:
    """Fit the surfaces of W, R, F and S as the settings ask, or None if they have no adults."""
    plan = plan_adults(survey, covariates, hauls)
    return None if plan is None else plan.fit()


def plan_adults(survey: Survey, covariates: Covariates, hauls: Hauls | None) -> AdultPlan | None:
    """The same, short of fitting."""
    settings = survey.settings.adults
    if settings is None:
        return None
    models = {
        name: parameter.formula
        if parameter.value is None
        else Estimate(parameter.value, parameter.cv * parameter.value)
        for name, parameter in settings.parameters.items()
    }
    gammas = {name: each.gamma or settings.gamma for name, each in settings.parameters.items()}
    return AdultPlan.of(
        hauls, covariates, models, FitOptions(survey.settings.engine, gammas, settings.calibrate)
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
