"""From a survey to its geometry and covariates."""

import warnings

import geofun
from depmgam.errors import InputError
from depmgam.surfaces import Covariates
from depmgam.survey import Survey


def build_geometry(survey: Survey) -> geofun.SurveyGeometry:
    """The limits, the stations' areas and the grid, as the settings ask."""
    tows, area = survey.tows, survey.settings.area
    try:
        with warnings.catch_warnings():
            # Reading the survey has already named these stations by their lines.
            warnings.filterwarnings("ignore", r"\d+ of \d+ stations are on land", geofun.GeometryWarning)
            warnings.filterwarnings("ignore", "The stations lie in the open ocean", geofun.GeometryWarning)
            # The sum over the grid says this, with the share of the total.
            warnings.filterwarnings(
                "ignore", r"\d+% of the area in the limits is far", geofun.GeometryWarning
            )
            return geofun.survey_geometry(
                tows["lon"],
                tows["lat"],
                transect=tows.get("transect"),
                limits=survey.limits,
                regions=survey.regions or None,
                land=survey.land,
                reference_line=survey.reference_line,
                cell_km=area.cell_km,
                coast_smoothing_km=area.coast_smoothing_km,
            )
    except geofun.GeometryError as error:
        raise InputError(str(error)) from error


def covariates_of(survey: Survey, geometry: geofun.SurveyGeometry) -> Covariates:
    """The source of each formula's covariates at the tows, at the hauls and on the grid."""
    chosen = survey.settings.covariates
    covariates = Covariates(
        survey.tows,
        geometry,
        rasters=survey.rasters,
        formulas={name: each.formula for name, each in chosen.items() if each.formula},
        bands={name: band for name in survey.rasters if (band := chosen[name].band)},
        variables={name: variable for name in survey.rasters if (variable := chosen[name].variable)},
        distance=survey.settings.area.distance,
    )
    covariates.skip_checks_of(survey.tows.columns)
    return covariates
