"""One bootstrap replicate, which repeats everything that is estimated, and a batch of them."""

import json
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.assessment.steps import FittedSurvey, Traditional
from depmgam.biomass import SpatialBiomass
from depmgam.errors import InputError
from depmgam.resampling import Resampler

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
    """All that a worker needs. `unit` numbers the sampling unit of each tow."""

    biomass: SpatialBiomass
    traditional: Traditional | None
    unit: np.ndarray
    seed: int
    scheme: Literal["continuous", "resample"]

    @classmethod
    def of(cls, fitted: FittedSurvey) -> Self:
        tows, settings = fitted.survey.tows, fitted.survey.settings.bootstrap
        unit = np.arange(len(tows))
        if settings.unit == "transect":
            if "transect" not in tows or tows["transect"].isna().any() or tows["transect"].nunique() < 5:
                raise InputError(
                    'With  unit = "transect"  under [bootstrap], every tow needs a "transect", and there must be '
                    'at least five. Complete that column, or use  unit = "tow".'
                )
            unit = pd.factorize(tows["transect"], sort=True)[0]
        return cls(fitted.biomass, fitted.traditional, unit, settings.seed, settings.weights)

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
        def record(method: str, regions: dict[str, dict[str, Any]]) -> None:
            batch.rows.extend(
                {"replicate": replicate, "method": method, "region": region, "failure": "", **values}
                for region, values in regions.items()
            )

        def record_failure(error: Exception, *methods: str) -> None:
            for method in methods:
                record(
                    method,
                    {region: {"failure": str(error) or repr(error)} for region in self.biomass.regions},
                )

        draws = Resampler(self.seed, replicate, self.scheme)
        production, adults = self.biomass.production, self.biomass.adults
        haul_weights = np.ones(0)
        try:
            eggs = production.eggs.with_development(production.eggs.development.replicate(draws))
            production = production.replicate(
                eggs, draws.weights("tows", self.unit.max() + 1)[self.unit], draws
            )
            if adults is not None:
                if adults.hauls is not None:
                    haul_weights = draws.weights("hauls", len(adults.hauls.places))
                adults = adults.replicate(haul_weights, draws)
            found = self.biomass.replicate(production, adults)
            _require_sound(found)
            batch.sources.append({"replicate": replicate, **self._sources(found)})
        except _FAILURES as error:
            record_failure(error, "gam", *(["traditional"] if self.traditional else []))
            return None
        totals = found.totals
        record(
            "gam",
            {
                region: {name: float(totals[name][at]) for name in totals}
                for at, region in enumerate(found.regions)
            },
        )
        if self.traditional is not None:
            try:
                regions: dict[str, dict[str, Any]] = {}
                for (region, name), value in self.traditional.replicate(
                    production, adults, haul_weights, draws
                ).items():
                    regions.setdefault(region, {})[name] = float(value)
                record("traditional", regions)
            except _FAILURES as error:
                record_failure(error, "traditional")
        return found

    def _sources(self, found: SpatialBiomass) -> dict[str, float]:
        """The replicate's log ratio to the estimate, split into parts that add up to it.

        Development and mortality get the change that they make to the exposure of the tows as they were
        fitted, each adult parameter the change that it makes alone, and the egg counts the rest.
        """
        base, eggs = self.biomass, found.production.eggs
        before = base.production.mortality
        moved = (
            before.at_tows + before.shift(eggs) - self._unmoved_shift
            if eggs is not base.production.eggs
            else None
        )
        development = 0.0 if moved is None else self._log_scale(base.production.observed(eggs, moved)[1])
        parts = {
            "development": development,
            "mortality": self._log_scale(found.production.catch[1]) - development,
        }
        quantity = "egg_production" if base.adults is None else "ssb"
        share = base.cells[quantity] / base.totals[quantity][0]
        for name, power in (("W", 1), ("R", -1), ("F", -1), ("S", -1)) if base.adults is not None else ():
            parts[name] = float(np.log(share @ (found.cells[name] / base.cells[name]) ** power))
        total = float(np.log(found.totals[quantity][0] / base.totals[quantity][0]))
        return {"egg counts": total - sum(parts.values()), **parts}

    @cached_property
    def _unmoved_shift(self) -> float:
        return self.biomass.production.mortality.shift(self.biomass.production.eggs)

    def _log_scale(self, exposure: FloatArray) -> float:
        """How far production would move if the tows had this exposure and the same eggs."""
        base = self.biomass.production
        weight = base.layout.tow_area / base.eggs.efarea * base.fitted_at_tows
        return float(np.log(weight @ base.catch[1] / (weight @ exposure)))


def _require_sound(found: SpatialBiomass) -> None:
    fits = {"egg": found.production.fit, **(found.adults.fits if found.adults else {})}
    for name, fit in fits.items():
        if fit is not None and not fit.converged:
            raise ArithmeticError(f"The {name} model did not converge.")
    if not all(np.isfinite(values).all() for values in found.totals.values()):
        raise ArithmeticError("A total was not finite.")
