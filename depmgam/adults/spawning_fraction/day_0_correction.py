"""The spawning fraction of a haul, corrected for the over-sampling of day-0 females.

Females about to spawn gather with the males, and trawls catch too many of them. So in the denominator of S
their number is replaced by the mean number on the spawning days (Picquelle and Stauffer 1985).
"""

from collections.abc import Sequence

import numpy as np

from depmgam.adults.fish_columns import FOLLICLE_DAYS
from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.errors import warn

# Standard errors by which the hydrated females examined may differ from their fair share by chance.
_CHANCE = 3.5


def days_from_readings(pof_day: FloatArray, hydrated: BoolArray) -> FloatArray:
    """Fish × days 0 to 3: a one for the day on which each spawned, or NaN if she was not examined.

    A follicle of day 1 or later wins over hydration; the other hydrated females examined are day 0.
    """
    day = np.where(hydrated & (pof_day < 1), 0, pof_day)
    return np.where(np.isnan(day)[:, None], np.nan, day[:, None] == np.arange(FOLLICLE_DAYS))


def spawning_fraction(
    haul: IntArray,
    days: FloatArray,
    hydrated: BoolArray,
    *,
    hauls: int,
    spawning_days: Sequence[int],
    correct_day_0: bool,
) -> tuple[FloatArray, FloatArray]:
    """Each haul's S, and the number of females behind it. This is the package's one definition of S.

    The arrays are over the mature females of random samples. `haul` numbers their `hauls` from 0, and `days`
    holds each one's chances of days 0 to 3, or NaN if she was not examined.
    """
    replaces_day_0 = correct_day_0 and 0 not in spawning_days
    weight = np.isfinite(days[:, 0]).astype(float)
    if not replaces_day_0 and _hydrated_are_examined_unevenly(haul, weight, hydrated):
        days, weight = _with_hydrated_in_proportion(haul, days, hydrated)
    examined, spawners, day_0 = (
        np.bincount(haul, weight * np.nan_to_num(values), hauls).astype(float)
        for values in (np.ones(len(haul)), days[:, list(spawning_days)].mean(axis=1), days[:, 0])
    )
    if replaces_day_0:
        examined = (examined - day_0 + spawners).round(9)
    return np.divide(spawners, examined, out=np.full(hauls, np.nan), where=examined > 0), examined


def _hydrated_are_examined_unevenly(haul: IntArray, examined: FloatArray, hydrated: BoolArray) -> bool:
    """The Mantel-Haenszel test, by haul, of whether hydration decided which ovaries were sectioned."""
    females, read, wet = (np.bincount(haul, values) for values in (None, examined, hydrated))
    size = np.maximum(females, 2)
    variance = np.sum(read * (females - read) * wet * (females - wet) / (size**2 * (size - 1)))
    return bool(abs(examined @ hydrated - read @ (wet / size)) > _CHANCE * np.sqrt(variance) > 0)


def _with_hydrated_in_proportion(
    haul: IntArray, days: FloatArray, hydrated: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Every female's days and weight, with the hydrated ones counted at the rate at which the rest were read.

    Hydration shows without a section, so laboratories skip those ovaries, or enter them all as day 0.
    """
    read = np.isfinite(days[:, 0])
    others, others_read = np.bincount(haul, ~hydrated), np.bincount(haul, read & ~hydrated)
    overall = read[~hydrated].mean()
    rate = np.divide(others_read, others, out=np.full(len(others), overall), where=others > 0)
    typical = days[hydrated & read].mean(axis=0) if (hydrated & read).any() else np.eye(FOLLICLE_DAYS)[0]
    warn(
        "follicles-not-random",
        f"Follicles were read in {read[hydrated].mean():.0%} of the hydrated females but {overall:.0%} of "
        "the others, which would bias S. So every hydrated female counts, with the share of the others "
        "that was read in her haul as her weight. One that was not read is taken to be like those that "
        "were, or else of day 0.",
    )
    return np.where((hydrated & ~read)[:, None], typical, days), np.where(hydrated, rate[haul], read)
