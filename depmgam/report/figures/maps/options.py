"""What a user may choose about a map: its extent, its isobaths, and layers of their own."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes

import geofun
from depmgam.errors import InputError
from depmgam.report.figures.maps import layers
from depmgam.report.figures.style import GREEN, INK, VERMILION, plain
from depmgam.results.result import Result
from geofun.shapes import Geometry

_LAYER_STYLES = ((VERMILION, "--", "s"), (GREEN, "-.", "D"), (INK, ":", "P"))
_STEP_DEGREES = 0.1  # a straight line in degrees is a curve on the map


@dataclass(frozen=True)
class MapOptions:
    """The arguments of `plot_map` of these names. By default a map is as `[report]` asks."""

    extent: Geometry | None = None
    stations: bool = True
    isobaths: Sequence[float] | bool | None = None
    depth: str | os.PathLike[str] | None = None
    layer: Any = None
    is_tight: bool = False  # the extent is the user's, and gets no margin

    def draw_base(self, ax: Axes, result: Result) -> None:
        options: dict[str, Any] = {"margin": 0.0} if self.is_tight else {}
        if self.isobaths is False:
            options["depth"] = None
        elif self.isobaths is not None or self.depth is not None:
            if (raster := self.depth or layers.depth_raster(result)) is None:
                raise InputError(
                    'Isobaths need a raster of depth. Give  depth="depth.tif",  or  depth_raster  under '
                    "[report]."
                )
            options["depth"] = raster
            if not isinstance(self.isobaths, bool | None):
                options["depth_levels"] = np.atleast_1d(np.asarray(self.isobaths, float)).tolist()
        try:
            layers.draw_base(ax, result, extent=self.extent, **options)
        except geofun.GeometryError as error:
            raise InputError(str(error)) from error
        if self.is_tight and self.extent is not None:
            left, bottom, right, top = result.geometry.projection.project(self.extent).bounds
            ax.set(xlim=(left, right), ylim=(bottom, top))

    def draw_layers(self, ax: Axes, projection: geofun.Projection) -> list[Artist]:
        """Returns the entries for a key, of those layers that have a name."""
        named = (
            self.layer if isinstance(self.layer, Mapping) else {} if self.layer is None else {"": self.layer}
        )
        key = []
        for (name, layer), (colour, dashes, marker) in zip(named.items(), cycle(_LAYER_STYLES)):
            parts = shapely.get_parts(shapely.get_parts(shapely.segmentize(_shapes(layer), _STEP_DEGREES)))
            kinds = shapely.get_dimensions(parts)
            lines = [*parts[kinds == 1], *shapely.get_rings(parts[kinds == 2])]
            gaps = [each for line in lines for each in (shapely.get_coordinates(line), [[np.nan, np.nan]])]
            style: dict[str, Any] = {
                "color": colour,
                "zorder": 5,
                "gid": "layer",
                "label": plain(name),
                "scalex": False,
                "scaley": False,
            }
            drawn = []
            for points, look in (
                (np.vstack([np.zeros((0, 2)), *gaps]), {"linestyle": dashes, "linewidth": 1.1}),
                (
                    shapely.get_coordinates(parts[kinds == 0]),
                    {"linestyle": "", "marker": marker, "markersize": 4},
                ),
            ):
                if len(points):
                    drawn += ax.plot(*projection.forward(*points.T), **(style | dict[str, Any](look)))
            key += drawn[:1] * bool(name)
        return list(key)


def extent_from(extent: Any) -> Geometry:
    """A user's bounds or shape, in degrees."""
    if isinstance(extent, Sequence | np.ndarray) and not isinstance(extent, str):
        try:
            west, south, east, north = map(float, extent)
        except (TypeError, ValueError):
            west = south = east = north = np.nan
        east += 360 * (east < west and west > 0 > east)  # across 180°
        if not (west < east and -90 <= south < north <= 90):
            raise InputError(
                f"extent must be (west, south, east, north) in degrees, or a shape; not {extent!r}."
            )
        return shapely.segmentize(shapely.box(west, south, east, north), _STEP_DEGREES)
    return shapely.envelope(shapely.union_all(_shapes(extent)))


def _shapes(layer: Any) -> np.ndarray:
    import geopandas

    if isinstance(layer, str | os.PathLike):
        if not Path(layer).exists():
            raise InputError(f'The map\'s layer "{layer}" is not a file.')
        try:
            layer = geopandas.read_file(layer)
        except (RuntimeError, ValueError) as error:
            raise InputError(f'The map\'s layer "{layer}" is no GeoJSON, shapefile or GeoPackage.') from error
    if isinstance(layer, geopandas.GeoDataFrame | geopandas.GeoSeries):
        layer = (layer if layer.crs is None else layer.to_crs(4326)).geometry.dropna()
    shapes = np.atleast_1d(np.asarray(layer, object))
    if not len(shapes) or not all(isinstance(each, shapely.Geometry) for each in shapes):
        raise InputError(
            "A map's layer is a GeoDataFrame, a file of shapes, or shapely geometries in degrees."
        )
    if np.abs(shapely.get_coordinates(shapes)[:, 1]).max(initial=0) > 90:
        raise InputError("The map's layer is not in degrees. Give it as a GeoDataFrame with its crs.")
    return shapes
