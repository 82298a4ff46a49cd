"""What a simulation is told: the stock, and the survey that samples it."""

from dataclasses import dataclass, field

from depmgam.errors import InputError
from depmgam.simulate.flaws import Flaws
from depmgam.simulate.ranges import between, check_kind, check_ranges

MAX_SPAWNING_SD = 6.0  # hours; beyond it, one night's spawning runs into the next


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
    flaws : Flaws
        How the plankton survey departs from what its settings state. By default it does not.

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
    flaws: Flaws = field(default_factory=Flaws)

    def __post_init__(self) -> None:
        check_ranges(self)
        check_kind("Scenario: flaws", self.flaws, Flaws)
        if self.peak_hour is None and (self.flaws.spawning_delay or self.flaws.spawning_spread != 1):
            raise InputError(
                "Scenario: with peak_hour=None fish spawn evenly through the day, so spawning_delay and "
                "spawning_spread would have no effect. Give a peak_hour, or leave those flaws out."
            )
        if (spread := self.peak_sd * self.flaws.spawning_spread) > MAX_SPAWNING_SD:
            raise InputError(
                f"Scenario: peak_sd × spawning_spread is {spread:g} hours, but must be at most "
                f"{MAX_SPAWNING_SD:g}. Lower one of them, or give peak_hour=None for even spawning."
            )


def true_spawning_time(scenario: Scenario) -> tuple[float, float] | None:
    """The hour (UTC) at which spawning really peaks, and its standard deviation. None if it has no peak."""
    if scenario.peak_hour is None:
        return None
    peak = scenario.peak_hour + scenario.flaws.spawning_delay
    return peak if 0 <= peak <= 24 else peak % 24, scenario.peak_sd * scenario.flaws.spawning_spread
