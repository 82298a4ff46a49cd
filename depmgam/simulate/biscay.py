"""The simulated sea: the French shelf of the Bay of Biscay.

The coast is real. The shelf edge is a sketch, and depth and temperature are invented from it.
"""

from functools import cache

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

import geofun

# Inshore, the outline runs over land and across the mouths of the estuaries.
OUTLINE = (
    "POLYGON ((-2.6 43.2, -2.6 44.55, -3.5 45.35, -4.2 45.95, -5 46.55, -5.8 47.1, -5.8 47.45, -3.1 47.45, "
    "-2.55 47.25, -2.27 47, -2.05 46.8, -1.6 46.55, -1.53 46.22, -1.33 45.97, -1.2 45.83, -1.2 45.72, "
    "-1.1 45.5, -1.1 44.9, -1.23 44.72, -1.23 44.5, -1.1 44.3, -1.3 43.2, -2.6 43.2))"
)
COAST = (
    "LINESTRING (-3 43.42, -2.2 43.3, -1.6 43.42, -1.45 43.65, -1.25 44.5, -1.15 45.5, -1.25 46.1, "
    "-1.8 46.5, -2.15 46.85, -2.5 47.3, -3.1 47.55, -3.8 47.78, -4.4 47.8)"
)
SHELF_EDGE = (
    "LINESTRING (-3 43.58, -2.2 43.5, -1.95 43.65, -2.05 44, -2.1 44.6, -2.5 45, -3.2 45.5, -3.8 46, "
    "-4.5 46.5, -5.2 46.95, -6 47.4, -6.6 47.7)"
)
REGIONS = {"South": shapely.box(-6, 43, -1, 45.5), "North": shapely.box(-6, 45.5, -1, 48)}
MIDDLE_LATITUDE = 45.5
TRUTH_CELL_KM = 2.0


@cache
def survey_area() -> geofun.SurveyGeometry:
    """The limits, the regions, and a fine grid on which the truth is summed."""
    return geofun.survey_geometry(
        [-3.0], [MIDDLE_LATITUDE], limits=shapely.from_wkt(OUTLINE), regions=REGIONS, cell_km=TRUTH_CELL_KM
    )


def habitat(lon: ArrayLike, lat: ArrayLike) -> pd.DataFrame:
    """lon, lat, `shelf` (0 at the coast, 1 at the edge and beyond), `beyond` (km past the edge) and depth."""
    place = pd.DataFrame({"lon": np.asarray(lon), "lat": np.asarray(lat)})
    offshore = geofun.coast_distances(lon, lat, shapely.from_wkt(COAST))["perp"].to_numpy()
    edge = geofun.coast_distances(lon, lat, shapely.from_wkt(SHELF_EDGE), signed=True)["perp"].to_numpy()
    shelf, beyond = offshore / (offshore + np.maximum(-edge, 0)), np.maximum(edge, 0)
    depth = 12 + 128 * shelf**0.8 + 60 * shelf**8 + 3500 * (1 - np.exp(-beyond / 40))
    return place.assign(shelf=shelf, beyond=beyond, depth=depth)


@cache
def habitat_grid() -> pd.DataFrame:
    """`habitat` on the fine grid, with each cell's area and region."""
    grid = survey_area().grid
    return habitat(grid["lon"], grid["lat"]).assign(area=grid["area"], region=grid["region"])
