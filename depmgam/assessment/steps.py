"""The steps of the method, in order: from surveys to their spatial and traditional estimates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from depmgam.adults import Hauls
from depmgam.assessment.adults_step import fit_adults, hauls_of
from depmgam.assessment.eggs_step import EggSamples, egg_model_of, egg_samples
from depmgam.assessment.geometry_step import build_geometry, covariates_of
from depmgam.assessment.run_warnings import SurveyLogs
from depmgam.biomass import SpatialBiomass, spatial_biomass
from depmgam.eggs.production.first_fit import FirstFit
from depmgam.eggs.production.observing import fit_observations
from depmgam.surfaces import Covariates
from depmgam.survey import InputFile, Survey
from depmgam.traditional.biomass import StratifiedBiomass, stratified_biomass
from depmgam.uncertainty.replicates import Method
from depmgam.uncertainty.spatial_method import SpatialMethod
from depmgam.uncertainty.weights import SamplingUnits


@dataclass(frozen=True)
class Samples:
    """A survey's geometry, hauls and staged eggs: all that the two methods have in common."""

    survey: Survey
    covariates: Covariates
    hauls: Hauls | None
    eggs: EggSamples

    @classmethod
    def of(cls, survey: Survey) -> Self:
        return cls(
            survey, covariates_of(survey, build_geometry(survey)), hauls_of(survey), egg_samples(survey)
        )


@dataclass(frozen=True)
class FittedSurvey:
    """Everything estimated from one survey, before the bootstrap. `first` takes the inputs as stated."""

    survey: Survey
    covariates: Covariates
    samples: EggSamples
    first: FirstFit
    gam: SpatialMethod
    traditional: StratifiedBiomass

    @property
    def methods(self) -> dict[str, Method]:
        return {"gam": self.gam, "traditional": self.traditional}

    @property
    def biomass(self) -> SpatialBiomass:
        return self.gam.biomass

    @property
    def inputs(self) -> tuple[InputFile, ...]:
        return (*self.survey.inputs, *self.samples.pooled_inputs)


def fit_surveys(surveys: Sequence[Survey], logs: SurveyLogs) -> list[FittedSurvey]:
    """Estimate each survey by both methods. One survey is a series of length one."""
    samples = logs.each(Samples.of, surveys)
    adults = logs.each(lambda each: fit_adults(each.survey, each.covariates, each.hauls), samples)
    first = logs.each(
        lambda each: FirstFit.of(egg_model_of(each.survey, each.covariates, each.eggs)), samples
    )
    eggs = logs.each(FirstFit.finish, first, logs.all(fit_observations, first))
    spatial = logs.each(spatial_biomass, eggs, adults)
    traditional = logs.each(_traditional, samples)

    units = logs.each(SamplingUnits.of, eggs, [survey.settings.bootstrap.unit for survey in surveys])
    return [
        FittedSurvey(
            each.survey,
            each.covariates,
            each.eggs,
            first[at],
            SpatialMethod(spatial[at], units, at),
            traditional[at],
        )
        for at, each in enumerate(samples)
    ]


def fit_survey(survey: Survey) -> FittedSurvey:
    """One survey's estimates, without their warnings."""
    return fit_surveys([survey], SurveyLogs([survey.name]))[0]


def _traditional(samples: Samples) -> StratifiedBiomass:
    eggs, geometry = samples.eggs, samples.covariates.geometry
    return stratified_biomass(samples.survey, geometry, eggs.eggs, samples.hauls, eggs.mortality)
