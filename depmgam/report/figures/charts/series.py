"""Estimates through a season and by year, what a joint fit changes, and the labels of a series' runs."""

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.report.figures.charts.estimates import METHOD_STYLES, NORMAL_95, draw_intervals, side_by_side
from depmgam.report.figures.printing import as_printed, for_print
from depmgam.report.figures.style import (
    BLUE,
    GREY,
    PALE,
    VERMILION,
    Style,
    chart,
    is_narrow,
    label_axis,
    legend_above,
    plain,
    printed_as,
    width_cm,
    wrapped,
)
from depmgam.report.quantities import (
    METHODS,
    NAMES,
    estimate_rows,
    main_quantity,
    required_table,
    starts_at_zero,
    unit,
)
from depmgam.report.text import shortened
from depmgam.results.result import Result
from depmgam.results.series import Series

_JOINT: Style = {"color": BLUE, "marker": "o", "markersize": 3.5}
_ALONE: Style = {"color": VERMILION, "marker": "s", "markersize": 3.5, "markerfacecolor": "none", "ls": ""}
DISTRIBUTION = {
    "lon": ("Centre of gravity", "°E"),
    "lat": ("Centre of gravity", "°N"),
    "spawning_area": ("Spawning area", "km²"),
}


def plot_series(
    results: Sequence[Result], quantity: str | None = None, *, region: str = "all", ax: Axes | None = None
) -> Axes:
    """Plot a quantity by year, with its 95% intervals.

    Parameters
    ----------
    results : sequence of Result
        The runs, in any order. Those that share a year, or have none, go by their names.
    quantity : str, optional
        A quantity of `result.estimates`, such as "mortality" or "W". By default SSB, or egg production
        in a run without adults.
    region : str, default "all"
        The name of a region, or "all" for the whole survey.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    results = in_order(results)
    quantity = main_quantity(*results) if quantity is None else quantity
    found = [estimate_rows(result, quantity, region).assign(run=at) for at, result in enumerate(results)]
    if not any(map(len, found)):
        where = "" if region == "all" else f' for a region "{region}"'
        raise InputError(f'No run has an estimate of "{quantity}"{where}. See the table result.estimates.')
    table = pd.concat(rows for rows in found if len(rows))
    places = np.array(
        [result.year for result in results] if _by_year(results) else range(len(results)), float
    )
    methods = [method for method in METHODS if method in table.index]
    with printed_as(results[-1].settings.report), chart(ax) as ax:
        step = np.diff(places).min(initial=np.inf) if len(places) > 1 else 1
        low, high = places[0] - step / 2, places[-1] + step / 2
        shifts = side_by_side(len(methods), min(0.3 * step, 0.025 * (high - low)))
        for method, shift in zip(methods, shifts, strict=True):
            rows = table.loc[[method]].set_index("run").reindex(range(len(results)))
            draw_intervals(ax, places + shift, rows, method, upright=True)
            if _by_year(results):
                known, colour = rows["estimate"].notna().to_numpy(), METHOD_STYLES[method]["color"]
                ax.plot((places + shift)[known], rows["estimate"][known], color=colour, lw=0.6, alpha=0.5)
        ax.set_xlim(low, high)
        _label_runs(ax, results, places)
        if starts_at_zero(quantity):
            ax.set_ylim(0, 1.08 * np.nanmax(table[["estimate", "upper"]].to_numpy(), initial=0) or 1)
        ax.grid(axis="y", color=PALE, linewidth=0.5)
        label_axis(ax.yaxis, NAMES[quantity], unit(quantity), table["estimate"].max(), between="\n")
        legend_above(ax)
        return as_printed(ax)


@for_print
def plot_season(result: Result, *, ax: Axes | None = None) -> Axes:
    """Plot daily egg production through the season, by both methods.

    The GAM is a curve with its 95% band. The traditional estimate is a point for each period, with its 95%
    interval, on the lines from which the gaps take their values.

    Parameters
    ----------
    result : SeasonResult
        From `depmgam.run` or `depmgam.load_run`, of settings with a `[season]`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on, with dates along x and eggs a day along y.
    """
    curve = required_table(result, "curve", "no curve of a season, which needs settings with a [season]")
    season, parts = result.settings.season, result.tables["periods"]
    assert season is not None
    periods = parts[(parts["method"] == "traditional") & parts["surveyed"]]
    start, spans = dates.date2num(season.start), np.array(list(season.spans.values()))
    with chart(ax, 8.5) as ax:
        for name, (first, over) in season.spans.items():
            ax.axvspan(start + first, start + over, color=PALE, alpha=0.55, linewidth=0, zorder=0)
            place: Style = {"transform": ax.get_xaxis_transform(), "ha": "center", "va": "top"}
            ax.text(start + (first + over) / 2, 0.985, plain(shortened(name, 9)), color=GREY, **place)
        days = start + np.r_[0, curve["season_day"], season.days]
        eggs, cv = np.pad(curve["egg_production"], 1), np.pad(curve["cv"], 1)
        if curve["cv"].notna().any():
            ax.fill_between(days, *_limits(eggs, cv), color=BLUE, alpha=0.2, linewidth=0, gid="band")
        ax.plot(days, eggs, color=BLUE, label=METHODS["gam"], gid="gam")

        middles, eggs = start + spans.mean(axis=1), periods["egg_production"].to_numpy()
        line: Style = {"color": VERMILION, "linewidth": 0.9}
        ax.plot(np.r_[start, middles, start + season.days], np.pad(eggs, 1), "--", **line)
        ax.vlines(middles, *_limits(eggs, periods["cv"].to_numpy()), **line)
        ax.plot(middles, eggs, "s", markersize=4, label=METHODS["traditional"], gid="traditional", **line)

        ax.set(xlim=(start, start + season.days), ylim=(0, 1.06 * ax.get_ylim()[1] if eggs.any() else 1))
        ax.xaxis.set_major_locator(dates.AutoDateLocator(minticks=2, maxticks=4 if is_narrow() else 8))
        ax.xaxis.set_major_formatter(lambda day, _: f"{dates.num2date(day).day} {dates.num2date(day):%b}")
        label_axis(ax.yaxis, "Daily egg production", unit("egg_production"), ax.get_ylim()[1], between="\n")
        handles = [*ax.get_legend_handles_labels()[0], Patch(color=PALE, label="Survey period")]
        legend_above(ax, handles=handles)
    return ax


def _limits(values: np.ndarray, cv: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A log-normal 95% interval."""
    factor = np.exp(NORMAL_95 * np.sqrt(np.log1p(np.nan_to_num(cv) ** 2)))
    return values / factor, values * factor


def in_order(results: Sequence[Result]) -> list[Result]:
    """The runs by year. Those of one year keep their order, and those with none come last."""
    results = [results] if isinstance(results, Result) else list(getattr(results, "results", results))
    if not results:
        raise InputError("A series needs at least one run.")
    if not all(isinstance(result, Result) for result in results):
        raise InputError("Give the results of runs. For run folders, give join_runs(folders).results.")
    return sorted(results, key=lambda result: (result.year is None, result.year or 0))


def run_labels(results: Sequence[Result]) -> list[str]:
    """What tells the runs apart: the year, then the words in which their names differ, then a number."""
    if _by_year(results):
        return [str(result.year) for result in results]
    # The last shared word is kept, so that "period 3" does not become "3".
    start, alike = (
        max(len(shared_name(results).split()) - 1, 0),
        len({result.name for result in results}) == 1,
    )
    names = ["" if alike else shortened(" ".join(result.name.split()[start:]), 30) for result in results]
    one_year = len({result.year for result in results}) == 1
    years = ["" if one_year and not alike else str(result.year or "") for result in results]
    labels = [f"{year} {name}".strip() or "Run" for year, name in zip(years, names, strict=True)]
    counts = Counter(labels)
    return [
        label if counts[label] == 1 else f"{label} ({labels[: at + 1].count(label)})"
        for at, label in enumerate(labels)
    ]


def shared_name(results: Sequence[Result]) -> str:
    """The words with which every run's name begins."""
    columns = zip(*(result.name.split() for result in results), strict=False)
    return " ".join(column[0] for column in takewhile(lambda column: len(set(column)) == 1, columns))


def series_title(results: Sequence[Result]) -> str:
    """What the runs' names share, such as that they are simulated, up to a comma if they then differ."""
    name = shared_name(results)
    if any(result.name.split() != name.split() for result in results) and "," in name:
        name = name.rpartition(",")[0]
    return shortened(name, 160)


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


def plot_alone_and_joint(series: Series, quantity: str, *, ax: Axes) -> Axes:
    rows = series.tables["alone"].query("region == 'all' and quantity == @quantity")
    with chart(ax) as ax:
        ax.plot(rows["year"], rows["joint"], lw=0.7, label="All years together", **_JOINT)
        ax.plot(rows["year"], rows["alone"], label="The year alone", **_ALONE)
        largest = rows[["joint", "alone"]].max(axis=None)
        if starts_at_zero(quantity):
            ax.set_ylim(0, 1.08 * largest)
        label_axis(ax.yaxis, NAMES[quantity], unit(quantity), largest, between="\n")
        legend_above(ax)
        return _year_axis(ax)


def plot_retrospective(series: Series, quantity: str, *, ax: Axes) -> Axes:
    """The last years of each peel, as changes from the full series. Their levels would hide the pattern."""
    rows = series.tables["retrospective"].query("quantity == @quantity")
    peels = rows.pivot(index="year", columns="last_year", values="estimate")
    changes = 100 * (peels.iloc[:, :-1].div(peels.iloc[:, -1], axis=0) - 1)
    changes = changes.loc[changes.first_valid_index() :].tail(3 * peels.shape[1])
    with chart(ax) as ax:
        ax.axhline(0, color="black", lw=0.7, label="All years")
        for at, (last, change) in enumerate(changes.items()):
            label = "Years up to the dot" if at == 0 else None
            end = [changes.index.get_loc(last)]
            ax.plot(changes.index, change, lw=0.7, markevery=end, label=label, **_JOINT)
        reach = 1.15 * max(np.nanmax(changes.abs().to_numpy(), initial=0), 5)
        ax.set(ylim=(-reach, reach), ylabel=f"{NAMES[quantity]}\n(change, %)")
        legend_above(ax)
        return _year_axis(ax)


def plot_mortality_by_temperature(series: Series, *, ax: Axes) -> Axes:
    rows = series.tables["mortality"].dropna(subset="temperature").sort_values("temperature")
    temperature = rows["temperature"]
    with chart(ax) as ax:
        ax.vlines(temperature, rows["alone"], rows["mortality"], PALE, lw=0.7)
        ax.plot(temperature, rows["shared"], color="black", lw=0.9, label="Shared")
        ax.errorbar(
            temperature, rows["mortality"], rows["se"], linestyle="", lw=0.8, label="Joint ± 1 SE", **_JOINT
        )
        ax.plot(temperature, rows["alone"], label="The year alone", **_ALONE)
        ax.set_xlabel("Mean temperature of the eggs (°C)")
        label_axis(ax.yaxis, NAMES["mortality"], unit("mortality"))
        legend_above(ax)
        return ax


def plot_distribution(series: Series, column: str, *, ax: Axes) -> Axes:
    rows = series.tables["distribution"]
    with chart(ax) as ax:
        ax.plot(rows["year"], rows[column], lw=0.7, **_JOINT)
        if column == "spawning_area":
            ax.set_ylim(0, 1.08 * rows[column].max())
        label_axis(ax.yaxis, *DISTRIBUTION[column], rows[column].abs().max(), between="\n")
        return _year_axis(ax)


def _year_axis(ax: Axes) -> Axes:
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter("{x:.0f}")
    ax.grid(axis="y", color=PALE, linewidth=0.5)
    ax.set_xlabel("Year")
    return ax
