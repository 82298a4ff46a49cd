"""The boundary of a soap film: closed loops, read from mgcv's lists or from polygons.

shapely is imported on first use, so that other models do not wait for it.
Inside it lies a mesh of triangles, with Laplace's operator by linear finite elements.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import Delaunay, KDTree

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.errors import InputError
from depmgam.smoothing.variables import name_rows

_TOLERANCE = 1e-3  # of the extent: a point so little outside is on the boundary, but for rounding
FRAME = 4  # the last nodes are the corners of a frame, so that every point near the region has a triangle
_REFINEMENTS = 7
_MOST_VERTICES = 2000  # a boundary with more is simplified, by far less than the mesh's spacing


@dataclass(frozen=True, eq=False)
class Boundary:
    """Each loop ends at its first point. A point is inside if an odd number of loops enclose it."""

    loops: tuple[FloatArray, ...]

    @cached_property
    def polygons(self) -> Any:
        """What each loop encloses."""
        import shapely

        repaired = shapely.make_valid([shapely.Polygon(loop) for loop in self.loops])
        return shapely.buffer(repaired, 0.0)  # without the lines that a repair can leave

    @cached_property
    def region(self) -> Any:
        return reduce(lambda one, other: one.symmetric_difference(other), self.polygons)

    @property
    def extent(self) -> float:
        return float(np.ptp(np.vstack(self.loops), axis=0).max())

    def is_island(self) -> BoolArray:
        """Whether each loop has the region on its outer side."""
        import shapely

        _, enclosed = shapely.STRtree(self.polygons).query(self.polygons, "covers")
        return np.asarray(np.bincount(enclosed, minlength=len(self.loops)) % 2 == 0)

    def contains(self, points: FloatArray) -> BoolArray:
        """Which points are strictly inside."""
        import shapely

        shapely.prepare(self.region)
        return np.asarray(shapely.contains_xy(self.region, *points.T))

    def distance(self, points: FloatArray) -> FloatArray:
        """From each point to the nearest loop."""
        import shapely

        ends = np.vstack([np.stack([loop[:-1], loop[1:]], axis=1) for loop in self.loops])
        tree = shapely.STRtree(shapely.linestrings(ends))
        return np.asarray(
            tree.query_nearest(shapely.points(points), return_distance=True, all_matches=False)[1]
        )

    def outside(self, points: FloatArray) -> BoolArray:
        """Which points are outside by more than rounding."""
        found = ~self.contains(points)
        if found.any():
            found[found] = self.distance(points[found]) > _TOLERANCE * self.extent
        return found

    def refuse_outside(self, label: str, points: FloatArray, data: pd.DataFrame) -> None:
        if (outside := self.outside(points)).any():
            x, y = points[outside][0]
            remedy = (
                "Check that the boundary has the variables' units and order."
                if outside.all() and len(points) > 1
                else "Correct the positions, leave those rows out, or fit with a wider boundary."
            )
            raise InputError(
                f"The position is outside the boundary of {label} in {name_rows(data, outside)}. The first "
                f"is ({x:g}, {y:g}), outside by {self.distance(points[outside][:1])[0]:.3g}. {remedy}"
            )


def read_boundary(given: Any, names: Sequence[str], label: str) -> Boundary:
    """From a polygon, a loop, or a list of either. A polygon gives its outline and then its holes."""
    if given is None:
        raise InputError(
            f"{label} is a soap film, and needs its boundary: write xt=list(bnd=bnd), and pass "
            'env={"bnd": polygon}.'
        )
    try:
        found = _loops(given, names, label)
    except InputError:
        raise
    except (TypeError, ValueError, KeyError):
        found = []
    if not found:
        raise InputError(
            f"In {label}: bnd must be a shapely polygon, or a list of loops such as "
            f'[{{"{names[0]}": [...], "{names[1]}": [...]}}].'
        )
    boundary = Boundary(tuple(_closed(loop, at + 1, label) for at, loop in enumerate(found)))
    _refuse_crossings(boundary, label)
    return boundary


def _loops(given: Any, names: Sequence[str], label: str) -> list[FloatArray]:
    if isinstance(given, str):
        raise TypeError(given)
    if isinstance(given, pd.DataFrame | pd.Series) and hasattr(given, "union_all"):
        given = given.union_all()
    if hasattr(given, "exterior"):
        return [np.array(ring.coords)[:, :2] for ring in (given.exterior, *given.interiors) if ring.coords]
    if hasattr(given, "geoms"):
        return [loop for part in given.geoms if part.area for loop in _loops(part, names, label)]
    if isinstance(given, Mapping | pd.DataFrame):
        if "f" in given and "f" not in names:
            raise InputError(f"In {label}: known values on the boundary (f) are not available. Remove f.")
        keys = names if all(name in given for name in names) else ("x", "y")
        return [np.column_stack([np.asarray(given[key], dtype=float) for key in keys])]
    parts = list(given)
    if parts and all(isinstance(part, Sequence | np.ndarray) and len(part) == 2 for part in parts):
        return [np.array(parts, dtype=float).reshape(len(parts), 2)]
    return [loop for part in parts for loop in _loops(part, names, label)]


def _closed(loop: FloatArray, number: int, label: str) -> FloatArray:
    if not np.isfinite(loop).all():
        raise InputError(f"In {label}: loop {number} of the boundary has a blank. Give each loop by itself.")
    if len(loop) < 3 or np.linalg.matrix_rank(loop - loop[0]) < 2:
        raise InputError(f"In {label}: loop {number} of the boundary encloses nothing. Remove it.")
    steps = np.abs(loop - np.roll(loop, -1, axis=0)).max(axis=1)
    loop = loop[steps > 1e-9 * np.ptp(loop, axis=0).max()]
    return np.vstack([loop, loop[:1]])


def _refuse_crossings(boundary: Boundary, label: str) -> None:
    """Loops may touch, but where they cross, inside and outside change places."""
    import shapely

    for at, (loop, repaired) in enumerate(zip(boundary.loops, boundary.polygons, strict=True)):
        drawn = shapely.Polygon(loop)
        if abs(drawn.area - repaired.area) > 1e-4 * repaired.area:
            raise InputError(
                f"In {label}: loop {at + 1} of the boundary crosses itself "
                f"({shapely.is_valid_reason(drawn)}). Put its points in order along the coast."
            )
    for one, other in shapely.STRtree(boundary.polygons).query(boundary.polygons, "overlaps").T:
        raise InputError(
            f"In {label}: loops {one + 1} and {other + 1} of the boundary cross. Cut the land out of the "
            "sea first, as with sea.difference(land), and give that polygon."
        )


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
