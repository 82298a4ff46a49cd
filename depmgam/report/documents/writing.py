"""Saving figures, and the page and the Word file that show them."""

import base64
import io
import struct
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from depmgam.report.documents.outline import Outline, Picture
from depmgam.report.documents.word import write_word
from depmgam.report.figures.catalogue import RunFigure
from depmgam.report.figures.style import default_style
from depmgam.report.storage.records import write_text
from depmgam.report.text import legible

DPI = 300
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def save_figures(figures: Iterable[RunFigure], folder: Path, formats: Iterable[str]) -> list[Picture]:
    """Each figure as PNG and in any further formats. The documents embed the very same PNG."""
    folder.mkdir()
    pictures = []
    for each in figures:
        with default_style():
            each.figure.savefig(buffer := io.BytesIO(), format="png", dpi=DPI)
            for form in formats:
                each.figure.savefig(folder / f"{each.name}.{form}", dpi=DPI, metadata=_UNDATED[form])
        png = buffer.getvalue()
        (folder / f"{each.name}.png").write_bytes(png)
        pictures.append(Picture(each.name, each.section, each.caption, png, struct.unpack(">II", png[16:24])))
    return pictures


def write_documents(outline: Outline, folder: Path) -> None:
    write_text(folder / "report.html", page(outline))
    write_word(outline, folder / "report.docx")


def page(outline: Outline) -> str:
    """One HTML file with no script, which asks nothing of the network."""
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: legible(value) if type(value) is str else value,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode("ascii")
    template = files("depmgam.report.documents").joinpath("page.html.j2").read_text(encoding="utf-8")
    blocks = [(type(block).__name__, number, block) for number, block in outline.numbered()]
    return environment.from_string(template).render(outline=outline, blocks=blocks)
