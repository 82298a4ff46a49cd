"""A document as a list of blocks of plain text and pictures, which the page and the Word file both show."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Concatenate, ParamSpec, TypeVar

import pandas as pd

from depmgam.report.text import NONE
from depmgam.results.result import Result
from depmgam.results.series import Series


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
Column = tuple[str, Iterable[str]]
Source = TypeVar("Source")
Made = TypeVar("Made")
Options = ParamSpec("Options")
# Under each title, the functions that write a section from a result, and the names of groups of pictures.
Contents = Mapping[str, Sequence[str | Callable[[Source], Block | Iterable[Block | None] | None]]]


def from_table(
    name: str,
) -> Callable[
    [Callable[Concatenate[pd.DataFrame, Options], Made]],
    Callable[Concatenate[Result | Series, Options], Made | None],
]:
    """Make a function of one table a function of a result, which gives None if the result lacks it."""
    return lambda write: (
        lambda result, /, *arguments, **options: (
            write(result.tables[name], *arguments, **options) if name in result.tables else None
        )
    )


def table_of(caption: str, columns: Iterable[Column], kinds: str = "t", name: str = "") -> Table | None:
    """A table without the columns that are all dashes, or None if it has no rows.

    `kinds` are those of the first columns, and the rest are numbers.
    """
    kept = []
    for at, (heading, texts) in enumerate(columns):
        if set(cells := list(texts)) - {NONE}:
            heading = heading if "%" in "".join(cells) else heading.removesuffix(" (CV)")
            kept.append((heading, cells, kinds[at : at + 1] or "n"))
    if not kept:
        return None
    header, body, letters = zip(*kept, strict=True)
    return Table(caption, header, list(zip(*body, strict=True)), "".join(letters), name)


def sections(
    source: Source, contents: Contents[Source], pictures: Sequence[Picture], level: int
) -> list[Block]:
    """Each title as a heading over its blocks, leaving out each None and each section with nothing else."""
    blocks: list[Block] = []
    for title, entries in contents.items():
        found: list[Block | None] = []
        for entry in entries:
            made = (
                [each for each in pictures if each.section == entry]
                if isinstance(entry, str)
                else entry(source)
            )
            found += made if isinstance(made, Iterable) else [made]
        if present := [block for block in found if block is not None]:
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
