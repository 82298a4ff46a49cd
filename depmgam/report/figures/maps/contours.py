"""A surface on the grid as smooth, filled contours."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.path import Path
from scipy import ndimage

import geofun
from depmgam.arrays import FloatArray
from depmgam.report.figures.maps.layers import in_projection, paths_of
from depmgam.report.figures.maps.scales import Scale

_POINTS_ACROSS, _MOST_POINTS_PER_CELL, _EVEN_CLASSES = 500, 8, 4


def draw_contours(
    ax: Axes,
    geometry: geofun.SurveyGeometry,
    values: FloatArray,
    scale: Scale,
    projection: geofun.Projection | None = None,
) -> None:
    """Fill between the scale's classes, within the limits. `values` has one for each row of the grid."""
    x, y, surface = smooth_surface(geometry, values)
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
