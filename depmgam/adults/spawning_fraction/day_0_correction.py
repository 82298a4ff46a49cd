"""The spawning fraction of a haul, corrected for the over-sampling of day-0 females.

Females about to spawn gather with the males, and trawls catch too many of them. So in the denominator of S
their number is replaced by the mean number on the spawning days (Picquelle and Stauffer 1985).
"""

from collections.abc import Sequence

import numpy as np

from depmgam.arrays import BoolArray, FloatArray, IntArray

FOLLICLE_DAYS = 4


def days_from_readings(pof_day: FloatArray, hydrated: BoolArray) -> FloatArray:
    """Fish × days 0 to 3: a one for the day on which each spawned, or NaN if she was not examined.

    A follicle of day 1 or later wins over hydration; the other hydrated females examined are day 0.
    """
    day = np.where(hydrated & (pof_day < 1), 0, pof_day)
    return np.where(np.isnan(day)[:, None], np.nan, day[:, None] == np.arange(FOLLICLE_DAYS))


def spawning_fraction(
    haul: IntArray, days: FloatArray, spawning_days: Sequence[int], *, correct_day_0: bool
) -> tuple[FloatArray, FloatArray]:
    """Each haul's S, and the number of females behind it.

    `haul` numbers each fish's haul from 0. `days` holds her chances of days 0 to 3, or NaN if she takes
    no part.
    """
    examined, spawners, day_0 = (
        np.bincount(haul, np.nan_to_num(values))
        for values in (np.isfinite(days[:, 0]) * 1.0, days[:, list(spawning_days)].mean(axis=1), days[:, 0])
    )
    if correct_day_0 and 0 not in spawning_days:
        examined = (examined - day_0 + spawners).round(9)
    return np.divide(spawners, examined, out=np.full(len(examined), np.nan), where=examined > 0), examined
