"""The steps of a season, in order: from its tows to both estimates of annual egg production."""

from dataclasses import dataclass

import pandas as pd

from depmgam.assessment.eggs_step import EggSamples, development_of, egg_samples
from depmgam.eggs import estimate_mortality, stage_eggs
from depmgam.inference.replicates import Method
from depmgam.inference.weights import SamplingUnits
from depmgam.series.season.areas import SeasonAreas, season_areas
from depmgam.series.season.fitting import fit_surface
from depmgam.series.season.methods import SpaceTimeMethod, traditional_method
from depmgam.survey import InputFile, Survey
from depmgam.survey.settings.season import SeasonSettings
from depmgam.traditional.rectangles import Rectangles
from depmgam.traditional.rectangles_season import RectangleEstimate, rectangle_estimate


@dataclass(frozen=True)
class FittedSeason:
    """Everything estimated from one season, before the bootstrap."""

    survey: Survey
    season: SeasonSettings
    areas: SeasonAreas
    samples: EggSamples
    rectangles: Rectangles
    gam: SpaceTimeMethod
    traditional: RectangleEstimate

    @property
    def methods(self) -> dict[str, Method]:
        regions = self.gam.surface.layout.regions
        return {"gam": self.gam, "traditional": traditional_method([self.traditional], regions)}

    @property
    def inputs(self) -> tuple[InputFile, ...]:
        return (*self.survey.inputs, *self.samples.pooled_inputs)


def fit_season(survey: Survey, season: SeasonSettings) -> FittedSeason:
    """Estimate by both methods. They share the tows and the coast, and nothing that either fits."""
    samples, areas = egg_samples(survey), season_areas(survey, list(season.periods))
    rectangles = Rectangles(season.rectangle_degrees, areas.geometry, survey.limits, survey.regions)
    traditional = rectangle_estimate(_youngest_stage_production(survey), rectangles, season)
    return FittedSeason(
        survey, season, areas, samples, rectangles, _fit_gam(survey, season, areas, samples), traditional
    )


def season_year(survey: Survey, season: SeasonSettings) -> int:
    """The year in the settings, or else that in which the middle of the season falls."""
    return survey.settings.year or (season.start + (season.end - season.start) / 2).year


def youngest_stage(survey: Survey) -> int:
    """The one stage that the traditional estimate counts."""
    return min(set(range(1, survey.stages + 1)) - set(survey.settings.eggs.exclude_stages))


def _fit_gam(
    survey: Survey, season: SeasonSettings, areas: SeasonAreas, samples: EggSamples
) -> SpaceTimeMethod:
    eggs, tows = samples.eggs, survey.tows
    mortality = samples.mortality or estimate_mortality(eggs)
    surface = fit_surface(areas, *eggs.totals(mortality.at_tows), eggs.usable, survey.settings, season)
    if "transect" in tows:  # each period may number its transects from 1
        tows = tows.assign(transect=tows["period"].str.cat(tows["transect"], sep="\n"))
    units = SamplingUnits.of_fit(tows, surface.fit, survey.settings.bootstrap.unit)
    return SpaceTimeMethod(surface, eggs, mortality, eggs.usable, units, season, season_year(survey, season))


def _youngest_stage_production(survey: Survey) -> pd.DataFrame:
    """The tows with `p0`: the youngest stage's eggs per m², over the days that it lasts."""
    others = [stage for stage in range(1, survey.stages + 1) if stage != youngest_stage(survey)]
    eggs = stage_eggs(survey.tows, development_of(survey), exclude_stages=others)
    count, exposure = eggs.totals(survey.settings.eggs.mortality.value or 0.0)
    return survey.tows.assign(p0=count / exposure)
