"""Daily egg production over a survey: the choice of estimator, of mortality and of the default model."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

import geofun
from depmgam.eggs.ageing.cohorts import AgeingMethod, Cohorts
from depmgam.eggs.ageing.incubation import stage_columns
from depmgam.eggs.ageing.staged_eggs import INSIDE_WINDOW, StagedEggs
from depmgam.eggs.production.cohorts_estimator import age_terms, fit_cohorts
from depmgam.eggs.production.mortality import Mortality, estimate_mortality, mortality_surface
from depmgam.eggs.production.stages_estimator import fit_stages
from depmgam.eggs.production.surface import EggProduction, SurfaceModel
from depmgam.eggs.production.surface_choice import default_surfaces, fills_its_basis, warn_of_weak_surface
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.smoothing import formula_variables
from depmgam.surfaces import (
    Covariates,
    distinct_positions,
    factor_variables,
    matching_covariates,
    right_side,
    within_range,
)

_FEWEST_TOWS = 5
# Past this share of the eggs, a varying mortality below zero gets a warning.
_MOST_NEGATIVE = 0.05


def egg_production(
    eggs: StagedEggs,
    geometry: geofun.SurveyGeometry,
    *,
    formula: str | None = None,
    mortality: float | Estimate | str = "~ 1",
    estimator: Literal["stages", "cohorts"] = "stages",
    ageing: AgeingMethod = "bayes",
    family: str | None = None,
    method: str = "REML",
    select: bool = False,
    calibrate: bool = True,
    covariates: Covariates | None = None,
    engine: str = "depmgam",
) -> EggProduction:
    """Fit the surface of P0 and predict it on the survey's grid.

    `formula` is the surface, such as `"~ s(x, y, k=80) + s(log(depth))"`; the run adds the response and
    the offset. `mortality` is a rate per day, an `Estimate` of one, or a formula to estimate.
    `ageing` applies to the cohorts estimator, whose formula may also use `age` and `P0` as in 2004.
    With `calibrate`, the surface is scaled so that it predicts the area-weighted catch of the tows.
    """
    if estimator not in ("stages", "cohorts"):
        raise InputError(f'The estimator is "stages" or "cohorts", not "{estimator}".')
    covariates = matching_covariates(covariates, geometry, eggs.tows)
    if (positions := distinct_positions(geometry.stations)) < _FEWEST_TOWS:
        raise InputError(
            f"The tows lie at {positions} position(s), and a surface needs at least {_FEWEST_TOWS}."
        )
    surfaces = (
        default_surfaces(eggs, covariates, estimator)
        if formula is None
        else [right_side(formula, supplied_offset="offset(log(efarea))")]
    )
    varying = right_side(mortality) if isinstance(mortality, str) else "1"
    names = formula_variables(f"~ {surfaces[0]}")
    has_age = "age" in names
    if has_age and (estimator == "stages" or varying != "1" or not isinstance(mortality, str)):
        raise InputError(
            f'The formula "{formula}" uses age, which needs  estimator = "cohorts"  and no other mortality '
            "setting."
        )
    names = tuple(sorted({*names, *formula_variables(f"~ {varying}")} - {"age", "P0"}))
    factors = factor_variables(f"{surfaces[0]} + {varying}")
    if counted := sorted({*stage_columns(eggs.tows), "disintegrated"}.intersection(names)):
        raise InputError(f'"{counted[0]}" is part of the catch being modelled, so it cannot be a covariate.')
    tows = covariates.at_tows(names, factors=factors).assign(P0=1.0)
    grid = within_range(covariates.on_grid(names, factors=factors), tows, names).assign(P0=1.0)

    given = _given(mortality)
    if estimator == "cohorts" and given is None and not has_age:
        surfaces = [f"{surface} + {age_terms(varying)}" for surface in surfaces]
    family = family or ("tw" if estimator == "stages" and engine == "depmgam" else "quasipoisson")
    options = {
        "family": family,
        "method": method,
        "select": select,
        "engine": engine,
    }
    model = SurfaceModel(surfaces[0], tows, grid, options, calibrate, tuple(geometry.regions))

    if not eggs.totals(0.0)[0].any():
        warn("No egg was caught in the stages and ages used, so egg production and biomass are zero.")
        unknown = Mortality(math.nan, math.nan)
        return EggProduction(eggs, given or unknown, None, model.lay_out(None), np.ones(len(tows)))
    if estimator == "stages" and given is None:
        given = estimate_mortality(eggs) if varying == "1" else mortality_surface(eggs, varying, tows, grid)
    _warn_of_idle_window(eggs, estimator, ageing)
    found: EggProduction
    for surface in surfaces:
        model = replace(model, surface=surface)
        if estimator == "stages" and given is not None:
            found = fit_stages(eggs, given, model)
        else:
            found = fit_cohorts(eggs, Cohorts.of(eggs, ageing), given, model)
        if surface == surfaces[-1] or not fills_its_basis(found):
            break
    warn_of_weak_surface(found)
    _warn_of_negative_mortality(found)
    return found


def _given(mortality: float | Estimate | str) -> Mortality | None:
    if isinstance(mortality, str):
        return None
    if isinstance(mortality, Estimate):
        return mortality if isinstance(mortality, Mortality) else Mortality(mortality.value, mortality.se)
    return Mortality(float(mortality))


def _warn_of_idle_window(eggs: StagedEggs, estimator: str, ageing: AgeingMethod) -> None:
    """The window leaves out whole stages or cohorts, so a short one can leave out nothing."""
    youngest, oldest = eggs.window
    if not youngest:
        return
    if estimator == "stages":
        inside = eggs.lattice.share_within(eggs.development, youngest, np.inf)[:, eggs.chosen]
        part, idle = "stage", INSIDE_WINDOW <= inside.min() < 0.99
    else:
        ages = Cohorts.of(replace(eggs, window=(0.0, oldest)), ageing).age
        part, idle = "cohort", eggs.chosen[0] and 24 * ages.min() >= youngest
    if idle:
        warn(
            f"min_age_hours = {youngest:g} leaves no egg out, because the youngest {part} is mostly older. "
            "If the net misses such eggs, production is too low; raise min_age_hours to leave it out."
        )


def _warn_of_negative_mortality(found: EggProduction) -> None:
    caught = found.catch[0]
    share = caught @ np.broadcast_to(found.mortality.at_tows < 0, len(caught)) / caught.sum()
    if found.mortality.value > 0 and share > _MOST_NEGATIVE:
        warn(
            f"Mortality is below zero in waters that gave {share:.0%} of the eggs, so production is probably "
            "too low there. Use a simpler mortality formula."
        )
