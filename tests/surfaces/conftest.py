import numpy as np
import pandas as pd
import pytest
import shapely

import geofun
from depmgam.eggs import SpawningTime, StageEnds, stage_eggs

PLANE = geofun.Projection(-30.0, 20.0)


@pytest.fixture(scope="session")
def sea():
    """Simulates tows every 8 km over a known P0(x, y), with shapes in km. Gives the eggs and the geometry."""

    def make(p0, limits, land=None, reached=None, seed=1, regions=None):
        west, south, east, north = limits.bounds
        x, y = (a.ravel() for a in np.meshgrid(np.arange(west + 4, east, 8), np.arange(south + 4, north, 8)))
        kept = shapely.contains_xy((reached or limits) - (land or shapely.Polygon()), x, y)
        x, y, rng = x[kept], y[kept], np.random.default_rng(seed)
        lon, lat = PLANE.inverse(x, y)
        count = rng.poisson(p0(x, y) * 0.1 * rng.gamma(4, 1 / 4, len(x)))
        tows = pd.DataFrame({"lon": lon, "lat": lat, "temp": 15.0, "efarea": 0.1, "stage_1": count})
        geometry = geofun.survey_geometry(
            lon,
            lat,
            limits=PLANE.unproject(limits),
            land=land and PLANE.unproject(land),
            regions={name: PLANE.unproject(shape) for name, shape in (regions or {}).items()},
            cell_km=4,
        )
        return stage_eggs(tows, StageEnds([24], pace_cv=0.01), SpawningTime(None)), geometry

    return make
