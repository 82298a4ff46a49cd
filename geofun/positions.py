"""Arrays of positions: checking them, wrapping longitudes, and finding repeats."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geofun.errors import GeometryError

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]


def checked_positions(lon: ArrayLike, lat: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Flat arrays of degrees, with longitudes from −180 to 180."""
    try:
        east, north = np.asarray(lon, dtype=float).ravel(), np.asarray(lat, dtype=float).ravel()
    except (TypeError, ValueError) as error:
        raise GeometryError(f"Positions must be numbers, in decimal degrees ({error}).") from None
    if len(east) != len(north):
        raise GeometryError(f"There are {len(east)} longitudes but {len(north)} latitudes.")

    missing = ~(np.isfinite(east) & np.isfinite(north))
    if missing.any():
        raise GeometryError(
            f"Position {missing.argmax() + 1} has no longitude or latitude ({missing.sum()} in all). "
            "Fill them in or leave those rows out."
        )
    impossible = (np.abs(north) > 90) | (east < -180 - 1e-9) | (east > 360)
    if impossible.any():
        first = impossible.argmax()
        swapped = (np.abs(east) <= 90).all() and (np.abs(north) <= 360).all()
        remedy = "Longitude and latitude look swapped." if swapped else "Give WGS84 decimal degrees."
        raise GeometryError(
            f"Position {first + 1} (longitude {east[first]:g}, latitude {north[first]:g}) is not on the "
            f"globe: latitude runs from −90 to 90, and longitude from −180 to 360. {remedy}"
        )
    return wrap(east), north


def wrap(lon: FloatArray, centre: float = 0.0) -> FloatArray:
    """The same longitudes, within 180° of `centre`. Those already there keep every digit.

    >>> wrap(np.array([350.0, 10.0])).tolist()
    [-10.0, 10.0]
    """
    return lon - 360 * np.floor((lon - centre + 180) / 360)


def longitude_range(lon: FloatArray) -> tuple[float, float]:
    """West and east ends of the shortest arc that holds every longitude. East may exceed 180.

    >>> longitude_range(np.array([179.0, -178.0]))
    (179.0, 182.0)
    """
    ordered = np.sort(wrap(lon))
    widest = int(np.diff(ordered, prepend=ordered[-1] - 360).argmax())
    return float(ordered[widest]), float(ordered[widest - 1] + (360 if widest else 0))


def merge_pairs(points: FloatArray, pairs: IntArray) -> tuple[FloatArray, IntArray]:
    """Replace each group of points linked by `pairs` with its mean. Also gives each point's group."""
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(len(points), len(points)))
    _, group = connected_components(links, directed=False)
    sums = np.column_stack([np.bincount(group, weights=axis) for axis in points.T])
    return sums / np.bincount(group)[:, None], group


def far_corners(points: FloatArray) -> FloatArray:
    """Four points so far out that they are never the nearest to anywhere among `points`.

    They close every Dirichlet cell, and let a single straight transect be triangulated.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    reach = 10 * max(float(np.hypot(*(high - low))), 1.0)
    return (low + high) / 2 + reach * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
