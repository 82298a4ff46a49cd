"""A season whose periods have the pump, or other samplers, beside their tows."""

from dataclasses import replace

from depmgam.assessment.season.areas import SeasonAreas, season_areas
from depmgam.assessment.season.surface import Periods
from depmgam.assessment.track import (
    WithSamplers,
    fitted_samplers,
    warn_of_unused_samplers,
    with_samples_as_tows,
)
from depmgam.eggs.production.egg_model import Design
from depmgam.survey import Survey
from depmgam.survey.settings.season import SeasonSettings
from geofun.other_stations import with_stations


def season_design(survey: Survey, season: SeasonSettings) -> tuple[SeasonAreas, Design]:
    """Each period's sea, drawn round all its samples, and how they cover it."""
    warn_of_unused_samplers(survey)
    if not (samplers := fitted_samplers(survey)):
        areas = season_areas(survey, list(season.periods))
        return areas, Periods(areas, season)
    whole, tows = season_areas(with_samples_as_tows(survey, samplers), list(season.periods)), survey.tows
    geometry = with_stations(whole.geometry, tows["lon"], tows["lat"])
    own = replace(whole, survey=survey, geometry=geometry, tows=whole.tows[: len(tows)].set_axis(tows.index))
    return own, WithSamplers(Periods(whole, season), whole.survey.tows, samplers, {}, geometry)
