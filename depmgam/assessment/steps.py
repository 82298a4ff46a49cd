"""The steps of the method, in order: from surveys to their spatial and traditional estimates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from depmgam.adults import Hauls
from depmgam.adults.sharing.borrowing import borrowed_parts
from depmgam.assessment.adults_step import hauls_of
from depmgam.assessment.eggs_step import EggSamples, egg_model_of, egg_samples
from depmgam.assessment.geometry_step import build_geometry, covariates_of
from depmgam.assessment.run_warnings import SurveyLogs
from depmgam.assessment.sharing_step import adults_together, eggs_together, shared_settings
from depmgam.biomass import SpatialBiomass, spatial_biomass
from depmgam.eggs.production.first_fit import FirstFit
from depmgam.inference.replicates import Method
from depmgam.inference.spatial_method import SpatialMethod
from depmgam.inference.weights import SamplingUnits
from depmgam.surfaces import Covariates
from depmgam.survey import InputFile, Survey
from depmgam.survey.settings.series import SeriesSettings
from depmgam.traditional.biomass import StratifiedBiomass, stratified_biomass


@dataclass(frozen=True)
class Samples:
    """What one survey gives by itself: its geometry, hauls and staged eggs, and a first fit of those."""

    survey: Survey
    covariates: Covariates
    hauls: Hauls | None
    eggs: EggSamples
    first: FirstFit

    @classmethod
    def of(cls, survey: Survey) -> Self:
        covariates = covariates_of(survey, build_geometry(survey))
        hauls, eggs = hauls_of(survey, may_lack_fecundity=True), egg_samples(survey)
        return cls(survey, covariates, hauls, eggs, FirstFit.of(egg_model_of(survey, covariates, eggs)))

    def without_adults(self) -> Self:
        settings = self.survey.settings.model_copy(update={"adults": None})
        return replace(self, survey=replace(self.survey, settings=settings), hauls=None)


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
    return fit_samples(logs.each(Samples.of, surveys), shared_settings(surveys), logs)


def fit_samples(samples: Sequence[Samples], shared: SeriesSettings, logs: SurveyLogs) -> list[FittedSurvey]:
    """The rest of `fit_surveys`. The traditional method takes each survey by itself."""
    spatial = spatial_estimates(samples, shared, logs)
    traditional = logs.each(_traditional, samples, spatial)
    units = logs.each(
        lambda each, biomass: SamplingUnits.of(biomass.production, each.survey.settings.bootstrap.unit),
        samples,
        spatial,
    )
    return [
        FittedSurvey(
            each.survey,
            each.covariates,
            each.eggs,
            each.first,
            SpatialMethod(spatial[at], units, at),
            traditional[at],
        )
        for at, each in enumerate(samples)
    ]


def spatial_estimates(
    samples: Sequence[Samples], shared: SeriesSettings, logs: SurveyLogs, wanted: slice = slice(None)
) -> list[SpatialBiomass]:
    """The `gam` estimate of each survey that is `wanted`, from all of them."""
    surveys, covariates = [each.survey for each in samples], [each.covariates for each in samples]
    adults = adults_together(surveys, covariates, [each.hauls for each in samples], shared, logs, wanted)
    eggs = eggs_together(surveys, covariates, [each.first for each in samples], shared, logs, wanted)
    return logs.part(wanted).each(spatial_biomass, eggs, adults)


def fit_survey(survey: Survey) -> FittedSurvey:
    """One survey's estimates, without their warnings."""
    return fit_surveys([survey], SurveyLogs([survey.name]))[0]


def _traditional(samples: Samples, spatial: SpatialBiomass) -> StratifiedBiomass:
    """It has no way to borrow, so a year that lacks adults of its own gets egg production alone."""
    if spatial.adults is not None and borrowed_parts(spatial.adults):
        samples = samples.without_adults()
    eggs, geometry = samples.eggs, samples.covariates.geometry
    return stratified_biomass(samples.survey, geometry, eggs.eggs, samples.hauls, eggs.mortality)
