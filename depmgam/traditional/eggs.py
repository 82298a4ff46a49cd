"""The egg side of a run's traditional estimate: its cohorts, strata and mortality curves."""

import math
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
import shapely
from scipy.linalg import block_diag

import geofun
from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.eggs.ageing.cohorts import Cohorts
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.support import holds_one_night
from depmgam.eggs.production.mortality import FIX_IT, HIGHEST_RATE, Mortality, estimate_mortality
from depmgam.errors import InputError, gathered, warn
from depmgam.estimate import Estimate
from depmgam.quantities import M2_PER_KM2
from depmgam.resampling import Resampler, tow_units
from depmgam.survey import Survey
from depmgam.survey.settings import TraditionalSettings
from depmgam.traditional.cufes import CufesRegions, cufes_regions
from depmgam.traditional.curve_rows import common_cohorts, curve_rows, larval_rows
from depmgam.traditional.mortality_curve import CurveRows
from depmgam.traditional.strata import (
    NoMortality,
    Strata,
    StrataFit,
    fit_strata,
    garcia_factors,
    one_egg,
    positive_stratum,
    refit_strata,
    regional_values,
    stratify,
)

# Past this share of its Z borrowed through the ageing, the curve's own error is plainly too small.
_MOST_BORROWED = 0.3


@dataclass(frozen=True)
class TraditionalEggs:
    """Everything that a replicate needs to fit the curves again.

    The estimate is a vector: each stratum's P0; the same with García's larger error; the mortalities;
    the CUFES ratio; and the prior. `regional` turns it into rows.
    """

    settings: TraditionalSettings
    eggs: StagedEggs
    units: IntArray
    """The number of each tow's sampling unit."""
    ageing_mortality: Mortality
    """The rate that ages the eggs: given, pooled, or from the shares of the stages."""
    layout: Strata
    low_area: FloatArray
    """Regions × strata: the km² over which P0 applies once multiplied by the CUFES `ratio`."""
    ratio: Estimate
    cohorts: Cohorts | None
    larvae: CurveRows | None
    point: StrataFit
    takes_mortality: bool
    """Whether Z is `ageing_mortality` and not the curve's."""

    @classmethod
    def prepare(
        cls, survey: Survey, geometry: geofun.SurveyGeometry, eggs: StagedEggs, given: Mortality | None
    ) -> Self:
        settings, tows = survey.settings.traditional, survey.tows
        regions, areas, own = _areas(geometry)
        cufes = None
        if settings.cufes:
            options = settings.cufes.model_dump(include={"threshold", "consecutive"})
            cufes = cufes_regions(survey.extras["cufes"], limits=geometry.limits, land=survey.land, **options)
        cohorts, larvae = common_cohorts(survey, eggs), larval_rows(survey, cufes)
        first = given or _first_mortality(eggs, areas.sum(axis=1), needed=cohorts is None)
        rows = curve_rows(cohorts, larvae, eggs, first.value)
        if cufes:
            layout, low_area = _cufes_layout(cufes, survey, geometry, regions, areas.sum(axis=0))
        else:
            caught = eggs.counts.sum(axis=1) + eggs.unstaged
            caught += np.bincount(rows.tow, rows.count, minlength=len(tows))
            layout = stratify(regions, areas, own, positive_stratum(tows.lon, tows.lat, caught > 0))
            low_area = np.zeros_like(layout.spread)

        takes_mortality = given is not None or cohorts is None
        source: Literal["shared", "separate"] | Estimate = first if takes_mortality else settings.mortality
        try:
            point = fit_strata(rows, layout, settings.fit, source, one_egg(eggs.counts))
        except NoMortality:
            first = _first_mortality(eggs, areas.sum(axis=1), needed=True)
            warn(
                "traditional-no-curve",
                "The daily cohorts are too few, or too alike in age, for a mortality curve. The traditional "
                f"estimate takes that of the stages and hours, {first.value:.2f} per day (standard error "
                f"{first.se:.2f}).",
            )
            takes_mortality, point = True, fit_strata(rows, layout, settings.fit, first, one_egg(eggs.counts))
        ratio = cufes.ratio if cufes else Estimate(0.0)
        units = tow_units(tows, survey.settings.bootstrap.unit)
        found = cls(
            settings, eggs, units, first, layout, low_area, ratio, cohorts, larvae, point, takes_mortality
        )
        if not takes_mortality and point.curves:
            found._warn_of_borrowed_mortality()
        return found

    def _warn_of_borrowed_mortality(self) -> None:
        """A stage that lasts for days is split among them by a first Z, which the curve then repeats."""
        step, rates, first = 0.2, [], float(np.nan_to_num(self.ageing_mortality.value))
        for rate in (first, first + step):
            rows = curve_rows(self.cohorts, self.larvae, self.eggs, rate)
            fit = refit_strata(
                self.point, rows, self.layout, self.settings.fit, None, np.ones(len(self.units))
            )
            rates.append(fit.mortality)
        if (borrowed := np.max(rates[1] - rates[0]) / step) > _MOST_BORROWED:
            warn(
                "traditional-long-stages",
                f"The stages are long, so {min(borrowed, 1):.0%} of the traditional mortality repeats the "
                "one that aged the eggs. The delta method leaves that out and its errors are too "
                "small: use those of the bootstrap.",
            )

    def estimate(self) -> tuple[FloatArray, FloatArray]:
        """The vector and its influences."""
        point, strata = self.point, len(self.point.p0)
        of_p0, of_rates = point.influence[:, :strata], point.influence[:, strata:]
        of_curves = np.hstack([of_p0, of_p0 * self._inflation, of_rates])
        influence = block_diag(of_curves, np.diag([self.ratio.se, self._prior.se]))
        return np.r_[point.p0, point.p0, point.mortality, self.ratio.value, self._prior.value], influence

    def replicate(self, draws: Resampler) -> FloatArray:
        eggs, weights = self.eggs.replicate(draws), draws.weights("tows", self.units.max() + 1)[self.units]
        rate = self.ageing_mortality.replicate(eggs, weights, draws).value
        rows = curve_rows(self.cohorts, self.larvae, eggs, rate)
        given = rate if self.takes_mortality else None
        fit = refit_strata(self.point, rows, self.layout, self.settings.fit, given, weights)
        change = np.divide(fit.p0, self.point.p0, out=np.ones(len(fit.p0)), where=self.point.p0 > 0)
        ratio, prior = (
            draws.positive(name, each.value, each.cv) if each.value else 0.0
            for name, each in (("CUFES ratio", self.ratio), ("prior", self._prior))
        )
        return np.concatenate(
            [fit.p0, self.point.p0 * change**self._inflation, fit.mortality, [ratio, prior]]
        )

    def regional(self, vector: FloatArray) -> dict[str, FloatArray]:
        """The egg quantities of each region and, last, of all."""
        spread, strata = self.layout.spread, len(self.point.p0)
        p0, for_total, rates = vector[:strata], vector[strata : 2 * strata], vector[2 * strata : -2]
        ratio, prior = vector[-2:]
        production, mortality = regional_values(
            spread + ratio * self.low_area, self._adjusted(for_total, prior), rates
        )
        positive = np.vstack([spread, spread.sum(axis=0)])
        positive_area, in_strata = positive.sum(axis=1), positive @ self._adjusted(p0, prior)
        area = np.append(self.layout.area, self.layout.area.sum())
        return {
            "area": area,
            "positive_area": positive_area,
            "p0_positive": in_strata / np.where(positive_area > 0, positive_area, np.inf),
            "egg_production": production,
            "p0": production / M2_PER_KM2 / np.where(area > 0, area, np.inf),
            "mortality": mortality,
        }

    def _adjusted(self, p0: FloatArray, prior: float) -> FloatArray:
        """With the bias factor and the prior. The prior is the whole survey's, and moves all strata alike."""
        p0 = p0 * self.settings.bias_factor
        mean = self._shares @ p0
        return p0 * (1 + self.prior_weight * (prior / mean - 1)) if mean > 0 else p0

    @property
    def unaided_p0(self) -> float:
        """P0 in the positive strata before the prior."""
        return float(self.settings.bias_factor * self._shares @ self.point.p0)

    @cached_property
    def _shares(self) -> FloatArray:
        return self.layout.spread.sum(axis=0) / (self.layout.spread.sum() or 1.0)

    @cached_property
    def _prior(self) -> Estimate:
        prior = self.settings.prior
        return Estimate(prior.value, prior.value * prior.cv) if prior else Estimate(0.0)

    @cached_property
    def prior_weight(self) -> float:
        if not self.settings.prior:
            return 0.0
        se = self.settings.bias_factor * np.linalg.norm(
            self.point.influence[:, : len(self._shares)] @ self._shares
        )
        return float(se**2 / (se**2 + self._prior.se**2))

    @cached_property
    def _inflation(self) -> FloatArray:
        garcia = self.settings.variance == "garcia"
        return garcia_factors(self.layout) if garcia else np.ones(len(self.point.p0))


def _first_mortality(eggs: StagedEggs, area: FloatArray, *, needed: bool) -> Mortality:
    """Z without the curve. Where the stages give none, the ageing hardly depends on it either."""
    if eggs.totals(0.0)[0].any():
        try:
            with nullcontext() if needed else gathered():
                return estimate_mortality(eggs)
        except InputError:
            if needed and holds_one_night(eggs):
                return FallOfCatch.of(eggs, area)
            if needed:
                raise
    return Mortality(math.nan, math.nan)


def _areas(geometry: geofun.SurveyGeometry) -> tuple[tuple[str, ...], FloatArray, IntArray]:
    """The regions, each tow's area in each, and each tow's own region."""
    if not geometry.regions:
        area = geometry.stations[["area"]].to_numpy(float)
        return ("all",), area, np.zeros(len(area), np.int64)
    areas = geometry.station_areas_by_region[list(geometry.regions)]
    own = areas.columns.get_indexer(geometry.stations["region"])
    own = np.where(own < 0, areas.to_numpy().argmax(axis=1), own)
    return tuple(areas.columns), areas.to_numpy(float), own


def _cufes_layout(
    cufes: CufesRegions,
    survey: Survey,
    geometry: geofun.SurveyGeometry,
    regions: tuple[str, ...],
    area: FloatArray,
) -> tuple[Strata, FloatArray]:
    """One stratum, the tows of the high-density region; and the low-density area of each region."""
    lon, lat = survey.tows.lon.to_numpy(), survey.tows.lat.to_numpy()
    inside: BoolArray = cufes.in_high(lon, lat)
    if inside.sum() < 2:
        raise InputError(
            f"{inside.sum()} tow(s) lie in the CUFES high-density region, and a mortality curve "
            "needs more. Lower the threshold under [traditional.cufes]."
        )
    weight = np.zeros(len(lon))
    weight[inside] = geofun.point_areas(lon[inside], lat[inside], cufes.high)
    high = shapely.make_valid(geometry.projection.project(cufes.high))
    shapes = [geometry.projection.project(geometry.regions.get(name, geometry.limits)) for name in regions]
    high_area = np.minimum(shapely.area(shapely.intersection(shapely.make_valid(shapes), high)), area)
    layout = Strata(regions, area, ("all",), np.where(weight > 0, 0, -1), weight, high_area[:, None])
    return layout, (area - high_area)[:, None]


@dataclass(frozen=True, repr=False)
class FallOfCatch(Mortality):
    """Mortality where a tow holds one night's eggs: the fall of the mean catch over the hours since spawning.

    It is the slope of a Poisson regression of the tows' totals, each weighted by its `area`, with one P0.
    """

    area: FloatArray = field(kw_only=True, repr=False)

    @classmethod
    def of(cls, eggs: StagedEggs, area: FloatArray) -> Self:
        return cls(0.0, area=area)._solve(eggs, area)

    def replicate(self, eggs: StagedEggs, weights: FloatArray, draws: Resampler) -> Self:
        return self._solve(eggs, self.area * weights)

    def _solve(self, eggs: StagedEggs, area: FloatArray) -> Self:
        rate, weight = self.value, area * eggs.usable / eggs.efarea
        for _ in range(100):
            count, exposure = eggs.totals(rate)
            expected, stage_age = eggs.ages.by_stage(rate)
            age = np.average(stage_age, axis=1, weights=expected * eggs.kept + 1e-100)
            fitted = exposure * (weight @ count) / (weight @ exposure)
            older = age - np.average(age, weights=weight * fitted)
            scores = -weight * older * (count - fitted) / (weight @ (fitted * older**2))
            rate += float(np.clip(scores.sum(), -1, 1))
            if not abs(rate) < HIGHEST_RATE:
                break
            if abs(scores.sum()) < 1e-4:
                return replace(self, value=rate, se=float(np.linalg.norm(scores)))
        raise InputError(f"The catch does not fall steadily over the hours since spawning. {FIX_IT}")
