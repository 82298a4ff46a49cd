"""Where a surface of egg production is predicted, and how it is fitted."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import geofun
from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.eggs.production.samplers import Sampler
from depmgam.errors import InputError
from depmgam.quantities import M2_PER_KM2
from depmgam.reuse import reused
from depmgam.smoothing import Fit, gam
from depmgam.smoothing.log_mean import is_log_linear, offset_multiplies_mean
from depmgam.surfaces import in_model_of, refuse_reserved
from depmgam.surfaces.extrapolation import extrapolated_cells, sampled_areas
from depmgam.surfaces.position import positions

_TOWS_AROUND = 12
_WITHIN_CELL = (-1 / 3, 0, 1 / 3)  # the points that stand for a cell, along each side


@dataclass(frozen=True)
class Layout:
    """The tows and the cells, with their covariates. One survey is a season of one period.

    What was `measured` at the tows does not follow from position, and is only an estimate in the cells.
    With other `samplers`, the layout `with_others` has all the samples for its tows, and the tows come first.
    """

    tows: pd.DataFrame
    grid: pd.DataFrame
    geometry: geofun.SurveyGeometry
    measured: tuple[str, ...]
    _: KW_ONLY
    samplers: tuple[Sampler, ...] = ()
    with_others: "Layout | None" = None
    calibration_prior: ClassVar[float] = 0.0

    @property
    def sampled(self) -> "Layout":
        """The layout whose tows are all the samples of every sampler."""
        return self.with_others or self

    @property
    def supplied(self) -> list[str]:
        """The columns of the tows and the grid that only the model needs."""
        return ["P0", *(name for each in self.samplers for name in each.neutral)]

    def with_covariate(self, name: str, at_samples: FloatArray, on_grid: FloatArray) -> Self:
        return replace(
            self,
            tows=self.tows.assign(**{name: at_samples[: len(self.tows)]}),
            grid=self.grid.assign(**{name: on_grid}),
            with_others=self.with_others and self.with_others.with_covariate(name, at_samples, on_grid),
        )

    @cached_property
    def _nearest_samples(self) -> list[IntArray]:
        """For each sampler, the number of its sample at each of all the samples, or −1."""
        found = [each.nearest(self.sampled.tows) for each in self.samplers]
        for each, own in zip(self.samplers, found, strict=True):
            own[: len(self.tows)] = each.nearest(self.tows)
            own[each.rows] = np.arange(len(each.samples))
        return found

    @property
    def own_samples(self) -> list[IntArray]:
        """For each sampler, the number of each tow's own sample, or −1."""
        return [own[: len(self.tows)] for own in self._nearest_samples]

    @cached_property
    def sampler_areas(self) -> list[FloatArray]:
        """For each sampler, the km² of its samples, each with that of any other sample at the same place."""
        area = self.sampled.tow_area
        return [np.bincount(own[own >= 0], area[own >= 0]).astype(float) for own in self._nearest_samples]

    @cached_property
    def _own_row(self) -> IntArray:
        """The row among all the samples of each tow's first own sample, or else of the tow itself."""
        rows = np.arange(len(self.tows))
        for each, own in reversed(list(zip(self.samplers, self.own_samples, strict=True))):
            rows = np.where(own >= 0, each.first + own, rows)
        return rows

    @cached_property
    def sample_areas(self) -> FloatArray:
        """The km² of each of all the samples, when a tow leaves its sea to its own sample."""
        area = self.sampled.tow_area
        rows = np.r_[self._own_row, np.arange(len(self.tows), len(area))]
        return np.bincount(rows, area, len(area)).astype(float)

    @cached_property
    def periods(self) -> tuple[IntArray, IntArray]:
        """The number of each tow's period, and of each cell's. A period has a calibration of its own."""
        return np.zeros(len(self.tows), int), np.zeros(len(self.grid), int)

    @cached_property
    def extrapolated(self) -> BoolArray:
        return extrapolated_cells(self.grid)

    @cached_property
    def tow_area(self) -> FloatArray:
        """The km² of surveyed sea that each tow stands for. It is that of its own sample, if it has one."""
        if self.samplers:
            return np.asarray(self.sample_areas[self._own_row] / np.bincount(self._own_row)[self._own_row])
        return sampled_areas(self.tows, self.grid, self.extrapolated)

    @cached_property
    def tow_days(self) -> FloatArray:
        """The days that each tow stands for."""
        return np.ones(len(self.tows))

    @cached_property
    def cell_m2(self) -> FloatArray:
        """What turns each cell's P0 into its part of the total."""
        return np.asarray(self.grid["area"], float) * M2_PER_KM2

    @cached_property
    def daily_m2(self) -> FloatArray:
        """What turns each cell's P0 into its part of its period's eggs a day, in the sea that was sampled."""
        return self.cell_m2 * ~self.extrapolated

    @cached_property
    def sea_m2(self) -> FloatArray:
        """The same sea, with each cell of a period counted in one row alone."""
        return self.daily_m2

    @cached_property
    def pieces(self) -> pd.DataFrame:
        """The sampled sea, cut up by cell and by nearest tow: its `row` of the grid, `tow` and `m2`."""
        (of_tow, of_row), found = self.periods, []
        offsets = np.array(list(product(_WITHIN_CELL, _WITHIN_CELL))) * self.geometry.cell_km
        for period in np.unique(of_tow):
            tows, rows = (
                np.flatnonzero(of_tow == period),
                np.flatnonzero((of_row == period) & (self.sea_m2 > 0)),
            )
            sites, site = np.unique(positions(self.tows)[tows].round(1), axis=0, return_inverse=True)
            nearest = KDTree(sites).query(positions(self.grid)[rows, None] + offsets)[1]
            parts = pd.DataFrame({"row": rows.repeat(len(offsets)), "site": nearest.ravel()}).value_counts()
            sharing = pd.DataFrame(
                {"site": site.ravel(), "tow": tows, "tows": np.bincount(site.ravel())[site.ravel()]}
            )
            found.append(parts.reset_index().merge(sharing))
        table = pd.concat(found, ignore_index=True)
        return table[["row", "tow"]].assign(
            m2=self.sea_m2[table["row"]] * table["count"] / len(offsets) / table["tows"]
        )

    @cached_property
    def _tows_around(self) -> np.ndarray:
        return reused(nearest_tows, positions(self.tows), positions(self.grid))

    def highest_around(self, at_tows: FloatArray) -> FloatArray:
        """For each cell, the highest of these values at the tows around it."""
        return np.asarray(at_tows.take(self._tows_around).max(axis=0))

    def daily_mean(self, p0: FloatArray) -> FloatArray:
        """For each row, the mean of its cell over its period's days."""
        return p0

    def matrix(self, fit: Fit, cells: pd.DataFrame) -> np.ndarray:
        return np.asfortranarray(fit.model_matrix(cells))


def nearest_tows(tows: FloatArray, cells: FloatArray) -> np.ndarray:
    """The tows whose fitted values cap each cell, shaped (tows, cells)."""
    ranks = range(1, min(_TOWS_AROUND, len(tows)) + 1)
    return np.ascontiguousarray(KDTree(tows).query(cells, k=ranks)[1].T)


@dataclass(frozen=True)
class PredictionMatrices:
    """What turns a fit's coefficients into log P0, with some of its variables `fixed`."""

    layout: Layout
    fit: Fit
    fixed: Mapping[str, Any]

    @cached_property
    def at_tows(self) -> FloatArray:
        return np.asfortranarray(self.fit.model_matrix(self.layout.tows.assign(**self.fixed)))

    @cached_property
    def at_samples(self) -> FloatArray:
        return np.asfortranarray(self.fit.model_matrix(self.layout.sampled.tows.assign(**self.fixed)))

    @cached_property
    def on_grid(self) -> np.ndarray:
        return self.layout.matrix(self.fit, self.layout.grid.assign(**self.fixed))

    @cached_property
    def on_pieces(self) -> np.ndarray:
        """Each piece has the position of its cell, and what was measured at its tow."""
        layout, pieces = self.layout.sampled, self.layout.sampled.pieces
        own = {name: layout.tows[name].to_numpy()[pieces["tow"]] for name in layout.measured}
        return layout.matrix(self.fit, layout.grid.iloc[pieces["row"]].assign(**own, **self.fixed))


@dataclass(frozen=True)
class SurfaceModel:
    """The right-hand side of the P0 surface, the places where it is needed, and how to fit it."""

    surface: str
    layout: Layout
    options: Mapping[str, Any]
    calibrate: bool

    def fit(self, formula: str, data: pd.DataFrame) -> Fit:
        """`gam`, for a model in which the offset multiplies the eggs expected."""
        refuse_reserved(self.surface, "n", "exposure")
        with in_model_of("egg production"):
            fit = gam(formula, data, **self.options)
        if not offset_multiplies_mean(fit):
            raise InputError(
                "Egg counts need a family with a log link and a mean in proportion to the effort, and "
                f'"{self.options["family"]}" is not one. '
                'Use "tw", "quasipoisson", "nb", "delta_gamma" or "delta_lognormal".'
            )
        if not is_log_linear(fit) and formula != f"n ~ {self.surface} + offset(log(exposure))":
            raise InputError(
                f'In family = "{self.options["family"]}" no term changes the eggs by one factor everywhere, '
                "so it cannot estimate catchability, a second sampler or the cohorts' mortality. "
                'Use "tw" or "nb".'
            )
        return fit
