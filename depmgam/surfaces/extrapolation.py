"""Sea that no ship reached: what the surveyed waters say of it, and how wrong that may be."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from depmgam.arrays import BoolArray, FloatArray
from depmgam.surfaces.position import positions

# Less unsampled sea than this share of the survey, and of every region, is only the corners of the limits.
_NEGLIGIBLE_SHARE = 0.02
_MAX_ZONES = 400
_TEST_TOWS = 200


def extrapolated_cells(grid: pd.DataFrame) -> BoolArray:
    """Marks the cells beyond the stations' reach, if they are enough to matter."""
    beyond = np.asarray(grid.get("unsampled_km", np.zeros(len(grid)))) > 0
    shares = (grid["area"] * beyond).groupby(grid["region"]).sum() / grid.groupby("region")["area"].sum()
    return np.asarray(beyond & (shares.max() > _NEGLIGIBLE_SHARE))


def sampled_areas(tows: pd.DataFrame, grid: pd.DataFrame, extrapolated: BoolArray) -> FloatArray:
    """Each tow's area without its extrapolated part, so that the last tow made does not stand for it all."""
    area = np.asarray(tows["area"], float)
    if not extrapolated.any():
        return area
    sites, site = np.unique(positions(tows).round(2), axis=0, return_inverse=True)
    nearest = KDTree(sites).query(positions(grid))[1]
    whole, beyond = (np.bincount(nearest, grid["area"] * part, len(sites)) for part in (1, extrapolated))
    return np.asarray(area * (1 - beyond / np.maximum(whole, 1e-12))[site.ravel()])


@dataclass(frozen=True)
class Extrapolation:
    """The extrapolated `cells`, each in a square `zone`.

    `weights` (zones, tows) give the level that the surveyed waters suggest for a zone. As in kriging, it
    passes from the level of the nearest waters to the survey's mean, as fast as the survey's own pattern
    fades with distance. `cv` is its error, and `correlation_root` ties the errors of near zones.
    """

    cells: np.ndarray
    zone: np.ndarray
    weights: FloatArray
    cv: FloatArray
    correlation_root: FloatArray

    @classmethod
    def of(
        cls,
        tows: FloatArray,
        areas: FloatArray,
        values: FloatArray,
        grid: FloatArray,
        extrapolated: BoolArray,
    ) -> Self:
        """From the positions of tows and cells, and each tow's area and value on the surface."""
        cells = np.flatnonzero(extrapolated)
        side = max(float(np.ptp(grid, axis=0).max()), 1.0) / 1000
        while (
            zone := np.unique(grid[cells] // side, axis=0, return_inverse=True)[1].ravel()
        ).max() >= _MAX_ZONES:
            side *= 1.3
        centres = (
            np.column_stack([np.bincount(zone, axis) for axis in grid[cells].T]) / np.bincount(zone)[:, None]
        )
        distances = cdist(centres, tows)
        gaps = np.maximum(distances.min(axis=1), side)
        # An error is shared over the width of the hole that it lies in, which is four times the mean gap.
        correlation = np.exp(-cdist(centres, centres) / (4 * np.mean(gaps[zone])))
        root = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(centres)))
        persistence, cv = _skill_by_gap(tows, areas, values, gaps)
        local = persistence[:, None]
        return cls(
            cells, zone, local * _weights(distances, areas) + (1 - local) * areas / areas.sum(), cv, root
        )

    def level(self, values: FloatArray) -> FloatArray:
        """For each extrapolated cell, the level of these values at the tows around."""
        return np.asarray((self.weights @ values)[self.zone])

    def draw(self, generator: np.random.Generator) -> FloatArray:
        """A log-normal factor for each extrapolated cell, with a mean of one."""
        variance = np.log1p(self.cv**2)
        field = self.correlation_root @ generator.standard_normal(len(variance))
        return np.asarray(np.exp(np.sqrt(variance) * field - variance / 2)[self.zone])


def _weights(distances: FloatArray, areas: FloatArray) -> FloatArray:
    """A mean over the nearest waters, which takes in more of them the farther off they are."""
    weights = areas / (distances + 1e-3) ** 4
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _skill_by_gap(
    tows: FloatArray, areas: FloatArray, values: FloatArray, gaps: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """How well the survey predicts its own tows from only those a gap or more away.

    Gives the share of a departure from the mean that persists across each gap, and the relative error left.
    """
    tested = np.lexsort(tows.T)[:: len(tows) // _TEST_TOWS + 1]
    distances, weight = cdist(tows[tested], tows), areas[tested]
    mean = areas @ values / areas.sum()
    # Past this gap, too little of the survey would be left to predict from.
    widest = max(float(np.median(distances)), 1e-3)
    trials = np.geomspace(min(gaps.min(), widest), min(gaps.max(), widest), 8)
    slope, slopes, errors = 1.0, [], []
    for gap in trials:
        far = distances >= np.minimum(gap, distances.max(axis=1, keepdims=True))
        departure = _weights(distances, (areas + 1e-12) * far) @ values - mean
        fitted = weight @ (departure * (values[tested] - mean)) / max(weight @ departure**2, 1e-300)
        slope = float(np.clip(fitted, 0, slope))
        level = mean + slope * departure
        slopes.append(slope)
        errors.append(np.sqrt(weight @ (values[tested] - level) ** 2 / max(weight @ level**2, 1e-300)))
    return np.interp(gaps, trials, slopes), np.interp(gaps, trials, np.maximum.accumulate(errors))
