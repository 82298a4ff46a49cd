"""Maps of what was sampled: each tow's catch, the area that it stands for, and the covariates."""

from itertools import cycle, pairwise

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from depmgam.errors import InputError
from depmgam.estimate import rounded
from depmgam.report.figures.charts.coast import has_coast, places_along
from depmgam.report.figures.maps import layers, scales
from depmgam.report.figures.maps.layout import colour_bar, figure_title, key_below
from depmgam.report.figures.printing import for_print
from depmgam.report.figures.style import (
    BLUE,
    FONT,
    GREY,
    INK,
    REGION_COLOURS,
    VERMILION,
    Style,
    plain,
    print_settings,
    tick_text,
)
from depmgam.report.quantities import NAMES, require_one_period, required_table
from depmgam.report.text import shortened, survey_title
from depmgam.results.result import Result
from depmgam.survey.settings.samplers import CUFES
from geofun.other_stations import with_stations

_OF_POSITION = (
    *("lon", "lat", "x", "y", "x_sea", "y_sea", "along", "perp"),
    *("region", "rectangle", "row", "column"),
)
_MOST_LEVELS = 8
_LONGEST_STEP = 2.5  # times the usual one; a longer step between samples is a gap in the track


@for_print
def plot_stations(result: Result, *, ax: Axes | None = None) -> Axes:
    """Map each tow's eggs per m², all stages together, in classes. Empty tows are crosses.

    The spawning (positive) area of the traditional estimate is shaded, and a line is the pump's track.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on, in the km of the survey's projection.
    """
    tows = required_table(result, "tows", "no plankton tows")
    tows = tows if "density" in tows else tows.assign(density=tows["eggs"] / tows["efarea"])
    caught, empty = tows[tows["density"] > 0], tows[tows["density"] == 0]
    with layers.sheet(ax, result, "none") as ax:
        layers.draw_base(ax, result)
        key = [layers.draw_limits(ax, result)]
        if "positive" in tows and tows["positive"].any():
            key.append(_draw_positive_area(ax, result))
        if "samples" in result.tables:
            key += _draw_tracks(ax, result)
        layers.name_regions(ax, result)
        if "hauls" in result.tables:
            key.append(layers.draw_hauls(ax, result))
        spacing = layers.spacing_points(ax, result)
        if len(empty):
            style: Style = {
                "markersize": np.clip(0.3 * spacing, 1.2, 3),
                "markeredgewidth": 0.45,
                "color": GREY,
            }
            key += ax.plot(empty["x"], empty["y"], "+", label="No eggs", zorder=2, gid="empty", **style)
        if len(caught):
            key += _draw_catches(ax, caught, float(np.clip(1.3 * spacing, 5, 11)))
        figure_title(ax, survey_title(result), f"Eggs in {len(caught):,} of {len(tows):,} tows")
        key_below(ax, key, handleheight=1.2, labelspacing=0.3)
    return ax


def _draw_positive_area(ax: Axes, result: Result) -> Artist:
    geometry, chosen, samples = (
        result.geometry,
        result.tables["tows"]["positive"],
        result.tables.get("samples"),
    )
    if (
        samples is not None and "high" in samples and samples["high"].any()
    ):  # the region is the pump's, and reaches past the tows
        own = samples[samples["sampler"] == CUFES]
        geometry, chosen = with_stations(geometry, own["lon"], own["lat"]), own["high"]
    cells = geometry.station_cells(projected=True).geometry.to_numpy()[chosen.to_numpy(bool)]
    colour = "#e2e2e2" if print_settings().greyscale else "#fbe6c4"
    style: Style = {"facecolors": colour, "edgecolors": colour, "linewidths": 0.3, "gid": "positive"}
    layers.draw_shapes(ax, cells[~shapely.is_empty(cells)], zorder=1, **style)
    cufes = result.settings.traditional.cufes is not None
    return Patch(color=colour, label="High-density region" if cufes else "Spawning area")


def _draw_tracks(ax: Axes, result: Result) -> list[Artist]:
    """Each sample as its piece of the track, heavier if it caught anything. A lone one is a dot."""
    key: list[Artist] = []
    colours = cycle([INK, GREY] if print_settings().greyscale else [BLUE, VERMILION, INK])
    for (name, own), colour in zip(
        result.tables["samples"].groupby("sampler", sort=False), colours, strict=False
    ):
        points = np.column_stack(result.geometry.projection.forward(own["lon"], own["lat"]))
        steps = np.diff(points, axis=0)
        km = np.hypot(*steps.T)
        halves = steps / 2 * (km <= _LONGEST_STEP * np.median(km) if len(km) else km)[:, None] + 1e-3
        ends = np.zeros((1, 2))
        pieces = np.stack([points - np.r_[ends, halves], points, points + np.r_[halves, ends]], axis=1)
        label = "Pump" if name == CUFES else plain(shortened(str(name), 20))
        caught = own["count"].to_numpy() > 0
        for rows, width, words in ((~caught, 0.3, "none caught"), (caught, 0.9, "some caught")):
            if rows.any():
                style: Style = {"color": colour, "linewidth": width, "alpha": 0.7}
                track = LineCollection(list(pieces[rows]), capstyle="round", zorder=1.5, gid="track", **style)
                ax.add_collection(track, autolim=False)
                key.append(Line2D([], [], label=f"{label}, {words}", **style))
    return key


def _draw_catches(ax: Axes, caught: pd.DataFrame, largest: float) -> list[Line2D]:
    """Classes, because with areas in proportion one rich tow would shrink all the others to dots."""
    density = caught["density"].to_numpy()
    levels = scales.catch_levels(density)
    colours = scales.classed("catch", levels, density).colours.colors  # type: ignore[attr-defined]
    sizes, drawn = np.geomspace(largest, 0.33 * largest, len(colours))[::-1], []
    for (low, high), colour, size in zip(pairwise(levels), colours, sizes, strict=True):
        tows = caught[(density > low) & (density <= high)]
        label = f"{tick_text(low) + ' to' if low else 'Up to'} {tick_text(high)} eggs/m²"
        style: Style = {"markeredgecolor": INK, "markeredgewidth": 0.3, "markersize": size, "zorder": 3}
        drawn += ax.plot(tows["x"], tows["y"], "o", color=colour, label=label, gid="catches", **style)
    return drawn


@for_print
def plot_survey_area(result: Result, *, ax: Axes | None = None) -> Axes:
    """Map the limits, the regions, each tow's Dirichlet cell, and the line that `along` follows.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on, in the km of the survey's projection.
    """
    required_table(result, "tows", "no plankton tows")
    require_one_period(result)
    geometry = result.geometry
    with layers.sheet(ax, result, "none") as ax:
        layers.draw_base(ax, result)
        _draw_regions(ax, result)
        cells = geometry.station_cells(projected=True).geometry.to_numpy()
        style: Style = {"facecolors": "none", "edgecolors": GREY, "linewidths": 0.3}
        layers.draw_shapes(ax, cells, zorder=1.2, gid="dirichlet", **style)
        key = [layers.draw_limits(ax, result)]
        key.append(Patch(facecolor="none", edgecolor=GREY, linewidth=0.5, label="Dirichlet cell"))
        key.append(layers.draw_tows(ax, result))
        if len(outside := result.tables["tows"].query("not inside")):
            ring: Style = {
                "markersize": 4,
                "markerfacecolor": "none",
                "markeredgewidth": 0.6,
                "color": VERMILION,
            }
            key += ax.plot(outside["x"], outside["y"], "o", label="Tow outside the limits", **ring)
        if has_coast(result):
            key.append(_draw_reference_line(ax, result))
        figure_title(ax, survey_title(result), f"Survey area: {rounded(geometry.area)} km²")
        key_below(ax, key)
    return ax


def _draw_regions(ax: Axes, result: Result) -> None:
    """Tinted regions, each with its name on it, so that none is known by its colour alone."""
    regions = result.geometry.limits_frame(projected=True)
    tints = [to_rgba(REGION_COLOURS[at % len(REGION_COLOURS)], 0.25) for at in range(len(regions))]
    layers.draw_shapes(ax, regions.geometry.to_numpy(), facecolors=tints, edgecolors="none", zorder=1)
    layers.name_regions(ax, result)


def _draw_reference_line(ax: Axes, result: Result) -> Artist:
    low, high = result.grid["along"].min(), result.grid["along"].max()
    line = places_along(result, np.linspace(low, high, 400))
    (drawn,) = ax.plot(line["x"], line["y"], color=VERMILION, linewidth=0.9, label="Distance along the coast")
    marks = places_along(result, np.array(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)))
    marks = marks[marks["along"].between(low, high)]
    ax.plot(marks["x"], marks["y"], "o", color=VERMILION, markersize=3, zorder=5)
    for along, x, y in marks[["along", "x", "y"]].to_numpy():
        _label_mark(ax, f"{tick_text(along)} km", (x, y))
    return drawn


def _label_mark(ax: Axes, text: str, place: tuple[float, float]) -> None:
    """On whichever side of the mark is clear of the frame and of other text, if either is."""
    renderer = RendererAgg(1, 1, ax.figure.dpi)
    taken = [other.get_window_extent(renderer).padded(3) for other in ax.texts]
    style: Style = {"fontsize": FONT - 1, "path_effects": [withStroke(linewidth=2, foreground="white")]}
    for offset, side in ((4, "left"), (-4, "right")):
        label = ax.annotate(
            text, place, (offset, 0), "data", "offset points", ha=side, va="center", zorder=7, **style
        )
        box = label.get_window_extent(renderer)
        if ax.bbox.count_contains(box.corners()) == 4 and not box.count_overlaps(taken):
            return
        label.remove()


@for_print
def plot_covariate(result: Result, name: str = "temp", *, ax: Axes | None = None) -> Axes:
    """Map the sea's temperature, or a covariate as the models see it.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    name : str, default "temp"
        "temp" colours each tow's Dirichlet cell by its temperature (°C). Any other covariate of the run's
        formulas is drawn on the grid, in the unit of its column.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on, in the km of the survey's projection.
    """
    required_table(result, "tows", "no plankton tows")
    require_one_period(result)
    if name not in (offered := covariate_names(result)):
        raise InputError(f'This run has no covariate "{name}" to map. Choose one of {", ".join(offered)}.')
    with layers.sheet(ax, result) as ax:
        key = draw_covariate(ax, result, name)
        figure_title(ax, survey_title(result), covariate_title(name))
        key_below(ax, key)
    return ax


def covariate_names(result: Result) -> list[str]:
    """The temperature, then what the models use other than position."""
    used = {str(name) for fit in result.fits.values() for name in fit.data} - {*_OF_POSITION, *NAMES}
    mapped = [
        name
        for name, values in result.grid.items()
        if name in used and (values.dtype.kind in "fiu" or values.nunique() <= _MOST_LEVELS)
    ]
    return list(dict.fromkeys(["temp", *map(str, mapped)]))


def covariate_title(name: str) -> str:
    return "Sea temperature" if name == "temp" else shortened(name, 30)


def draw_covariate(ax: Axes, result: Result, name: str) -> list[Artist]:
    """The map with its colour bar. Returns the entries for a key."""
    column = result.tables["tows"][name] if name == "temp" else result.grid[name]
    layers.draw_base(ax, result)
    key = [layers.draw_limits(ax, result), layers.draw_tows(ax, result)]
    if column.dtype.kind in "fiu":
        values = column.to_numpy(float)
        palette = "temperature" if name == "temp" else "parameter"
        scale = scales.continuous(palette, values[np.isfinite(values)], np.zeros(0))
        colour_bar(
            [ax], scale, "Temperature (°C)" if name == "temp" else f"{covariate_title(name)} (as given)"
        )
    else:
        codes, levels = pd.factorize(column, sort=True)
        values = np.where(codes < 0, np.nan, codes)
        scale = scales.classed("parameter", [at - 0.5 for at in range(len(levels) + 1)], values)
        key += [
            Patch(color=scale.colours(at), label=plain(f"{covariate_title(name)}: {shortened(level, 20)}"))
            for at, level in enumerate(levels)
        ]
    if name == "temp":
        cells = result.geometry.station_cells(projected=True).geometry.to_numpy()
        colours = scale.colours(scale.norm(np.ma.masked_invalid(values)))
        layers.draw_shapes(ax, cells, facecolors=colours, edgecolors=colours, linewidths=0.2, gid="cells")
    else:
        layers.draw_cells(ax, result, values, scale)
    layers.name_regions(ax, result)
    return key
