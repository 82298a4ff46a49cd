"""The simulated stock, its survey's design, and the sets of flaws that the trial knows by name."""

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
