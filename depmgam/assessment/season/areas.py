"""The sea that each period surveyed, on one grid for the whole season."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

import geofun
from depmgam.arrays import FloatArray
from depmgam.assessment.finding_log import recording
from depmgam.assessment.inputs import build_geometry, covariates_of, with_changes
from depmgam.errors import InputError
from depmgam.reuse import remembered
from depmgam.surfaces import Covariates
from depmgam.surfaces.position import sea_coordinates
from depmgam.survey import Survey
from depmgam.survey.settings.root import POSITION_VARIABLES
from geofun.areas.limits import limits_from_stations
from geofun.coast.mistakes import check_at_sea
from geofun.coast.smoothing import coast_around
from geofun.shapes import clip_each, polygonal

# The surface is summed over every cell on many days, so the grid is coarser than a single survey's.
_CELLS = 2000
_MEASURED = ["x", "y", "along", "perp", "region", "inside"]


@dataclass(frozen=True)
class SeasonAreas:
    """`geometry` covers all that any period surveyed, and `position` names the coordinates to smooth over.

    In `tows`, `area` is a tow's part of its period. `cells` has the rows of the grid that each period
    touches, with `area` cut to that period's own limits.
    """

    survey: Survey
    geometry: geofun.SurveyGeometry
    covariates: Covariates
    tows: pd.DataFrame
    cells: dict[str, pd.DataFrame]

    @property
    def position(self) -> list[str]:
        return self.covariates.position.split(", ")

    def with_covariates(
        self, names: Sequence[str], factors: Collection[str]
    ) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
        """The tows and each period's cells, with a formula's variables.

        A covariate comes from the period's own tows, since temperature changes through a season.
        """
        tows, cells = self.tows, dict(self.cells)
        if {"x_sea", "y_sea"} & {*names, *self.position}:
            tows, grid = (
                places.join(sea_coordinates(self.geometry, places).set_axis(places.index))
                for places in (tows, self.geometry.grid)
            )
            cells = {name: own.join(grid[["x_sea", "y_sea"]]) for name, own in cells.items()}
        if not (wanted := [name for name in names if name not in (*POSITION_VARIABLES, "season_day")]):
            return tows, cells
        found = []
        for period, own in cells.items():
            rows = (tows["period"] == period).to_numpy()
            geometry = replace(self.geometry, stations=self.geometry.stations[rows])
            covariates = covariates_of(replace(self.survey, tows=self.survey.tows[rows]), geometry)
            found.append(covariates.at_tows(wanted, factors=factors)[wanted])
            cells[period] = covariates.at(own, wanted, f"grid cells of period {period}", factors)
        return tows.assign(**dict(pd.concat(found).items())), cells


def season_areas(survey: Survey, periods: Sequence[str]) -> SeasonAreas:
    """Draw each period's limits from its own stations, and cut them to any limits that the user gave."""
    projection = geofun.Projection.centred_on(survey.tows["lon"], survey.tows["lat"])
    stations, smoothing = (
        survey.tows.filter(["lon", "lat", "period", "transect"]),
        survey.settings.area.coast_smoothing_km,
    )
    limits = _period_limits(stations, periods, projection, survey.limits, survey.land, smoothing)
    surveyed = polygonal(shapely.union_all(list(limits.values())))
    cell_km = survey.settings.area.cell_km or float(f"{np.sqrt(surveyed.area / _CELLS):.2g}")
    gridded = with_changes(survey, "area", cell_km=cell_km)
    geometry = build_geometry(replace(gridded, limits=projection.unproject(surveyed)))
    tows = survey.tows.assign(area=0.0, **{name: geometry.stations[name].to_numpy() for name in _MEASURED})
    cells = {}
    for name, sea in limits.items():
        rows = (tows["period"] == name).to_numpy()
        tows.loc[rows, "area"], cut = _areas_within(sea, projection, stations[rows], geometry)
        cells[name] = geometry.grid.assign(area=cut)[cut > 1e-6 * cut.max()]
    return SeasonAreas(survey, geometry, covariates_of(survey, geometry), tows, cells)


@remembered
def _areas_within(
    sea: shapely.Geometry,
    projection: geofun.Projection,
    stations: pd.DataFrame,
    geometry: geofun.SurveyGeometry,
) -> tuple[FloatArray, FloatArray]:
    """Each station's part of a period's sea, and each cell's."""
    shapes = geometry.grid_frame(projected=True).geometry.to_numpy()
    own = geofun.point_areas(stations["lon"], stations["lat"], projection.unproject(sea))
    return own, shapely.area(clip_each(shapes, sea))


@remembered
def _period_limits(
    stations: pd.DataFrame,
    periods: Sequence[str],
    projection: geofun.Projection,
    outer: shapely.Geometry | None,
    land: shapely.Geometry | None,
    smoothing_km: float | None,
) -> dict[str, shapely.Geometry]:
    """As `geofun.survey_limits` draws them, but in one plane and with the coast prepared only once."""
    lon, lat = stations[["lon", "lat"]].to_numpy().T
    points, limits, where = np.column_stack(projection.forward(lon, lat)), {}, ""
    try:
        with recording():
            check_at_sea(lon, lat, land)  # the reader has given its warnings, by line
        coast = coast_around(projection, points, land, smoothing_km)
        for name in periods:
            rows, where = (stations["period"] == name).to_numpy(), f"In period {name}: "
            limits[name] = limits_from_stations(points[rows], stations[rows].get("transect"), coast)
    except geofun.GeometryError as error:
        raise InputError(f"{where}{error}") from error
    if outer is not None:
        given = projection.project(outer)
        limits = {name: polygonal(sea.intersection(given)) for name, sea in limits.items()}
    if outside := [name for name, sea in limits.items() if sea.is_empty]:
        raise InputError(
            f"Period {outside[0]} surveyed no sea inside the limits. Check  limits  under [area], or remove "
            "the period from [season.periods]."
        )
    return limits
