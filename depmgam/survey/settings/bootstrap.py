"""Settings of the bootstrap."""

from typing import Literal

from pydantic import Field

from depmgam.survey.settings.base import Section


class BootstrapSettings(Section):
    """The intervals. The command line and `depmgam.run` can override `replicates` and `seed`."""

    replicates: int = Field(default=500, ge=0, le=100_000)
    """How often to repeat the whole estimate. 0 gives no intervals."""
    seed: int = Field(default=1, ge=0)
    """The seed of the random numbers. One seed gives one answer on any number of workers."""
    weights: Literal["continuous", "resample"] = "continuous"
    """`continuous` gives every unit a random positive weight in each replicate. `resample` draws the units
    with replacement, and so leaves some out."""
    unit: Literal["tow", "transect"] = "tow"
    """The sampling unit of the eggs. `transect` needs that column, and at least five transects. The unit of
    the adults is always the haul."""
