"""Results that read well in a notebook, and in a terminal whose code page lacks some of our letters."""

import html
import re
import sys
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    import pandas as pd


_SIGNS = {
    **dict.fromkeys("−–—‑", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”″", '"'),
    **{"×": "x", "·": "*", "÷": "/", "⁄": "/", "±": "+/-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~"},
    **{"°": " deg ", "→": "->", "√": "sqrt", "∞": "infinity", "‰": " per mille", "█": "#"},
}
# A power is spelt out whole, because code pages have ¹ and ² but not ⁵.
_PIECE = re.compile("(?P<power>[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)|[^\x00-\x7f]")


def encodable(text: str, encoding: str | None = None) -> str:
    """Text in which what an encoding lacks is spelt in ASCII, so that no sign or digit is lost.

    Parameters
    ----------
    text : str
        What is to be printed.
    encoding : str, optional
        By default that of the standard output.

    Returns
    -------
    str
        The text, unchanged wherever the encoding can hold it.

    Examples
    --------
    >>> encodable("P₀ = −1.2 × 10¹⁵, θ ≥ 2 km²", "cp1252")
    'P0 = -1.2 × 10^15, theta >= 2 km²'
    """
    encoding = encoding or getattr(sys.stdout, "encoding", None) or "utf-8"

    def spelt(found: re.Match[str]) -> str:
        try:
            found[0].encode(encoding)
        except UnicodeEncodeError:
            return "^" * bool(found["power"]) + "".join(map(_in_ascii, found[0]))
        return found[0]

    return _PIECE.sub(spelt, text)


def _in_ascii(letter: str) -> str:
    if letter.isascii() or letter in _SIGNS:
        return _SIGNS.get(letter, letter)
    if (parts := unicodedata.normalize("NFKD", letter)) != letter:
        return "".join(_in_ascii(part) for part in parts if not unicodedata.combining(part))
    name = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
    if name[:1] == ["GREEK"] and "LETTER" in name:
        return name[-1].title() if "CAPITAL" in name else name[-1].lower()
    return ascii(letter)[1:-1]


class EncodableStream:
    """A text stream that passes all that it is given through `encodable`."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        """Write the text in the letters that the stream has."""
        return self._stream.write(encodable(text, getattr(self._stream, "encoding", None) or "utf-8"))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


class Printable(ABC):
    """Shows its `_blocks`, each a paragraph or a table, as text or as HTML."""

    @abstractmethod
    def _blocks(self) -> "Sequence[str | pd.DataFrame]":
        """What to show, in order."""

    def __repr__(self) -> str:
        blocks = [
            each if isinstance(each, str) else each.to_string(float_format=_number) for each in self._blocks()
        ]
        return encodable("\n\n".join(blocks))

    def _repr_html_(self) -> str:
        return "".join(
            f"<p>{html.escape(block).replace(chr(10), '<br>')}</p>"
            if isinstance(block, str)
            else block.to_html(float_format=_number, border=0)
            for block in self._blocks()
        )


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"


def listed(items: Sequence[str]) -> str:
    """Items as a sentence lists them.

    >>> listed(["W", "R", "F"])
    'W, R and F'
    """
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
