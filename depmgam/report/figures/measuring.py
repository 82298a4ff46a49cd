"""A figure that measures its ticks and words once, where matplotlib would do so a dozen times over.

While a figure is laid out and drawn, only the places of its axes change. matplotlib has no public way to be
told so. If it renames one of the methods below, the figure is the same and only slower.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text


class MeasuredOnce(Figure):
    """Every pixel is that of a `Figure`."""

    def draw(self, renderer: Any) -> None:
        with _measuring_once(self):
            super().draw(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with _measuring_once(self):
            return super().get_tightbbox(*arguments, **options)


@contextmanager
def _measuring_once(figure: Figure) -> Iterator[None]:
    with ExitStack() as undo:

        def keep(artist: Any, name: str, state: Callable[[], Hashable], then: Any = None) -> None:
            """The method gives its last answer for as long as its arguments and the `state` are the same."""
            if name in vars(artist) or (method := getattr(artist, name, None)) is None:
                return
            last: list[Any] = [None, None]

            def kept(*arguments: Any, **options: Any) -> Any:
                if (now := (state(), arguments, options)) != last[0]:
                    last[:] = now, method(*arguments, **options)
                    if then is not None:
                        then(last[1])
                return last[1]

            vars(artist)[name] = kept
            undo.callback(vars(artist).pop, name)

        def keep_words(text: Text) -> None:
            def state() -> Hashable:
                return text.get_text(), text.get_rotation(), text.get_verticalalignment(), figure.dpi

            if text.get_visible() and not text.get_wrap():
                keep(text, "_get_layout", state)

        def keep_labels(ticks: list[Any]) -> None:
            for tick in ticks:
                keep_words(tick.label1)
                keep_words(tick.label2)

        for part in _parts_of(figure):
            if isinstance(part, Axis):
                keep(part, "_update_ticks", _place_of(part), keep_labels)
                keep(part, "_get_ticklabel_bboxes", _place_of(part))
                keep_words(part.label)
            elif isinstance(part, Text):
                keep_words(part)
        yield


def _parts_of(artist: Any) -> Iterator[Any]:
    """All but the ticks, which asking for would make."""
    yield artist
    for child in () if isinstance(artist, Axis) else artist.get_children():
        yield from _parts_of(child)


def _place_of(axis: Any) -> Callable[[], Hashable]:
    """Axes that share a scale share its locator, which goes by the length of one of them."""
    ax = axis.axes
    sharing = list({ax, *ax.get_shared_x_axes().get_siblings(ax), *ax.get_shared_y_axes().get_siblings(ax)})
    return lambda: tuple(
        (each.bbox.get_points().tobytes(), each.viewLim.get_points().tobytes()) for each in sharing
    )
