"""A survey that samples along a track: its limits, and its sea divided among another set of stations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from geofun.areas.dirichlet import tessellate
from geofun.areas.limits import survey_limits, transect_numbers
from geofun.areas.unsampled import km_beyond_reach
from geofun.coast.smoothing import coast_around
from geofun.geometry import SurveyGeometry
from geofun.positions import checked_positions
from geofun.projection import Projection
from geofun.shapes import Geometry, join, polygon_parts, polygonal

_PAST_A_STATION_KM = 0.1


def track_limits(
    track: pd.DataFrame,
    stations: pd.DataFrame,
    *,
    land: Geometry | None = None,
    coast_smoothing_km: float | None = None,
) -> Geometry:
    """The `survey_limits` of a track, with `lon`, `lat` and any `transect`, widened to hold the `stations`.

    A track crosses itself and runs from one line to the next, which looks like a finer grid with holes in it.
    So any gap is closed that is under twice as wide as the lines are apart on average.
    """
    options = {"transect": track.get("transect"), "land": land, "coast_smoothing_km": coast_smoothing_km}
    drawn = survey_limits(track["lon"], track["lat"], **options)
    projection = Projection.centred_on(track["lon"], track["lat"])
    points, others = (
        np.column_stack(projection.forward(each["lon"], each["lat"])) for each in (track, stations)
    )
    sea, sites = polygonal(shapely.make_valid(projection.project(drawn))), np.unique(points.round(1), axis=0)
    apart = sea.area / (len(sites) * np.median(KDTree(sites).query(sites, k=2)[0][:, 1]))
    coast = coast_around(projection, points, land, coast_smoothing_km)
    gaps = sea.buffer(apart).buffer(-apart).difference(coast.smoothed)
    km = shapely.distance(sea.union(gaps), shapely.points(others))
    reaching = shapely.buffer(shapely.points(others[km > 0]), km[km > 0] + _PAST_A_STATION_KM)
    parts = polygon_parts(shapely.union_all([sea, gaps, *reaching]).difference(coast.land))
    return projection.unproject(
        join(parts[shapely.intersects(parts, shapely.multipoints([*points, *others]))])
    )


def with_stations(geometry: SurveyGeometry, lon: ArrayLike, lat: ArrayLike) -> SurveyGeometry:
    """The geometry with these stations and their areas. Its grid keeps the reach of the former ones."""
    east, north = checked_positions(lon, lat)
    points, locator = np.column_stack(geometry.projection.forward(east, north)), geometry._locator
    cells = tessellate(points, locator.limits)
    stations = locator.locate(points).assign(lon=east, lat=north, area=cells.areas())
    by_region = {
        name: (cells.within(part) if geometry.regions else cells).areas()
        for name, part in locator.regions.items()
    }
    return replace(
        geometry,
        stations=stations[geometry.stations.columns],
        station_areas_by_region=pd.DataFrame(by_region),
        _station_shapes=cells.cells[cells.owner],
    )


def with_own_reach(geometry: SurveyGeometry, transect: ArrayLike | None = None) -> SurveyGeometry:
    """The geometry with `unsampled_km` measured from the stations that it now has."""
    points, grid = geometry.stations[["x", "y"]].to_numpy(), geometry.grid
    beyond = km_beyond_reach(points, transect_numbers(transect, len(points)), grid, geometry._waters)
    return replace(geometry, grid=grid.assign(unsampled_km=beyond))
