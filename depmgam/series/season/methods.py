"""A season's two estimates, and the sum of several components, as methods of the bootstrap."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs import StagedEggs
from depmgam.eggs.production.mortality import Mortality
from depmgam.estimate import Estimate
from depmgam.inference.weights import SamplingUnits
from depmgam.resampling import Replicate, Resampler
from depmgam.series.season.gaps import bridge_shape, gap_cvs, gap_factors
from depmgam.series.season.surface import SeasonSurface
from depmgam.smoothing import Fit
from depmgam.surfaces.refitting import replicate_refit
from depmgam.survey.settings.season import SeasonSettings
from depmgam.traditional.rectangles_season import RectangleEstimate, annual_ssb

EGGS = "annual_egg_production"
Totals = dict[tuple[str, str], float]


@dataclass(frozen=True)
class SpaceTimeMethod:
    """The `gam` rows of a season. The components of one `year` share their draw of fecundity."""

    surface: SeasonSurface
    eggs: StagedEggs
    mortality: Mortality
    used: BoolArray
    units: SamplingUnits
    season: SeasonSettings
    year: int

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The `part` of the season, the `day` and the length in `days` of each time step."""
        return self.surface.layout.steps.drop_duplicates("step")[["part", "day", "days"]].reset_index(
            drop=True
        )

    @cached_property
    def by_step(self) -> FloatArray:
        return self.surface.by_step()

    @cached_property
    def estimates(self) -> dict[tuple[str, str], Estimate]:
        fecundity = self.season.realised_fecundity
        totals = self._totals(self.by_step, None if fecundity is None else fecundity.value)
        return {key: Estimate(value, math.nan) for key, value in totals.items()}

    @cached_property
    def cells(self) -> dict[str, FloatArray]:
        return self._cells(self.by_step, np.ones(self.steps["part"].max() + 1))

    def split(self, values: FloatArray) -> list[FloatArray]:
        """A vector laid out like that of `cells`: by grid cell, by time step, and by part of the season."""
        return np.split(values, np.cumsum(self.by_step.shape[::-1]))

    def replicate(self, draws: Resampler) -> Replicate:
        return draws.once(("season", id(self)), lambda: self._replicate(draws))

    def unit_errors(self, region: str) -> FloatArray:
        surface, tows = self.surface, self.surface.layout.tows
        fitted = surface.calibrated_at_tows
        observed = np.divide(surface.count, surface.exposure, out=fitted.copy(), where=self.used)
        steps = surface.layout.steps
        days = tows["period"].map((steps["days"] * steps["weight"]).groupby(steps["period"]).sum())
        residual = (
            (observed - fitted) * tows["area"] * days * ((tows["region"] == region) | (region == "all"))
        )
        return np.asarray(np.bincount(self.units.of_tow, residual), float)

    def haul_counts(self, region: str) -> dict[str, int]:
        return {}

    def _replicate(self, draws: Resampler) -> Replicate:
        assert self._refit is not None
        eggs, weights, used = self.eggs.replicate(draws), self.units.tow_weights(draws), self.used
        count, exposure = eggs.totals(self.mortality.replicate(eggs, weights, draws).at_tows)
        count, exposure = count * used, exposure * used
        if not weights @ count > 0:
            raise ArithmeticError("No tow with eggs was drawn.")
        fit = self._refit(weights[used], response=count[used], offset=np.log(exposure[used]))
        if not fit.converged:
            raise ArithmeticError("The egg model did not converge.")
        surface = replace(self.surface, fit=fit, count=count, exposure=exposure, weights=weights)
        smooth = surface.by_step()
        factors = gap_factors(self.gap_cvs, draws)
        by_step = smooth * factors[self.steps["part"], None]

        days = self.steps["days"].to_numpy()
        before, refitted, after = (days @ each.sum(axis=1) for each in (self.by_step, smooth, by_step))
        weight = self.surface.fitted_at_tows * self.surface.layout.tows["area"].to_numpy() / eggs.efarea
        ageing = math.log(weight @ self.surface.exposure / (weight @ exposure))
        sources = {
            "egg counts": math.log(refitted / before) - ageing,
            "mortality and development": ageing,
            "gaps": math.log(after / refitted),
        }
        fecundity = None
        if (given := self.season.realised_fecundity) is not None:
            fecundity = draws.of_survey(0).positive(
                f"realised fecundity of {self.year}", given.value, given.cv
            )
            sources["realised fecundity"] = math.log(given.value / fecundity)
        return Replicate(self._totals(by_step, fecundity), sources, self._cells(smooth, factors))

    @cached_property
    def gap_cvs(self) -> FloatArray:
        """The error of interpolation in each part of the season."""
        return gap_cvs(self.season, self.split(self.cells[EGGS])[2])

    @cached_property
    def _refit(self) -> Callable[..., Fit] | None:
        return None if self.surface.fit is None else replicate_refit(self.surface.fit)

    def _cells(self, smooth: FloatArray, factors: FloatArray) -> dict[str, FloatArray]:
        """All that needs a CV: each cell's eggs, and the eggs a day of each time step and each part."""
        days, part, curve = self.steps["days"].to_numpy(), self.steps["part"].to_numpy(), smooth.sum(axis=1)
        daily = np.bincount(part, days * curve) / np.bincount(part, days)
        curve = np.maximum(curve + (daily * (factors - 1))[part] * bridge_shape(part), 0)
        return {EGGS: np.r_[(days * factors[part]) @ smooth, curve, daily * factors]}

    def _totals(self, by_step: FloatArray, fecundity: float | None) -> Totals:
        cells, totals = self.steps["days"].to_numpy() @ by_step, {}
        for region, inside in self.surface.layout.regions.items():
            totals[region, EGGS] = eggs = float(cells @ inside)
            if fecundity is not None:
                totals[region, "ssb"] = annual_ssb(eggs, fecundity, self.season)
        return totals


@dataclass(frozen=True)
class AnalyticMethod:
    """Estimates that bring their own errors, and so take no part in the replicates."""

    estimates: dict[tuple[str, str], Estimate]

    @property
    def cells(self) -> dict[str, FloatArray]:
        return {}

    def replicate(self, draws: Resampler) -> Replicate:
        raise TypeError("An analytic estimate has no replicates.")

    def unit_errors(self, region: str) -> FloatArray:
        return np.zeros(0)

    def haul_counts(self, region: str) -> dict[str, int]:
        return {}


def traditional_method(components: Sequence[RectangleEstimate], regions: Iterable[str]) -> AnalyticMethod:
    """The `traditional` rows of one component, or of the sum of several that share the error of fecundity."""
    estimates = {}
    for region in regions:
        eggs = [each.annual(region) for each in components]
        estimates[region, EGGS] = Estimate(sum(e.value for e in eggs), math.hypot(*(e.se for e in eggs)))
        given = [fecundity for each in components if (fecundity := each.season.realised_fecundity)]
        if len(given) == len(components):
            tonnes = np.array(
                [annual_ssb(1, f.value, each.season) for f, each in zip(given, components, strict=True)]
            )
            ssb, se = tonnes * np.array([(each.value, each.se) for each in eggs]).T
            estimates[region, "ssb"] = Estimate(
                float(ssb.sum()), math.hypot(*se, ssb @ [each.cv for each in given])
            )
    return AnalyticMethod(estimates)


@dataclass(frozen=True)
class ComponentSum:
    """The `gam` total of one year's components, each under its number among the bootstrap's surveys."""

    components: dict[int, SpaceTimeMethod]

    @cached_property
    def estimates(self) -> dict[tuple[str, str], Estimate]:
        parts = [
            {key: each.value for key, each in method.estimates.items()} for method in self.components.values()
        ]
        return {key: Estimate(value, math.nan) for key, value in _summed(parts).items()}

    @property
    def cells(self) -> dict[str, FloatArray]:
        return {}

    def replicate(self, draws: Resampler) -> Replicate:
        found = [
            dict(method.replicate(draws.of_survey(survey)).values)
            for survey, method in self.components.items()
            if method.surface.fit is not None
        ]
        return Replicate({key: value for key, value in _summed(found).items() if key in self.estimates})

    def unit_errors(self, region: str) -> FloatArray:
        return np.concatenate([method.unit_errors(region) for method in self.components.values()])

    def haul_counts(self, region: str) -> dict[str, int]:
        return {}


def _summed(parts: Sequence[Totals]) -> Totals:
    """The totals that every component has."""
    keys = [("all", quantity) for quantity in (EGGS, "ssb")]
    return {key: sum(part[key] for part in parts) for key in keys if all(key in part for part in parts)}
