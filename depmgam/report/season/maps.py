"""Maps of a season: each period on one scale, and the whole year's eggs."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from depmgam.errors import InputError, did_you_mean
from depmgam.quantities import ANNUAL_EGGS, M2_PER_KM2
from depmgam.report.figures.maps import layers, scales
from depmgam.report.figures.maps.layout import (
    colour_bar,
    figure_title,
    fit_page,
    key_below,
    map_aspect,
    map_panels,
    title,
)
from depmgam.report.figures.maps.surfaces import DENSITIES, draw_surface
from depmgam.report.figures.printing import turn_grey
from depmgam.report.figures.style import FONT, INK, Style, house_style, new_figure, printed_as
from depmgam.report.season.charts import require_season
from depmgam.report.text import estimate_text, number, shortened, survey_title
from depmgam.results.result import SeasonResult


def plot_periods(result: SeasonResult, periods: Sequence[str | int] | None = None) -> Figure:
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
    require_season(result)
    known = list(result.tables["period_grid"]["period"].unique())
    names = known if periods is None else [str(name) for name in np.atleast_1d(np.array(periods, object))]
    if unknown := [name for name in names or [""] if name not in known]:
        raise InputError(
            f'This season has no period "{unknown[0]}".{did_you_mean(unknown[0], known)} It has '
            f"{', '.join(known)}."
        )
    with printed_as(result.settings.report):
        figure = new_figure(20, shown=True, layout="none")
        with house_style():
            period_maps(result, names, figure)
    if result.settings.report.greyscale:
        turn_grey(figure)
    return figure


def period_maps(result: SeasonResult, names: Sequence[str], figure: Figure | None = None) -> Figure:
    """One page of the periods' maps."""
    cells, tows, parts = (result.tables[name] for name in ("period_grid", "tows", "periods"))
    p0 = cells["p0"].to_numpy()
    scale = scales.classed("egg_production", scales.skewed_levels(p0, cells["area"].to_numpy()), p0)
    daily = parts[(parts["method"] == "gam") & parts["surveyed"]].set_index("period")["egg_production"]
    assert result.settings.season is not None

    figure = figure or new_figure(20, layout="none")
    axes = map_panels(figure, _aspect(result), len(names), bars="shared", title_lines=3)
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
    fit_page(figure)
    return figure


def annual_map(result: SeasonResult) -> Figure:
    """The eggs spawned on each m² in the whole season."""
    area = result.grid["area"].to_numpy()
    density = result.grid[ANNUAL_EGGS].to_numpy() / area / M2_PER_KM2
    scale = scales.classed("egg_production", scales.skewed_levels(density, area), density)
    figure = new_figure(20, layout="none")
    (ax,) = map_panels(figure, _aspect(result), rectangles=result.settings.report.rectangles)
    key = draw_surface(ax, result, ANNUAL_EGGS, density, scale)
    colour_bar([ax], scale, "Annual egg production (eggs/m²)")
    figure_title(ax, survey_title(result), f"Annual egg production: {estimate_text(result, ANNUAL_EGGS)}")
    key_below(ax, key)
    fit_page(figure)
    return figure


def date_span(first: date, last: date) -> str:
    """Two dates, in English under any locale.

    >>> date_span(date(2019, 3, 19), date(2019, 4, 12)), date_span(date(2019, 5, 4), date(2019, 5, 8))
    ('19 Mar–12 Apr', '4–8 May')
    """
    start, end = (f"{day.day} {pd.Timestamp(day).month_name()[:3]}" for day in (first, last))
    if first == last:
        return end
    return f"{first.day if (first.year, first.month) == (last.year, last.month) else start}–{end}"


def _aspect(result: SeasonResult) -> float:
    return map_aspect(result.geometry.projection, layers.extent_of(result))
