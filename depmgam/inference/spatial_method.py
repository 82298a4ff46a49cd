"""The spatial estimate as a method of the bootstrap: its surfaces refitted and summed in each replicate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from depmgam.adults import AdultSurfaces
from depmgam.adults.hauls import haul_weights, replicate_hauls
from depmgam.arrays import FloatArray
from depmgam.biomass import SpatialBiomass
from depmgam.eggs import EggProduction
from depmgam.eggs.production.stages_estimator import StageProduction
from depmgam.estimate import Estimate
from depmgam.inference.variance_sources import split_by_source
from depmgam.inference.weights import SamplingUnits
from depmgam.resampling import Replicate, Resampler

_MAPPED = ("p0", "W", "R", "F", "S", "ssb")


@dataclass(frozen=True)
class SpatialMethod:
    """The `gam` rows of a survey. `series` has the sampling units of every survey, and this is `survey`."""

    biomass: SpatialBiomass
    series: Sequence[SamplingUnits]
    survey: int = 0

    @property
    def units(self) -> SamplingUnits:
        return self.series[self.survey]

    @cached_property
    def estimates(self) -> dict[tuple[str, str], Estimate]:
        return {key: Estimate(value, math.nan) for key, value in _totals(self.biomass).items()}

    @property
    def cells(self) -> dict[str, FloatArray]:
        return _cells(self.biomass)

    def replicate(self, draws: Resampler) -> Replicate:
        production = self.biomass.production.with_extrapolation_error(self._production(draws), draws)
        found = self.biomass.replicate(production, self._adults(draws))
        _require_converged(found)
        return Replicate(_totals(found), split_by_source(self.biomass, found), _cells(found))

    @property
    def replicate_steps(self) -> list[Callable[[Resampler], object]]:
        production = self.biomass.production
        observation = production.observation if isinstance(production, StageProduction) else None
        first = [production.eggs.replicate] if observation is None else observation.replicate_steps
        hauls = None if self.biomass.adults is None else self.biomass.adults.hauls
        return [*first, self._production, partial(replicate_hauls, hauls), self._adults]

    def _adults(self, draws: Resampler) -> AdultSurfaces | None:
        if (adults := self.biomass.adults) is None:
            return None
        return adults.replicate(haul_weights(adults.hauls, draws), draws)

    def _production(self, draws: Resampler) -> EggProduction:
        return draws.once(id(self), lambda: self._refit(draws), shared=False)

    def _refit(self, draws: Resampler) -> EggProduction:
        weights = draws.once(
            id(self.series),
            lambda: [units.tow_weights(draws.of_survey(at)) for at, units in enumerate(self.series)],
        )
        production = self.biomass.production
        if isinstance(production, StageProduction) and production.observation is not None:
            return production.replicate_observed(weights, self.survey, draws)
        return production.replicate(production.eggs.replicate(draws), weights[self.survey], draws)

    def unit_errors(self, region: str) -> FloatArray:
        tows = self.biomass.production.tows
        residual = ((tows["p0_observed"] - tows["p0"]) * tows["area"]).fillna(0)
        if region != "all":
            residual = residual.where(tows["region"] == region, 0)
        return np.asarray(np.bincount(self.units.of_tow, residual), float)

    def haul_counts(self, region: str) -> dict[str, int]:
        adults = self.biomass.adults
        return {} if adults is None else {name: len(fit.response) for name, fit in adults.fits.items()}


def _totals(biomass: SpatialBiomass) -> dict[tuple[str, str], float]:
    return {
        (region, quantity): float(values[at])
        for at, region in enumerate(biomass.regions)
        for quantity, values in biomass.totals.items()
    }


def _cells(biomass: SpatialBiomass) -> dict[str, FloatArray]:
    return {name: biomass.cells[name] for name in _MAPPED if name in biomass.cells}


def _require_converged(found: SpatialBiomass) -> None:
    fits = {"egg": found.production.fit, **(found.adults.fits if found.adults else {})}
    for name, fit in fits.items():
        if fit is not None and not fit.converged:
            raise ArithmeticError(f"The {name} model did not converge.")
    if not all(np.isfinite(values).all() for values in found.totals.values()):
        raise ArithmeticError("A total was not finite.")
