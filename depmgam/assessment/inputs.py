"""From a survey to what its models start from: geometry, covariates and staged eggs."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import geofun
from depmgam.assessment.finding_log import recording
from depmgam.assessment.track import (
    WithSamplers,
    fitted_samplers,
    samples_of,
    track_stations,
    warn_of_unused_samplers,
    with_samples_as_tows,
)
from depmgam.eggs import (
    Development,
    LoCurve,
    SpawningTime,
    StagedEggs,
    StageEnds,
    estimate_mortality,
    fit_incubation,
    fit_lo_curve,
)
from depmgam.eggs.ageing.staged_eggs import stage_clean_tows
from depmgam.eggs.production.egg_model import Design, EggModel, OneCoverage, egg_model
from depmgam.eggs.production.mortality import Mortality
from depmgam.errors import InputError, pass_on, warn
from depmgam.reuse import remembered, reused
from depmgam.surfaces import Covariates
from depmgam.survey import InputFile, Survey, read_survey
from depmgam.tables.files import resolve
from depmgam.tables.problems import as_finding
from geofun.building import geometry_of
from geofun.other_stations import track_limits, with_own_reach, with_stations

# Reading the survey names such stations by their lines, and the sum over the grid gives such sea's share.
_SAID_ELSEWHERE = ("stations-on-land", "axes-swapped", "sea-far-from-stations")


def with_changes(survey: Survey, section: str, **values: object) -> Survey:
    """The survey with other settings that are known to be sound, in a section or else ("") at the top."""
    update = {section: getattr(survey.settings, section).model_copy(update=values)} if section else values
    return replace(survey, settings=survey.settings.model_copy(update=update))


def build_geometry(survey: Survey) -> geofun.SurveyGeometry:
    """The limits, the tows' areas and the grid, as the settings ask. A pump's track is surveyed sea."""
    track, area = track_stations(survey), survey.settings.area
    tows = survey.tows if track is None else track
    try:
        with recording() as found:
            limits = survey.limits
            coast: dict[str, Any] = {"land": survey.land, "coast_smoothing_km": area.coast_smoothing_km}
            if limits is None and track is not None:
                limits = remembered(track_limits)(track, survey.tows, **coast)
            geometry = remembered(geometry_of)(
                tows["lon"],
                tows["lat"],
                transect=tows.get("transect"),
                limits=limits,
                regions=survey.regions or None,
                reference_line=survey.reference_line,
                cell_km=area.cell_km,
                call=reused,  # years often have one grid, whose routes by sea are slow to find
                **coast,
            )
            if track is not None:
                geometry = remembered(with_stations)(geometry, survey.tows["lon"], survey.tows["lat"])
                if not fitted_samplers(survey):
                    geometry = remembered(with_own_reach)(geometry, survey.tows.get("transect"))
                elif survey.limits is None:  # limits that were drawn round the samples hold no unsampled sea
                    geometry = replace(geometry, grid=geometry.grid.assign(unsampled_km=0.0))
    except geofun.GeometryError as error:
        raise InputError(str(error)) from error
    pass_on(each for each in found if each.code not in _SAID_ELSEWHERE)
    return geometry


def covariates_of(
    survey: Survey, geometry: geofun.SurveyGeometry, *, like: Covariates | None = None
) -> Covariates:
    """The source of each formula's covariates at the tows, at the hauls and on the grid.

    Covariates `like` these, on the same grid, lend their maps of the samplers.
    """
    chosen = survey.settings.covariates
    covariates = Covariates(
        survey.tows,
        geometry,
        rasters=survey.rasters,
        formulas={name: each.formula for name, each in chosen.items() if each.formula},
        bands={name: band for name in survey.rasters if (band := chosen[name].band)},
        variables={name: variable for name in survey.rasters if (variable := chosen[name].variable)},
        distance=survey.settings.area.distance,
    )
    covariates.skip_checks_of(survey.tows.columns)
    if like is not None:
        covariates.mapped = like.mapped
    for name in survey.settings.samplers_as("covariate"):
        if name not in covariates.mapped:
            samples = samples_of(survey, name)
            if "period" in samples:  # a season asks for each period's covariates in turn
                samples = samples[samples["period"].isin(survey.tows["period"])]
            covariates.map_samples(name, samples)
    return covariates


def design_of(survey: Survey, covariates: Covariates) -> Design:
    """How the tows, and any other samplers, cover the sea in a survey by the daily method."""
    warn_of_unused_samplers(survey)
    if not (samplers := fitted_samplers(survey)):
        return OneCoverage(covariates)
    whole, own = with_samples_as_tows(survey, samplers), covariates.geometry
    geometry = remembered(with_stations)(own, whole.tows["lon"], whole.tows["lat"])
    design = OneCoverage(covariates_of(whole, geometry, like=covariates))
    return WithSamplers(design, whole.tows, samplers, {"area": own.stations["area"].to_numpy()}, own)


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


def egg_model_of(survey: Survey, design: Design, samples: EggSamples) -> EggModel:
    """The model of egg production that the settings ask for."""
    settings = survey.settings.eggs
    return egg_model(
        samples.eggs,
        design,
        formula=settings.formula,
        mortality=samples.mortality or settings.mortality.formula,
        estimator=settings.estimator,
        ageing=survey.settings.ageing.method,
        family=settings.family,
        method=settings.method,
        select=settings.select,
        calibrate=settings.calibrate,
        engine=survey.settings.engine,
        observation=survey.settings.observation,
        supplied=[term for each in fitted_samplers(survey) for term in each.terms],
    )


def development_of(survey: Survey) -> Development:
    ageing = survey.settings.ageing
    if ageing.stage_end_hours is not None:
        return StageEnds(ageing.stage_end_hours, pace_cv=ageing.pace_cv)
    if ageing.curve is not None and ageing.curve != "fit":
        return LoCurve(**ageing.curve.model_dump(), stages=survey.stages, pace_cv=ageing.pace_cv)
    fit = (
        partial(fit_lo_curve, pace_cv=ageing.pace_cv) if ageing.curve == "fit" else remembered(fit_incubation)
    )
    return fit(survey.incubation)


def staged_eggs_of(survey: Survey) -> StagedEggs:
    eggs, ageing = survey.settings.eggs, survey.settings.ageing
    return stage_clean_tows(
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
