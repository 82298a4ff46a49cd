"""Figures as `[report]` asks for them: at its width, in grey, and in other words."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import ListedColormap, to_rgb, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.report.figures import style
from depmgam.report.figures.labels import replace_labels
from depmgam.results.result import Result
from depmgam.survey.settings.report import ReportSettings

Options = ParamSpec("Options")
Drawing = TypeVar("Drawing", bound=Artist)

# The colours of the house style are nearly equally light, so each is given a grey of its own.
_GREYS = {
    to_rgb(colour): grey
    for colour, grey in zip(
        (style.BLUE, style.GREEN, style.VERMILION, style.ORANGE, style.PURPLE, style.SKY),
        (0.2, 0.38, 0.52, 0.62, 0.73, 0.84),
        strict=True,
    )
}
NEEDS_A_RESULT = (
    "needs a result of depmgam.run, or of load_run for a folder. Of several that were run together, give one "
    "of their  results."
)
_LUMINANCE = (0.299, 0.587, 0.114)


def drawn(settings: ReportSettings, draw: Callable[[], Figure]) -> Figure:
    """The figure that `draw` makes under these settings, whatever the user's own matplotlib settings."""
    with style.default_style(), style.printed_as(settings):
        figure = draw()
        return as_printed(figure)


def for_print(
    plot: Callable[Concatenate[Result, Options], Axes],
) -> Callable[Concatenate[Result, Options], Axes]:
    """Make a plot of a result follow that result's `[report]` settings."""

    @wraps(plot)
    def follow(result: Result, *arguments: Options.args, **options: Options.kwargs) -> Axes:
        if not isinstance(result, Result):
            raise InputError(f"{plot.__name__} {NEEDS_A_RESULT}")
        with style.printed_as(result.settings.report):
            return as_printed(plot(result, *arguments, **options))

    return follow


def as_printed(drawing: Drawing) -> Drawing:
    """A figure or axes, in grey and with other words if the present settings ask for that."""
    settings = style.print_settings()
    if settings.greyscale:
        turn_grey(drawing)
    replace_labels(drawing, settings.labels)
    return drawing


def turn_grey(drawing: Artist) -> None:
    """Take the colour out of everything in a figure or axes. What is grey already stays as it is."""
    part: Any
    for part in drawing.findobj():
        if isinstance(part, Collection) and part.get_array() is not None:
            colours = part.get_cmap()
            under, over = greys([colours.get_under(), colours.get_over()])
            scale = ListedColormap(greys(colours(np.arange(colours.N))))
            part.set_cmap(scale.with_extremes(under=under, over=over))
        elif isinstance(part, Collection | Patch):
            _recolour(part, "facecolor", "edgecolor")
        elif isinstance(part, Line2D):
            _recolour(part, "markerfacecolor", "markeredgecolor", "color")
        elif isinstance(part, Text):
            _recolour(part, "color")


def _recolour(part: Artist, *properties: str) -> None:
    for name in properties:
        colours = to_rgba_array(getattr(part, f"get_{name}")())
        if np.ptp(colours[:, :3], axis=1).any():
            found = greys(colours)
            part.set(**{name: found if isinstance(part, Collection) else tuple(found[0])})


def greys(colours: Any) -> FloatArray:
    """A grey for each colour, with its transparency.

    >>> greys(["white", style.BLUE]).round(2).tolist()
    [[1.0, 1.0, 1.0, 1.0], [0.2, 0.2, 0.2, 1.0]]
    """
    rgba = np.array(to_rgba_array(colours))
    levels = [_GREYS.get(tuple(rgb), min(rgb @ _LUMINANCE, 1.0)) for rgb in rgba[:, :3]]
    rgba[:, :3] = np.reshape(levels, (-1, 1))
    return rgba
