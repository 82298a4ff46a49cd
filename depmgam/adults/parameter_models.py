"""One adult parameter over the grid: a given value, or a GAM of the hauls' values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from depmgam.adults.hauls import Hauls
from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.eggs.observation.gear import Gear
from depmgam.errors import InputError, gathered, pass_on, warn
from depmgam.expressions import Call, parse
from depmgam.expressions.tree import nodes
from depmgam.resampling import Resampler
from depmgam.reuse import remembered, reused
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
from depmgam.surfaces.covariates import MOST_OFF_SAMPLES
from depmgam.surfaces.position import nearest_rows
from depmgam.surfaces.refitting import replicate_refit
from depmgam.surfaces.shared_shape import SharedShape
from geofun import SurveyGeometry

SHARES = ("R", "S")
_FEWEST_FOR_SURFACE = 12
# Extra smoothing when hauls are few: by default a surface has mgcv's gamma = 1 + this number / hauls. On
# simulated stocks that leaves its error that of a pooled mean where the hauls are too few for a pattern.
GAMMA_HAULS = 30
_HAULS_PER_BASIS_FUNCTION = 4
_LARGEST_BASIS = 25
_MOST_KNOTS = 250  # ample for that basis, and quick to lay on the grid of every year of a series
_USUAL = "usual_shape"
# Fish of one size and state keep to a depth, in a band far narrower than a smooth of position resolves.
# The slope of that smooth is not shrunk. Where the hauls lie as the stock does, its noise cancels in the sum,
# and where they lie inshore of it, shrinking the slope would leave a bias that no replicate shows.
_COAST, _SHRINKING_COAST = "s(perp, k=5)", 's(perp, bs="ts", k=5)'
_FEWEST_FOR_COAST, _FEWEST_DISTANCES, _LEAST_OF_MEAN = 20, 10, 0.25


class ParameterOnGrid(Protocol):
    """W, R, F or S in every cell, however it was had."""

    @property
    def on_grid(self) -> FloatArray: ...

    def replicate(self, hauls: Hauls | None, weights: FloatArray, draws: Resampler) -> Self: ...


@dataclass(frozen=True)
class Surface:
    """A GAM of the haul values, weighted by the fish behind each. `used` marks the hauls in it.

    In a series the GAM is the year's departure from the `usual` shape, which is its offset. If it uses
    what was recorded at the hauls, which the cells have only from the tows, it is calibrated in `haul_cells`.
    `gear_matrix` has the columns by which each haul's gear parts it from the reference, at which the map is.
    """

    name: str
    fit: Fit
    used: BoolArray
    grid_matrix: FloatArray
    gamma: float
    usual: SharedShape | None = None
    haul_cells: IntArray | None = None
    gear_matrix: FloatArray | None = None

    @cached_property
    def on_grid(self) -> FloatArray:
        """The prediction, held to the range of the values fitted at the hauls."""
        here, everywhere = (0, 0) if self.usual is None else (self.usual.at_places, self.usual.on_grid)
        of_gear = 0.0 if self.gear_matrix is None else self.gear_matrix @ self.fit.coefficients
        at_hauls = np.asarray(self.fit.linear_predictor) - here - of_gear
        own = np.clip(self.grid_matrix @ self.fit.coefficients, at_hauls.min(), at_hauls.max())
        if self.name not in SHARES:  # terms that add up can take a weight or a batch below every haul's
            own = np.maximum(own, np.min(np.asarray(self.fit.response) - here - of_gear))
        link = own + everywhere
        if self.haul_cells is not None:
            link = link + self._shift(link[self.haul_cells] + of_gear)
        values = self._values(link)
        if not values.min() > 1e-6:
            raise InputError(
                f"The surface of {self.name} falls to zero. Under [adults], give it a simpler formula, or "
                f'set  {self.name} = "constant".'
            )
        return values

    def _values(self, link: FloatArray) -> FloatArray:
        return np.asarray(expit(link) if self.name in SHARES else link)

    def _shift(self, mapped: FloatArray) -> float:
        """What makes the map give the hauls' own mean at their places, on the scale of the link."""
        weights = np.asarray(self.fit.weights) / np.sum(self.fit.weights)
        mean = float(weights @ self.fit.response)
        if self.name not in SHARES:
            return mean - float(weights @ mapped)
        return float(
            brentq(lambda shift: weights @ expit(mapped + shift) - np.clip(mean, 1e-9, 1 - 1e-9), -100, 100)
        )

    @property
    def relative_variance(self) -> FloatArray:
        """The squared CV of each cell's value over repeated surveys."""
        matrix = self.grid_matrix
        if self.haul_cells is not None:
            moved = self.fit.model_matrix() - matrix[self.haul_cells]
            moved = moved if self.gear_matrix is None else moved - self.gear_matrix
            matrix = matrix + np.average(moved, weights=self.fit.weights, axis=0)
        variance = np.einsum("ij,ij->i", matrix @ self.fit.frequentist_covariance, matrix)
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
class FitOptions:
    """How all four surfaces are fitted, as under [adults]."""

    engine: str = "depmgam"
    gamma: Mapping[str, float | None] = field(default_factory=dict)
    calibrate: bool = True
    coast: bool = False
    gear: Gear = field(default_factory=Gear)
    shrink_coast: bool = False

    def surface(self, formula: str | None, places: pd.DataFrame, position: str) -> str:
        """The right-hand side, with the terms of the gear. The default smooths are sized to the hauls."""
        positions, terms = distinct_positions(places), [formula or "1"]
        if formula is None and positions >= _FEWEST_FOR_SURFACE:
            size = np.clip(positions // _HAULS_PER_BASIS_FUNCTION, 4, _LARGEST_BASIS)
            knots = f", xt=list(max.knots={_MOST_KNOTS})" if positions > _MOST_KNOTS else ""
            terms = [f's({position}, bs="ts", k={size}{knots})']
            if self.coast and positions >= _FEWEST_FOR_COAST:
                coast = _SHRINKING_COAST if self.shrink_coast else _COAST
                terms += [coast] * (places["perp"].round(1).nunique() >= _FEWEST_DISTANCES)
        varying = [
            term
            for term in self.gear.terms
            if places[list(formula_variables(f"~ {term}"))].nunique().max() > 1
        ]
        return " + ".join(term for term in [*terms, *varying] if term != "1") or "1"

    def gamma_for(self, name: str, surface: str, hauls: int) -> float:
        if not any(
            isinstance(node, Call) and node.function in ("s", "te", "ti") for node in nodes(parse(surface))
        ):
            return 1.0
        return self.gamma.get(name) or 1 + GAMMA_HAULS / hauls


@dataclass(frozen=True)
class HaulValues:
    """One parameter in the hauls that have it, with the covariates of its `formula` there and on the grid.

    A formula that was printed for a year of a series is its `departure` from the default shape of them all.
    """

    name: str
    formula: str | None
    used: BoolArray
    values: FloatArray
    sizes: FloatArray
    places: pd.DataFrame
    grid: pd.DataFrame
    position: str
    options: FitOptions
    departure: str | None
    recorded: bool
    usual: SharedShape | None = None

    @classmethod
    def of(
        cls, name: str, formula: str | None, hauls: Hauls, covariates: Covariates, options: FitOptions
    ) -> Self:
        used = hauls.sizes[name] > 0
        places = hauls.places[used]
        located = reused(
            SurveyGeometry.locate, covariates.geometry, *places[["lon", "lat"]].to_numpy(float).T
        )
        places = places.assign(**{column: located[column].to_numpy() for column in located})
        printed = f"offset({_USUAL})" in (formula or "")
        formula = (
            None
            if formula is None
            else right_side(formula, supplied=[f"offset({_USUAL})", *options.gear.terms])
        )
        names, factors = formula_variables(f"~ {formula or 1}"), factor_variables(formula or "1")
        if _USUAL in names:
            raise InputError(
                f'The formula of {name} uses "{_USUAL}", the shape that a series fitted to all its years '
                "with "
                "the formula in its settings. Give that formula again."
            )
        recorded = {
            each: own[used]
            for each in names
            if each not in places and (own := hauls.recorded(each)) is not None
        }
        places = covariates.at(places.assign(**recorded), names, "hauls", factors)
        grid, values, sizes = (
            covariates.on_grid(names, factors=factors),
            hauls.values[name][used],
            hauls.sizes[name][used],
        )
        places = places.assign(
            **{column: own.to_numpy()[used] for column, own in options.gear.levels.items()}
        )
        grid = grid.assign(**options.gear.reference)
        shape, departure = (None, formula) if printed else (formula, None)
        own_values = not all(map(covariates.has_raster, recorded))
        return cls(
            name,
            shape,
            used,
            values,
            sizes,
            places,
            grid,
            covariates.position,
            options,
            departure,
            own_values,
        )

    @property
    def family(self) -> str:
        return "quasibinomial" if self.name in SHARES else "gaussian"

    @remembered
    def fit(self) -> tuple[Surface, BoolArray]:
        """The surface, and the cells that lie far from every haul."""
        data, grid, offset = self.places, self.grid, ""
        # The shape of a series holds the gear's effects and the slope from the coast, for all its years.
        options = (
            self.options if self.usual is None else replace(self.options, gear=Gear(), shrink_coast=True)
        )
        _require_reference(self.name, options.gear, data)
        surface = options.surface(self.departure or self.formula, data, self.position)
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
        gamma = self.options.gamma_for(self.name, surface, len(data))
        how: dict[str, Any] = {"family": self.family, "gamma": gamma, "engine": self.options.engine}
        with gathered() as found_in_fit, in_model_of(self.name):
            fit = gam(f"{response} ~ {surface}{offset}", data, weights=self.sizes, method="REML", **how)
        default = self.formula is None and self.departure is None
        mean = np.average(self.values, weights=self.sizes)
        if default and _COAST in surface and runs_away(self.name, np.asarray(fit.fitted) / mean):
            return replace(self, options=replace(options, shrink_coast=True)).fit()
        pass_on(found_in_fit)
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
        if options.gear.reference:
            apart = fit.model_matrix() - fit.model_matrix(data.assign(**options.gear.reference))
            found = replace(found, gear_matrix=apart)
        if self.recorded:
            found = self._calibrated(found, nearest_rows(grid, data))
        return found, nearest != np.arange(len(grid))

    def _calibrated(self, plain: Surface, cells: IntArray) -> Surface:
        if self.options.calibrate:
            return replace(plain, haul_cells=cells)
        mapped, sampled = (
            np.average(each, weights=self.sizes) for each in (plain.on_grid[cells], self.values)
        )
        if abs(mapped / sampled - 1) > MOST_OFF_SAMPLES:
            warn(
                "uncalibrated",
                f"At the hauls' places the map of {self.name} is {mapped / sampled:.2f} times their own "
                "mean, "
                "because the cells take their covariates from the tows. Remove  calibrate = false  under "
                "[adults] to let the samples fix it.",
                subject=self.name,
            )
        return plain


def runs_away(name: str, relative: FloatArray) -> bool:
    """A share's slope has no finite value if the hauls at one end have no spawner, or one sex.

    `relative` are the values fitted at the hauls, over their year's mean.
    """
    return name in SHARES and bool(np.min(relative) < _LEAST_OF_MEAN)


def _require_reference(name: str, gear: Gear, hauls: pd.DataFrame) -> None:
    for column, level in gear.reference.items():
        if isinstance(level, str) and level not in set(hauls[column]):
            raise InputError(
                f'No haul with {column} "{level}" gives {name}, so it cannot be given as that level sees it. '
                "Name another level in  catchability  under [adults], or give a value."
            )
