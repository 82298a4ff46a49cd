"""The adults' observation model of one survey: each part where the fish support it, or why they do not."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from depmgam.adults.observation.by_day import date_by_day
from depmgam.adults.observation.by_stage import date_by_stage
from depmgam.adults.observation.follicles import Readings, spawned_again
from depmgam.adults.observation.parts import Dating
from depmgam.adults.observation.size import SizeEffect, fit_size_effect
from depmgam.adults.spawning_fraction import SpawnerCount
from depmgam.arrays import FloatArray
from depmgam.resampling import Resampler

# With fewer, the scatter between hauls is not known, and so neither is the weight of their evidence.
_FEWEST_HAULS, _FEWEST_SPAWNERS = 5, 20
_MOST_HIDDEN = 0.05


@dataclass(frozen=True)
class AdultObservation:
    """`reasons` says why "follicles" or "size" was not fitted. The parts are None then."""

    readings: Readings
    dating: Dating | None = None
    size: SizeEffect | None = None
    reasons: Mapping[str, str] = field(default_factory=dict)

    def replicate(self, weights: FloatArray, draws: Resampler) -> Self:
        dating, size = (part and part.replicate(weights, draws) for part in (self.dating, self.size))
        return replace(self, dating=dating, size=size)  # type: ignore[arg-type]

    @property
    def table(self) -> pd.DataFrame:
        """Each `part` as `assumed`, and as `fitted` with its `se`."""
        rows = [row for part in (self.dating, self.size) if part is not None for row in part.parts()]
        return pd.DataFrame(rows, columns=["part", "assumed", "fitted", "se"])


def fit_observation(
    readings: Readings, count: SpawnerCount, ovary_free_weight: FloatArray | None, *, later_nights: bool
) -> AdultObservation:
    """Date the follicles, and then see which females they show to have spawned.

    There is no `ovary_free_weight` if F is given. With `later_nights`, staged follicles give S from every
    night that they still show, and not from the days of the `count` alone.
    """
    spawned = _spawned(count.days, count)
    if spawned.sum() < _FEWEST_SPAWNERS or np.count_nonzero(readings.by_haul(spawned) > 0.5) < _FEWEST_HAULS:
        reason = f"that takes at least {_FEWEST_SPAWNERS} recent spawners, from {_FEWEST_HAULS} hauls"
        return AdultObservation(readings, reasons=dict.fromkeys(("follicles", "size"), reason))
    values, sizes = count.fraction()
    fraction = float(np.nan_to_num(values) @ sizes / sizes.sum())
    dating, reasons, size = _dating(readings, count, fraction, later_nights=later_nights), {}, None
    if isinstance(dating, str):
        reasons["follicles"] = dating
    days = count.days if isinstance(dating, str) else dating.days(count.spawning_days)
    if ovary_free_weight is None:
        reasons["size"] = "F was given"
    elif spawned @ np.isfinite(ovary_free_weight) < _FEWEST_SPAWNERS:
        reasons["size"] = "too few of the recent spawners were weighed"
    else:
        spawned = spawned if isinstance(dating, str) else _unhidden_spawners(dating, fraction)
        used = np.isfinite(days[:, 0] + ovary_free_weight)
        stands_for = count.day_0_discount(days)
        size = fit_size_effect(
            readings.haul[used], count.hauls, ovary_free_weight[used], spawned[used], stands_for[used]
        )
    return AdultObservation(readings, None if isinstance(dating, str) else dating, size, reasons)


def _spawned(days: FloatArray, count: SpawnerCount) -> FloatArray:
    return np.asarray(np.nan_to_num(days[:, list(count.spawning_days)]).sum(axis=1))


def _unhidden_spawners(dating: Dating, fraction: float) -> FloatArray:
    """Those that spawn most often hide their older follicles first, so such nights would flatten the fit."""
    hidden = spawned_again(fraction, max(dating.nights) + 1)
    return dating.spawned_on(
        [night for night in dating.nights if night <= 1 or hidden[night] < _MOST_HIDDEN] or dating.nights
    )


def _dating(readings: Readings, count: SpawnerCount, fraction: float, *, later_nights: bool) -> Dating | str:
    days = count.spawning_days
    if readings.stage_ends is None:
        if len(set(days) - {0}) < 2:
            return "spawning_days has no two days after day 0 to compare"
        return date_by_day(readings, fraction, days)
    if readings.spawning.peak_hour is None:
        return "without a daily peak of spawning, the stages tell nothing of their pace"
    return date_by_stage(readings, fraction, days, later_nights=later_nights) or "the fit did not converge"
