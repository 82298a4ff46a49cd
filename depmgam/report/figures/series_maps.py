"""The maps of several runs, in one frame and on one colour scale."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import geofun
from depmgam.assessment.result import Result, rounded
from depmgam.report.figures import layers, scales
from depmgam.report.figures.labels import estimate_rows, multiple, times, unit
from depmgam.report.figures.maps import DENSITIES, cell_values
from depmgam.report.figures.sheet import colour_bar, fit_page, map_aspect, map_panels, title
from depmgam.report.figures.style import FONT, new_figure

_MOST_ON_A_PAGE = 12


def series_maps(results: Sequence[Result], labels: Sequence[str], quantity: str) -> Iterator[Figure]:
    """A figure for each page of maps. All pages share the frame and the scale."""
    grids = pd.concat([result.grid[["lon", "lat", "area"]] for result in results])
    projection, extent = geofun.Projection.centred_on(grids["lon"], grids["lat"]), layers.extent_of(*results)
    values = [cell_values(result, quantity) for result in results]
    every = np.concatenate(values)
    scale = scales.classed(quantity, scales.skewed_levels(every, grids["area"].to_numpy()), every)
    totals = [estimate_rows(result, quantity).loc["gam", "estimate"] for result in results]
    divisor, shown = multiple(max(totals) if max(totals) >= 1e6 else 0, unit(quantity))

    for page in np.array_split(range(len(results)), -(-len(results) // _MOST_ON_A_PAGE)):
        figure = new_figure(20, layout="none")
        axes = map_panels(figure, map_aspect(projection, extent), len(page), bars="shared")
        for ax, at in zip(axes, page, strict=True):
            layers.draw_base(ax, results[at], projection=projection, extent=extent, bare=True)
            layers.draw_cells(ax, results[at], values[at], scale, projection)
            layers.draw_limits(ax, results[at], projection)
            title(ax, labels[at], f"{rounded(totals[at] / divisor)} {times(shown)}", size=FONT)
        colour_bar(axes, scale, DENSITIES[quantity])
        fit_page(figure)
        yield figure
