"""Everything spatial about one survey, built in one call."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from geofun.areas.dirichlet import tessellate
from geofun.areas.grid import build_grid, check_cell_size, default_cell_km
from geofun.areas.limits import limits_from_stations
from geofun.areas.regions import WHOLE, partition
from geofun.coast.distances import LineDistances, Reference, checked_line, coastal_reference, given_reference
from geofun.coast.mistakes import check_at_sea, check_limits
from geofun.coast.smoothing import coast_around
from geofun.errors import GeometryError, warn
from geofun.positions import FloatArray, checked_positions
from geofun.projection import Projection, unproject_each
from geofun.rectangles import ices_rectangle
from geofun.shapes import Geometry, GeometryArray, checked_polygon, polygonal

if TYPE_CHECKING:
    import geopandas

ON_EDGE_KM = 0.01  # a station this near the limits is inside them
UNSAMPLED_SHARE = 0.05
_TABLES = ("stations", "station_areas_by_region", "grid")


@dataclass(frozen=True)
class _Locator:
    """The survey's shapes in the plane."""

    limits: Geometry
    regions: Mapping[str, Geometry]
    reference: Reference | None

    def distances(self, points: FloatArray) -> dict[str, FloatArray]:
        unknown = np.full(len(points), np.nan)
        along, perp = self.reference.measure(points) if self.reference else (unknown, unknown)
        return {"along": along, "perp": perp}

    def locate(self, points: FloatArray) -> pd.DataFrame:
        places = shapely.points(points)
        gaps = np.zeros((len(self.regions), len(points)))
        for gap, region in zip(gaps, self.regions.values(), strict=True):
            shapely.prepare(region)
            outside = ~shapely.intersects(region, places)
            gap[outside] = shapely.distance(region, places[outside])
        return pd.DataFrame(
            {
                "x": points[:, 0],
                "y": points[:, 1],
                **self.distances(points),
                "region": np.array(list(self.regions))[gaps.argmin(axis=0)],
                "inside": gaps.min(axis=0) <= ON_EDGE_KM,
            }
        )


@dataclass(frozen=True, eq=False, repr=False)
class SurveyGeometry:
    """A survey's limits, regions, station areas and prediction grid. Made by `survey_geometry`.

    Shapes are in degrees from −180 to 180, `x`, `y`, `along` and `perp` in km, and areas in km².

    Attributes
    ----------
    projection : Projection
        The plane of `x` and `y`.
    limits : Polygon or MultiPolygon
        The sea that the survey covers.
    area : float
        The size of the limits.
    regions : mapping
        The named parts of the limits; empty if none were given.
    land : Polygon or MultiPolygon
        The land within about 250 km of the survey.
    reference_line : LineString or None
        The line that `along` follows. In the open ocean it is None, and `along` and `perp` are NaN.
    cell_km : float
        The side of a grid cell.
    stations : DataFrame
        In input order: lon, lat, x, y, along, perp, area, region, inside.
    station_areas_by_region : DataFrame
        How much of each station's area (rows) is in each region (columns).
    grid : DataFrame
        A row per cell, or per piece of one that a region border cuts: lon, lat, x, y, along, perp,
        area, region, rectangle, row, column. Without regions, the region is "all".
    """

    projection: Projection
    limits: Geometry
    area: float
    regions: Mapping[str, Geometry]
    land: Geometry
    reference_line: shapely.LineString | None
    cell_km: float
    stations: pd.DataFrame
    station_areas_by_region: pd.DataFrame
    grid: pd.DataFrame
    _locator: _Locator
    _station_shapes: GeometryArray
    _grid_shapes: GeometryArray

    def locate(self, lon: ArrayLike, lat: ArrayLike) -> pd.DataFrame:
        """Measure other positions, such as hauls, as the stations were measured.

        Parameters
        ----------
        lon, lat : array
            Positions in WGS84 degrees.

        Returns
        -------
        DataFrame
            x, y, along, perp, region and inside. A position outside the limits gets the nearest region.
        """
        return self._locator.locate(np.column_stack(self.projection.forward(*checked_positions(lon, lat))))

    def grid_frame(self, *, projected: bool = False) -> "geopandas.GeoDataFrame":
        """The grid with each cell's shape.

        Parameters
        ----------
        projected : bool
            Give the shapes in the projection's km, and not in EPSG:4326.

        Returns
        -------
        GeoDataFrame
            The rows and columns of `grid`.
        """
        return self._frame(self.grid, self._grid_shapes, projected)

    def station_cells(self, *, projected: bool = False) -> "geopandas.GeoDataFrame":
        """The stations with each one's Dirichlet cell. Tows at one position have the same shape.

        Parameters
        ----------
        projected : bool
            Give the shapes in the projection's km, and not in EPSG:4326.

        Returns
        -------
        GeoDataFrame
            The rows and columns of `stations`.
        """
        return self._frame(self.stations, self._station_shapes, projected)

    def limits_frame(self, *, projected: bool = False) -> "geopandas.GeoDataFrame":
        """The limits, cut into their regions.

        Parameters
        ----------
        projected : bool
            Give the shapes in the projection's km, and not in EPSG:4326.

        Returns
        -------
        GeoDataFrame
            A row (region, area) per region, or one named "all" if there are none.
        """
        shapes = np.array(list(self._locator.regions.values()), dtype=object)
        table = pd.DataFrame({"region": list(self._locator.regions), "area": shapely.area(shapes)})
        return self._frame(table, shapes, projected)

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """The geometry as plain data, for storing.

        Returns
        -------
        dict
            `facts` that JSON can hold, `shapes` as well-known binary, and `tables` as DataFrames.
        """
        locator, reference = self._locator, self._locator.reference
        facts = {
            "centre": [self.projection.lon, self.projection.lat],
            "area": self.area,
            "cell_km": self.cell_km,
            "regions": list(locator.regions),
            "seaward": reference and reference.seaward,
        }
        groups: dict[str, Iterable[Any]] = {
            "degrees/limits": [self.limits],
            "degrees/regions": self.regions.values(),
            "degrees/land": [self.land],
            "degrees/reference_line": [self.reference_line],
            "km/limits": [locator.limits],
            "km/regions": locator.regions.values(),
            "km/reference_line": [reference and reference.line],
            "km/mainland": [reference and reference.mainland],
            "km/stations": self._station_shapes,
            "km/grid": self._grid_shapes,
        }
        shapes = {
            name: shapely.to_wkb(shapely.GeometryCollection([shape for shape in group if shape is not None]))
            for name, group in groups.items()
        }
        return {"facts": facts, "shapes": shapes, "tables": {n: getattr(self, n).copy() for n in _TABLES}}

    @classmethod
    def from_dict(cls, data: Mapping[str, Mapping[str, Any]]) -> Self:
        """Put a stored geometry together, with nothing recomputed.

        Parameters
        ----------
        data : mapping
            What `to_dict` gave.

        Returns
        -------
        SurveyGeometry
        """
        facts = data["facts"]
        many = {name: shapely.get_parts(shapely.from_wkb(wkb)) for name, wkb in data["shapes"].items()}
        one: dict[str, Any] = {name: next(iter(shapes), None) for name, shapes in many.items()}
        reference, line, mainland = None, one["km/reference_line"], one["km/mainland"]
        if line is not None:
            shore = None if mainland is None else LineDistances(mainland.boundary)
            reference = Reference(
                line, LineDistances(line), seaward=facts["seaward"], mainland=mainland, from_shore=shore
            )
        parts = dict(zip(facts["regions"], many["km/regions"], strict=True))
        return cls(
            projection=Projection(*facts["centre"]),
            limits=one["degrees/limits"],
            area=facts["area"],
            regions=dict(zip(parts, many["degrees/regions"], strict=False)),  # none, if none were named
            land=one["degrees/land"],
            reference_line=one["degrees/reference_line"],
            cell_km=facts["cell_km"],
            _locator=_Locator(one["km/limits"], parts, reference),
            _station_shapes=many["km/stations"],
            _grid_shapes=many["km/grid"],
            **{name: data["tables"][name] for name in _TABLES},
        )

    def _frame(self, table: pd.DataFrame, shapes: GeometryArray, projected: bool) -> "geopandas.GeoDataFrame":
        import geopandas  # slow to import, and a run that draws nothing never needs it

        if projected:
            return geopandas.GeoDataFrame(table.copy(), geometry=shapes.copy(), crs=self.projection.crs)
        return geopandas.GeoDataFrame(
            table.copy(), geometry=unproject_each(self.projection, shapes), crs=4326
        )

    def __repr__(self) -> str:
        lines = [
            f"Survey geometry: {len(self.stations):,} stations over {self.area:,.0f} km², "
            f"{len(self.grid):,} grid cells of {self.cell_km:g} km"
        ]
        for name in self.regions:
            stations = (self.stations["region"] == name).sum()
            lines.append(f"  {name}: {stations:,} stations over {self._locator.regions[name].area:,.0f} km²")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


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
    east, north = checked_positions(lon, lat)
    projection = Projection.centred_on(east, north)
    points = np.column_stack(projection.forward(east, north))
    if limits is None:
        check_at_sea(east, north, land)
        coast = coast_around(projection, points, land, coast_smoothing_km)
        sea = limits_from_stations(points, transect, coast)
    else:
        limits = checked_polygon(limits, "The limits")
        check_limits(east, north, limits)
        check_at_sea(east, north, land)
        outline = projection.project(limits)
        extent = np.vstack([points, np.reshape(outline.bounds, (2, 2))])
        coast = coast_around(projection, extent, land, coast_smoothing_km)
        sea = polygonal(outline.difference(coast.land))
        if sea.is_empty:
            raise GeometryError("The limits lie wholly on land. Check them, or give your own land polygons.")

    cell_km = default_cell_km(sea.area, len(points)) if cell_km is None else float(cell_km)
    check_cell_size(sea, cell_km)
    parts = partition(regions, sea, projection, coast.window) if regions else {WHOLE: sea}
    if reference_line is None:
        reference = coastal_reference(coast, points, sea.area)
    else:
        line = projection.project(checked_line(reference_line, "The reference line"))
        reference = given_reference(line, coast, points, sea.area)
    locator = _Locator(sea, parts, reference)

    cells = tessellate(points, sea)
    stations = locator.locate(points).assign(lon=east, lat=north, area=cells.areas())
    by_region = {name: (cells.within(part) if regions else cells).areas() for name, part in parts.items()}
    grid, grid_shapes = build_grid(parts, cell_km)
    centres = grid[["x", "y"]].to_numpy()
    grid["lon"], grid["lat"] = projection.inverse(*centres.T)
    grid = grid.assign(**locator.distances(centres), rectangle=ices_rectangle(grid["lon"], grid["lat"]))
    if limits is not None:
        _compare_with_stations(stations, grid)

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
        grid=grid[[*common, "rectangle", "row", "column"]],
        _locator=locator,
        _station_shapes=cells.cells[cells.owner],
        _grid_shapes=grid_shapes,
    )


def _compare_with_stations(stations: pd.DataFrame, grid: pd.DataFrame) -> None:
    """Warn where the user's limits take in sea that no station is near."""
    tree = KDTree(np.unique(stations[["x", "y"]].to_numpy().round(2), axis=0))
    if tree.n < 9:
        return
    # The eighth neighbour is about a transect away, whatever the shape of the design.
    reach = 2 * tree.query(tree.data, k=[9])[0][:, 0]
    distance, nearest = tree.query(grid[["x", "y"]].to_numpy())
    share = grid["area"][distance > reach[nearest]].sum() / grid["area"].sum()
    if share > UNSAMPLED_SHARE:
        warn(
            f"{share:.0%} of the area in the limits is far from every station (up to {distance.max():.0f} "
            "km), so anything estimated there is extrapolated. Draw the limits closer to the stations, or "
            "leave them out to have them drawn from the stations."
        )
