"""Dirichlet cells: the part of the survey that is nearer to each station than to any other."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree, Voronoi

from geofun.coast.mistakes import check_limits
from geofun.positions import FloatArray, IntArray, checked_positions, far_corners, merge_pairs
from geofun.projection import Projection
from geofun.shapes import Geometry, GeometryArray, checked_polygon, clip_each, polygon_parts, polygonal

SAME_POSITION_KM = 0.001
# The cells are left as they are if every piece that is cut off is under both these shares.
SLIVER_OF_CELL, SLIVER_OF_SURVEY = 0.05, 0.0001
TOUCHING_KM = 1e-6

Pieces: TypeAlias = list[tuple[int, Geometry]]  # each with the number of its cell


@dataclass(frozen=True)
class Tessellation:
    """One cell per distinct position, and the cell of each point."""

    cells: GeometryArray
    owner: IntArray

    def within(self, region: Geometry) -> "Tessellation":
        return Tessellation(clip_each(self.cells, region), self.owner)

    def areas(self) -> FloatArray:
        """Each point's area. Points at one position share their cell equally."""
        return (shapely.area(self.cells) / np.bincount(self.owner))[self.owner]


def tessellate(points: FloatArray, limits: Geometry) -> Tessellation:
    """The cells of points in the plane, clipped to `limits`. No cell reaches across a gap in them."""
    distinct, index = np.unique(points, axis=0, return_inverse=True)
    sites, group = merge_pairs(
        distinct, KDTree(distinct).query_pairs(SAME_POSITION_KM, output_type="ndarray")
    )
    cells, cell_of_site = _voronoi(sites, limits)
    sites = sites[np.unique(cell_of_site, return_index=True)[1]]
    return Tessellation(_rejoined(clip_each(cells, limits), sites), cell_of_site[group[index.ravel()]])


def _voronoi(sites: FloatArray, covering: Geometry) -> tuple[GeometryArray, IntArray]:
    """Convex cells that cover a shape between them, and the cell of each site."""
    corners = far_corners(np.vstack([sites, np.reshape(covering.bounds, (2, 2))]))
    # shapely's own Voronoi diagram gives overlapping cells on rotated regular grids.
    diagram = Voronoi(np.vstack([sites, corners]))
    # Qhull gives one region to sites that it cannot tell apart, and those share it too.
    regions, shared = np.unique(diagram.point_region[: len(sites)], return_inverse=True)
    vertices = [diagram.regions[region] for region in regions]
    cell = np.repeat(np.arange(len(regions)), [len(ring) for ring in vertices])
    rings = shapely.linestrings(diagram.vertices[np.concatenate(vertices)], indices=cell)
    return shapely.convex_hull(rings), shared


def _rejoined(cells: GeometryArray, sites: FloatArray) -> GeometryArray:
    """Hand the pieces that land cuts off from their station to the cells that they adjoin by sea.

    A piece that adjoins none, such as a lagoon with no station, stays with the nearest station.
    """
    waiting: Pieces = []
    whole, areas, cells = cells, shapely.area(cells), cells.copy()
    for owner in np.flatnonzero(shapely.get_num_geometries(cells) > 1).tolist():
        parts = polygon_parts(cells[owner])
        home = shapely.distance(parts, shapely.Point(sites[owner])).argmin()
        cells[owner] = parts[home]
        waiting += [(owner, part) for part in np.delete(parts, home)]
    slivers = np.minimum(SLIVER_OF_CELL * areas, SLIVER_OF_SURVEY * areas.sum())
    if all(piece.area < slivers[owner] for owner, piece in waiting):
        return whole
    # A round reaches one piece further up an inlet.
    while waiting:
        tree = shapely.STRtree(cells)
        outcomes = [_shared_out(piece, owner, tree, sites) for owner, piece in waiting]
        gained = [each for taken, _ in outcomes for each in taken]
        left = [each for _, spare in outcomes for each in spare]
        for heir, part in gained or left:
            cells[heir] = _united(cells[heir], part)
        waiting = left if gained else []
    return cells


def _shared_out(
    piece: Geometry, owner: int, cells: shapely.STRtree, sites: FloatArray
) -> tuple[Pieces, Pieces]:
    """The parts of a piece that the adjoining cells take, each where it is nearest, and the parts left."""
    rim = piece.buffer(TOUCHING_KM, join_style="bevel")
    near = cells.query(rim, predicate="intersects")
    border_km = shapely.area(shapely.intersection(cells.geometries[near], rim)) / TOUCHING_KM
    near = near[border_km > SAME_POSITION_KM]
    if not len(near):
        return [], [(owner, piece)]
    shares, share_of = _voronoi(sites[near], piece)
    taken: Pieces = []
    spare: Pieces = []
    for heir, share in zip(near, shapely.intersection(shares, piece)[share_of], strict=True):
        for part in polygon_parts(share):
            if shapely.dwithin(cells.geometries[heir], part, TOUCHING_KM):
                taken.append((heir, part))
            else:
                spare.append((owner, part))
    if sum(part.area for _, part in taken) < piece.area / 4:  # the rounds would never end
        return [(near[border_km[border_km > SAME_POSITION_KM].argmax()], piece)], []
    return taken, spare


def _united(cell: Geometry, piece: Geometry) -> Geometry:
    """Snapping closes the hairline that rounding leaves along a common edge."""
    piece = polygonal(shapely.snap(piece, cell, TOUCHING_KM))
    return polygonal(polygonal(shapely.snap(cell, piece, TOUCHING_KM)).union(piece))


def point_areas(lon: ArrayLike, lat: ArrayLike, limits: Geometry) -> FloatArray:
    """The area that each point stands for: its Dirichlet cell within the limits.

    Points within a metre of each other share a cell equally. A piece that land cuts off from its
    point goes to the cells that it adjoins.

    Parameters
    ----------
    lon, lat : array
        Positions in WGS84 degrees.
    limits : Polygon or MultiPolygon
        In degrees. It is taken as it is, land and all, so the areas sum to its own.

    Returns
    -------
    array
        Each point's area in km², in input order.

    Examples
    --------
    >>> point_areas([0.25, 0.75, 0.75], [0.5, 0.5, 0.5], shapely.box(0, 0, 1, 1)).round().tolist()
    [6154.0, 3077.0, 3077.0]
    """
    east, north = checked_positions(lon, lat)
    projection = Projection.centred_on(east, north)
    limits = checked_polygon(limits, "The limits")
    check_limits(east, north, limits)
    return tessellate(np.column_stack(projection.forward(east, north)), projection.project(limits)).areas()
