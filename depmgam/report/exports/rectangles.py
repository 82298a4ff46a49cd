"""The grid's totals, shared out among ICES statistical rectangles."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

import geofun
from depmgam.quantities import M2_PER_KM2


def rectangle_totals(grid: pd.DataFrame, cells: ArrayLike) -> pd.DataFrame:
    """A row per rectangle, with its centre. `cells` are the shapes of the grid's rows, in degrees.

    A cell is split by area among the rectangles that it overlaps. Going by its centre would give one
    rectangle four rows of cells and the next three. Outside the ICES grid the boxes go on, with no code.
    """
    parts, cell = shapely.get_parts(np.asarray(cells), return_index=True)  # a cell across 180° has two
    bounds = shapely.bounds(parts) * [1, 2, 1, 2]
    first = np.floor(bounds[:, :2])
    size = np.maximum(np.ceil(bounds[:, 2:]) - first, 1).astype(int)
    boxes = size.prod(axis=1)
    part = np.repeat(np.arange(len(parts)), boxes)
    row, column = np.divmod(np.arange(len(part)) - (boxes.cumsum() - boxes)[part], size[part, 0])
    west, south = first[part, 0] + column, (first[part, 1] + row) / 2

    pieces, cut = parts[part], boxes[part] > 1
    pieces[cut] = shapely.intersection(pieces[cut], shapely.box(west, south, west + 1, south + 0.5)[cut])
    # With the sine of latitude for a height, equal areas on the globe are equal in the plane.
    areas = shapely.area(
        shapely.transform(pieces, lambda x, y: (x, np.sin(np.radians(y))), interleaved=False)
    )
    areas = np.maximum(areas, np.where(cut, 0, 1e-300))  # a sliver keeps its eggs
    share = areas / np.bincount(cell[part], areas)[cell[part]]

    amounts = grid.filter(["area", "egg_production", "ssb"]).iloc[cell[part]].mul(share, axis=0)
    table = (
        amounts.assign(lat=south + 0.25, lon=west + 0.5)[share > 0]
        .groupby(["lat", "lon"])
        .sum()
        .reset_index()
    )
    table["p0"] = table["egg_production"] / table["area"] / M2_PER_KM2
    table["rectangle"] = geofun.ices_rectangle(table["lon"], table["lat"])
    return table.filter(["rectangle", "lon", "lat", "area", "p0", "egg_production", "ssb"])
