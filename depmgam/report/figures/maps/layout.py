"""The page round a map: panels at true aspect, titles, keys and colour bars.

matplotlib's layout engines leave gaps or clip labels round axes of fixed aspect, so maps are placed here
in centimetres, and the figure is then cut to their height.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import Bbox, ScaledTranslation

import geofun
from depmgam.errors import InputError
from depmgam.report.figures.maps.scales import Scale
from depmgam.report.figures.style import (
    CM,
    FONT,
    TITLE_FONT,
    Ticks,
    house_style,
    is_narrow,
    legend_columns,
    new_figure,
    page_cm,
    percent_tick,
    print_settings,
    tick_text,
    width_cm,
    wrapped,
)
from depmgam.results.result import Result
from geofun.shapes import Geometry

# Room in cm for degree ticks, for a colour bar, between two rows of maps, and for a line of a title.
_LEFT, _BAR, _BETWEEN_ROWS, _LINE = 1.2, 2.3, 0.85, 0.45
_RECTANGLE_NAMES = 0.45
_TALLEST_MAP, _TALLEST_PANELS = 14.0, 16.8
_NARROWEST_IN_A_ROW = 3.8
_EDGE = 0.15


@lru_cache(maxsize=8)
def map_aspect(projection: geofun.Projection, extent: Geometry) -> float:
    """The height of the base map over its width."""
    return geofun.base_map(projection, extent, ax=Figure().add_subplot(), scale_bar=False).get_data_ratio()


def map_panels(
    figure: Figure,
    aspect: float,
    count: int = 1,
    *,
    bars: str = "each",
    rectangles: bool = False,
    title_lines: int = 1,
    tallest_cm: float = _TALLEST_MAP,
) -> list[Axes]:
    """Axes for maps, in rows and columns that make them large.

    `bars` leaves room for a colour bar beside "each" map, for a "shared" one, or for "none". `tallest_cm`
    limits the height of a single row.
    """
    names = _RECTANGLE_NAMES * rectangles
    gap = names + (_BAR if bars == "each" else 0.4)
    rise = names + _BETWEEN_ROWS + _LINE * title_lines
    room = page_cm() - _LEFT - names - (0.4 if bars == "none" else _BAR)

    def width(columns: int) -> float:
        rows = math.ceil(count / columns)
        tallest = tallest_cm if rows == 1 else (_TALLEST_PANELS + 3 * is_narrow() - rise * (rows - 1)) / rows
        return min((room - gap * (columns - 1)) / columns, tallest / aspect)

    # Maps are easier to compare in one row, which is worth some of their size.
    widths = {columns: width(columns) for columns in range(1, count + 1)}
    columns = max(columns for columns, each in widths.items() if each >= 0.85 * max(widths.values()))
    columns = count if widths[count] >= _NARROWEST_IN_A_ROW else math.ceil(count / math.ceil(count / columns))
    wide, (page_width, page_height) = width(columns), figure.get_size_inches() / CM
    panels = []
    for row, column in (divmod(at, columns) for at in range(count)):
        left = _LEFT + column * (wide + gap)
        bottom = page_height - wide * aspect - row * (wide * aspect + rise)
        box = (left / page_width, bottom / page_height, wide / page_width, wide * aspect / page_height)
        panels.append(figure.add_axes(box))
        panels[-1].tick_params(labelleft=column == 0)
    return panels


def fit_page(figure: Figure) -> Figure:
    """Cut the figure to the height of what is on it, and centre that across the page."""
    drawn = figure.get_tightbbox(RendererAgg(1, 1, figure.dpi))
    places = [
        ax.get_position().transformed(figure.transFigure - figure.dpi_scale_trans) for ax in figure.axes
    ]
    width, edge = figure.get_figwidth(), _EDGE * CM
    figure.set_size_inches(width, drawn.height + 2 * edge)
    for ax, place in zip(figure.axes, places, strict=True):
        moved = place.translated((width - drawn.width) / 2 - drawn.x0, edge - drawn.y0)
        ax.set_position(moved.transformed(figure.dpi_scale_trans - figure.transFigure))
    return figure


@contextmanager
def map_sheets(
    given: Axes | Sequence[Axes] | None, results: Sequence[Result], extent: Geometry, *, bars: bool
) -> Iterator[list[Axes]]:
    """Axes for a map of each result, with room for one colour bar: the user's, or a new pyplot figure's."""
    axes = [] if given is None else list(np.ravel(np.asarray(given, object)))
    if given is not None and len(axes) != len(results):
        raise InputError(f"ax has {len(axes)} axes for {len(results)} map(s). Give one for each.")
    figure = None if axes else new_figure(20, shown=True, layout="none")
    with house_style():
        if figure is not None:
            aspect, rectangles = (
                map_aspect(results[0].geometry.projection, extent),
                print_settings().rectangles,
            )
            axes = map_panels(
                figure, aspect, len(results), bars="shared" if bars else "none", rectangles=rectangles
            )
        elif (
            len(axes) == 1
            and axes[0].get_subplotspec() is not None
            and axes[0].figure.get_layout_engine() is None
        ):
            _make_room(axes[0], right_cm=_BAR * bars, below_cm=0.6 if bars else 1.5)
        yield axes
        if figure is not None:
            fit_page(figure)


def _make_room(ax: Axes, *, right_cm: float, below_cm: float) -> None:
    """Shrink a subplot for its colour bar and key, where no layout engine will."""
    box, cm = ax.get_position(original=True), ax.figure.dpi * CM
    right = min(right_cm * cm / ax.figure.bbox.width, box.width / 2)
    below = min(below_cm * cm / ax.figure.bbox.height, box.height / 2)
    ax.set_position((box.x0, box.y0 + below, box.width - right, box.height - below))
    ax.set_in_layout(True)  # so that a later tight_layout() still places it


def title(ax: Axes, *lines: str, size: float = TITLE_FONT) -> None:
    """A title whose lines are wrapped to the map and its colour bar."""
    text = "\n".join(wrapped(line, _room_cm(ax), size) for line in lines if line)
    # A fixed height spares matplotlib a search for one at every drawing.
    ax.set_title(
        text, loc="left", fontsize=size, y=1, pad=14 if _names_rectangles(ax) else 5, linespacing=1.35
    )
    vars(ax)["set_title"] = partial(_in_place_of_ours, ax)


def _in_place_of_ours(ax: Axes, label: str, *arguments: Any, **options: Any) -> Text:
    """Ours stands on the left, where a user's centred title would print over it."""
    Axes.set_title(ax, "", loc="left")
    return Axes.set_title(ax, label, *arguments, **options)


def figure_title(ax: Axes, *lines: str) -> None:
    """The title of a whole figure, unless the settings ask for none."""
    if print_settings().titles:
        title(ax, *lines, size=FONT if is_narrow() else TITLE_FONT)


def key_below(ax: Axes, handles: Sequence[Artist], *, room_cm: float | None = None, **options: Any) -> None:
    """A legend under the degree ticks, in as many columns as fit."""
    room_cm = room_cm or _room_cm(ax)
    options = {"handlelength": 1.6, **options}
    ax.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -0.65 * CM, ax.figure.dpi_scale_trans),
        ncols=legend_columns([handle.get_label() for handle in handles], room_cm, options["handlelength"]),
        borderaxespad=0,
        borderpad=0,
        alignment="left",
        **options,
    )


def key_under_all(panels: Sequence[Axes], handles: Sequence[Artist]) -> None:
    """One legend for several maps, under the first of their last row."""
    last_row = min(panels, key=lambda ax: (round(ax.get_position().y0, 6), ax.get_position().x0))
    key_below(last_row, handles, room_cm=page_cm() - _LEFT - _BAR if len(panels) > 1 else None)


def colour_bar(panels: Sequence[Axes], scale: Scale, label: str, *, shares: bool = False) -> None:
    """One bar right of these maps. It belongs to the first, so that layout engines make room for it."""
    ax = panels[0]
    gap = 0.25 + _RECTANGLE_NAMES * _names_rectangles(ax)

    def place(*_: object) -> Bbox:
        box, cm = Bbox.union([panel.bbox for panel in panels]), ax.figure.dpi * CM
        height = min(0.9 * box.height, 9 * cm)
        bar = Bbox.from_bounds(box.x1 + gap * cm, box.y0 + (box.height - height) / 2, 0.32 * cm, height)
        return bar.transformed(ax.figure.transSubfigure.inverted())

    even = not isinstance(scale.norm, BoundaryNorm)
    text = FuncFormatter(percent_tick) if shares else Ticks() if even else FuncFormatter(tick_text)
    inset = ax.inset_axes((1, 0, 0.05, 1), label="colour bar")
    inset.set_axes_locator(place)
    bar = ax.figure.colorbar(scale.mappable, cax=inset, ticks=scale.ticks, extend=scale.extend, format=text)
    bar.set_label(
        wrapped(label, max(place().height * ax.figure.bbox.height / ax.figure.dpi / CM, 3)), size=FONT
    )
    bar.minorticks_off()
    inset.tick_params(labelsize=FONT, length=2, width=0.6, pad=2)


def _room_cm(ax: Axes) -> float:
    """From the map's left edge to the far side of its colour bar, or of the subplot that it may not fill."""
    spare = (ax.get_position(original=True).width / ax.get_position().width - 1) / 2
    # A layout engine has yet to take the bar's room out of the axes.
    beside = any(map(_is_bar, ax.child_axes)) and ax.figure.get_layout_engine() is None
    return width_cm(ax) + max(spare * width_cm(ax), (_BAR - 0.5) * beside)


def _is_bar(ax: Artist) -> bool:
    return ax.get_label() == "colour bar"


def _names_rectangles(ax: Axes) -> bool:
    """The base map names ICES rectangles on secondary axes along its top and right."""
    return not all(map(_is_bar, ax.child_axes))
