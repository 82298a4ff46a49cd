"""Position, as the surfaces see it: in straight lines, or by sea where land parts the survey's waters."""

import math
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import geofun
from depmgam.arguments import one_of
from depmgam.arrays import FloatArray
from depmgam.errors import InputError, warn
from depmgam.reuse import remembered, reused

Distance: TypeAlias = Literal["auto", "sea", "straight"]

SEA_COORDINATES = ("x_sea", "y_sea")
POSITION_VARIABLES = ("lon", "lat", "x", "y", *SEA_COORDINATES, "along", "perp", "region")
# Open coasts with capes and small islands have none; a peninsula between two gulfs gives 0.2 to 0.3.
_PARTED_SHARE = 0.08
# Off an open coast `along` changes about as fast as position, and off a bay a few times faster.
_ALONG_JUMP, _MAX_JUMP_SHARE = 10.0, 0.01


def goes_by_sea(geometry: geofun.SurveyGeometry, distance: Distance) -> bool:
    """Whether the surfaces use distance by sea: as chosen, or else as the geometry calls for."""
    one_of("distance", distance, ("auto", "sea", "straight"))
    if distance != "auto":
        return distance == "sea"
    return _is_parted(geometry)


@remembered
def _is_parted(geometry: geofun.SurveyGeometry) -> bool:
    return geometry.parted_share > _PARTED_SHARE


def sea_coordinates(geometry: geofun.SurveyGeometry, places: pd.DataFrame) -> pd.DataFrame:
    """`x_sea` and `y_sea` of places that have `lon` and `lat`, in their order."""
    return reused(geofun.SurveyGeometry.sea_coordinates, geometry, *places[["lon", "lat"]].to_numpy(float).T)


def position_names(places: pd.DataFrame) -> list[str]:
    """The two columns in which to measure distance. Places have sea coordinates only if they are in use."""
    return list(SEA_COORDINATES) if SEA_COORDINATES[0] in places else ["x", "y"]


def positions(places: pd.DataFrame) -> FloatArray:
    """Those two columns, in km."""
    return np.column_stack([np.asarray(places[name], float) for name in position_names(places)])


def nearest_rows(known: pd.DataFrame, places: pd.DataFrame) -> np.ndarray:
    """For each place, the row number of the nearest of `known`."""
    return np.asarray(KDTree(positions(known)).query(places[position_names(known)])[1])


def nearest_sampled_cell(grid: pd.DataFrame, hauls: pd.DataFrame) -> np.ndarray:
    """For each cell, itself if it is within the hauls' reach, and otherwise the nearest cell that is.

    The reach is twice the spacing that the hauls would have if they were spread evenly.
    """
    return reused(
        _nearest_within, positions(grid), positions(hauls), 2 * math.sqrt(grid["area"].sum() / len(hauls))
    )


def _nearest_within(cells: FloatArray, hauls: FloatArray, reach: float) -> np.ndarray:
    distance = KDTree(hauls).query(cells)[0]
    far = distance > max(reach, distance.min())
    nearest = np.arange(len(cells))
    if far.any():
        nearest[far] = np.flatnonzero(~far)[KDTree(cells[~far]).query(cells[far])[1]]
    return nearest


def warn_if_along_jumps(geometry: geofun.SurveyGeometry) -> None:
    """Between two shores, `along` jumps in mid-water from its value on one to that on the other."""
    cells = geometry.grid.groupby(["row", "column"])[["along", "lon", "lat"]].first()
    row, column = (cells.index.get_level_values(name) for name in ("row", "column"))
    steps = np.abs(
        [
            cells["along"].reindex(pd.MultiIndex.from_arrays(index)).to_numpy() - cells["along"].to_numpy()
            for index in ([row + 1, column], [row, column + 1])
        ]
    )
    if (steps > _ALONG_JUMP * geometry.cell_km).sum() > _MAX_JUMP_SHARE * np.isfinite(steps).sum():
        worst = cells.iloc[np.nan_to_num(steps).max(axis=0).argmax()]
        warn(
            "along-jumps",
            f'A formula uses "along", which jumps by up to {np.nanmax(steps):,.0f} km between neighbouring '
            f"cells, as at longitude {worst['lon']:.2f}, latitude {worst['lat']:.2f}: the survey has coast "
            "on more than one side. Use the default formula, or give a reference_line under [area] that runs "
            "along the middle of the survey.",
        )


_SAME_DEGREES = 1e-4  # about 10 m, which allows for positions that were rounded in a file


def require_same_stations(tows: pd.DataFrame, geometry: geofun.SurveyGeometry) -> None:
    """Refuse a geometry whose stations are not these tows, row for row."""
    stations, remedy = geometry.stations, "Build it from these tows, in this order."
    if len(tows) != len(stations):
        raise InputError(
            f"The geometry was built from other stations: it has {len(stations):,}, and there are "
            f"{len(tows):,} tows. {remedy}"
        )
    if missing := [name for name in ("lon", "lat") if name not in tows]:
        raise InputError(f'The tows need the column "{missing[0]}", to be matched to the geometry.')
    own, built = (table[["lon", "lat"]].to_numpy(float) for table in (tows, stations))
    differs = ~(np.abs((own - built + 180) % 360 - 180) <= _SAME_DEGREES).all(axis=1)
    if differs.any():
        row = differs.argmax()
        raise InputError(
            f"The geometry was built from other stations: tow {row + 1} is at longitude {own[row, 0]:g}, "
            f"latitude {own[row, 1]:g}, but its station at {built[row, 0]:g}, {built[row, 1]:g}. {remedy}"
        )
