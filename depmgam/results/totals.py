"""Totals over any polygons, from the cells of the estimate and of each replicate."""

import math
from collections.abc import Mapping, Sequence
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


def totals_over(
    parts: Sequence["CellSums"], polygons: Mapping[str, shapely.Geometry], quantity: str | None
) -> pd.DataFrame:
    """The total in each polygon of one survey, or of the components of one year together."""
    if not (offered := min((summable(part.estimates) for part in parts), key=len)):
        raise InputError("A survey of adults alone has no total, since it has no eggs.")
    if (quantity := quantity or offered[-1]) not in offered:
        raise InputError(f'This run has no total of "{quantity}". Choose one of {", ".join(offered)}.')
    rows = [_row(parts, polygon, quantity, offered[0]) for polygon in polygons.values()]
    table = pd.DataFrame(rows, pd.Index(polygons, name="polygon"), _COLUMNS)
    for name in table.index[table["area"] == 0]:
        warn(
            "polygon-outside",
            f'Polygon "{name}" lies wholly outside the survey, so its total of 0 says nothing of the fish '
            "there. Check that longitude comes first, and that west is negative.",
        )
    return table


def _row(parts: Sequence["CellSums"], polygon: shapely.Geometry, quantity: str, eggs: str) -> list[float]:
    shares, areas, covered, errors = zip(*(part.cut(polygon) for part in parts), strict=True)
    found = {}
    for name in (eggs, quantity):
        sums = pd.concat(
            [part.sums(name, share, eggs) for part, share in zip(parts, shares, strict=True)], axis=1
        )
        value, *drawn = sums.dropna().sum(axis=1)
        found[name] = Estimate(value, standard_error(name, value, np.array(drawn)))
    total, df = found[quantity], math.inf
    if len(of_units := np.concatenate(errors)):
        adults = {name: each for name, each in parts[0].whole.items() if name in PARAMETERS}
        df = degrees_of_freedom(found | adults, of_units, parts[0].hauls)[quantity]
    limits = interval(quantity, total.value, total.se, df)
    return [total.value, total.se, total.cv, *limits, sum(areas), max(round(1 - sum(covered), 4), 0.0)]


@dataclass(frozen=True)
class CellSums:
    """The parts of a result from which its totals follow.

    `hauls` counts those behind each parameter, and `succeeded` numbers the replicates that did not fail.
    """

    geometry: geofun.SurveyGeometry
    grid: pd.DataFrame
    estimates: pd.DataFrame
    tows: pd.DataFrame | None
    hauls: Mapping[str, int]
    draws: CellDraws | None
    succeeded: Sequence[int]

    def cut(self, polygon: shapely.Geometry) -> tuple[FloatArray, float, float, FloatArray]:
        """Each cell's share in the polygon, their km², their share of it, and its sampling units' errors."""
        projection = self.geometry.projection
        near = within_window(polygon, window_around(projection, shapely.total_bounds(self._shapes), 500))
        flat = near if near.is_empty else projection.project(near)
        share = np.minimum(shapely.area(clip_each(self._shapes, flat)) / shapely.area(self._shapes), 1)
        area, errors = float(share @ self.grid["area"]), np.zeros(0)
        covered = area / flat.area * _area_on_globe(near) / _area_on_globe(polygon) if area else 0.0
        if self.draws is not None and self.tows is not None:
            inside = shapely.intersects_xy(flat, self.tows["x"], self.tows["y"]) | (share.min() > 0.999)
            errors = np.bincount(self.draws.tow_units, self.draws.tow_errors * inside).astype(float)
        return share, area, covered, errors

    def sums(self, quantity: str, share: FloatArray, eggs: str) -> pd.Series:
        """The estimate, at 0, and then each replicate under its number."""
        if quantity in self.grid:
            value = float(share @ self.grid[quantity])
        else:  # a season's SSB is in proportion to its eggs
            value = (
                float(share @ self.grid[eggs]) * self.whole[quantity].value / (self.whole[eggs].value or 1)
            )
        drawn = np.zeros(0) if self.draws is None else self.draws.amounts[quantity] @ share
        return pd.Series([value, *drawn], [0, *self.succeeded[: len(drawn)]])

    @cached_property
    def _shapes(self) -> np.ndarray:
        return np.asarray(self.geometry.grid_frame(projected=True).geometry.to_numpy())

    @cached_property
    def whole(self) -> dict[str, Estimate]:
        rows = self.estimates.query("method == 'gam' and region == 'all'")
        return {row.quantity: Estimate(row.estimate, row.se) for row in rows.itertuples()}


def _area_on_globe(polygon: shapely.Geometry) -> float:
    """With the sine of latitude for a height, equal areas on the globe are equal in the plane."""
    dense = shapely.segmentize(polygon, STEP_DEGREES)
    return float(shapely.transform(dense, lambda x, y: (x, np.sin(np.radians(y))), interleaved=False).area)
