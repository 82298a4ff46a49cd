"""Whether land parts a survey's waters, and coordinates in which distance is distance by sea.

The coordinates come from multidimensional scaling of sea distances, with near pairs weighted most. An
ordinary smooth of them does not reach across a peninsula.
"""

from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.linalg import orthogonal_procrustes
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geofun.positions import FloatArray
from geofun.sea.routes import SeaRoutes
from geofun.shapes import Geometry

LANDMARKS = 200
# A smooth borrows from places this near, in units of the side of a square as large as the survey.
NEAR = 0.4
# The weight of a pair levels off below this distance, in the same units, which keeps the map smooth.
SOFTENING = 0.065
LANDMARK_ITERATIONS, POINT_ITERATIONS = 200, 30


class Waters:
    """A survey's limits and the land round them, in the plane. Nothing is computed until it is asked for."""

    def __init__(self, limits: Geometry, land: Geometry, grid: pd.DataFrame) -> None:
        self._limits, self._land, self._grid = limits, land, grid
        self._side = float(np.sqrt(limits.area))

    @cached_property
    def routes(self) -> SeaRoutes:
        return SeaRoutes(self._limits, self._land)

    def nearest(self, sources: FloatArray, targets: FloatArray) -> tuple[FloatArray, np.ndarray]:
        """For each target, the km to the source that is nearest by sea, and which that is."""
        straight, nearest = KDTree(sources).query(targets)
        hidden = self._cross_land(sources[nearest], targets)
        if hidden.any():
            straight[hidden], nearest[hidden] = self.routes.to_nearest(sources, targets[hidden])
        return straight, nearest

    @cached_property
    def parted_share(self) -> float:
        """The share of the area that has other surveyed water near it, but over twice as far by sea."""
        marks = self._landmarks
        straight = cdist(marks, marks)
        first, second = np.nonzero(np.triu(straight < NEAR * self._side, 1))
        if not self._cross_land(marks[first], marks[second]).any():
            return 0.0
        detour = self._between_landmarks > 2 * straight + 2 * SOFTENING * self._side
        parted = (detour & (straight < NEAR * self._side)).any(axis=1)
        landmark = KDTree(marks).query(self._grid[["x", "y"]])[1]
        return float(np.average(parted[landmark], weights=self._grid["area"]))

    def coordinates(self, points: FloatArray) -> FloatArray:
        """Each point's place on the unfolded map, in km. It does not depend on the other points."""
        marks, placed = self._unfolded, []
        for by_sea in self.routes.blocks(self._landmarks, points):
            weights = self._weights(by_sea)
            weights /= weights.sum(axis=1, keepdims=True)
            centre, pull = weights @ marks, weights * by_sea
            found = centre
            for _ in range(POINT_ITERATIONS):
                ratio = pull / np.maximum(cdist(found, marks), 1e-9)
                found = centre + ratio.sum(axis=1, keepdims=True) * found - ratio @ marks
            placed.append(found)
        return np.vstack(placed)

    def _cross_land(self, starts: FloatArray, ends: FloatArray) -> np.ndarray:
        shapely.prepare(self._land)
        return np.asarray(
            shapely.intersects(self._land, shapely.linestrings(np.stack([starts, ends], axis=1)))
        )

    def _weights(self, km: FloatArray) -> FloatArray:
        return (km + SOFTENING * self._side) ** -2.0

    @cached_property
    def _landmarks(self) -> FloatArray:
        """Cells spread evenly over the survey: each is the farthest from those before it."""
        cells = self._grid.loc[self._grid["area"] >= self._grid["area"].max() / 4, ["x", "y"]].to_numpy()
        chosen, gap = [0], np.full(len(cells), np.inf)
        for _ in range(min(LANDMARKS, len(cells)) - 1):
            gap = np.minimum(gap, np.hypot(*(cells - cells[chosen[-1]]).T))
            chosen.append(int(gap.argmax()))
        return np.asarray(cells[chosen])

    @cached_property
    def _between_landmarks(self) -> FloatArray:
        km = self.routes.distances(self._landmarks, self._landmarks)
        return (km + km.T) / 2

    @cached_property
    def _unfolded(self) -> FloatArray:
        """The landmarks' places, by stress majorisation, turned to lie as near the true map as they can."""
        km, marks = self._between_landmarks, self._landmarks
        if len(marks) < 3:
            return marks
        weights = self._weights(km)
        np.fill_diagonal(weights, 0)
        inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, 1e-10, hermitian=True)

        def relaxed(places: FloatArray) -> FloatArray:
            for _ in range(LANDMARK_ITERATIONS):
                ratio = weights * km / np.maximum(cdist(places, places), 1e-9)
                places = inverse @ (ratio.sum(axis=1, keepdims=True) * places - ratio @ places)
            return places

        # Classical scaling can fold one arm of a fjord over another, and the true map can stay curled up.
        centring = np.eye(len(km)) - 1 / len(km)
        values, vectors = np.linalg.eigh(-centring @ km**2 @ centring / 2)
        starts = (marks, vectors[:, -2:] * np.sqrt(np.abs(values[-2:])))
        best = min(
            map(relaxed, starts), key=lambda places: (weights * (cdist(places, places) - km) ** 2).sum()
        )
        middle = marks.mean(axis=0)
        return np.asarray(best @ orthogonal_procrustes(best, marks - middle)[0] + middle)
