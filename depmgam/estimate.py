"""A number with its standard error."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """An estimated value and its standard error.

    >>> Estimate(40.0, 2.0).cv
    0.05
    """

    value: float
    se: float = 0.0

    @property
    def cv(self) -> float:
        """The coefficient of variation, which a value of zero does not have."""
        return self.se / abs(self.value) if self.value else math.nan
