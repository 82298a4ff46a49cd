"""Settings of the bootstrap."""

from typing import Literal

from pydantic import Field

from depmgam.survey.settings.base import Section


class BootstrapSettings(Section):
    """The intervals. The command line and `depmgam.run` can override `replicates` and `seed`."""

    replicates: int = Field(default=500, ge=0, le=100_000)
    """How often to repeat the whole estimate. 0 gives no intervals."""
    seed: int = Field(default=1, ge=0)
    """One seed gives one answer on any number of workers."""
    weights: Literal["continuous", "resample"] = "continuous"
    """Continuous random weights, or classic resampling with replacement."""
    unit: Literal["tow", "transect"] = "tow"
    """The sampling unit of the eggs. That of the adults is the haul."""
