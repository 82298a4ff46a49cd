"""A survey by the daily method: its samples, its two estimates, and its own tables and words."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from depmgam.adults import AdultSurfaces, Hauls
from depmgam.adults.sharing.surfaces import borrowed_parts
from depmgam.assessment.adult_inputs import hauls_of
from depmgam.assessment.description import adults, eggs
from depmgam.assessment.description.samplers import sampler_methods
from depmgam.assessment.fitted import FittedEggs, FittedSurvey, describe_bootstrap
from depmgam.assessment.inputs import (
    EggSamples,
    build_geometry,
    covariates_of,
    design_of,
    egg_model_of,
    egg_samples,
    with_changes,
)
from depmgam.assessment.tables.samplers import sampler_tables, without_samplers
from depmgam.assessment.tables.samples import describe_observation
from depmgam.assessment.tables.stock import weight_bins
from depmgam.assessment.track import track_stations
from depmgam.biomass import SpatialBiomass, spatial_biomass
from depmgam.eggs import EggProduction, daily_cohorts
from depmgam.eggs.ageing.cohorts import AgeingMethod
from depmgam.eggs.production.fit_as_stated import FitAsStated
from depmgam.errors import InputError
from depmgam.inference.bootstrap import Draws
from depmgam.inference.spatial_method import SpatialMethod
from depmgam.surfaces import Covariates
from depmgam.survey import Survey
from depmgam.tables.problems import counted
from depmgam.traditional.biomass import LeftBlank, StratifiedBiomass, stratified_biomass


@dataclass(frozen=True)
class Samples:
    """What one survey gives by itself: its geometry, hauls and staged eggs, and a fit of those as stated."""

    survey: Survey
    covariates: Covariates
    hauls: Hauls | None
    eggs: EggSamples
    as_stated: FitAsStated

    @classmethod
    def of(cls, survey: Survey) -> Self:
        covariates = covariates_of(survey, build_geometry(survey))
        hauls, eggs = hauls_of(survey, may_lack_fecundity=True), egg_samples(survey)
        model = egg_model_of(survey, design_of(survey, covariates), eggs)
        return cls(survey, covariates, hauls, eggs, FitAsStated.of(model))

    def without_adults(self) -> Self:
        return replace(self, survey=with_changes(self.survey, "", adults=None), hauls=None)

    def summed(self, production: EggProduction, surfaces: AdultSurfaces | None) -> SpatialBiomass:
        return spatial_biomass(production, surfaces)

    def fitted(self, gam: SpatialMethod) -> FittedSurvey:
        """The traditional method has no way to borrow, so it gives egg production alone if adults are."""
        surfaces, geometry = gam.biomass.adults, self.covariates.geometry
        own = self.without_adults() if surfaces is not None and borrowed_parts(surfaces) else self
        traditional = stratified_biomass(own.survey, geometry, self.eggs.eggs, own.hauls, self.eggs.mortality)
        methods, fitted = {"gam": gam, "traditional": traditional}, FittedEggs(self.eggs, self.as_stated, gam)
        return DailySurvey(
            self.survey, geometry, methods, fitted, surfaces, traditional, self.covariates.by_sea
        )


@dataclass(frozen=True)
class DailySurvey(FittedSurvey):
    eggs: FittedEggs
    traditional: StratifiedBiomass | LeftBlank
    by_sea: bool

    @property
    def biomass(self) -> SpatialBiomass:
        return self.eggs.gam.biomass

    def tables(self, draws: Draws) -> dict[str, pd.DataFrame]:
        production, own, names = self.eggs.production, self.geometry.grid, list(self.biomass.mapped)
        cvs = {f"cv_{name}": draws.cell_cv.get(name, np.nan) for name in names}
        # The models hold covariates to the range sampled; the table gives each cell's own distances.
        grid = self.biomass.grid.assign(along=own["along"], perp=own["perp"], **cvs)
        tows = production.tows.assign(positive=self.traditional.positive)
        tables = {"tows": tows.rename_axis("line").reset_index()}
        if (cohorts := _cohort_table(production, self.survey.settings.ageing.method)) is not None:
            tables["cohorts"] = cohorts
        if production.extrapolated.any():
            grid["extrapolated"] = production.extrapolated
            tables["extrapolated"] = self.biomass.extrapolated.reset_index()
        tables |= sampler_tables(self.survey, production) | without_samplers(self.survey, self.eggs)
        first = ["lon", "lat", "area", *names]
        return {"grid": grid[[*first, *grid.columns.drop(first)]], **tables, **self.traditional.tables}

    def describe(self, draws: Draws) -> dict[str, str]:
        settings, production = self.survey.settings, self.eggs.production
        methods = {"Survey area": _area(self), "Egg development": eggs.development(self.survey)}
        if production.fit is not None:
            methods["Observation model"] = describe_observation(production)
            methods["Egg mortality"] = eggs.mortality(settings.eggs)
        methods["Egg production"] = eggs.production(settings, production) + _extrapolation(self)
        methods |= sampler_methods(settings, production)
        if self.adults is not None:
            methods["Adult parameters"] = adults.parameters(settings, self.adults)
            methods["Spawning biomass"] = _biomass(self)
        return methods | self.traditional.description | {"Uncertainty": describe_bootstrap(self, draws)}


def _cohort_table(production: EggProduction, method: AgeingMethod) -> pd.DataFrame | None:
    """The daily cohorts, each with the P0 fitted at its tow and its mortality."""
    if production.fit is None:
        return None
    try:
        cohorts = daily_cohorts(production.eggs, mortality=production.mortality.at_tows, method=method)
    except InputError:  # the stages estimator can use eggs that are all outside the cohorts' age window
        return None
    at_tows = production.tows.assign(mortality=production.mortality.at_tows)[["area", "p0", "mortality"]]
    return cohorts.join(at_tows).rename_axis("line").reset_index()


def _area(fitted: DailySurvey) -> str:
    geometry = fitted.geometry
    track = " and the other samples" * (track_stations(fitted.survey) is not None)
    limits = f"were drawn round the tows{track}" if fitted.survey.limits is None else "were given"
    return (
        f"The limits of the survey {limits}, and hold {geometry.area:,.0f} km² of sea. This was divided into "
        f"{len(geometry.grid):,} grid cells of side {geometry.cell_km:.3g} km, in an equal-area projection. "
        "Each tow stood for the sea that is nearer to it than to any other (its Dirichlet cell)."
    ) + _distances(fitted)


def _distances(fitted: DailySurvey) -> str:
    if not fitted.by_sea:
        return ""
    asked = fitted.survey.settings.area.distance == "sea"
    return (
        f" {'Distances' if asked else 'Because land parts the surveyed waters, distances'} were measured by "
        "sea. Positions by sea came from multidimensional scaling of the shortest routes round the land."
    )


def _extrapolation(fitted: DailySurvey) -> str:
    if not fitted.biomass.production.extrapolated.any():
        return ""
    if (fill := fitted.biomass.production.borrowed_sea) is not None:
        return (
            " Sea beyond the reach of the tows was given the mean shape of "
            f"{counted(fill.years, 'other year')}, at this year's level. Any bootstrap replicate gave that "
            "sea a random error, as large as that with which the same sea is predicted in the years that "
            "sampled it."
        )
    return (
        " In sea beyond the reach of the tows, the surface was held to 1.5 times the level of the surveyed "
        "waters around. Any bootstrap replicate gave that sea a random error, as large as that with which "
        "the survey predicts its own tows across so wide a gap."
    )


def _biomass(fitted: DailySurvey) -> str:
    totals = fitted.biomass.totals
    text = "SSB was calculated in every grid cell from that cell's own parameters, and summed (ICES 2004)."
    if totals["ssb"][0] < totals["ssb_uncorrected"][0]:
        removed = 1 - totals["ssb"][0] / totals["ssb_uncorrected"][0]
        text += (
            f" Dividing by uncertain estimates inflates a ratio, and the sum was lowered by {removed:.1%} "
            "for that."
        )
    if (settings := fitted.survey.settings.adults) is not None and weight_bins(settings):
        text += (
            " The mature females were also divided into bins of weight. The batch of a bin is the mean of "
            "the fecundity curve over its females, and the bins add up to the SSB of each method."
        )
    return text
