"""The maps of several runs, in one frame and on one colour scale."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import geofun
from depmgam.estimate import rounded
from depmgam.report.figures.maps import layers, scales
from depmgam.report.figures.maps.contours import draw_contours
from depmgam.report.figures.maps.layout import colour_bar, fit_page, map_aspect, map_panels, title
from depmgam.report.figures.maps.surfaces import DENSITIES, cell_values
from depmgam.report.figures.style import (
    FONT,
    TITLE_FONT,
    is_narrow,
    new_figure,
    page_cm,
    print_settings,
    width_cm,
    wrapped,
)
from depmgam.report.quantities import estimate_rows, unit
from depmgam.report.text import multiple, times
from depmgam.results.result import Result

_MOST_ON_A_PAGE, _MOST_TITLE_LINES = 12, 6


def series_maps(
    results: Sequence[Result], labels: Sequence[str], quantity: str, heading: str
) -> Iterator[Figure]:
    """A figure for each page of maps. All pages share the frame and the scale."""
    grids = pd.concat([result.grid[["lon", "lat", "area"]] for result in results])
    projection, extent = geofun.Projection.centred_on(grids["lon"], grids["lat"]), layers.extent_of(*results)
    values = [cell_values(result, quantity) for result in results]
    every = np.concatenate(values)
    scale = scales.classed(quantity, scales.skewed_levels(every, grids["area"].to_numpy()), every)
    totals = [estimate_rows(result, quantity).loc["gam", "estimate"] for result in results]
    divisor, shown = multiple(max(totals) if max(totals) >= 1e6 else 0, unit(quantity))
    titles = [
        (label, f"{rounded(total / divisor)} {times(shown)}")
        for label, total in zip(labels, totals, strict=True)
    ]

    for page in np.array_split(
        range(len(results)), -(-len(results) // (_MOST_ON_A_PAGE // (3 if is_narrow() else 1)))
    ):
        figure, axes = _page(map_aspect(projection, extent), [titles[at] for at in page])
        for ax, at in zip(axes, page, strict=True):
            layers.draw_base(ax, results[at], projection=projection, extent=extent, bare=True)
            if print_settings().contours:
                draw_contours(ax, results[at].geometry, values[at], scale, projection)
            else:
                layers.draw_cells(ax, results[at], values[at], scale, projection)
            layers.draw_limits(ax, results[at], projection)
            title(ax, *titles[at], size=FONT)
        colour_bar(axes, scale, DENSITIES[quantity])
        if heading and print_settings().titles:
            lines = max(ax.get_title("left").count("\n") + 1 for ax in axes)
            text, above = (
                wrapped(heading, page_cm() - (2 if is_narrow() else 4), TITLE_FONT),
                (0, 10 + 1.4 * FONT * lines),
            )
            axes[0].annotate(
                text, (0, 1), above, "axes fraction", "offset points", va="bottom", size=TITLE_FONT
            )
        fit_page(figure)
        yield figure


def _page(aspect: float, titles: Sequence[tuple[str, str]]) -> tuple[Figure, list[Axes]]:
    """Panels with room for their titles, which take more lines as the panels get narrower."""
    for lines in range(2, _MOST_TITLE_LINES + 1):
        figure = new_figure(20, layout="none")
        axes = map_panels(figure, aspect, len(titles), bars="shared", title_lines=lines)
        taken = (sum(wrapped(part, width_cm(axes[0])).count("\n") + 1 for part in parts) for parts in titles)
        if max(taken) <= lines:
            break
    return figure, axes
