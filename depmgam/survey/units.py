"""Columns in the units that their file declares, and values that seem to be in another."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from depmgam.errors import did_you_mean
from depmgam.tables.problems import refusal

_MASS = {"g": 1.0, "kg": 1e3, "mg": 1e-3, "lb": 453.59237, "oz": 28.349523125}
_FACTORS = {
    "weight": _MASS,
    "ovary_free_weight": _MASS,
    "length": {"cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54},
    "batch_fecundity": {"eggs": 1.0, "thousands": 1e3},
    "efarea": {"m2": 1.0, "cm2": 1e-4},
    "volume": {"m3": 1.0, "l": 1e-3},
    "tow_depth": {"m": 1.0, "ft": 0.3048, "fathom": 1.8288},
    "hours": {"h": 1.0, "min": 1 / 60, "d": 24.0},
}
_SPELLINGS = {
    **dict.fromkeys(("litre", "litres", "liter", "liters", "dm3"), "l"),
    **{"grams": "g", "kilograms": "kg", "metres": "m", "meters": "m", "feet": "ft", "fathoms": "fathom"},
    **{"hours": "h", "minutes": "min", "days": "d", "celsius": "c", "fahrenheit": "f", "kelvin": "k"},
}
_ANGLES = ("degrees", "dd.mm", "ddmm.mm")
_CHOICES = {**{name: tuple(units) for name, units in _FACTORS.items()}, "temp": ("C", "F", "K")}
_CHOICES |= {"lon": _ANGLES, "lat": _ANGLES}


class Density(NamedTuple):
    """Counts given for each `size` square metres of sea, or cubic metres of water."""

    size: float
    per_volume: bool


def _key(unit: str) -> str:
    plain = re.sub(r"[\s°º^]|^deg(?=.$)", "", unit.casefold()).replace("²", "2").replace("³", "3")
    return _SPELLINGS.get(plain, plain)


def check_units(units: dict[str, str], columns: set[str], file: str, section: str) -> None:
    """Refuse a unit that would otherwise be ignored."""
    possible = sorted(columns & {*_CHOICES, "counts"})
    for name, unit in units.items():
        if name not in possible:
            hint = did_you_mean(name, possible).strip() or f"These can: {', '.join(possible) or 'none'}."
            hint = "Give it under [eggs]." if (name, section) == ("counts", "egg_counts") else hint
            raise refusal(file, f'In {section}.units, "{name}" cannot have a unit.', hint)
        choices = ("eggs", "per m2", "per 0.05 m2", "per 100 m3") if name == "counts" else _CHOICES[name]
        if _key(unit) not in map(_key, choices) and not (name == "counts" and density(unit)):
            message = f'In {section}.units, "{unit}" is not a unit of {name}.'
            raise refusal(file, message, f"Use one of {', '.join(choices)}.")


def density(unit: str | None) -> Density | None:
    """What a unit of counts such as "eggs per 0.05 m²" means. Plain counts have no density.

    >>> density("eggs/0,05 m²")
    Density(size=0.05, per_volume=False)
    """
    found = re.fullmatch(r"(?:eggs|n)?(?:per|/)(0[.,]\d*[1-9]\d*|[1-9]\d{0,5})?m([23])", _key(unit or ""))
    return Density(float((found[1] or "1").replace(",", ".")), found[2] == "3") if found else None


def in_our_unit(values: pd.Series, name: str, unit: str | None) -> pd.Series:
    """Convert a column from a unit that `check_units` has accepted."""
    key = _key(unit or "")
    if name in _FACTORS and key:
        return values * _FACTORS[name][key]
    if key in ("dd.mm", "ddmm.mm"):
        degrees, minutes = divmod((values.abs() * (100 if key == "dd.mm" else 1)).round(9), 100)
        size = (degrees + minutes / 60).where(minutes <= 60, float("inf")).where(values.notna())
        return size.where(values >= 0, -size)
    return (values - 32) / 1.8 if key == "f" else values - 273.15 if key == "k" else values


def beyond_a_gap(values: pd.Series, factor: float) -> tuple[pd.Index, float]:
    """The labels on the smaller side of a gap wider than `factor`, and their size over that of the rest.

    >>> apart, ratio = beyond_a_gap(pd.Series([50, 0.05, 60, 40], list("abcd")), 10)
    >>> list(apart), ratio
    (['b'], 0.001)
    """
    ordered = values[values > 0].sort_values()
    gaps = np.diff(np.log(ordered.to_numpy(float)))
    if not len(gaps) or gaps.max() <= np.log(factor):
        return values.index[:0], 1.0
    cut = int(gaps.argmax()) + 1
    few, many = sorted([ordered.iloc[:cut], ordered.iloc[cut:]], key=len)
    return few.index, float(few.median() / many.median())
