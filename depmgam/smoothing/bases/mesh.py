"""A mesh of triangles inside a boundary, and Laplace's operator on it by linear finite elements."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, KDTree

from depmgam.arrays import FloatArray, IntArray
from depmgam.smoothing.bases.boundary import Boundary

FRAME = 4  # the last nodes are the corners of a frame, so that every point near the region has a triangle
_REFINEMENTS = 7
_MOST_VERTICES = 2000  # a boundary with more is simplified, by far less than the mesh's spacing


class Mesh(NamedTuple):
    """The nodes are those of each loop in turn, then the knots, the rest of the interior, and the frame.

    `along` has, for each loop, the distance of each of its nodes from the first, and then its length.
    """

    nodes: FloatArray
    triangles: IntArray
    along: tuple[FloatArray, ...]


def interior_grid(boundary: Boundary, spacing: float) -> tuple[FloatArray, FloatArray]:
    """The points of a triangular lattice that are well inside, and their distances from the boundary."""
    corners = np.vstack(boundary.loops)
    lower, upper = corners.min(axis=0), corners.max(axis=0)
    x, y = np.meshgrid(
        np.arange(lower[0], upper[0], spacing), np.arange(lower[1], upper[1], spacing * math.sqrt(0.75))
    )
    x[1::2] += spacing / 2
    points = np.column_stack([x.ravel(), y.ravel()])
    points = points[boundary.contains(points)]
    shore = np.vstack([_at(loop, _steps(loop, spacing / 4)) for loop in boundary.loops])
    distances = KDTree(shore).query(points)[0]
    return points[distances > 0.6 * spacing], distances[distances > 0.6 * spacing]


def triangulate(
    boundary: Boundary, grid: FloatArray, knots: FloatArray, spacing: float, fewest: list[int]
) -> Mesh:
    """Delaunay's triangles, with at least `fewest` nodes on each loop.

    A stretch of boundary that a triangle crosses is halved until none does, so that no triangle
    joins the two sides of a spit, however thin.
    """
    boundary = _simplified(boundary, spacing / 20)
    along = [
        _steps(loop, min(spacing, _lengths(loop)[-1] / max(count, 1)))
        for loop, count in zip(boundary.loops, fewest, strict=True)
    ]
    if len(knots) and len(grid):
        grid = grid[KDTree(knots).query(grid)[0] > spacing / 2]
    frame = boundary.loops[0][0] + 3 * boundary.extent * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    for refinement in range(_REFINEMENTS + 1):
        shore = [_at(loop, steps[:-1]) for loop, steps in zip(boundary.loops, along, strict=True)]
        nodes = np.vstack([*shore, knots, grid, frame])
        triangles = delaunay(nodes).simplices.astype(np.int64)
        crossed = _missing_edges(triangles, [len(points) for points in shore], len(nodes))
        if refinement == _REFINEMENTS or not any(map(len, crossed)):
            break
        along = [
            np.insert(steps, at + 1, (steps[at] + steps[at + 1]) / 2)
            for steps, at in zip(along, crossed, strict=True)
        ]
    inside = boundary.contains(nodes[triangles].mean(axis=1)) & (triangles.max(axis=1) < len(nodes) - FRAME)
    return Mesh(nodes, triangles[inside], tuple(along))


def delaunay(nodes: FloatArray) -> Delaunay:
    """About the first node, since coordinates in the millions would cost the triangulation its digits."""
    return Delaunay(nodes - nodes[0])


def laplacian(mesh: Mesh) -> tuple[sparse.csr_array, FloatArray]:
    """The stiffness matrix K, for which f'Kf = ∫|∇f|², and the area that each node stands for."""
    corners = mesh.nodes[mesh.triangles]
    sides = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
    solid = areas > 1e-9 * (sides**2).sum(axis=(1, 2))
    triangles, sides, areas = mesh.triangles[solid], sides[solid], areas[solid]
    entries = sides @ sides.transpose(0, 2, 1) / (4 * areas[:, None, None])
    places = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()
    size = len(mesh.nodes)
    stiffness = sparse.csr_array((entries.ravel(), places), (size, size))
    return stiffness, np.asarray(np.bincount(triangles.ravel(), np.repeat(areas / 3, 3), size), dtype=float)


def _simplified(boundary: Boundary, tolerance: float) -> Boundary:
    import shapely

    if sum(map(len, boundary.loops)) <= _MOST_VERTICES:
        return boundary
    lines = shapely.MultiLineString(list(boundary.loops)).simplify(tolerance, preserve_topology=True)
    return Boundary(tuple(np.array(line.coords) for line in shapely.get_parts(lines)))


def _lengths(loop: FloatArray) -> FloatArray:
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(loop, axis=0).T))])


def _steps(loop: FloatArray, spacing: float) -> FloatArray:
    """Distances along a loop that take in all its vertices, and are at most `spacing` apart."""
    lengths = _lengths(loop)
    counts = np.concatenate([[0], np.cumsum(np.ceil(np.diff(lengths) / spacing))])
    return np.asarray(np.interp(np.arange(counts[-1] + 1), counts, lengths))


def _at(loop: FloatArray, distances: FloatArray) -> FloatArray:
    lengths = _lengths(loop)
    return np.column_stack([np.interp(distances, lengths, coordinate) for coordinate in loop.T])


def _missing_edges(triangles: IntArray, counts: list[int], size: int) -> list[IntArray]:
    """For each loop, the nodes that no side of a triangle joins to the next."""

    def codes(one: IntArray, other: IntArray) -> IntArray:
        return np.asarray(np.minimum(one, other) * size + np.maximum(one, other))

    loops = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
    wanted = np.concatenate([codes(own, np.roll(own, -1)) for own in loops])
    missing = ~np.isin(wanted, codes(triangles, np.roll(triangles, 1, axis=1)))
    return [np.flatnonzero(missing[own]) for own in loops]
