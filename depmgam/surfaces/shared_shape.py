"""One shape for several years: a GAM of all their data, in which each year has a level of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray, IntArray
from depmgam.content import Content
from depmgam.resampling import Resampler
from depmgam.reuse import remembered, reused
from depmgam.smoothing import Fit, formula_variables, gam
from depmgam.smoothing.fit_attributes import fitted_model
from depmgam.surfaces.covariates import Covariates, within_range
from depmgam.surfaces.position import SEA_COORDINATES, nearest_sampled_cell, position_names
from depmgam.surfaces.refitting import replicate_refit
from geofun import SurveyGeometry

_YEAR, _RESPONSE = "year_of_series", "value_of_series"
_BY_THE_COAST = ("along", "perp")


@dataclass(frozen=True)
class YearlyValues:
    """The data of the `survey` at this place in the series.

    `places` are all its sampling units, with their covariates, and `rows` those that have `values`. A
    replicate draws the units' weights under the name `units`. The shape is wanted times `scale`.
    """

    survey: int
    covariates: Covariates
    places: pd.DataFrame
    grid: pd.DataFrame
    rows: IntArray
    values: FloatArray
    weights: FloatArray
    units: tuple[str, int, IntArray]
    scale: float = 1.0


@dataclass(frozen=True, eq=False)
class _Shape:
    """Its coefficients, and the range that they fit to the data of all the years."""

    coefficients: FloatArray
    lowest: float
    highest: float

    def at(self, matrix: FloatArray) -> FloatArray:
        """No value lies outside that range. Years that have one grid have one matrix for it."""
        known, values = self._known.get(id(matrix), (None, None))
        if known is not matrix or values is None:  # a copy, as for a worker, has other ids
            values = np.minimum(np.maximum(matrix @ self.coefficients, self.lowest), self.highest)
            self._known[id(matrix)] = matrix, values
        return values

    @cached_property
    def _known(self) -> dict[int, tuple[FloatArray, FloatArray]]:
        return {}


@dataclass(frozen=True, eq=False)
class _PooledFit:
    """`columns` are those of the shape, which follow the years' levels, and `matrix` has them at the data."""

    fit: Fit
    gamma: float
    columns: slice
    matrix: FloatArray
    units: Sequence[tuple[int, str, int, IntArray]]

    def shape_of(self, fit: Fit) -> _Shape:
        coefficients = np.asarray(fit.coefficients)[self.columns]
        sampled = self.matrix @ coefficients
        return _Shape(coefficients, sampled.min(), sampled.max())

    def replicate(self, draws: Resampler) -> _Shape:
        """That of a replicate, in which every year's units have the weights that the year gives them."""

        def refit() -> _Shape:
            drawn = [draws.of_survey(at).weights(name, count)[rows] for at, name, count, rows in self.units]
            weights = np.concatenate(drawn) * np.asarray(self.fit.weights)
            return self.shape_of(self._refit(weights))

        return draws.once(id(self), refit)

    @cached_property
    def _refit(self) -> Callable[..., Fit]:
        return replicate_refit(self.fit, self.gamma)


@dataclass(frozen=True, eq=False)
class SharedShape:
    """The shape as one year has it, on the scale of the link and about that year's mean."""

    pooled: _PooledFit
    shape: _Shape
    place_matrix: FloatArray
    grid_matrix: FloatArray
    centre: FloatArray
    scale: float

    @cached_property
    def at_places(self) -> FloatArray:
        return self._predict(self.place_matrix)

    @cached_property
    def on_grid(self) -> FloatArray:
        return self._predict(self.grid_matrix)

    @property
    def variance_on_grid(self) -> FloatArray:
        matrix = self.scale * (self.grid_matrix - self.centre)
        covariance = self.pooled.fit.frequentist_covariance[self.pooled.columns, self.pooled.columns]
        return np.asarray(np.einsum("ij,ij->i", matrix @ covariance, matrix))

    def replicate(self, draws: Resampler) -> Self:
        return replace(self, shape=self.pooled.replicate(draws))

    def _predict(self, matrix: FloatArray) -> FloatArray:
        return np.asarray(self.scale * (self.shape.at(matrix) - self.centre @ self.shape.coefficients))


def widest(years: Sequence[Covariates]) -> Covariates:
    """The year with the largest limits, in whose coordinates the others are placed."""
    return max(years, key=lambda each: each.geometry.area)


def fit_shared_shape(
    years: Sequence[YearlyValues], surface: str, *, family: str = "gaussian", gamma: float = 1.0
) -> list[SharedShape]:
    """Fit `value ~ year + surface` to all the years, and give each its view of the surface."""
    reference, names = widest([year.covariates for year in years]), formula_variables(f"~ {surface}")
    places = [_placed(year.places, year.covariates, reference, names) for year in years]
    data = pd.concat(
        [
            own.iloc[year.rows].assign(**{_YEAR: str(year.survey), _RESPONSE: year.values})
            for year, own in zip(years, places, strict=True)
        ],
        ignore_index=True,
    )
    weights = np.concatenate([year.weights for year in years])
    formula = f"{_RESPONSE} ~ {_YEAR} + {surface}"
    fit = remembered(gam)(formula, data, family=family, weights=weights, method="REML", gamma=gamma)

    columns = slice(fitted_model(fit).model.design.columns[_YEAR].stop, None)

    def matrix(rows: pd.DataFrame) -> FloatArray:
        return np.asfortranarray(fit.model_matrix(rows, exclude=_YEAR)[:, columns])

    pooled = _PooledFit(fit, gamma, columns, matrix(data), [(year.survey, *year.units) for year in years])
    on_grids: dict[bytes, FloatArray] = {}  # years often have one grid

    def on_grid(year: YearlyValues) -> FloatArray:
        grid = _placed(year.grid, year.covariates, reference, names)
        grid = grid.filter(list(dict.fromkeys([*position_names(grid), "area", *names])))
        if (key := Content.of(grid).digest) not in on_grids:
            grid = grid.iloc[nearest_sampled_cell(grid, data)].reset_index(drop=True)
            on_grids[key] = matrix(within_range(grid, data, names))
        return on_grids[key]

    ends, shape, shapes = np.cumsum([len(own) for own in places])[:-1], pooled.shape_of(fit), []
    for year, own in zip(years, np.split(matrix(pd.concat(places)), ends), strict=True):
        centre = np.average(own[year.rows], weights=year.weights, axis=0)
        own = np.asfortranarray(own)
        shapes.append(SharedShape(pooled, shape, own, on_grid(year), centre, year.scale))
    return shapes


def _placed(
    places: pd.DataFrame, own: Covariates, reference: Covariates, names: Sequence[str]
) -> pd.DataFrame:
    """The places in the reference's coordinates, since each survey has a projection of its own."""
    if own is not reference:
        x, y = reference.geometry.projection.forward(places["lon"], places["lat"])
        moved = {"x": x, "y": y}
        if by_coast := [name for name in _BY_THE_COAST if name in names]:  # slow to measure
            located = reused(
                SurveyGeometry.locate, reference.geometry, *places[["lon", "lat"]].to_numpy(float).T
            )
            moved |= {name: located[name].to_numpy() for name in by_coast}
        if SEA_COORDINATES[0] in places:
            places = places.drop(columns=list(SEA_COORDINATES))
        places = places.assign(**moved)
    return reference.at(places, set(names) & set(SEA_COORDINATES), "places")
