"""From a survey and its settings to the fitted models: each public step, called in order."""

import warnings
from dataclasses import dataclass
from functools import partial

import geofun
from depmgam.adults import AdultSurfaces, Fecundity, adult_surfaces, fit_fecundity, haul_parameters
from depmgam.assessment.stock_tables import follicle_days
from depmgam.biomass import SpatialBiomass, spatial_biomass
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
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.survey import InputFile, Survey, read_survey
from depmgam.survey.settings.adults import FecunditySettings
from depmgam.traditional.biomass import Traditional


@dataclass(frozen=True)
class FittedSurvey:
    """Everything estimated from one survey, before the bootstrap."""

    survey: Survey
    covariates: Covariates
    biomass: SpatialBiomass
    traditional: Traditional | None
    inputs: tuple[InputFile, ...]


def fit_survey(survey: Survey) -> FittedSurvey:
    """Build the geometry, fit the adults and the eggs, and sum them."""
    settings = survey.settings
    geometry = geometry_of(survey)
    formulas = {
        name: covariate.formula for name, covariate in settings.covariates.items() if covariate.formula
    }
    covariates = Covariates(survey.tows, geometry, rasters=survey.rasters, formulas=formulas)
    adults = _adults_of(survey, covariates)

    eggs, rate = eggs_of(survey), settings.eggs.mortality
    others = _pooled_surveys(survey)
    mortality: Estimate | str = rate.formula
    if others:
        mortality = estimate_mortality(eggs, *map(eggs_of, others))
    elif rate.value is not None:
        mortality = Estimate(rate.value, rate.se)
    production = production_of(survey, eggs, covariates, mortality)

    traditional = Traditional.prepare(survey, geometry, production, adults)
    inputs = (*survey.inputs, *(file for other in others for file in other.inputs))
    return FittedSurvey(survey, covariates, spatial_biomass(production, adults), traditional, inputs)


def geometry_of(survey: Survey) -> geofun.SurveyGeometry:
    tows, area = survey.tows, survey.settings.area
    try:
        with warnings.catch_warnings():
            # Reading the survey has already named these stations by their lines.
            warnings.filterwarnings("ignore", r"\d+ of \d+ stations are on land", geofun.GeometryWarning)
            return geofun.survey_geometry(
                tows["lon"],
                tows["lat"],
                transect=tows.get("transect"),
                limits=survey.limits,
                regions=survey.regions or None,
                land=survey.land,
                reference_line=survey.reference_line,
                cell_km=area.cell_km,
                coast_smoothing_km=area.coast_smoothing_km,
            )
    except geofun.GeometryError as error:
        raise InputError(str(error)) from error


def development_of(survey: Survey) -> Development:
    ageing = survey.settings.ageing
    if ageing.stage_end_hours is not None:
        return StageEnds(ageing.stage_end_hours, pace_cv=ageing.pace_cv)
    if ageing.curve is not None and ageing.curve != "fit":
        return LoCurve(**ageing.curve.model_dump(), stages=survey.stages, pace_cv=ageing.pace_cv)
    fit = partial(fit_lo_curve, pace_cv=ageing.pace_cv) if ageing.curve == "fit" else fit_incubation
    return fit(survey.incubation)


def eggs_of(survey: Survey) -> StagedEggs:
    eggs, ageing = survey.settings.eggs, survey.settings.ageing
    return stage_eggs(
        survey.tows,
        development_of(survey),
        SpawningTime(ageing.peak_hour, ageing.peak_sd, clock=ageing.peak_clock),
        exclude_stages=eggs.exclude_stages,
        min_age_hours=eggs.min_age_hours,
        max_age_hours=eggs.max_age_hours,
    )


def production_of(
    survey: Survey,
    eggs: StagedEggs,
    covariates: Covariates,
    mortality: Estimate | str,
    formula: str | None = None,
) -> EggProduction:
    settings = survey.settings.eggs
    return egg_production(
        eggs,
        covariates.geometry,
        formula=formula or settings.formula,
        mortality=mortality,
        estimator=settings.estimator,
        ageing=survey.settings.ageing.method,
        family=settings.family,
        method=settings.method,
        select=settings.select,
        calibrate=settings.calibrate,
        covariates=covariates,
        engine=survey.settings.engine,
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
            aside = "Set aside: " if problem.severity == "set aside" else ""
            warn(f'In "{path}", pooled for mortality: {aside}{problem}')
        surveys.append(other)
    return surveys[1:]


def _adults_of(survey: Survey, covariates: Covariates) -> AdultSurfaces | None:
    settings, hauls = survey.settings.adults, None
    if settings is None:
        return None
    if "F" not in settings.sampled and settings.fecundity != FecunditySettings():
        warn("F is given under [adults], so the fecundity setting there is not used.")
    if survey.fish is not None and settings.sampled:
        line, fecundity = settings.fecundity, None
        if "F" in settings.sampled and line.slope is not None:
            fecundity = Fecundity(line.intercept, line.slope, line.cv)
        elif "F" in settings.sampled:
            fecundity = fit_fecundity(survey.fish, model=line.model, through_origin=line.through_origin)
        hauls = haul_parameters(
            survey.fish,
            fecundity=fecundity,
            sex_ratio=settings.sex_ratio,
            spawning_days=settings.spawning_days,
            correct_day_0=settings.correct_day_0,
            correct_hydration=settings.correct_hydration,
            follicle_days=follicle_days(survey),
        )
    models = {
        name: parameter.formula
        if parameter.value is None
        else Estimate(parameter.value, parameter.cv * parameter.value)
        for name, parameter in settings.parameters.items()
    }
    return adult_surfaces(
        hauls, covariates.geometry, models=models, covariates=covariates, engine=survey.settings.engine
    )
