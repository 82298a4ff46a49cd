"""Rough distances, for judging whether positions are plausible before any projection is chosen."""

import numpy as np
from numpy.typing import ArrayLike

from depmgam.arrays import FloatArray

_EARTH_RADIUS_KM = 6371.0


def in_space(lon: ArrayLike, lat: ArrayLike) -> FloatArray:
    """Points in km from the Earth's centre, where a straight line is nearly the distance at sea."""
    east, north = np.radians(np.asarray(lon, dtype=float)), np.radians(np.asarray(lat, dtype=float))
    axes = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return _EARTH_RADIUS_KM * np.column_stack(axes)
