"""ICES statistical rectangles: half a degree of latitude by one of longitude."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geofun.positions import checked_positions

WEST, SOUTH, EAST, NORTH = -44, 36.0, 69, 85.5

# The first letter covers four degrees and the others ten. There is no I.
_COLUMNS = [f"A{digit}" for digit in range(4)] + [f"{a}{d}" for a in "BCDEFGHJKLM" for d in range(10)]


def ices_rectangle(lon: ArrayLike, lat: ArrayLike) -> Any:
    """The code of the ICES statistical rectangle that holds each position.

    A rectangle includes its west and south edges.

    Parameters
    ----------
    lon, lat : float or array
        Positions in WGS84 degrees.

    Returns
    -------
    str or array of str
        The code is "" outside the ICES grid, which runs from 44°W to 69°E and from 36°N to 85.5°N.

    Examples
    --------
    >>> ices_rectangle(3.5, 54.25)
    '37F3'
    >>> ices_rectangle([-9.7, -120.0], [56.2, 33.0]).tolist()
    ['41E0', '']
    """
    east, north = checked_positions(lon, lat)
    covered = (east >= WEST) & (east < EAST) & (north >= SOUTH) & (north < NORTH)
    rows = np.floor(2 * (north[covered] - SOUTH)).astype(int) + 1
    columns = np.floor(east[covered]).astype(int) - WEST
    codes = np.full(len(east), "", dtype=object)
    codes[covered] = [f"{row:02d}{_COLUMNS[column]}" for row, column in zip(rows, columns, strict=True)]
    return codes[0] if np.ndim(lon) == 0 else codes.reshape(np.shape(lon))
