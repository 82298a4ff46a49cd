"""Maps of the fitted surfaces and of their CVs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from depmgam.arguments import check_flags
from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.quantities import ANNUAL_EGGS, M2_PER_KM2
from depmgam.report.figures.maps import layers, scales
from depmgam.report.figures.maps.layout import colour_bar, figure_title, key_below
from depmgam.report.figures.maps.steps import Step, as_result
from depmgam.report.figures.printing import in_print_colours
from depmgam.report.figures.style import INK, Style, printed_as, width_cm
from depmgam.report.quantities import (
    DENSITIES,
    NAMES,
    chosen_quantity,
    estimate_rows,
    main_quantity,
    map_label,
    mappable,
    symbol,
    totals_in,
    without_variance,
)
from depmgam.report.text import estimate_text, survey_title
from depmgam.results.result import Result
from depmgam.survey.settings import PARAMETERS

MAPPED = (*DENSITIES, "p0", "mortality", *PARAMETERS)


def plot_map(
    result: Result | Step,
    quantity: str | None = None,
    *,
    cv: bool = False,
    levels: Sequence[float] | None = None,
    ax: Axes | None = None,
    contours: bool | None = None,
) -> Axes:
    """Map a fitted surface, with the tows or hauls behind it.

    Parameters
    ----------
    result : Result, EggProduction, AdultSurfaces or SpatialBiomass
        From `depmgam.run` or `depmgam.load_run`, or from a single step such as `egg_production`. A step has
        no interval and no CVs.
    quantity : str, optional
        "ssb" (as t/km²), "egg_production" or "p0" (both as eggs/m²/day), "annual_egg_production" (as
        eggs/m²), "mortality", "W", "R", "F" or "S". By default the first of these that has a surface.
    cv : bool, default False
        Map each cell's bootstrap CV instead.
    levels : sequence of float, optional
        The limits of the colour classes, which can put several maps on one scale.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.
    contours : bool, optional
        Draw smooth contours in place of the cells. By default as `contours` under `[report]`.

    Returns
    -------
    Axes
        The axes drawn on, in the km of the survey's projection.
    """
    check_flags(cv=cv, contours=contours or False)
    result = as_result(result, cv=cv)
    offered = mappable(result, [name for name in MAPPED if not cv or name != "mortality"])
    if quantity is None:
        quantity = main_quantity(result) if totals_in(result) else PARAMETERS[0]
    quantity = chosen_quantity(result, quantity, offered).replace("p0", "egg_production")
    values = cell_cvs(result, quantity) if cv else cell_values(result, quantity)
    if not np.isfinite(values).any():
        raise InputError(f'This run has no estimate of "{quantity}", because no egg was caught.')
    with printed_as(result.settings.report):  # bad levels are refused before a window opens
        scale = cv_scale(values, levels) if cv else scale_for(result, quantity, values, levels)
    with printed_as(result.settings.report), layers.sheet(ax, result) as ax:
        key = draw_surface(ax, result, quantity, values, scale, observed=not cv, contours=contours)
        label = f"CV of {symbol(quantity)} in the cell" if cv else map_label(quantity)
        colour_bar([ax], scale, label, shares=cv)
        why = ", as no egg was caught" * (quantity in DENSITIES and not values.any())
        known = estimate_rows(result, quantity)["estimate"].notna().any()
        whole = f": {estimate_text(result, quantity)}{why}" if known else ""
        figure_title(ax, survey_title(result), NAMES[quantity] + whole)
        key_below(ax, key)
        return in_print_colours(ax)


def cell_values(result: Result, quantity: str) -> FloatArray:
    """What a map shows in each cell. Totals become densities, because cells at the edge are smaller."""
    area = result.grid["area"].to_numpy()
    divisor = {"ssb": area, ANNUAL_EGGS: area * M2_PER_KM2}.get(quantity, 1.0)
    return np.asarray(result.grid[_column(quantity)].to_numpy(float) / divisor)


def _column(quantity: str) -> str:
    return "p0" if quantity == "egg_production" else quantity


def has_cvs(result: Result, quantity: str) -> bool:
    column = f"cv_{_column(quantity)}"
    return column in result.grid and bool(result.grid[column].notna().any())


def cell_cvs(result: Result, quantity: str) -> FloatArray:
    if not has_cvs(result, quantity):
        raise InputError(f'This run has no CV of "{quantity}" in its cells. {without_variance(result)}')
    return np.asarray(result.grid[f"cv_{_column(quantity)}"], float)


def cv_scale(cvs: FloatArray, levels: Sequence[float] | None = None) -> scales.Scale:
    cvs = cvs[np.isfinite(cvs)]
    return scales.classed("cv", scales.cv_levels(cvs) if levels is None else levels, cvs)


def scale_for(
    result: Result, quantity: str, values: FloatArray, levels: Sequence[float] | None = None
) -> scales.Scale:
    """Classes that grow geometrically for the patchy densities, and an even scale for the parameters."""
    area, values = (each[np.isfinite(values)] for each in (result.grid["area"].to_numpy(), values))
    if quantity in DENSITIES:
        return scales.classed(
            quantity, scales.skewed_levels(values, area) if levels is None else levels, values
        )
    observed = _haul_values(result, quantity)[quantity] if _sampled(result, quantity) else np.zeros(0)
    if levels is not None:
        return scales.classed("parameter", levels, np.r_[values, observed])
    return scales.continuous("parameter", values, np.asarray(observed, float))


def draw_surface(
    ax: Axes,
    result: Result,
    quantity: str,
    values: FloatArray,
    scale: scales.Scale,
    *,
    observed: bool = True,
    contours: bool | None = None,
) -> list[Artist]:
    """The map without its title, key or colour bar. Returns the entries for a key."""
    layers.draw_base(ax, result)
    layers.draw_values(ax, result, values, scale, contours=contours)
    layers.name_regions(ax, result)
    key = [layers.draw_limits(ax, result)]
    if quantity not in PARAMETERS:
        key += [layers.draw_tows(ax, result), *layers.draw_extrapolated(ax, result)]
    if observed and _sampled(result, quantity):
        key.append(_draw_haul_values(ax, result, quantity, scale))
    elif _sampled(result, quantity) or (quantity == "ssb" and "hauls" in result.tables):
        key.append(layers.draw_hauls(ax, result))
    return key


def _sampled(result: Result, quantity: str) -> bool:
    """Whether this is an adult parameter that was fitted to the hauls, rather than given."""
    return quantity in PARAMETERS and quantity in result.fits and "hauls" in result.tables


def _haul_values(result: Result, quantity: str) -> pd.DataFrame:
    """The hauls that have a value, as the surface was given it."""
    hauls = result.tables["hauls"]
    return hauls.assign(**{quantity: hauls.get(f"{quantity}_corrected", hauls[quantity])}).dropna(
        subset=quantity
    )


def _draw_haul_values(ax: Axes, result: Result, quantity: str, scale: scales.Scale) -> Artist:
    """Each haul in the colour of its own value, with an area that grows with its number of fish."""
    fish = f"n_{quantity}"
    hauls = _haul_values(result, quantity).sort_values(fish, ascending=False)
    largest = np.clip(5 * width_cm(ax), 30, 60)
    ax.scatter(
        hauls["x"],
        hauls["y"],
        largest * np.maximum(hauls[fish] / hauls[fish].max(), 0.25),
        hauls[quantity],
        cmap=scale.colours,
        norm=scale.norm,
        edgecolors=INK,
        linewidths=0.4,
        zorder=4,
        gid="hauls",
    )
    style: Style = {
        "markerfacecolor": "white",
        "markeredgecolor": INK,
        "markeredgewidth": 0.4,
        "markersize": 5,
    }
    return Line2D([], [], linestyle="", marker="o", label="Haul's own value (larger with more fish)", **style)
