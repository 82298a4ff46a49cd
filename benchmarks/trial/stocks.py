"""The simulated stock, its survey's design, and the flaws and cases that the trial knows by name."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

IBERIA = Path(__file__).with_name("iberia_coast.csv")


@dataclass(frozen=True)
class Stock:
    """The defaults resemble Iberian sardine in 2002. The sea lies left of the coast line."""

    coast: Path = IBERIA
    seed: int = 2002
    production: float = 2.5e12  # eggs/day
    mortality: float = 0.35  # per day
    peak_hour: float = 19.0  # UTC
    peak_sd: float = 1.0  # hours
    age_curve: tuple = (17.515, -0.13621, -0.1734, 2.222)  # hours = a exp(b T + c i) i^d
    temperature: tuple = (16.0, 12.8)  # at the start and the end of the coast
    incubated_at: tuple = (11.0, 13.0, 15.5, 17.5)
    width_km: tuple = (35.0, 65.0)
    transect_km: float = 15.0
    station_km: float = 5.56
    efarea: float = 0.05
    patchiness: tuple = (0.2, 0.25)  # gamma shape of a cohort at age 0, and its growth a day
    hauls: int = 100
    weight: tuple = (40.0, 78.0)
    spawning_fraction: tuple = (0.07, 0.15)
    fecundity: tuple = (-4286.0, 464.0)  # eggs against ovary-free weight
    start: str = "2002-03-10"
    # Flaws of real surveys, which the settings file and the incubation experiment know nothing of.
    late_hours: float = 0.0  # the fish spawn this much after `peak_hour`,
    spread: float = 1.0  # over this multiple of `peak_sd`
    temp_error: float = 0.0  # the eggs develop in water this much warmer than the tow's `temp`
    # the net misses this share of new eggs, falling to none at this age in hours
    young_missed: tuple = (0.0, 1.0)
    old_lost: float = 0.0  # this share of stages 10 and 11 hatches or bursts in the net
    misread: float = 0.0  # this share of the eggs is read as a neighbouring stage
    # One year of a series: see `in_year`.
    year_seed: int = 0  # if not 0, 40% of the variance of the spawning grounds is this year's own
    reached: float = 1.0  # the ship completes only this share of the transects; the limits stay whole

    def in_year(self, year: int, series: int) -> "Stock":
        """The stock in one year of a series. Nets, readers and the spawning hour stay as they are."""
        rng = np.random.default_rng([self.seed, series, year])
        warmer = rng.normal(0, 0.7)
        return replace(
            self,
            year_seed=int(rng.integers(1, 2**31)),
            start=f"{year}{self.start[4:]}",
            production=self.production * rng.lognormal(0, 0.5),
            temperature=tuple(np.add(self.temperature, warmer)),
            mortality=self.mortality * np.exp(0.15 * warmer) * rng.lognormal(0, 0.1),
            weight=tuple(np.multiply(self.weight, rng.lognormal(0, 0.1))),
            spawning_fraction=tuple(np.multiply(self.spawning_fraction, rng.lognormal(0, 0.15))),
        )


STOCKS = {
    "sardine": {},
    # Eggs that hatch in two to three days, die slowly and stay patchy, as those of anchovy do.
    "anchovy": {
        "seed": 1995,
        "production": 4e12,
        "mortality": 0.25,
        "peak_hour": 23.0,
        "age_curve": (20.0, -0.1145, -0.098, 1.74),
        "temperature": (19.0, 17.0),
        "incubated_at": (15.0, 17.0, 19.0, 21.0),
        "transect_km": 22.0,
        "patchiness": (0.15, 0.15),
        "start": "2002-05-10",
    },
    # The rest have about 600 tows, and flaws of other sizes and signs than FLAWS.
    "blind_spot": {"transect_km": 23.0, "young_missed": (0.8, 20.0), "late_hours": -2.0, "temp_error": 1.0},
    "misread": {"transect_km": 23.0, "misread": 0.35, "old_lost": 0.6, "spread": 2.0},
    "warm": {
        "transect_km": 23.0,
        "temperature": (23.0, 19.0),
        "incubated_at": (18.0, 20.0, 22.0, 24.0),
        "mortality": 0.9,
        "late_hours": -1.5,
        "young_missed": (0.8, 5.0),
    },
    "tropical": {
        "transect_km": 23.0,
        "temperature": (26.5, 24.0),
        "incubated_at": (23.0, 24.5, 26.0, 27.5),
        "mortality": 1.2,
    },
}

FLAWS = {
    "none": {},
    "late": {"late_hours": 2.5, "spread": 1.5},
    "colder": {"temp_error": -1.0},
    "young": {"young_missed": (0.8, 10.0)},
    "old": {"old_lost": 0.4},
    "all": {
        "late_hours": 2.5,
        "spread": 1.5,
        "temp_error": -0.7,
        "young_missed": (0.8, 10.0),
        "old_lost": 0.3,
        "misread": 0.15,
    },
}


@dataclass(frozen=True)
class StockAtSea(Stock):
    """A stock with the further flaws that `at_sea.py` simulates."""

    # Eggs
    pulses: float = 0.0  # the sd of the log of each night's spawning, shared by the whole stock
    drift_km: float = 0.0  # the eggs drift this far offshore in a day
    crowding: float = 0.0  # Z goes with this power of the local P0, as under cannibalism
    warm_deaths: float = 0.0  # the log of Z rises by this much a degree
    temp_noise: float = 0.0  # the sd, from tow to tow, of the gap between recorded and true temperature
    broken_young: float = 0.0  # this share of stages 1 and 2, and half as much of 3 and 4, cannot be staged
    foreign: float = 0.0  # other species add this share of a day's eggs to stages 1 and 2, at any hour
    # Adults
    follicle_pace: float = 1.0  # follicles are absorbed this many times as fast as the laboratory believes
    follicles_fade: float = 80.0  # past this apparent age in hours, a follicle is not recognised
    staged_follicles: bool = False  # the table has `pof_stage`, and not `pof_day`
    size_cv: float = 0.16  # of the weights within a haul
    big_spawn_more: float = 0.0  # within a haul, S goes with this power of weight
    # the log of W and the logit of S rise by this much across the spawning grounds
    offshore_fish: float = 0.0
    inshore_hauls: float = 0.0  # hauls fall off by exp(-this) across the spawning grounds
    # this share of the hauls is commercial, and catches 1.5 times the share of recent spawners
    seiners: float = 0.0
    # The continuous egg sampler
    pump: bool = False  # it runs along every transect
    pump_threshold: float = 0.0  # a tow is made only after a sample with at least so many eggs a minute
    tow_every: int = 1  # a tow is made at every so many stations
    # a tow counts exactly one day's eggs under a square metre, so only the adults vary
    exact_tows: bool = False


CASES = {
    "calm": {},
    "pulses": {"pulses": 0.35},
    "drift": {"drift_km": 5.0},
    "crowding": {"crowding": 0.25},
    "warm_deaths": {"warm_deaths": 0.25},
    "temp_noise": {"temp_noise": 1.0},
    "broken_young": {"broken_young": 0.4},
    "foreign": {"foreign": 0.15},
    "fading": {"follicle_pace": 1.2, "follicles_fade": 58.0},
    "fast_follicles": {"follicle_pace": 1.3, "staged_follicles": True},
    "slow_follicles": {"follicle_pace": 0.75, "staged_follicles": True},
    "big_spawn_more": {"size_cv": 0.3, "big_spawn_more": 1.5},
    "offshore_fish": {"offshore_fish": 0.7, "inshore_hauls": 2.5},
    "seiners": {"seiners": 0.5},
    "all_adults": {
        "follicle_pace": 1.25,
        "staged_follicles": True,
        "size_cv": 0.3,
        "big_spawn_more": 1.0,
        "offshore_fish": 0.5,
        "inshore_hauls": 2.0,
    },
    "few_tows": {"tow_every": 4},
    "few_tows_and_pump": {"tow_every": 4, "pump": True},
    "tows_follow_pump": {"pump": True, "pump_threshold": 1.0},
}
