"""Estimates with their intervals: by method and region in one run, and by year over several."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from depmgam.arrays import FloatArray
from depmgam.assessment.result import Result
from depmgam.errors import InputError
from depmgam.report.figures.labels import (
    METHODS,
    NAMES,
    chosen,
    estimate_rows,
    label_axis,
    main_quantity,
    region_name,
    shortened,
    unit,
)
from depmgam.report.figures.style import BLUE, PALE, VERMILION, chart, legend_above, width_cm, wrapped

_STYLES = {"gam": {"color": BLUE, "marker": "o"}, "traditional": {"color": VERMILION, "marker": "s"}}
_TOTALS = ("ssb", "ssb_uncorrected", "egg_production", "p0", "area", "positive_area")


def plot_estimates(
    result: Result, quantity: str | None = None, *, by_region: bool = True, ax: Axes | None = None
) -> Axes:
    """A quantity's GAM estimate beside the traditional one, with their 95% intervals."""
    quantity = chosen(result, quantity, NAMES)
    table = result.estimates[result.estimates["quantity"] == quantity]
    regions = ["all", *(result.geometry.regions if by_region else ())]
    methods = [method for method in METHODS if method in set(table["method"])]
    with chart(ax, min(3 + 0.9 * len(regions), 20)) as ax:
        shifts = _shifts(len(methods), 0.3)
        for method, shift in zip(methods, shifts, strict=True):
            rows = table[table["method"] == method].set_index("region").reindex(regions)
            _draw_intervals(ax, np.arange(len(regions)) + shift, rows, method, upright=False)
        if len(regions) > 1:
            ax.set_yticks(range(len(regions)), [wrapped(region_name(region), 3.2) for region in regions])
            ax.set_ylim(len(regions) - 0.5, -0.5)
            legend_above(ax)
        else:
            ax.set_yticks(shifts, [METHODS[method] for method in methods])
            ax.set_ylim(0.35, -0.35)
        if quantity in _TOTALS:
            ax.set_xlim(0, 1.05 * np.nanmax(table[["estimate", "upper"]].to_numpy(), initial=0) or 1)
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.grid(axis="x", color=PALE, linewidth=0.5)
        ax.tick_params(axis="y", length=0)
        label_axis(ax.xaxis, NAMES[quantity], unit(quantity), table["estimate"].max())
    return ax


def plot_series(
    results: Sequence[Result], quantity: str | None = None, *, region: str = "all", ax: Axes | None = None
) -> Axes:
    """A quantity by year, with its 95% intervals. Runs that share a year, or have none, go by their names."""
    results = in_order(results)
    quantity = quantity or series_quantity(results)
    found = [estimate_rows(result, quantity, region).assign(run=at) for at, result in enumerate(results)]
    if not any(map(len, found)):
        where = "" if region == "all" else f' for a region "{region}"'
        raise InputError(f'No run has an estimate of "{quantity}"{where}. See the table result.estimates.')
    table = pd.concat(rows for rows in found if len(rows))
    places = np.array(
        [result.year for result in results] if _by_year(results) else range(len(results)), float
    )
    methods = [method for method in METHODS if method in table.index]
    with chart(ax) as ax:
        step = np.diff(places).min(initial=np.inf) if len(places) > 1 else 1
        low, high = places[0] - step / 2, places[-1] + step / 2
        shifts = _shifts(len(methods), min(0.3 * step, 0.025 * (high - low)))
        for method, shift in zip(methods, shifts, strict=True):
            rows = table.loc[[method]].set_index("run").reindex(range(len(results)))
            _draw_intervals(ax, places + shift, rows, method, upright=True)
            if _by_year(results):
                ax.plot(places + shift, rows["estimate"], color=_STYLES[method]["color"], lw=0.6, alpha=0.5)
        ax.set_xlim(low, high)
        _label_runs(ax, results, places)
        if quantity in _TOTALS:
            ax.set_ylim(0, 1.08 * np.nanmax(table[["estimate", "upper"]].to_numpy(), initial=0) or 1)
        ax.grid(axis="y", color=PALE, linewidth=0.5)
        label_axis(ax.yaxis, NAMES[quantity], unit(quantity), table["estimate"].max(), between="\n")
        legend_above(ax)
    return ax


def in_order(results: Sequence[Result]) -> list[Result]:
    """The runs by year. Those of one year keep their order, and those with none come last."""
    if not (results := list(results)):
        raise InputError("A series needs at least one run.")
    return sorted(results, key=lambda result: (result.year is None, result.year or 0))


def series_quantity(results: Sequence[Result]) -> str:
    return "ssb" if any(main_quantity(result) == "ssb" for result in results) else "egg_production"


def run_labels(results: Sequence[Result]) -> list[str]:
    """What tells the runs apart: the year, then the words in which their names differ, then a number."""
    if _by_year(results):
        return [str(result.year) for result in results]
    words = [result.name.split() for result in results]
    shared = next((at for at, column in enumerate(zip(*words, strict=False)) if len(set(column)) > 1), None)
    # The last shared word is kept, so that "period 3" does not become "3".
    names = [shortened(" ".join(each[max((shared or 0) - 1, 0) :]), 30) for each in words]
    years = [str(result.year or "") for result in results]
    if shared is None and len({result.name for result in results}) == 1 and all(years):
        names = [""] * len(results)
    labels = [f"{year} {name}".strip() for year, name in zip(years, names, strict=True)]
    counts = Counter(labels)
    return [
        label if counts[label] == 1 else f"{label} ({labels[: at + 1].count(label)})"
        for at, label in enumerate(labels)
    ]


def _by_year(results: Sequence[Result]) -> bool:
    return len({result.year for result in results} - {None}) == len(results)


def _label_runs(ax: Axes, results: Sequence[Result], places: FloatArray) -> None:
    room = width_cm(ax) / np.ptp(ax.get_xlim()) * np.diff(places).min(initial=np.ptp(ax.get_xlim()))
    if not _by_year(results):
        upright = room < 1.6
        labels = [wrapped(label, 5 if upright else 0.85 * room) for label in run_labels(results)]
        ax.set_xticks(places, labels, rotation=90 * upright)
        ax.set_xlabel("Survey")
        return
    if room < 0.95:
        ticks = MaxNLocator(max(int(width_cm(ax) / 1.2), 2), integer=True, steps=[1, 2, 5, 10])
        places = np.array(
            [year for year in ticks.tick_values(*ax.get_xlim()) if places[0] <= year <= places[-1]]
        )
    ax.set_xticks(places, [f"{year:.0f}" for year in places])
    ax.set_xlabel("Year")


def _shifts(count: int, gap: float) -> FloatArray:
    """Offsets that set the methods side by side."""
    return gap * (np.arange(count) - (count - 1) / 2)


def _draw_intervals(ax: Axes, places: FloatArray, rows: pd.DataFrame, method: str, *, upright: bool) -> None:
    style, estimate = _STYLES[method], rows["estimate"].to_numpy()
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
