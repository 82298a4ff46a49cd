"""What only a joint fit can show: years alone and together, Z against temperature, and the grounds."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from depmgam.report.figures.style import BLUE, PALE, VERMILION, Style, chart, legend_above
from depmgam.report.figures.ticks import label_axis
from depmgam.report.quantities import NAMES, starts_at_zero, unit
from depmgam.results.series import Series

_JOINT: Style = {"color": BLUE, "marker": "o", "markersize": 3.5}
_ALONE: Style = {"color": VERMILION, "marker": "s", "markersize": 3.5, "markerfacecolor": "none", "ls": ""}
DISTRIBUTION = {
    "lon": ("Centre of gravity", "°E"),
    "lat": ("Centre of gravity", "°N"),
    "spawning_area": ("Spawning area", "km²"),
}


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
