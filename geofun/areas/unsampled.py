"""Sea within the user's limits that no station is near."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geofun.areas.spacing import infer_design, normals
from geofun.errors import GeometryError, warn
from geofun.positions import FloatArray, IntArray
from geofun.sea.waters import Waters

# In spacings. Across transects the reach bridges one that was skipped; along one it is two stations.
REACH_ACROSS, REACH_ALONG, LEAST_REACH_ALONG = 1.15, 2.2, 0.6
UNSAMPLED_SHARE = 0.05
BEHIND_LAND_SHARE = 0.01


def km_beyond_reach(
    points: FloatArray, transect: IntArray | None, grid: pd.DataFrame, waters: Waters
) -> FloatArray:
    """How far by sea each cell lies beyond the stations' reach, with a warning if many cells do."""
    try:
        design = infer_design(points, transect)
    except GeometryError:  # a single position has no spacing
        return np.zeros(len(grid))
    # Where a dense grid meets a sparse one, the sea between them is within the reach of the sparse one.
    tree = KDTree(design.points)
    ranks = list(range(1, min(9, tree.n) + 1))
    around = tree.query(design.points, k=ranks)[1]
    station, between = design.station_km[around].max(axis=1), design.transect_km[around].max(axis=1)
    across = REACH_ACROSS * np.maximum(station, between)
    along = np.clip(REACH_ALONG * station, LEAST_REACH_ALONG * between, across)

    cells = grid[["x", "y"]].to_numpy()
    distances, near = tree.query(cells, k=ranks)
    steps, straight = cells[:, None] - design.points[near], distances[:, 0]
    reaches = np.hypot(
        (steps * design.direction[near]).sum(axis=2) / along[near],
        (steps * normals(design.direction)[near]).sum(axis=2) / across[near],
    ).min(axis=1)
    by_sea, nearest = waters.nearest(design.points, cells)
    beyond = np.maximum(straight * (1 - 1 / np.maximum(reaches, 1)), by_sea - across[nearest])
    beyond[(reaches <= 1) & (by_sea == straight)] = 0
    _warn_of_unsampled_sea(grid.assign(km=straight), beyond > 0, (beyond > 0) & (by_sea > 2 * straight))
    return np.asarray(beyond)


def _warn_of_unsampled_sea(grid: pd.DataFrame, far: np.ndarray, behind_land: np.ndarray) -> None:
    area = grid["area"].sum()
    if (hidden := grid[behind_land])["area"].sum() > BEHIND_LAND_SHARE * area:
        middle = hidden[["x", "y"]].median()
        place = hidden.iloc[np.hypot(*(hidden[["x", "y"]] - middle).to_numpy().T).argmin()]
        warn(
            "sea-behind-land",
            f"The limits take in {hidden['area'].sum():,.0f} km² of sea ({hidden['area'].sum() / area:.1%} "
            f"of their area) that has no station, and that land parts from the nearest one, as at longitude "
            f"{place['lon']:.2f}, latitude {place['lat']:.2f}. If the stock does not spawn there, draw the "
            "limits without it.",
        )
    if (share := grid["area"][far].sum() / area) > UNSAMPLED_SHARE:
        warn(
            "sea-far-from-stations",
            f"{share:.0%} of the area in the limits is far from every station (up to {grid['km'].max():.0f} "
            "km), so anything estimated there is extrapolated. Draw the limits closer to the stations, or "
            "leave them out to have them drawn from the stations.",
        )
