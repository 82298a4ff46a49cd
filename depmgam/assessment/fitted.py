"""A fitted survey of any kind: all that the bootstrap and the result need of it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import pandas as pd

import geofun
from depmgam.adults import AdultSurfaces
from depmgam.assessment.inputs import EggSamples
from depmgam.eggs import EggProduction
from depmgam.eggs.production.fit_as_stated import FitAsStated
from depmgam.errors import Finding
from depmgam.inference.bootstrap import Draws
from depmgam.inference.spatial_method import SpatialMethod
from depmgam.resampling import Method
from depmgam.results.result import Result
from depmgam.smoothing import Fit
from depmgam.survey import InputFile, Survey


@dataclass(frozen=True)
class FittedEggs:
    """A survey's eggs, their fit with the inputs as stated, and the spatial estimate."""

    samples: EggSamples
    as_stated: FitAsStated
    gam: SpatialMethod

    @property
    def production(self) -> EggProduction:
        return self.gam.biomass.production

    def totals(self, production: EggProduction | None = None) -> dict[str, float]:
        """Z, egg production and any SSB in the whole survey, by default of the surface that was fitted."""
        found = self.gam.biomass if production is None else replace(self.gam.biomass, production=production)
        rate = found.totals.get("mortality", [found.production.mortality.value])
        return {"mortality": float(rate[0])} | {name: float(found.totals[name][0]) for name in found.amounts}


@dataclass(frozen=True)
class FittedSurvey(ABC):
    """Everything estimated from one survey, before the bootstrap. Each kind adds its own tables and words."""

    survey: Survey
    geometry: geofun.SurveyGeometry
    methods: Mapping[str, Method]
    eggs: FittedEggs | None
    adults: AdultSurfaces | None
    view: ClassVar[type[Result]] = Result

    @property
    def fits(self) -> dict[str, Fit]:
        """The GAMs by name."""
        of_eggs = None if self.eggs is None else self.eggs.production.fit
        return ({} if of_eggs is None else {"eggs": of_eggs}) | (self.adults.fits if self.adults else {})

    @property
    def inputs(self) -> tuple[InputFile, ...]:
        return (*self.survey.inputs, *(self.eggs.samples.pooled_inputs if self.eggs else ()))

    @property
    def replicated(self) -> dict[str, Method]:
        """The methods that the bootstrap repeats. A survey that caught no egg has none."""
        empty = self.eggs is not None and self.eggs.production.fit is None
        return {name: each for name, each in self.methods.items() if not (empty or each.has_own_errors)}

    def totals(self) -> dict[str, float]:
        """The main estimates of the whole survey. The last is its result."""
        if self.eggs is not None:
            return self.eggs.totals()
        [means] = self.methods.values()
        return {name: each.value for (region, name), each in means.estimates.items() if region == "all"}

    @abstractmethod
    def tables(self, draws: Draws) -> dict[str, pd.DataFrame]:
        """The `grid`, and the tables that only this kind of run has. It states its own findings too."""

    @abstractmethod
    def describe(self, draws: Draws) -> dict[str, str]:
        """A paragraph of the methods for each topic, in the order of the work."""

    def deliberate(self, finding: Finding) -> bool:
        """Whether what the check of a GAM found was meant."""
        return False
