"""The numbers along an axis, and its label."""

import math
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter

from depmgam.report.text import multiple, ten_to_the


def tick_text(value: float, _position: object = None) -> str:
    """A tick's text.

    >>> tick_text(25000.0), tick_text(0.1 + 0.2), tick_text(-0.5)
    ('25,000', '0.3', '−0.5')
    """
    return f"{round(value, 12) + 0.0:,.12g}".replace("-", "−")


def power_of_ten(value: float, _position: object = None) -> str:
    """A tick's text on a logarithmic axis.

    >>> power_of_ten(0.01), power_of_ten(1e-6)
    ('0.01', '10⁻⁶')
    """
    power = round(math.log10(value))
    return tick_text(value) if abs(power) < 5 else ten_to_the(power)


def percent_tick(share: float, _position: object = None) -> str:
    return f"{tick_text(round(100 * share, 6))}%"


class Ticks(Formatter):
    """Tick labels with thousands separated, and all with the same number of decimals."""

    def __init__(self, divisor: float = 1.0) -> None:
        self.divisor, self.decimals = divisor, 0

    def set_locs(self, locs: Any) -> None:
        values = np.asarray(locs) / self.divisor
        exact = (places for places in range(12) if np.allclose(values, values.round(places), 1e-12, 1e-14))
        self.decimals = next(exact, 6)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x / self.divisor:z,.{self.decimals}f}".replace("-", "−")

    def format_data_short(self, value: float) -> str:
        """The value under the pointer, in an interactive window."""
        return f"{value:.4g}"


def label_axis(axis: Axis, name: str, unit: str, largest: float = 0.0, *, between: str = " ") -> None:
    """Name an axis. Large values stay as they are in the data, and only their ticks are shortened."""
    divisor, shown = multiple(largest, unit)
    axis.set_major_formatter(Ticks(divisor))
    axis.set_label_text(f"{name}{between}({shown})")
