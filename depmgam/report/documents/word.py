"""An outline as a Word file, with real headings, tables and captions that Word can renumber."""

import io
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt

from depmgam.report.documents.outline import Heading, Headline, Outline, Paragraph, Picture, Table, Warnings
from depmgam.report.documents.word_styles import (
    CELL_MARGIN_CM,
    CELL_STYLES,
    TABLE_STYLE,
    TEXT_WIDTH_CM,
    empty_document,
)
from depmgam.report.text import legible

_TALLEST_CM = 21.5  # leaves a page room for a heading and a caption
_LETTER_CM = 0.155
_WIDE_LETTER_CM = 0.2  # in bold, or in the font that stands in where Calibri is missing
_ROWS_KEPT_TOGETHER = 25


def write_word(outline: Outline, path: Path) -> None:
    document = empty_document()
    facts = document.core_properties
    facts.title, facts.language = legible(outline.title)[:255], "en-GB"
    facts.author = facts.last_modified_by = "depmgam"
    facts.comments = ""
    facts.created = facts.modified = datetime.now(UTC)
    _field(document.sections[0].footer.paragraphs[0], "PAGE", "1")

    document.add_paragraph(legible(outline.title), "Title")
    document.add_paragraph(legible(outline.subtitle), "Subtitle")
    for number, block in outline.numbered():
        match block:
            case Heading(text, level):
                document.add_heading(legible(text), level)
            case Headline(text, detail):
                document.add_paragraph(legible(text), "Headline")
                document.add_paragraph(legible(detail))
            case Paragraph(text, topic):
                paragraph = document.add_paragraph()
                if topic:
                    paragraph.add_run(f"{legible(topic)}. ", "Strong")
                paragraph.add_run(legible(text))
            case Warnings(items):
                for item in items:
                    document.add_paragraph(legible(item), "List Bullet")
            case Table():
                _add_table(document, block, number)
            case Picture():
                _add_picture(document, block, number)
    document.save(str(path))


def _field(paragraph: Any, code: str, shown: str, style: str | None = None) -> None:
    """A value that Word keeps up to date."""
    for step in ("begin", "code", "separate", "shown", "end"):
        run = paragraph.add_run(shown if step == "shown" else None, style)
        if step == "code":
            instruction = OxmlElement("w:instrText", {qn("xml:space"): "preserve"})
            instruction.text = f" {code} "
            run.element.append(instruction)
        elif step != "shown":
            run.element.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): step}))


def _add_caption(document: Any, kind: str, number: int, text: str) -> Any:
    caption = document.add_paragraph(style="Caption")
    caption.add_run(f"{kind} ", "Strong")
    _field(caption, rf"SEQ {kind} \* ARABIC", str(number), "Strong")
    caption.add_run(". ", "Strong")
    caption.add_run(legible(text))
    return caption


def _add_picture(document: Any, picture: Picture, number: int) -> None:
    width, height = picture.pixels
    run = document.add_paragraph(style="Picture").add_run()
    shape = run.add_picture(
        io.BytesIO(picture.png), width=Cm(min(TEXT_WIDTH_CM, _TALLEST_CM * width / height))
    )
    shape._inline.docPr.set("descr", legible(picture.caption))
    _add_caption(document, "Figure", number, picture.caption)


def _add_table(document: Any, content: Table, number: int) -> None:
    spacing = _add_caption(document, "Table", number, content.caption).paragraph_format
    spacing.keep_with_next, spacing.space_before, spacing.space_after = True, Pt(10), Pt(4)
    table = document.add_table(0, len(content.header), TABLE_STYLE)
    table.autofit = False
    for column, width in zip(table.columns, _widths(content), strict=True):
        column.width = Cm(width)
    # Looking a style up by name for each cell would take most of the time.
    styles = {kind: document.styles[name].style_id for kind, name in CELL_STYLES.items()}
    rows = [content.header, *content.rows]
    for at, texts in enumerate(rows):
        row = table.add_row()
        marks = ["w:cantSplit"] if at else ["w:cantSplit", "w:tblHeader"]
        row._tr.get_or_add_trPr().extend(map(OxmlElement, marks))
        for cell, text, kind in zip(row.cells, texts, content.kinds, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = styles[kind if at or kind == "n" else "t"]
            paragraph.add_run(legible(text), None if at else "Strong")
            if at < len(rows) - 1 and (not at or len(rows) <= _ROWS_KEPT_TOGETHER):
                paragraph.paragraph_format.keep_with_next = True
            if not at:
                cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
    document.add_paragraph(style="After Table")  # Word gives a table no space below it


def _widths(table: Table) -> list[float]:
    """In cm. Room goes first to whole words, then to keeping each number on a line, then to other text."""
    needs = []
    for header, kind, *cells in zip(table.header, table.kinds, *table.rows, strict=True):
        word = max(len(word) for text in cells for word in text.split(" "))
        heading = max(len(word) for line in header.split("\n") for word in line.split(" "))
        line = min(max(map(len, cells)), 70) * _LETTER_CM
        whole = 28 if kind == "c" else 16  # letters: the dotted name of a setting is one long word
        words = max(min(word, whole) * _WIDE_LETTER_CM, heading * _WIDE_LETTER_CM + 0.25)
        lines = max(map(len, header.split("\n"))) * _WIDE_LETTER_CM
        needs.append(np.maximum.accumulate([words, line if kind == "n" else 0, max(line, lines)]))
    steps = np.array(needs) + 2 * CELL_MARGIN_CM
    widths = np.array([np.interp(TEXT_WIDTH_CM, steps.sum(axis=0), column) for column in steps])
    return (widths * TEXT_WIDTH_CM / widths.sum()).tolist()
