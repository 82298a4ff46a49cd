"""What one night's spawners show in a haul: the chance of each reading of their follicles.

A follicle looks as old as its true age times a pace, which differs between females and with temperature. A
reader takes its stage from that look, or else the night that suits the look and the hour. Past some apparent
age it is not recognised (ICES 2004, 4.4.2). Night 0 is the peak of spawning within 12 hours of the haul.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, ndtr

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.eggs.ageing.spawning_time import SpawningTime

DELAY, LOG_SPREAD, LOG_PACE, LOG_PACE_CV, WARMTH, LOG_FADE, LOG_FADE_WIDTH, LOG_EXCESS = range(8)
# The females that have spawned again within three nights, and later, as multiples of `spawned_again`.
RESPAWNED_SOON, RESPAWNED, PARAMETERS = range(8, 11)
# Recognition falls over at least this range of log age, which the steps within a stage can resolve.
_LEAST_FADE_WIDTH, _STEPS_IN_STAGE = 0.05, 4
_LONGEST_LAST_STAGE = 1.6  # times its stated end
_SLOWEST_PACE, _MOST_NIGHTS = 0.6, 14
# The daily method takes it that no female spawns twice in so many nights.
RECENT_NIGHTS = 3
_FREQUENCY_SHAPE = 4.0  # of a gamma distribution: females differ in how often they spawn with a CV of a half


@dataclass(frozen=True)
class Readings:
    """The follicles of the mature females of random samples, and what is known of their hauls.

    `reading` is a female's stage (0 for none) or her day (−1 for none), and NaN if she was not examined.
    `since_peak` is each haul's hours since the last stated peak, NaN if it is unknown. `warmth` is its
    temperature less that of the mean haul. `stage_ends` are hauls × stages, in hours, or None for days.
    """

    haul: IntArray
    reading: FloatArray
    hydrated: BoolArray
    since_peak: FloatArray
    warmth: FloatArray
    spawning: SpawningTime
    stage_ends: FloatArray | None
    pace_cv: float

    @property
    def classes(self) -> range:
        """The stages, or the days."""
        return range(4) if self.stage_ends is None else range(1, self.stage_ends.shape[1] + 1)

    def by_haul(self, values: FloatArray | BoolArray) -> FloatArray:
        return np.asarray(np.bincount(self.haul, values, len(self.since_peak)), float)

    @property
    def counts(self) -> FloatArray:
        """Hauls × classes."""
        return np.column_stack([self.by_haul(self.reading == each) for each in self.classes])

    def from_nearest_peak(self, delay: float = 0.0) -> FloatArray:
        """Each haul's hours since the stated peak of night 0, when spawning is `delay` hours late."""
        return np.asarray((self.since_peak - delay + 12) % 24 - 12 + delay)


def looks_younger(hours: FloatArray, age: FloatArray, sd: float, pace_cv: float) -> FloatArray:
    """The share of a night's spawners whose follicles look younger than `hours`, or who have yet to spawn.

    `age` is the time since that night's peak. Spawning is normal about the peak and the pace all but
    log-normal, so the one rules the spread of young follicles, and the other that of old ones.
    """
    return np.asarray(ndtr((hours - age) / np.sqrt(sd**2 + pace_cv**2 * hours * np.maximum(age, 0))))


def spawned_again(fraction: float, nights: int) -> FloatArray:
    """The share of each night's spawners that have spawned since, which hides their older follicles.

    A female who spawns every 1/s nights last did so on one of the latest n with the chance min(n · s, 1).
    """
    count, shape = np.arange(1, nights + 1), _FREQUENCY_SHAPE
    limit = shape / (count * fraction)
    within = count * fraction * gammainc(shape + 1, limit) + 1 - gammainc(shape, limit)
    return np.asarray(1 - np.diff(within, prepend=0) / fraction)


@dataclass(frozen=True)
class ExpectedFollicleStages:
    """`ages` are hauls × nights, from the stated peaks, and `edges` divide each haul's stages into steps."""

    readings: Readings
    ages: FloatArray
    edges: FloatArray
    in_stage: FloatArray
    hidden: FloatArray

    @classmethod
    def of(cls, readings: Readings, fraction: float, delay: float) -> "ExpectedFollicleStages":
        """For a stock of about this spawning `fraction`, that spawns about `delay` hours late."""
        assert readings.stage_ends is not None
        ends, stages = readings.stage_ends, len(readings.classes)
        beyond = ends[:, -1:] * np.linspace(1, _LONGEST_LAST_STAGE, 3)[1:]
        knots = np.column_stack([np.zeros(len(ends)), ends, beyond])
        steps = np.arange((stages + 2) * _STEPS_IN_STAGE + 1) / _STEPS_IN_STAGE
        edges = np.array([np.interp(steps, np.arange(stages + 3), each) for each in knots])
        in_stage = np.minimum(steps[:-1].astype(int), stages - 1)[:, None] == np.arange(stages)
        nights = int(np.clip(ends.max() / _SLOWEST_PACE / 24 + 1.5, 4, _MOST_NIGHTS))
        ages = np.nan_to_num(readings.from_nearest_peak(delay))[:, None] + 24 * np.arange(nights)
        return cls(readings, ages, edges, in_stage.astype(float), spawned_again(fraction, nights))

    def by_night(self, parameters: FloatArray) -> FloatArray:
        """Hauls × nights × stages: the females expected in each, per unit of the haul's S."""
        readings, (spread, cv, width) = (
            self.readings,
            np.exp(parameters[[LOG_SPREAD, LOG_PACE_CV, LOG_FADE_WIDTH]]),
        )
        assert readings.stage_ends is not None
        pace = np.exp(parameters[LOG_PACE] + parameters[WARMTH] * readings.warmth)
        younger = looks_younger(
            (self.edges / pace[:, None])[:, None, :],
            self.ages[..., None] - parameters[DELAY],
            readings.spawning.sd * spread,
            readings.pace_cv * cv,
        )
        middles = (self.edges[:, 1:] + self.edges[:, :-1]) / 2
        left = np.log(readings.stage_ends[:, -1:] / middles) + parameters[LOG_FADE]
        recognised = ndtr(left / (_LEAST_FADE_WIDTH * np.hypot(1, width)))
        soon = np.arange(len(self.hidden)) < RECENT_NIGHTS
        hidden = np.where(soon, parameters[RESPAWNED_SOON], parameters[RESPAWNED]) * self.hidden
        # Until tonight's spawning, each night's follicles have had one night less to be hidden in.
        done = ndtr((self.ages[:, :1] - parameters[DELAY]) / (readings.spawning.sd * spread))
        level = np.maximum(1 - done * hidden - (1 - done) * np.r_[0, hidden[:-1]], 0)
        level[:, 0] = np.exp(parameters[LOG_EXCESS])
        return np.asarray((np.diff(younger) * recognised[:, None, :]) @ self.in_stage * level[..., None])


def expected_days(
    readings: Readings, fraction: float, paces: FloatArray, slopes: FloatArray, fade_hours: FloatArray
) -> FloatArray:
    """Models × hauls × days 1 to 3: the females expected to be read so, per unit of the haul's S.

    There is a model for each pace, slope of the log pace in temperature, and last apparent age that is seen,
    with the last running fastest. A haul with no time gets the mean of the others.
    """
    timed, nights = np.isfinite(readings.since_peak), np.arange(1, 7)
    hour = readings.from_nearest_peak()[timed, None]
    fades = np.broadcast_to(np.minimum(fade_hours, 24 * _MOST_NIGHTS), (len(hour), len(fade_hours)))
    pace = np.multiply.outer(paces, np.exp(np.outer(slopes, readings.warmth[timed]))).reshape(
        -1, len(hour), 1
    )
    looks = (np.hstack([hour + 12 + 24 * np.arange(4), fades]) / pace)[..., None]
    hidden = spawned_again(fraction, len(nights) + 1)[1:] * (nights >= RECENT_NIGHTS)
    ages = (hour + 24 * nights)[:, None]
    younger = looks_younger(looks, ages, readings.spawning.sd, readings.pace_cv) @ (1 - hidden)
    of_days, of_fades = younger[:, None, :, :4], younger[..., 4:].transpose(0, 2, 1)[..., None]
    found = np.diff(np.minimum(of_days, of_fades)).reshape(-1, len(hour), 3)
    expected = np.repeat(found.mean(axis=1, keepdims=True), len(timed), axis=1)
    expected[:, timed] = found
    return np.asarray(expected)
