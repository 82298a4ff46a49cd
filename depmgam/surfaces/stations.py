"""Matching a geometry to the tows that it was built from."""

import numpy as np
import pandas as pd

import geofun
from depmgam.errors import InputError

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
