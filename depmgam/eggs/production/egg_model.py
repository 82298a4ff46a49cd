"""The model of egg production that was asked for: checked, given its default formula, and ready to fit."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from depmgam.arguments import as_estimate, one_of
from depmgam.eggs.ageing.cohorts import AgeingMethod, Cohorts
from depmgam.eggs.ageing.incubation import stage_columns
from depmgam.eggs.ageing.staged_eggs import INSIDE_WINDOW, StagedEggs
from depmgam.eggs.observation.gear import Gear, warn_of_sampling_terms
from depmgam.eggs.observation.priors import check_settings
from depmgam.eggs.production.cohorts_estimator import age_terms, fit_cohorts
from depmgam.eggs.production.default_surface import (
    default_surfaces,
    fills_its_basis,
    levelling_surfaces,
    runs_away,
    strain,
)
from depmgam.eggs.production.joint_fitting import fit_samplers
from depmgam.eggs.production.layout import Layout, SurfaceModel
from depmgam.eggs.production.mortality import Mortality, estimate_mortality
from depmgam.eggs.production.mortality_surface import mortality_surface
from depmgam.eggs.production.stages_estimator import fit_stages
from depmgam.eggs.production.surface import EggProduction
from depmgam.eggs.production.usual_grounds import COVARIATE, UsualGrounds
from depmgam.errors import InputError, gathered, warn
from depmgam.estimate import Estimate
from depmgam.expressions import parse
from depmgam.smoothing import formula_variables
from depmgam.surfaces import (
    Covariates,
    additive_terms,
    factor_variables,
    in_model_of,
    measured_among,
    right_side,
    within_range,
)
from depmgam.survey.settings import ObservationSettings

_FEWEST_TOWS = 5
_SUPPLIED_TERMS = ("offset(log(efarea))", "offset(log(exposure))", COVARIATE)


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
    is_default: bool

    def mortality(self, eggs: StagedEggs) -> Mortality | None:
        """The rate given, or that of the stage shares. The cohorts estimator finds its own."""
        if self.given is not None or self.estimator == "cohorts":
            return self.given
        if self.varying == "1":
            return estimate_mortality(eggs)
        return mortality_surface(eggs, self.varying, self.surface.layout.tows, self.surface.layout.grid)

    def fit(self, eggs: StagedEggs, mortality: Mortality | None) -> tuple[EggProduction, "EggModel"]:
        """The surface, and this model with that one alone.

        The default takes the first size of basis that it does not fill. If it then runs away from its tows,
        it takes the first of some plainer surfaces that keeps to them, or else the one that keeps closest.
        """
        for surface in self.surfaces:
            found = self._fit(surface, eggs, mortality)
            if surface == self.surfaces[-1] or found.fit is None or not fills_its_basis(found.fit):
                break
        if self.is_default and found.fit is not None and runs_away(found):
            for plainer in levelling_surfaces(surface, self.surface.options["engine"]):
                with suppress(InputError), gathered():  # they were said of the first
                    found = min(found, self._fit(plainer, eggs, mortality), key=strain)
                if strain(found) <= 1:
                    break
        return found, replace(self, surfaces=[found.model.surface])

    def _fit(self, surface: str, eggs: StagedEggs, mortality: Mortality | None) -> EggProduction:
        model = replace(self.surface, surface=surface)
        if self.estimator == "stages" and mortality is not None:
            return (fit_samplers if model.layout.samplers else fit_stages)(eggs, mortality, model, self.gear)
        return fit_cohorts(eggs, Cohorts.of(eggs, self.ageing), mortality, model)

    def with_grounds(self, usual: UsualGrounds) -> "EggModel":
        """The model with the log of the usual shape as a covariate. The tows say how far it holds."""
        layout = self.surface.layout.with_covariate(COVARIATE, *usual.covariate)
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
        surfaces = default_surfaces(eggs, self.covariates, estimator)
        return [" + ".join([surface, *self.covariates.mapped]) for surface in surfaces]

    def lay_out(self, eggs: StagedEggs, names: Sequence[str], factors: Collection[str]) -> Layout:
        tows = self.covariates.at_tows(names, factors=factors).assign(P0=1.0)
        grid = within_range(self.covariates.on_grid(names, factors=factors), tows, names).assign(P0=1.0)
        return Layout(tows, grid, self.covariates.geometry, measured_among(names))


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
    supplied: Collection[str] = (),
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
    varying = right_side(mortality) if isinstance(mortality, str) else "1"
    if formula is None:
        surfaces = design.default_surfaces(eggs, estimator)
    else:
        of_age = age_terms(varying) if estimator == "cohorts" and varying != "1" else "1"
        surfaces = [own_surface(formula, observation, *supplied, *map(str, additive_terms(parse(of_age))))]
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
    gear = Gear.of(observation.catchability, layout.tows, names, may_lack_reference=True)
    warn_of_sampling_terms(
        layout.tows, [name for name in layout.measured if name in eggs.tows and name != "season_day"]
    )

    given = _given(mortality)
    if estimator == "cohorts" and given is None and not has_age:
        surfaces = [f"{surface} + {age_terms(varying)}" for surface in surfaces]
    family = family or ("tw" if estimator == "stages" and engine == "depmgam" else "quasipoisson")
    options = {"family": family, "method": method, "select": select, "engine": engine}
    model = SurfaceModel(surfaces[0], layout, options, calibrate)
    _warn_of_idle_window(eggs, estimator, ageing)
    return EggModel(
        eggs, model, surfaces, given, varying, estimator, ageing, observation, gear, formula is None
    )


def own_surface(formula: str, observation: ObservationSettings, *others: str) -> str:
    """A user's formula without what a run adds to it, so that the one printed can be pasted back."""
    of_gear = [str(parse(term)) for term in observation.catchability if "(" in term or term.isidentifier()]
    printed = "offset(log(exposure))" in "".join(formula.split())
    return right_side(formula, supplied=[*_SUPPLIED_TERMS, *of_gear * printed, *others])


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
