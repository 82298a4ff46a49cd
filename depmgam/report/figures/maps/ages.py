"""Where the fish of each age are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from depmgam.errors import InputError
from depmgam.report.figures.maps import layers, scales
from depmgam.report.figures.maps.layout import (
    colour_bar,
    figure_title,
    fit_page,
    map_aspect,
    map_panels,
    title,
)
from depmgam.report.figures.printing import NEEDS_A_RESULT, as_printed
from depmgam.report.figures.style import FONT, new_figure, printed_as
from depmgam.report.quantities import required_table
from depmgam.report.text import survey_title
from depmgam.results.result import Result

_LABEL = "Spawning stock (thousand fish/km²)"
_LEAST_SHARE, _MOST_AGES = 0.02, 6


def mapped_ages(result: Result) -> list[str]:
    return [
        name.removeprefix("number_")
        for name in result.tables.get("age_grid", ())
        if name.startswith("number_")
    ]


def main_ages(result: Result) -> list[str]:
    """Those that a report maps: the commonest, with enough fish to show on the common scale."""
    numbers = (
        result.tables["age_grid"].filter(like="number_").sum() if "age_grid" in result.tables else pd.Series()
    )
    shown = numbers[numbers > _LEAST_SHARE * numbers.sum()].nlargest(_MOST_AGES) if len(numbers) else numbers
    return [age for age in mapped_ages(result) if f"number_{age}" in shown]


def plot_age_map(result: Result, age: int | str, *, ax: Axes | None = None) -> Axes:
    """Map the spawning fish of one age, on a scale that serves all the ages.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    age : int or str
        An age class of `tables["numbers_at_age"]`, such as 1 or "6+".
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on, in the km of the survey's projection.

    Raises
    ------
    InputError
        If the run has no ages, or not this one.
    """
    if not isinstance(result, Result):
        raise InputError(f"plot_age_map {NEEDS_A_RESULT}")
    required_table(
        result, "age_grid", "no maps by age, which need eggs, aged adults and  fit  under [adults]"
    )
    if str(age) not in (known := mapped_ages(result)):
        raise InputError(f'This run has no age class "{age}". It has {", ".join(known)}.')
    with printed_as(result.settings.report), layers.sheet(ax, result) as ax:
        scale = _scale(result)
        _draw(ax, result, str(age), scale, bare=False)
        colour_bar([ax], scale, _LABEL)
        figure_title(ax, survey_title(result), f"Age {age}")
        return as_printed(ax)


def age_maps(result: Result, ages: Sequence[str]) -> Figure:
    figure, scale = new_figure(20, layout="none"), _scale(result)
    aspect = map_aspect(result.geometry.projection, layers.extent_of(result))
    axes = map_panels(figure, aspect, len(ages), bars="shared", tallest_cm=7.5)
    for ax, age in zip(axes, ages, strict=True):
        _draw(ax, result, age, scale, bare=True)
        title(ax, f"Age {age}", size=FONT)
    colour_bar(axes, scale, _LABEL)
    return fit_page(figure)


def _density(result: Result, age: str) -> np.ndarray:
    return np.asarray(
        result.tables["age_grid"][f"number_{age}"].to_numpy() / result.grid["area"].to_numpy() / 1000
    )


def _scale(result: Result) -> scales.Scale:
    ages = mapped_ages(result)
    every = np.concatenate([_density(result, age) for age in ages])
    return scales.classed("ssb", scales.skewed_levels(every, np.tile(result.grid["area"], len(ages))), every)


def _draw(ax: Axes, result: Result, age: str, scale: scales.Scale, *, bare: bool) -> None:
    layers.draw_base(ax, result, bare=bare)
    layers.draw_values(ax, result, _density(result, age), scale)
    layers.draw_limits(ax, result)
