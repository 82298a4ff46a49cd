"""One bootstrap replicate, which repeats everything that is estimated, and a batch of them."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.assessment.steps import FittedSurvey, Traditional
from depmgam.biomass import SpatialBiomass
from depmgam.errors import InputError
from depmgam.resampling import Resampler
from depmgam.uncertainty.variance_sources import split_by_source
from depmgam.uncertainty.weights import SamplingUnits

CELL_QUANTITIES = ("p0", "W", "R", "F", "S", "ssb")
# What a fit can raise on unlucky weights. Anything else is a fault of ours and stops the run.
_FAILURES = (InputError, ArithmeticError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Batch:
    """The outcome of consecutive replicates.

    `rows` has an entry for each replicate, method and region, and `sources` one for each replicate.
    `cells` holds the sums of each cell's deviations from its estimate, and of their squares.
    """

    rows: list[dict[str, Any]]
    sources: list[dict[str, float]]
    cells: FloatArray

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {"tables": np.array(json.dumps([self.rows, self.sources])), "cells": self.cells}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        rows, sources = json.loads(str(arrays["tables"]))
        return cls(rows, sources, arrays["cells"])


@dataclass(frozen=True)
class Replicator:
    """All that a worker needs."""

    biomass: SpatialBiomass
    traditional: Traditional | None
    units: SamplingUnits
    seed: int
    scheme: Literal["continuous", "resample"]

    @classmethod
    def of(cls, fitted: FittedSurvey) -> Self:
        settings = fitted.survey.settings.bootstrap
        units = SamplingUnits.of(fitted.biomass.production, settings.unit)
        return cls(fitted.biomass, fitted.traditional, units, settings.seed, settings.weights)

    @property
    def cell_quantities(self) -> list[str]:
        return [name for name in CELL_QUANTITIES if name in self.biomass.cells]

    def batch(self, replicates: range) -> Batch:
        names = self.cell_quantities
        estimate = np.array([self.biomass.cells[name] for name in names])
        batch = Batch([], [], np.zeros((2, *estimate.shape)))
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # the estimate has given them once; failures are counted instead
            for replicate in replicates:
                if (found := self._replicate(replicate, batch)) is not None:
                    deviation = np.array([found.cells[name] for name in names]) - estimate
                    batch.cells[0] += deviation
                    batch.cells[1] += deviation**2
        return batch

    def _replicate(self, replicate: int, batch: Batch) -> SpatialBiomass | None:
        """Add a replicate's rows and sources to the batch, and return its grid sum unless that failed."""
        draws = Resampler(self.seed, replicate, self.scheme)
        try:
            found, haul_weights = self._spatial(draws)
        except _FAILURES as error:
            for method in ("gam", *(["traditional"] if self.traditional else [])):
                batch.rows.extend(_rows(replicate, method, self._failure(error)))
            return None
        batch.sources.append({"replicate": replicate, **split_by_source(self.biomass, found)})
        totals = {
            (region, name): float(value)
            for name, values in found.totals.items()
            for region, value in zip(found.regions, values, strict=True)
        }
        batch.rows.extend(_rows(replicate, "gam", totals))
        if self.traditional is not None:
            values: Mapping[tuple[str, str], float | str]
            try:
                values = self.traditional.replicate(found.production, found.adults, haul_weights, draws)
            except _FAILURES as error:
                values = self._failure(error)
            batch.rows.extend(_rows(replicate, "traditional", values))
        return found

    def _spatial(self, draws: Resampler) -> tuple[SpatialBiomass, FloatArray]:
        production, adults, haul_weights = self.biomass.production, self.biomass.adults, np.ones(0)
        eggs = production.eggs.with_development(production.eggs.development.replicate(draws))
        production = production.replicate(eggs, self.units.tow_weights(draws), draws)
        if adults is not None:
            if adults.hauls is not None:
                haul_weights = draws.weights("hauls", len(adults.hauls.places))
            adults = adults.replicate(haul_weights, draws)
        found = self.biomass.replicate(production, adults)
        _require_sound(found)
        return found, haul_weights

    def _failure(self, error: Exception) -> dict[tuple[str, str], str]:
        return {(region, "failure"): str(error) or repr(error) for region in self.biomass.regions}


def _rows(replicate: int, method: str, values: Mapping[tuple[str, str], float | str]) -> list[dict[str, Any]]:
    """A row for each region, from values by region and quantity."""
    rows: dict[str, dict[str, Any]] = {}
    for (region, name), value in values.items():
        blank = {"replicate": replicate, "method": method, "region": region, "failure": ""}
        rows.setdefault(region, blank)[name] = value
    return list(rows.values())


def _require_sound(found: SpatialBiomass) -> None:
    fits = {"egg": found.production.fit, **(found.adults.fits if found.adults else {})}
    for name, fit in fits.items():
        if fit is not None and not fit.converged:
            raise ArithmeticError(f"The {name} model did not converge.")
    if not all(np.isfinite(values).all() for values in found.totals.values()):
        raise ArithmeticError("A total was not finite.")
