"""A document as a list of blocks of plain text and pictures, which the page and the Word file both show."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Annex:
    """The heading of the annex. It starts a page, and its tables and figures are A1, A2 and so on."""

    text: str = "Annex"


@dataclass(frozen=True)
class Headline:
    """The one number that the reader came for, and a line under it."""

    text: str
    detail: str


class See:
    """Within a paragraph, the numbers of these tables and pictures in brackets. Absent ones are left out."""

    def __init__(self, *names: str) -> None:
        self.names = names


@dataclass(frozen=True)
class Paragraph:
    """`topic` runs in before the text, in bold. The text may come in parts, with `See` among them."""

    text: str | Sequence[str | See]
    topic: str = ""

    @property
    def parts(self) -> Sequence[str | See]:
        return [self.text] if isinstance(self.text, str) else self.text

    @property
    def plain(self) -> str:
        return "".join(part for part in self.parts if isinstance(part, str))


@dataclass(frozen=True)
class Warnings:
    items: Sequence[str]


@dataclass(frozen=True)
class References:
    items: Sequence[str]


@dataclass(frozen=True)
class Table:
    """`kinds` has a letter per column: t for text, n for numbers, and c for code that may break anywhere."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    kinds: str
    name: str = ""


@dataclass(frozen=True)
class Picture:
    name: str
    section: str
    caption: str
    png: bytes
    pixels: tuple[int, int]
    dpi: int = 300

    @property
    def width_cm(self) -> float:
        return self.pixels[0] / self.dpi * 2.54


Block = Heading | Annex | Headline | Paragraph | Warnings | References | Table | Picture


def in_section(pictures: Iterable[Picture], section: str) -> list[Picture]:
    return [picture for picture in pictures if picture.section == section]


def sections(contents: Mapping[str, Iterable[Block | None]], level: int = 1) -> list[Block]:
    """Each title as a heading over its blocks, leaving out each None and each section with nothing else."""
    blocks: list[Block] = []
    for title, each in contents.items():
        if present := [block for block in each if block is not None]:
            blocks += [Heading(title, level), *present]
    return blocks


@dataclass(frozen=True)
class Outline:
    title: str
    subtitle: str
    blocks: Sequence[Block]

    def numbered(self) -> Iterator[tuple[str, Block]]:
        """Each block, with its number among those of its kind."""
        seen: Counter[type] = Counter()
        prefix = ""
        for block in self.blocks:
            if isinstance(block, Annex):
                seen, prefix = Counter(), "A"
            seen[type(block)] += 1
            yield f"{prefix}{seen[type(block)]}", block

    def spans(self, paragraph: Paragraph) -> Iterator[tuple[str, bool]]:
        """The paragraph's pieces of text, each with whether it names a table or figure, as "Table 2" does."""
        for part in paragraph.parts:
            if isinstance(part, str):
                yield part, False
            elif labels := [self._labels[name] for name in part.names if name in self._labels]:
                for at, label in enumerate(labels):
                    yield from (("; " if at else " (", False), (label, True))
                yield ")", False

    @cached_property
    def _labels(self) -> dict[str, str]:
        return {
            block.name: f"{'Table' if isinstance(block, Table) else 'Figure'} {number}"
            for number, block in self.numbered()
            if isinstance(block, Table | Picture)
        }
