"""From a survey to its staged eggs, their mortality and the surface of their production."""

from dataclasses import dataclass
from functools import partial

from depmgam.assessment.run_warnings import problem_warning
from depmgam.eggs import (
    Covariates,
    Development,
    EggProduction,
    LoCurve,
    SpawningTime,
    StagedEggs,
    StageEnds,
    egg_production,
    estimate_mortality,
    fit_incubation,
    fit_lo_curve,
    stage_eggs,
)
from depmgam.eggs.production.mortality import Mortality
from depmgam.errors import InputError, warn
from depmgam.survey import InputFile, Survey, read_survey


@dataclass(frozen=True)
class EggSamples:
    """What both methods start from. `mortality` is the rate given or pooled, if the settings have one."""

    eggs: StagedEggs
    mortality: Mortality | None
    pooled_inputs: tuple[InputFile, ...]


def egg_samples(survey: Survey) -> EggSamples:
    """Stage the survey's eggs, and read any surveys that share its mortality."""
    eggs, rate, others = staged_eggs_of(survey), survey.settings.eggs.mortality, _pooled_surveys(survey)
    mortality = None if rate.value is None else Mortality(rate.value, rate.se)
    if others:
        mortality = estimate_mortality(eggs, *map(staged_eggs_of, others))
    return EggSamples(eggs, mortality, tuple(file for other in others for file in other.inputs))


def fit_eggs(
    survey: Survey, covariates: Covariates, samples: EggSamples, formula: str | None = None
) -> EggProduction:
    """Fit the surface of egg production as the settings ask, or with another `formula`."""
    settings = survey.settings.eggs
    return egg_production(
        samples.eggs,
        covariates.geometry,
        formula=formula or settings.formula,
        mortality=samples.mortality or settings.mortality.formula,
        estimator=settings.estimator,
        ageing=survey.settings.ageing.method,
        family=settings.family,
        method=settings.method,
        select=settings.select,
        calibrate=settings.calibrate,
        covariates=covariates,
        engine=survey.settings.engine,
    )


def development_of(survey: Survey) -> Development:
    ageing = survey.settings.ageing
    if ageing.stage_end_hours is not None:
        return StageEnds(ageing.stage_end_hours, pace_cv=ageing.pace_cv)
    if ageing.curve is not None and ageing.curve != "fit":
        return LoCurve(**ageing.curve.model_dump(), stages=survey.stages, pace_cv=ageing.pace_cv)
    fit = partial(fit_lo_curve, pace_cv=ageing.pace_cv) if ageing.curve == "fit" else fit_incubation
    return fit(survey.incubation)


def staged_eggs_of(survey: Survey) -> StagedEggs:
    eggs, ageing = survey.settings.eggs, survey.settings.ageing
    return stage_eggs(
        survey.tows,
        development_of(survey),
        SpawningTime(ageing.peak_hour, ageing.peak_sd, clock=ageing.peak_clock),
        exclude_stages=eggs.exclude_stages,
        min_age_hours=eggs.min_age_hours,
        max_age_hours=eggs.max_age_hours,
    )


def _pooled_surveys(survey: Survey) -> list[Survey]:
    surveys = [survey]
    for path in survey.settings.eggs.mortality.pool:
        other = read_survey(survey.folder / path)
        if any(other.tows.equals(known.tows) for known in surveys):
            raise InputError(
                f'The mortality pool counts the tows of "{path}" twice. List only the other surveys.'
            )
        for problem in other.problems:
            warn(f'In "{path}", pooled for mortality: {problem_warning(problem)}')
        surveys.append(other)
    return surveys[1:]
