"""The trawl survey: where the hauls are made, and what is recorded of each fish."""

import numpy as np
import pandas as pd
from numpy.random import RandomState

from depmgam.arrays import FloatArray, IntArray
from depmgam.simulate.sampling import first_day, sea_temperature
from depmgam.simulate.scenario import (
    FOLLICLE_STAGE_ENDS,
    Scenario,
    has_timed_hauls,
    true_spawning_time,
)
from depmgam.simulate.stock import (
    GONAD_SHARE,
    HAUL_LENGTH_SD,
    LENGTH_SD,
    Stock,
    beta_noise,
    body_weight,
    gamma_noise,
    habitat_grid,
    maturity,
    mean_power_of_weight,
)

SEX_RATIO_SPREAD, SPAWNING_SPREAD = 0.15, 0.22  # between hauls; see `beta_noise`
HYDRATED_SHARE = 0.6  # of the females that spawn on the day of capture; the rest have already
HYDRATION_GAIN = 0.14  # of ovary-free weight
OVARIES_EXAMINED = 25  # per haul
EXTRA_HYDRATED = 2  # per haul, picked out for their batch counts
NIGHTS, RECENT_NIGHTS = 6, 3  # that a female may last have spawned on; those that every laboratory records
DAYS_OF_TRAWLING, FOLLICLE_PACE_CV = 12, 0.1


def simulate_adults(random: RandomState, flaw_random: RandomState, stock: Stock) -> pd.DataFrame:
    """A row per fish: each haul's random sample, and then its extra hydrated females."""
    scenario = stock.scenario
    hauls = _place_hauls(random, stock)
    per_haul = scenario.fish_per_haul + EXTRA_HYDRATED
    haul, order = np.divmod(np.arange(scenario.hauls * per_haul), per_haul)
    count, extra = len(haul), order >= scenario.fish_per_haul

    length = np.maximum(random.normal(hauls["mean_length"].to_numpy()[haul], LENGTH_SD), 5)
    female = extra | (random.uniform(size=count) < hauls["R"].to_numpy()[haul])
    mature = extra | (random.uniform(size=count) < maturity(length))
    power, seine = scenario.flaws.big_spawn_more, (haul % 2 == 1) & (scenario.flaws.second_gear is not None)
    relative = (
        body_weight(length) ** power / mean_power_of_weight(hauls["mean_length"].to_numpy(), power)[haul]
    )
    caught = np.where(seine, scenario.flaws.second_gear or 1.0, 1.0)
    day = _days_since_spawning(random, hauls["S"].to_numpy()[haul] * relative, caught, scenario)
    ripe, made = (day == 0) & (random.uniform(size=count) < HYDRATED_SHARE), dict[str, np.ndarray]()
    # A hydrated female has yet to spawn, so she has no follicles to show for it.
    follicles = np.where(ripe | (day >= RECENT_NIGHTS), "none", day.astype(str))
    if has_timed_hauls(scenario):
        made, ripe, follicles = _timed(flaw_random, scenario, hauls, haul, day)
    if scenario.flaws.second_gear is not None:
        made["gear"] = np.where(seine, "seine", "trawl")
    hydrated = extra | (female & mature & ripe)

    body = body_weight(length) * gamma_noise(random, 0.06, count)
    gonads = np.where(mature, GONAD_SHARE, 0.01) + HYDRATION_GAIN * hydrated
    weight = body * (1 + gonads * gamma_noise(random, 0.2, count))
    batch = scenario.relative_fecundity * body * gamma_noise(random, 0.22, count)

    candidates = (female & mature & ~extra).reshape(-1, per_haul)
    examined = (candidates & (candidates.cumsum(axis=1) <= OVARIES_EXAMINED)).ravel()
    return pd.DataFrame(
        {
            "haul": haul + 1,
            "lon": hauls["lon"].to_numpy()[haul].round(4),
            "lat": hauls["lat"].to_numpy()[haul].round(4),
            **made,
            "random": (~extra).astype(int),
            "sex": np.where(female, "F", "M"),
            "mature": mature.astype(int),
            "length": length.round(1),
            "age_class": _ages(random, length),
            "weight": weight.round(1),
            "ovary_free_weight": np.where(female, body.round(1), np.nan),
            "hydrated": hydrated.astype(int),
            "pof_stage" if scenario.staged_follicles else "pof_day": pd.Series(follicles).where(examined),
            "batch_fecundity": np.where(hydrated, batch.round(), np.nan),
        }
    )


def _place_hauls(random: RandomState, stock: Stock) -> pd.DataFrame:
    """One haul in each equal share of the biomass from south to north, with its own school's values."""
    scenario, grid = stock.scenario, stock.at(habitat_grid())
    biomass = np.cumsum(
        (grid["density"] * grid["area"] * np.exp(-scenario.flaws.inshore_hauls * grid["shelf"])).to_numpy()
    )
    targets = (np.arange(scenario.hauls) + random.uniform(size=scenario.hauls)) / scenario.hauls
    hauls, variation = grid.iloc[np.searchsorted(biomass, targets * biomass[-1])], scenario.haul_variation
    return hauls.assign(
        mean_length=random.normal(hauls["mean_length"], variation * HAUL_LENGTH_SD),
        R=beta_noise(random, hauls["R"].to_numpy(), variation * SEX_RATIO_SPREAD),
        # Days 0, 1 and 2 each take a share S of the females, so it is 3·S that cannot pass 1.
        S=beta_noise(random, 3 * hauls["S"].to_numpy(), variation * SPAWNING_SPREAD) / 3,
    )


def _days_since_spawning(
    random: RandomState, spawning: FloatArray, caught: FloatArray, scenario: Scenario
) -> IntArray:
    """The night of each female's last spawning, in a regular cycle. Recent spawners are `caught` more."""
    shares = np.clip(1 - np.arange(NIGHTS)[:, None] * spawning, 0, spawning)
    earlier = np.maximum(1 - shares.sum(axis=0), 0)
    shares[0] *= scenario.day_0_oversampling
    shares[:RECENT_NIGHTS] *= caught
    catchable = np.cumsum([*shares, earlier], axis=0)
    return (random.uniform(0, catchable[-1]) > catchable[:-1]).sum(axis=0)


def _timed(
    random: RandomState, scenario: Scenario, hauls: pd.DataFrame, haul: IntArray, night: IntArray
) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
    """The hauls' times and temperatures, the females that have yet to spawn, and what a reader sees."""
    flaws, (peak, spread) = scenario.flaws, true_spawning_time(scenario) or (0.0, 0.0)
    day = np.arange(len(hauls)) * DAYS_OF_TRAWLING // len(hauls)
    hours = np.round(60 * (24 * day + random.uniform(0, 24, len(hauls))))[haul] / 60
    since_peak = (hours - peak + 12) % 24 - 12
    age = since_peak + 24 * night - random.normal(0, spread, len(haul))
    apparent = age * flaws.follicle_pace * gamma_noise(random, FOLLICLE_PACE_CV, len(haul))
    seen = (age > 0) & (apparent < flaws.follicles_fade_hours) & (night < NIGHTS)
    if scenario.staged_follicles:
        reading = 1 + np.searchsorted(FOLLICLE_STAGE_ENDS[:-1], apparent)
    else:  # the reader takes the night that suits the follicle's look and the hour
        reading = np.clip(np.round((apparent - since_peak) / 24), 0, 3).astype(int)
    made = {
        "time": first_day(scenario) + pd.to_timedelta(np.round(60 * hours), unit="min"),
        "temp": sea_temperature(scenario, hauls).to_numpy().round(1)[haul],
    }
    return made, age <= 0, np.where(seen, reading.astype(str), "none")


def _ages(random: RandomState, length: FloatArray) -> IntArray:
    """Years from a von Bertalanffy curve, about which fish of one length scatter."""
    years = -np.log(1 - np.minimum(length / 23.5, 0.97)) / 0.4 - 1.3
    return np.clip(np.round(years + random.normal(0, 0.5, len(length))), 1, 8).astype(int)
