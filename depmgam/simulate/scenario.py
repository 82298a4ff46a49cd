"""What a simulation is told: the stock, the survey that samples it, and the flaws of that survey."""

from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.random import RandomState

from depmgam.arguments import check_flags
from depmgam.arrays import FloatArray, IntArray
from depmgam.errors import InputError
from depmgam.simulate.development import PACE_PER_DEGREE, STAGES

FOLLICLE_STAGE_ENDS = (5, 12, 22, 34, 48, 64, 80)  # hours, as the laboratory believes
MAX_SPAWNING_SD = 6.0  # hours; beyond it, one night's spawning runs into the next


def between(default: float | None, low: float, high: float, *, optional: bool = False) -> Any:
    """A dataclass field from `low` to `high`. An `optional` one may be None."""
    return field(default=default, metadata={"range": (low, high), "optional": optional})


def check_ranges(options: Any) -> None:
    """Refuse a frozen dataclass with a field out of range, and store the others as plain numbers."""
    for option in fields(options):
        value = getattr(options, option.name)
        if "range" not in option.metadata or (value is None and option.metadata["optional"]):
            continue
        (low, high), whole = option.metadata["range"], option.type is int
        if not isinstance(value, Integral if whole else Real) or not low <= value <= high:
            kind = "a whole number" if whole else "a number"
            raise InputError(
                f"{type(options).__name__}: {option.name} is {value!r}, "
                f"but must be {kind} from {low:g} to {high:g}."
            )
        object.__setattr__(options, option.name, int(float(value)) if whole else float(value))


def check_seed(seed: object) -> None:
    """Refuse a seed that numpy cannot take."""
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**32:
        raise InputError(f"The seed is {seed!r}, but must be a whole number from 0 to {2**32 - 1}.")


def check_kind(name: str, given: object, kind: type) -> None:
    """Refuse a dictionary, or anything else, in place of a class of options."""
    if not isinstance(given, kind):
        raise InputError(f"{name} must be a {kind.__name__}(...) from depmgam.simulate, not {given!r}.")


@dataclass(frozen=True, kw_only=True)
class Flaws:
    """How a survey departs from what its settings state. The defaults are a flawless survey.

    Flaws change the eggs that are counted and the fish that are caught. The true SSB, the stations, the
    incubation experiment and the written settings stay as they are.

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
    follicle_pace : float
        How many times as fast post-ovulatory follicles are absorbed as the laboratory believes.
    follicles_fade_hours : float
        The apparent age past which a follicle is not recognised. The laboratory believes 80 hours. With
        either flaw of the follicles, the hauls gain a `time` and a `temp`.
    big_spawn_more : float
        Within a haul, a female's chance of spawning goes with this power of the weight at her length. The
        true F is then the batch of the females that spawn, and the stock sheds more eggs.
    inshore_hauls : float
        From the coast to the shelf edge, where the fish are larger and spawn more, the chance of a haul falls
        by a factor of exp(−this).
    second_gear : float, optional
        How many times as catchable recent spawners are to a seine, which makes every other haul. With it,
        the fish gain a column `gear`, which is "trawl" or "seine". The truth is what the trawl would see.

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
    follicle_pace: float = between(1.0, 0.5, 2.5)
    follicles_fade_hours: float = between(80.0, 12, 120)
    big_spawn_more: float = between(0.0, -3, 3)
    inshore_hauls: float = between(0.0, -10, 10)
    second_gear: float | None = between(None, 0.1, 10, optional=True)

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


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A stock and a survey design. The defaults resemble a spring survey of European sardine.

    The true stock follows from the scenario alone. Vary one with `dataclasses.replace`.

    Parameters
    ----------
    year : int
        Dates the tows. The spawning grounds also shift from year to year.
    ssb : float
        The true spawning biomass, in tonnes.
    mortality : float
        Egg mortality, per day.
    peak_hour : float or None
        The hour (UTC) of peak spawning. With None, fish spawn evenly through the day.
    peak_sd : float
        The standard deviation of spawning time, in hours.
    temperature : float
        The sea temperature in mid survey, in °C. It is about 1.5° warmer in the south.
    patchiness : float
        The CV of one night's eggs between tows at one place. All nights share a further half of it.
    mean_length : float
        The mean length of fish in mid shelf, in cm. They are smaller inshore and in the south.
    female_share : float
        R. The sexes are of one size, so this is their share by number too.
    relative_fecundity : float
        Eggs in a batch per gram of ovary-free weight.
    spawning_fraction : float
        S in mid shelf. It is 15% lower at the coast and 15% higher at the shelf edge.
    haul_variation : float
        Scales how much nearby hauls differ in length, sex ratio and spawning fraction.
    tows : int
        Plankton tows, on east-west transects with a random start.
    net_area : float
        The effective area of a vertical tow, in m². Drift adds to it.
    disintegrated_share : float
        The share of eggs that cannot be staged.
    hauls : int
        Trawl hauls, placed in proportion to biomass.
    fish_per_haul : int
        The size of each haul's random sample.
    day_0_oversampling : float
        How many times as catchable a female is on the day that she spawns.
    staged_follicles : bool
        Follicles are read in seven stages, as `pof_stage`, and not by day. The hauls then have a `time`.
    flaws : Flaws
        How the survey departs from what its settings state. By default it does not.

    Examples
    --------
    >>> warm_sea = Scenario(temperature=21, mortality=0.9, tows=300)
    >>> warm_sea.hauls
    60
    """

    year: int = between(2024, 1900, 2200)
    ssb: float = between(200_000.0, 1, 1e8)
    mortality: float = between(0.3, 0, 5)
    peak_hour: float | None = between(19.0, 0, 24, optional=True)
    peak_sd: float = between(1.0, 0.25, 4)
    temperature: float = between(14.5, 8, 24)
    patchiness: float = between(1.0, 0, 5)
    mean_length: float = between(18.0, 13, 24)
    female_share: float = between(0.52, 0.2, 0.8)
    relative_fecundity: float = between(400.0, 10, 5000)
    spawning_fraction: float = between(0.11, 0.01, 0.28)
    haul_variation: float = between(1.0, 0, 3)

    tows: int = between(500, 20, 50_000)
    net_area: float = between(0.05, 0.005, 10)
    disintegrated_share: float = between(0.03, 0, 0.9)
    hauls: int = between(60, 1, 2000)
    fish_per_haul: int = between(60, 5, 500)
    day_0_oversampling: float = between(2.0, 0.1, 10)
    staged_follicles: bool = False
    flaws: Flaws = field(default_factory=Flaws)

    def __post_init__(self) -> None:
        check_ranges(self)
        check_kind("Scenario: flaws", self.flaws, Flaws)
        if self.peak_hour is None and (self.flaws.spawning_delay or self.flaws.spawning_spread != 1):
            raise InputError(
                "Scenario: with peak_hour=None fish spawn evenly through the day, so spawning_delay and "
                "spawning_spread would have no effect. Give a peak_hour, or leave those flaws out."
            )
        check_flags(staged_follicles=self.staged_follicles)
        if self.peak_hour is None and has_timed_hauls(self):
            raise InputError(
                "Scenario: follicles are staged and misdated by the hours since the peak of spawning. Give a "
                "peak_hour, or leave out staged_follicles and the flaws of follicles."
            )
        if (spread := self.peak_sd * self.flaws.spawning_spread) > MAX_SPAWNING_SD:
            raise InputError(
                f"Scenario: peak_sd × spawning_spread is {spread:g} hours, but must be at most "
                f"{MAX_SPAWNING_SD:g}. Lower one of them, or give peak_hour=None for even spawning."
            )


def has_timed_hauls(scenario: Scenario) -> bool:
    """Otherwise every female's day is read rightly, at whatever hour."""
    flaws = scenario.flaws
    as_stated = (flaws.follicle_pace, flaws.follicles_fade_hours) == (1, FOLLICLE_STAGE_ENDS[-1])
    return scenario.staged_follicles or not as_stated


def true_spawning_time(scenario: Scenario) -> tuple[float, float] | None:
    """The hour (UTC) at which spawning really peaks, and its standard deviation. None if it has no peak."""
    if scenario.peak_hour is None:
        return None
    peak = scenario.peak_hour + scenario.flaws.spawning_delay
    return peak if 0 <= peak <= 24 else peak % 24, scenario.peak_sd * scenario.flaws.spawning_spread
