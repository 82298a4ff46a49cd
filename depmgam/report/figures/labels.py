"""A figure's words replaced by the user's own, such as those of another language."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import Formatter

from depmgam.errors import InputError
from depmgam.report.figures.style import plain, text_cm, wrapped
from depmgam.report.text import Replacements

_DONE = "_depmgam_relabelled"


def checked_labels(labels: Mapping[str, str] | None) -> Mapping[str, str]:
    labels = {} if labels is None else labels
    if not isinstance(labels, Mapping) or not all(
        isinstance(each, str) for pair in labels.items() for each in pair
    ):
        raise InputError('labels must pair our words with yours, as in {"Plankton tow": "Estación"}.')
    return labels


class _Relabelled(Formatter):
    """Ticks are written anew at each drawing, so it is their formatter that must be changed."""

    def __init__(self, inner: Formatter, words: Replacements) -> None:
        self.inner, self.words = inner, words

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.words(self.inner(x, pos))

    def format_ticks(self, values: Sequence[Any]) -> list[str]:
        return [self.words(each) for each in self.inner.format_ticks(list(values))]

    def get_offset(self) -> str:
        return self.inner.get_offset()


def replace_labels(drawing: Artist, labels: Mapping[str, str]) -> None:
    """Each text is replaced once only, though a panel and then its whole figure are given."""
    if not labels:
        return
    words = Replacements({old: plain(new) for old, new in labels.items()})
    for part in drawing.findobj(lambda each: isinstance(each, Text | Axis) and not hasattr(each, _DONE)):
        if isinstance(part, Axis):
            part.set_major_formatter(_Relabelled(part.get_major_formatter(), words))
        elif isinstance(part, Text) and (new := words(old := part.get_text())) != old:
            size = float(part.get_fontsize())
            width = max(text_cm(line, size) for line in old.split("\n"))
            lines = new.split("\n")
            part.set_text(
                "\n".join(wrapped(line, 1.15 * width, size) for line in lines) if "\n" in old else new
            )
        else:
            continue
        setattr(part, _DONE, True)
