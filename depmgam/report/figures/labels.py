"""The words and numbers on figures: names of quantities, their units, and estimates as text."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter

from depmgam.assessment.result import Result
from depmgam.errors import InputError
from depmgam.estimate import rounded
from depmgam.units import UNITS

NAMES = {
    "ssb": "SSB",
    "ssb_uncorrected": "Uncorrected SSB",
    "egg_production": "Egg production",
    "p0": "P₀",
    "mortality": "Egg mortality, Z",
    "W": "Female weight, W",
    "R": "Sex ratio, R",
    "F": "Batch fecundity, F",
    "S": "Spawning fraction, S",
    "daily_fecundity": "Daily fecundity",
    "p0_positive": "P₀ in the positive area",
    "area": "Survey area",
    "positive_area": "Positive area",
}
METHODS = {"gam": "GAM", "traditional": "Traditional"}

_UNITS = {**UNITS, "mortality": "per day", "S": "per day", "R": "share by weight"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def unit(quantity: str) -> str:
    return _UNITS[quantity]


def number(value: float, _position: object = None) -> str:
    """A tick's text.

    >>> number(25000.0), number(0.1 + 0.2), number(-0.5)
    ('25,000', '0.3', '−0.5')
    """
    return f"{round(value, 12) + 0.0:,.12g}".replace("-", "−")


def power_of_ten(value: float, _position: object = None) -> str:
    """A tick's text on a logarithmic axis.

    >>> power_of_ten(0.01), power_of_ten(1e-6)
    ('0.01', '10⁻⁶')
    """
    power = round(math.log10(value))
    return number(value) if abs(power) < 5 else f"10{str(power).translate(_SUPERSCRIPTS)}"


def percent(share: float, _position: object = None) -> str:
    return f"{number(round(100 * share, 6))}%"


def multiple(largest: float, unit: str) -> tuple[float, str]:
    """A divisor that keeps numbers short, and the unit that it gives.

    >>> multiple(4.2e12, "eggs/day"), multiple(1.1e7, "t"), multiple(45.0, "g")
    ((1000000000000.0, '10¹² eggs/day'), (1000000.0, 'million t'), (1.0, 'g'))
    """
    if not 1e5 <= abs(largest) < math.inf:
        return 1.0, unit
    power = 3 * int(math.log10(abs(largest)) // 3)
    words = {3: "thousand", 6: "million"}.get(power, f"10{str(power).translate(_SUPERSCRIPTS)}")
    return 10.0**power, f"{words} {unit}"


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


def estimate_rows(result: Result, quantity: str, region: str = "all") -> pd.DataFrame:
    """A quantity's estimates, indexed by method."""
    table = result.estimates
    return table[(table["quantity"] == quantity) & (table["region"] == region)].set_index("method")


def estimate_text(result: Result, quantity: str) -> str:
    """The GAM's estimate for the whole survey, with its interval if it has one."""
    row = estimate_rows(result, quantity).loc["gam"]
    divisor, shown = multiple(row["estimate"] if row["estimate"] >= 1e6 else 0, unit(quantity))
    value, lower, upper = (
        rounded(row[name] / divisor).replace("-", "−") for name in ("estimate", "lower", "upper")
    )
    text = f"{value} {times(shown)}"
    # No-break spaces keep the interval on one line when a title is wrapped.
    interval = f"(95% interval {lower} to {upper})".replace(" ", "\N{NO-BREAK SPACE}")
    return f"{text} {interval}" if row["lower"] < row["upper"] else text


def survey_title(result: Result) -> str:
    """The survey's name. Its year is left out, because eggs and adults may come from different ones."""
    return shortened(result.name, 160)


def shortened(text: object, letters: int) -> str:
    """A user's text on one line, cut in the middle if it would crowd the figure out.

    >>> shortened("North of the Gironde, inner shelf", 20)
    'North of …ner shelf'
    >>> shortened("North" + chr(7) + "east", 20)
    'North east'
    """
    # No font has a letter for a control character, and an SVG file may not hold one.
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    text, half = " ".join(shown.split()), (letters - 1) // 2
    return text if len(text) <= letters else f"{text[:half]}…{text[-half:]}"


def region_name(region: str) -> str:
    return "Whole survey" if region == "all" else shortened(region, 40)


def main_quantity(result: Result) -> str:
    """SSB, or egg production in a run without adults."""
    return "ssb" if "ssb" in result.grid else "egg_production"


def chosen(result: Result, quantity: str | None, offered: Collection[str]) -> str:
    """The quantity to draw, if the figure offers it and the run has it."""
    quantity = quantity or main_quantity(result)
    estimated = set(result.estimates["quantity"])
    present = ", ".join(name for name in offered if name in estimated)
    if quantity not in offered:
        raise InputError(f'This figure cannot show "{quantity}". Choose one of {present}.')
    if quantity not in estimated:
        raise InputError(f'This run has no estimate of "{quantity}". Choose one of {present}.')
    return quantity


def needed(result: Result, table: str, lack: str) -> pd.DataFrame:
    """One of the result's tables, or a refusal that says why the figure cannot be drawn."""
    if table not in result.tables:
        raise InputError(f"This run has {lack}.")
    return result.tables[table]


def in_sentence(quantity: str) -> str:
    """A quantity's name in the middle of a sentence.

    >>> in_sentence("ssb"), in_sentence("egg_production")
    ('SSB', 'egg production')
    """
    name = NAMES[quantity]
    return name[0].lower() + name[1:] if name[1].islower() else name


def symbol(quantity: str) -> str:
    """The short name of what a map shows.

    >>> symbol("egg_production"), symbol("S")
    ('P₀', 'S')
    """
    return NAMES[quantity.replace("egg_production", "p0")].split(", ")[-1]


def times(unit: str) -> str:
    """A unit from `multiple` as it follows a number."""
    return f"× {unit}" if unit.startswith("10") else unit
