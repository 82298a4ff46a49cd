"""Positions that are possible but wrong: swapped axes and lost signs."""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import ArrayLike

from geofun.coast.land import near_land, on_land
from geofun.errors import GeometryError, warn
from geofun.positions import FloatArray, checked_positions, wrap
from geofun.shapes import Geometry, checked_polygon

INLAND_KM = 2.0  # nearer the shore than this, the shoreline may be the one at fault
REFUSED_SHARE_INLAND = 0.25
SUSPECT_SHARE = 0.05
COASTAL_DEGREES = 0.5
BOTH_SIGNS = "both west and south were typed as positive"


def likely_mistake(
    lon: ArrayLike, lat: ArrayLike, *, limits: Geometry | None = None, land: Geometry | None = None
) -> str:
    """Name the slips, such as swapped axes or a lost sign, whose repair would put positions in place.

    Parameters
    ----------
    lon, lat : array
        Positions in WGS84 degrees.
    limits : Polygon or MultiPolygon, optional
        Where the positions should be. By default they should be at sea.
    land : Polygon or MultiPolygon, optional
        Replaces the built-in shorelines. An empty polygon means that there is no land.

    Returns
    -------
    str
        A sentence, or "" if the positions are in place or no such slip explains them.

    Examples
    --------
    >>> likely_mistake([9.5, 9.6], [40.1, 40.2], limits=shapely.box(-10, 40, -9, 41))
    'The likely cause is that west was typed as positive (west longitudes are negative).'
    """
    east, north = checked_positions(lon, lat)
    limits = None if limits is None else checked_polygon(limits, "The limits")

    def misplaced(x: FloatArray, y: FloatArray) -> float:
        if limits is not None:
            return float(np.mean(~shapely.intersects_xy(limits, x, y)))
        return float(np.mean(on_land(x, y, land) > INLAND_KM))

    now = misplaced(east, north) if len(east) else 0.0
    if now < SUSPECT_SHARE:
        return ""
    # A repair must bring most stations inside limits, but nearly all of them off the land.
    enough = now / 2 if limits is not None else now / 10
    causes = [cause for cause, x, y in _repairs(east, north) if misplaced(x, y) < enough]
    if len(causes) > 1 and BOTH_SIGNS in causes:  # one slip is likelier than two
        causes.remove(BOTH_SIGNS)
    return f"The likely cause is that {', or that '.join(causes)}." if causes else ""


def _repairs(lon: FloatArray, lat: FloatArray) -> Iterator[tuple[str, FloatArray, FloatArray]]:
    if np.abs(lon).max() <= 90:
        yield "longitude and latitude are swapped", lat, lon
    if np.median(lon) > 0:
        yield "west was typed as positive (west longitudes are negative)", wrap(-lon), lat
    else:
        yield "east was typed as negative (east longitudes are positive)", wrap(-lon), lat
    if np.median(lat) > 0:
        yield "south was typed as positive (south latitudes are negative)", lon, -lat
    if lon.min() > 0 and lat.min() > 0:
        yield BOTH_SIGNS, -lon, -lat


def at_sea_if_swapped(lon: FloatArray, lat: FloatArray, land: Geometry | None) -> bool:
    """Whether the positions would be at sea with longitude and latitude swapped."""
    if np.abs(lon).max() > 90:
        return False
    ashore = near_land(lat, lon, land, 0.0)
    if ashore.mean() > REFUSED_SHARE_INLAND:
        return False
    return bool((on_land(lat[ashore], lon[ashore], land) > INLAND_KM).sum() < SUSPECT_SHARE * len(lon))


def coastal_if_swapped(lon: FloatArray, lat: FloatArray, land: Geometry | None) -> bool:
    """Whether positions in the open ocean would, with their axes swapped, lie along a coast and off it."""
    return bool(
        near_land(lon, lat, land, COASTAL_DEGREES).mean() < SUSPECT_SHARE
        and at_sea_if_swapped(lon, lat, land)
        and near_land(lat, lon, land, COASTAL_DEGREES).mean() > 3 * SUSPECT_SHARE
    )


def warn_if_swapped(lon: FloatArray, lat: FloatArray, land: Geometry | None) -> None:
    """With no limits to hold them against, swapped axes that fall at sea show only by the coast."""
    if coastal_if_swapped(lon, lat, land):
        warn(
            "axes-swapped",
            "The stations lie in the open ocean, but would follow a coast if longitude and latitude were "
            "swapped. Check that longitude comes first. If it does, give the survey's limits.",
        )


def check_at_sea(lon: FloatArray, lat: FloatArray, land: Geometry | None) -> None:
    """Refuse a survey that lies largely on land, and point out single stations that do."""
    inland = on_land(lon, lat, land)
    count, worst = int((inland > INLAND_KM).sum()), inland.argmax()
    if not count:
        return
    message = (
        f"{count} of {len(lon)} stations are on land, the farthest by {inland[worst]:.0f} km "
        f"(longitude {lon[worst]:g}, latitude {lat[worst]:g}). "
        + (likely_mistake(lon, lat, land=land) or "Check their positions.")
    )
    if count > REFUSED_SHARE_INLAND * len(lon):
        raise GeometryError(f"{message} If the shoreline is at fault, give your own land polygons.")
    warn("stations-on-land", message)


def check_limits(lon: FloatArray, lat: FloatArray, limits: Geometry) -> None:
    """Refuse limits that hold none of the stations, or few where a slip explains it."""
    inside = int(shapely.intersects_xy(limits, lon, lat).sum())
    if inside >= len(lon) / 2:
        return
    cause = likely_mistake(lon, lat, limits=limits)
    if cause or not inside:
        west, south, east, north = limits.bounds
        raise GeometryError(
            f"Only {inside} of {len(lon)} stations are within the limits. The stations span longitude "
            f"{lon.min():.2f} to {lon.max():.2f} and latitude {lat.min():.2f} to {lat.max():.2f}; the limits "
            f"span {west:.2f} to {east:.2f} and {south:.2f} to {north:.2f}. "
            + (f"{cause} Check both the stations and the limits." if cause else "Are they of this survey?")
        )
