"""Building a survey's geometry from its stations, in one call."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from geofun.areas.dirichlet import tessellate
from geofun.areas.grid import build_grid, check_cell_size, default_cell_km
from geofun.areas.limits import limits_from_stations, transect_numbers
from geofun.areas.regions import WHOLE, partition
from geofun.areas.unsampled import km_beyond_reach
from geofun.coast.distances import checked_line, coastal_reference, given_reference
from geofun.coast.mistakes import check_at_sea, check_limits, warn_if_swapped
from geofun.coast.smoothing import coast_around
from geofun.errors import GeometryError
from geofun.geometry import Locator, SurveyGeometry
from geofun.options import check_numbers
from geofun.positions import checked_positions
from geofun.projection import Projection
from geofun.rectangles import ices_rectangle
from geofun.sea.waters import Waters
from geofun.shapes import Geometry, GeometryArray, checked_polygon, polygonal

STRAY_KM = 500.0


def survey_geometry(
    lon: ArrayLike,
    lat: ArrayLike,
    *,
    transect: ArrayLike | None = None,
    limits: Geometry | None = None,
    regions: Mapping[str, Geometry] | None = None,
    land: Geometry | None = None,
    reference_line: Geometry | None = None,
    cell_km: float | None = None,
    coast_smoothing_km: float | None = None,
) -> SurveyGeometry:
    """Build the geometry of a survey from its stations. Every shape is in degrees.

    Parameters
    ----------
    lon, lat : array
        Positions in WGS84 degrees.
    transect : array, optional
        A label per station, which helps to draw the limits. Without it the transects are inferred.
    limits : Polygon or MultiPolygon, optional
        The surveyed area, from which land is removed. By default, see `survey_limits`.
    regions : mapping, optional
        Named polygons that do not overlap. What they leave of the limits is named "other".
    land : Polygon or MultiPolygon, optional
        Replaces the built-in shorelines. An empty polygon means that there is no land.
    reference_line : LineString, optional
        A line such as an isobath. `perp` is then negative on its landward side. By default `perp` is
        the distance to the nearest smoothed coast, small islands aside.
    cell_km : float, optional
        The side of a grid cell. The default gives 3,000 to 6,000 cells; the limit is a million.
    coast_smoothing_km : float, optional
        Inlets narrower than this (default 10) are closed, unless they hold a station.

    Returns
    -------
    SurveyGeometry
        The limits, regions, station areas and prediction grid.

    Examples
    --------
    >>> lon, lat = np.meshgrid(np.arange(-9.8, -9.1, 0.1), np.arange(40.0, 41.1, 0.2))
    >>> geometry = survey_geometry(lon, lat)
    >>> bool(np.isclose(geometry.grid["area"].sum(), geometry.stations["area"].sum()))
    True
    """
    return geometry_of(
        lon, lat, transect, limits, regions, land, reference_line, cell_km, coast_smoothing_km, operator.call
    )


def geometry_of(
    lon: ArrayLike,
    lat: ArrayLike,
    transect: ArrayLike | None,
    limits: Geometry | None,
    regions: Mapping[str, Geometry] | None,
    land: Geometry | None,
    reference_line: Geometry | None,
    cell_km: float | None,
    coast_smoothing_km: float | None,
    call: Callable[..., Any],
) -> SurveyGeometry:
    """`survey_geometry`. What does not depend on the stations is made through `call`, which may reuse it."""
    check_numbers(cell_km=cell_km)
    if regions is not None and not isinstance(regions, Mapping):
        raise GeometryError(f"regions must map names to polygons, and not be a {type(regions).__name__}.")
    east, north = checked_positions(lon, lat)
    projection = Projection.centred_on(east, north)
    points = np.column_stack(projection.forward(east, north))
    near = np.ones(len(points), bool)
    if limits is None:
        check_at_sea(east, north, land)
        warn_if_swapped(east, north, land)
        coast = coast_around(projection, points, land, coast_smoothing_km)
        sea = limits_from_stations(points, transect, coast)
    else:
        limits = checked_polygon(limits, "The limits")
        check_limits(east, north, limits)
        check_at_sea(east, north, land)
        # A stray station must not draw the map's centre, and a continent's coast, towards itself.
        near = shapely.dwithin(projection.project(limits), shapely.points(points), STRAY_KM)
        projection = Projection.centred_on(east[near], north[near])
        points, outline = np.column_stack(projection.forward(east, north)), projection.project(limits)
        extent = np.vstack([points[near], np.reshape(outline.bounds, (2, 2))])
        coast = coast_around(projection, extent, land, coast_smoothing_km)
        sea = polygonal(outline.difference(coast.land))
        if sea.is_empty:
            raise GeometryError("The limits lie wholly on land. Check them, or give your own land polygons.")

    cell_km = default_cell_km(sea.area, len(points)) if cell_km is None else float(cell_km)
    check_cell_size(sea, cell_km)
    parts = partition(regions, sea, projection, coast.window) if regions else {WHOLE: sea}
    if reference_line is None:
        reference = coastal_reference(coast, points[near], sea.area)
    else:
        line = projection.project(checked_line(reference_line, "The reference line"))
        reference = given_reference(line, coast, points[near], sea.area)
    locator = Locator(sea, parts, reference)

    cells = tessellate(points, sea)
    stations = locator.locate(points).assign(lon=east, lat=north, area=cells.areas())
    by_region = {name: (cells.within(part) if regions else cells).areas() for name, part in parts.items()}
    grid, grid_shapes, waters = call(
        _gridded, (projection.lon, projection.lat), sea, coast.land, cell_km, tuple(parts), *parts.values()
    )
    grid = grid.assign(**locator.distances(grid[["x", "y"]].to_numpy()), unsampled_km=0.0)
    if limits is not None:
        grid["unsampled_km"] = km_beyond_reach(points, transect_numbers(transect, len(points)), grid, waters)

    common = ["lon", "lat", "x", "y", "along", "perp", "area", "region"]
    return SurveyGeometry(
        projection=projection,
        limits=projection.unproject(sea),
        area=sea.area,
        regions={name: projection.unproject(part) for name, part in parts.items()} if regions else {},
        land=projection.unproject(coast.land),
        reference_line=projection.unproject(reference.line) if reference else None,
        cell_km=cell_km,
        stations=stations[[*common, "inside"]],
        station_areas_by_region=pd.DataFrame(by_region),
        grid=grid[[*common, "rectangle", "row", "column", "unsampled_km"]],
        _locator=locator,
        _station_shapes=cells.cells[cells.owner],
        _grid_shapes=grid_shapes,
        _known_waters=waters,
    )


def _gridded(
    centre: tuple[float, float],
    sea: Geometry,
    land: Geometry,
    cell_km: float,
    names: tuple[str, ...],
    *parts: Geometry,
) -> tuple[pd.DataFrame, GeometryArray, Waters]:
    grid, shapes = build_grid(dict(zip(names, parts, strict=True)), cell_km)
    grid["lon"], grid["lat"] = Projection(*centre).inverse(*grid[["x", "y"]].to_numpy().T)
    grid["rectangle"] = ices_rectangle(grid["lon"], grid["lat"])
    return grid, shapes, Waters(sea, land, grid[["x", "y", "area"]])
