"""A number with its standard error, and how estimates are printed."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """An estimated value and its standard error.

    Parameters
    ----------
    value : float
        The estimate.
    se : float, default 0
        Its standard error, in the same unit.

    Examples
    --------
    >>> Estimate(40.0, 2.0).cv
    0.05
    """

    value: float
    se: float = 0.0

    @property
    def cv(self) -> float:
        """The coefficient of variation, which a value of zero does not have."""
        return self.se / abs(self.value) if self.value else math.nan


def rounded(value: float) -> str:
    """Three significant figures, which is all that a survey supports.

    >>> rounded(114452.8), rounded(0.35), rounded(2.5e12)
    ('114,000', '0.350', '2.50e+12')
    """
    if not math.isfinite(value):
        return "unknown"
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e9:
        return f"{value:.2e}"
    value = float(f"{value:.3g}")
    return f"{value:,.{max(2 - math.floor(math.log10(abs(value))), 0)}f}"
