"""Maps of what was sampled: the catch of each tow, and the area that each stands for."""

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from depmgam.assessment.result import Result, rounded
from depmgam.report.figures import layers
from depmgam.report.figures.coast import has_coast, places_along
from depmgam.report.figures.labels import number, region_name, survey_title
from depmgam.report.figures.sheet import key_below, map_sheet, title
from depmgam.report.figures.style import BLUE, COLOURS, FONT, GREY, INK, VERMILION, plain, width_cm

_SMALLEST_CIRCLE = 2.5  # square points


def plot_stations(result: Result, *, ax: Axes | None = None) -> Axes:
    """Map each tow's eggs per m², all stages together, as a circle of that area. Empty tows are crosses."""
    tows, rectangles = result.tables["tows"], result.settings.report.rectangles
    caught, empty = (
        tows[tows["density"] > 0].sort_values("density", ascending=False),
        tows[tows["density"] == 0],
    )
    with map_sheet(ax, result.geometry, layers.extent_of(result), bars="none", rectangles=rectangles) as ax:
        layers.draw_base(ax, result)
        key = [layers.draw_limits(ax, result)]
        if "hauls" in result.tables:
            key.append(layers.draw_hauls(ax, result))
        spacing = layers.spacing_points(ax, result)
        if len(empty):
            style = {"markersize": np.clip(0.3 * spacing, 1.2, 3), "markeredgewidth": 0.45, "color": GREY}
            key += ax.plot(empty["x"], empty["y"], "+", label="No eggs", zorder=2, gid="empty", **style)
        if len(caught):
            most, largest = caught["density"].max(), np.clip(2.4 * spacing, 10, 22) ** 2
            ax.scatter(
                caught["x"],
                caught["y"],
                np.maximum(largest * caught["density"] / most, _SMALLEST_CIRCLE),
                facecolors=[to_rgba(BLUE, 0.45)],
                edgecolors=BLUE,
                linewidths=0.4,
                zorder=3,
                gid="catches",
            )
            key += _circle_key(most, largest)
        title(ax, survey_title(result), f"Eggs in {len(caught):,} of {len(tows):,} tows")
        key_below(ax, key, handleheight=2.2, handlelength=2.6, labelspacing=0.1)
    return ax


def _circle_key(most: float, largest: float) -> list[Artist]:
    """Circles for round densities, down to the one below which all circles are of one size."""
    power = 10 ** np.floor(np.log10(most))
    top = max(step * power for step in (1, 2, 5) if step * power <= most)
    floor = float(f"{most * _SMALLEST_CIRCLE / largest:.1g}")
    entries = {f"{number(floor)} or fewer": _SMALLEST_CIRCLE}
    entries |= {number(value): largest * value / most for value in (top / 5, top) if value > floor}
    style = {"markerfacecolor": to_rgba(BLUE, 0.45), "markeredgecolor": BLUE, "markeredgewidth": 0.4}
    return [
        Line2D([], [], linestyle="", marker="o", markersize=area**0.5, label=f"{text} eggs/m²", **style)
        for text, area in entries.items()
    ]


def plot_survey_area(result: Result, *, ax: Axes | None = None) -> Axes:
    """Map the limits, the regions, each tow's Dirichlet cell, and the line that `along` follows."""
    geometry, rectangles = result.geometry, result.settings.report.rectangles
    with map_sheet(ax, geometry, layers.extent_of(result), bars="none", rectangles=rectangles) as ax:
        layers.draw_base(ax, result)
        _draw_regions(ax, result)
        cells = geometry.station_cells(projected=True).geometry.to_numpy()
        style = {"facecolors": "none", "edgecolors": GREY, "linewidths": 0.3}
        layers.draw_shapes(ax, cells, zorder=1.2, gid="dirichlet", **style)
        key = [layers.draw_limits(ax, result)]
        key.append(Patch(facecolor="none", edgecolor=GREY, linewidth=0.5, label="Dirichlet cell"))
        key.append(layers.draw_tows(ax, result))
        if len(outside := result.tables["tows"].query("not inside")):
            ring = {"markersize": 4, "markerfacecolor": "none", "markeredgewidth": 0.6, "color": VERMILION}
            key += ax.plot(outside["x"], outside["y"], "o", label="Tow outside the limits", **ring)
        if has_coast(result):
            key.append(_draw_reference_line(ax, result))
        title(ax, survey_title(result), f"Survey area: {rounded(geometry.area)} km²")
        key_below(ax, key)
    return ax


def _draw_regions(ax: Axes, result: Result) -> None:
    """Tinted regions, each with its name on it, so that none is known by its colour alone."""
    regions = result.geometry.limits_frame(projected=True)
    tints = [to_rgba(COLOURS[at % len(COLOURS)], 0.16) for at in range(len(regions))]
    layers.draw_shapes(ax, regions.geometry.to_numpy(), facecolors=tints, edgecolors="none", zorder=1)
    for name, shape in zip(regions["region"], regions.geometry, strict=True):
        if name != "all" and not shape.is_empty:
            middle = shapely.maximum_inscribed_circle(shape, result.geometry.cell_km).coords[0]
            box = {"facecolor": "#ffffffd0", "edgecolor": "none", "boxstyle": "round,pad=0.2"}
            ax.text(
                *middle, plain(region_name(name)), ha="center", va="center", bbox=box, zorder=6, clip_on=True
            )


def _draw_reference_line(ax: Axes, result: Result) -> Artist:
    low, high = result.grid["along"].min(), result.grid["along"].max()
    line = places_along(result, np.linspace(low, high, 400))
    (drawn,) = ax.plot(line["x"], line["y"], color=VERMILION, linewidth=0.9, label="Distance along the coast")
    marks = places_along(result, MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
    marks = marks[marks["along"].between(low, high)]
    ax.plot(marks["x"], marks["y"], "o", color=VERMILION, markersize=3, zorder=5)
    # A label goes to the right of its mark unless the frame is too near.
    last = ax.get_xlim()[1] - 1.5 * np.ptp(ax.get_xlim()) / width_cm(ax)
    for along, x, y in marks[["along", "x", "y"]].to_numpy():
        ax.annotate(
            f"{number(along)} km",
            (x, y),
            (4 if x < last else -4, 0),
            textcoords="offset points",
            ha="left" if x < last else "right",
            va="center",
            color=INK,
            fontsize=FONT - 1,
            path_effects=[withStroke(linewidth=2, foreground="white")],
            zorder=7,
        )
    return drawn
