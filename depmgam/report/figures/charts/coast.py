"""Egg production and biomass along the coast."""

from functools import lru_cache

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.report.figures.printing import for_print
from depmgam.report.figures.style import (
    FONT,
    GREY,
    REGION_COLOURS,
    Style,
    chart,
    is_narrow,
    label_axis,
    legend_columns,
    page_cm,
    plain,
)
from depmgam.report.quantities import DENSITIES, NAMES, chosen_quantity, mappable, unit
from depmgam.report.text import short_region_name
from depmgam.results.result import Result
from geofun import SurveyGeometry

# A strip of fewer cells than this would show the grid's pattern rather than the stock's.
_CELLS_PER_STRIP, _MOST_STRIPS = 2.5, 50


@for_print
def plot_along_coast(result: Result, quantity: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the amount off each km of coast, by region. The bars add up to the total.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    quantity : {"ssb", "egg_production", "annual_egg_production"}, optional
        In t, eggs/day or eggs, per km. By default SSB, or egg production in a run without adults.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the survey has no coast or reference line.
    """
    quantity = chosen_quantity(result, quantity, mappable(result, DENSITIES))
    if not has_coast(result):
        raise InputError("This survey has no coast to measure along. Give a reference_line under [area].")
    edges, per_km = _strips(result, quantity)
    # Regions beyond the number of distinct colours could not be told apart.
    if not 1 < per_km.shape[1] <= len(REGION_COLOURS):
        per_km = per_km.sum(axis=1).to_frame("all")
    with chart(ax, 7) as ax:
        below, key = np.zeros(len(per_km)), []
        for region, colour in zip(per_km, REGION_COLOURS, strict=False):
            style: Style = {"color": colour, "edgecolor": "white", "linewidth": 0.3, "align": "edge"}
            ax.bar(edges[:-1], per_km[region], np.diff(edges), bottom=below, **style)
            below = below + per_km[region].to_numpy()
            key.append(Patch(color=colour))
        ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.05 * below.max() or 1))
        label_axis(ax.xaxis, "Distance along the coast", "km")
        label_axis(ax.yaxis, NAMES[quantity], f"{unit(quantity)} per km", below.max(), between="\n")
        _mark_positions(ax, result)
        if len(key) > 1:
            names = [plain(short_region_name(region)) for region in per_km]
            columns = legend_columns(names, page_cm() - 3, 1)
            place = {"loc": "lower left", "bbox_to_anchor": (0, 1.2), "ncols": columns}
            beside: Style = place if is_narrow() else {"loc": "upper left", "bbox_to_anchor": (1, 1)}
            ax.legend(key, names, handlelength=1, **beside)
    return ax


def has_coast(result: Result) -> bool:
    return result.geometry.reference_line is not None and bool(result.grid["along"].notna().all())


def places_along(result: Result, along: FloatArray) -> pd.DataFrame:
    """The `x`, `y`, `lon` and `lat` of the reference line at each distance that lies on it."""
    geometry, known = result.geometry, _located_line(result.geometry)
    x, y = (np.interp(along, known["along"], known[name], np.nan, np.nan) for name in ("x", "y"))
    places = pd.DataFrame({"along": along, "x": x, "y": y}).dropna()
    lon, lat = geometry.projection.inverse(places["x"], places["y"])
    return places.assign(lon=lon, lat=lat)


@lru_cache(maxsize=2)
def _located_line(geometry: SurveyGeometry) -> pd.DataFrame:
    line = geometry.projection.project(geometry.reference_line)
    points = shapely.line_interpolate_point(line, np.linspace(0, 1, 2000), normalized=True)
    return geometry.locate(*geometry.projection.inverse(*shapely.get_coordinates(points).T)).sort_values(
        "along"
    )


def _strips(result: Result, quantity: str) -> tuple[FloatArray, pd.DataFrame]:
    """The edges of strips across the shelf, and each region's amount per km in them."""
    grid, cell = result.grid, result.geometry.cell_km
    along = grid["along"].to_numpy()
    low, high = along.min() - cell / 2, along.max() + cell / 2
    count = np.clip((high - low) // (_CELLS_PER_STRIP * cell), 2, _MOST_STRIPS)
    edges = np.asarray(MaxNLocator(int(count), steps=[1, 1.5, 2, 2.5, 4, 5, 10]).tick_values(low, high))
    # A cell is shared among the strips that it overlaps.
    shares = np.diff(np.clip((edges - along[:, None]) / cell + 0.5, 0, 1))
    amounts = pd.DataFrame(shares * grid[[quantity]].to_numpy() / np.diff(edges))
    return edges, amounts.groupby(grid["region"].to_numpy()).sum().T.reindex(
        columns=list(result.geometry.regions) or ["all"], fill_value=0.0
    )


def _mark_positions(ax: Axes, result: Result) -> None:
    """Along the top, where on the coast each distance lies."""
    low, high = ax.get_xlim()
    ticks = np.asarray(MaxNLocator(4 if is_narrow() else 8, steps=[1, 2, 5, 10]).tick_values(low, high))
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    ax.set_xticks(ticks)
    places = places_along(result, ticks)
    digits = 1 if high - low > 150 else 2
    labels = [
        f"{abs(lat):.{digits}f}°{'NS'[lat < 0]}\n{abs(lon):.{digits}f}°{'EW'[lon < 0]}"
        for lon, lat in places[["lon", "lat"]].to_numpy().tolist()
    ]
    top = ax.secondary_xaxis("top")
    top.set_ticks(places["along"], labels)
    top.tick_params(labelsize=FONT - 1, colors=GREY, labelcolor="#555555", length=2.5, width=0.6, pad=2)
    top.spines["top"].set(color=GREY, linewidth=0.6)
