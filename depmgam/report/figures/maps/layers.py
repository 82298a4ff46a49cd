"""What the maps are built from: the base map, cells or contours, borders, regions' names, tows and hauls."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from scipy import ndimage
from scipy.spatial import KDTree

import geofun
from depmgam.arrays import FloatArray
from depmgam.errors import warn
from depmgam.report.figures.maps.layout import map_sheets
from depmgam.report.figures.maps.scales import Scale
from depmgam.report.figures.style import (
    FONT,
    GREY,
    INK,
    POINTS_PER_CM,
    Style,
    print_settings,
    text_cm,
    width_cm,
    wrapped,
)
from depmgam.report.text import short_region_name
from depmgam.results.result import Result
from geofun.shapes import Geometry, GeometryArray, polygon_parts

_LAND_ZORDER = 1.5
_POINTS_ACROSS, _MOST_POINTS_PER_CELL, _EVEN_CLASSES = 500, 8, 4
_CANDIDATES, _NARROWEST_MAP_CM = 400, 3.0


@lru_cache(maxsize=8)
def extent_of(*results: Result) -> Geometry:
    """What a map must show: the limits, and any tow or haul outside them."""
    tables = [
        result.tables[name] for result in results for name in ("tows", "hauls") if name in result.tables
    ]
    outside = np.vstack(
        [np.zeros((0, 2)), *(table.loc[~table["inside"], ["lon", "lat"]] for table in tables)]
    )
    # Projecting keeps only the polygons of a mixed geometry, so each point becomes a tiny one.
    spots = shapely.buffer(shapely.points(outside), 1e-3, quad_segs=1)
    return shapely.union_all([*(result.geometry.limits for result in results), *spots])


@contextmanager
def sheet(
    ax: Axes | None, result: Result, bars: str = "each", extent: Geometry | None = None
) -> Iterator[Axes]:
    """The axes for one map of this result."""
    with map_sheets(ax, [result], extent_of(result) if extent is None else extent, bars=bars != "none") as [
        own
    ]:
        yield own


def draw_base(
    ax: Axes,
    result: Result,
    *,
    projection: geofun.Projection | None = None,
    extent: Geometry | None = None,
    bare: bool = False,
    **options: Any,
) -> None:
    """The base map as the settings ask for it, or `bare` of what would crowd a small panel.

    Any `options` of `geofun.base_map` overrule them.
    """
    settings = result.settings
    if "depth" not in options and not bare:
        options["depth"] = depth_raster(result)
    geofun.base_map(
        projection or result.geometry.projection,
        extent_of(result) if extent is None else extent,
        ax=ax,
        land=None if settings.area.coast is None else result.geometry.land,
        rectangles=settings.report.rectangles and not bare,
        **options,
    )
    if print_settings().greyscale:  # any plain grey would be that of some class
        for land in (patch for patch in ax.patches if patch.get_zorder() == _LAND_ZORDER):
            land.set(facecolor="white", edgecolor=GREY, hatch="////")


@lru_cache(maxsize=2)
def depth_raster(result: Result) -> str | None:
    """The raster to contour. A loaded run may be far from its inputs, and must still draw its maps."""
    if (path := next((file.path for file in result.inputs if file.role == "depth raster"), None)) is None:
        return None
    try:
        if np.isfinite(geofun.sample_raster(path, result.grid["lon"], result.grid["lat"])).any():
            return str(path)
        fault = f'"{path}" has no values in the survey area.'
    except geofun.GeometryError as error:
        fault = str(error)
    warn("output-left-out", f"The maps have no depth contours. {fault}")
    return None


def draw_values(
    ax: Axes,
    result: Result,
    values: FloatArray,
    scale: Scale,
    projection: geofun.Projection | None = None,
    contours: bool | None = None,
) -> None:
    """As cells or as contours. By default the settings choose."""
    smooth = print_settings().contours if contours is None else contours
    (_draw_contours if smooth else draw_cells)(ax, result, values, scale, projection)


def draw_cells(
    ax: Axes, result: Result, values: FloatArray, scale: Scale, projection: geofun.Projection | None = None
) -> None:
    """The grid's cells, cut to the limits, in the colours of their values."""
    paths = _cell_paths(result.geometry, projection or result.geometry.projection)
    # An edge in the cell's own colour closes the hairline gaps that PDF viewers leave between cells.
    cells = PathCollection(
        paths, cmap=scale.colours, norm=scale.norm, edgecolors="face", linewidths=0.2, antialiaseds=False
    )
    cells.set(array=np.ma.masked_invalid(values), gid="cells", zorder=1, snap=False, in_layout=False)
    ax.add_collection(cells, autolim=False)


def draw_shapes(ax: Axes, shapes: GeometryArray, **options: Any) -> PathCollection:
    """Polygons in the map's km."""
    collection = PathCollection(paths_of(shapes), **options)
    collection.set_in_layout(False)
    ax.add_collection(collection, autolim=False)
    return collection


def draw_limits(ax: Axes, result: Result, projection: geofun.Projection | None = None) -> Artist:
    """The outline of the survey and of each region. Returns its entry for a key."""
    geometry = result.geometry
    shapes = in_projection(geometry.limits_frame(projected=True).geometry.to_numpy(), geometry, projection)
    # Under the land, because the limits follow every inlet of the coast.
    draw_shapes(ax, shapes, facecolors="none", edgecolors=INK, linewidths=0.6, zorder=1.45, gid="limits")
    return Line2D(
        [], [], color=INK, linewidth=0.6, label="Limits and regions" if geometry.regions else "Limits"
    )


def draw_extrapolated(ax: Axes, result: Result) -> list[Artist]:
    """Hatch the sea beyond the stations' reach. Returns its entry for a key, if there is any."""
    if not np.any(beyond := np.asarray(result.grid.get("extrapolated", False))):
        return []
    cells = result.geometry.grid_frame(projected=True).geometry.to_numpy()[beyond]
    # Crossed lines, because greyscale hatches the land. The white ones show on dark cells.
    for colour, hatch in ((INK, "xxx"), ("white", "+++")):
        style: Style = {"facecolors": "none", "edgecolors": colour, "linewidths": 0, "zorder": 1.3}
        draw_shapes(ax, np.array([shapely.union_all(cells)]), hatch=hatch, gid="extrapolated", **style)
    return [Patch(facecolor="none", edgecolor=INK, linewidth=0.4, hatch="xxx", label="Extrapolated")]


def draw_tows(ax: Axes, result: Result) -> Artist:
    """A dot at each tow, which shows on light and on dark cells."""
    tows = result.tables["tows"]
    size = np.clip(0.2 * spacing_points(ax, result), 0.9, 1.8)
    style: Style = {"markeredgecolor": "#ffffffa0", "markeredgewidth": 0.12 * size, "color": INK, "zorder": 3}
    ax.plot(tows["x"], tows["y"], "o", markersize=size, gid="tows", **style)
    return Line2D([], [], linestyle="", marker="o", markersize=2.4, label="Plankton tow", **style)


def draw_hauls(ax: Axes, result: Result) -> Artist:
    """An open triangle at each haul."""
    hauls, size = result.tables["hauls"], np.clip(0.4 * width_cm(ax), 2.5, 3.8)
    style: Style = {"markerfacecolor": "white", "markeredgecolor": INK, "markeredgewidth": 0.45, "zorder": 4}
    return ax.plot(hauls["x"], hauls["y"], "^", markersize=size, label="Adult haul", gid="hauls", **style)[0]


def spacing_points(ax: Axes, result: Result) -> float:
    """The printed distance between tows: their mean spacing, or less if they crowd along transects."""
    places = np.unique(result.tables["tows"][["x", "y"]].to_numpy(), axis=0)
    nearest = np.median(KDTree(places).query(places, k=2)[0][:, 1])
    km = min(np.sqrt(result.geometry.area / len(places)), 2 * nearest)
    return float(km / np.ptp(ax.get_xlim()) * width_cm(ax) * POINTS_PER_CM)


def paths_of(shapes: GeometryArray) -> list[Path]:
    """A path for each polygon or multipolygon, with its holes."""
    simple = (shapely.get_type_id(shapes) == 3) & (shapely.get_num_interior_rings(shapes) == 0)
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    outlines = np.split(points, np.searchsorted(owner, np.arange(1, len(shapes))))
    return [
        Path(outline, closed=True) if one_ring and len(outline) else _compound(shape)
        for shape, outline, one_ring in zip(shapes, outlines, simple, strict=True)
    ]


def _compound(shape: Geometry) -> Path:
    rings = shapely.get_rings(shapely.orient_polygons(polygon_parts(shape)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))


@lru_cache(maxsize=2)
def _cell_paths(geometry: geofun.SurveyGeometry, projection: geofun.Projection) -> list[Path]:
    return paths_of(
        in_projection(geometry.grid_frame(projected=True).geometry.to_numpy(), geometry, projection)
    )


def in_projection(
    shapes: GeometryArray, geometry: geofun.SurveyGeometry, projection: geofun.Projection | None
) -> GeometryArray:
    """Shapes moved from the survey's own plane to the one that a series of maps shares."""
    if projection is None or projection == geometry.projection:
        return shapes
    return np.asarray(
        shapely.transform(
            shapes, lambda x, y: projection.forward(*geometry.projection.inverse(x, y)), interleaved=False
        )
    )


def _draw_contours(
    ax: Axes, result: Result, values: FloatArray, scale: Scale, projection: geofun.Projection | None
) -> None:
    """Fill between the scale's classes, within the limits. `values` has one for each row of the grid."""
    x, y, surface = smooth_surface(geometry := result.geometry, values)
    if projection is not None and projection != geometry.projection:
        x, y = projection.forward(*geometry.projection.inverse(*np.meshgrid(x, y)))
    levels = scale.ticks
    if not isinstance(scale.norm, BoundaryNorm):
        levels = np.linspace(levels[0], levels[-1], _EVEN_CLASSES * (len(levels) - 1) + 1)
    # A value on the lowest limit belongs to the lowest class, as it does in a map of cells.
    surface = np.where(surface == levels[0], levels[0] + 1e-9 * (levels[1] - levels[0]), surface)
    middles = np.r_[2 * levels[0] - levels[1], (levels[1:] + levels[:-1]) / 2, 2 * levels[-1] - levels[-2]]
    colours = scale.colours(scale.norm(middles))
    filled = ax.contourf(x, y, surface, levels, colors=colours, extend="both", zorder=1)
    limits = in_projection(geometry.limits_frame(projected=True).geometry.to_numpy(), geometry, projection)
    filled.set_clip_path(Path.make_compound_path(*paths_of(limits)), ax.transData)
    filled.set(gid="contours", in_layout=False)


def smooth_surface(
    geometry: geofun.SurveyGeometry, values: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The `x` and `y` (km) of a finer raster, and the values on it, blurred by half a cell.

    Unlike a spline, a blur makes no peak or hollow that the grid lacks.
    """
    grid, cell = geometry.grid[np.isfinite(values)], geometry.cell_km
    values = values[np.isfinite(values)]
    column, row = (np.floor(grid[axis].to_numpy() / cell).astype(int) for axis in "xy")
    west, south = column.min() - 1, row.min() - 1
    shape = row.max() - south + 2, column.max() - west + 2
    area, amount = np.zeros(shape), np.zeros(shape)
    np.add.at(area, (row - south, column - west), grid["area"])
    np.add.at(amount, (row - south, column - west), grid["area"] * values)
    nearest = tuple(ndimage.distance_transform_edt(area == 0, return_distances=False, return_indices=True))
    cells = amount[nearest] / area[nearest]
    finer = int(np.clip(_POINTS_ACROSS // max(shape), 1, _MOST_POINTS_PER_CELL))
    logs = bool((cells > 0).all())
    fine = (np.log(cells) if logs else cells).repeat(finer, axis=0).repeat(finer, axis=1)
    fine = ndimage.gaussian_filter(fine, finer / 2, mode="nearest")
    x, y = (
        (first + (np.arange(size * finer) + 0.5) / finer) * cell
        for first, size in ((west, shape[1]), (south, shape[0]))
    )
    return x, y, np.exp(fine) if logs else fine


def name_regions(ax: Axes, result: Result) -> None:
    """Each name inside its region, where it hides least. One with no room beside the others is left out."""
    if width_cm(ax) < _NARROWEST_MAP_CM:
        return
    (left, right), size = ax.get_xlim(), FONT if width_cm(ax) > 6 else FONT - 1
    km_per_cm = (right - left) / width_cm(ax)
    taken: list[Bbox] = []
    centre, half = np.mean(ax.viewLim.get_points(), axis=0), np.abs(ax.viewLim.size) / 2
    box = {"facecolor": "#ffffffd8", "edgecolor": "none", "boxstyle": "round,pad=0.15"}
    for name, places in _places(result).items():
        lines = wrapped(short_region_name(name), min(2.4, 0.6 * width_cm(ax)), size).split("\n")
        across = (max(text_cm(line, size) for line in lines) / 2 + 0.12) * km_per_cm
        up = 0.7 * len(lines) * size / POINTS_PER_CM * km_per_cm
        for x, y in places[(np.abs(places - centre) <= half).all(axis=1)]:
            x = np.clip(x, left + across, right - across)
            y = np.clip(y, ax.get_ylim()[0] + up, ax.get_ylim()[1] - up)
            if not (room := Bbox.from_extents(x - across, y - up, x + across, y + up)).count_overlaps(taken):
                taken.append(room)
                text = "\n".join(lines)
                ax.text(x, y, text, size=size, ha="center", va="center", bbox=box, zorder=6, gid="region")
                break


@lru_cache(maxsize=2)
def _places(result: Result) -> dict[str, np.ndarray]:
    """For each region, places well inside it, starting with those that have the fewest eggs."""
    limits, places = result.geometry.limits_frame(projected=True), {}
    for name, shape in zip(limits["region"], limits.geometry, strict=True):
        cells = result.grid[result.grid["region"] == name]
        if name != "all" and len(cells):
            cells = cells.iloc[:: -(-len(cells) // _CANDIDATES)]
            edge = shapely.simplify(shape, result.geometry.cell_km / 2).boundary
            inside = shapely.distance(shapely.points(cells["x"], cells["y"]), edge)
            cells = cells.assign(inside=-inside)[inside >= 0.5 * inside.max()]
            places[name] = cells.sort_values([*cells.filter(["p0"]), "inside"])[["x", "y"]].to_numpy()
    return places
