"""Distance by sea: the shortest way between two positions that crosses no land."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geofun.positions import BoolArray, FloatArray, IntArray
from geofun.shapes import Geometry, join, polygon_parts, polygonal

LATTICE_NODES = 4000
LINK_STEPS = 2.3  # links in sixteen directions, with which a route is at most 2.7% too long
ENTRY_NODES = 8
MARGIN = 0.15  # of the survey's length: how far a route may stray outside it to round a cape
BLOCK = 2_000_000  # distances held at once


class SeaRoutes:
    """Shortest routes in the plane, over a lattice of the water in and round `limits`.

    The shore has nodes of its own, so a channel narrower than the lattice stays open. An islet smaller
    than about one of its squares is no obstacle.
    """

    def __init__(self, limits: Geometry, land: Geometry) -> None:
        hull = limits.convex_hull
        self.span = 2 * float(shapely.minimum_bounding_radius(hull))
        frame = hull.buffer(MARGIN * self.span, quad_segs=2)
        parts = polygon_parts(land)
        parts = parts[shapely.area(parts) > limits.area / LATTICE_NODES]
        parts = polygon_parts(shapely.clip_by_rect(parts, *frame.buffer(self.span / 50).bounds))
        rough = shapely.make_valid(shapely.simplify(parts, self.span / 200, preserve_topology=False))
        water = frame.area - shapely.area(shapely.intersection(rough, frame)).sum()
        self.step = float(np.sqrt(max(water, limits.area) / LATTICE_NODES))
        shore = polygonal(shapely.simplify(join(parts), self.step / 10))
        # A link may run along the shore, so only what lies just inside it blocks the way.
        self.obstacles = shore.buffer(-self.step / 1000, join_style="mitre")
        shapely.prepare([frame, shore])

        west, south, east, north = frame.bounds
        x, y = np.meshgrid(np.arange(west, east, self.step), np.arange(south, north, self.step))
        lattice = np.column_stack([x.ravel(), y.ravel()])
        banks = np.unique(shapely.get_coordinates(shapely.segmentize(shore, self.step)), axis=0)
        nodes = np.vstack([lattice[~shapely.intersects_xy(shore, *lattice.T)], banks])
        self.nodes = nodes[shapely.contains_xy(frame, *nodes.T)]
        self._tree, self._banks = KDTree(self.nodes), KDTree(banks)
        pairs = self._tree.query_pairs(LINK_STEPS * self.step, output_type="ndarray")
        pairs = pairs[~self.crosses_land(*self.nodes[pairs.T])]
        self._links = np.vstack([pairs, pairs[:, ::-1]]).T
        self._lengths = np.hypot(*(self.nodes[self._links[0]] - self.nodes[self._links[1]]).T)

    def crosses_land(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        """Whether land lies on the straight line between each start and its end."""
        reach = (np.hypot(*(ends - starts).T) + self.step) / 2
        crosses = self._banks.query((starts + ends) / 2)[0] <= reach
        lines = shapely.linestrings(np.stack([starts[crosses], ends[crosses]], axis=1))
        shapely.prepare(self.obstacles)
        crosses[crosses] = shapely.intersects(self.obstacles, lines)
        return np.asarray(crosses)

    def distances(self, sources: FloatArray, targets: FloatArray) -> FloatArray:
        """Km by sea, shaped (targets, sources). Waters that no route joins are a survey's length apart."""
        return np.vstack(list(self.blocks(sources, targets)))

    def blocks(self, sources: FloatArray, targets: FloatArray) -> Iterator[FloatArray]:
        """`distances` for some targets at a time, so that a fine grid never fills the memory."""
        count = len(self.nodes)
        graph = self._graph_from(sources)
        to_nodes = dijkstra(graph, indices=count + np.arange(len(sources)))[:, :count].T.copy()
        for block in np.array_split(targets, len(targets) * len(sources) // BLOCK + 1):
            by_sea = np.full((len(block), len(sources)), np.inf)
            for node, km in zip(*(each.T for each in self._entries(block)), strict=True):
                np.minimum(by_sea, to_nodes[node] + km[:, None], out=by_sea)
            straight = cdist(block, sources)
            yield self._without_lattice_error(by_sea, straight)

    def to_nearest(self, sources: FloatArray, targets: FloatArray) -> tuple[FloatArray, IntArray]:
        """For each target, the km to the source that is nearest by sea, and which that is."""
        count = len(self.nodes)
        to_nodes, _, origin = dijkstra(
            self._graph_from(sources),
            indices=count + np.arange(len(sources)),
            min_only=True,
            return_predecessors=True,
        )
        node, km = self._entries(targets)
        best = np.arange(len(targets)), (to_nodes[node] + km).argmin(axis=1)
        by_sea, source = (to_nodes[node] + km)[best], origin[node[best]] - count
        straight, nearest = KDTree(sources).query(targets)
        distance = self._without_lattice_error(by_sea, straight)
        return distance, np.where((distance > straight) & np.isfinite(by_sea), source, nearest)

    def _without_lattice_error(self, by_sea: FloatArray, straight: FloatArray) -> FloatArray:
        """The straight distance where the lattice alone explains the excess. There is no step between."""
        excess = np.where(np.isfinite(by_sea), by_sea - straight, self.span)
        error = 0.03 * straight + self.step
        return straight + np.clip(2 * (excess - error), 0, np.maximum(excess, 0))

    def _graph_from(self, sources: FloatArray) -> csr_array:
        """The lattice, and after its nodes the sources, whose links lead only outwards."""
        node, km = self._entries(sources)
        source, entry = np.nonzero(np.isfinite(km))
        links = np.hstack([self._links, [len(self.nodes) + source, node[source, entry]]]).astype(np.int32)
        size = len(self.nodes) + len(sources)
        return csr_array((np.append(self._lengths, km[source, entry] + 1e-9), tuple(links)), (size, size))

    def _entries(self, points: FloatArray) -> tuple[IntArray, FloatArray]:
        """The nodes round each point, and the km to them: infinite where land is in the way."""
        km, node = self._tree.query(points, k=ENTRY_NODES)
        hidden = self.crosses_land(np.repeat(points, ENTRY_NODES, axis=0), self.nodes[node.ravel()])
        hidden = hidden.reshape(node.shape)
        hidden[hidden.all(axis=1), 0] = False  # a point just ashore enters at the nearest node
        return node, np.where(hidden, np.inf, km)
