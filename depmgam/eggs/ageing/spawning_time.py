"""The time of day at which fish spawn."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr

from depmgam.arguments import one_of
from depmgam.arrays import FloatArray
from depmgam.errors import InputError

_FARTHEST_SD = 6.5  # from the peak, past which the share spawned is 0 or 1 to ten places


@dataclass(frozen=True)
class SpawningTime:
    """The time of day at which the fish spawn: a wrapped normal around a peak, or uniform without one.

    Parameters
    ----------
    peak_hour : float, optional
        The peak, from 0 to 24.
    sd : float, default 1
        The standard deviation in hours.
    clock : {"utc", "solar"}, default "utc"
        Whether the peak is in UTC or in mean solar time at each sample's longitude.
    """

    peak_hour: float | None = None
    sd: float = 1.0
    _: KW_ONLY
    clock: Literal["utc", "solar"] = "utc"

    def __post_init__(self) -> None:
        one_of("clock", self.clock, ("utc", "solar"))
        if not self.sd > 0:
            raise InputError(f"The spread of spawning time must be above 0 hours, not {self.sd}.")

    def since_peak(self, samples: pd.DataFrame) -> FloatArray:
        """The time from the last peak of spawning to each sample.

        Parameters
        ----------
        samples : DataFrame
            `time`, which is taken as UTC if it has no zone, and `lon` for a solar clock.

        Returns
        -------
        array
            Hours, from 0 to 24.
        """
        if self.peak_hour is None:
            return np.zeros(len(samples))
        if "time" not in samples or samples["time"].isna().any():
            raise InputError(
                'With a spawning peak, every sample needs a "time". Add it, or remove peak_hour.'
            )
        time = pd.to_datetime(samples["time"], utc=True).dt
        hour = (time.hour + time.minute / 60 + time.second / 3600).to_numpy(float)
        if self.clock == "solar":
            hour = hour + samples["lon"].to_numpy(float) / 15
        return np.asarray((hour - self.peak_hour) % 24)

    def days(self, oldest_hours: float) -> range:
        """The daily cohorts that can hold eggs. Day 0 is the last peak's, and day −1 the next one's."""
        reach = 0.0 if self.peak_hour is None else 4 * self.sd
        return range(-int(np.ceil(reach / 24)), int((oldest_hours + reach) // 24) + 1)

    def cohort_age(self, since_peak: FloatArray, day: int) -> FloatArray:
        """The age in hours at the middle of a day's spawning."""
        return since_peak + 24 * day + (12 if self.peak_hour is None else 0)

    def younger_than(self, hours: FloatArray, since_peak: FloatArray, day: int) -> FloatArray:
        """The share of a day's eggs that are younger than each age, shaped (samples, ages)."""
        return self._spawned_within(hours - self.cohort_age(since_peak, day)[:, None])

    def _spawned_within(self, past: FloatArray) -> FloatArray:
        """The share of a day's eggs that are at most some hours older than those of its middle."""
        if self.peak_hour is None:
            return np.asarray(np.clip(past / 24 + 0.5, 0, 1))
        share, near = (past > 0).astype(float), np.abs(past) < _FARTHEST_SD * self.sd
        share[near] = ndtr(past[near] / self.sd)
        return share

    def __str__(self) -> str:
        if self.peak_hour is None:
            return "Spawning is uniform over the day"
        hour, minute = divmod(round(self.peak_hour * 60) % 1440, 60)
        clock = "UTC" if self.clock == "utc" else "solar time"
        return f"Spawning peaks at {hour:02}:{minute:02} {clock}, with a standard deviation of {self.sd:g} h"


def days_younger_than(
    spawning: SpawningTime, hours: FloatArray, since_peak: FloatArray, days: range
) -> FloatArray:
    """The sum of `younger_than` over some days, of which only those near each age need working out."""
    past = hours - spawning.cohort_age(since_peak, days.start)[:, None]
    reach = 0 if spawning.peak_hour is None else int(np.ceil(_FARTHEST_SD * spawning.sd / 24 - 0.5))
    count = min(2 * reach + 1, len(days))
    first = np.clip(np.rint(past / 24) - reach, 0, len(days) - count)
    return np.asarray(
        first + sum(spawning._spawned_within(past - 24 * (first + day)) for day in range(count))
    )
