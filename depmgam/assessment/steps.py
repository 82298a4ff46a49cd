"""The steps of the method, in order: from a survey to its spatial and traditional estimates."""

from dataclasses import dataclass

from depmgam.assessment.adults_step import fit_adults, hauls_of
from depmgam.assessment.eggs_step import EggSamples, egg_samples, fit_eggs
from depmgam.assessment.geometry_step import build_geometry, covariates_of
from depmgam.biomass import SpatialBiomass, spatial_biomass
from depmgam.surfaces import Covariates
from depmgam.survey import InputFile, Survey
from depmgam.traditional.biomass import StratifiedBiomass, stratified_biomass
from depmgam.uncertainty.replicates import Method
from depmgam.uncertainty.spatial_method import SpatialMethod


@dataclass(frozen=True)
class FittedSurvey:
    """Everything estimated from one survey, before the bootstrap."""

    survey: Survey
    covariates: Covariates
    samples: EggSamples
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


def fit_survey(survey: Survey) -> FittedSurvey:
    """Estimate by both methods. They share the geometry and the samples, and nothing that either fits."""
    geometry = build_geometry(survey)
    covariates, hauls, samples = covariates_of(survey, geometry), hauls_of(survey), egg_samples(survey)
    adults, eggs = fit_adults(survey, covariates, hauls), fit_eggs(survey, covariates, samples)
    gam = SpatialMethod.of(spatial_biomass(eggs, adults), survey.settings.bootstrap.unit)
    traditional = stratified_biomass(survey, geometry, samples.eggs, hauls, samples.mortality)
    return FittedSurvey(survey, covariates, samples, gam, traditional)
