"""Daily egg production by rectangle and period, as the ICES mackerel egg survey group estimates it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

import geofun
from depmgam.arrays import FloatArray, IntArray
from depmgam.quantities import M2_PER_KM2

# The group moves every position this far north and west, so that one on or about a border has one home.
_NUDGE_DEGREES = 0.011
_EDGES = ((1, 0), (-1, 0), (0, 1), (0, -1))
_CORNERS = ((1, 1), (1, -1), (-1, 1), (-1, -1))
_SIDES_TO_FILL = 2


@dataclass(frozen=True)
class Rectangles:
    """A lattice of rectangles of `degrees` of longitude and latitude, and the sea that counts in each."""

    degrees: tuple[float, float]
    geometry: geofun.SurveyGeometry
    limits: shapely.Geometry | None = None
    regions: Mapping[str, shapely.Geometry] | None = None

    def holding(self, lon: ArrayLike, lat: ArrayLike) -> IntArray:
        """Each position's column and row. One on a border goes north and west."""
        centre = self.geometry.projection.lon
        east = centre + (np.asarray(lon, float) - centre + 180) % 360 - 180
        nudged = np.column_stack([east - _NUDGE_DEGREES, np.asarray(lat, float) + _NUDGE_DEGREES])
        return np.asarray(np.floor(nudged / self.degrees).astype(int))

    def describe(self, places: IntArray) -> pd.DataFrame:
        """The `lon` and `lat` of the middle of each column and row, and its ICES `rectangle`."""
        lon, lat = ((places + 0.5) * self.degrees).T
        lon = ((lon + 180) % 360 - 180).round(9)
        return pd.DataFrame({"lon": lon, "lat": lat.round(9), "rectangle": geofun.ices_rectangle(lon, lat)})

    def sea_areas(self, places: IntArray) -> pd.DataFrame:
        """The km² of sea within any limits, in "all" of each rectangle and in each region."""
        project = self.geometry.projection.project
        sea = self._shapes(places)
        sea = shapely.difference(sea, _within_each(project(self.geometry.land), sea))
        if self.limits is not None:
            sea = shapely.intersection(sea, project(self.limits))
        areas = {"all": shapely.area(sea)}
        for name, region in (self.regions or {}).items():
            areas[name] = shapely.area(shapely.intersection(sea, project(region)))
        if rest := [name for name in self.geometry.regions if name not in areas]:
            areas[rest[0]] = np.maximum(2 * areas["all"] - sum(areas.values()), 0)
        return pd.DataFrame(areas)

    def overlay(self) -> tuple[IntArray, csr_array]:
        """The rectangles that the geometry's grid touches, and the share of each cell (columns) in each."""
        corners = self.holding(*shapely.get_coordinates(self.geometry.limits).T)
        (west, south), (east, north) = corners.min(axis=0) - 1, corners.max(axis=0) + 2
        places = np.mgrid[west:east, south:north].reshape(2, -1).T
        boxes, cells = self._shapes(places), self.geometry.grid_frame(projected=True).geometry.to_numpy()
        cell, box = shapely.STRtree(boxes).query(cells, predicate="intersects")
        area = shapely.area(shapely.intersection(cells[cell], boxes[box]))
        touched, row = np.unique(box, return_inverse=True)
        shares = area / np.bincount(cell, area)[cell]
        return places[touched], csr_array((shares, (row, cell)), shape=(len(touched), len(cells)))

    def _shapes(self, places: IntArray) -> np.ndarray:
        """The rectangles in the survey's equal-area plane."""
        boxes = shapely.box(*(places * self.degrees).T, *((places + 1) * self.degrees).T)
        boxes = shapely.segmentize(boxes, min(self.degrees) / 4)
        return np.asarray(shapely.transform(boxes, self.geometry.projection.forward, interleaved=False))


def _within_each(land: shapely.Geometry, boxes: np.ndarray) -> list[shapely.Geometry]:
    """The land about each box, which is far quicker to subtract than a continent."""
    return [shapely.make_valid(shapely.clip_by_rect(land, *bounds)) for bounds in shapely.bounds(boxes)]


def by_rectangle(
    tows: pd.DataFrame, rectangles: Rectangles, periods: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """The rectangles of each period, each period's daily production by region, and the CV of one tow.

    `tows` has `period`, `lon`, `lat` and `p0` in eggs/m²/day. The second table has the `production` of each
    period and region in eggs a day, its `variance`, and the part of it that is from `filled` rectangles.
    """
    tows = tows.assign(place=list(map(tuple, rectangles.holding(tows["lon"], tows["lat"]).tolist())))
    cv = tow_cv(tows)
    means = {
        name: tows[tows["period"] == name].groupby("place")["p0"].agg(["mean", "size"]) for name in periods
    }
    fills = {name: fill_weights(list(means[name].index)) for name in periods}
    every = sorted({place for places, _ in fills.values() for place in places})
    sea = rectangles.sea_areas(np.array(every)).set_axis(pd.MultiIndex.from_tuples(every))

    tables, totals = [], []
    for name, (places, weights) in fills.items():
        mean, count, areas = means[name]["mean"].to_numpy(), means[name]["size"].to_numpy(), sea.loc[places]
        sampled = np.pad(count, (0, len(places) - len(count)))
        table = rectangles.describe(np.array(places)).assign(
            tows=sampled, area=areas["all"].to_numpy(), p0=weights @ mean
        )
        table.insert(0, "period", name)
        table["egg_production"] = table["p0"] * table["area"] * M2_PER_KM2
        tables.append(table[(table["area"] > 0) | (table["tows"] > 0)])
        for region in areas:
            m2 = areas[region].to_numpy() * M2_PER_KM2
            amounts = mean * (m2 @ weights)  # a sampled rectangle's own area, and its shares of filled ones
            variance = np.sum((amounts * cv) ** 2 / count) if amounts.any() else 0.0
            totals.append((name, region, amounts.sum(), variance, (m2 * (sampled == 0)) @ weights @ mean))
    columns = ["period", "region", "production", "variance", "filled"]
    return pd.concat(tables, ignore_index=True), pd.DataFrame(totals, columns=columns), cv


def fill_weights(sampled: Sequence[tuple[int, int]]) -> tuple[list[tuple[int, int]], FloatArray]:
    """The sampled rectangles and then the filled ones, with the matrix that gives each its mean.

    An unsampled rectangle with two sampled edge neighbours takes the mean of its sampled edge and corner
    neighbours. Filled rectangles fill no others.

    >>> places, weights = fill_weights([(0, 0), (0, 2)])
    >>> places[-1], weights[-1].tolist()
    ((0, 1), [0.5, 0.5])
    """
    number = {place: at for at, place in enumerate(sampled)}

    def around(place: tuple[int, int], steps: Sequence[tuple[int, int]]) -> list[int]:
        return [
            number[near] for east, north in steps if (near := (place[0] + east, place[1] + north)) in number
        ]

    beside = {(column + east, row + north) for column, row in sampled for east, north in _EDGES} - set(number)
    filled = sorted(place for place in beside if len(around(place, _EDGES)) >= _SIDES_TO_FILL)
    weights = np.eye(len(sampled) + len(filled), len(sampled))
    for row, place in zip(weights[len(sampled) :], filled, strict=True):
        neighbours = around(place, _EDGES + _CORNERS)
        row[neighbours] = 1 / len(neighbours)
    return [*sampled, *filled], weights


def tow_cv(tows: pd.DataFrame) -> float:
    """The log-normal CV of a tow, from the rectangles with repeated positive tows in one period."""
    positive = tows[tows["p0"] > 0]
    groups = np.log(positive["p0"]).groupby([positive["period"], positive["place"]])
    df = len(positive) - groups.ngroups
    squares = ((np.log(positive["p0"]) - groups.transform("mean")) ** 2).sum()
    return math.sqrt(math.expm1(squares / df)) if df else math.nan
