"""Results that read well in a terminal and in a notebook."""

import html
from abc import ABC, abstractmethod
from collections.abc import Sequence

import pandas as pd

from depmgam.terminal import encodable


class Printable(ABC):
    """Shows its `_blocks`, each a paragraph or a table, as text or as HTML."""

    @abstractmethod
    def _blocks(self) -> Sequence[str | pd.DataFrame]:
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
