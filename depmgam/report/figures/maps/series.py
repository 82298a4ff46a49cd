"""The maps of several runs, or of a season's periods, in one frame and on one colour scale."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import geofun
from depmgam.errors import InputError, did_you_mean
from depmgam.estimate import rounded
from depmgam.report.figures.maps import layers, scales
from depmgam.report.figures.maps.layout import colour_bar, fit_page, map_aspect, map_panels, title
from depmgam.report.figures.maps.surfaces import cell_values
from depmgam.report.figures.printing import NEEDS_A_RESULT, as_printed
from depmgam.report.figures.style import (
    FONT,
    INK,
    TITLE_FONT,
    Style,
    house_style,
    is_narrow,
    new_figure,
    page_cm,
    print_settings,
    printed_as,
    width_cm,
    wrapped,
)
from depmgam.report.quantities import DENSITIES, estimate_rows, required_table, unit
from depmgam.report.text import date_span, number, scaled, shortened, times
from depmgam.results.result import Result

_MOST_TITLE_LINES = 6


def series_maps(runs: Mapping[Result, str], page: Sequence[Result], quantity: str, heading: str) -> Figure:
    """One page of the maps of these runs, which have labels. All pages share the frame and the scale."""
    results = list(runs)
    grids = pd.concat([result.grid[["lon", "lat", "area"]] for result in results])
    projection, extent = geofun.Projection.centred_on(grids["lon"], grids["lat"]), layers.extent_of(*results)
    every = np.concatenate([cell_values(result, quantity) for result in results])
    scale = scales.classed(quantity, scales.skewed_levels(every, grids["area"].to_numpy()), every)
    totals = pd.Series([estimate_rows(result, quantity).loc["gam", "estimate"] for result in results])
    divisor, shown = scaled(totals, unit(quantity))
    titles = [
        (runs[each], f"{rounded(totals[results.index(each)] / divisor)} {times(shown)}") for each in page
    ]

    figure, axes = _page(map_aspect(projection, extent), titles)
    for ax, result, lines in zip(axes, page, titles, strict=True):
        layers.draw_base(ax, result, projection=projection, extent=extent, bare=True)
        layers.draw_values(ax, result, cell_values(result, quantity), scale, projection)
        layers.draw_limits(ax, result, projection)
        title(ax, *lines, size=FONT)
    colour_bar(axes, scale, DENSITIES[quantity])
    if heading and print_settings().titles:
        above = 0, 10 + 1.4 * FONT * max(ax.get_title("left").count("\n") + 1 for ax in axes)
        text = wrapped(heading, page_cm() - (2 if is_narrow() else 4), TITLE_FONT)
        axes[0].annotate(text, (0, 1), above, "axes fraction", "offset points", va="bottom", size=TITLE_FONT)
    return fit_page(figure)


def _page(aspect: float, titles: Sequence[tuple[str, str]]) -> tuple[Figure, list[Axes]]:
    """Panels with room for their titles, which take more lines as the panels get narrower."""
    for lines in range(2, _MOST_TITLE_LINES + 1):
        figure = new_figure(20, layout="none")
        axes = map_panels(figure, aspect, len(titles), bars="shared", title_lines=lines)
        taken = (sum(wrapped(part, width_cm(axes[0])).count("\n") + 1 for part in parts) for parts in titles)
        if max(taken) <= lines:
            break
    return figure, axes


def plot_periods(result: Result, periods: Sequence[str | int] | None = None) -> Figure:
    """Map the GAM's daily egg production in each period, on one colour scale.

    Each map covers that period's own surveyed area, and has a dot at each of its tows.

    Parameters
    ----------
    result : SeasonResult
        From `depmgam.run` or `depmgam.load_run`, of settings with a `[season]`.
    periods : sequence of str, optional
        The periods to map. By default all. The scale is always that of the whole season.

    Returns
    -------
    Figure
        A new pyplot figure, with a panel for each period in eggs/m²/day.
    """
    if not isinstance(result, Result):
        raise InputError(f"plot_periods {NEEDS_A_RESULT}")
    cells = required_table(result, "period_grid", "no periods, which need settings with a [season]")
    known = list(cells["period"].unique())
    names = known if periods is None else [str(name) for name in np.atleast_1d(np.array(periods, object))]
    if unknown := [name for name in names or [""] if name not in known]:
        raise InputError(
            f'This season has no period "{unknown[0]}".{did_you_mean(unknown[0], known)} It has '
            f"{', '.join(known)}."
        )
    with printed_as(result.settings.report):
        figure = new_figure(20, shown=True, layout="none")
        with house_style():
            return as_printed(period_maps(result, names, figure))


def period_maps(result: Result, names: Sequence[str], figure: Figure | None = None) -> Figure:
    """One page of the periods' maps."""
    cells, tows, parts = (result.tables[name] for name in ("period_grid", "tows", "periods"))
    p0 = cells["p0"].to_numpy()
    scale = scales.classed("egg_production", scales.skewed_levels(p0, cells["area"].to_numpy()), p0)
    daily = parts[(parts["method"] == "gam") & parts["surveyed"]].set_index("period")["egg_production"]
    assert result.settings.season is not None

    figure = figure or new_figure(20, layout="none")
    axes = map_panels(
        figure,
        map_aspect(result.geometry.projection, layers.extent_of(result)),
        len(names),
        bars="shared",
        title_lines=3,
    )
    dots: Style = {"markersize": 1.1, "markeredgecolor": "#ffffffa0", "markeredgewidth": 0.12, "color": INK}
    for ax, name in zip(axes, names, strict=True):
        values = (
            cells[cells["period"] == name].set_index("cell")["p0"].reindex(pd.RangeIndex(len(result.grid)))
        )
        layers.draw_base(ax, result, bare=True)
        layers.draw_cells(ax, result, values.to_numpy(), scale)
        own = tows[tows["period"] == name]
        ax.plot(own["x"], own["y"], "o", zorder=3, gid="tows", **dots)
        lines = f"Period {shortened(name, 14)}", date_span(*result.settings.season.periods[name])
        title(ax, *lines, f"{number(daily[name])} a day", size=FONT)
    colour_bar(axes, scale, DENSITIES["egg_production"])
    return fit_page(figure)
