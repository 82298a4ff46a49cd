"""Soap film smooths, which do not reach across land (Wood, Bravington and Hedley 2008).

The film takes the values of a cyclic spline on each loop of the boundary, and solves Laplace's
equation inside. Each interior knot adds a function g that is zero on the boundary, with ∇²g = ρ and
∇²ρ a point load at the knot. Each loop's spline has its own penalty, and the interior has ∫(∇²f)².
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, warn
from depmgam.smoothing.bases.boundary import (
    FRAME,
    Boundary,
    Mesh,
    delaunay,
    interior_grid,
    laplacian,
    read_boundary,
    triangulate,
)
from depmgam.smoothing.bases.setup import (
    BasisSetup,
    BasisType,
    MarginCall,
    PenaltyBlock,
    distinct_rows,
    warn_of_idle_order,
    whole_option,
)
from depmgam.smoothing.bases.splines import cubic_spline

_DEFAULT_LOOP_SIZE = 10
_OWN_KNOTS = (10, 60)  # the fewest and the most that are placed unasked, at one to five positions
_MOST_KNOTS = 1000
_NODES = 3000  # inside the boundary at the default nmax, which is as accurate as mgcv's grid
_DEFAULT_NMAX = 200
# In spacings of the data: a narrower island has no spline on its shore, or is too small to estimate one well.
_ROCK, _ISLET = 1.0, 1.5


@dataclass(frozen=True, eq=False)
class SoapFilm:
    """The basis functions' `values` at the `nodes` of a mesh; they are linear on each triangle."""

    boundary: Boundary
    nodes: FloatArray
    values: FloatArray

    @cached_property
    def _triangles(self) -> Delaunay:
        return delaunay(self.nodes)

    def matrix(self, points: FloatArray) -> FloatArray:
        shifted = points - self.nodes[0]
        found = self._triangles.find_simplex(shifted)
        corners, affine = self._triangles.simplices[found], self._triangles.transform[found]
        shares = np.einsum("ijk,ik->ij", affine[:, :2], shifted - affine[:, 2])
        shares = np.column_stack([shares, 1 - shares.sum(axis=1)])
        shares[corners >= len(self.nodes) - FRAME] = 0.0
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-12)
        starts = 3 * np.arange(len(points) + 1)
        weights = sparse.csr_array((shares.ravel(), corners.ravel(), starts), (len(points), len(self.nodes)))
        return np.asarray(weights @ self.values)


def boundary_of(call: MarginCall, label: str) -> Boundary:
    if len(call.expressions) != 2:
        raise InputError(
            f'In {label}: bs="{call.basis.name}" smooths two variables, the coordinates of a map.'
        )
    return read_boundary(call.extra.get("bnd"), call.names, label)


@dataclass(frozen=True)
class SoapFilmSmooth(BasisType):
    names = ("so", "sf", "sw")
    records = (Boundary, SoapFilm)
    takes_several_sizes = True
    can_be_rounded = False

    @property
    def options(self) -> tuple[str, ...]:
        return "bnd", "nmax", "bndSpec", "n.knots"

    @property
    def label_suffix(self) -> str:
        return ";sw" if self.name == "sw" else ""

    def resolve(self, call: MarginCall, label: str, data: pd.DataFrame) -> tuple[MarginCall, ...]:
        super().resolve(replace(call, size=None), label, data)
        boundary = boundary_of(call, label)
        points = np.column_stack([variable.read(data) for variable in call.variables])
        boundary.refuse_outside(label, points, data)
        return (
            call if call.sizes else replace(call, sizes=_sizes_but_for_rocks(call, label, boundary, points)),
        )

    def size(self, call: MarginCall, label: str) -> int:
        """Unless the user gives more knots than it would place."""
        on_loops = sum(_loop_sizes(call, boundary_of(call, label), label))
        inside = whole_option(call, label, "n.knots", _OWN_KNOTS[1], 1, _MOST_KNOTS)
        return on_loops * (self.name != "sw") + inside * (self.name != "sf")

    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        warn_of_idle_order(call, label, '"ds"')
        return soap_film(call, label, points, knots)


def _sizes_but_for_rocks(
    call: MarginCall, label: str, boundary: Boundary, points: FloatArray
) -> tuple[int, ...]:
    """The k of each loop, with 0 for the islands that are too small for the data to see.

    A shore's level is unpenalised, and the film falls away from a rock within a few of its widths.
    So the least noise in the nearest tows would raise a peak there.
    """
    spacing = math.sqrt(boundary.region.area / len(distinct_rows(points)[0]))
    widths = np.array([np.ptp(loop, axis=0).max() for loop in boundary.loops])
    islands = boundary.is_island()
    rocks = islands & (widths < _ROCK * spacing)
    if rocks.any() and call.size:
        warn(
            "formula-adjusted",
            f"In {label}: {rocks.sum()} island(s) are narrower than the spacing of the data ({spacing:.3g}), "
            "so they are only barriers, with no spline on their shores. To choose for yourself, give a k for "
            "each loop of the boundary.",
        )
    if len(small := np.flatnonzero(islands & ~rocks & (widths < _ISLET * spacing))) and call.size != 0:
        warn(
            "coarse-approximation",
            f"In {label}: the island(s) of loop(s) {', '.join(map(str, small[:8] + 1))} have few data around "
            "their shores, where the film may then rise or fall falsely. To make one only a barrier, give a "
            "k for each loop, with 0 for that island.",
        )
    return tuple(np.where(rocks, 0, _loop_sizes(call, boundary, label)).tolist())


def soap_film(call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None) -> BasisSetup:
    """The whole film ("so"), or only the part that its boundary ("sf") or its knots ("sw") give."""
    boundary = boundary_of(call, label)
    sizes = _loop_sizes(call, boundary, label)
    fineness = max(whole_option(call, label, "nmax", _DEFAULT_NMAX, 10, 1000) / _DEFAULT_NMAX, 0.7)
    spacing = math.sqrt(boundary.region.area / _NODES) / fineness
    grid, clearance = interior_grid(boundary, spacing)
    if call.basis.name == "sf":
        knots = np.empty((0, 2))
    elif knots is None:
        usual = int(np.clip(len(distinct_rows(points)[0]) // 5, *_OWN_KNOTS))
        knots = _spread_knots(grid, clearance, whole_option(call, label, "n.knots", usual, 1, _MOST_KNOTS))
    else:
        knots = _checked_knots(call, label, boundary, knots)
    _warn_of_empty_parts(label, boundary, points)

    mesh = triangulate(boundary, grid, knots, spacing, [4 * size for size in sizes])
    shore = _shore_splines(mesh, sizes, _has_even_knots(call, label))
    film, wiggles, interior_penalty = _solve(mesh, shore, len(knots))
    parts = [(setup.penalty, 1) for _, setup in shore] if call.basis.name != "sw" else []
    parts += [(interior_penalty, 0)] if len(knots) else []
    values = wiggles if call.basis.name == "sw" else np.hstack([film, wiggles])

    # Each function has a range of one over the data, as in mgcv: the meaning of sp depends on it.
    basis = SoapFilm(boundary, mesh.nodes, values)
    matrix = basis.matrix(points)
    ranges = np.maximum(np.ptp(matrix, axis=0), 1e-2 * np.abs(values).max(axis=0))
    values /= ranges
    penalty = linalg.block_diag(*(part for part, _ in parts)) / np.outer(ranges, ranges)
    blocks = tuple(PenaltyBlock(len(part), null) for part, null in parts)
    null = sum(block.null_dimension for block in blocks)
    return BasisSetup(basis, matrix / ranges, penalty, null, blocks, needs_centring=call.basis.name != "sw")


def _solve(
    mesh: Mesh, shore: list[tuple[slice, BasisSetup]], knots: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The films of the boundary's splines and the knots' functions at the nodes, and the latter's penalty.

    A loop without a spline is left free, which makes the film level where it meets that shore.
    """
    stiffness, areas = laplacian(mesh)
    free = areas > 0
    film = np.zeros((len(areas), sum(setup.matrix.shape[1] for _, setup in shore)))
    for nodes, _ in shore:
        free[nodes] = False
    film[np.r_[tuple(nodes for nodes, _ in shore)]] = linalg.block_diag(*(each.matrix for _, each in shore))
    inner = stiffness[free][:, free].tocsc()
    solve = splu(inner, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}).solve
    film[free] = solve(-(stiffness @ film)[free])

    first = sum(len(along) - 1 for along in mesh.along)
    wiggles = np.eye(len(areas), knots, -first)
    sources = solve(wiggles[free]) if knots else wiggles[free]
    loads = areas[free, None] * sources
    wiggles[free] = solve(loads) if knots else loads
    return film, wiggles, sources.T @ loads


def _shore_splines(mesh: Mesh, sizes: list[int], even: bool) -> list[tuple[slice, BasisSetup]]:
    """The nodes of each loop that has a spline, and that spline at them."""
    found, start = [], 0
    for along, size in zip(mesh.along, sizes, strict=True):
        nodes = slice(start, start := start + len(along) - 1)
        if size == 1:
            found.append((nodes, BasisSetup(None, np.ones((len(along) - 1, 1)), np.zeros((1, 1)), 1)))
        elif size:
            # mgcv's knots turn out to be evenly spread over the cells of a square grid that the loop crosses.
            steps = np.abs(np.roll(mesh.nodes[nodes], -1, axis=0) - mesh.nodes[nodes]).sum(axis=1)
            measure = along if even else np.concatenate([[0.0], np.cumsum(steps)])
            knots = np.interp(np.linspace(0, measure[-1], size), measure, along)
            found.append((nodes, cubic_spline(along[:-1, None], knots, cyclic=True)))
    return found


def _loop_sizes(call: MarginCall, boundary: Boundary, label: str) -> list[int]:
    count = len(boundary.loops)
    sizes = list(call.sizes) or [_DEFAULT_LOOP_SIZE if call.size is None else call.size] * count
    if len(sizes) != count:
        raise InputError(f"In {label}: k= has {len(sizes)} values for the boundary's {count} loop(s).")
    for at, (size, island) in enumerate(zip(sizes, boundary.is_island(), strict=True)):
        if size in (2, 3) or not (size or island):
            raise InputError(
                f"In {label}: k={size} is too small for loop {at + 1} of the boundary. Use 4 or more, "
                "1 for a level shore, or 0 for an island that is only a barrier."
            )
    return sizes


def _has_even_knots(call: MarginCall, label: str) -> bool:
    given = call.extra.get("bndSpec") or {}
    if not isinstance(given, dict) or any(
        (key, value) not in (("bs", "cc"), ("knot.space", "even")) for key, value in given.items()
    ):
        raise InputError(f'In {label}: of bndSpec, only bs="cc" and knot.space="even" are available.')
    return "knot.space" in given


def _spread_knots(grid: FloatArray, clearance: FloatArray, count: int) -> FloatArray:
    """Each knot goes to the widest gap left. A shore counts double, as if it mirrored the knots."""
    gaps, chosen = 2 * clearance, []
    for _ in range(min(count, len(grid))):
        chosen.append(int(np.argmax(gaps)))
        gaps = np.minimum(gaps, np.hypot(*(grid - grid[chosen[-1]]).T))
    return grid[chosen]


def _checked_knots(call: MarginCall, label: str, boundary: Boundary, knots: FloatArray) -> FloatArray:
    if "n.knots" in call.extra:
        raise InputError(f"In {label}: both n.knots and knots= choose the knots. Give one of them.")
    if not 0 < len(knots) <= _MOST_KNOTS:
        raise InputError(f"In {label}: give from 1 to {_MOST_KNOTS:,} knots, not {len(knots):,}.")
    wrong = np.flatnonzero(~boundary.contains(knots) | (boundary.distance(knots) < 1e-6 * boundary.extent))
    if len(wrong):
        listed = ", ".join(f"knot {at + 1} at ({knots[at, 0]:g}, {knots[at, 1]:g})" for at in wrong[:8])
        raise InputError(
            f"In {label}: {len(wrong)} knot(s) lie on or outside the boundary: {listed}"
            f"{', ...' if len(wrong) > 8 else ''}. Move or remove them, or omit knots= to have them placed."
        )
    return knots[np.sort(np.unique(distinct_rows(knots)[1], return_index=True)[1])]


def _warn_of_empty_parts(label: str, boundary: Boundary, points: FloatArray) -> None:
    import shapely

    parts = shapely.get_parts(boundary.region)
    if len(parts) == 1:
        return
    held = shapely.STRtree(parts).nearest(shapely.points(distinct_rows(points)[0]))
    for part in np.delete(parts, held):
        x, y = part.representative_point().coords[0]
        warn(
            "soap-empty-part",
            f"The part of the boundary of {label} around ({x:g}, {y:g}) holds no data and is cut off from "
            "the rest, so predictions there mean nothing. Remove that part, or join it to the others.",
        )
