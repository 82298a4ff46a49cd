"""Dirichlet cells: the part of the survey that is nearer to each station than to any other."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree, Voronoi

from geofun.coast.mistakes import check_limits
from geofun.positions import FloatArray, IntArray, checked_positions, far_corners, merge_pairs
from geofun.projection import Projection
from geofun.shapes import Geometry, GeometryArray, checked_polygon, clip_each

SAME_POSITION_KM = 0.001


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
    """The cells of points in the plane, clipped to `limits`."""
    distinct, index = np.unique(points, axis=0, return_inverse=True)
    sites, group = merge_pairs(
        distinct, KDTree(distinct).query_pairs(SAME_POSITION_KM, output_type="ndarray")
    )
    corners = far_corners(np.vstack([sites, np.reshape(limits.bounds, (2, 2))]))
    # shapely's own Voronoi diagram gives overlapping cells on rotated regular grids.
    diagram = Voronoi(np.vstack([sites, corners]))
    regions = diagram.point_region[: len(sites)]
    # Qhull gives one region to sites that it cannot tell apart, and those share it too.
    regions, shared = np.unique(regions, return_inverse=True)
    vertices = [diagram.regions[region] for region in regions]
    cell = np.repeat(np.arange(len(regions)), [len(ring) for ring in vertices])
    cells = shapely.convex_hull(shapely.linestrings(diagram.vertices[np.concatenate(vertices)], indices=cell))
    return Tessellation(cells, shared[group[index.ravel()]]).within(limits)


def point_areas(lon: ArrayLike, lat: ArrayLike, limits: Geometry) -> FloatArray:
    """The area that each point stands for: its Dirichlet cell within the limits.

    Points within a metre of each other share a cell equally.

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
