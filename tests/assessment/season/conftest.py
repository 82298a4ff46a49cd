"""An invented season in the open ocean, whose egg production has a closed form."""

import warnings
from datetime import date

import numpy as np
import pandas as pd
import pytest

import depmgam

START, DAYS, PERIOD_DAYS = date(2020, 2, 1), 150, 20
FIRST_DAYS = {"1": 5, "2": 35, "3": 65, "4": 95, "5": 125}


def p0(day):
    """Eggs/m²/day, the same everywhere."""
    return 100 * np.exp(-(((day - 75) / 25) ** 2) / 2)


@pytest.fixture(scope="session")
def ocean_tows():
    """Each period has a tow in the middle of 6 by 6 rectangles, and a second in the first row of them."""
    random, tables = np.random.default_rng(1), []
    lon, lat = (each.ravel() for each in np.meshgrid(np.arange(-39.75, -37, 0.5), np.arange(45.25, 48, 0.5)))
    lon, lat = np.r_[lon, lon[:6]], np.r_[lat, lat[:6]]
    for name, first in FIRST_DAYS.items():
        day = first + PERIOD_DAYS * (random.permutation(len(lon)) + 0.5) / len(lon)
        time = pd.Timestamp(START, tz="UTC") + pd.to_timedelta((day * 1440).round(), "min")
        eggs = random.poisson(p0(day) * 2 * random.gamma(25, 1 / 25, len(day)))
        tables.append(pd.DataFrame({"period": name, "lon": lon, "lat": lat, "time": time, "stage_1": eggs}))
    return pd.concat(tables, ignore_index=True).assign(temp=12.0, efarea=1.0)


@pytest.fixture(scope="session")
def read_ocean(ocean_tows, sharing):
    """Reads the season, with other tows, another choice of its periods, or other settings."""

    def read(tows=None, periods=tuple(FIRST_DAYS), **sections):
        dates = pd.date_range(START, periods=DAYS).date
        spans = {
            name: (dates[FIRST_DAYS[name]], dates[FIRST_DAYS[name] + PERIOD_DAYS - 1]) for name in periods
        }
        settings = {
            "name": "Ocean",
            "area": {"cell_km": 40},
            "eggs": {"mortality": 0},
            "ageing": {"stage_end_hours": [48]},
            "season": {"start": START, "end": dates[-1], "periods": spans, "realised_fecundity": 1000},
        }
        for name, section in sections.items():
            settings[name] = settings.get(name, {}) | section if isinstance(section, dict) else section
        tows = ocean_tows if tows is None else tows
        return sharing(depmgam.read_survey(settings, eggs=tows[tows["period"].isin(list(periods))]))

    return read


@pytest.fixture(scope="session")
def run_ocean(read_ocean):
    def run(replicates=0, **changes):
        with warnings.catch_warnings(action="ignore", category=depmgam.DepmWarning):
            return depmgam.run(read_ocean(**changes), replicates=replicates)

    return run


@pytest.fixture(scope="session")
def ocean(run_ocean):
    return run_ocean(100)
