"""Positions that can be read but are unlikely to be right."""

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

import geofun
from depmgam.arrays import FloatArray
from depmgam.survey.records import Records
from depmgam.survey.sphere import in_space
from depmgam.tables import Table
from depmgam.tables.cells import name_key
from depmgam.tables.problems import counted
from depmgam.tables.values.angles import Axis, hemisphere_sign
from geofun.coast.mistakes import at_sea_if_swapped, coastal_if_swapped

_SHORE_DOUBT_KM = 2.0  # nearer the shore than this, the shoreline may be the one at fault
_SURELY_INLAND_KM = 10.0
_MOST_INLAND = 0.25
_FAR_OUTSIDE_KM = 30.0
_ISOLATED_KM = 300.0
# Generous bounds on the temperature of the upper sea, coldest and warmest, by latitude north or south.
_LATITUDES = (0, 10, 20, 30, 45, 60, 70)
_SEA_TEMPERATURES = ((20, 19, 14, 8, -2, -2, -2), (34, 34, 35, 35, 28, 20, 14))
_CHECK_SIGNS = "Check the positions. West and south are negative."
_ROUNDING_DEGREES = 0.011
_DISAGREEMENT_DEGREES = 0.03
_OF_THE_AXIS = {"lon": re.compile(r"lon|lng"), "lat": re.compile(r"(?<!ca)(?<!re)lat")}
_ANOTHER_POINT = re.compile(r"end|fin|stop|haul|vir|plan|nominal|target|mid|[a-z]2$")


def check_tows(
    tows: pd.DataFrame, records: Records, limits: shapely.Geometry | None, land: shapely.Geometry | None
) -> pd.DataFrame:
    """The tows without those that are far inland."""
    lon, lat = tows["lon"].to_numpy(), tows["lat"].to_numpy()
    outside = np.zeros(len(tows)) if limits is None else km_outside(lon, lat, limits)
    far = outside > _FAR_OUTSIDE_KM
    if far.mean() > 0.5 and ((cause := geofun.likely_mistake(lon, lat, limits=limits)) or far.all()):
        message = f"{far.sum():,} of {counted(len(tows), 'tow')} are far outside the survey's limits."
        remedy = cause or "Check that the limits are this survey's."
        records.report("error", tows.index[far], None, message, remedy)
        return tows
    kept = rows_at_sea(tows, records, land, limits)
    if kept is None:
        return tows
    if (far := far & kept).any():
        message = (
            f"Up to {outside[far].max():,.0f} km outside the survey's limits: {counted(far.sum(), 'tow')}."
        )
        cause = geofun.likely_mistake(lon[far], lat[far], limits=limits)
        remedy = cause or "Correct them, or leave them out with  where."
        records.report("doubtful-position", tows.index[far], None, message, remedy)
    if limits is None and len(sites := np.unique(in_space(lon, lat).round(), axis=0)) > 10:
        gaps = KDTree(sites).query(in_space(lon, lat), k=3)[0][:, 2]
        alone = kept & (gaps > max(_ISOLATED_KM, 10 * np.median(gaps)))
        message = f"Hundreds of km from the other stations: {counted(alone.sum(), 'tow')}."
        records.report("doubtful-position", tows.index[alone], None, message, _CHECK_SIGNS)
    if limits is None and (sign := _sign_of_swapped_axes(tows[kept], land)):
        remedy = (
            "Check that longitude and latitude are not swapped. If they are not, give  limits  under [area]."
        )
        records.table.remark("axes-swapped", "lat", sign, remedy)
    if kept.any():
        try:
            geofun.Projection.centred_on(lon[kept], lat[kept])
        except geofun.GeometryError as error:
            records.table.remark("error", None, str(error), "Correct it, or leave it out with  where.")
    return tows[kept]


def _sign_of_swapped_axes(tows: pd.DataFrame, land: shapely.Geometry | None) -> str:
    """What suggests that positions at sea have their axes swapped, or ""."""
    if tows.empty:
        return ""
    lon, lat, temp = tows["lon"].to_numpy(), tows["lat"].to_numpy(), tows["temp"].median()

    def suits(latitudes: FloatArray) -> bool:
        usual = np.median(np.abs(latitudes))
        coldest, warmest = (np.interp(usual, _LATITUDES, each) for each in _SEA_TEMPERATURES)
        return not (temp < coldest or temp > warmest)

    cold_tropics = np.median(np.abs(lat)) < 18 and temp < 13
    if cold_tropics or (not suits(lat) and suits(lon) and at_sea_if_swapped(lon, lat, land)):
        place = "in the tropics" if np.median(np.abs(lat)) < 23.5 else f"at latitude {np.median(lat):.0f}"
        return f"The tows are {place}, yet their median temperature is {temp:.1f} °C."
    if coastal_if_swapped(lon, lat, land):
        return "The tows lie in the open ocean, but would follow a coast with their axes swapped."
    return ""


def check_hauls(
    fish: pd.DataFrame, records: Records, tows: pd.DataFrame | None, land: shapely.Geometry | None
) -> pd.DataFrame:
    """The fish without those of hauls that are far inland."""
    gaps = np.zeros(len(fish))
    if tows is not None:
        stations = KDTree(in_space(tows["lon"], tows["lat"]))
        gaps = stations.query(in_space(fish["lon"], fish["lat"]))[0]
        if np.mean(gaps > _ISOLATED_KM) > 0.5 and (cause := why_apart(fish, stations)):
            remedy = f"The likely cause is that {cause}, in this file or in that of the tows."
            message = "The hauls are far from the tows."
            records.report("error", fish.index[gaps > _ISOLATED_KM], None, message, remedy)
            return fish
    kept = rows_at_sea(fish, records, land, None)
    if kept is None:
        return fish
    far = kept & (gaps > _ISOLATED_KM)
    message = f"Over {_ISOLATED_KM:g} km from any tow: {counted(fish['haul'][far].nunique(), 'haul')}."
    remedy = "Check that the positions are right, and of this stock."
    records.report("doubtful-position", fish.index[far], None, message, remedy)
    return fish[kept]


def why_apart(fish: pd.DataFrame, stations: KDTree) -> str:
    """The slip whose repair would bring the hauls to the tows, or ""."""
    lon, lat = fish[["lon", "lat"]].drop_duplicates().to_numpy().T
    repairs = {
        "longitude and latitude are swapped": (lat, lon),
        "the longitudes have the wrong sign (west is negative)": (-lon, lat),
        "the latitudes have the wrong sign (south is negative)": (lon, -lat),
        "both longitude and latitude have the wrong sign": (-lon, -lat),
    }
    km = {cause: np.median(stations.query(in_space(*repaired))[0]) for cause, repaired in repairs.items()}
    return next((cause for cause in km if km[cause] < _ISOLATED_KM / 3), "")


def rows_at_sea(
    rows: pd.DataFrame, records: Records, land: shapely.Geometry | None, limits: shapely.Geometry | None
) -> np.ndarray | None:
    """Which rows are not far inland, or None when so many are that the whole file is at fault."""
    sites, site = np.unique(rows["lon"].to_numpy() + 1j * rows["lat"].to_numpy(), return_inverse=True)
    inland = geofun.on_land(sites.real, sites.imag, land)
    ashore = inland > _SHORE_DOUBT_KM
    if ashore.mean() > _MOST_INLAND and ashore.sum() > 1:
        cause = geofun.likely_mistake(sites.real, sites.imag, land=land) or _CHECK_SIGNS
        message = f"{ashore.sum():,} of {counted(len(sites), 'position')} are on land."
        remedy = f"{cause} If the shoreline is at fault, give your own as  coast  under [area]."
        records.report("error", rows.index[ashore[site]], None, message, remedy)
        return None
    inland = inland[site]
    wrong = (inland > _SURELY_INLAND_KM) | ((rows["lon"] == 0) & (rows["lat"] == 0)).to_numpy()
    if limits is not None:  # the user's own limits say that there is sea here
        wrong &= ~shapely.intersects_xy(limits, rows["lon"], rows["lat"])
    if wrong.any():
        reason = f"on land, up to {inland[wrong].max():,.0f} km from the sea"
        reason = reason if inland[wrong].min() > 0 else "on land or at 0°N 0°E"
        records.set_aside(records.index.isin(rows.index[wrong]), None, reason, _CHECK_SIGNS)
    near = ~wrong & (inland > _SHORE_DOUBT_KM)
    message = (
        f"Up to {inland[near].max(initial=0):.0f} km inland, and kept: {counted(near.sum(), records.noun)}."
    )
    records.report("stations-on-land", rows.index[near], None, message, "Check the positions.")
    return np.asarray(~wrong)


def km_outside(lon: FloatArray, lat: FloatArray, limits: shapely.Geometry) -> FloatArray:
    distances = np.zeros(len(lon))
    outside = ~shapely.intersects_xy(limits, lon, lat)
    if outside.any():
        edge = shapely.get_coordinates(shapely.segmentize(limits.boundary, 0.05))
        distances[outside] = KDTree(in_space(*edge.T)).query(in_space(lon[outside], lat[outside]))[0]
    return distances


def check_minutes(records: Records, axis: Axis, values: pd.Series) -> None:
    """Degrees without their minutes, or minutes written after the point, in the table or in one part."""
    whole, fraction = np.divmod(np.unique(values[np.isfinite(values)].abs()), 1)
    if len(whole) > 1 and values.count() >= 20 and not fraction.any():
        remedy = f'If the minutes have a column, list it, as in  {axis} = ["Degrees", "Minutes"].'
        records.table.remark("doubtful-unit", axis, "Every value is a whole degree.", remedy)
    elif _stops_at_sixty(values):
        remedy = f'If they are minutes, add  units = {{ {axis} = "dd.mm" }}  under [{records.section}].'
        records.table.remark("doubtful-unit", axis, "No value has decimals above .60.", remedy)
    else:
        for part, rows in records.parts():
            if _stops_at_sixty(values[rows]):
                message = f"No value of {part} has decimals above .60, unlike the others."
                remedy = "If they are minutes, convert them to decimal degrees."
                records.table.report("mixed-units", rows, axis, message, remedy)
                return


def _stops_at_sixty(values: pd.Series) -> bool:
    """Decimal degrees that cross several whole degrees cannot all avoid the last 0.4 of each by chance."""
    whole, fraction = np.divmod(np.unique(values[np.isfinite(values)].abs()), 1)
    varied = len(np.unique(fraction.round(6))) >= 25 and len(np.unique(fraction.round(1))) >= 5
    return bool(varied and np.ptp(whole) >= 2 and fraction.max() < 0.6)


def check_second_form(records: Records, axis: Axis, values: pd.Series) -> None:
    """A table may hold degrees with minutes beside decimal degrees. Where they differ, one is wrong."""
    table, used, spare = records.quietly(), values.to_numpy(), records.spare_columns()
    for name, other in _other_forms(table, spare, axis):
        apart = np.abs(np.abs(other) - np.abs(used))
        if np.sum(apart < _ROUNDING_DEGREES) < max(0.6 * np.isfinite(apart).sum(), 3):
            continue  # not the same position
        signs = _hemispheres(table, spare, axis)
        signs = signs if signs.any() else np.where(other < 0, -1, (other >= 1) * np.any(other < 0))
        opposed = signs * used < -_DISAGREEMENT_DEGREES
        wrong = (apart > _DISAGREEMENT_DEGREES) | (opposed & (opposed.mean() < 0.5))
        first = int(np.argmax(wrong))
        message = (
            f"{counted(records.distinct_places(wrong), 'position')} in disagreement with {name}, as "
            f"{used[first]:.3f} is with {abs(other[first]) * (signs[first] or np.sign(used[first])):.3f}."
        )
        remedy = "This column was used; correct whichever is wrong."
        records.table.report("doubtful-position", wrong, axis, message, remedy)
        return


def _other_forms(table: Table, spare: list[str], axis: Axis) -> Iterator[tuple[str, FloatArray]]:
    keys = {name: name_key(name) for name in spare}
    names = [
        n for n, key in keys.items() if _OF_THE_AXIS[axis].search(key) and not _ANOTHER_POINT.search(key)
    ]
    columns = {name: table.degrees(name, axis).to_numpy() for name in names[:6]}
    for degrees, minutes in permutations(columns, 2):
        if not np.any(columns[degrees] % 1 > 0) and not np.any(np.abs(columns[minutes]) > 100):
            size = np.abs(columns[degrees]) + np.abs(columns[minutes]) / 60
            yield f'"{degrees}" and "{minutes}"', np.copysign(size, columns[degrees])
    for name, column in columns.items():
        yield f'"{name}"', column


def _hemispheres(table: Table, spare: list[str], axis: Axis) -> FloatArray:
    """1, -1 or 0 for each row, from a column that holds nothing but the letters of hemispheres."""
    for name in spare:
        signs = {cell: hemisphere_sign(str(cell), axis) for cell in table.column(name).distinct if cell != ""}
        if signs and all(signs.values()):
            return np.array([signs.get(cell, 0) for cell in table.cells(name)], dtype=float)
    return np.zeros(len(table))
