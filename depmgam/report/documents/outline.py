"""A document as a list of blocks of plain text and pictures, which the page and the Word file both show."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Headline:
    """The one number that the reader came for, and a line under it."""

    text: str
    detail: str


@dataclass(frozen=True)
class Paragraph:
    """`topic` runs in before the text, in bold."""

    text: str
    topic: str = ""


@dataclass(frozen=True)
class Warnings:
    items: Sequence[str]


@dataclass(frozen=True)
class Table:
    """`kinds` has a letter per column: t for text, n for numbers, and c for code that may break anywhere."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    kinds: str


@dataclass(frozen=True)
class Picture:
    name: str
    section: str
    caption: str
    png: bytes
    pixels: tuple[int, int]


Block = Heading | Headline | Paragraph | Warnings | Table | Picture


@dataclass(frozen=True)
class Outline:
    title: str
    subtitle: str
    blocks: Sequence[Block]

    def numbered(self) -> Iterator[tuple[int, Block]]:
        """Each block, with its number among those of its kind."""
        seen: Counter[type] = Counter()
        for block in self.blocks:
            seen[type(block)] += 1
            yield seen[type(block)], block
