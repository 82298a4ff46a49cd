"""The prediction grid: square cells in the plane, cut to the limits and at region borders."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from geofun.errors import GeometryError
from geofun.shapes import Geometry, GeometryArray, clip_each, polygon_parts, polygonal

MAX_CELLS = 1_000_000
USUAL_CELLS = 3000, 6000
CELLS_PER_STATION = 4


def default_cell_km(area: float, stations: int) -> float:
    """Half the mean station spacing, kept to 3,000 to 6,000 cells and rounded to two figures."""
    return float(f"{np.sqrt(area / np.clip(CELLS_PER_STATION * stations, *USUAL_CELLS)):.2g}")


def check_cell_size(limits: Geometry, cell_km: float) -> None:
    """Refuse a grid that is too large, before any of it is built."""
    if not 0 < cell_km < np.inf:
        raise GeometryError(f"cell_km is {cell_km:g}, but must be a positive number of kilometres.")
    # The edge of the limits adds partial cells to the whole ones.
    area, edge = limits.area, limits.length
    cells = (area / cell_km + edge) / cell_km
    if cells > MAX_CELLS:
        smallest = (edge + np.sqrt(edge**2 + 4 * area * MAX_CELLS)) / (2 * MAX_CELLS)
        raise GeometryError(
            f"Cells of {cell_km:g} km would make a grid of about {cells:,.0f}, and the limit is "
            f"{MAX_CELLS:,}. Use a cell_km of {1.05 * smallest:.2g} or more, or leave it out."
        )


def build_grid(regions: Mapping[str, Geometry], cell_km: float) -> tuple[pd.DataFrame, GeometryArray]:
    """A row (x, y, area, region, row, column) and a shape for each piece of a cell.

    Cell edges are multiples of `cell_km`. Rows count north and columns east, both from 0.
    """
    tables, pieces = [], []
    for name, region in regions.items():
        shapes, rows, columns = _cells(region, cell_km)
        tables.append(
            pd.DataFrame({"area": shapely.area(shapes), "region": name, "row": rows, "column": columns})
        )
        pieces.append(shapes)
    table = pd.concat(tables, ignore_index=True)
    table = table[table["area"] > 1e-12 * table["area"].max()].sort_values(["row", "column"], kind="stable")
    shapes = np.concatenate(pieces)[table.index]
    table[["row", "column"]] -= table[["row", "column"]].min()

    # Covariates are looked up at these points, so one that wraps round a cape must not be ashore.
    centres = shapely.centroid(shapes)
    cut = np.flatnonzero(table["area"] < 0.999999 * cell_km**2)
    astray = cut[~shapely.contains(shapes[cut], centres[cut])]
    centres[astray] = shapely.point_on_surface(shapes[astray])
    table[["x", "y"]] = shapely.get_coordinates(centres)
    return table.reset_index(drop=True), shapes


def _cells(region: Geometry, size: float) -> tuple[GeometryArray, list[int], list[int]]:
    """Cut a strip at a time, so that each cell meets only a short stretch of the outline."""
    west, south, east, north = region.bounds
    shapes, rows, columns = [], [], []
    for row in range(int(np.floor(south / size)), int(np.ceil(north / size))):
        bottom, top = row * size, (row + 1) * size
        strip = polygonal(
            region.intersection(shapely.box(west - size, bottom - size / 8, east + size, top + size / 8))
        )
        spans = shapely.bounds(polygon_parts(strip))[:, [0, 2]] / size
        if not len(spans):
            continue
        touched = np.unique(np.concatenate([np.arange(np.floor(a), np.ceil(b)) for a, b in spans]))
        shapes.append(clip_each(shapely.box(touched * size, bottom, (touched + 1) * size, top), strip))
        rows += [row] * len(touched)
        columns += touched.astype(int).tolist()
    return np.concatenate(shapes), rows, columns
