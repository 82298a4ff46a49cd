"""One GAM of egg production in space and time, and its sum over the season and the surveyed sea."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.eggs.production.surface import HIGHEST_OVERSHOOT, nearest_tows
from depmgam.errors import InputError
from depmgam.quantities import M2_PER_KM2
from depmgam.series.season.areas import SeasonAreas
from depmgam.smoothing import Fit

# A period's calibration is drawn towards 1 as if it had also caught this share of a mean period's eggs,
# exactly as fitted. That of a nearly empty period would otherwise scale the rich gap beside it.
_CALIBRATION_PRIOR = 0.1
_LARGEST_MATRIX = 300_000_000


@dataclass(frozen=True)
class PeriodMatrices:
    """What turns a fit's coefficients into one period's log P0, shaped (days, cells, coefficients).

    `steps` are the period's rows of `time_steps`, and `day_of_step` says which of the days each one takes.
    `tows_around` holds the tows whose fitted values cap each cell.
    """

    cells: pd.DataFrame
    steps: pd.DataFrame
    day_of_step: IntArray
    matrix: np.ndarray
    tows_around: IntArray


@dataclass(frozen=True)
class SeasonLayout:
    """The tows, the time steps and each period's cells, which every replicate shares.

    `regions` marks the cells of each, and of "all".
    """

    tows: pd.DataFrame
    tow_matrix: FloatArray
    steps: pd.DataFrame
    periods: dict[str, PeriodMatrices]
    cell_count: int
    regions: dict[str, BoolArray]
    calibrate: bool


def lay_out(
    fit: Fit | None,
    areas: SeasonAreas,
    tows: pd.DataFrame,
    cells: dict[str, pd.DataFrame],
    steps: pd.DataFrame,
    *,
    calibrate: bool,
) -> SeasonLayout:
    """Build the prediction matrices of a fit, from the tows and each period's cells with their covariates."""

    def matrix(places: pd.DataFrame) -> FloatArray:
        return np.zeros((len(places), 0)) if fit is None else fit.model_matrix(places)

    tow_matrix = matrix(tows)
    if tow_matrix.shape[1] * sum(len(cells[name]) for name in steps["period"]) > _LARGEST_MATRIX:
        raise InputError(
            f"A grid of {len(areas.geometry.grid):,} cells is too large to sum over a season. Under [area], "
            "raise cell_km or leave it out."
        )
    periods = {}
    for name, own in cells.items():
        own_steps = steps[steps["period"] == name]
        day_of_step, days = pd.factorize(own_steps["model_day"])
        matrices = np.array([matrix(own.assign(season_day=day)) for day in days], np.float32)
        periods[name] = PeriodMatrices(
            own, own_steps, day_of_step, matrices, _tows_around(name, cells, tows, areas.position)
        )
    region = areas.geometry.grid["region"].to_numpy()
    regions = {name: (region == name) | (name == "all") for name in ("all", *areas.geometry.regions)}
    return SeasonLayout(tows, tow_matrix, steps, periods, len(region), regions, calibrate)


def _tows_around(
    period: str, cells: dict[str, pd.DataFrame], tows: pd.DataFrame, position: list[str]
) -> IntArray:
    """A cell's nearest tows in its period, and in the one before and the one after if they surveyed it."""
    names, own = list(cells), cells[period]

    def nearest(name: str) -> IntArray:
        rows = np.flatnonzero(tows["period"] == name)
        return np.asarray(rows[nearest_tows(tows[position].to_numpy()[rows], own[position].to_numpy()).T])

    found, at = nearest(period), names.index(period)
    for other in names[max(at - 1, 0) : at] + names[at + 1 : at + 2]:
        found = np.hstack(
            [found, np.where(own.index.isin(cells[other].index)[:, None], nearest(other), found[:, :1])]
        )
    return found


@dataclass(frozen=True)
class SeasonSurface:
    """A fitted surface. `count` and `exposure` are the tows', and `weights` are 1 except in a replicate."""

    layout: SeasonLayout
    fit: Fit | None
    count: FloatArray
    exposure: FloatArray
    weights: FloatArray
    capped: bool = True

    @cached_property
    def fitted_at_tows(self) -> FloatArray:
        return self._predict(self.layout.tow_matrix)

    @cached_property
    def calibration(self) -> dict[str, float]:
        """For each period, the eggs caught over the eggs fitted, with each tow weighted by its area."""
        tows, names = self.layout.tows, list(self.layout.periods)
        weight = self.weights * (tows["area"] / tows["efarea"]).to_numpy()
        period = pd.Index(names).get_indexer(tows["period"])
        caught, fitted = (
            np.bincount(period, weight * eggs, len(names))
            for eggs in (self.count, self.fitted_at_tows * self.exposure)
        )
        prior = _CALIBRATION_PRIOR * fitted.mean()
        if not (self.layout.calibrate and prior > 0):
            return dict.fromkeys(names, 1.0)
        return dict(zip(names, (caught + prior) / (fitted + prior), strict=True))

    @property
    def calibrated_at_tows(self) -> FloatArray:
        return np.asarray(
            self.fitted_at_tows * self.layout.tows["period"].map(self.calibration).to_numpy(float)
        )

    @cached_property
    def eggs_a_day(self) -> dict[str, FloatArray]:
        """For each period, the weighted eggs a day in each of its time steps (rows) and cells (columns)."""
        found = {}
        for name, period in self.layout.periods.items():
            p0 = self._predict(period.matrix)
            if self.capped:
                p0 = np.minimum(p0, HIGHEST_OVERSHOOT * self.fitted_at_tows[period.tows_around].max(axis=1))
            eggs = (
                self.calibration[name] * p0[period.day_of_step] * period.cells["area"].to_numpy() * M2_PER_KM2
            )
            found[name] = period.steps["weight"].to_numpy()[:, None] * eggs
        return found

    def by_step(self) -> FloatArray:
        """Eggs a day in each time step (rows) and each cell of the season's grid (columns)."""
        eggs = np.zeros((self.layout.steps["step"].max() + 1, self.layout.cell_count))
        for name, period in self.layout.periods.items():
            eggs[np.ix_(period.steps["step"], period.cells.index)] += self.eggs_a_day[name]
        return eggs

    def without_cap(self) -> Self:
        return replace(self, capped=False)

    def _predict(self, matrix: np.ndarray) -> FloatArray:
        if self.fit is None:
            return np.zeros(matrix.shape[:-1])
        linear = (matrix @ self.fit.coefficients.astype(matrix.dtype)).astype(float)
        return np.asarray(np.exp(np.minimum(linear, 100)))
