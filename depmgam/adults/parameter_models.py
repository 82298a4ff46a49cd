"""One adult parameter over the grid: a given value, or a GAM of the hauls' values."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
from scipy.special import expit

from depmgam.adults.hauls import Hauls
from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.resampling import Resampler
from depmgam.reuse import reused
from depmgam.smoothing import Fit, formula_variables, gam
from depmgam.surfaces import (
    Covariates,
    distinct_positions,
    factor_variables,
    in_model_of,
    nearest_sampled_cell,
    right_side,
    within_range,
)
from depmgam.surfaces.refitting import replicate_refit
from depmgam.surfaces.shared_shape import SharedShape
from depmgam.survey.fish.minimum_samples import give_a_value
from geofun import SurveyGeometry

SHARES = ("R", "S")
_FEWEST_FOR_SURFACE = 12
# Extra smoothing when hauls are few: a default surface has mgcv's gamma = 1 + this number / hauls. On
# simulated stocks that leaves its error that of a pooled mean where the hauls are too few for a pattern.
GAMMA_HAULS = 30
_HAULS_PER_BASIS_FUNCTION = 4
_LARGEST_BASIS = 25
_MOST_KNOTS = 250  # ample for that basis, and quick to lay on the grid of every year of a series
_USUAL = "usual_shape"


class ParameterOnGrid(Protocol):
    """W, R, F or S in every cell, however it was had."""

    @property
    def on_grid(self) -> FloatArray: ...

    def replicate(self, hauls: Hauls | None, weights: FloatArray, draws: Resampler) -> Self: ...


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
    """A GAM of the haul values, weighted by the fish behind each. `used` marks the hauls in it.

    In a series the GAM is the year's departure from the `usual` shape, which is its offset.
    """

    name: str
    fit: Fit
    used: BoolArray
    grid_matrix: FloatArray
    gamma: float
    usual: SharedShape | None = None

    @cached_property
    def on_grid(self) -> FloatArray:
        """The prediction, held to the range of the values fitted at the hauls."""
        here, everywhere = (0, 0) if self.usual is None else (self.usual.at_places, self.usual.on_grid)
        at_hauls = np.asarray(self.fit.linear_predictor) - here
        own = np.clip(self.grid_matrix @ self.fit.coefficients, at_hauls.min(), at_hauls.max())
        values = np.asarray(expit(own + everywhere) if self.name in SHARES else own + everywhere)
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
        if self.usual is not None:
            variance += self.usual.variance_on_grid
        return np.asarray(variance * ((1 - self.on_grid) if self.name in SHARES else 1 / self.on_grid) ** 2)

    def replicate(self, hauls: Hauls | None, weights: FloatArray, draws: Resampler) -> Self:
        assert hauls is not None
        prior, values = (weights * hauls.sizes[self.name])[self.used], hauls.values[self.name][self.used]
        usual = self.usual and self.usual.replicate(draws)
        offset = None if usual is None else usual.at_places
        return replace(self, fit=self._refit(prior, response=values, offset=offset), usual=usual)

    @cached_property
    def _refit(self) -> Callable[..., Fit]:
        return replicate_refit(self.fit, self.gamma)

    def __str__(self) -> str:
        return f"{self.fit.formula}, from {self.used.sum()} hauls, with {self.fit.edf:.1f} degrees of freedom"


@dataclass(frozen=True)
class HaulValues:
    """One parameter in the hauls that have it, with the covariates of its `formula` there and on the grid."""

    name: str
    formula: str | None
    used: BoolArray
    values: FloatArray
    sizes: FloatArray
    places: pd.DataFrame
    grid: pd.DataFrame
    position: str
    engine: str
    usual: SharedShape | None = None

    @classmethod
    def of(cls, name: str, formula: str | None, hauls: Hauls, covariates: Covariates, engine: str) -> Self:
        used = hauls.sizes[name] > 0
        if not hauls.values[name][used].any():
            raise InputError(
                f"{name} is zero in every haul, which would make biomass infinite. {give_a_value(name)}"
            )
        places = hauls.places[used]
        located = reused(
            SurveyGeometry.locate, covariates.geometry, *places[["lon", "lat"]].to_numpy(float).T
        )
        places = places.assign(**{column: located[column].to_numpy() for column in located})
        formula = None if formula is None else right_side(formula)
        names, factors = formula_variables(f"~ {formula or 1}"), factor_variables(formula or "1")
        for covariate in names:
            if covariate not in places and (own := hauls.recorded(covariate)) is not None:
                places[covariate] = own[used]
        places = covariates.at(places, names, "hauls", factors)
        grid = covariates.on_grid(names, factors=factors)
        values, sizes = hauls.values[name][used], hauls.sizes[name][used]
        return cls(name, formula, used, values, sizes, places, grid, covariates.position, engine)

    @property
    def family(self) -> str:
        return "quasibinomial" if self.name in SHARES else "gaussian"

    def fit(self) -> tuple[Surface, BoolArray]:
        """The surface, and the cells that lie far from every haul."""
        data, grid, offset = self.places, self.grid, ""
        surface, gamma = surface_of(self.formula, data, self.position)
        if self.usual is not None:
            data = data.assign(**{_USUAL: self.usual.at_places})
            grid = grid.assign(**{_USUAL: self.usual.on_grid})
            offset = f" + offset({_USUAL})"
            if self.formula is not None:
                # A formula may hold terms that cannot shrink, so the year departs by the shape's strength.
                surface = f's({_USUAL}, bs="re")' if np.ptp(self.usual.at_places) > 1e-6 else "1"
        names = [name for name in formula_variables(f"~ {surface}") if name != _USUAL]
        # A covariate may have the parameter's name, as salinity often has S.
        response = f"{self.name}_of_haul" if self.name in names else self.name
        data = data.assign(**{response: self.values})
        options: dict[str, Any] = {"family": self.family, "gamma": gamma, "engine": self.engine}
        with in_model_of(self.name):
            fit = gam(f"{response} ~ {surface}{offset}", data, weights=self.sizes, method="REML", **options)
        if fit.edf > max(len(data) / 2, 2.0 if offset else 1.5):
            warn(
                "adult-surface-flexible",
                f"The surface of {self.name} spends {fit.edf:.0f} degrees of freedom on {len(data)} hauls. "
                "Lower its k.",
                subject=self.name,
            )
        nearest = nearest_sampled_cell(grid, data)
        matrix = fit.model_matrix(within_range(grid.iloc[nearest].reset_index(drop=True), data, names))
        found = Surface(self.name, fit, self.used, np.asfortranarray(matrix), gamma, self.usual)
        return found, nearest != np.arange(len(grid))


def surface_of(formula: str | None, places: pd.DataFrame, position: str) -> tuple[str, float]:
    """The right-hand side and gamma. By default, a smooth of position that is sized to the hauls."""
    positions = distinct_positions(places)
    if formula is not None or positions < _FEWEST_FOR_SURFACE:
        return formula or "1", 1.0
    size = np.clip(positions // _HAULS_PER_BASIS_FUNCTION, 4, _LARGEST_BASIS)
    knots = f", xt=list(max.knots={_MOST_KNOTS})" if positions > _MOST_KNOTS else ""
    return f's({position}, bs="ts", k={size}{knots})', 1 + GAMMA_HAULS / len(places)
