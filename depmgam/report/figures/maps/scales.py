"""Colour scales that read under any colour blindness. All but that of residuals run from light to dark."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import (
    BoundaryNorm,
    Colormap,
    LinearSegmentedColormap,
    ListedColormap,
    Normalize,
    to_rgba_array,
)
from matplotlib.ticker import MaxNLocator

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.quantities import ANNUAL_EGGS
from depmgam.report.figures.style import print_settings

# The palest ends are left out, so that the lowest class differs from the sea outside the limits.
_PALETTES = {
    "ssb": ("magma_r", 0.0, 0.88),
    "egg_production": ("YlGnBu", 0.03, 1.0),
    ANNUAL_EGGS: ("YlGnBu", 0.03, 1.0),
    "catch": ("YlGnBu", 0.12, 0.9),
    "temperature": ("YlOrRd", 0.03, 0.85),
    "cv": ("BuPu", 0.08, 1.0),
    "residual": ("RdBu_r", 0.05, 0.95),
    "parameter": ("viridis_r", 0.0, 0.95),
}
_GREY = ("gray_r", 0.05, 0.9)
_FEWEST_CLASSES, _MOST_CLASSES, _CLASSES_ON_A_SIDE = 6, 9, 5
_PEAK_AREA, _BACKGROUND_SHARE = 0.003, 0.01
_CV_LEVELS = np.array(
    [0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2]
)

Colours = str | Colormap | Sequence[Any]


@dataclass(frozen=True)
class Scale:
    """How values become colours, and what the colour bar shows."""

    colours: Colormap
    norm: Normalize
    ticks: FloatArray
    extend: str

    @property
    def mappable(self) -> ScalarMappable:
        return ScalarMappable(self.norm, self.colours)


def skewed_levels(density: FloatArray, area: FloatArray) -> FloatArray:
    """Class limits at 1, 2 and 5 times powers of ten, or even ones for a density that varies little.

    The classes are spent where the stock is: the lowest takes the waters that hold almost none of it,
    and peaks too small to see are left above the highest.

    >>> skewed_levels(np.array([0.001, 3.0, 30.0, 420.0]), np.array([50, 50, 10, 1])).tolist()
    [0.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0]
    """
    if not density.max() > 0:
        return np.array([0.0, 1.0])
    high = np.quantile(density, 1 - _PEAK_AREA, weights=area, method="inverted_cdf") or density.max()
    low = np.quantile(density, _BACKGROUND_SHARE, weights=density * area, method="inverted_cdf")
    if density.min() > high / 10:
        return np.asarray(MaxNLocator(_MOST_CLASSES, steps=[1, 2, 5, 10]).tick_values(0, high))
    power = int(np.floor(np.log10(high)))
    steps = np.array([float(f"{step}e{each}") for each in range(power - 4, power + 2) for step in (1, 2, 5)])
    steps = steps[: np.searchsorted(steps, high) + 1]
    return np.r_[0, steps[-np.clip(np.count_nonzero(steps > low) + 1, _FEWEST_CLASSES, _MOST_CLASSES) :]]


def catch_levels(density: FloatArray) -> FloatArray:
    """Up to five classes of catches, each ten times the last, or about three times if they vary less.

    >>> catch_levels(np.array([20.0, 20.0, 150.0, 1200.0])).tolist()
    [0.0, 30.0, 100.0, 300.0, 1000.0, 3000.0]
    """
    low, high = np.quantile(density, 0.1), density.max()
    factors, power = (1,) if high > 1000 * low else (1, 3), int(np.floor(np.log10(high)))
    steps = np.array([float(f"{step}e{each}") for each in range(power - 5, power + 2) for step in factors])
    steps = steps[(steps >= low) & (steps <= steps[np.searchsorted(steps, high)])]
    return np.r_[0, steps[-5:]]


def cv_levels(values: FloatArray) -> FloatArray:
    """Class limits over the CVs. A few wild cells at the empty edge of a survey do not stretch them."""
    low, high = (values.min(), np.quantile(values, 0.98)) if len(values) else (0, 1)
    first = min(int(np.searchsorted(_CV_LEVELS, low, "right")) - 1, len(_CV_LEVELS) - 4)
    return _CV_LEVELS[first : max(int(np.searchsorted(_CV_LEVELS, high)), first + 3) + 1]


def classed(palette: str, levels: Sequence[float] | FloatArray, values: FloatArray) -> Scale:
    """A colour for each class, and an arrow on the colour bar for any values beyond them."""
    try:
        limits = np.asarray(levels, float)
    except (TypeError, ValueError):
        limits = np.zeros(0)
    if limits.ndim != 1 or len(limits) < 2 or not np.isfinite(limits).all() or (np.diff(limits) <= 0).any():
        raise InputError(f"levels must be two or more rising numbers, such as [0, 1, 10, 100], not {levels}.")
    below, above = bool((values < limits[0]).any()), bool((values > limits[-1]).any())
    # A colour is kept for each side that values could pass, so that equal levels give equal colours.
    under = int(limits[0] != 0)
    colours = _colours(palette, len(limits) + under)
    within = ListedColormap(colours[under:-1]).with_extremes(under=colours[0], over=colours[-1])
    return Scale(within, BoundaryNorm(limits, within.N), limits, _arrows(below, above))


def about_zero(values: FloatArray) -> Scale:
    """Classes that grow geometrically on either side of one for next to no change."""
    sizes = np.abs(values)
    steps = skewed_levels(sizes, np.ones(len(sizes)))[1:][-_CLASSES_ON_A_SIDE:]
    scale = classed("residual", np.r_[-steps[::-1], steps], values)
    greys = [f"{1 - 0.8 * abs(each) / len(steps):.3f}" for each in range(1 - len(steps), len(steps))]
    return recoloured(scale, greys if print_settings().greyscale else None)


def recoloured(scale: Scale, colours: Colours | None) -> Scale:
    """The scale in a user's colours. A list with one for each class is used as it is."""
    if colours is None:
        return scale
    count = scale.colours.N
    try:
        if isinstance(colours, str | Colormap):
            shades = colormaps.get_cmap(colours)(np.linspace(0, 1, count + 2))
        elif len(given := to_rgba_array(list(colours))) == count:
            shades = np.vstack([given[0], given, given[-1]])
        else:
            shades = LinearSegmentedColormap.from_list("given", given)(np.linspace(0, 1, count + 2))
    except (ValueError, TypeError, IndexError):
        raise InputError(
            'colours must be a colour map, its name, such as "viridis", or a list of colours; not '
            f"{colours!r}."
        ) from None
    return replace(
        scale, colours=ListedColormap(shades[1:-1]).with_extremes(under=shades[0], over=shades[-1])
    )


def continuous(palette: str, surface: FloatArray, observed: FloatArray) -> Scale:
    """An even scale over the whole surface and all but the most extreme observations."""
    shown = np.r_[surface, np.quantile(observed, [0.05, 0.95]) if len(observed) else []]
    low, high = shown.min(), shown.max()
    if high - low <= 0.02 * abs(high):  # rounding error in a flat surface must not look like a pattern
        low, high = low - (0.1 * abs(low) or 0.1), high + (0.1 * abs(high) or 0.1)
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
    extend = _arrows(bool((observed < ticks[0]).any()), bool((observed > ticks[-1]).any()))
    return Scale(ListedColormap(_colours(palette, 256)), Normalize(ticks[0], ticks[-1]), ticks, extend)


def _colours(palette: str, count: int) -> FloatArray:
    name, start, stop = _GREY if print_settings().greyscale else _PALETTES[palette]
    return np.asarray(colormaps[name](np.linspace(start, stop, count)))


def _arrows(below: bool, above: bool) -> str:
    return ("neither", "min", "max", "both")[below + 2 * above]
