"""Whole figures for a report, made of one or more of the plots."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from depmgam.report.figures.charts.eggs import development_temps, plot_development, stage_count
from depmgam.report.figures.maps import layers, surfaces
from depmgam.report.figures.maps.layout import (
    colour_bar,
    figure_title,
    fit_page,
    key_under_all,
    map_aspect,
    map_panels,
    title,
)
from depmgam.report.figures.maps.stations import covariate_title, draw_covariate
from depmgam.report.figures.style import (
    TITLE_FONT,
    is_narrow,
    legend_columns,
    new_figure,
    page_cm,
    print_settings,
    wrapped,
)
from depmgam.report.quantities import NAMES, symbol, unit
from depmgam.results.result import Result
from depmgam.survey.settings import PARAMETERS
from geofun.shapes import Geometry

Plot = Callable[..., Axes]
_MAP_CM, _SMALL_MAP_CM = 11.0, 7.5


def charts(
    plots: Sequence[Plot],
    *,
    columns: int = 1,
    row_cm: float = 8,
    share: str = "",
    heading: str = "",
    shrink: bool = True,
) -> Figure:
    """Charts in rows and columns, under one legend. Each plot is called with only its `ax`.

    `share` is "x" or "y" to label that axis only at the bottom or the left, or "x name" to keep its ticks.
    A narrow figure has one column, whose rows are made lower if `shrink` allows.
    """
    if is_narrow():
        columns, row_cm = 1, min(row_cm, 7 if len(plots) == 1 else 5.5) if shrink else row_cm
    columns = min(columns, len(plots))
    rows = math.ceil(len(plots) / columns)
    figure = new_figure(min(rows * row_cm + 0.6, 22 if is_narrow() else 20))
    figure.set_layout_engine("constrained", hspace=0.04, wspace=0.04, h_pad=0.06, w_pad=0.06)
    axes = [plot(ax=figure.add_subplot(rows, columns, at + 1)) for at, plot in enumerate(plots)]
    if len(axes) > 1 and all(ax.get_legend() for ax in axes):
        _join_legends(figure, axes)
    for at, ax in enumerate(axes):
        if share.startswith("x") and at < len(axes) - columns:
            ax.set_xlabel("")
            ax.tick_params(labelbottom=share != "x")
        if share == "y" and at % columns:
            ax.tick_params(labelleft=False)
    figure.align_ylabels([ax for ax in axes if ax.get_aspect() == "auto"])
    if heading and print_settings().titles:
        figure.suptitle(wrapped(heading, page_cm() - 1, TITLE_FONT), fontsize=TITLE_FONT)
    return figure


def _join_legends(figure: Figure, axes: Sequence[Axes]) -> None:
    entries: dict[str, Any] = {}
    for legend in (ax.get_legend() for ax in axes):
        if legend is not None:
            entries |= dict(
                zip((text.get_text() for text in legend.texts), legend.legend_handles, strict=True)
            )
            legend.remove()
    if entries:
        columns = legend_columns(list(entries), page_cm() - 0.8)
        figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)


def one_map(result: Result, plot: Plot, *, bars: str = "each", extent: Geometry | None = None) -> Figure:
    figure, (ax,) = _map_figure(result, 1, bars, extent=extent)
    plot(result, ax=ax)
    return fit_page(figure)


def cv_maps(result: Result, quantities: Sequence[str]) -> Figure:
    """The CVs of the cells, side by side on one scale."""
    figure, axes = _map_figure(result, len(quantities), "shared")
    values = {quantity: surfaces.cell_cvs(result, quantity) for quantity in quantities}
    scale = surfaces.cv_scale(np.concatenate(list(values.values())))
    for ax, quantity in zip(axes, quantities, strict=True):
        key = surfaces.draw_surface(ax, result, quantity, values[quantity], scale, observed=False)
        title(ax, f"CV of {symbol(quantity)}")
    colour_bar(axes, scale, "CV in the cell", shares=True)
    key_under_all(axes, key)
    return fit_page(figure)


def adult_maps(result: Result) -> Figure:
    """The surfaces of those of W, R, F and S that were fitted."""
    names = [name for name in PARAMETERS if name in result.fits]
    figure, axes = _map_figure(result, len(names), "each")
    for ax, name in zip(axes, names, strict=True):
        values = surfaces.cell_values(result, name)
        scale = surfaces.scale_for([result], name, [values])
        key = surfaces.draw_surface(ax, result, name, values, scale)
        colour_bar([ax], scale, f"{name} ({unit(name)})")
        title(ax, NAMES[name])
    key_under_all(axes, key)
    return fit_page(figure)


def covariate_maps(result: Result, names: Sequence[str]) -> Figure:
    """The temperature and other covariates, each on its own scale."""
    figure, axes = _map_figure(result, len(names), "each", _SMALL_MAP_CM)
    key: dict[object, Any] = {}
    for ax, name in zip(axes, names, strict=True):
        key |= {each.get_label(): each for each in draw_covariate(ax, result, name)}
        (title if len(names) > 1 else figure_title)(ax, covariate_title(name))
    key_under_all(axes, list(key.values()))
    return fit_page(figure)


def development(result: Result) -> Figure:
    if stage_count(result) == 1:
        return charts([partial(plot_development, result)], row_cm=5.5)
    plots = [partial(plot_development, result, temp) for temp in development_temps(result)]
    return charts(plots, row_cm=4.2 if len(plots) > 1 else 5.5, share="x name")


def _map_figure(
    result: Result, count: int, bars: str, tallest_cm: float = _MAP_CM, extent: Geometry | None = None
) -> tuple[Figure, list[Axes]]:
    figure = new_figure(20, layout="none")
    aspect = map_aspect(result.geometry.projection, layers.extent_of(result) if extent is None else extent)
    rectangles = result.settings.report.rectangles
    return figure, map_panels(figure, aspect, count, bars=bars, rectangles=rectangles, tallest_cm=tallest_cm)
