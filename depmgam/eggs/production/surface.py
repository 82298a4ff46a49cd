"""A fitted surface of daily egg production, whichever estimator made it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

import geofun
from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.gear import Gear
from depmgam.eggs.observation.summary import Observation
from depmgam.eggs.production.layout import Layout, PredictionMatrices, SurfaceModel
from depmgam.eggs.production.mortality import Mortality
from depmgam.eggs.production.usual_grounds import BorrowedSea, UsualGrounds
from depmgam.quantities import M2_PER_KM2
from depmgam.resampling import Resampler
from depmgam.smoothing import Fit
from depmgam.smoothing.log_mean import log_mean
from depmgam.surfaces.extrapolation import Extrapolation
from depmgam.surfaces.position import positions

# Between and beyond the stations, the surface may rise to this multiple of its highest value at the tows
# around. Without the cap, a smooth of distance or depth can put a rich band where no tow was made.
HIGHEST_OVERSHOOT = 1.5
_LIGHT_WEIGHT = 0.5  # of a tow in a replicate


class SampledCatch(NamedTuple):
    """The samples that stand for the sea, each with its P0 as `fitted`, its `area` in km² and its period."""

    eggs: FloatArray
    exposure: FloatArray
    efarea: FloatArray
    fitted: FloatArray
    area: FloatArray
    period: IntArray


def held_to_catch(
    fitted: FloatArray, count: FloatArray, exposure: FloatArray, weights: FloatArray
) -> FloatArray:
    """A replicate's surface can soar at a lone sample that it has nearly dropped, which would lift the cap
    on the cells around. Such a sample keeps the P0 that it caught."""
    observed = np.divide(count, exposure, out=np.zeros(len(count)), where=exposure > 0)
    return np.where((weights < _LIGHT_WEIGHT) & (fitted > observed.max()), observed, fitted)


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
    observation : Observation or None
        The observation model, unless it stepped aside.
    """

    eggs: StagedEggs
    mortality: Mortality
    fit: Fit | None
    model: SurfaceModel
    matrices: PredictionMatrices | None
    weights: FloatArray  # of the tows: 1, except in a replicate
    _: KW_ONLY
    gear: Gear = field(default_factory=Gear)
    observation: Observation | None = None
    why_as_stated: str = ""
    borrowed_sea: BorrowedSea | None = None
    # In a replicate, the change in log production that is due to development and to the observation model.
    sources: Mapping[str, float] = field(default_factory=dict)
    _drawn: _ExtrapolationDraw | None = None

    @property
    def layout(self) -> Layout:
        return self.model.layout

    @property
    def geometry(self) -> geofun.SurveyGeometry:
        """The limits and the grid."""
        return self.layout.geometry

    @cached_property
    def catchability(self) -> FloatArray:
        """That of each tow's ship, gear or reader, over that of the reference."""
        return np.ones(len(self.weights))

    def observed(self, eggs: StagedEggs, mortality: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each tow's eggs and its exposure, whose ratio estimates P0 there."""
        return eggs.totals(mortality)

    def replicate(self, eggs: StagedEggs, weights: FloatArray, draws: Resampler) -> Self:
        """Mortality and the surface in one bootstrap replicate, from its eggs and tow weights."""
        return self

    def joint_replicate(self, weights: Sequence[FloatArray], survey: int, draws: Resampler) -> Self:
        """The same, from the tow weights of every survey that was fitted with this one."""
        return self.replicate(self.eggs.replicate(draws), weights[survey], draws)

    def split_counts(self, replicate: "EggProduction", change: float) -> dict[str, float]:
        """The `change` in log production that a replicate owes to the counts of eggs, by source.

        Parameters
        ----------
        replicate : EggProduction
            A bootstrap replicate of this surface.
        change : float
            What is left of its log ratio to the estimate, once every other source has had its part.

        Returns
        -------
        dict
            Parts that add up to `change`: that of the tows, and those of any other samplers.
        """
        return {"egg counts": change}

    @cached_property
    def catch(self) -> tuple[FloatArray, FloatArray]:
        """`observed` at the mortality found."""
        rate = self.mortality.at_tows
        return self.observed(self.eggs, np.nan_to_num(rate) if np.isnan(rate).any() else rate)

    @cached_property
    def fitted_at_tows(self) -> FloatArray:
        """The GAM's P0 at each tow, before the calibration."""
        return held_to_catch(self._predict("at_tows", len(self.weights)), *self.catch, self.weights)

    @property
    def fitted_at_samples(self) -> FloatArray:
        """The same at the samples of every sampler."""
        return self.fitted_at_tows

    @property
    def _sample_weights(self) -> FloatArray:
        return self.weights

    @cached_property
    def fitted_on_grid(self) -> FloatArray:
        """The GAM's own prediction, before the cap and the calibration."""
        return self._predict("on_grid", len(self.layout.grid))

    @cached_property
    def caught_and_fitted(self) -> tuple[FloatArray, FloatArray]:
        """The eggs of each period, with each tow weighted by the area that it stands for."""
        (count, exposure), period = self.catch, self.layout.periods[0]
        weight = self.weights * self.layout.tow_area / self.eggs.efarea
        caught, fitted = (
            np.bincount(period, weight * eggs) for eggs in (count, self.fitted_at_tows * exposure)
        )
        return caught.astype(float), fitted.astype(float)

    @cached_property
    def period_scales(self) -> FloatArray:
        """The calibration of each period."""
        return self._scales(*self.caught_and_fitted)

    @property
    def calibration(self) -> float:
        """The eggs caught over the eggs fitted, with each tow weighted by the area that it stands for."""
        return float(self.period_scales.mean())

    @cached_property
    def capped(self) -> FloatArray:
        """The GAM's prediction, held to the level of the tows around."""
        return np.minimum(self.fitted_on_grid, self._highest)

    @property
    def capped_share(self) -> float:
        """The share that the cap removes of the sum that sets the total."""
        rows, m2, fitted = self._anchor
        return float(m2 @ np.maximum(fitted - self._highest[rows], 0) / (m2 @ fitted or 1))

    @cached_property
    def _anchor(self) -> tuple[IntArray, FloatArray, FloatArray]:
        """The rows of the grid, the areas and the P0 of the surface for which the calibration holds."""
        layout = self.layout
        if not (layout.measured and self.model.calibrate):
            return np.arange(len(layout.grid)), layout.daily_m2, self.fitted_on_grid
        pieces = layout.sampled.pieces
        rows = pieces["row"].to_numpy()
        return rows, pieces["m2"].to_numpy(), self._predict("on_pieces", len(rows))

    @cached_property
    def covariate_scales(self) -> FloatArray:
        """For each period, the total at the tows' own covariates over the total at those of the cells.

        A cell's covariate is a mean, or a guess, and with a log link the effect of a mean is not the mean of
        the effect. So the cells' covariates draw the map, and the tows' give its total.
        """
        layout = self.layout
        if not (layout.measured and self.model.calibrate):
            return np.ones(len(self.period_scales))
        (rows, m2, fitted), period = self._anchor, layout.periods[1]
        # The tows' covariates are a sample of the sea's, so a replicate weights their pieces.
        weights = m2 * self._sample_weights[layout.sampled.pieces["tow"]]
        own, mapped = np.minimum(fitted, self._highest[rows]), layout.daily_mean(self.capped)[rows]
        return self._scales(*(np.bincount(period[rows], weights * each) for each in (own, mapped)))

    @property
    def sampled_catch(self) -> SampledCatch:
        """The catch from which the design-based sum is made."""
        layout = self.layout
        return SampledCatch(
            *self.catch, self.eggs.efarea, self.fitted_at_tows, layout.tow_area, layout.periods[0]
        )

    @cached_property
    def against_samples(self) -> pd.DataFrame:
        """By period, the sampled sea's eggs a day: the `gam`'s, and the `samples`' own sum with its `se`.

        That design-based sum is the tows' eggs per m² times their areas, over the days of spawning
        that they hold.
        """
        (count, exposure, efarea, fitted, area, of_tow), of_row = self.sampled_catch, self.layout.periods[1]
        m2 = area * M2_PER_KM2
        weight = m2 / efarea
        days = np.bincount(of_tow, weight * fitted * exposure) / np.maximum(
            np.bincount(of_tow, m2 * fitted), 1e-300
        )
        weight = weight / np.maximum(days, 1e-300)[of_tow]
        residual = weight * (count - self.period_scales[of_tow] * fitted * exposure)
        return pd.DataFrame(
            {
                "gam": np.bincount(of_row, self.layout.daily_m2 * self.p0),
                "samples": np.bincount(of_tow, weight * count),
                "se": np.bincount(of_tow, residual**2) ** 0.5,
            }
        )

    def _scales(self, wanted: np.ndarray, found: np.ndarray) -> FloatArray:
        if not (self.model.calibrate and found.any()):
            return np.ones(len(found))
        prior = self.layout.calibration_prior * found.mean()
        return np.asarray((wanted + prior * wanted.sum() / found.sum()) / (found + prior))

    @cached_property
    def _highest(self) -> FloatArray:
        return HIGHEST_OVERSHOOT * self.layout.sampled.highest_around(self.fitted_at_samples)

    @cached_property
    def p0(self) -> FloatArray:
        """P0 in each grid cell. A model may move eggs about the map, but the samples fix their total."""
        p0 = self.capped * self.covariate_scales[self.layout.periods[1]]
        if self.extrapolated.any():
            drawn = self._drawn
            beyond = self._extrapolation if drawn is None else drawn.extrapolation
            around = beyond.level(self.fitted_at_samples)
            held = np.minimum(p0[beyond.cells], HIGHEST_OVERSHOOT * around)
            if drawn is not None:
                held = (around if drawn.like_around else held) * drawn.factors
            p0[beyond.cells] = held
        if (fill := self.borrowed_sea) is not None:
            p0[fill.cells] = fill.p0(p0) * (1.0 if self._drawn is None else self._drawn.fill_factors)
        return np.asarray(self.period_scales[self.layout.periods[1]] * p0)

    @property
    def extrapolated(self) -> BoolArray:
        """Marks the cells that lie beyond the stations' reach."""
        return self.layout.extrapolated

    @cached_property
    def _extrapolation(self) -> Extrapolation:
        layout = self.layout.sampled
        return Extrapolation.of(
            positions(layout.tows),
            layout.tow_area,
            self.fitted_at_samples,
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
        filled = 1.0 if self.borrowed_sea is None else self.borrowed_sea.draw(generator)
        return replace(replicate, _drawn=_ExtrapolationDraw(beyond, like_around, factors, filled))

    @property
    def total(self) -> float:
        """Eggs per day over the whole grid."""
        return float(self.p0 @ self.layout.cell_m2)

    @property
    def grid(self) -> pd.DataFrame:
        """The grid with `p0` and `mortality`."""
        return self.layout.grid.drop(columns=self.layout.supplied).assign(
            p0=self.p0, mortality=self.mortality.on_grid
        )

    @property
    def tows(self) -> pd.DataFrame:
        """The tows with their `eggs`, `density` (per m²), and the P0 observed and fitted at each."""
        count, exposure = self.catch
        caught = self.eggs.counts.sum(axis=1) + self.eggs.unstaged
        return self.layout.tows.drop(columns=self.layout.supplied).assign(
            eggs=caught,
            density=caught / self.eggs.efarea,
            p0_observed=count / np.where(exposure > 0, exposure, np.nan),
            p0=self.period_scales[self.layout.periods[0]] * self.fitted_at_tows,
        )

    @property
    def _coefficients(self) -> FloatArray:
        assert self.fit is not None
        return self.fit.coefficients

    def _predict(self, places: str, count: int) -> FloatArray:
        if self.fit is None:
            return np.zeros(count)
        linear = log_mean(self.fit, getattr(self.matrices, places), self._coefficients)
        return np.asarray(np.exp(np.minimum(linear, 100)))

    def __repr__(self) -> str:
        area = self.layout.cell_m2.sum() / M2_PER_KM2
        model = "none, since no egg was caught" if self.fit is None else self.fit.formula
        total = f"Egg production: {self.total:.3g} eggs a day over {area:,.0f} km²"
        return f"{total}\n{self.mortality!r}\nModel: {model}"


def filled_from(production: EggProduction, usual: UsualGrounds) -> EggProduction:
    """The surface, with the sea that it did not sample in the shape that other years found there."""
    if not production.extrapolated.any():
        return production
    fill = BorrowedSea.of(
        usual, production.layout.cell_m2, production.extrapolated, production._extrapolation
    )
    return replace(production, borrowed_sea=fill)
