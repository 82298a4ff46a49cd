"""The flaws of real surveys, of which the settings file and the incubation experiment know nothing."""

from dataclasses import dataclass

import numpy as np
from numpy.random import RandomState

from depmgam.arrays import FloatArray, IntArray
from depmgam.simulate.development import PACE_PER_DEGREE, STAGES
from depmgam.simulate.ranges import between, check_ranges


@dataclass(frozen=True, kw_only=True)
class Flaws:
    """How a survey departs from what its settings state. The defaults are a flawless survey.

    Flaws change the eggs that are counted. The stock, the stations, the adults, the incubation
    experiment and the written settings stay as they are.

    Parameters
    ----------
    spawning_delay : float
        Hours by which the fish spawn later than the stated `peak_hour`. Negative is earlier.
    spawning_spread : float
        The true standard deviation of spawning time, as a multiple of the stated `peak_sd`.
    temperature_error : float
        °C by which the eggs' water is warmer than the tow's `temp`. Negative is colder.
    pace : float
        How many times as fast eggs develop at sea as in the laboratory, at one temperature.
    young_missed : float
        The share of newly spawned eggs that the net misses.
    young_missed_hours : float
        The length of that blind spot: the share missed falls in a straight line to none at this age.
    old_lost : float
        The share of the oldest eggs that hatch or burst in the net.
    old_stages : int
        How many of the last stages lose that share.
    misread : float
        The share of eggs that are read as a neighbouring stage, half as younger and half as older.
        An egg of the first or last stage can be misread in one direction only.
    second_ship : float, optional
        The catchability of a second ship or gear, as a multiple of the first's. With it, the stations
        gain a column `ship`, which is "A" or "B". The truth is what ship A would see.
    ship_overlap : float
        The share of the transects, in the middle of the survey, that the ships sail in turns. A has those
        to the south, and B those to the north. With 0, catchability cannot be told from habitat.

    Examples
    --------
    >>> from depmgam.simulate import Scenario, simulate_survey
    >>> flaws = Flaws(spawning_delay=2.5, young_missed=0.8, second_ship=0.6)
    >>> survey = simulate_survey(Scenario(tows=100, hauls=10, flaws=flaws))
    >>> survey.scenario.peak_hour, survey.truth.observation["peak_hour"]
    (19.0, 21.5)
    """

    spawning_delay: float = between(0.0, -12, 12)
    spawning_spread: float = between(1.0, 0.1, 10)
    temperature_error: float = between(0.0, -6, 6)
    pace: float = between(1.0, 0.25, 4)
    young_missed: float = between(0.0, 0, 1)
    young_missed_hours: float = between(10.0, 0.1, 240)
    old_lost: float = between(0.0, 0, 1)
    old_stages: int = between(2, 1, STAGES)
    misread: float = between(0.0, 0, 1)
    second_ship: float | None = between(None, 0.01, 100, optional=True)
    ship_overlap: float = between(1.0, 0, 1)

    def __post_init__(self) -> None:
        check_ranges(self)


def pace_at_sea(flaws: Flaws) -> float:
    """How many times as fast eggs develop as the laboratory's do at the recorded temperature."""
    return flaws.pace * float(np.exp(PACE_PER_DEGREE * flaws.temperature_error))


def on_second_ship(flaws: Flaws, transect: IntArray) -> np.ndarray:
    """Whether ship B made each tow. Transects are numbered from 1 in the south."""
    northward = (transect - 0.5) / transect.max() - 0.5
    return np.where(np.abs(northward) < flaws.ship_overlap / 2, transect % 2 == 0, northward > 0)


def catchability(flaws: Flaws, hours: FloatArray, stage: IntArray) -> FloatArray:
    """The chance that each egg in the net's path reaches the laboratory. Stages count from 0."""
    young = 1 - flaws.young_missed * np.clip(1 - hours / flaws.young_missed_hours, 0, 1)
    return young * np.where(stage >= STAGES - flaws.old_stages, 1 - flaws.old_lost, 1)


def read_stages(random: RandomState, flaws: Flaws, stage: IntArray) -> IntArray:
    """The stage that the reader gives each egg."""
    chance = random.uniform(size=len(stage))
    return np.clip(stage - (chance < flaws.misread / 2) + (chance > 1 - flaws.misread / 2), 0, STAGES - 1)
