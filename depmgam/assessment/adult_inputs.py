"""From a survey's fish to its hauls and the plan of their surfaces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.adults import (
    AdultSurfaces,
    Fecundity,
    Hauls,
    age_follicles,
    fit_fecundity,
    haul_parameters,
)
from depmgam.adults.fish_columns import FOLLICLE_DAYS
from depmgam.adults.given_values import given_parameters
from depmgam.adults.observation.fitted import AdultObservation, fit_observation
from depmgam.adults.observation.follicles import Readings
from depmgam.adults.parameter_models import FitOptions
from depmgam.adults.surfaces import AdultPlan
from depmgam.adults.weighting import FractionPrior, HaulWeighting, fraction_from_past
from depmgam.arrays import FloatArray
from depmgam.eggs import (
    SpawningTime,
    StageEnds,
)
from depmgam.eggs.observation.gear import Gear
from depmgam.estimate import Estimate
from depmgam.reuse import remembered
from depmgam.surfaces import Covariates
from depmgam.survey import Survey
from depmgam.survey.fish.minimum_samples import FEWEST_BATCH_COUNTS
from depmgam.survey.fish.reading import haul_columns
from depmgam.survey.settings.adults import PARAMETERS, AdultSettings, FollicleSettings, GivenSettings
from depmgam.survey.settings.root import POSITION_VARIABLES
from depmgam.survey.sphere import in_space

# Past this share of hauls without a time, the hour is left out of the dating of follicles read by day.
_MOST_UNTIMED = 0.3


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
    return remembered(fit_fecundity)(fish, model=line.model, through_origin=line.through_origin)


def hauls_of(survey: Survey, *, may_lack_fecundity: bool = False) -> Hauls | None:
    """W, R, F and S by haul, which both methods start from, or None if no fish were sampled."""
    settings = survey.settings.adults
    if settings is None or survey.fish is None or not settings.sampled:
        return None
    hauls = remembered(haul_parameters)(
        survey.fish,
        fecundity=fecundity_of(survey, may_lack=may_lack_fecundity),
        sex_ratio=settings.sex_ratio,
        spawning_days=settings.spawning_days,
        correct_day_0=settings.correct_day_0,
        correct_hydration=settings.correct_hydration and bool({"W", "R"} & set(settings.sampled)),
        follicle_days=_follicle_days(survey),
    )
    return hauls.changed(
        observation=_observation(survey, settings, hauls),
        weighting=HaulWeighting(settings.least_fish, _haul_biomass(hauls, settings.haul_weight)),
        prior=_prior(settings.S.prior),
    )


def _prior(given: GivenSettings | tuple[float, ...] | None) -> FractionPrior | None:
    if isinstance(given, GivenSettings):
        return FractionPrior(Estimate(given.value, given.value * given.cv), 1.0)
    return None if given is None else FractionPrior(fraction_from_past(given), 1.0)


def _haul_biomass(hauls: Hauls, column: str | None) -> FloatArray | None:
    values = None if column is None else hauls.recorded(column)
    return None if values is None else np.asarray(values, float)


def _spawning_time(survey: Survey) -> SpawningTime:
    ageing = survey.settings.ageing
    return SpawningTime(ageing.peak_hour, ageing.peak_sd, clock=ageing.peak_clock)


def _observation(survey: Survey, settings: AdultSettings, hauls: Hauls) -> AdultObservation | None:
    """It is fitted with `fit = false` too, to tell whether the samples contradict what was stated."""
    fish, count, staging = survey.fish, hauls.spawners, survey.settings.follicles
    if fish is None or "S" not in settings.sampled or np.isnan(count.days).all():
        return None
    spawning, females, temp = (
        _spawning_time(survey),
        fish[hauls.sample.female],
        _haul_temperatures(survey, hauls),
    )
    times, since_peak = hauls.times, np.full(count.hauls, np.nan)
    if spawning.peak_hour is not None and (timed := times.notna().to_numpy()).any():
        since_peak[timed] = spawning.since_peak(hauls.places.assign(time=times)[timed])
    # Times that are all alike are dates alone. Staged follicles have been aged by them in any case.
    if staging is None and (times.dt.time.nunique() < 2 or np.isnan(since_peak).mean() > _MOST_UNTIMED):
        since_peak[:] = np.nan
    readings = Readings(
        count.haul,
        females["pof_day" if staging is None else "pof_stage"].to_numpy(float),
        count.hydrated,
        since_peak,
        (temp - temp.mean()).round(6),
        spawning,
        None if staging is None else StageEnds(staging.stage_end_hours).mean_end_hours(temp),
        staging.pace_cv if staging else FollicleSettings.model_fields["pace_cv"].default,
    )
    weights = hauls.sample.hydration.weights()[1][hauls.sample.female] if "F" in settings.sampled else None
    usual_days = settings.spawning_days == AdultSettings.model_fields["spawning_days"].default
    return remembered(fit_observation)(readings, count, weights, later_nights=usual_days)


def _haul_temperatures(survey: Survey, hauls: Hauls) -> FloatArray:
    """Each haul's own, or else that of the nearest tow, or else the mean."""
    places = hauls.places
    temp = np.full(len(places), np.nan) if (own := hauls.recorded("temp")) is None else np.asarray(own, float)
    if survey.has_eggs:
        tows = KDTree(in_space(survey.tows["lon"], survey.tows["lat"]))
        nearest = survey.tows["temp"].to_numpy(float)[tows.query(in_space(places["lon"], places["lat"]))[1]]
        temp = np.where(np.isnan(temp), nearest, temp)
    return pd.Series(temp).pipe(lambda each: each.fillna(each.mean())).fillna(0.0).to_numpy()


def haul_gears(surveys: Sequence[Survey], hauls: Sequence[Hauls | None]) -> list[Gear | None]:
    """Each survey's terms of catchability. Those that have the same share one list of levels."""
    found: list[Gear | None] = [None] * len(surveys)
    asked = {
        at: (adults, own)
        for at, (survey, own) in enumerate(zip(surveys, hauls, strict=True))
        if (adults := survey.settings.adults) is not None and adults.catchability and own is not None
    }
    while asked:
        adults, _ = next(iter(asked.values()))
        alike = {
            at: asked.pop(at)[1] for at in list(asked) if asked[at][0].catchability == adults.catchability
        }
        table = pd.concat({at: own.as_made(haul_columns(adults)) for at, own in alike.items()})
        gear = Gear.of(
            adults.catchability, table.droplevel(0), (*PARAMETERS, *POSITION_VARIABLES), section="adults"
        )
        for at in alike:
            found[at] = replace(gear, levels=gear.levels[table.index.get_level_values(0) == at])
    return found


def fit_adults(survey: Survey, covariates: Covariates, hauls: Hauls | None) -> AdultSurfaces | None:
    """Fit the surfaces of W, R, F and S as the settings ask, or None if they have no adults."""
    plan = plan_adults(survey, covariates, hauls)
    return None if plan is None else plan.fit()


def plan_adults(
    survey: Survey, covariates: Covariates, hauls: Hauls | None, gear: Gear | None = None
) -> AdultPlan | None:
    """The same, short of fitting. A series supplies the `gear` that its years share."""
    settings = survey.settings.adults
    if settings is None:
        return None
    if hauls is not None and settings.fit:
        hauls = hauls.changed(corrections=frozenset(("follicles", "size")))
    formulas = {name: parameter.formula for name, parameter in settings.parameters.items()}
    options = FitOptions(
        survey.settings.engine,
        {name: each.gamma or settings.gamma for name, each in settings.parameters.items()},
        settings.calibrate,
        coast=settings.fit,
        gear=gear or haul_gears([survey], [hauls])[0] or Gear(),
    )
    given = given_parameters(settings, hauls, covariates.geometry)
    return AdultPlan.of(hauls, covariates, {**formulas, **given}, options)


def _follicle_days(survey: Survey) -> FloatArray | None:
    """Each fish's chances of follicle days 0 to 3, if the settings ask for follicles to be aged."""
    settings, adults, fish = survey.settings.follicles, survey.settings.adults, survey.fish
    if settings is None or adults is None or fish is None or "S" not in adults.sampled:
        return None
    if adults.S.prior is not None and not (fish["pof_stage"] > 0).any():
        return np.where(fish[["pof_stage"]].isna(), np.nan, np.zeros(FOLLICLE_DAYS))
    used = fish.filter(["pof_stage", "time", "temp", "lon", "lat", "hydrated"])
    development = StageEnds(settings.stage_end_hours, pace_cv=settings.pace_cv)
    return age_follicles(
        used, development, _spawning_time(survey), spawning_days=adults.spawning_days
    ).to_numpy()
