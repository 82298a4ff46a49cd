"""Totals over any polygons, from the cells of the estimate and of each replicate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

import geofun
from depmgam.arrays import FloatArray, IntArray
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.inference.intervals import degrees_of_freedom, interval, standard_error
from depmgam.quantities import ANNUAL_EGGS
from depmgam.survey.settings import PARAMETERS
from geofun.projection import STEP_DEGREES, window_around
from geofun.shapes import clip_each, within_window

_COLUMNS = ["estimate", "se", "cv", "lower", "upper", "area", "outside"]


@dataclass(frozen=True)
class CellDraws:
    """What a result keeps of its replicates.

    `amounts` has each quantity by replicate and cell. Each tow's part in the error of egg production, and
    its sampling unit, give the interval its degrees of freedom.
    """

    amounts: Mapping[str, np.ndarray]
    tow_errors: FloatArray
    tow_units: IntArray


def summable(estimates: pd.DataFrame) -> list[str]:
    """The quantities that add up over cells. The last is the run's result."""
    return [name for name in ("egg_production", ANNUAL_EGGS, "ssb") if name in set(estimates["quantity"])]


@dataclass(frozen=True)
class CellSums:
    """The parts of a result from which its totals follow. `hauls` counts those behind each parameter."""

    geometry: geofun.SurveyGeometry
    grid: pd.DataFrame
    estimates: pd.DataFrame
    tows: pd.DataFrame | None
    hauls: Mapping[str, int]
    draws: CellDraws | None

    def over(self, polygons: Mapping[str, shapely.Geometry], quantity: str | None) -> pd.DataFrame:
        if not (offered := summable(self.estimates)):
            raise InputError("A survey of adults alone has no total, since it has no eggs.")
        if (quantity := quantity or offered[-1]) not in offered:
            raise InputError(f'This run has no total of "{quantity}". Choose one of {", ".join(offered)}.')
        rows = [self._row(polygon, quantity, offered[0]) for polygon in polygons.values()]
        table = pd.DataFrame(rows, pd.Index(polygons, name="polygon"), _COLUMNS)
        for name in table.index[table["area"] == 0]:
            warn(
                "polygon-outside",
                f'Polygon "{name}" lies wholly outside the survey, so its total of 0 says nothing of the '
                "fish "
                "there. Check that longitude comes first, and that west is negative.",
            )
        return table

    def _row(self, polygon: shapely.Geometry, quantity: str, eggs: str) -> tuple[float, ...]:
        projection = self.geometry.projection
        near = within_window(polygon, window_around(projection, shapely.total_bounds(self._shapes), 500))
        flat = near if near.is_empty else projection.project(near)
        share = np.minimum(shapely.area(clip_each(self._shapes, flat)) / shapely.area(self._shapes), 1)
        area = float(share @ self.grid["area"])
        outside = 1 - area / flat.area * _area_on_globe(near) / _area_on_globe(polygon) if area else 1.0
        found = {name: self._sum(name, share, eggs) for name in (eggs, quantity)}
        total, df = found[quantity], math.inf
        if self.draws is not None and self.tows is not None:
            inside = shapely.intersects_xy(flat, self.tows["x"], self.tows["y"]) | (share.min() > 0.999)
            errors = np.bincount(self.draws.tow_units, self.draws.tow_errors * inside).astype(float)
            adults = {name: each for name, each in self._whole.items() if name in PARAMETERS}
            df = degrees_of_freedom(found | adults, errors, self.hauls)[quantity]
        limits = interval(quantity, total.value, total.se, df)
        return total.value, total.se, total.cv, *limits, area, max(round(outside, 4), 0.0)

    def _sum(self, quantity: str, share: FloatArray, eggs: str) -> Estimate:
        if quantity in self.grid:
            value = float(share @ self.grid[quantity])
        else:  # a season's SSB is in proportion to its eggs
            value = (
                float(share @ self.grid[eggs]) * self._whole[quantity].value / (self._whole[eggs].value or 1)
            )
        values = np.zeros(0) if self.draws is None else self.draws.amounts[quantity] @ share
        return Estimate(value, standard_error(quantity, value, values))

    @cached_property
    def _shapes(self) -> np.ndarray:
        return np.asarray(self.geometry.grid_frame(projected=True).geometry.to_numpy())

    @cached_property
    def _whole(self) -> dict[str, Estimate]:
        rows = self.estimates.query("method == 'gam' and region == 'all'")
        return {row.quantity: Estimate(row.estimate, row.se) for row in rows.itertuples()}


def _area_on_globe(polygon: shapely.Geometry) -> float:
    """With the sine of latitude for a height, equal areas on the globe are equal in the plane."""
    dense = shapely.segmentize(polygon, STEP_DEGREES)
    return float(shapely.transform(dense, lambda x, y: (x, np.sin(np.radians(y))), interleaved=False).area)
