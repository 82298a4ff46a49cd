"""The equal-area plane, in kilometres, in which a survey is measured."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from geofun.errors import GeometryError
from geofun.positions import FloatArray, checked_positions, longitude_range, wrap
from geofun.shapes import (
    Geometry,
    GeometryArray,
    Window,
    polygon_parts,
    polygonal,
    within_window,
    without_repeated_corners,
)

KM_PER_DEGREE = 111.2
MAX_RADIUS_KM = 5000.0

# A line that is straight in degrees is curved in the plane, and the reverse. Steps this short
# keep either within a few metres of its course.
STEP_DEGREES = 0.05
STEP_KM = 5.0


@dataclass(frozen=True)
class Projection:
    """Lambert's azimuthal equal-area projection of WGS84, in kilometres.

    Areas are exact everywhere. Distances are within 0.3% up to 1,000 km from the centre.

    Parameters
    ----------
    lon, lat : float
        The centre, in degrees.

    Examples
    --------
    >>> projection = Projection.centred_on([179.0, -179.0], [-40.0, -42.0])
    >>> projection
    Projection(lon=-180.0, lat=-41.0)
    >>> projection.forward([-179.0], [-41.0])[0].round(1).tolist()
    [84.1]
    """

    lon: float
    lat: float

    @classmethod
    def centred_on(cls, lon: ArrayLike, lat: ArrayLike) -> "Projection":
        """The projection about the middle of some positions.

        Parameters
        ----------
        lon, lat : array
            Positions in WGS84 degrees.

        Returns
        -------
        Projection
            Its centre is rounded to the nearest half degree.
        """
        east, north = checked_positions(lon, lat)
        if not len(east):
            raise GeometryError("There are no positions.")
        middle = np.round([sum(longitude_range(east)), north.min() + north.max()]) / 2
        projection = cls(float(wrap(middle[:1])[0]), float(middle[1]))
        if not np.hypot(*projection.forward(east, north)).max() <= MAX_RADIUS_KM:
            odd = np.hypot(wrap(east - np.median(east)), north - np.median(north)).argmax()
            raise GeometryError(
                f"The positions lie more than {MAX_RADIUS_KM:,.0f} km from their centre, which is the limit "
                f"for one survey. Check the farthest: longitude {east[odd]:g}, latitude {north[odd]:g}."
            )
        return projection

    @property
    def crs(self) -> pyproj.CRS:
        """The plane as a coordinate system, for `GeoDataFrame.to_crs`."""
        return _proj(self).crs

    def forward(self, lon: ArrayLike, lat: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Convert degrees to kilometres.

        Parameters
        ----------
        lon, lat : array
            Positions in WGS84 degrees.

        Returns
        -------
        x, y : array
            Kilometres east and north of the centre.
        """
        return self._convert(lon, lat, inverse=False)

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Convert kilometres to degrees.

        Parameters
        ----------
        x, y : array
            Kilometres east and north of the centre.

        Returns
        -------
        lon, lat : array
            Degrees, with longitudes from −180 to 180.
        """
        return self._convert(x, y, inverse=True)

    def project(self, geometry: Geometry) -> Geometry:
        """Convert a shape from degrees to kilometres.

        Parameters
        ----------
        geometry : shapely geometry
            In degrees.

        Returns
        -------
        shapely geometry
            In the plane. Polygons that were cut at 180° are joined again.
        """
        has_area = shapely.get_dimensions(geometry) == 2
        if has_area:
            geometry = within_window(geometry, (self.lon - 179, -90, self.lon + 179, 90))
        else:
            geometry = shapely.transform(geometry, self._near_centre)
        dense = shapely.segmentize(geometry, STEP_DEGREES)
        flat = shapely.transform(dense, self.forward, interleaved=False)
        return polygonal(flat) if has_area else flat

    def unproject(self, geometry: Geometry) -> Geometry:
        """Convert a shape from kilometres to degrees.

        Parameters
        ----------
        geometry : shapely geometry
            In the plane.

        Returns
        -------
        shapely geometry
            In degrees from −180 to 180. Polygons are cut at 180°, as in GeoJSON.
        """
        return unproject_each(self, np.array([geometry], dtype=object))[0]

    def _convert(self, first: ArrayLike, second: ArrayLike, inverse: bool) -> tuple[FloatArray, FloatArray]:
        a, b = np.broadcast_arrays(np.asarray(first, dtype=float), np.asarray(second, dtype=float))
        # pyproj takes an array of one element for a scalar, which numpy deprecates.
        flat = (a.ravel().tolist(), b.ravel().tolist()) if a.size == 1 else (a.ravel(), b.ravel())
        u, v = _proj(self)(flat[0], flat[1], inverse=inverse)
        return np.reshape(u, a.shape), np.reshape(v, a.shape)

    def _near_centre(self, degrees: FloatArray) -> FloatArray:
        return np.column_stack([wrap(degrees[:, 0], self.lon), degrees[:, 1]])


@lru_cache(maxsize=32)
def _proj(projection: Projection) -> pyproj.Proj:
    return pyproj.Proj(proj="laea", lon_0=projection.lon, lat_0=projection.lat, datum="WGS84", units="km")


def unproject_each(projection: Projection, shapes: GeometryArray) -> GeometryArray:
    """`Projection.unproject` for a whole array at once."""
    degrees = shapely.transform(
        shapely.segmentize(shapes, STEP_KM),
        lambda xy: projection._near_centre(np.column_stack(projection.inverse(*xy.T))),
    )
    west, _, east, _ = shapely.bounds(degrees).T
    for index in np.flatnonzero((west < -180) | (east > 180) | ~shapely.is_valid(degrees)):
        shape = degrees[index]
        if len(polygon_parts(shape)):
            degrees[index] = within_window(polygonal(shape), (-180, -90, 180, 90))
        else:
            degrees[index] = shapely.transform(shape, lambda x, y: (wrap(x), y), interleaved=False)
    return without_repeated_corners(degrees)


def window_around(projection: Projection, bounds: Window, margin_km: float) -> Window:
    """Whole degrees that hold a box in the plane and a margin round it."""
    frame = shapely.box(*bounds).buffer(margin_km, join_style="mitre")
    outline = shapely.get_coordinates(shapely.segmentize(frame, frame.length / 200))
    lon, lat = projection.inverse(*outline.T)
    known = np.isfinite(lon)
    lon, lat = wrap(lon[known], projection.lon), lat[known]
    south, north = np.floor(lat.min()), np.ceil(lat.max())
    pole = 90.0 if projection.lat > 0 else -90.0
    if shapely.contains_xy(frame, *projection.forward(0.0, pole)):
        return projection.lon - 179, float(min(south, pole)), projection.lon + 179, float(max(north, pole))
    return float(np.floor(lon.min())), float(south), float(np.ceil(lon.max())), float(north)
