"""The local design of a survey: which way its transects run, and how far apart stations and transects are.

Everything is local, since one survey may join a dense coastal grid to a sparse oceanic one.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, KDTree

from geofun.errors import GeometryError
from geofun.positions import FloatArray, IntArray, far_corners, merge_pairs

REPEAT_SHARE = 0.08  # of the distance to the eighth neighbour: nearer tows repeat one station
WIDEST_TRANSECT_GAP = 8.0  # in station spacings, unless the transects are evenly spaced, or labelled and long


@dataclass(frozen=True)
class StationDesign:
    """Distinct stations in the plane, their triangulation, and the design round each."""

    points: FloatArray
    triangles: IntArray
    edges: IntArray  # every pair of neighbours, both ways round
    direction: FloatArray  # unit vectors along the transect
    station_km: FloatArray
    transect_km: FloatArray


def infer_design(points: FloatArray, transect: IntArray | None = None) -> StationDesign:
    """Infer the design. `transect` holds each point's transect number, or −1 where it is unknown."""
    points, transect = _without_repeats(points, np.full(len(points), -1) if transect is None else transect)
    count = len(points)
    if count < 2:
        raise GeometryError(
            "Survey limits cannot be drawn round a single position, which has no spacing. "
            "Give the limits as a polygon."
        )
    mesh = Delaunay(np.vstack([points, far_corners(points)]))
    starts, neighbours = mesh.vertex_neighbor_vertices
    edges = np.column_stack([np.repeat(np.arange(count + 4), np.diff(starts)), neighbours])
    edges = edges[(edges < count).all(axis=1)]
    distances, near = KDTree(points).query(points, k=min(9, count))

    # Where a sparse grid meets a dense one, its stations must not take on the dense spacing.
    peers = distances <= 1.5 * distances[near, -1]

    direction = _inferred_direction(points, edges, np.where(peers, near, near[:, :1]), near[:, 1])
    _follow_transects(direction, points, transect)

    station = _spacing_from_gaps(*_gaps(points, edges, direction, cone=30))
    station = np.where(station <= WIDEST_TRANSECT_GAP * distances[:, 1], station, distances[:, 1])
    station = _median(np.where(peers, station[near], np.nan)[:, :5])

    left, right = _gaps(points, edges, normals(direction), cone=45)
    nearer, farther = np.minimum(left, right), np.maximum(left, right)
    believable = (nearer <= WIDEST_TRANSECT_GAP * station) | (farther < 1.5 * nearer)
    believable |= (transect >= 0) & (nearer <= _transect_lengths(points, transect) / 2)
    between = np.where(believable, _spacing_from_gaps(left, right), np.nan)
    # An outer transect has no second neighbour to confirm a wide gap, so it takes its neighbour's.
    i, j = edges.T
    confirmed = np.isnan(between[i]) & (np.abs(nearer[i] / between[j] - 1) < 0.25)
    between[i[confirmed]] = nearer[i[confirmed]]
    between = _median(np.where(peers, between[near], np.nan))
    between = np.where(np.isnan(between), station, between)

    # A stray station's only neighbours are far away, and say nothing of the sea that it stands for.
    stray = peers.sum(axis=1) < 3
    most = np.where(stray, 1, 2) * _median(np.maximum(station, between)[near])
    triangles = mesh.simplices[(mesh.simplices < count).all(axis=1)]
    return StationDesign(
        points,
        triangles,
        edges,
        direction,
        np.minimum(station, most),
        np.minimum(between, most),
    )


def normals(direction: FloatArray) -> FloatArray:
    """Unit vectors a quarter turn to the left."""
    return np.column_stack([-direction[:, 1], direction[:, 0]])


def _without_repeats(points: FloatArray, transect: IntArray) -> tuple[FloatArray, IntArray]:
    """Merge repeated tows at a station, and sort, so that the order of the rows cannot matter."""
    distinct, index = np.unique(points.round(6), axis=0, return_inverse=True)
    tree = KDTree(distinct)
    rank = int(np.clip((len(distinct) - 1) // 2, 0, 8))
    radius = np.maximum(REPEAT_SHARE * tree.query(distinct, k=[rank + 1])[0][:, 0], 0.001)
    distances, near = tree.query(distinct, k=list(range(1, min(9, len(distinct)) + 1)))
    point, column = np.nonzero(distances <= np.minimum(radius[:, None], radius[near]))
    merged, group = merge_pairs(distinct, np.column_stack([point, near[point, column]]))
    labels = np.full(len(merged), -1)
    np.maximum.at(labels, group[index.ravel()], transect)
    return merged, labels


def _inferred_direction(points: FloatArray, edges: IntArray, near: IntArray, nearest: IntArray) -> FloatArray:
    """Of the two axes of the local grid, the one along which stations are closer."""
    steps = (points[nearest] - points) @ np.array([1, 1j])
    # Angles are averaged four times over, which makes the two axes of a square grid agree.
    angle = np.angle(((steps / np.abs(steps)) ** 4)[near].sum(axis=1)) / 4
    axis = np.column_stack([np.cos(angle), np.sin(angle)])
    first = np.minimum(*_gaps(points, edges, axis, cone=30))
    second = np.minimum(*_gaps(points, edges, normals(axis), cone=30))
    own = np.where((first <= second)[:, None], axis, normals(axis))
    # Neighbours vote, so that one odd gap does not turn a station across its transect.
    agreement = (np.einsum("ik,ijk->ij", axis, own[near[:, :5]]) ** 2).mean(axis=1)
    return np.where((agreement >= 0.5)[:, None], axis, normals(axis))


def _follow_transects(direction: FloatArray, points: FloatArray, transect: IntArray) -> None:
    """Where transects are labelled, the nearest stations on the same one give its direction."""
    for label in np.unique(transect[transect >= 0]):
        members = np.flatnonzero(transect == label)
        if len(members) < 2:
            continue
        line = points[members]
        near = KDTree(line).query(line, k=min(5, len(line)))[1]
        offsets = (line[near] - line[near].mean(axis=1, keepdims=True)) @ np.array([1, 1j])
        moment = (offsets**2).sum(axis=1)
        # A label on a block of stations, or one that two ships both used, gives no direction.
        straight = np.abs(moment) > 0.8 * (np.abs(offsets) ** 2).sum(axis=1)
        angle = np.angle(moment[straight]) / 2
        direction[members[straight]] = np.column_stack([np.cos(angle), np.sin(angle)])


def _transect_lengths(points: FloatArray, transect: IntArray) -> FloatArray:
    """The extent of the transect that each station is on."""
    lengths = np.zeros(len(points))
    for label in np.unique(transect):
        lengths[transect == label] = np.hypot(*np.ptp(points[transect == label], axis=0))
    return lengths


def _gaps(
    points: FloatArray, edges: IntArray, axis: FloatArray, cone: float
) -> tuple[FloatArray, FloatArray]:
    """How far ahead and behind on `axis` the next neighbour within `cone` degrees is; inf if none."""
    i, j = edges.T
    steps = points[j] - points[i]
    ahead = (steps * axis[i]).sum(axis=1)
    aligned = np.abs(ahead) >= np.cos(np.radians(cone)) * np.hypot(*steps.T)
    gaps = np.full((2, len(points)), np.inf)
    np.minimum.at(gaps, ((ahead[aligned] < 0).astype(int), i[aligned]), np.abs(ahead[aligned]))
    return gaps[0], gaps[1]


def _spacing_from_gaps(ahead: FloatArray, behind: FloatArray) -> FloatArray:
    """The mean of two gaps, or the smaller where the other skips a station."""
    smaller, larger = np.minimum(ahead, behind), np.maximum(ahead, behind)
    return np.where(larger < 1.5 * smaller, (smaller + larger) / 2, smaller)


def _median(rows: FloatArray) -> FloatArray:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # rows with nothing known
        return np.nanmedian(rows, axis=1)
