"""The plankton survey: where the ship samples, and what is recorded of the eggs."""

import numpy as np
import pandas as pd
import shapely
from numpy.random import RandomState

from depmgam.arrays import FloatArray, IntArray
from depmgam.errors import InputError
from depmgam.simulate.development import (
    MAX_DURATION_RATIO,
    STAGE_COLUMNS,
    STAGES,
    count_by_stage,
    draw_stages,
    hatching_hours,
)
from depmgam.simulate.scenario import (
    Scenario,
    catchability,
    on_second_ship,
    pace_at_sea,
    read_stages,
    true_spawning_time,
)
from depmgam.simulate.stock import (
    MIDDLE_LATITUDE,
    Stock,
    gamma_noise,
    habitat,
    survey_area,
)

KM_PER_DEGREE = 111.15
TRANSECT_GAP = 2.5  # in station spacings
SHIP_KM_PER_HOUR, HOURS_PER_STATION = 18.0, 0.4
MAX_EGGS = 20_000_000  # each is simulated by itself


def simulate_stations(random: RandomState, scenario: Scenario) -> pd.DataFrame:
    """station, transect, lon, lat, time, depth, temp and efarea, in the order of sailing."""
    lon, lat, transect = station_positions(random, scenario.tows)
    legs = np.hypot(*np.diff(survey_area().projection.forward(lon, lat), axis=1))
    hours = random.uniform(0, 24) + np.cumsum(np.append(0, legs / SHIP_KM_PER_HOUR + HOURS_PER_STATION))
    place = habitat(lon, lat)
    temp = sea_temperature(scenario, place)
    wire_angle = np.radians(random.uniform(0, 35, len(lon)))
    return pd.DataFrame(
        {
            "station": np.arange(1, len(lon) + 1),
            "transect": transect,
            "lon": lon,
            "lat": lat,
            "time": first_day(scenario) + pd.to_timedelta(np.round(60 * hours), unit="min"),
            "depth": (place["depth"] * gamma_noise(random, 0.03, len(lon))).round().astype(int),
            "temp": (temp + random.normal(0, 0.2, len(lon))).round(1),
            "efarea": (scenario.net_area / np.cos(wire_angle)).round(4),
        }
    )


def first_day(scenario: Scenario) -> pd.Timestamp:
    return pd.Timestamp(year=scenario.year, month=4, day=25, tz="UTC")


def sea_temperature(scenario: Scenario, places: pd.DataFrame) -> pd.Series:
    return scenario.temperature - 0.7 * (places["lat"] - MIDDLE_LATITUDE) + 0.6 * (places["shelf"] - 0.5)


def station_positions(random: RandomState, tows: int) -> tuple[FloatArray, FloatArray, IntArray]:
    """An even grid with a random start, sailed to and fro from the south."""
    area = survey_area()
    west, south, east, north = area.limits.bounds
    shapely.prepare(area.limits)
    spacing = np.sqrt(area.area / (TRANSECT_GAP * tows)) / KM_PER_DEGREE
    first_row, first_column = random.uniform(size=2)
    while True:
        rows = south + TRANSECT_GAP * spacing * (
            first_row + np.arange((north - south) / (TRANSECT_GAP * spacing))
        )
        columns = spacing * (first_column + np.arange((east - west) / spacing))
        row, column = np.indices((len(rows), len(columns)))
        column[1::2] = column[1::2, ::-1].copy()
        off_station = random.normal(0, 0.03 * spacing, (2, *row.shape))
        lat = (rows[row] + off_station[0]).round(4)
        lon = (east - (columns[column] + off_station[1]) / np.cos(np.radians(lat))).round(4)
        at_sea = np.flatnonzero(shapely.contains_xy(area.limits, lon, lat))
        if len(at_sea) >= tows:
            break
        spacing *= 0.995
    # The few stations too many are lost, as they would be to bad weather.
    kept = np.sort(random.choice(at_sea, tows, replace=False))
    return lon.ravel()[kept], lat.ravel()[kept], np.unique(row.ravel()[kept], return_inverse=True)[1] + 1


def catch_eggs(
    random: RandomState, flaw_random: RandomState, stock: Stock, stations: pd.DataFrame
) -> pd.DataFrame:
    """Add the counts by stage. Each egg is spawned, ages, and may die or hatch before the net comes.

    Losses and misreading draw on `flaw_random`, so they act on the very eggs of the flawless survey.
    """
    scenario, temp = stock.scenario, stations["temp"].to_numpy()
    flaws, pace = scenario.flaws, pace_at_sea(scenario.flaws)
    p0 = stock.at(habitat(stations["lon"], stations["lat"]))["p0"].to_numpy()
    if flaws.second_ship is not None:
        second = on_second_ship(flaws, stations["transect"].to_numpy())
        stations = stations.assign(ship=np.where(second, "B", "A"))
        p0 = p0 * np.where(second, flaws.second_ship, 1)
    # Day 0 is the day of the tow. With a peak near midnight, tomorrow's spawning may have begun.
    days = np.arange(-1, np.ceil(MAX_DURATION_RATIO * hatching_hours(temp).max() / pace / 24) + 2)
    patches = gamma_noise(random, scenario.patchiness, (len(stations), len(days)))
    patches *= gamma_noise(random, scenario.patchiness / 2, (len(stations), 1))
    expected = (p0 * stations["efarea"].to_numpy())[:, None] * patches
    if expected.sum() > MAX_EGGS:
        raise InputError(
            f"This scenario would simulate {expected.sum():,.0f} eggs, and the limit is {MAX_EGGS:,}. "
            "Lower ssb, net_area or tows."
        )

    tow, day = np.divmod(np.repeat(np.arange(expected.size), random.poisson(expected).ravel()), len(days))
    peak = true_spawning_time(scenario)
    spawned = random.uniform(0, 24, len(tow)) if peak is None else random.normal(*peak, len(tow))
    clock = (stations["time"].dt.hour + stations["time"].dt.minute / 60).to_numpy()
    age = clock[tow] + 24 * days[day] - spawned
    stage = draw_stages(random, age * pace, temp[tow])
    survives = random.uniform(size=len(tow)) < np.exp(-scenario.mortality * age / 24)
    caught = (age > 0) & survives & (stage < STAGES)
    caught &= flaw_random.uniform(size=len(tow)) < catchability(flaws, age, stage)
    stage = read_stages(flaw_random, flaws, stage)
    stage[random.uniform(size=len(tow)) < scenario.disintegrated_share] = STAGES
    counts = count_by_stage(tow[caught], stage[caught], len(stations))
    return stations.join(
        pd.DataFrame(counts, columns=[*STAGE_COLUMNS, "disintegrated"], index=stations.index)
    )
