"""Estimates with their intervals, by method and region."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from depmgam.arguments import check_flags
from depmgam.arrays import FloatArray
from depmgam.report.figures.printing import for_print
from depmgam.report.figures.style import (
    BLUE,
    PALE,
    VERMILION,
    Style,
    chart,
    label_axis,
    legend_above,
    page_cm,
    wrapped,
)
from depmgam.report.quantities import METHODS, NAMES, chosen_quantity, starts_at_zero, unit, year_rows
from depmgam.report.text import short_region_name, shortened
from depmgam.results.result import Result
from depmgam.results.series import Series

NORMAL_95 = 1.96
METHOD_STYLES: dict[str, Style] = {
    "gam": {"color": BLUE, "marker": "o"},
    "traditional": {"color": VERMILION, "marker": "s"},
}


@for_print
def plot_estimates(
    result: Result, quantity: str | None = None, *, by_region: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot a quantity's GAM estimate beside the traditional one, with their 95% intervals.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    quantity : str, optional
        A quantity of `result.estimates`, such as "mortality" or "W". By default SSB, or egg production
        in a run without adults.
    by_region : bool, default True
        Add a row for each region.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    check_flags(by_region=by_region)
    quantity = chosen_quantity(result, quantity, NAMES)
    table = result.estimates[result.estimates["quantity"] == quantity]
    regions = ["all", *(result.geometry.regions if by_region else ())]
    labels = {name: wrapped(short_region_name(name), 3.2) * (len(regions) > 1) for name in regions}
    return _draw_rows(ax, table.assign(label=table["region"]), labels, quantity)


def plot_year_totals(series: Series, quantity: str, *, ax: Axes) -> Axes:
    """Each year's total and components by both methods, with their 95% intervals."""
    table = year_rows(series.estimates, series.results, quantity)
    labels = {label: wrapped(shortened(label, 70), page_cm() / 3) for label in table["label"]}
    return _draw_rows(ax, table, labels, quantity)


def _draw_rows(ax: Axes | None, table: pd.DataFrame, labels: Mapping[str, str], quantity: str) -> Axes:
    """The methods side by side, in a row for each `label`. One row with no text is named by its methods."""
    methods = [method for method in METHODS if method in set(table["method"])]
    with chart(ax, min(3 + 0.9 * len(labels), 20)) as ax:
        shifts = side_by_side(len(methods), 0.3)
        for method, shift in zip(methods, shifts, strict=True):
            rows = table[table["method"] == method].set_index("label").reindex(list(labels))
            draw_intervals(ax, np.arange(len(labels)) + shift, rows, method, upright=False)
        if any(labels.values()):
            ax.set_yticks(range(len(labels)), list(labels.values()))
            ax.set_ylim(len(labels) - 0.5, -0.5)
            legend_above(ax)
        else:
            ax.set_yticks(shifts, [METHODS[method] for method in methods])
            ax.set_ylim(0.35, -0.35)
        if starts_at_zero(quantity):
            ax.set_xlim(0, 1.05 * np.nanmax(table[["estimate", "upper"]].to_numpy(), initial=0) or 1)
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.grid(axis="x", color=PALE, linewidth=0.5)
        ax.tick_params(axis="y", length=0)
        label_axis(ax.xaxis, NAMES[quantity], unit(quantity), table["estimate"].max())
    return ax


def side_by_side(count: int, gap: float) -> FloatArray:
    """Offsets that set the methods side by side."""
    return gap * (np.arange(count) - (count - 1) / 2)


def draw_intervals(ax: Axes, places: FloatArray, rows: pd.DataFrame, method: str, *, upright: bool) -> None:
    style, estimate = METHOD_STYLES[method], rows["estimate"].to_numpy()
    known = (rows["lower"] < rows["upper"]).to_numpy()
    draw = ax.vlines if upright else ax.hlines
    ends = rows["lower"][known], rows["upper"][known]
    draw(places[known], *ends, style["color"], lw=1.1, gid=f"{method} interval")
    points = (places, estimate) if upright else (estimate, places)
    ax.plot(*points, ls="", markersize=4, label=METHODS[method], gid=method, zorder=3, clip_on=False, **style)
