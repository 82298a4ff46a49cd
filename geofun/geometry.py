"""Everything spatial about one survey."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from geofun.coast.distances import LineDistances, Reference
from geofun.options import check_flags
from geofun.positions import FloatArray, checked_positions
from geofun.projection import Projection, unproject_each
from geofun.sea.waters import Waters
from geofun.shapes import Geometry, GeometryArray

if TYPE_CHECKING:
    import geopandas

ON_EDGE_KM = 0.01  # a station this near the limits is inside them
_TABLES = ("stations", "station_areas_by_region", "grid")


@dataclass(frozen=True)
class Locator:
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
        area, region, rectangle, row, column, unsampled_km. Without regions, the region is "all".
        `unsampled_km` is how far by sea the cell lies beyond the stations' reach, and 0 within it.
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
    _locator: Locator
    _station_shapes: GeometryArray
    _grid_shapes: GeometryArray
    _known_waters: Waters | None = None

    @cached_property
    def _waters(self) -> Waters:
        """A stored geometry has its land in degrees only."""
        if self._known_waters is not None:
            return self._known_waters
        land = self.land if self.land.is_empty else self.projection.project(self.land)
        return Waters(self._locator.limits, land, self.grid)

    @property
    def parted_share(self) -> float:
        """The share of the area that lies near other surveyed water, but over twice as far from it by sea.

        It is 0 off an open coast. Near means within 0.4 times the square root of the survey's area.
        """
        return self._waters.parted_share

    def sea_coordinates(self, lon: ArrayLike, lat: ArrayLike) -> pd.DataFrame:
        """Place positions on a map that is unfolded so that straight distance is nearly distance by sea.

        A smooth of these coordinates goes round a peninsula, where one of `x` and `y` goes over it.

        Parameters
        ----------
        lon, lat : array
            Positions in WGS84 degrees.

        Returns
        -------
        DataFrame
            `x_sea` and `y_sea` in km. With no land in the way they are `x` and `y`.
        """
        points = np.column_stack(self.projection.forward(*checked_positions(lon, lat)))
        return pd.DataFrame(self._waters.coordinates(points), columns=["x_sea", "y_sea"])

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
            _locator=Locator(one["km/limits"], parts, reference),
            _station_shapes=many["km/stations"],
            _grid_shapes=many["km/grid"],
            **{name: data["tables"][name] for name in _TABLES},
        )

    def _frame(self, table: pd.DataFrame, shapes: GeometryArray, projected: bool) -> "geopandas.GeoDataFrame":
        import geopandas  # slow to import, and a run that draws nothing never needs it

        check_flags(projected=projected)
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
