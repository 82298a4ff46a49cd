"""Distances along a reference line, and from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geofun.coast.smoothing import Coast, coast_following_line
from geofun.errors import GeometryError
from geofun.options import check_flags
from geofun.positions import FloatArray, checked_positions
from geofun.projection import Projection
from geofun.shapes import Geometry, check_degrees

STEP_KM = 1.0
FARTHEST_LINE_KM = 1000.0


class LineDistances:
    """Measures points in the plane against one or more lines."""

    def __init__(self, lines: Geometry) -> None:
        parts = shapely.segmentize(shapely.get_parts(lines), STEP_KM)
        vertices, part = shapely.get_coordinates(parts, return_index=True)
        steps = np.diff(vertices, axis=0)
        lengths = np.hypot(*steps.T)
        real = (np.diff(part) == 0) & (lengths > 0)
        self.starts, self.lengths = vertices[:-1][real], lengths[real]
        self.directions = steps[real] / self.lengths[:, None]
        self.before = np.cumsum(self.lengths) - self.lengths
        self.middles = KDTree(self.starts + steps[real] / 2)

    def measure(self, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Distance along the line, distance from it, and the same with a sign (positive on the left).

        Past either end, the first and the last are measured as if the line ran straight on.
        """
        last = len(self.starts) - 1
        near = self.middles.query(points, k=list(range(1, min(4, last + 1) + 1)))[1]
        offsets, directions = points[:, None] - self.starts[near], self.directions[near]
        ahead = (offsets * directions).sum(axis=2)
        left = directions[..., 0] * offsets[..., 1] - directions[..., 1] * offsets[..., 0]
        foot = ahead.clip(0, self.lengths[near])
        distances = np.hypot(ahead - foot, left)
        # Two segments tie at a corner. The one that the point faces more squarely knows its side.
        best = np.arange(len(points)), (distances - 1e-9 * np.abs(left)).argmin(axis=1)
        segment, ahead, left, foot, distance = (
            near[best],
            ahead[best],
            left[best],
            foot[best],
            distances[best],
        )
        beyond = ((segment == 0) & (ahead < foot)) | ((segment == last) & (ahead > foot))
        along = self.before[segment] + np.where(beyond, ahead, foot)
        return along, distance, np.where(beyond, left, np.copysign(distance, left))


@dataclass(frozen=True)
class Reference:
    """What a survey's `along` and `perp` are measured against, in the plane."""

    line: shapely.LineString
    from_line: LineDistances
    seaward: float = 1.0  # +1 where the open sea is on the line's left
    mainland: Geometry | None = None  # if given, `perp` is the distance to this and not to the line
    from_shore: LineDistances | None = None

    def measure(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        if self.from_shore is None:
            along, _, signed = self.from_line.measure(points)
            return along, self.seaward * signed
        shapely.prepare(self.mainland)
        in_inlet = shapely.contains_xy(self.mainland, *points.T)
        return _smooth_along(self.line, points), np.where(in_inlet, 0.0, self.from_shore.measure(points)[1])


def _smooth_along(line: shapely.LineString, points: FloatArray) -> FloatArray:
    """Distance along the line as a mean over all of it, weighted steeply towards the nearest part.

    Off a straight coast this is the foot of the perpendicular. Off a bay it passes smoothly from
    one side to the other, where the nearest point would jump.
    """
    places, step = np.linspace(0, line.length, 400, retstep=True)
    course = shapely.get_coordinates(shapely.line_interpolate_point(line, places))
    along = []
    for block in np.array_split(points, len(points) // 2000 + 1):
        weights = np.square(np.square(1 / (cdist(block, course, "sqeuclidean") + (2 * step) ** 2)))
        along.append(weights @ places / weights.sum(axis=1))
    return np.concatenate(along)


def coastal_reference(coast: Coast, points: FloatArray, survey_area: float) -> Reference | None:
    """Measure from the smoothed coast. There is none in the open ocean."""
    mainland = coast.mainland(survey_area)
    line = coast_following_line(mainland, coast.frame, points)
    if line is None:
        return None
    return Reference(
        line, LineDistances(line), mainland=mainland, from_shore=LineDistances(mainland.boundary)
    )


def given_reference(
    line: shapely.LineString, coast: Coast, points: FloatArray, survey_area: float
) -> Reference:
    """Measure from the user's line, with `perp` growing away from the land."""
    from_line = LineDistances(line)
    _, distance, signed = from_line.measure(points)
    if distance.min() > FARTHEST_LINE_KM:
        raise GeometryError(
            f"The reference line is {distance.min():,.0f} km from the nearest station. Check that longitude "
            "comes before latitude in it, and that west and south are negative."
        )
    mainland = coast.mainland(survey_area)
    trend = 0.0
    if not mainland.is_empty and (signed > 0).any() and (signed < 0).any():
        offshore = LineDistances(mainland.boundary).measure(points)[1]
        trend = offshore[signed > 0].mean() - offshore[signed < 0].mean()
    return Reference(line, from_line, seaward=1.0 if (trend or np.median(signed)) >= 0 else -1.0)


def checked_line(line: Geometry, role: str) -> shapely.LineString:
    """A user's line in degrees, as one LineString. `role` starts the messages."""
    if isinstance(line, shapely.MultiLineString):
        directed = shapely.line_merge(line, directed=True)
        line = directed if isinstance(directed, shapely.LineString) else shapely.line_merge(line)
        if isinstance(line, shapely.MultiLineString):
            raise GeometryError(
                f"{role}: there are {len(line.geoms)} separate lines, and distance can be measured along "
                "only one. Join them end to end, or keep only the one that passes the survey."
            )
    if not isinstance(line, shapely.LineString) or not line.length > 0:
        raise GeometryError(f"{role}: expected a line through two or more different positions.")
    check_degrees(line, role)
    return shapely.LineString(shapely.get_coordinates(line))


def coast_distances(lon: ArrayLike, lat: ArrayLike, line: Geometry, *, signed: bool = False) -> pd.DataFrame:
    """Each position's distance along a line from its start, and its distance from the line.

    Parameters
    ----------
    lon, lat : array
        Positions in WGS84 degrees. A Series of longitudes lends the result its index.
    line : LineString
        In degrees, such as a coast or an isobath.
    signed : bool
        Make `perp` negative on the line's right.

    Returns
    -------
    DataFrame
        `along` and `perp` in km. Past the line's ends `along` runs straight on, so it is negative
        before the start.

    Examples
    --------
    >>> coast_distances([-10.0], [41.0], shapely.LineString([(-9, 40), (-9, 43)])).round()
       along  perp
    0  112.0  84.0
    """
    check_flags(signed=signed)
    east, north = checked_positions(lon, lat)
    line = checked_line(line, "The reference line")
    # Centred on the line, a position gets the same answer whatever others come with it.
    projection = Projection.centred_on(*shapely.get_coordinates(line).T)
    points = np.column_stack(projection.forward(east, north))
    along, distance, with_sign = LineDistances(projection.project(line)).measure(points)
    index = lon.index if isinstance(lon, pd.Series) else None
    return pd.DataFrame({"along": along, "perp": with_sign if signed else distance}, index=index)
