"""An empty Word document with our page and styles. Text pasted from it takes on another report's styles."""

from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Cm, Pt, RGBColor

TEXT_WIDTH_CM = 16.0
CELL_MARGIN_CM = 0.12
CELL_STYLES = {"t": "Table Text", "n": "Table Number", "c": "Table Code"}
TABLE_STYLE = "Report Table"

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
