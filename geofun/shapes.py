"""Polygons: checking them, keeping only what has area, and carrying them across 180°."""

from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from geofun.errors import GeometryError

Geometry: TypeAlias = BaseGeometry
GeometryArray: TypeAlias = NDArray[np.object_]
Window: TypeAlias = tuple[float, float, float, float]  # west, south, east, north; east may exceed 180

_SAME_CORNER = 1e-11  # degrees, or a micrometre


def polygon_parts(geometry: Geometry | GeometryArray) -> GeometryArray:
    """The single polygons in `geometry`, without the stray lines and points that overlays leave."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return parts[(shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)]


def join(parts: GeometryArray) -> Geometry:
    """Polygons that do not overlap, as one Polygon or MultiPolygon."""
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))


def polygonal(geometry: Geometry) -> Geometry:
    """The valid Polygon or MultiPolygon that covers what `geometry` covers."""
    if not geometry.is_valid:
        geometry = shapely.make_valid(geometry, method="structure", keep_collapsed=False)
    return join(polygon_parts(geometry))


def clip_each(shapes: GeometryArray, region: Geometry) -> GeometryArray:
    """Each shape's part within `region`. Only those on its edge pay for an overlay."""
    shapely.prepare(region)
    clipped = shapes.copy()
    touching = shapely.intersects(region, shapes)
    clipped[~touching] = shapely.Polygon()
    cut = np.flatnonzero(touching)
    cut = cut[~shapely.contains_properly(region, shapes[cut])]
    clipped[cut] = shapely.intersection(shapes[cut], region)
    for index in cut[shapely.get_type_id(clipped[cut]) != shapely.GeometryType.POLYGON]:
        clipped[index] = join(polygon_parts(clipped[index]))
    return clipped


def without_repeated_corners(shapes: GeometryArray) -> GeometryArray:
    """Shapes in degrees, with no corners that only rounding parts. R's sf refuses a polygon that has any."""
    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    close = (np.abs(np.diff(corners, axis=0)).max(axis=1) < _SAME_CORNER) & (np.diff(owner) == 0)
    mended = shapes.copy()
    for index in np.unique(owner[1:][close]):
        if len(polygon_parts(shapes[index])):
            snapped = shapely.set_precision(shapely.set_precision(shapes[index], _SAME_CORNER), 0)
            mended[index] = shapes[index] if snapped.is_empty else snapped
    return mended


def unwrap(geometry: Geometry) -> Geometry:
    """Read a step from 179° to −179° as two degrees east, not as 358 west."""
    if geometry.is_empty or geometry.bounds[2] - geometry.bounds[0] <= 180:
        return geometry
    if hasattr(geometry, "geoms"):
        parts = [unwrap(part) for part in geometry.geoms]
        return shapely.GeometryCollection(parts)
    outline = geometry.exterior if isinstance(geometry, shapely.Polygon) else geometry
    lon = shapely.get_coordinates(outline)[:, 0]
    steps = np.abs(np.diff(lon))
    whole_globe = isinstance(geometry, shapely.Polygon) and np.ptp(np.unwrap(lon, period=360)) % 360 == 0
    if whole_globe or not ((steps > 180) & (steps < 360)).any():
        return geometry
    continuous = np.unwrap(lon, period=360)
    middle = (continuous.min() + continuous.max()) / 2
    return shapely.transform(
        geometry, lambda xy: xy - np.outer(np.round((xy[:, 0] - middle) / 360), [360, 0])
    )


def within_window(geometry: Geometry, window: Window) -> Geometry:
    """The polygons within a window, in the window's own run of longitudes and with no seam at 180°."""
    parts, frame = polygon_parts(unwrap(geometry)), shapely.box(*window)
    west, _, east, _ = shapely.bounds(parts).T
    pieces: list[Geometry] = []
    for shift in (-360, 0, 360):
        near = parts[(east + shift > window[0]) & (west + shift < window[2])]
        moved = np.array([translate(part, shift) if shift else part for part in near], dtype=object)
        pieces.extend(clip_each(moved, frame))
    return polygonal(shapely.union_all(pieces))


def checked_polygon(geometry: Geometry, role: str) -> Geometry:
    """A user's polygons in degrees, as one valid geometry from −180 to 180. `role` starts the messages."""
    if not isinstance(geometry, BaseGeometry) or not len(polygon_parts(geometry)):
        found = geometry.geom_type if isinstance(geometry, BaseGeometry) else type(geometry).__name__
        raise GeometryError(f"{role}: expected a polygon with some area, but found a {found}.")
    check_degrees(geometry, role)
    parts = polygon_parts(unwrap(geometry))
    for index in np.flatnonzero(~shapely.is_valid(parts)):
        part = parts[index]
        parts[index] = join(polygon_parts(shapely.make_valid(part)))
        # A ring that only touches itself encloses what its corners say. One that crosses itself does not.
        if not part.area > 0 or abs(parts[index].area / part.area - 1) > 1e-6:
            raise GeometryError(
                f"{role}: the outline is not a valid polygon ({shapely.is_valid_reason(part)}). List its "
                "corners in order round the edge, so that it never crosses itself, or mend it with a GIS "
                "tool such as Fix geometries in QGIS."
            )
    return within_window(shapely.GeometryCollection(list(polygon_parts(parts))), (-180, -90, 180, 90))


def check_degrees(geometry: Geometry, role: str) -> None:
    """Refuse coordinates that cannot be longitude and latitude."""
    if not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise GeometryError(f"{role}: some coordinates are missing or infinite. Check the coordinate system.")
    west, south, east, north = geometry.bounds
    # Files that were cut at 180° or at a pole often overshoot it by a rounding error.
    if west > -360.001 and east < 360.001 and south > -90.001 and north < 90.001:
        return
    swapped = max(-west, east) <= 90 and max(-south, north) <= 360
    remedy = (
        "Longitude and latitude look swapped: longitude comes first."
        if swapped
        else "They look like metres: save it in WGS84 degrees (EPSG:4326), or with its coordinate system."
    )
    raise GeometryError(
        f"{role}: x from {west:g} to {east:g} and y from {south:g} to {north:g} are not longitude and "
        f"latitude. {remedy}"
    )
