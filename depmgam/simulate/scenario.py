"""What a simulation is told: the stock, and the survey that samples it."""

from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from depmgam.errors import InputError


def _between(default: float, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A stock and a survey design. The defaults resemble a spring survey of European sardine.

    The true stock follows from the scenario alone. Vary one with `dataclasses.replace`.
    """

    year: int = _between(2024, 1900, 2200)
    """Dates the tows. The spawning grounds also shift from year to year."""
    ssb: float = _between(200_000.0, 1, 1e8)
    """The true spawning biomass, in tonnes."""
    mortality: float = _between(0.3, 0, 5)
    """Egg mortality, per day."""
    peak_hour: float | None = _between(19.0, 0, 24)
    """The hour (UTC) of peak spawning. With None, fish spawn evenly through the day."""
    peak_sd: float = _between(1.0, 0.25, 4)
    """The standard deviation of spawning time, in hours."""
    temperature: float = _between(14.5, 8, 24)
    """The sea temperature in mid survey, in °C. It is about 1.5° warmer in the south."""
    patchiness: float = _between(1.0, 0, 5)
    """The CV of one night's eggs between tows at one place. All nights share a further half of it."""
    mean_length: float = _between(18.0, 13, 24)
    """The mean length of fish in mid shelf, in cm. They are smaller inshore and in the south."""
    female_share: float = _between(0.52, 0.2, 0.8)
    """R. The sexes are of one size, so this is their share by number too."""
    relative_fecundity: float = _between(400.0, 10, 5000)
    """Eggs in a batch per gram of ovary-free weight."""
    spawning_fraction: float = _between(0.11, 0.01, 0.28)
    """S in mid shelf. It is 15% lower at the coast and 15% higher at the shelf edge."""
    haul_variation: float = _between(1.0, 0, 3)
    """Scales how much nearby hauls differ in length, sex ratio and spawning fraction."""

    tows: int = _between(500, 20, 50_000)
    """Plankton tows, on east-west transects with a random start."""
    net_area: float = _between(0.05, 0.005, 10)
    """The effective area of a vertical tow, in m². Drift adds to it."""
    disintegrated_share: float = _between(0.03, 0, 0.9)
    """The share of eggs that cannot be staged."""
    hauls: int = _between(60, 1, 2000)
    """Trawl hauls, placed in proportion to biomass."""
    fish_per_haul: int = _between(60, 5, 500)
    """The size of each haul's random sample."""
    day_0_oversampling: float = _between(2.0, 0.1, 10)
    """How many times as catchable a female is on the day that she spawns."""

    def __post_init__(self) -> None:
        for setting in fields(self):
            value, (low, high) = getattr(self, setting.name), setting.metadata["range"]
            if value is None and setting.name == "peak_hour":
                continue
            whole = setting.type is int
            if not isinstance(value, Integral if whole else Real) or not low <= value <= high:
                kind = "a whole number" if whole else "a number"
                raise InputError(
                    f"Scenario: {setting.name} is {value!r}, but must be {kind} from {low:g} to {high:g}."
                )
            object.__setattr__(self, setting.name, int(float(value)) if whole else float(value))
