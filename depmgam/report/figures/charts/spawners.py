"""Charts of the spawners: their follicles, their size, the gear that caught them, and length at age."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from depmgam.report.figures.style import (
    BLUE,
    INK,
    SKY,
    VERMILION,
    Style,
    chart,
    is_narrow,
    label_axis,
    legend_above,
    percent_tick,
    plain,
)
from depmgam.report.text import shortened
from depmgam.results.result import Result

_GEAR, _MOST_LEVELS = ("gear", "ship"), 8


def _points(ax: Axes, x: ArrayLike, y: ArrayLike, error: ArrayLike, label: str) -> None:
    ax.errorbar(x, y, error, color=INK, elinewidth=0.7, linestyle="")
    ax.plot(x, y, "o", color=INK, markersize=3.5, label=label, clip_on=False)


def follicle_kind(result: Result) -> str:
    return "stage" if "stage_1" in result.tables["follicles"] else "day"


def draw_follicles_by_haul(result: Result, *, ax: Axes | None = None) -> Axes:
    """The females examined in each haul, in the order of fishing."""
    table, kind = result.tables["follicles"], follicle_kind(result)
    table = table.sort_values("time", kind="stable") if "time" in table else table
    counts = table.filter(regex=rf"^{kind}_\d+$")
    counts = counts.loc[:, counts.any()]
    shades = colormaps["viridis"](np.linspace(0, 0.9, counts.shape[1]))
    names = [name.replace("_", " ").capitalize() for name in counts]
    with chart(ax) as ax:
        edges, below = np.arange(len(table) + 1) - 0.5, np.zeros(len(table))
        layers = zip(
            [*names, "No follicles"], [*counts.to_numpy().T, table["none"]], [*shades, "0.9"], strict=True
        )
        for label, values, colour in layers:
            ax.stairs(
                below + values, edges, baseline=below, fill=True, color=colour, linewidth=0, label=label
            )
            below = below + np.asarray(values)
        dated = "time" in table and table["time"].notna().all()
        labels = (
            [f"{each.day} {each:%b}" for each in table["time"]]
            if dated
            else table["haul"].astype(str).tolist()
        )
        ticks = np.unique(np.linspace(0, len(table) - 1, 4 if is_narrow() else 7).round().astype(int))
        ax.set_xticks(ticks, [plain(shortened(labels[at], 8)) for at in ticks])
        ax.set(xlim=(edges[0], edges[-1]), ylim=(0, None), ylabel="Number of females")
        ax.set_xlabel("Haul (in order of date)" if dated else "Haul (as listed)")
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        legend_above(ax, handlelength=1)
    return ax


def follicle_classes(result: Result) -> list[str]:
    """Those that get a panel by hour. The first day is what the others leave."""
    kind = follicle_kind(result)
    return [str(each) for each in result.tables["follicles_by_hour"][kind].unique()[kind == "day" :]]


def draw_follicles_by_hour(result: Result, name: str, *, ax: Axes | None = None) -> Axes:
    table, kind = result.tables["follicles_by_hour"], follicle_kind(result)
    rows = table[table[kind] == int(name)]
    hours, share = rows["since_peak"], rows["observed"]
    with chart(ax) as ax:
        ax.plot(
            hours,
            rows["stated"],
            "--",
            color=VERMILION,
            linewidth=1,
            marker=".",
            markersize=2,
            label="As stated",
        )
        ax.plot(hours, rows["fitted"], color=BLUE, marker=".", markersize=2, label="Fitted")
        error = np.sqrt(share * (1 - share) / rows["females"])
        _points(ax, hours, share, error, "Observed")
        ax.set(xlim=(0, 24), ylim=(0, None), xticks=range(0, 25, 6), xlabel="Since the peak (hours)")
        ax.set_ylabel(f"{kind.capitalize()} {name} (share)")
        ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(FuncFormatter(percent_tick))
        legend_above(ax)
    return ax


def spawning_panels(result: Result) -> list[str]:
    """What S can be shown against: "size", and each column of the hauls that says how they were made."""
    hauls, settings = result.tables.get("hauls"), result.settings.adults
    if hauls is None or settings is None or "S" not in result.fits:
        return []
    fitted = result.tables.get("adult_catchability", pd.DataFrame({"column": []}))["column"]
    columns = [
        name for name in dict.fromkeys([*fitted, *_GEAR]) if name in hauls and hauls[name].nunique() > 1
    ]
    return [*["size"] * ("spawning_by_size" in result.tables), *columns]


def draw_spawning(result: Result, against: str, *, ax: Axes | None = None) -> Axes:
    with chart(ax) as ax:
        if against == "size":
            _by_size(ax, result.tables["spawning_by_size"])
        else:
            _by_gear(ax, result.tables["hauls"].dropna(subset=["S", against]), against)
        ax.set_ylim(bottom=0)
        legend_above(ax)
    return ax


def _by_size(ax: Axes, table: pd.DataFrame) -> None:
    ax.axhline(1, color=INK, linewidth=0.5, linestyle=":")
    ax.plot(table["relative_weight"], table["fitted"], color=BLUE, label="Fitted")
    _points(ax, table["relative_weight"], table["observed"], table["se"], "Mean")
    ax.set(xlabel="Weight (times the haul's mean)", ylabel="S (times the haul's)")


def _by_gear(ax: Axes, hauls: pd.DataFrame, column: str) -> None:
    values, levels = hauls[column], hauls[column].value_counts().index[:_MOST_LEVELS].sort_values()
    if values.dtype.kind in "fiu" and values.nunique() > _MOST_LEVELS:
        place, groups = values, pd.qcut(values, 5, labels=False, duplicates="drop")
    else:
        hauls = hauls[values.isin(levels)]
        groups = pd.Series(levels.get_indexer(hauls[column]), hauls.index)
        place = groups + np.random.default_rng(0).uniform(-0.2, 0.2, len(hauls))
        names = [plain(shortened(each if isinstance(each, str) else f"{each:g}", 10)) for each in levels]
        ax.set_xticks(range(len(levels)), names, rotation=90 * (len(levels) > 4))
        ax.set_xlim(-0.6, len(levels) - 0.4)
    ax.plot(place, hauls["S"], "o", color=SKY, markersize=2.5, markeredgewidth=0, label="Haul", clip_on=False)
    by_group = hauls.assign(spawners=hauls["S"] * hauls["n_S"], place=place).groupby(groups)
    mean = by_group["spawners"].sum() / by_group["n_S"].sum()
    centre = by_group["place"].mean() if place is values else mean.index
    _points(ax, centre, mean, by_group["S"].sem().fillna(0), "Mean")
    ax.set_xlabel(plain(column.capitalize()))
    label_axis(ax.yaxis, "S", "per day")


def aged_lengths(result: Result) -> pd.DataFrame:
    fish = result.tables.get("fish", pd.DataFrame())
    return fish.reindex(columns=["age_class", "length"]).dropna()


def draw_length_at_age(result: Result, *, ax: Axes | None = None) -> Axes:
    groups = dict(list(aged_lengths(result).groupby("age_class")["length"]))
    line: Style = {"color": INK, "linewidth": 0.7}
    with chart(ax) as ax:
        ax.boxplot(
            list(groups.values()),
            positions=list(groups),
            widths=0.6,
            manage_ticks=False,
            patch_artist=True,
            boxprops={"facecolor": SKY, "edgecolor": INK, "linewidth": 0.7},
            medianprops=line,
            whiskerprops=line,
            capprops=line,
            flierprops={"markersize": 2, "markeredgewidth": 0.4},
        )
        ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
        ax.set(xlim=(min(groups) - 0.7, max(groups) + 0.7), xlabel="Age (years)")
        label_axis(ax.yaxis, "Length", "cm")
    return ax
