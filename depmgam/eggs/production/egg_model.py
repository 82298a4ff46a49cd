"""The model of egg production that was asked for: checked, given its default formula, and ready to fit."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from depmgam.arguments import as_estimate, one_of
from depmgam.eggs.ageing.cohorts import AgeingMethod, Cohorts
from depmgam.eggs.ageing.incubation import stage_columns
from depmgam.eggs.ageing.staged_eggs import INSIDE_WINDOW, StagedEggs
from depmgam.eggs.observation.gear import Gear
from depmgam.eggs.observation.priors import check_settings
from depmgam.eggs.production.cohorts_estimator import age_terms, fit_cohorts
from depmgam.eggs.production.layout import Layout, SurfaceModel
from depmgam.eggs.production.mortality import Mortality, estimate_mortality
from depmgam.eggs.production.mortality_surface import mortality_surface
from depmgam.eggs.production.stages_estimator import fit_stages
from depmgam.eggs.production.surface import EggProduction
from depmgam.eggs.production.usual_grounds import COVARIATE, UsualGrounds
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.smoothing import Fit, formula_variables
from depmgam.smoothing.fit_attributes import fitted_model
from depmgam.surfaces import (
    Covariates,
    distinct_positions,
    factor_variables,
    in_model_of,
    right_side,
    within_range,
)
from depmgam.survey.settings import ObservationSettings

_FEWEST_TOWS = 5


@dataclass(frozen=True)
class EggModel:
    """`surfaces` are the right-hand sides to try in turn. Z is `given`, or estimated as `~ varying`."""

    eggs: StagedEggs
    surface: SurfaceModel
    surfaces: Sequence[str]
    given: Mortality | None
    varying: str
    estimator: str
    ageing: AgeingMethod
    observation: ObservationSettings
    gear: Gear

    def mortality(self, eggs: StagedEggs) -> Mortality | None:
        """The rate given, or that of the stage shares. The cohorts estimator finds its own."""
        if self.given is not None or self.estimator == "cohorts":
            return self.given
        if self.varying == "1":
            return estimate_mortality(eggs)
        return mortality_surface(eggs, self.varying, self.surface.layout.tows, self.surface.layout.grid)

    def fit(self, eggs: StagedEggs, mortality: Mortality | None) -> tuple[EggProduction, "EggModel"]:
        """The first of the surfaces that does not fill its basis, and this model from that surface on."""
        found: EggProduction
        for tried, surface in enumerate(self.surfaces, 1):
            model = replace(self.surface, surface=surface)
            if self.estimator == "stages" and mortality is not None:
                found = fit_stages(eggs, mortality, model, self.gear)
            else:
                found = fit_cohorts(eggs, Cohorts.of(eggs, self.ageing), mortality, model)
            if tried == len(self.surfaces) or found.fit is None or not fills_its_basis(found.fit):
                break
        return found, replace(self, surfaces=self.surfaces[tried - 1 :])

    def with_grounds(self, usual: UsualGrounds) -> "EggModel":
        """The model with the log of the usual shape as a covariate. The tows say how far it holds."""
        layout, (at_tows, on_grid) = self.surface.layout, usual.covariate
        tows, grid = layout.tows.assign(**{COVARIATE: at_tows}), layout.grid.assign(**{COVARIATE: on_grid})
        layout = replace(layout, tows=tows, grid=grid)
        surfaces = [f"{surface} + {COVARIATE}" for surface in self.surfaces]
        return replace(self, surface=replace(self.surface, layout=layout), surfaces=surfaces)


class Design(Protocol):
    """How the tows cover the sea: once, or in the periods of a season."""

    def default_surfaces(self, eggs: StagedEggs, estimator: str) -> list[str]:
        """The right-hand sides to try in turn."""

    def lay_out(self, eggs: StagedEggs, names: Sequence[str], factors: Collection[str]) -> Layout:
        """The tows and the cells, with these covariates."""


@dataclass(frozen=True)
class OneCoverage:
    """The design of the daily method."""

    covariates: Covariates

    def default_surfaces(self, eggs: StagedEggs, estimator: str) -> list[str]:
        return default_surfaces(eggs, self.covariates, estimator)

    def lay_out(self, eggs: StagedEggs, names: Sequence[str], factors: Collection[str]) -> Layout:
        tows = self.covariates.at_tows(names, factors=factors).assign(P0=1.0)
        grid = within_range(self.covariates.on_grid(names, factors=factors), tows, names).assign(P0=1.0)
        return Layout(tows, grid, self.covariates.geometry)


def egg_model(
    eggs: StagedEggs,
    design: Design,
    *,
    formula: str | None,
    mortality: float | Estimate | str,
    estimator: Literal["stages", "cohorts"],
    ageing: AgeingMethod,
    family: str | None,
    method: str,
    select: bool,
    calibrate: bool,
    engine: str,
    observation: ObservationSettings,
) -> EggModel:
    """Check the arguments of `egg_production`, and gather the covariates."""
    if estimator not in ("stages", "cohorts"):
        raise InputError(f'The estimator is "stages" or "cohorts", not "{estimator}".')
    one_of("ageing", ageing, ("bayes", "lo"))
    if estimator == "cohorts" and (
        idle := [*observation.given, *["catchability"] * bool(observation.catchability)]
    ):
        raise InputError(
            f'{idle[0]} under [observation] would not be used, because  estimator = "cohorts"  is the 2004 '
            "procedure as published. Remove one of them."
        )
    if (positions := len(eggs.tows[["lon", "lat"]].round(3).drop_duplicates())) < _FEWEST_TOWS:
        raise InputError(
            f"The tows lie at {positions} position(s), and a surface needs at least {_FEWEST_TOWS}."
        )
    surfaces = (
        design.default_surfaces(eggs, estimator)
        if formula is None
        else [right_side(formula, supplied_offset="offset(log(efarea))")]
    )
    varying = right_side(mortality) if isinstance(mortality, str) else "1"
    with in_model_of("egg production"):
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
    layout = design.lay_out(eggs, names, factors)
    check_settings(observation, eggs)
    gear = Gear.of(observation.catchability, layout.tows, names)

    given = _given(mortality)
    if estimator == "cohorts" and given is None and not has_age:
        surfaces = [f"{surface} + {age_terms(varying)}" for surface in surfaces]
    family = family or ("tw" if estimator == "stages" and engine == "depmgam" else "quasipoisson")
    options = {"family": family, "method": method, "select": select, "engine": engine}
    model = SurfaceModel(surfaces[0], layout, options, calibrate)
    _warn_of_idle_window(eggs, estimator, ageing)
    return EggModel(eggs, model, surfaces, given, varying, estimator, ageing, observation, gear)


def _given(mortality: float | Estimate | str) -> Mortality | None:
    if isinstance(mortality, str):
        return None
    if isinstance(mortality, Estimate):
        return mortality if isinstance(mortality, Mortality) else Mortality(mortality.value, mortality.se)
    rate = as_estimate(mortality, "mortality", zero=True)
    return Mortality(rate.value)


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
            "idle-setting",
            f"min_age_hours = {youngest:g} leaves no egg out, because the youngest {part} is mostly older. "
            "If the net misses such eggs, production is too low; raise min_age_hours to leave it out.",
        )


# The default surface takes the first of these sizes that it does not fill.
_BASIS_SIZES = (60, 100, 160)
_FULL_BASIS = 0.75
_FEWEST_CELLS = 30


def default_surfaces(eggs: StagedEggs, covariates: Covariates, estimator: str) -> list[str]:
    """An isotropic smooth with one of distance from the coast, at each basis size to try.

    Spawning follows the shelf in a band far narrower than an isotropic basis of this size resolves.
    """
    used, stations = eggs.usable, covariates.geometry.stations
    positions = distinct_positions(stations[used])
    with_eggs = int(np.count_nonzero(eggs.totals(0.0)[0][used]))
    sizes = sorted({min(size, positions // 3, with_eggs) for size in _BASIS_SIZES})
    if sizes[0] < 6:
        warn(
            "constant-surface",
            f"With eggs in {with_eggs} tow(s) at {positions} positions, P0 is taken as constant.",
        )
        return ["1"]
    by = ", by=P0" if estimator == "cohorts" else ""
    # Between gulfs the distance to the nearest shore often means nothing, so there it may shrink away.
    offshore = ' + s(perp, bs="ts")' if covariates.by_sea else " + s(perp)"
    coast = offshore if sizes[0] >= 15 and stations["perp"][used].round(1).nunique() >= 20 else ""
    return [f"s({covariates.position}, k={size}{by}){coast}" for size in sizes]


def fills_its_basis(fit: Fit) -> bool:
    """Whether the smooth of position is held back by its basis rather than by its penalty."""
    fitted = fitted_model(fit)
    smooth = fitted.model.design.smooths[0]
    return bool(fitted.term_edf[smooth.label] > _FULL_BASIS * len(smooth.names))


def warn_of_weak_surface(found: EggProduction) -> None:
    """Warn where the cap or the calibration moves the total much."""
    if (cells := len(found.geometry.grid)) < min(_FEWEST_CELLS, len(found.layout.tows) / 2):
        warn(
            "coarse-grid",
            f"A grid of {cells} cell(s) is too coarse to sum the egg surface. Lower cell_km, or leave it "
            "out.",
        )
    # Extrapolated sea has a warning of its own.
    removed = (found.period_scales[found.layout.periods[1]] * found.fitted_on_grid - found.p0) @ (
        found.layout.cell_m2 * ~found.extrapolated
    )
    if removed > 0.03 * found.total:
        warn(
            "surface-capped",
            "Away from the stations the egg surface rises far above its values at the tows around, and is "
            f"capped. That removes {removed / (found.total + removed):.0%} of its total. Check the "
            "limits and the formula.",
        )
    caught, fitted = found.caught_and_fitted
    scale = caught.sum() / fitted.sum()
    if not 0.8 < scale < 1.25:
        verb = "had" if found.model.calibrate else "would have"
        warn(
            "surface-scaled",
            f"The egg surface {verb} to be scaled by {scale:.2f} to match the area-weighted catch. "
            "A few rich tows, or tows that stand for large areas, carry much of the estimate.",
        )
