"""Surfaces of the adult parameters over the grid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit

import geofun
from depmgam.adults.fish_columns import warn_if_kilograms
from depmgam.adults.hauls import Hauls
from depmgam.arguments import as_estimate, one_of
from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.estimate import Estimate
from depmgam.resampling import REPLICATE_GAMMA, Resampler
from depmgam.smoothing import Fit, formula_variables, gam
from depmgam.surfaces import (
    Covariates,
    distinct_positions,
    factor_variables,
    in_model_of,
    matching_covariates,
    nearest_sampled_cell,
    right_side,
    within_range,
)
from depmgam.survey.fish.minimum_samples import FEWEST_HAULS, NEEDS, give_a_value
from depmgam.survey.settings import PARAMETERS
from depmgam.tables.problems import counted

ParameterModel: TypeAlias = str | float | Estimate | None

_SHARES = ("R", "S")
_SHORTHAND = {"surface": None, "constant": "~ 1"}
_AMPLE_HAULS = 6
_AMPLE_HAULS_IN_REGION = 4
_FEWEST_FOR_SURFACE = 12
# Extra smoothing when hauls are few: a default surface has mgcv's gamma = 1 + this number / hauls. On
# simulated stocks that leaves its error that of a pooled mean where the hauls are too few for a pattern.
GAMMA_HAULS = 30
_HAULS_PER_BASIS_FUNCTION = 4
_LARGEST_BASIS = 25


@dataclass(frozen=True)
class GivenValue:
    """A parameter that is the same everywhere and comes from outside the survey."""

    name: str
    estimate: Estimate
    cells: int

    @property
    def on_grid(self) -> FloatArray:
        return np.full(self.cells, self.estimate.value)

    def replicate(self, hauls: Hauls | None, weights: FloatArray, draws: Resampler) -> Self:
        # A share may be drawn above one: cutting it there would hide part of the CV that was given.
        return replace(
            self, estimate=Estimate(draws.positive(self.name, self.estimate.value, self.estimate.cv))
        )

    def __str__(self) -> str:
        return f"Given as {self.estimate.value:g}" + (
            f", with a CV of {self.estimate.cv:g}" if self.estimate.se else ""
        )


@dataclass(frozen=True)
class Surface:
    """A GAM of the haul values, weighted by the fish behind each. `used` marks the hauls in it."""

    name: str
    fit: Fit
    used: BoolArray
    grid_matrix: FloatArray
    gamma: float

    @cached_property
    def on_grid(self) -> FloatArray:
        """The prediction, held to the range of the values fitted at the hauls."""
        at_hauls = np.asarray(self.fit.linear_predictor)
        linear = np.clip(self.grid_matrix @ self.fit.coefficients, at_hauls.min(), at_hauls.max())
        values = np.asarray(expit(linear) if self.name in _SHARES else linear)
        if not values.min() > 1e-6:
            raise InputError(
                f"The surface of {self.name} falls to zero. Under [adults], give it a simpler formula, or "
                f'set  {self.name} = "constant".'
            )
        return values

    @property
    def relative_variance(self) -> FloatArray:
        """The squared CV of each cell's value over repeated surveys."""
        variance = np.einsum("ij,ij->i", self.grid_matrix @ self.fit.frequentist_covariance, self.grid_matrix)
        return np.asarray(variance * ((1 - self.on_grid) if self.name in _SHARES else 1 / self.on_grid) ** 2)

    def replicate(self, hauls: Hauls | None, weights: FloatArray, draws: Resampler) -> Self:
        assert hauls is not None
        prior, values = (weights * hauls.sizes[self.name])[self.used], hauls.values[self.name][self.used]
        return replace(self, fit=self._start.refit(prior, response=values, smoothness="quick"))

    @cached_property
    def _start(self) -> Fit:
        """The fit at the replicates' gamma, from which each of them has less far to go."""
        return self.fit.refit(gamma=self.gamma * REPLICATE_GAMMA) if len(self.fit.sp) else self.fit

    def __str__(self) -> str:
        return f"{self.fit.formula}, from {self.used.sum()} hauls, with {self.fit.edf:.1f} degrees of freedom"


@dataclass(frozen=True, repr=False)
class AdultSurfaces:
    """W, R, F and S in every grid cell, as `adult_surfaces` returns them.

    Attributes
    ----------
    on_grid : dict of str to ndarray
        Each parameter over the cells of the geometry's grid.
    fits : dict of str to Fit
        The GAM of each parameter that was not given.
    hauls : Hauls or None
        The values that they were fitted to.
    far : ndarray of bool
        Marks the cells that lie far from every haul.
    cells : ndarray
        The longitude and latitude of each cell.
    """

    hauls: Hauls | None
    surfaces: Mapping[str, Surface | GivenValue]
    far: BoolArray
    cells: FloatArray

    @property
    def on_grid(self) -> dict[str, FloatArray]:
        """W (g), R, F (eggs per batch) and S (per day) in each cell."""
        return {name: surface.on_grid for name, surface in self.surfaces.items()}

    @property
    def fits(self) -> dict[str, Fit]:
        """The GAM of each parameter that was not given."""
        return {name: surface.fit for name, surface in self.surfaces.items() if isinstance(surface, Surface)}

    def replicate(self, weights: FloatArray, draws: Resampler) -> Self:
        """The regressions and surfaces in one replicate. They share the hauls' weights, and so covary."""
        hauls = None if self.hauls is None else self.hauls.replicate(weights, draws)
        surfaces = {name: surface.replicate(hauls, weights, draws) for name, surface in self.surfaces.items()}
        return replace(self, hauls=hauls, surfaces=surfaces)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {surface}" for name, surface in self.surfaces.items())


def adult_surfaces(
    hauls: Hauls | None,
    geometry: geofun.SurveyGeometry,
    *,
    models: Mapping[str, ParameterModel] | None = None,
    covariates: Covariates | None = None,
    engine: str = "depmgam",
) -> AdultSurfaces:
    """Fit W, R, F and S over the survey's grid.

    Each is a GAM of the hauls' values, weighted by the fish behind them. No cell lies outside the range
    fitted at the hauls, and a cell far from every haul takes the value of the nearest cell that is not.

    Parameters
    ----------
    hauls : Hauls or None
        From `haul_parameters`. None will do if all four parameters are given.
    geometry : SurveyGeometry
        The survey's limits, regions and grid.
    models : dict, optional
        For any of W (g), R, F (eggs per batch) and S (per day): a formula such as `"~ s(along, k=6)"`,
        `"constant"`, or a given number or `Estimate`. The default, `"surface"`, is a smooth of position that
        is sized to the hauls and can shrink to a constant.
    covariates : Covariates, optional
        Where the formulas' other variables come from. By default there are only the geometry's own.
    engine : {"depmgam", "pygam"}
        What fits the GAMs.

    Returns
    -------
    AdultSurfaces
        The four surfaces. `spatial_biomass` takes them.
    """
    models = {**dict.fromkeys(PARAMETERS), **(models or {})}
    if unknown := [name for name in models if name not in PARAMETERS]:
        raise InputError(f'"{unknown[0]}" is not one of W, R, F and S.{did_you_mean(unknown[0], PARAMETERS)}')
    one_of("engine", engine, ("depmgam", "pygam"))
    covariates = matching_covariates(covariates, geometry)
    surfaces: dict[str, Surface | GivenValue] = {}
    far = np.zeros(len(geometry.grid), bool)
    for name, model in models.items():
        if not isinstance(model, str | None):
            estimate = as_estimate(model, name, share=name in _SHARES)
            if name == "W":
                warn_if_kilograms("W", estimate.value)
            surfaces[name] = GivenValue(name, estimate, len(geometry.grid))
        elif hauls is None:
            raise InputError(f"Without adult samples, {name} must be given. {give_a_value(name)}")
        else:
            formula = model and _SHORTHAND.get(model, model)
            surfaces[name], beyond = _fit_surface(name, formula, hauls, covariates, engine)
            far |= beyond
    found = AdultSurfaces(hauls, surfaces, far, geometry.grid[["lon", "lat"]].to_numpy())
    counts = {name: len(fit.response) for name, fit in found.fits.items()}
    if scarce := [f"{name} on {count}" for name, count in counts.items() if count < _AMPLE_HAULS]:
        warn(
            f"The adult parameters rest on very few hauls: {', '.join(scarce)}. Fish in one haul resemble "
            "each other, so these values and their errors are rough."
        )
    elif hauls is not None and len(geometry.regions) > 1:
        _warn_of_thin_regions(hauls, geometry, list(counts))
    return found


def _warn_of_thin_regions(hauls: Hauls, geometry: geofun.SurveyGeometry, names: list[str]) -> None:
    """A surface lends a region the values of other waters, and its error with them."""
    located = geometry.locate(hauls.places["lon"], hauls.places["lat"])["region"].to_numpy()
    for region in geometry.regions:
        counts = {name: np.count_nonzero(hauls.sizes[name][located == region]) for name in names}
        if thin := [name for name in names if counts[name] < _AMPLE_HAULS_IN_REGION]:
            most = int(max(counts[name] for name in thin))
            warn(
                f'Region "{region}" has {"only" if most == min(counts.values()) else "at most"} '
                f"{counted(most, 'haul')} with {', '.join(thin)}. Its spatial estimate borrows from the "
                "hauls elsewhere, and its interval is too narrow if the fish there differ from the rest."
            )


def _fit_surface(
    name: str, formula: str | None, hauls: Hauls, covariates: Covariates, engine: str
) -> tuple[Surface, BoolArray]:
    used, values = hauls.sizes[name] > 0, hauls.values[name]
    if name == "F" and hauls.fecundity is None:
        raise InputError(
            "These hauls have no F. Give haul_parameters a fecundity, or give F a value in models."
        )
    if used.sum() < FEWEST_HAULS:
        raise InputError(
            f"{name} needs {NEEDS[name]} from at least {FEWEST_HAULS} hauls, and {used.sum()} have any. "
            f"{give_a_value(name)}"
        )
    if not values[used].any():
        raise InputError(
            f"{name} is zero in every haul, which would make biomass infinite. {give_a_value(name)}"
        )
    places = hauls.places[used]
    located = covariates.geometry.locate(places["lon"], places["lat"])
    places = places.assign(**{column: located[column].to_numpy() for column in located})

    surface = _default_surface(places, covariates.position) if formula is None else right_side(formula)
    names = formula_variables(f"~ {surface}")
    factors = factor_variables(surface)
    for covariate in names:
        if covariate not in places and (own := hauls.recorded(covariate)) is not None:
            places[covariate] = own[used]
    # A covariate may have the parameter's name, as salinity often has S.
    response = f"{name}_of_haul" if name in names else name
    data = covariates.at(places, names, "hauls", factors).assign(**{response: values[used]})
    family = "quasibinomial" if name in _SHARES else "gaussian"
    gamma = 1 + GAMMA_HAULS / len(places) if formula is None and surface != "1" else 1.0
    options: dict[str, Any] = {
        "family": family,
        "method": "REML",
        "gamma": gamma,
        "engine": engine,
    }
    with in_model_of(name):
        fit = gam(f"{response} ~ {surface}", data, weights=hauls.sizes[name][used], **options)
    if fit.edf > max(used.sum() / 2, 1.5):
        warn(
            f"The surface of {name} spends {fit.edf:.0f} degrees of freedom on {used.sum()} hauls. Lower "
            "its k."
        )

    grid = covariates.on_grid(names, factors=factors)
    nearest = nearest_sampled_cell(grid, data)
    matrix = fit.model_matrix(within_range(grid.iloc[nearest].reset_index(drop=True), data, names))
    return Surface(name, fit, used, np.asfortranarray(matrix), gamma), nearest != np.arange(len(grid))


def _default_surface(places: pd.DataFrame, position: str) -> str:
    positions = distinct_positions(places)
    if positions < _FEWEST_FOR_SURFACE:
        return "1"
    size = np.clip(positions // _HAULS_PER_BASIS_FUNCTION, 4, _LARGEST_BASIS)
    return f's({position}, bs="ts", k={size})'
