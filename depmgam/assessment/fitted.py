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
from depmgam.printing import listed
from depmgam.resampling import Method
from depmgam.results.result import Result
from depmgam.smoothing import Fit
from depmgam.survey import InputFile, Survey
from depmgam.survey.settings import Settings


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


def describe_bootstrap(fitted: FittedSurvey, draws: Draws) -> str:
    if draws.replicates.empty:
        return "No bootstrap replicates were run, so the spatial estimates have no intervals."
    settings = fitted.survey.settings.bootstrap
    scheme = "gave random continuous weights to" if settings.weights == "continuous" else "resampled"
    rows = draws.replicates
    failed = rows.loc[rows["failure"] != "", "replicate"].nunique()
    surfaces, units = fitted.adults, [f"{settings.unit}s"]
    units += ["stretches of track"] * bool(fitted.eggs and fitted.eggs.production.layout.samplers)
    units += ["hauls"] * (surfaces is not None and surfaces.hauls is not None)
    units += ["incubation samples"] * (fitted.survey.incubation is not None)
    text = (
        f"Errors came from {settings.replicates:,} bootstrap replicates. Each {scheme} the {listed(units)}, "
        f"and repeated every estimated step. {failed or 'None'} failed, and none was trimmed. The "
        "coefficient of variation (CV) and the 95% intervals follow from the replicates' spread, on the log "
        "scale for totals."
    )
    if exact := _taken_as_exact(fitted.survey.settings):
        text += f" They leave out the error of what was given without one: {listed(exact)}."
    return text


def _taken_as_exact(settings: Settings) -> list[str]:
    mortality, given = settings.eggs.mortality, None if settings.season else settings.adults
    exact = {
        "egg development": settings.ageing.incubation is None,
        "mortality": mortality.value is not None and not mortality.se,
    }
    if given is not None:
        published = "F" in given.sampled and given.fecundity.slope is not None
        exact["the fecundity line"] = published and not given.fecundity.cv
        exact |= {name: each.value is not None and not each.cv for name, each in given.parameters.items()}
    return [name for name, is_exact in exact.items() if is_exact]
