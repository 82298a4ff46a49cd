"""A fitted surface of daily egg production, whichever estimator made it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.production.mortality import Mortality
from depmgam.eggs.production.usual_grounds import Fill, UsualGrounds
from depmgam.errors import InputError
from depmgam.quantities import M2_PER_KM2
from depmgam.resampling import Resampler
from depmgam.reuse import reused
from depmgam.smoothing import Fit, gam
from depmgam.surfaces import in_model_of, refuse_reserved
from depmgam.surfaces.extrapolation import Extrapolation, extrapolated_cells, sampled_areas
from depmgam.surfaces.position import positions

# Between and beyond the stations, the surface may rise to this multiple of its highest value at the tows
# around. Without the cap, a smooth of distance or depth can put a rich band where no tow was made.
HIGHEST_OVERSHOOT = 1.5
_TOWS_AROUND = 12
_LIGHT_WEIGHT = 0.5  # of a tow in a replicate


@dataclass(frozen=True)
class PredictionMatrices:
    """The tows and the grid, each with the matrix that turns a fit's coefficients into log P0."""

    tows: pd.DataFrame
    grid: pd.DataFrame
    tow_matrix: FloatArray
    grid_matrix: FloatArray
    calibrate: bool
    regions: tuple[str, ...]

    @cached_property
    def extrapolated(self) -> BoolArray:
        return extrapolated_cells(self.grid)

    @cached_property
    def tow_area(self) -> FloatArray:
        """The km² of surveyed sea that each tow stands for."""
        return sampled_areas(self.tows, self.grid, self.extrapolated)

    @cached_property
    def tows_around(self) -> np.ndarray:
        """The positions of the tows nearest to each cell, shaped (tows, cells)."""
        return reused(nearest_tows, positions(self.tows), positions(self.grid))

    @cached_property
    def cell_m2(self) -> FloatArray:
        return np.asarray(self.grid["area"], float) * M2_PER_KM2


def fit_egg_counts(formula: str, data: pd.DataFrame, **options: Any) -> Fit:
    """`gam`, for a model in which the offset multiplies the eggs expected."""
    with in_model_of("egg production"):
        fit = gam(formula, data, **options)
    if fit.family.link.name != "log":
        raise InputError(
            f'Egg counts need a family with a log link, and "{options["family"]}" has none. '
            'Use "tw", "quasipoisson" or "nb".'
        )
    return fit


def nearest_tows(tows: FloatArray, cells: FloatArray) -> np.ndarray:
    """The tows whose fitted values cap each cell, shaped (tows, cells)."""
    ranks = range(1, min(_TOWS_AROUND, len(tows)) + 1)
    return np.ascontiguousarray(KDTree(tows).query(cells, k=ranks)[1].T)


@dataclass(frozen=True)
class SurfaceModel:
    """The right-hand side of the P0 surface, the places where it is needed, and how to fit it."""

    surface: str
    tows: pd.DataFrame
    grid: pd.DataFrame
    options: Mapping[str, Any]
    calibrate: bool
    regions: tuple[str, ...]

    def fit(self, formula: str, data: pd.DataFrame) -> Fit:
        refuse_reserved(self.surface, "n", "exposure")
        return fit_egg_counts(formula, data, **self.options)

    def lay_out(self, fit: Fit | None, **fixed: float | str) -> PredictionMatrices:
        """The layout for a fit, with some of its variables fixed."""
        at_tows, on_grid = (
            np.zeros((len(places), 0))
            if fit is None
            else np.asfortranarray(fit.model_matrix(places.assign(**fixed)))
            for places in (self.tows, self.grid)
        )
        return PredictionMatrices(self.tows, self.grid, at_tows, on_grid, self.calibrate, self.regions)


@dataclass(frozen=True)
class _ExtrapolationDraw:
    """In one replicate, whether extrapolated sea is `like_around`, and the factor on each of its cells."""

    extrapolation: Extrapolation
    like_around: bool
    factors: FloatArray
    fill_factors: FloatArray | float


@dataclass(frozen=True, repr=False)
class EggProduction:
    """Daily egg production (P0) over a survey's grid, in eggs per m² and day. Made by `egg_production`.

    Attributes
    ----------
    eggs : StagedEggs
        The catch that was modelled.
    mortality : Mortality
        Z per day, with its standard error.
    fit : Fit or None
        The GAM. It is None when no egg was caught.
    layout : PredictionMatrices
        The tows and cells at which the GAM is predicted.
    weights : array
        Each tow's weight: 1, except in a bootstrap replicate.
    """

    eggs: StagedEggs
    mortality: Mortality
    fit: Fit | None
    layout: PredictionMatrices
    weights: FloatArray
    _drawn: _ExtrapolationDraw | None = field(default=None, kw_only=True)
    _fill: Fill | None = field(default=None, kw_only=True)

    def observed(self, eggs: StagedEggs, mortality: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each tow's eggs and its exposure, whose ratio estimates P0 there."""
        return eggs.totals(mortality)

    def replicate(self, eggs: StagedEggs, weights: FloatArray, draws: Resampler) -> Self:
        """Mortality and the surface in one bootstrap replicate, from its eggs and tow weights."""
        return self

    @cached_property
    def catch(self) -> tuple[FloatArray, FloatArray]:
        """`observed` at the mortality found."""
        return self.observed(self.eggs, np.nan_to_num(self.mortality.at_tows))

    @cached_property
    def fitted_at_tows(self) -> FloatArray:
        """The GAM's P0 at each tow, before the calibration."""
        # A replicate's surface can soar at a lone tow that it has nearly dropped, which would lift the cap
        # on the cells around. Such a tow keeps the P0 that it caught.
        fitted, (count, exposure) = self._predict(self.layout.tow_matrix), self.catch
        observed = np.divide(count, exposure, out=np.zeros(len(count)), where=exposure > 0)
        return np.where((self.weights < _LIGHT_WEIGHT) & (fitted > observed.max()), observed, fitted)

    @cached_property
    def fitted_on_grid(self) -> FloatArray:
        """The GAM's own prediction, before the cap and the calibration."""
        return self._predict(self.layout.grid_matrix)

    @cached_property
    def calibration(self) -> float:
        """The eggs caught over the eggs fitted, with each tow weighted by the area that it stands for."""
        count, exposure = self.catch
        weight = self.weights * self.layout.tow_area / self.eggs.efarea
        fitted = weight @ (self.fitted_at_tows * exposure)
        return float(weight @ count / fitted) if self.layout.calibrate and fitted > 0 else 1.0

    @cached_property
    def p0(self) -> FloatArray:
        """P0 in each grid cell."""
        highest = HIGHEST_OVERSHOOT * self.fitted_at_tows[self.layout.tows_around].max(axis=0)
        p0 = np.minimum(self.fitted_on_grid, highest)
        if self.extrapolated.any():
            drawn = self._drawn
            beyond = self._extrapolation if drawn is None else drawn.extrapolation
            around = beyond.level(self.fitted_at_tows)
            held = np.minimum(p0[beyond.cells], HIGHEST_OVERSHOOT * around)
            if drawn is not None:
                held = (around if drawn.like_around else held) * drawn.factors
            p0[beyond.cells] = held
        if (fill := self._fill) is not None:
            p0[fill.cells] = fill.p0(p0) * (1.0 if self._drawn is None else self._drawn.fill_factors)
        return np.asarray(self.calibration * p0)

    @property
    def extrapolated(self) -> BoolArray:
        """Marks the cells that lie beyond the stations' reach."""
        return self.layout.extrapolated

    @cached_property
    def _extrapolation(self) -> Extrapolation:
        layout = self.layout
        return Extrapolation.of(
            positions(layout.tows),
            layout.tow_area,
            self.fitted_at_tows,
            positions(layout.grid),
            self.extrapolated,
        )

    def with_extrapolation_error(self, replicate: Self, draws: Resampler) -> Self:
        """A replicate of this surface, with the error that resampling the tows cannot show.

        Where no ship went, the surface may go on as it was fitted, or be like the surveyed waters around.
        The replicate takes one of the two, times a random field as variable as the survey. What other
        years fill is as wrong as such a fill was for them.
        """
        if not self.extrapolated.any():
            return replicate
        generator, beyond = draws.generator("extrapolation"), self._extrapolation
        like_around, factors = generator.random() < 0.5, beyond.draw(generator)
        filled = 1.0 if self._fill is None else self._fill.draw(generator)
        return replace(replicate, _drawn=_ExtrapolationDraw(beyond, like_around, factors, filled))

    @property
    def total(self) -> float:
        """Eggs per day over the whole grid."""
        return float(self.p0 @ self.layout.cell_m2)

    @property
    def grid(self) -> pd.DataFrame:
        """The grid with `p0` and `mortality`."""
        return self.layout.grid.drop(columns="P0").assign(p0=self.p0, mortality=self.mortality.on_grid)

    @property
    def tows(self) -> pd.DataFrame:
        """The tows with their `eggs`, `density` (per m²), and the P0 observed and fitted at each."""
        count, exposure = self.catch
        caught = self.eggs.counts.sum(axis=1) + self.eggs.unstaged
        return self.layout.tows.drop(columns="P0").assign(
            eggs=caught,
            density=caught / self.eggs.efarea,
            p0_observed=count / np.where(exposure > 0, exposure, np.nan),
            p0=self.calibration * self.fitted_at_tows,
        )

    def _predict(self, matrix: FloatArray) -> FloatArray:
        if self.fit is None:
            return np.zeros(len(matrix))
        return np.asarray(np.exp(np.minimum(matrix @ self.fit.coefficients, 100)))

    def __repr__(self) -> str:
        area = self.layout.cell_m2.sum() / M2_PER_KM2
        model = "none, since no egg was caught" if self.fit is None else self.fit.formula
        total = f"Egg production: {self.total:.3g} eggs a day over {area:,.0f} km²"
        return f"{total}\n{self.mortality!r}\nModel: {model}"


def filled_from(production: EggProduction, usual: UsualGrounds) -> EggProduction:
    """The surface, with the sea that it did not sample in the shape that other years found there."""
    if not production.extrapolated.any():
        return production
    fill = Fill.of(usual, production.layout.cell_m2, production.extrapolated, production._extrapolation)
    return replace(production, _fill=fill)


def fill_of(production: EggProduction) -> Fill | None:
    """What other years filled, if anything."""
    return production._fill
