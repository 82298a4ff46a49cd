"""Surfaces of the adult parameters over the grid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

import geofun
from depmgam.adults.fish_columns import warn_if_kilograms
from depmgam.adults.given_values import GivenValue, RegionalValues
from depmgam.adults.hauls import Hauls
from depmgam.adults.parameter_models import (
    SHARES,
    FitOptions,
    HaulValues,
    ParameterOnGrid,
    Surface,
)
from depmgam.arguments import as_estimate, check_flags, one_of
from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.estimate import Estimate
from depmgam.resampling import Resampler
from depmgam.smoothing import Fit
from depmgam.surfaces import Covariates, matching_covariates
from depmgam.survey.fish.minimum_samples import FEWEST_HAULS, NEEDS, WITHOUT_MALES, give_a_value
from depmgam.survey.settings import PARAMETERS
from depmgam.tables.problems import counted

ParameterModel: TypeAlias = str | float | Estimate | None

_SHORTHAND = {"surface": None, "constant": "~ 1"}
_AMPLE_HAULS = 6
_AMPLE_HAULS_IN_REGION = 4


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
    geometry : SurveyGeometry
        The survey's limits, regions and grid.
    """

    hauls: Hauls | None
    surfaces: Mapping[str, ParameterOnGrid]
    far: BoolArray
    cells: FloatArray
    geometry: geofun.SurveyGeometry
    plan: "AdultPlan"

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
        return draws.once_for_survey((id(self), weights.tobytes()), lambda: self._replicate(weights, draws))

    def _replicate(self, weights: FloatArray, draws: Resampler) -> Self:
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
    gamma: float | None = None,
    calibrate: bool = True,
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
    gamma : float, optional
        Extra smoothing, as in mgcv: 1 is none. By default 1 + 30 / hauls, for any formula.
    calibrate : bool, default True
        Where a formula uses a covariate recorded at the hauls, make the map give their mean at their places.

    Returns
    -------
    AdultSurfaces
        The four surfaces. `spatial_biomass` takes them.
    """
    one_of("engine", engine, ("depmgam", "pygam"))
    check_flags(calibrate=calibrate)
    gammas = {} if gamma is None else dict.fromkeys(PARAMETERS, as_estimate(gamma, "gamma").value)
    return AdultPlan.of(
        hauls, matching_covariates(covariates, geometry), models or {}, FitOptions(engine, gammas, calibrate)
    ).fit()


@dataclass(frozen=True)
class AdultPlan:
    """Each parameter as it is to be had: fitted to hauls, known already, or refused for want of fish.

    A refusal is held back until `fit`, because the other years of a series may supply the parameter.
    """

    hauls: Hauls | None
    covariates: Covariates
    parts: Mapping[str, HaulValues | ParameterOnGrid | InputError]
    options: FitOptions

    @classmethod
    def of(
        cls,
        hauls: Hauls | None,
        covariates: Covariates,
        models: Mapping[str, ParameterModel | GivenValue | RegionalValues],
        options: FitOptions,
    ) -> Self:
        if unknown := [name for name in models if name not in PARAMETERS]:
            raise InputError(
                f'"{unknown[0]}" is not one of W, R, F and S.{did_you_mean(unknown[0], PARAMETERS)}'
            )
        parts: dict[str, HaulValues | ParameterOnGrid | InputError] = {}
        for name, model in {**dict.fromkeys(PARAMETERS), **models}.items():
            if isinstance(model, GivenValue | RegionalValues):
                parts[name] = model
            elif not isinstance(model, str | None):
                estimate = as_estimate(model, name, share=name in SHARES)
                if name == "W":
                    warn_if_kilograms("W", estimate.value)
                parts[name] = GivenValue(name, estimate, len(covariates.geometry.grid))
            elif hauls is None:
                parts[name] = InputError(f"Without adult samples, {name} must be given. {give_a_value(name)}")
            else:
                formula = model and _SHORTHAND.get(model, model)
                parts[name] = _lack_of(name, hauls) or HaulValues.of(
                    name, formula, hauls, covariates, options
                )
        return cls(hauls, covariates, parts, options)

    @property
    def lacking(self) -> list[str]:
        return [name for name, part in self.parts.items() if isinstance(part, InputError)]

    def fit(self) -> AdultSurfaces:
        geometry, surfaces = self.covariates.geometry, {}
        far = np.zeros(len(geometry.grid), bool)
        for name, part in self.parts.items():
            if isinstance(part, InputError):
                raise part
            if isinstance(part, HaulValues):
                part, beyond = part.fit()
                far |= beyond
            surfaces[name] = part
        cells = geometry.grid[["lon", "lat"]].to_numpy()
        found = AdultSurfaces(self.hauls, surfaces, far, cells, geometry, self)
        counts = {name: len(fit.response) for name, fit in found.fits.items()}
        if scarce := [f"{name} on {count}" for name, count in counts.items() if count < _AMPLE_HAULS]:
            warn(
                "few-hauls",
                f"The adult parameters rest on very few hauls: {', '.join(scarce)}. Fish in one haul "
                "resemble each other, so these values and their errors are rough.",
            )
        elif self.hauls is not None and counts and len(geometry.regions) > 1:
            _warn_of_thin_regions(self.hauls, geometry, list(counts))
        return found


def _lack_of(name: str, hauls: Hauls) -> InputError | None:
    if name == "F" and hauls.fecundity is None:
        return InputError(
            "These hauls have no F. Give haul_parameters a fecundity, or give F a value in models."
        )
    if name == "R" and hauls.sample.female.any() and not hauls.sample.male.any():
        return InputError(f"{WITHOUT_MALES} {give_a_value(name)}")
    if (count := np.count_nonzero(hauls.sizes[name])) < FEWEST_HAULS:
        least = hauls.weighting.least_fish
        enough = f"the {least} that  least_fish  asks for" if least else "any"
        return InputError(
            f"{name} needs {NEEDS[name]} from at least {FEWEST_HAULS} hauls, and {count} have {enough}. "
            f"{give_a_value(name)}"
        )
    if not hauls.values[name][hauls.sizes[name] > 0].any():
        return InputError(
            f"{name} is zero in every haul, which would make biomass infinite. {give_a_value(name)}"
        )
    return None


def _warn_of_thin_regions(hauls: Hauls, geometry: geofun.SurveyGeometry, names: list[str]) -> None:
    """A surface lends a region the values of other waters, and its error with them."""
    located = geometry.locate(hauls.places["lon"], hauls.places["lat"])["region"].to_numpy()
    for region in geometry.regions:
        counts = {name: np.count_nonzero(hauls.sizes[name][located == region]) for name in names}
        if thin := [name for name in names if counts[name] < _AMPLE_HAULS_IN_REGION]:
            most = int(max(counts[name] for name in thin))
            warn(
                "region-few-hauls",
                f'Region "{region}" has {"only" if most == min(counts.values()) else "at most"} '
                f"{counted(most, 'haul')} with {', '.join(thin)}. Its spatial estimate borrows from the "
                "hauls elsewhere, and its interval is too narrow if the fish there differ from the rest.",
                subject=region,
            )
