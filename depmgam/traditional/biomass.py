"""The `traditional` rows of a run, by region and in total: once with their errors, and once per replicate."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

import geofun
from depmgam.adults.surfaces import AdultSurfaces
from depmgam.arrays import FloatArray
from depmgam.eggs.production.surface import EggProduction
from depmgam.error_propagation import propagate
from depmgam.estimate import Estimate
from depmgam.resampling import Resampler
from depmgam.survey import Survey
from depmgam.traditional.adults import TraditionalAdults
from depmgam.traditional.description import describe
from depmgam.traditional.eggs import TraditionalEggs
from depmgam.units import GRAMS_PER_TONNE


@dataclass(frozen=True)
class Traditional:
    """The stratified estimate of a survey.

    `estimates` are by region and quantity, with delta-method errors. `tables` holds them as
    a table, and `methods` describes the estimate in sentences for a report.
    """

    eggs: TraditionalEggs
    adults: TraditionalAdults | None
    estimates: dict[tuple[str, str], Estimate] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    methods: dict[str, str] = field(default_factory=dict)

    @classmethod
    def prepare(
        cls,
        survey: Survey,
        geometry: geofun.SurveyGeometry,
        production: EggProduction,
        adults: AdultSurfaces | None,
    ) -> Self:
        eggs, means = TraditionalEggs.prepare(survey, geometry, production), None
        values, influence = eggs.estimate()
        hauls = None if adults is None else adults.hauls
        if survey.settings.adults is not None:
            means = TraditionalAdults.prepare(survey.settings.adults, hauls, geometry, eggs.layout.regions)
            of_adults = means.influence.reshape(len(means.influence), -1)
            values, influence = np.r_[values, means.point.ravel()], block_diag(influence, of_adults)
        bare = cls(eggs, means)
        found = bare._rows(values)
        influence = propagate(lambda at: np.array(list(bare._rows(at).values())), values, influence)
        errors = np.linalg.norm(influence, axis=0)
        estimates = {
            key: Estimate(value, float(se)) for (key, value), se in zip(found.items(), errors, strict=True)
        }
        # A bootstrap replaces these errors in the run's estimates, and working groups ask for both.
        rows = [(*key, each.value, each.se, each.cv) for key, each in estimates.items()]
        tables = {"delta_method": pd.DataFrame(rows, columns=["region", "quantity", "estimate", "se", "cv"])}
        return cls(eggs, means, estimates, tables, {"Traditional estimate": describe(eggs, means)})

    def replicate(
        self,
        production: EggProduction,
        adults: AdultSurfaces | None,
        haul_weights: FloatArray,
        draws: Resampler,
    ) -> dict[tuple[str, str], float]:
        """The `estimates` again, from a replicate's eggs, tow weights, hauls and haul weights."""
        values = self.eggs.replicate(production, draws)
        if self.adults is not None and adults is not None:
            values = np.r_[values, self.adults.replicate(adults.hauls, haul_weights, draws).ravel()]
        return self._rows(values)

    def _rows(self, values: FloatArray) -> dict[tuple[str, str], float]:
        quantities, regions = self._quantities(values), self.eggs.layout.regions
        places = {"all": -1} | {name: at for at, name in enumerate(regions) if name != "all"}
        return {
            (region, name): float(found[at])
            for region, at in places.items()
            for name, found in quantities.items()
        }

    def _quantities(self, values: FloatArray) -> dict[str, FloatArray]:
        if self.adults is None:
            return self.eggs.regional(values)
        size = self.adults.point.size
        eggs = self.eggs.regional(values[:-size])
        production = eggs["egg_production"]
        weights = production[:-1] if production[-1] > 0 else self.eggs.layout.area
        regional = values[-size:].reshape(4, -1)
        W, R, F, S = np.column_stack([regional, _whole_stock(weights, *regional)])
        daily = R * F * S / W
        adults = {"W": W, "R": R, "F": F, "S": S, "daily_fecundity": daily}
        return eggs | adults | {"ssb": production / daily / GRAMS_PER_TONNE}


def _whole_stock(eggs: FloatArray, W: FloatArray, R: FloatArray, F: FloatArray, S: FloatArray) -> FloatArray:
    """W, R, F and S over all the fish that the regions hold, so that the formula also gives the total SSB."""
    spawners = eggs / F
    females = spawners / S
    female_weight = females * W
    totals = [each.sum() for each in (eggs, spawners, females, female_weight, female_weight / R)]
    all_eggs, all_spawners, all_females, all_female_weight, biomass = totals
    return np.array(
        [
            all_female_weight / all_females,
            all_female_weight / biomass,
            all_eggs / all_spawners,
            all_spawners / all_females,
        ]
    )
