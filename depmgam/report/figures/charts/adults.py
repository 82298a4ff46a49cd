"""Charts of the adult samples: batch fecundity, maturity and ages."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import expit, logit

from depmgam.arguments import one_of
from depmgam.errors import InputError
from depmgam.estimate import rounded
from depmgam.report.figures.charts.estimates import NORMAL_95
from depmgam.report.figures.printing import for_print
from depmgam.report.figures.style import (
    BLUE,
    COLOURS,
    INK,
    SKY,
    VERMILION,
    Style,
    chart,
    label_axis,
    legend_above,
    plain,
    text_cm,
    width_cm,
)
from depmgam.report.quantities import METHODS, required_table
from depmgam.report.text import shortened
from depmgam.results.result import Result

_SIZES = {"length": "cm", "weight": "g"}
_SEXES: dict[str, Style] = {
    "Females": {"color": SKY, "fill": True, "linewidth": 0},
    "Males": {"color": INK, "linewidth": 0.9},
    "Unsexed": {"color": VERMILION, "linewidth": 0.9, "linestyle": "--"},
}


@for_print
def plot_fecundity(result: Result, *, ax: Axes | None = None) -> Axes:
    """Plot the batch counts (eggs) against ovary-free weight (g), with the fecundity line.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If batch fecundity was given, and does not come from the hauls.
    """
    line = required_table(
        result, "fecundity_line", "no fecundity line, because F does not come from its hauls"
    )
    counts, weight = result.tables["batch_counts"], line["ovary_free_weight"]
    given = result.settings.adults is not None and result.settings.adults.fecundity.slope is not None
    shape = "line" if np.allclose(np.diff(line["fit"], 2), 0, atol=1e-9 * line["fit"].max()) else "curve"
    with chart(ax) as ax:
        if len(counts):
            style: Style = {
                "markersize": 4 if len(counts) < 100 else 3,
                "markeredgewidth": 0,
                "alpha": 0.6,
                "clip_on": False,
            }
            label = f"Batch counts ({len(counts):,})"
            ax.plot(
                *counts[["ovary_free_weight", "batch_fecundity"]].to_numpy().T,
                "o",
                color=INK,
                label=label,
                **style,
            )
        ax.plot(
            weight, line["fit"], color=BLUE, label=f"{'Given' if given else 'Fitted'} {shape}", gid="line"
        )
        if (line["se"] > 0).any():
            band = (line["fit"] + side * NORMAL_95 * line["se"] for side in (-1, 1))
            ax.fill_between(weight, *band, color=BLUE, alpha=0.2, linewidth=0, label="95% interval")
        ax.set_ylim(bottom=0)
        label_axis(ax.xaxis, "Ovary-free weight", "g")
        label_axis(ax.yaxis, "Batch fecundity", "eggs", ax.get_ylim()[1])
        legend_above(ax)
    return ax


@for_print
def plot_maturity(result: Result, *, ax: Axes | None = None) -> Axes:
    """Plot the females' maturity ogive, with the share mature in each length class (cm).

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the run has no ogive.
    """
    ogive = required_table(
        result, "maturity_ogive", "no maturity ogive, which needs measured females of both kinds"
    )
    intercept, slope, half = ogive.set_index("quantity")["estimate"][["intercept", "slope", "length_at_50"]]
    classes = result.tables["maturity_at_length"]
    length = np.linspace(min(classes["length"].min(), half), max(classes["length"].max(), half), 200)
    with chart(ax) as ax:
        sizes = 6 + 60 * classes["females"] / classes["females"].max()
        label = "Length class (larger with more fish)"
        ax.scatter(classes["length"], classes["observed"], sizes, INK, alpha=0.6, lw=0, label=label, zorder=3)
        ax.plot(length, expit(intercept + slope * length), color=BLUE, label="Ogive", gid="ogive")
        # The limits are nearly straight on the logit scale, so they can be drawn smoothly between classes.
        limits = (logit(classes[name].clip(1e-12, 1 - 1e-12)) for name in ("lower", "upper"))
        band = (expit(np.interp(length, classes["length"], limit, np.nan, np.nan)) for limit in limits)
        ax.fill_between(length, *band, color=BLUE, alpha=0.2, linewidth=0, label="95% interval")
        ax.plot(
            [half, half], [0, 0.5], "--", color=VERMILION, linewidth=0.9, label=f"L₅₀ = {rounded(half)} cm"
        )
        ax.set_ylim(-0.03, 1.04)
        label_axis(ax.xaxis, "Length", "cm")
        label_axis(ax.yaxis, "Mature females", "share")
        legend_above(ax)
    return ax


@for_print
def plot_at_age(result: Result, quantity: str = "number", *, ax: Axes | None = None) -> Axes:
    """Plot the spawning stock in each age class, with one standard error.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    quantity : {"number", "biomass"}
        The number of fish, or their biomass in tonnes.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the run has no numbers at age.
    """
    axes = {"number": ("Spawning stock", "fish"), "biomass": ("SSB", "t")}
    if quantity not in axes:
        raise InputError(f'This figure shows "number" or "biomass", not "{quantity}".')
    table = required_table(
        result, "numbers_at_age", "no numbers at age, which need aged adults or an age-length key"
    )
    return _draw_classes(ax, table, "age_class", quantity, "Age class (years)", axes[quantity])


@for_print
def plot_by_weight(result: Result, quantity: str = "biomass", *, ax: Axes | None = None) -> Axes:
    """Plot the spawning stock in each bin of female weight, with one standard error.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    quantity : {"biomass", "females"}
        The biomass of both sexes in tonnes, or the number of mature females.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the run has no biomass by weight.
    """
    axes = {"biomass": ("SSB", "t"), "females": ("Mature females", "fish")}
    one_of("quantity", quantity, list(axes))
    lack = "no biomass by weight, which needs eggs, weighed females and weight_bins under [adults]"
    table = required_table(result, "biomass_by_weight", lack)
    return _draw_classes(ax, table, "weight_bin", quantity, "Female weight (g)", axes[quantity])


def _draw_classes(
    ax: Axes | None, table: pd.DataFrame, column: str, quantity: str, label: str, axis: tuple[str, str]
) -> Axes:
    """The methods' bars side by side, in each class of a `column`."""
    table = table[table[column] != "all"]
    classes, methods = (
        list(table[column].unique()),
        [name for name in METHODS if name in set(table["method"])],
    )
    with chart(ax, 7) as ax:
        for at, method in enumerate(methods):
            rows = table[table["method"] == method].set_index(column).reindex(classes)
            ax.bar(
                np.arange(len(classes)) + 0.8 * (at + 0.5) / len(methods) - 0.4,
                rows[quantity],
                0.8 / len(methods),
                yerr=rows[f"se_{quantity}"],
                color=COLOURS[list(METHODS).index(method)],
                alpha=0.75,
                error_kw={"elinewidth": 0.7, "ecolor": INK},
                label=METHODS[method],
            )
        step = -(-len(classes) // 12)
        names = [plain(shortened(name, 15)) for name in classes[::step]]
        crowded = (max(map(text_cm, names)) + 0.1) * len(names) > width_cm(ax) - 0.5
        ax.set_xticks(range(0, len(classes), step), names, rotation=90 * crowded)
        ax.set_xlabel(label)
        ax.set_ylim(bottom=0)
        label_axis(ax.yaxis, *axis, ax.get_ylim()[1])
        legend_above(ax, handlelength=1)
    return ax


@for_print
def plot_fish_sizes(result: Result, quantity: str = "length", *, ax: Axes | None = None) -> Axes:
    """Plot a histogram of the lengths or weights of the fish in the random samples, by sex.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    quantity : {"length", "weight"}
        Length in cm, or whole weight in g.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the run has no such measurements.
    """
    one_of("quantity", quantity, list(_SIZES))
    if quantity not in fish_sizes(result):
        raise InputError(f"This run has no {quantity}s of fish.")
    fish = result.tables["fish"].dropna(subset=quantity)
    values = fish[quantity]
    # Fish are measured in round classes, and bars of any other width would hold unequal numbers of those.
    edges = np.asarray(MaxNLocator(30, steps=[1, 2, 5, 10]).tick_values(values.min(), values.max()))
    width = max(edges[1] - edges[0], np.diff(np.unique(values)).min(initial=np.ptp(edges)))
    edges = edges[0] + width * (np.arange((values.max() - edges[0]) // width + 3) - 1e-6)
    sexes = fish["sex"].map({"F": "Females", "M": "Males"}).fillna("Unsexed")
    with chart(ax, 6) as ax:
        for sex, style in _SEXES.items():
            if (sexes == sex).any():
                ax.stairs(np.histogram(values[sexes == sex], edges)[0], edges, label=sex, gid=sex, **style)
        label_axis(ax.xaxis, quantity.title(), _SIZES[quantity])
        ax.set_ylabel("Number of fish")
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        legend_above(ax)
    return ax


def fish_sizes(result: Result) -> list[str]:
    """Which of length and weight the run's fish have."""
    fish = result.tables.get("fish", {})
    return [name for name in _SIZES if name in fish and fish[name].notna().any()]
