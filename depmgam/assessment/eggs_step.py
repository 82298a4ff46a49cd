"""From a survey to its staged eggs, their mortality and the model of their production."""

from dataclasses import dataclass
from functools import partial

from depmgam.eggs import (
    Covariates,
    Development,
    LoCurve,
    SpawningTime,
    StagedEggs,
    StageEnds,
    estimate_mortality,
    fit_incubation,
    fit_lo_curve,
    stage_eggs,
)
from depmgam.eggs.production.egg_model import EggModel, egg_model
from depmgam.eggs.production.mortality import Mortality
from depmgam.errors import InputError, warn
from depmgam.survey import InputFile, Survey, read_survey
from depmgam.tables.files import resolve
from depmgam.tables.problems import as_finding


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


def egg_model_of(survey: Survey, covariates: Covariates, samples: EggSamples) -> EggModel:
    """The model of egg production that the settings ask for."""
    settings = survey.settings.eggs
    return egg_model(
        samples.eggs,
        covariates.geometry,
        formula=settings.formula,
        mortality=samples.mortality or settings.mortality.formula,
        estimator=settings.estimator,
        ageing=survey.settings.ageing.method,
        family=settings.family,
        method=settings.method,
        select=settings.select,
        calibrate=settings.calibrate,
        covariates=covariates,
        engine=survey.settings.engine,
        observation=survey.settings.observation,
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


def shared_tows(one: Survey, other: Survey) -> int:
    """How many tows with eggs two surveys have in common: at one place and time, with one catch."""
    tables = []
    for tows in (one.tows, other.tows):
        counts = tows.filter(regex=r"^stage_\d+$")
        same = ["lon", "lat", *(["time"] if "time" in one.tows and "time" in other.tows else [])]
        table = (
            tows[same]
            .round({"lon": 4, "lat": 4})
            .assign(catch=counts.round(6).astype(str).agg(" ".join, axis=1))
        )
        tables.append(table[counts.sum(axis=1) > 0].drop_duplicates())
    common = len(tables[0].merge(tables[1]))
    # Without times, a fixed station can give one small catch in two years by chance.
    return common if "time" in tables[0] or common > min(map(len, tables)) / 2 else 0


def _pooled_surveys(survey: Survey) -> list[Survey]:
    surveys = [survey]
    for path in survey.settings.eggs.mortality.pool:
        other = read_survey(resolve(survey.folder, path))
        if any(shared_tows(other, known) for known in surveys):
            raise InputError(
                f'The mortality pool counts the tows of "{path}" twice. List only the other surveys.'
            )
        for each in map(as_finding, other.problems):
            warn(each.code, f'In "{path}", pooled for mortality: {each.message}', subject=path)
        surveys.append(other)
    return surveys[1:]
