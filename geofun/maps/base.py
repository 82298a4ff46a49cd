"""Base maps, whose data coordinates are the projection's kilometres."""

import os
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import shapely

from geofun.coast.land import projected_land
from geofun.errors import GeometryError
from geofun.files.raster import sample_raster
from geofun.options import check_flags, check_numbers, check_shapes
from geofun.projection import Projection, window_around
from geofun.shapes import Geometry, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LAND_COLOUR, COAST_COLOUR, DEPTH_COLOUR = "#e4e0d5", "#77736a", "#5b7a94"
SMALLEST_SPAN_KM = 10.0
NARROWEST = 0.45  # a long thin survey is given more of its surroundings, so that its map is no strip


def base_map(
    projection: Projection,
    extent_geometry: Geometry,
    *,
    ax: "Axes | None" = None,
    land: Geometry | None = None,
    rectangles: bool = False,
    depth: str | os.PathLike[str] | None = None,
    depth_levels: Sequence[float] = (100, 200, 1000),
    scale_bar: bool = True,
    margin: float = 0.05,
    font_size: float | None = None,
) -> "Axes":
    """Draw land, degree ticks and a scale bar round a geometry, at true aspect.

    Parameters
    ----------
    projection : Projection
        The map's plane, such as a survey geometry's `projection`.
    extent_geometry : shapely geometry
        Anything in degrees that the map must show, such as the survey limits.
    ax : Axes, optional
        By default, the axes of a new pyplot figure 16 cm wide.
    land : Polygon or MultiPolygon, optional
        Replaces the built-in shorelines. An empty polygon means that there is no land.
    rectangles : bool
        Rule and name the ICES rectangles.
    depth : path, optional
        A raster of depth or elevation in metres, to contour.
    depth_levels : sequence of float
        The depths of the contours, in metres.
    scale_bar : bool
        Draw a scale bar in the emptiest corner.
    margin : float
        The space round the geometry, as a share of its longer side.
    font_size : float, optional
        In points. By default 8, or 7 in a panel under 7 cm wide.

    Returns
    -------
    Axes
        Plot on it in the projection's km, such as the `x` and `y` of a survey's grid. Land has
        zorder 1.5: above images, meshes and scatter plots by default, and below lines and text.
    """
    # matplotlib is slow to import, and geometry alone never needs it.
    from geofun.maps.graticule import draw_rectangles, draw_scale_bar, draw_ticks
    from geofun.maps.land_patch import LandPatch

    check_flags(rectangles=rectangles, scale_bar=scale_bar)
    check_numbers(margin=margin, font_size=font_size)
    check_shapes(extent_geometry=extent_geometry, land=land)
    shown, frame = _framed(projection, extent_geometry, margin)
    left, bottom, right, top = frame
    if ax is None:
        import matplotlib.pyplot as plt

        height = np.clip(15 * (top - bottom) / (right - left) + 1, 6, 20)
        _, ax = plt.subplots(figsize=(16 / 2.54, height / 2.54), layout="compressed")
    if font_size is None:
        font_size = 8 if ax.bbox.width / ax.figure.dpi * 2.54 >= 7 else 7
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")

    window = window_around(projection, frame, 1.0)
    shore = LandPatch(
        projection, frame, land, facecolor=LAND_COLOUR, edgecolor=COAST_COLOUR, linewidth=0.35, zorder=1.5
    )
    # add_patch would walk the whole path to update limits that are already set.
    ax.add_artist(shore)
    draw_ticks(ax, projection, font_size)
    if depth is not None:
        _draw_depth(
            ax, projection, frame, projected_land(projection, window, land), depth, depth_levels, font_size
        )
    if rectangles:
        draw_rectangles(ax, projection, window, font_size)
    if scale_bar:
        draw_scale_bar(ax, shown, np.asarray(shore.get_path().vertices), font_size)
    return ax


@lru_cache(maxsize=8)
def _framed(projection: Projection, geometry: Geometry, margin: float) -> tuple[Geometry, Window]:
    """The geometry in the plane with some area, and the map's frame round it."""
    if geometry.is_empty:
        raise GeometryError("The geometry that sets the map's extent is empty.")
    shown = projection.project(geometry)
    west, south, east, north = shown.bounds
    longer = max(east - west, north - south, SMALLEST_SPAN_KM)
    half = np.maximum([east - west, north - south], NARROWEST * longer) / 2 + margin * longer
    x, y = (west + east) / 2, (south + north) / 2
    if not shown.area:
        shown = shown.buffer(longer / 100, quad_segs=2)
    return shown, (x - half[0], y - half[1], x + half[0], y + half[1])


def _draw_depth(
    ax: "Axes",
    projection: Projection,
    frame: Window,
    land: Geometry,
    raster: str | os.PathLike[str],
    levels: Sequence[float],
    font_size: float,
) -> None:
    from geofun.maps.graticule import minor_font

    x, y = np.meshgrid(np.linspace(frame[0], frame[2], 250), np.linspace(frame[1], frame[3], 250))
    lon, lat = projection.inverse(x, y)
    values = sample_raster(raster, lon, lat).reshape(x.shape)
    values[shapely.contains_xy(land, x, y)] = np.nan
    known = values[np.isfinite(values)]
    if not len(known):
        raise GeometryError(f"{os.fspath(raster)}: the depth raster has no values on this map.")
    if np.median(known) < 0:  # elevation, as in GEBCO and EMODnet
        values, known = -values, -known
    present = sorted({abs(level) for level in levels if known.min() < abs(level) < known.max()})
    if present:
        contours = ax.contour(x, y, values, levels=present, colors=DEPTH_COLOUR, linewidths=0.4, zorder=1.4)
        ax.clabel(contours, fmt="%g m", fontsize=minor_font(font_size), inline_spacing=2)
