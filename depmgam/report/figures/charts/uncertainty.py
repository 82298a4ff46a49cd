"""The bootstrap's replicates, the sources of their variance, and the precision of other surveys."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from depmgam.assessment.planning import plan_survey
from depmgam.errors import InputError, did_you_mean
from depmgam.report.figures.printing import for_print
from depmgam.report.figures.style import (
    BLUE,
    FONT,
    GREEN,
    INK,
    PALE,
    SKY,
    TITLE_FONT,
    VERMILION,
    Style,
    chart,
    is_narrow,
    label_axis,
    legend_above,
    page_cm,
    percent_tick,
    print_settings,
    tick_text,
    wrapped,
)
from depmgam.report.quantities import (
    METHODS,
    NAMES,
    chosen_quantity,
    estimate_rows,
    final_quantity,
    in_sentence,
    main_method,
    require_one_period,
    required_table,
    source_name,
    unit,
    without_variance,
)
from depmgam.results.result import Result


@for_print
def plot_replicates(
    result: Result, quantity: str | None = None, *, region: str = "all", ax: Axes | None = None
) -> Axes:
    """Plot a histogram of a quantity's replicates, with the GAM's estimate and its 95% interval.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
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

    Raises
    ------
    InputError
        If the run has no replicates in which the quantity varies.
    """
    if region not in (regions := list(result.estimates["region"].unique())):
        raise InputError(f'This run has no region "{region}".{did_you_mean(str(region), regions)}')
    method = main_method(result)
    if not (varying := [name for name in NAMES if method in replicate_values(result, name, region)]):
        raise InputError(f"This run has no replicates to show. {without_variance(result)}")
    quantity = chosen_quantity(result, quantity, varying)
    values = replicate_values(result, quantity, region)
    row, every = estimate_rows(result, quantity, region).loc[method], np.concatenate(list(values.values()))
    edges = np.linspace(every.min(), every.max(), int(np.clip(1.4 * np.sqrt(len(values[method])), 6, 40)))
    with chart(ax, 7) as ax:
        for name, found in values.items():
            style: Style = {"fill": True, "color": SKY, "linewidth": 0}
            style = style if name == method else {"color": VERMILION, "linewidth": 0.9}
            ax.stairs(np.histogram(found, edges)[0], edges, label=METHODS[name], gid=name, **style)
        ax.axvline(row["estimate"], color=INK, linewidth=1, label=f"{METHODS[method]} estimate")
        for limit, label in ((row["lower"], "95% interval"), (row["upper"], None)):
            ax.axvline(limit, color=INK, linewidth=0.8, linestyle="--", label=label)
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        label_axis(ax.xaxis, NAMES[quantity], unit(quantity), row["estimate"])
        ax.set_ylabel("Number of replicates")
        legend_above(ax)
    return ax


def replicate_values(result: Result, quantity: str, region: str = "all") -> dict[str, np.ndarray]:
    """The replicates that did not fail, for each method in which they vary."""
    table = result.replicates
    if quantity not in table:
        return {}
    drawn, methods = table[quantity].to_numpy(float), table["method"].to_numpy()
    rows = (table["region"].to_numpy() == region) & np.isfinite(drawn)
    values = {method: drawn[rows & (methods == method)] for method in sorted(set(methods[rows]))}
    return {method: each for method, each in values.items() if np.ptp(each) > 1e-9 * np.abs(each).max()}


@for_print
def plot_variance(result: Result, *, ax: Axes | None = None) -> Axes:
    """Plot each source's share of the variance of SSB, and the CV that it would give alone.

    In a run without adults it is the variance of egg production.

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
        If the run has no replicates.
    """
    table = required_table(result, "variance", f"no variance to divide. {without_variance(result)[:-1]}")
    share = table["share"].fillna(0).to_numpy()
    with chart(ax, 5.5) as ax:
        from_adults = table["source"].isin(["W", "R", "F", "S"])
        ax.barh(range(len(table)), share, 0.68, color=np.where(from_adults, GREEN, BLUE))
        for at, (part, cv) in enumerate(zip(share, table["cv"], strict=True)):
            text = f"{percent_tick(round(part, 2))}  (CV {cv:.1%})" if cv > 1e-9 else "taken as exact"
            ax.annotate(text, (max(part, 0), at), (4, 0), textcoords="offset points", va="center")
        ax.axvline(0, color=INK, linewidth=0.6)
        ax.set_yticks(range(len(table)), [source_name(source) for source in table["source"]])
        low, high = min(share.min(), 0), share.max() or 1
        ax.set(
            xlim=(1.2 * low, high + (1.3 if is_narrow() else 0.3) * (high - low)),
            ylim=(len(table) - 0.4, -0.6),
        )
        ax.xaxis.set_major_formatter(FuncFormatter(percent_tick))
        ax.set_xticks([tick for tick in ax.get_xticks() if 1.2 * low <= tick <= 1.2 * high])
        ax.set_xlabel(
            wrapped(f"Share of the variance of {in_sentence(final_quantity(result))}", page_cm() - 4)
        )
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
    return ax


@for_print
def plot_plan(
    result: Result,
    *,
    tows: Iterable[int] | None = None,
    hauls: Iterable[int] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the CV that `plan_survey` predicts for other numbers of tows and hauls.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    tows : iterable of int, optional
        The numbers of plankton tows. By default from half to three times this survey's.
    hauls : iterable of int, optional
        The numbers of adult hauls, each of which gets a line. By default those of `plan_survey`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    require_one_period(result)
    required_table(result, "sources", f"no variance to plan from. {without_variance(result)[:-1]}")
    tows, hauls = ([each] if isinstance(each, int) else each for each in (tows, hauls))
    if hauls is not None and "hauls" not in result.tables:
        raise InputError("This run has no adult hauls, so their number cannot be planned. Leave out hauls.")
    if tows is None:
        tows = (len(result.tables["tows"]) * np.linspace(0.5, 3, 51)).round().astype(int).tolist()
    plan = plan_survey(result, tows=tows, hauls=hauls)
    lines = plan.pivot(index="tows", columns="hauls", values="cv")
    now = present_plan(result)
    with chart(ax, 8.5) as ax:
        colours = colormaps["viridis_r"](np.linspace(0.15, 1, lines.shape[1]))
        marker = "o" if len(lines) < 15 else ""
        if not now["tows_per_haul"] > 0:
            ax.plot(lines.index, lines.iloc[:, 0], marker=marker, markersize=3, color=BLUE)
        else:
            for (count, cv), colour in zip(lines.items(), colours, strict=True):
                label = f"{count:,} haul{'s' * (count != 1)}"
                ax.plot(cv.index, cv, marker=marker, markersize=3, color=colour, label=label)
        style: Style = {"color": VERMILION, "markeredgecolor": "white", "markersize": 7, "zorder": 4}
        ax.plot(now["tows"], now["cv"], "o", label="This survey", **style)
        ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
        ax.grid(axis="y", color=PALE, linewidth=0.5)
        ax.xaxis.set_major_formatter(FuncFormatter(tick_text))
        ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(FuncFormatter(percent_tick))
        ax.set(
            xlabel="Number of plankton tows", ylabel=f"Predicted CV of {in_sentence(final_quantity(result))}"
        )
        if is_narrow():
            ax.legend(loc="lower left", ncols=2, handlelength=1.2, fontsize=FONT - 1)
        else:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
        if print_settings().titles and (worth := worth_of_a_haul(result)):
            ax.set_title(wrapped(worth, page_cm() - 2, TITLE_FONT))
    return ax


def worth_of_a_haul(result: Result) -> str:
    """How many tows one more haul is worth, as a sentence without its stop. Empty if hauls add nothing."""
    if not (tows := present_plan(result)["tows_per_haul"]) > 0:
        return ""
    return f"In this survey, one more haul helps as much as {tick_text(float(f'{tows:.2g}'))} more tows"


def present_plan(result: Result) -> pd.Series:
    """The row of `plan_survey` for the survey as it was made."""
    tows, hauls = len(result.tables["tows"]), len(result.tables.get("hauls", ()))
    return plan_survey(result, tows=[tows], hauls=[hauls]).iloc[0]
