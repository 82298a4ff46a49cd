"""The spatial estimate in the bootstrap: its tows reweighted, and its surfaces refitted and summed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from depmgam.adults.hauls import haul_weights, replicate_hauls
from depmgam.arrays import FloatArray
from depmgam.biomass import SpatialBiomass
from depmgam.eggs import EggProduction
from depmgam.estimate import Estimate
from depmgam.inference.variance_sources import split_by_source
from depmgam.resampling import Method, Replicate, Resampler, tow_units
from depmgam.smoothing.log_mean import row_precision
from depmgam.surfaces.refitting import unit_variances


@dataclass(frozen=True)
class SamplingUnits:
    """`of_tow` numbers each tow's unit, and `variance` is that of each unit's random weight."""

    of_tow: np.ndarray
    variance: FloatArray

    @classmethod
    def of(cls, production: EggProduction, unit: str) -> Self:
        tows, fit = production.eggs.tows, production.fit
        if "transect" in tows and production.layout.periods[0].any():
            # Each period may number its transects from 1.
            tows = tows.assign(transect=tows["period"].str.cat(tows["transect"], sep="\n"))
        of_tow = tow_units(tows, unit)
        if fit is None:
            return cls(of_tow, np.ones(of_tow.max() + 1))
        tow = tows.index.get_indexer(fit.data.index)  # another sampler's rows have units of their own
        of_row = np.where(tow >= 0, of_tow[tow], -1)
        return cls(of_tow, unit_variances(fit, row_precision(fit), of_row, of_tow.max() + 1))

    def tow_weights(self, draws: Resampler) -> FloatArray:
        return np.asarray(draws.weights("tows", len(self.variance), self.variance)[self.of_tow])


@dataclass(frozen=True)
class SpatialMethod(Method):
    """The `gam` rows of a survey. `series` has the units of those fitted together, its own at `survey`."""

    biomass: SpatialBiomass
    series: Sequence[SamplingUnits]
    survey: int = 0

    @property
    def units(self) -> SamplingUnits:
        return self.series[self.survey]

    @cached_property
    def estimates(self) -> dict[tuple[str, str], Estimate]:
        return {key: Estimate(value, math.nan) for key, value in _totals(self.biomass).items()}

    @cached_property
    def mapped(self) -> dict[str, FloatArray]:
        return self.biomass.mapped

    @property
    def first_steps(self) -> Sequence[Callable[[Resampler], object]]:
        steps: list[Callable[[Resampler], object]] = [self._observed, self._production]
        if (adults := self.biomass.adults) is not None:
            steps.append(partial(replicate_hauls, adults.hauls))
            steps.append(lambda draws: adults.replicate(haul_weights(adults.hauls, draws), draws))
        return steps

    def _together(self, draws: Resampler) -> tuple[list[FloatArray], Resampler]:
        """The tow weights and the draws of all the surveys that were fitted with this one."""
        together = replace(draws, first=draws.survey - self.survey)
        weights = draws.once(
            id(self.series),
            lambda: [units.tow_weights(together.of_survey(at)) for at, units in enumerate(self.series)],
        )
        return weights, together

    def _observed(self, draws: Resampler) -> None:
        if (observation := self.biomass.production.observation) is not None:
            observation.joint.replicate(*self._together(draws))

    def _production(self, draws: Resampler) -> EggProduction:
        def refit() -> EggProduction:
            weights, together = self._together(draws)
            return self.biomass.production.joint_replicate(weights, self.survey, together)

        return draws.once_for_survey(id(self), refit)

    def replicate(self, draws: Resampler) -> Replicate:
        found = self.biomass.replicate(self._production(draws), draws)
        _require_converged(found)
        return Replicate(_totals(found), split_by_source(self.biomass, found), found.mapped, found.amounts)

    @cached_property
    def tow_errors(self) -> FloatArray:
        """Each tow's part in the error of egg production."""
        tows, layout = self.biomass.production.tows, self.biomass.production.layout
        area = layout.tow_area if layout.samplers else tows["area"]
        return np.asarray(((tows["p0_observed"] - tows["p0"]) * area * layout.tow_days).fillna(0), float)

    def unit_errors(self, region: str) -> FloatArray:
        inside = (self.biomass.production.layout.tows["region"] == region).to_numpy(bool) | (region == "all")
        return np.asarray(np.bincount(self.units.of_tow, self.tow_errors * inside), float)

    def haul_counts(self, region: str) -> dict[str, int]:
        adults = self.biomass.adults
        if adults is None or adults.hauls is None:
            return {}
        return {
            name: adults.hauls.weighting.hauls(np.asarray(fit.weights)) for name, fit in adults.fits.items()
        }


def _totals(biomass: SpatialBiomass) -> dict[tuple[str, str], float]:
    return {
        (region, quantity): float(values[at])
        for at, region in enumerate(biomass.regions)
        for quantity, values in biomass.totals.items()
    }


def _require_converged(found: SpatialBiomass) -> None:
    fits = {"egg": found.production.fit, **(found.adults.fits if found.adults else {})}
    for name, fit in fits.items():
        if fit is not None and not fit.converged:
            raise ArithmeticError(f"The {name} model did not converge.")
    if not all(np.isfinite(values).all() for values in found.totals.values()):
        raise ArithmeticError("A total was not finite.")
