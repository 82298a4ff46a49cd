"""The smoothed coast near a survey, and the line along which the survey is measured."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter1d

from geofun.coast.land import projected_land
from geofun.errors import GeometryError
from geofun.options import check_numbers
from geofun.positions import FloatArray
from geofun.projection import Projection, window_around
from geofun.shapes import Geometry, Window, join, polygon_parts, polygonal

SMOOTHING_KM = 10.0  # the widest inlet that is closed; enough for the Galician rias
MAX_SMOOTHING_KM = 200.0
MARGIN_KM = 250.0  # a coast farther than about this from the survey is no reference for it
DETOUR_RADII = 4.0  # in survey widths: a shorter stretch with no station is only a gap between transects
ISLAND_SHARE = 0.01  # of the survey's area: a smaller island is an obstacle, not a coast


@dataclass(frozen=True)
class Coast:
    """Land in the plane, as it is and with its inlets closed, within `frame`."""

    window: Window
    frame: Geometry
    land: Geometry
    smoothed: Geometry

    def mainland(self, survey_area: float) -> Geometry:
        """The smoothed land masses that are large enough to measure distance offshore from."""
        parts = polygon_parts(self.smoothed)
        return join(parts[shapely.area(parts) >= ISLAND_SHARE * survey_area])


def coast_around(
    projection: Projection, points: FloatArray, land: Geometry | None, smoothing_km: float | None
) -> Coast:
    """The coast within reach of some points in the plane."""
    check_numbers(coast_smoothing_km=smoothing_km)
    width = SMOOTHING_KM if smoothing_km is None else smoothing_km
    if not 0 <= width <= MAX_SMOOTHING_KM:
        raise GeometryError(f"coast_smoothing_km is {width:g}, but must be from 0 to {MAX_SMOOTHING_KM:g}.")
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    return _coast(
        projection, window_around(projection, (west, south, east, north), MARGIN_KM), land, width / 2
    )


@lru_cache(maxsize=4)
def _coast(projection: Projection, window: Window, land: Geometry | None, radius: float) -> Coast:
    flat = projected_land(projection, window, land)
    return Coast(window, projection.project(shapely.box(*window)), flat, close_inlets(flat, radius))


def close_inlets(land: Geometry, radius: float) -> Geometry:
    """The land, without its rocks, and all the water where a disc of this radius does not fit."""
    if radius == 0 or land.is_empty:
        return land
    parts = polygon_parts(land)
    # Rocks close nothing, and a skerry coast has tens of thousands.
    parts = shapely.simplify(parts[shapely.area(parts) > min(radius / 5, 1.0) ** 2], radius / 25)
    grown = shapely.union_all(shapely.buffer(parts, radius, quad_segs=6))
    return polygonal(shapely.union_all(shapely.buffer(polygon_parts(grown), -radius, quad_segs=6)))


def coast_following_line(
    mainland: Geometry, frame: Geometry, points: FloatArray
) -> shapely.LineString | None:
    """One smooth line that follows the coast past all the points, with the land on its right.

    Seen from far offshore, the nearest point of a real coast jumps from cape to cape and from
    island to island. So bays and straits are closed on the scale of the survey's own width.
    """
    if mainland.is_empty:
        return None
    stations = shapely.points(np.unique(points, axis=0))
    stations = stations[:: max(len(stations) // 200, 1)]
    rough = polygonal(shapely.simplify(mainland, 1.0))
    radius = max(float(np.quantile(shapely.distance(rough, stations), 0.9)), 2.0)
    closed = close_inlets(rough, radius)
    # A gulf that holds the survey must stay open.
    while radius > 2 and shapely.contains(closed, stations).mean() > 0.1:
        radius /= 2
        closed = close_inlets(rough, radius)

    shores = shapely.orient_polygons(closed, exterior_cw=True).boundary.intersection(frame.buffer(-10))
    lines = shapely.get_parts(shapely.line_merge(shores, directed=True))
    if not len(lines):
        return None
    nearest = shapely.distance(lines[:, None], stations).argmin(axis=0)
    shore = _across_unsurveyed_seas(lines[np.bincount(nearest).argmax()], stations, radius)
    return _stretch_beside(shore, stations, radius)


def _across_unsurveyed_seas(
    line: shapely.LineString, stations: FloatArray, radius: float
) -> shapely.LineString:
    """Go straight across the mouth of a sea that no station faces, and not round its shores.

    Otherwise the whole length of those shores would lie between two stations off the mouth.
    """
    if line.is_closed:
        return line
    places = np.sort(shapely.line_locate_point(line, stations))
    course = shapely.get_coordinates(line)
    run = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(course, axis=0).T))])
    kept = np.ones(len(course), dtype=bool)
    for gap in np.flatnonzero(np.diff(places) > DETOUR_RADII * radius):
        first, last = np.searchsorted(run, places[gap : gap + 2]).clip(max=len(run) - 1)
        detour = course[first : last + 1]
        is_long = run[last] - run[first] > 2 * np.hypot(*(detour[-1] - detour[0]))
        # With the land on the right, the way round a sea is anticlockwise, and round a peninsula clockwise.
        if is_long and len(detour) > 2 and shapely.LinearRing(detour).is_ccw:
            kept[first + 1 : last] = False
    return line if kept.all() else shapely.LineString(course[kept])


def _stretch_beside(line: shapely.LineString, stations: FloatArray, radius: float) -> shapely.LineString:
    """The part of `line` that the stations face, with its capes rounded."""
    places = np.sort(shapely.line_locate_point(line, stations))
    start, end = places[0] - 2 * radius, places[-1] + 2 * radius
    if line.is_closed:  # round an island, the line starts in the widest gap between stations
        gaps = np.diff(places, prepend=places[-1] - line.length)
        spare = min(2 * radius, 0.49 * gaps.max())
        start = places[gaps.argmax()] - spare
        end = start + line.length - gaps.max() + 2 * spare
    step = radius / 10
    # Smoothing draws the ends in, so it works on a longer stretch than is kept.
    distances = np.arange(start - 20 * step, end + 21 * step, step)
    wanted = np.ones(len(distances), dtype=bool)
    wanted[:20] = wanted[-20:] = False
    distances = distances % line.length if line.is_closed else distances.clip(0, line.length)
    course = shapely.get_coordinates(shapely.line_interpolate_point(line, distances))
    smooth = gaussian_filter1d(course, sigma=4, axis=0, mode="nearest")
    return shapely.remove_repeated_points(shapely.linestrings(smooth[wanted]), step / 100)
