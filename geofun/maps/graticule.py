"""Degree ticks, ICES rectangles and the scale bar of a base map."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke
from matplotlib.ticker import Formatter, Locator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from geofun import rectangles
from geofun.positions import FloatArray, wrap
from geofun.projection import Projection
from geofun.shapes import Geometry, Window

STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)
INK = "#333333"


def degree_label(degrees: float, hemispheres: str) -> str:
    """A tick's text. `hemispheres` is "EW" or "NS".

    >>> [degree_label(value, "EW") for value in (-9.5, 0, 180, 182)]
    ['9.5°W', '0°', '180°', '178°W']
    """
    value = round(float(wrap(np.array(degrees))), 6)
    return f"{abs(value):g}°" + ("" if value in (0, -180) else hemispheres[value < 0])


class DegreeLocator(Locator):
    """Ticks where round meridians cross the bottom edge, or round parallels the left one.

    They are chosen when the map is drawn, so they follow a zoom and suit the panel's final size.
    """

    def __init__(self, ax: Axes, projection: Projection, horizontal: bool, font_size: float) -> None:
        self.ax, self.projection, self.horizontal, self.font_size = ax, projection, horizontal, font_size

    def degrees_at(self, km: FloatArray) -> FloatArray:
        if self.horizontal:
            return wrap(self.projection.inverse(km, self.ax.get_ylim()[0])[0], self.projection.lon)
        return self.projection.inverse(self.ax.get_xlim()[0], km)[1]

    def __call__(self) -> Any:
        low, high = sorted(self.ax.get_xlim() if self.horizontal else self.ax.get_ylim())
        km = np.linspace(low, high, 200)
        degrees = self.degrees_at(km)
        if not (np.diff(degrees) > 0).all():  # an edge that passes a pole has no single scale
            return []
        points = (self.ax.bbox.width if self.horizontal else self.ax.bbox.height) * 72 / self.ax.figure.dpi
        room = np.clip(points / ((3.6 if self.horizontal else 2.6) * self.font_size), 1.5, 8)
        step = next((step for step in STEPS if np.ptp(degrees) / step <= room), STEPS[-1])
        if np.floor(degrees[-1] / step) <= np.ceil(degrees[0] / step) and step in (0.05, 0.5, 5, 10):
            step *= 0.8  # one tick gives no scale, so a less round step is better
        values = step * np.arange(np.ceil(degrees[0] / step), np.floor(degrees[-1] / step) + 1)
        return np.interp(values, degrees, km)


class DegreeFormatter(Formatter):
    def __init__(self, locator: DegreeLocator) -> None:
        self.locator = locator

    def __call__(self, x: float, pos: int | None = None) -> str:
        degrees = round(float(self.locator.degrees_at(np.array(x))), 2)
        return degree_label(degrees, "EW" if self.locator.horizontal else "NS")


def minor_font(font_size: float) -> float:
    """The size of lesser labels: smaller than the ticks', but not past what can be read in print."""
    return max(0.85 * font_size, min(font_size, 6.5))


def draw_ticks(ax: Axes, projection: Projection, font_size: float) -> None:
    for axis, horizontal in ((ax.xaxis, True), (ax.yaxis, False)):
        locator = DegreeLocator(ax, projection, horizontal, font_size)
        axis.set_major_locator(locator)
        axis.set_major_formatter(DegreeFormatter(locator))
        axis.set_label_text(" ", fontsize=font_size)  # geopandas would fill an empty one with "Easting"
        axis.labelpad = 0
    ax.minorticks_off()
    ax.grid(False)  # straight grid lines would not be meridians or parallels
    ax.tick_params(labelsize=font_size, length=2.5, width=0.6, pad=2, color=INK, top=False, right=False)
    for spine in ax.spines.values():
        spine.set(visible=True, linewidth=0.6, edgecolor=INK, zorder=10)


def draw_rectangles(ax: Axes, projection: Projection, window: Window, font_size: float) -> None:
    """Rule the ICES rectangles, with their columns named along the top and their rows down the right."""
    west, east = max(window[0], rectangles.WEST), min(window[2], rectangles.EAST)
    south, north = max(window[1], rectangles.SOUTH), min(window[3], rectangles.NORTH)
    if west >= east or south >= north:
        return
    lons, lats = np.arange(west, east + 0.5), np.arange(south, north + 0.25, 0.5)
    lines = [projection.forward(lon, np.linspace(south, north, 60)) for lon in lons]
    lines += [projection.forward(np.linspace(west, east, 60), lat) for lat in lats]
    segments = [np.column_stack(line) for line in lines]
    ax.add_collection(LineCollection(segments, colors="#00000033", linewidths=0.3, zorder=1.3), autolim=False)

    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    x, y = np.linspace(left, right, 200), np.linspace(bottom, top, 200)
    size = minor_font(font_size)
    km_per_letter = size * km_per_point(ax)
    edges = (
        ("top", x, projection.inverse(x, top)[0], lons[:-1] + 0.5, 2.0),
        ("right", y, projection.inverse(right, y)[1], lats[:-1] + 0.25, 1.4),
    )
    for side, km, degrees, middles, letters in edges:
        middles = middles[(middles > degrees[0]) & (middles < degrees[-1])]
        places = np.interp(middles, degrees, km)
        every = int(np.ceil(letters * km_per_letter / np.diff(places).min(initial=np.inf))) or 1
        if side == "top":
            axis, labels = ax.secondary_xaxis("top"), [rectangles.ices_rectangle(m, 50)[2:] for m in middles]
        else:
            axis, labels = ax.secondary_yaxis("right"), [rectangles.ices_rectangle(0, m)[:2] for m in middles]
        axis.set_ticks(places[::every], labels[::every])
        axis.tick_params(length=0, pad=2, labelsize=size, labelcolor="#666666")
        axis.spines[side].set_visible(False)


def km_per_point(ax: Axes) -> float:
    """The map's scale at the panel's present size."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return float(
        max(np.ptp(ax.get_xlim()) / box.width, np.ptp(ax.get_ylim()) / box.height) * ax.figure.dpi / 72
    )


def draw_scale_bar(ax: Axes, avoid: Geometry, shore: FloatArray, font_size: float) -> None:
    """A bar of a round length, in the corner where it hides least of `avoid`, and then of the shore."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    width, height = right - left, top - bottom
    most = min(0.3 * width, 0.2 * max(width, height))
    power = 10 ** np.floor(np.log10(most))
    length = max(factor * power for factor in (1, 2, 5) if factor * power <= most)

    letter = font_size * km_per_point(ax)
    wide, tall = max(length, 4 * letter) + 2 * letter, 3 * letter
    corners = {
        "lower left": shapely.box(left, bottom, left + wide, bottom + tall),
        "lower right": shapely.box(right - wide, bottom, right, bottom + tall),
        "upper right": shapely.box(right - wide, top - tall, right, top),
        "upper left": shapely.box(left, top - tall, left + wide, top),
    }
    hidden = {
        name: (round(avoid.intersection(box).area / box.area, 2), shapely.contains_xy(box, shore).sum())
        for name, box in corners.items()
    }
    corner = min(corners, key=hidden.__getitem__)
    bar = AnchoredSizeBar(
        ax.transData,
        length,
        f"{length:,g} km",
        corner,
        borderpad=0.6,
        sep=2,
        color=INK,
        frameon=False,
        label_top=True,
        size_vertical=letter / 10,
        fontproperties=FontProperties(size=font_size),
    )
    bar.txt_label.get_children()[0].set_path_effects([withStroke(linewidth=1.5, foreground="#ffffffb0")])
    bar.set_zorder(9)
    ax.add_artist(bar)
