"""Annual egg production: a season's surface summed over its days, with the error of its gaps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from depmgam.arrays import FloatArray, IntArray
from depmgam.assessment.season.surface import SeasonLayout
from depmgam.biomass import SpatialBiomass
from depmgam.eggs import EggProduction
from depmgam.eggs.production.mortality import FittedMortality
from depmgam.quantities import ANNUAL_EGGS
from depmgam.resampling import Resampler
from depmgam.survey.settings.season import SeasonSettings
from depmgam.traditional.rectangles_season import annual_ssb, curve_knots, season_parts

_HIGHEST_CV = 2.0
# A gap may hold the season's peak, but no more than this multiple of the richer period beside it.
# A season with one peak lies above the geometric line between its periods, which this divides for a floor.
HIGHEST_IN_GAP = 1.25


@dataclass(frozen=True, repr=False)
class AnnualBiomass(SpatialBiomass):
    """A season's sums. A replicate draws `fecundity`, once for a `year`, and a factor on each part's eggs."""

    season: SeasonSettings
    year: int | None
    fecundity: float | None
    factors: FloatArray

    @property
    def layout(self) -> SeasonLayout:
        assert isinstance(self.production.layout, SeasonLayout)
        return self.production.layout

    @property
    def _unbounded(self) -> FloatArray:
        return np.asarray(self.layout.to_steps @ self.production.p0).reshape(len(self.layout.times), -1)

    @cached_property
    def by_step(self) -> FloatArray:
        """Eggs a day in each time step (rows) and cell (columns).

        Where no ship was out, the curve is held to the periods on either side. It may soar towards an empty
        period, run on past the last tow, or plunge between two rich periods.
        """
        layout, eggs = self.layout, self._unbounded
        means = np.bincount(layout.periods[1], layout.daily_m2 * self.production.p0)
        weights, curve = layout.step_weights, eggs.sum(axis=1)
        between = HIGHEST_IN_GAP * ((weights > 0) * means).max(axis=1)
        highest = np.where(layout.between_periods, between, weights @ means)
        day, surveyed = layout.times["day"].to_numpy(), weights == 1
        line = np.interp(day, day @ surveyed / surveyed.sum(axis=0), np.log(np.maximum(means, 1e-300)))
        lowest = np.exp(line) / HIGHEST_IN_GAP * layout.between_periods
        held, free = np.clip(curve, lowest, highest), ~surveyed.any(axis=1) & (curve > 0)
        return np.asarray(eggs * np.divide(held, curve, out=np.ones(len(curve)), where=free)[:, None])

    @cached_property
    def cells(self) -> dict[str, FloatArray]:
        times = self.layout.times
        eggs = (times["days"].to_numpy() * self.factors[times["part"]]) @ self.by_step
        if self.fecundity is None:
            return {ANNUAL_EGGS: eggs}
        return {ANNUAL_EGGS: eggs, "ssb": eggs * annual_ssb(1, self.fecundity, self.season)}

    @cached_property
    def totals(self) -> dict[str, FloatArray]:
        found, rate = (
            {name: self.membership @ cells for name, cells in self.cells.items()},
            self.production.mortality,
        )
        return found | (
            {"mortality": np.full(len(self.regions), rate.value)} if isinstance(rate, FittedMortality) else {}
        )

    @cached_property
    def mapped(self) -> dict[str, FloatArray]:
        """Each cell's eggs, and the eggs a day of each time step (`curve`) and each part (`daily`)."""
        days, part = (self.layout.times[name].to_numpy() for name in ("days", "part"))
        curve = self.by_step.sum(axis=1)
        daily = np.bincount(part, days * curve) / np.bincount(part, days)
        curve = np.maximum(curve + (daily * (self.factors - 1))[part] * bridge_shape(part), 0)
        return {ANNUAL_EGGS: self.cells[ANNUAL_EGGS], "curve": curve, "daily": daily * self.factors}

    @cached_property
    def _gap_cvs(self) -> FloatArray:
        """Between two periods the curve that was bounded may have been right, so it lies two errors away."""
        part, between = self.layout.times["part"], self.layout.between_periods
        held, free = (
            np.bincount(part, each.sum(axis=1) * between) for each in (self.by_step, self._unbounded)
        )
        moved = np.minimum(np.abs(free - held), held) / np.maximum(held, 1e-300)
        return np.asarray(np.hypot(gap_cvs(self.season, self.mapped["daily"]), moved / 2))

    def replicate(self, production: EggProduction, draws: Resampler) -> Self:
        variance, given = np.maximum(self._gap_cvs, 1e-6) ** 2, self.season.realised_fecundity
        factors = np.where(self._gap_cvs > 0, draws.generator("gaps").gamma(1 / variance, variance), 1.0)
        drawn = (
            None
            if given is None
            else draws.of_survey(0).positive(f"realised fecundity of {self.year}", given.value, given.cv)
        )
        return replace(self, production=production, fecundity=drawn, factors=factors)

    def with_own_sources(self, of_eggs: dict[str, float], estimate: Self) -> dict[str, float]:
        parts = {
            "mortality and development": of_eggs.pop("mortality") + of_eggs.pop("development"),
            **of_eggs,
        }
        parts["gaps"] = float(
            np.log(self.totals[ANNUAL_EGGS][0] / (self.layout.times["days"] @ self.by_step.sum(axis=1)))
        )
        if self.fecundity and estimate.fecundity:
            parts["realised fecundity"] = float(np.log(estimate.fecundity / self.fecundity))
        return parts


def gap_cvs(season: SeasonSettings, daily: FloatArray) -> FloatArray:
    """The CV of the eggs in each of `season_parts`, from their `daily` production. A period's is zero.

    Production is taken to wander about the model's curve as Brownian motion. The periods on each side of a
    gap give only their means, over P₁ and P₂ days, so its own mean over L days has the variance
    σ²(P₁ + L + P₂)/12. The periods give σ²: each is predicted from the line between its neighbours, h₁ and
    h₂ days away, with an error of variance σ²h₁h₂/(h₁ + h₂).
    """
    parts = season_parts(season)
    in_gap, days = (parts["period"] == "").to_numpy(), parts["days"].to_numpy(float)
    knots, heights = curve_knots(season, daily[~in_gap])
    before, after = np.diff(knots)[:-1], np.diff(knots)[1:]
    errors = heights[1:-1] - (after * heights[:-2] + before * heights[2:]) / (before + after)
    variance = np.mean(errors**2 * (before + after) / (before * after))
    se = np.sqrt(variance * np.convolve(days, np.ones(3))[1:-1] / 12) * in_gap
    return np.asarray(np.minimum(np.divide(se, daily, out=np.zeros_like(se), where=daily > 0), _HIGHEST_CV))


def bridge_shape(parts: IntArray) -> FloatArray:
    """Each time step's share of its part's wandering, with a mean of 1. It is least beside the periods."""
    counts = np.bincount(parts)[parts]
    place = (np.arange(len(parts)) - np.searchsorted(parts, parts) + 0.5) / counts
    spread = np.sqrt(place * (1 - place))
    return np.asarray(spread * counts / np.bincount(parts, spread)[parts])
