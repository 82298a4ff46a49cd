"""An outline as a Word file, with real headings, tables and captions that Word can renumber.

Text pasted from it takes on another report's styles.
"""

import io
import re
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from typing import Any

import docx
import numpy as np
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Cm, Pt, RGBColor

from depmgam.report.documents.outline import (
    Annex,
    Heading,
    Headline,
    Outline,
    Paragraph,
    Picture,
    References,
    Table,
    Warnings,
)
from depmgam.report.text import legible

_TALLEST_CM = 21.5  # leaves a page room for a heading and a caption
_LETTER_CM = 0.155
_WIDE_LETTER_CM = 0.2  # in bold, or in the font that stands in where Calibri is missing
_ROWS_KEPT_TOGETHER = 25
TEXT_WIDTH_CM = 16.0
CELL_MARGIN_CM = 0.12
CELL_STYLES = {"t": "Table Text", "n": "Table Number", "c": "Table Code"}
TABLE_STYLE = "Report Table"
_BREAKS = {"\t": "<w:tab/>", "\n": "<w:br/>", "\r": "<w:br/>"}

_BLUE, _INK, _SOFT = "14466B", "1D2329", "55606B"
# Each style's size, colour, boldness, and points of space before and after.
_PARAGRAPHS = {
    "Normal": (10.5, _INK, False, 0, 6),
    "Title": (22, _BLUE, True, 0, 4),
    "Subtitle": (11, _SOFT, False, 0, 6),
    "Heading 1": (15, _BLUE, True, 16, 6),
    "Heading 2": (12, _BLUE, True, 10, 4),
    "Caption": (9.5, _INK, False, 4, 12),
    "List Bullet": (10, _INK, False, 0, 3),
    "Reference": (9.5, _INK, False, 0, 3),
    "Footer": (9, _SOFT, False, 0, 0),
    "Headline": (16, _INK, True, 4, 2),
    "Picture": (10.5, _INK, False, 10, 0),
    "Table Text": (9, _INK, False, 1.5, 1.5),
    "Table Number": (9, _INK, False, 1.5, 1.5),
    "Table Code": (8, _INK, False, 2, 1.5),
    "After Table": (4, _INK, False, 0, 4),
}
_RULE = 'w:val="single" w:space="0" w:sz="{}" w:color="{}"'
_TABLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="ReportTable">
  <w:name w:val="{TABLE_STYLE}"/>
  <w:basedOn w:val="TableNormal"/>
  <w:tblPr>
    <w:tblBorders>
      <w:top {_RULE.format(8, _INK)}/>
      <w:bottom {_RULE.format(8, _INK)}/>
      <w:insideH {_RULE.format(4, "D5DBE1")}/>
    </w:tblBorders>
    <w:tblCellMar>
      <w:left w:w="{Cm(CELL_MARGIN_CM).twips}" w:type="dxa"/>
      <w:right w:w="{Cm(CELL_MARGIN_CM).twips}" w:type="dxa"/>
    </w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:tcPr><w:tcBorders><w:bottom {_RULE.format(6, _INK)}/></w:tcBorders></w:tcPr>
  </w:tblStylePr>
</w:style>"""


def write_word(outline: Outline, path: Path) -> None:
    document = empty_document()
    facts = document.core_properties
    facts.title, facts.language = legible(outline.title)[:255], "en-GB"
    facts.author = facts.last_modified_by = "depmgam"
    facts.comments = ""
    facts.created = facts.modified = datetime.now(UTC)
    _field(document.sections[0].footer.paragraphs[0], "PAGE", "1")

    _add(document, "Title", outline.title)
    _add(document, "Subtitle", outline.subtitle)
    for at, (number, block) in enumerate(outline.numbered()):
        match block:
            case Heading(text, level):
                _add(document, f"Heading {level}", text)
            case Annex(text):
                _add(document, "Heading 1", text).paragraph_format.page_break_before = True
            case Headline(text, detail):
                _add(document, "Headline", text)
                _add(document, "Normal", detail)
            case Paragraph():
                _add_paragraph(document, block, outline)
            case Warnings(items) | References(items):
                for item in items:
                    _add(document, "List Bullet" if isinstance(block, Warnings) else "Reference", item)
            case Table():
                caption = _add_caption(document, f"Table {number}", block.caption, at).paragraph_format
                caption.keep_with_next, caption.space_before, caption.space_after = True, Pt(10), Pt(4)
                _add_table(document, block)
            case Picture():
                _add_picture(document, block)
                _add_caption(document, f"Figure {number}", block.caption, at)
    document.save(str(path))


def _add(document: Any, style: str, text: str = "") -> Any:
    """A paragraph. Styles are set by id, because looking them up by name would take most of the time."""
    paragraph = document.add_paragraph(legible(text))
    paragraph._p.style = style.replace(" ", "")
    return paragraph


def _run(paragraph: Any, text: str | None, *, strong: bool = False) -> Any:
    run = paragraph.add_run(text and legible(text))
    if strong:
        run._r.style = "Strong"
    return run


def _add_paragraph(document: Any, content: Paragraph, outline: Outline) -> None:
    paragraph = document.add_paragraph()
    if content.topic:
        _run(paragraph, f"{content.topic}. ", strong=True)
    for text, is_label in outline.spans(content):
        if is_label:
            _field(paragraph, rf"REF {_bookmark(text)} \h \* CHARFORMAT", text)
        else:
            _run(paragraph, text)


def _bookmark(label: str) -> str:
    return f"_Ref_{label.replace(' ', '_')}"


def _field(paragraph: Any, code: str, shown: str, *, strong: bool = False) -> None:
    """A value that Word keeps up to date."""
    for step in ("begin", "code", "separate", "shown", "end"):
        run = _run(paragraph, shown if step == "shown" else None, strong=strong)
        if step == "code":
            instruction = OxmlElement("w:instrText", {qn("xml:space"): "preserve"})
            instruction.text = f" {code} "
            run.element.append(instruction)
        elif step != "shown":
            run.element.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): step}))


def _add_caption(document: Any, label: str, text: str, mark: int) -> Any:
    """`label`, such as "Table A2", is bookmarked under the number `mark`, for the text to refer to."""
    caption, words = _add(document, "Caption"), label.rstrip("0123456789")
    restart = r"\r 1 " if label.endswith(" A1") else ""
    identity = {qn("w:id"): str(mark)}
    caption._p.append(OxmlElement("w:bookmarkStart", identity | {qn("w:name"): _bookmark(label)}))
    _run(caption, words, strong=True)
    _field(caption, rf"SEQ {label.split()[0]} {restart}\* ARABIC", label.removeprefix(words), strong=True)
    caption._p.append(OxmlElement("w:bookmarkEnd", identity))
    _run(caption, ". ", strong=True)
    _run(caption, text)
    return caption


def _add_picture(document: Any, picture: Picture) -> None:
    width, height = picture.pixels
    shown = min(picture.width_cm, TEXT_WIDTH_CM, _TALLEST_CM * width / height)
    shape = _add(document, "Picture").add_run().add_picture(io.BytesIO(picture.png), width=Cm(shown))
    shape._inline.docPr.set("descr", legible(picture.caption))


def _add_table(document: Any, content: Table) -> None:
    """The rows are written as XML, because adding each cell as an object would take most of the time."""
    table = document.add_table(0, len(content.header), TABLE_STYLE)
    table.autofit = False
    widths = [Cm(width) for width in _widths(content)]
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    rows, written = [content.header, *content.rows], []
    for at, texts in enumerate(rows):
        keep = at < len(rows) - 1 and (not at or len(rows) <= _ROWS_KEPT_TOGETHER)
        cells = (
            _cell(text, CELL_STYLES[kind if at or kind == "n" else "t"], width, heading=not at, keep=keep)
            for text, kind, width in zip(texts, content.kinds, widths, strict=True)
        )
        marks = "<w:cantSplit/>" + "<w:tblHeader/>" * (not at)
        written.append(f"<w:tr><w:trPr>{marks}</w:trPr>{''.join(cells)}</w:tr>")
    table._tbl.extend(list(parse_xml(f"<w:tbl {nsdecls('w')}>{''.join(written)}</w:tbl>")))
    _add(document, "After Table")  # Word gives a table no space below it


def _cell(text: str, style: str, width: Cm, *, heading: bool, keep: bool) -> str:
    """`keep` holds its row on the page of the next."""
    words = "".join(
        _BREAKS.get(part) or f'<w:t xml:space="preserve">{escape(part, quote=False)}</w:t>'
        for part in re.split("([\t\n\r])", legible(text))
        if part
    )
    low, strong = (
        ('<w:vAlign w:val="bottom"/>', '<w:rPr><w:rStyle w:val="Strong"/></w:rPr>') if heading else ("", "")
    )
    return (
        f'<w:tc><w:tcPr><w:tcW w:type="dxa" w:w="{width.twips}"/>{low}</w:tcPr>'
        f'<w:p><w:pPr><w:pStyle w:val="{style.replace(" ", "")}"/>{"<w:keepNext/>" * keep}</w:pPr>'
        f"<w:r>{strong}{words}</w:r></w:p></w:tc>"
    )


def _widths(table: Table) -> list[float]:
    """In cm. Room goes first to whole words, then to keeping each number on a line, then to other text."""
    needs = []
    for header, kind, *cells in zip(table.header, table.kinds, *table.rows, strict=True):
        word = max(len(word) + word.count("%") for text in cells for word in text.split(" "))  # % is wide
        heading = max(len(word) for line in header.split("\n") for word in line.split(" "))
        line = min(max(map(len, cells)), 70) * _LETTER_CM
        whole = 28 if kind == "c" else 16  # letters: the dotted name of a setting is one long word
        words = max(min(word, whole) * _WIDE_LETTER_CM, heading * _WIDE_LETTER_CM + 0.25)
        lines = max(map(len, header.split("\n"))) * _WIDE_LETTER_CM
        needs.append(np.maximum.accumulate([words, line if kind == "n" else 0, max(line, lines)]))
    steps = np.array(needs) + 2 * CELL_MARGIN_CM
    widths = np.array([np.interp(TEXT_WIDTH_CM, steps.sum(axis=0), column) for column in steps])
    return (widths * TEXT_WIDTH_CM / widths.sum()).tolist()


def empty_document() -> Any:
    """A4 in British English, with a text as wide as the figures."""
    document: Any = docx.Document()
    section, styles = document.sections[0], document.styles
    section.page_width, section.page_height = Cm(21), Cm(29.7)
    section.left_margin = section.right_margin = Cm((21 - TEXT_WIDTH_CM) / 2)
    section.top_margin = section.bottom_margin = Cm(2.2)
    for language in styles.element.iter(qn("w:lang")):
        language.set(qn("w:val"), "en-GB")
    for setting in document.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")  # or Word opens the file as one from 2010

    for name, (size, colour, bold, before, after) in _PARAGRAPHS.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        # The template's theme fonts would win over a named one, and its title has a rule and spaced letters.
        for element in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
            element.getparent().remove(element)
        font, spacing = style.font, style.paragraph_format
        font.name = "Consolas" if name == "Table Code" else "Calibri"
        font.size, font.bold, font.color.rgb = Pt(size), bold, RGBColor.from_string(colour)
        spacing.space_before, spacing.space_after = Pt(before), Pt(after)
        spacing.line_spacing = 1.1 if name == "Normal" else 1.0
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    for name in ("Picture", "Footer"):
        styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    for name in ("Picture", "Headline"):
        styles[name].paragraph_format.keep_with_next = True
    hanging = styles["Reference"].paragraph_format
    hanging.left_indent, hanging.first_line_indent = Cm(0.6), Cm(-0.6)
    styles["Caption"].paragraph_format.keep_together = True
    styles.element.append(parse_xml(_TABLE))
    return document
