"""Saving figures, and the page and the Word file that show them."""

import base64
import struct
import zlib
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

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
            png = as_png(each.figure)
            for form in formats:
                each.figure.savefig(folder / f"{each.name}.{form}", dpi=DPI, metadata=_UNDATED[form])
        (folder / f"{each.name}.png").write_bytes(png)
        pixels = struct.unpack(">II", png[16:24])
        pictures.append(Picture(each.name, each.section, each.caption, png, pixels, DPI))
    return pictures


def as_png(figure: Figure) -> bytes:
    """The figure, drawn once. `savefig` would draw it twice, and take as long again to compress it."""
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    height, width, _ = pixels.shape
    # Each row starts with a zero, for no filter. On flat colours, filters cost time and save nothing.
    rows = np.zeros((height, 1 + 3 * width), np.uint8)
    for channel in range(3):
        rows[:, 1 + channel :: 3] = pixels[:, :, channel]
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", *[round(DPI / 0.0254)] * 2, 1),
        b"IDAT" + zlib.compress(rows.data, 3),
        b"IEND",
    )
    framed = (
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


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
