"""The land of a base map, which fills whatever part of the world the axes are set to show."""

from functools import lru_cache
from typing import Any

import shapely
from matplotlib.backend_bases import RendererBase
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from geofun.coast.land import projected_land
from geofun.projection import Projection, window_around
from geofun.shapes import Geometry, Window, polygon_parts

_FARTHEST_KM = 6000.0  # from the centre, past which the plane no longer resembles the globe


class LandPatch(PathPatch):
    """It finds its shores again whenever it is drawn in another frame."""

    def __init__(self, projection: Projection, frame: Window, land: Geometry | None, **style: Any) -> None:
        super().__init__(_land_path(projection, frame, land), **style)
        self._projection, self._frame, self._land = projection, frame, land

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        view = self.axes.viewLim
        left, bottom, right, top = (
            min(max(float(each), -_FARTHEST_KM), _FARTHEST_KM)
            for each in (view.xmin, view.ymin, view.xmax, view.ymax)
        )
        if (frame := (left, bottom, right, top)) != self._frame and left < right and bottom < top:
            self.set_path(_land_path(self._projection, frame, self._land))
            self._frame = frame
        super().draw(renderer)


@lru_cache(maxsize=8)
def _land_path(projection: Projection, frame: Window, land: Geometry | None) -> Path:
    """The land as one path, with no detail finer than a printed dot."""
    dot = max(frame[2] - frame[0], frame[3] - frame[1]) / 2000
    parts = polygon_parts(projected_land(projection, window_around(projection, frame, 1.0), land))
    parts = parts[shapely.intersects(shapely.box(*frame), parts) & (shapely.area(parts) > 4 * dot**2)]
    parts = shapely.orient_polygons(polygon_parts(shapely.simplify(parts, dot / 2, preserve_topology=False)))
    rings = [Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(parts)]
    return Path.make_compound_path(*rings)
