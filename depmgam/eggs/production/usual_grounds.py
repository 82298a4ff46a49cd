"""Where the stock spawns in other years, as one year uses it: a covariate, and a guide to unsampled sea."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from depmgam.arrays import BoolArray, FloatArray
from depmgam.surfaces.extrapolation import Extrapolation

COVARIATE = "usual_grounds"
# Added before the log, as a share of the mean, so that water where no year had eggs is only poor.
_FLOOR = 0.02
# The survey's own idea of the error counts as this many years.
_PRIOR_YEARS = 2


@dataclass(frozen=True)
class UsualGrounds:
    """The other `years`' mean surface, over its own mean, `at_tows` and `on_grid`.

    `known` marks the cells that some of them sampled. `part` numbers by region the cells that they fill
    for this year, and is −1 elsewhere. `errors` (years, parts) are the log errors made in filling those
    parts for the years that did sample them.
    """

    years: int
    at_tows: FloatArray
    on_grid: FloatArray
    known: BoolArray
    part: np.ndarray
    errors: FloatArray

    @property
    def covariate(self) -> tuple[FloatArray, FloatArray]:
        """At the tows, which any other samples follow, and on the grid."""
        return np.log(self.at_tows + _FLOOR), np.log(self.on_grid + _FLOOR)


@dataclass(frozen=True)
class BorrowedSea:
    """P0 in the unsampled `cells`: the year's level in its sampled sea, times the usual `shape`.

    `level_weights` turn P0 on the grid into that level. `covariance` is that of the log error of each `part`.
    """

    cells: np.ndarray
    shape: FloatArray
    level_weights: FloatArray
    part: np.ndarray
    covariance: FloatArray
    years: int

    @classmethod
    def of(
        cls, usual: UsualGrounds, area: FloatArray, extrapolated: BoolArray, alone: Extrapolation
    ) -> Self | None:
        """None if the other years know nothing of that sea, or had no eggs where this year sampled."""
        cells, sampled = np.flatnonzero(usual.part >= 0), area * (usual.known & ~extrapolated)
        if not len(cells) or not sampled @ usual.on_grid > 0:
            return None
        part = usual.part[cells]
        by_zone = np.zeros((part.max() + 1, len(alone.cv)))
        np.add.at(by_zone, (part, alone.zone[np.searchsorted(alone.cells, cells)]), area[cells])
        root = (by_zone / by_zone.sum(axis=1, keepdims=True) * alone.cv) @ alone.correlation_root
        years = len(usual.errors)
        # The factor is the variance of Student's t, since the spread is itself an estimate.
        shown = usual.errors.T @ usual.errors * (years + 4) / (years + 2)
        covariance = (shown + _PRIOR_YEARS * np.log1p(root @ root.T)) / (years + _PRIOR_YEARS)
        weights = sampled / (sampled @ usual.on_grid)
        return cls(cells, usual.on_grid[cells], weights, part, covariance, usual.years)

    def p0(self, own: FloatArray) -> FloatArray:
        return np.asarray(self.level_weights @ own * self.shape)

    def draw(self, generator: np.random.Generator) -> FloatArray:
        """A log-normal factor for each of the cells, with a median of one."""
        zero = np.zeros(len(self.covariance))
        return np.exp(generator.multivariate_normal(zero, self.covariance, check_valid="ignore"))[self.part]
