"""The trawl survey: where it fishes, and what the laboratory records of each fish."""

import numpy as np
import pandas as pd
from numpy.random import RandomState

from depmgam.arrays import FloatArray, IntArray
from depmgam.simulate.biscay import habitat_grid
from depmgam.simulate.random_streams import beta_noise, gamma_noise
from depmgam.simulate.scenario import Scenario
from depmgam.simulate.stock import GONAD_SHARE, HAUL_LENGTH_SD, LENGTH_SD, Stock, body_weight, maturity

SEX_RATIO_SPREAD, SPAWNING_SPREAD = 0.15, 0.22  # between hauls; see `beta_noise`
HYDRATED_SHARE = 0.6  # of the females that spawn on the day of capture; the rest have already
HYDRATION_GAIN = 0.14  # of ovary-free weight
OVARIES_EXAMINED = 25  # per haul
EXTRA_HYDRATED = 2  # per haul, picked out for their batch counts
NOT_SPAWNING = 3  # follows days 0, 1 and 2


def simulate_adults(random: RandomState, stock: Stock) -> pd.DataFrame:
    """A row per fish: each haul's random sample, and then its extra hydrated females."""
    scenario = stock.scenario
    hauls = _place_hauls(random, stock)
    per_haul = scenario.fish_per_haul + EXTRA_HYDRATED
    haul, order = np.divmod(np.arange(scenario.hauls * per_haul), per_haul)
    count, extra = len(haul), order >= scenario.fish_per_haul

    length = np.maximum(random.normal(hauls["mean_length"].to_numpy()[haul], LENGTH_SD), 5)
    female = extra | (random.uniform(size=count) < hauls["R"].to_numpy()[haul])
    mature = extra | (random.uniform(size=count) < maturity(length))
    day = _days_since_spawning(random, hauls["S"].to_numpy()[haul], scenario)
    hydrated = extra | (female & mature & (day == 0) & (random.uniform(size=count) < HYDRATED_SHARE))

    body = body_weight(length) * gamma_noise(random, 0.06, count)
    gonads = np.where(mature, GONAD_SHARE, 0.01) + HYDRATION_GAIN * hydrated
    weight = body * (1 + gonads * gamma_noise(random, 0.2, count))
    batch = scenario.relative_fecundity * body * gamma_noise(random, 0.22, count)

    candidates = (female & mature & ~extra).reshape(-1, per_haul)
    examined = (candidates & (candidates.cumsum(axis=1) <= OVARIES_EXAMINED)).ravel()
    # A hydrated female has yet to spawn, so she has no follicles to show for it.
    follicles = np.where(hydrated | (day == NOT_SPAWNING), "none", day.astype(str))
    return pd.DataFrame(
        {
            "haul": haul + 1,
            "lon": hauls["lon"].to_numpy()[haul].round(4),
            "lat": hauls["lat"].to_numpy()[haul].round(4),
            "random": (~extra).astype(int),
            "sex": np.where(female, "F", "M"),
            "mature": mature.astype(int),
            "length": length.round(1),
            "age_class": _ages(random, length),
            "weight": weight.round(1),
            "ovary_free_weight": np.where(female, body.round(1), np.nan),
            "hydrated": hydrated.astype(int),
            "pof_day": pd.Series(follicles).where(examined),
            "batch_fecundity": np.where(hydrated, batch.round(), np.nan),
        }
    )


def _place_hauls(random: RandomState, stock: Stock) -> pd.DataFrame:
    """One haul in each equal share of the biomass from south to north, with its own school's values."""
    scenario, grid = stock.scenario, stock.at(habitat_grid())
    biomass = np.cumsum((grid["density"] * grid["area"]).to_numpy())
    targets = (np.arange(scenario.hauls) + random.uniform(size=scenario.hauls)) / scenario.hauls
    hauls, variation = grid.iloc[np.searchsorted(biomass, targets * biomass[-1])], scenario.haul_variation
    return hauls.assign(
        mean_length=random.normal(hauls["mean_length"], variation * HAUL_LENGTH_SD),
        R=beta_noise(random, hauls["R"].to_numpy(), variation * SEX_RATIO_SPREAD),
        # Days 0, 1 and 2 each take a share S of the females, so it is 3·S that cannot pass 1.
        S=beta_noise(random, 3 * hauls["S"].to_numpy(), variation * SPAWNING_SPREAD) / 3,
    )


def _days_since_spawning(random: RandomState, spawning: FloatArray, scenario: Scenario) -> IntArray:
    catchable = np.cumsum(
        [scenario.day_0_oversampling * spawning, spawning, spawning, 1 - 3 * spawning], axis=0
    )
    return (random.uniform(0, catchable[-1]) > catchable[:-1]).sum(axis=0)


def _ages(random: RandomState, length: FloatArray) -> IntArray:
    """Years from a von Bertalanffy curve, about which fish of one length scatter."""
    years = -np.log(1 - np.minimum(length / 23.5, 0.97)) / 0.4 - 1.3
    return np.clip(np.round(years + random.normal(0, 0.5, len(length))), 1, 8).astype(int)
