"""The season's curve of daily egg production, and the totals of several seasons."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from depmgam.errors import InputError
from depmgam.report.figures.charts.estimates import NORMAL_95, draw_intervals, side_by_side
from depmgam.report.figures.printing import in_print_colours
from depmgam.report.figures.style import (
    BLUE,
    GREY,
    PALE,
    VERMILION,
    Style,
    chart,
    is_narrow,
    legend_above,
    page_cm,
    plain,
    printed_as,
    wrapped,
)
from depmgam.report.figures.ticks import label_axis
from depmgam.report.quantities import METHODS, NAMES, unit
from depmgam.report.text import shortened
from depmgam.results.result import SeasonResult
from depmgam.results.series import SeasonSeries


def require_season(result: object) -> None:
    """Refuse the result of a single survey, or of several seasons."""
    if not isinstance(result, SeasonResult):
        raise InputError(
            "This figure needs the result of one settings file with a [season]. Of several that were run "
            "together, give one of their  results."
        )


def plot_season(result: SeasonResult, *, ax: Axes | None = None) -> Axes:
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
    require_season(result)
    season, curve, parts = result.settings.season, result.tables["curve"], result.tables["periods"]
    assert season is not None
    periods = parts[(parts["method"] == "traditional") & parts["surveyed"]]
    start, spans = dates.date2num(season.start), np.array(list(season.spans.values()))
    with printed_as(result.settings.report), chart(ax, 8.5) as ax:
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
        in_print_colours(ax)
    return ax


def _limits(values: np.ndarray, cv: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A log-normal 95% interval."""
    factor = np.exp(NORMAL_95 * np.sqrt(np.log1p(np.nan_to_num(cv) ** 2)))
    return values / factor, values * factor


def plot_totals(series: SeasonSeries, quantity: str, *, ax: Axes | None = None) -> Axes:
    """Each year's total and components by both methods, with their 95% intervals."""
    table = total_rows(series, quantity)
    labels = list(dict.fromkeys(table["label"]))
    with chart(ax, min(3 + 1.1 * len(labels), 20)) as ax:
        for method, shift in zip(METHODS, side_by_side(len(METHODS), 0.26), strict=True):
            rows = table[table["method"] == method]
            draw_intervals(
                ax, rows["label"].map(labels.index).to_numpy() + shift, rows, method, upright=False
            )
        ax.set_yticks(range(len(labels)), [wrapped(shortened(label, 70), page_cm() / 3) for label in labels])
        ax.set(xlim=(0, None), ylim=(len(labels) - 0.5, -0.5))
        label_axis(ax.xaxis, NAMES[quantity], unit(quantity), table["estimate"].max())
        legend_above(ax)
    return ax


def total_rows(series: SeasonSeries, quantity: str) -> pd.DataFrame:
    """A quantity's estimates for each year and component, with a `label` for each."""
    table = series.estimates
    table = table[
        (table["quantity"] == quantity)
        & table["region"].isin(["all", *(each.name for each in series.results)])
    ]
    summed = table.groupby("year")["region"].transform("nunique") > 1
    return table.assign(
        label=table["year"].astype(str) + (", " + table["region"].replace("all", "total")).where(summed, "")
    )
