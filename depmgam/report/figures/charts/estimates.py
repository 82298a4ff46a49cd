"""Estimates with their intervals, by method and region."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from depmgam.arguments import check_flags
from depmgam.arrays import FloatArray
from depmgam.report.figures.printing import for_print
from depmgam.report.figures.style import BLUE, PALE, VERMILION, Style, chart, legend_above, wrapped
from depmgam.report.figures.ticks import label_axis
from depmgam.report.quantities import METHODS, NAMES, chosen_quantity, unit
from depmgam.report.text import short_region_name
from depmgam.results.result import Result

NORMAL_95 = 1.96
METHOD_STYLES: dict[str, Style] = {
    "gam": {"color": BLUE, "marker": "o"},
    "traditional": {"color": VERMILION, "marker": "s"},
}
FROM_ZERO = (
    *("ssb", "ssb_uncorrected", "ssb_sampled", "egg_production", "egg_production_sampled"),
    *("p0", "area", "positive_area"),
)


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
    methods = [method for method in METHODS if method in set(result.estimates["method"])]
    with chart(ax, min(3 + 0.9 * len(regions), 20)) as ax:
        shifts = side_by_side(len(methods), 0.3)
        for method, shift in zip(methods, shifts, strict=True):
            rows = table[table["method"] == method].set_index("region").reindex(regions)
            draw_intervals(ax, np.arange(len(regions)) + shift, rows, method, upright=False)
        if len(regions) > 1:
            ax.set_yticks(
                range(len(regions)), [wrapped(short_region_name(region), 3.2) for region in regions]
            )
            ax.set_ylim(len(regions) - 0.5, -0.5)
            legend_above(ax)
        else:
            ax.set_yticks(shifts, [METHODS[method] for method in methods])
            ax.set_ylim(0.35, -0.35)
        if quantity in FROM_ZERO:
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
    draw(
        places[known],
        rows["lower"][known],
        rows["upper"][known],
        style["color"],
        lw=1.1,
        gid=f"{method} interval",
    )
    points = (places, estimate) if upright else (estimate, places)
    ax.plot(
        *points,
        linestyle="",
        markersize=4,
        label=METHODS[method],
        gid=method,
        zorder=3,
        clip_on=False,
        **style,
    )
