"""Which parts of the observation model a survey can support."""

import numpy as np
import pandas as pd

from depmgam.eggs.ageing.staged_eggs import StagedEggs

FEWEST_TOWS_TO_OBSERVE = 20
# Without a clock only the shape of the fall over the stages is seen, and its ends need a middle.
_FEWEST_STAGES_WITHOUT_PEAK = 5
_LEAST_SHARE_OF_A_QUARTER_DAY = 0.1
# The standard deviation of age in two equal cohorts, and the least that shows a fall with age, in hours.
_TWO_NIGHTS, _LEAST_AGE_SPREAD = 12.0, 3.0
# Other species show if a stage is expected at under this share of its mean in this share of the tows.
_ALMOST_NONE, _LEAST_SHARE_WITHOUT = 0.1, 0.15


def why_unsupported(eggs: StagedEggs, *, mortality_given: bool) -> str | None:
    """Why the survey's design cannot measure any part, or None if it can."""
    stages = np.count_nonzero(eggs.kept.any(axis=0))
    if stages < 2:
        return "the eggs have one stage"
    if eggs.spawning.peak_hour is not None:
        return None
    if "time" not in eggs.tows or eggs.tows["time"].isna().any():
        return "the tows have no times"
    if mortality_given:
        return "mortality is given and there is no spawning peak"
    if stages < _FEWEST_STAGES_WITHOUT_PEAK:
        return f"there is no spawning peak, and the eggs have only {stages} stages"
    quarters = np.bincount(pd.to_datetime(eggs.tows["time"], utc=True).dt.hour // 6, minlength=4)
    if quarters.min() < _LEAST_SHARE_OF_A_QUARTER_DAY * quarters.sum():
        return "there is no spawning peak, and the tows were not made round the clock"
    return None


def shows_foreign_eggs(eggs: StagedEggs) -> bool:
    """Whether there are hours at which the stock has almost no egg in its first stage, and tows made then."""
    if eggs.spawning.peak_hour is None or len(eggs.chosen) < 3:
        return False
    first = eggs.expected(0.0)[:, 0]
    return bool(np.mean((first < _ALMOST_NONE * first.mean()) & eggs.kept[:, 0]) > _LEAST_SHARE_WITHOUT)


def holds_one_night(eggs: StagedEggs) -> bool:
    """Whether a tow holds less than two nights' eggs, whose age changes enough with the hour to show Z."""
    if eggs.spawning.peak_hour is None:
        return False
    mass = (eggs.ages.mass * eggs.kept[:, None, :])[eggs.usable].astype(float)
    mean, variance = eggs.ages.mean[eggs.usable], eggs.ages.variance[eggs.usable]
    seen = mass.sum(axis=(1, 2))
    age = np.sum(mass * mean, axis=(1, 2)) / seen
    within = np.sum(mass * (variance + (mean - age[:, None, None]) ** 2)) / seen.sum()
    between = np.average((age - np.average(age, weights=seen)) ** 2, weights=seen)
    return bool(24 * within**0.5 < _TWO_NIGHTS and 24 * between**0.5 > _LEAST_AGE_SPREAD)


def egg_temperature(eggs: StagedEggs) -> float:
    """The mean temperature of the tows, each weighted by the root of its catch."""
    return float(np.average(eggs.tows["temp"], weights=np.sqrt(eggs.counts.sum(axis=1)) + 1e-9))


def tows_with_eggs(eggs: StagedEggs) -> int:
    return int(np.count_nonzero((eggs.counts * eggs.kept).any(axis=1)))
