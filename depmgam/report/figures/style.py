"""The look that all figures share: sizes, colours, fonts, ticks, and text that stays as it was typed."""

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache, lru_cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter

from depmgam.report.figures.measuring import MeasuredOnce
from depmgam.report.text import Replacements, multiple, ten_to_the
from depmgam.survey.settings.report import ReportSettings

# Keyword arguments for one of matplotlib's drawing calls.
Style = dict[str, Any]

CM = 1 / 2.54
POINTS_PER_CM = 72 * CM
FONT, TITLE_FONT = 8.0, 9.0

INK, GREY, PALE = "#222222", "#777777", "#dddddd"
# Okabe and Ito's colours, which stay distinct under each kind of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE)
# Blue and vermilion come last, because they stand for the two methods.
REGION_COLOURS = (SKY, ORANGE, GREEN, PURPLE, BLUE, VERMILION)

_EAST_ASIAN_FONTS = ("Yu Gothic", "Microsoft YaHei", "Malgun Gothic", "Hiragino Sans", "Noto Sans CJK JP")
_SETTINGS: ContextVar[ReportSettings | None] = ContextVar("report settings", default=None)


def print_settings() -> ReportSettings:
    """The `[report]` settings under which figures are now being drawn."""
    return _SETTINGS.get() or ReportSettings()


@contextmanager
def printed_as(settings: ReportSettings) -> Iterator[None]:
    """Draw under these settings for the length of a `with` block, unless an outer block has chosen."""
    token = _SETTINGS.set(_SETTINGS.get() or settings)
    try:
        yield
    finally:
        _SETTINGS.reset(token)


def page_cm() -> float:
    """The width of a figure."""
    return print_settings().width_cm


def is_narrow() -> bool:
    return print_settings().narrow


@cache
def _font_families() -> list[str]:
    """matplotlib's own font, which every machine has, then any that could supply the letters it lacks."""
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _EAST_ASIAN_FONTS if name in installed)]


def house_style() -> AbstractContextManager[None]:
    """Our settings over the user's, for the length of a `with` block."""
    settings: Any = {
        "font.family": _font_families(),
        "font.size": FONT,
        "axes.labelsize": FONT,
        "axes.titlesize": TITLE_FONT,
        "axes.titlelocation": "left",
        "axes.linewidth": 0.6,
        "hatch.linewidth": 0.25,
        "legend.fontsize": FONT,
        "legend.title_fontsize": FONT,
        "legend.frameon": False,
        "legend.handletextpad": 0.5,
        "legend.columnspacing": 1.4,
        "lines.linewidth": 1.3,
        "pdf.fonttype": 42,  # TrueType, which editors and publishers can work with
        "text.hinting": "no_hinting",  # which print does not need, and which is slow
        "text.usetex": False,
        "text.parse_math": True,
        "xtick.labelsize": FONT,
        "ytick.labelsize": FONT,
    }
    return mpl.rc_context(settings)


@cache
def _setting_names() -> list[Any]:
    """All but the backend, which asking for would start."""
    return [name for name in mpl.rcParamsDefault if name != "backend"]


@contextmanager
def default_style() -> Iterator[None]:
    """Our settings over matplotlib's own, so that a run's figures are the same on every machine."""
    from matplotlib import style

    # Restoring each setting is slow, and a command seldom has any of its own.
    own = (mpl.rcParams[name] != mpl.rcParamsDefault[name] for name in _setting_names())
    with style.context("default") if any(own) else nullcontext(), house_style():
        yield


def new_figure(height_cm: float, *, shown: bool = False, layout: str = "constrained") -> Figure:
    """A figure as wide as the settings ask. Only one to be `shown` is made through pyplot."""
    options: dict[str, Any] = {"figsize": (page_cm() * CM, height_cm * CM), "layout": layout}
    if not shown:
        return MeasuredOnce(**options)
    import matplotlib.pyplot as plt

    return plt.figure(**options)


@contextmanager
def chart(ax: Axes | None, height_cm: float = 8.0) -> Iterator[Axes]:
    """The axes to draw a chart on, in the house style."""
    # pyplot sets a notebook up with its first figure, and leaving the style would undo that.
    figure = new_figure(height_cm, shown=True) if ax is None else None
    with house_style():
        ax = figure.add_subplot() if figure else ax
        assert ax is not None
        tidy(ax)
        yield ax


def tidy(ax: Axes) -> None:
    """Set on the axes what matplotlib would otherwise look up only when the figure is saved."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set_linewidth(0.6)
    ax.tick_params(labelsize=FONT, length=2.5, width=0.6, pad=2, labelfontfamily=_font_families())
    ax.xaxis.label.set_fontsize(FONT)
    ax.yaxis.label.set_fontsize(FONT)


def legend_above(ax: Axes, handles: Sequence[Any] | None = None, **options: Any) -> None:
    """A legend in rows over the axes, where it can hide no data."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    room = min(width_cm(ax) + 1.5, page_cm() - 2)
    columns = legend_columns([each.get_label() for each in handles], room, options.get("handlelength", 2))
    ax.legend(
        handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2, **options
    )


def legend_columns(labels: Sequence[object], room_cm: float, handle_length: float = 2.0) -> int:
    """The most columns in which a legend fits a width."""
    words = Replacements(print_settings().labels)  # they are replaced later, but need their room now
    widths = [text_cm(words(str(label))) + (handle_length + 1.9) * FONT / POINTS_PER_CM for label in labels]

    def fits(columns: int) -> bool:
        return sum(part.max() for part in np.array_split(widths, columns)) <= room_cm + 0.4

    most = next((columns for columns in range(len(widths), 1, -1) if fits(columns)), 1)
    fewest = math.ceil(len(widths) / math.ceil(len(widths) / most or 1)) or 1  # in as many rows
    return fewest if fewest == 1 or fits(fewest) else most


def diverging_colours() -> Colormap:
    """From blue for low to red for high, or in greyscale from light to dark."""
    if print_settings().greyscale:
        return ListedColormap(mpl.colormaps["gray_r"](np.linspace(0.02, 0.75, 256)))
    return mpl.colormaps["RdBu_r"]


def plain(text: object) -> str:
    r"""Text that matplotlib will not take for mathematics.

    >>> print(plain("$x_$"))
    \$x_\$
    """
    return " ".join(str(text).split()).replace("$", r"\$")


@lru_cache(maxsize=4096)
def text_cm(text: str, size: float = FONT) -> float:
    """The printed width of one line."""
    font = FontProperties(family=_font_families(), size=size)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]) / POINTS_PER_CM


def wrapped(text: str, width_cm: float, size: float = FONT) -> str:
    """`plain` text, broken into lines that fit a width."""
    lines = [""]
    for word in str(text).split(" "):
        if text_cm(longer := f"{lines[-1]} {word}".strip(" "), size) <= width_cm:
            lines[-1] = longer
        elif text_cm(word, size) <= width_cm:
            lines.append(word)
        else:
            lines.append("")
            for letter in word:
                if text_cm(lines[-1] + letter, size) > width_cm:
                    lines.append("")
                lines[-1] += letter
    return "\n".join(line.replace("$", r"\$") for line in lines if line)


def width_cm(ax: Axes) -> float:
    """The present width of the axes, after any fixed aspect."""
    return float(ax.get_position().transformed(ax.figure.transSubfigure).width / ax.figure.dpi / CM)


def tick_text(value: float, _position: object = None) -> str:
    """A tick's text.

    >>> tick_text(25000.0), tick_text(0.1 + 0.2), tick_text(-0.5)
    ('25,000', '0.3', '−0.5')
    """
    return f"{round(value, 12) + 0.0:,.12g}".replace("-", "−")


def power_of_ten(value: float, _position: object = None) -> str:
    """A tick's text on a logarithmic axis.

    >>> power_of_ten(0.01), power_of_ten(1e-6)
    ('0.01', '10⁻⁶')
    """
    power = round(math.log10(value))
    return tick_text(value) if abs(power) < 5 else ten_to_the(power)


def percent_tick(share: float, _position: object = None) -> str:
    return f"{tick_text(round(100 * share, 6))}%"


class Ticks(Formatter):
    """Tick labels with thousands separated, and all with the same number of decimals."""

    def __init__(self, divisor: float = 1.0) -> None:
        self.divisor, self.decimals = divisor, 0

    def set_locs(self, locs: Any) -> None:
        values = np.asarray(locs) / self.divisor
        exact = (places for places in range(12) if np.allclose(values, values.round(places), 1e-12, 1e-14))
        self.decimals = next(exact, 6)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x / self.divisor:z,.{self.decimals}f}".replace("-", "−")

    def format_data_short(self, value: float) -> str:
        """The value under the pointer, in an interactive window."""
        return f"{value:.4g}"


def label_axis(axis: Axis, name: str, unit: str, largest: float = 0.0, *, between: str = " ") -> None:
    """Name an axis. Large values stay as they are in the data, and only their ticks are shortened."""
    divisor, shown = multiple(largest, unit)
    axis.set_major_formatter(Ticks(divisor))
    axis.set_label_text(f"{name}{between}({shown})")
