"""What calamine does not tell of a sheet: the cells that hold an error, and the rows that are hidden.

calamine reads #REF! as an empty cell, which among counts of eggs may then be taken for a zero.
"""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from depmgam.tables import ceilings
from depmgam.tables.cells import is_error_value

_NO_RESULT = "#NOT CALCULATED!"  # a formula that a program wrote and no spreadsheet has opened


@dataclass
class SheetMarks:
    """`errors` holds what a cell shows, by its line and its column from 1."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden_lines: set[int] = field(default_factory=set)


def read_marks(data: bytes, sheet: str) -> SheetMarks:
    """The marks of one sheet of an .xlsx, .ods or .xls workbook whose size has been checked."""
    if not data.startswith(b"PK"):
        return _old_excel(data, sheet)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return _open_document(archive.read("content.xml"), sheet)
        return _excel(archive.read(_excel_part(archive, sheet)))


def column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    return sum((ord(letter) - ord("@")) * 26**place for place, letter in enumerate(reversed(letters[:8])))


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _excel_part(archive: zipfile.ZipFile, sheet: str) -> str:
    """The file in the archive that holds a sheet."""
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    sheets, links = (
        [_attributes(element) for element in ElementTree.fromstring(archive.read(parts[part])).iter()]
        for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    link = next(each["id"] for each in sheets if each.get("name") == sheet and "id" in each)
    target = next(each["Target"] for each in links if each.get("Id") == link).lower().lstrip("/")
    return parts[target if target in parts else posixpath.normpath(f"xl/{target}")]


def _excel(xml: bytes) -> SheetMarks:
    marks, line = SheetMarks(), 0
    if not re.search(rb"""t=["']e["']|<(?:\w+:)?f[ >]|hidden=["'][1t]""", xml):
        return marks
    for _, row in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(row.tag) != "row":
            continue
        line, column = int(row.get("r", line + 1)), 0
        if row.get("hidden") in ("1", "true"):
            marks.hidden_lines.add(line)
        for cell in row:
            column = column_number(cell.get("r", "").rstrip("0123456789").upper()) or column + 1
            inside = {_local(part.tag): part.text for part in cell}
            if cell.get("t") == "e":
                marks.errors[line, column] = _shown(inside.get("v"))
            elif "f" in inside and not inside.get("v") and cell.get("t") not in ("str", "inlineStr"):
                marks.errors[line, column] = _NO_RESULT
        row.clear()
    return marks


def _open_document(xml: bytes, sheet: str) -> SheetMarks:
    marks, line = SheetMarks(), 1
    if b":formula=" not in xml and b":visibility=" not in xml:
        return marks
    tables = (each for each in ElementTree.fromstring(xml).iter() if _local(each.tag) == "table")
    table = next(each for each in tables if _attributes(each).get("name") == sheet)
    for row in (each for each in table.iter() if _local(each.tag) == "table-row"):
        repeats, column = int(_attributes(row).get("number-rows-repeated", 1)), 1
        lines = range(line, min(line + repeats, ceilings.ROWS + 1))
        if _attributes(row).get("visibility", "visible") != "visible":
            marks.hidden_lines.update(lines)
        for cell in row:
            given, text = _attributes(cell), "".join(cell.itertext()).strip()
            width = int(given.get("number-columns-repeated", 1))
            failed = is_error_value(text) or text == "#N/A" or given.get("value-type") in ("error", None)
            if "formula" in given and failed and (text or "value-type" not in given):
                shown = _shown(text) if text else _NO_RESULT
                marks.errors |= {(n, column + step): shown for n in lines for step in range(width)}
            column += width
        line += repeats
    return marks


def _old_excel(data: bytes, sheet: str) -> SheetMarks:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, on_demand=True, formatting_info=True, logfile=io.StringIO())
    cells = book.sheet_by_name(sheet)
    errors = {
        (row + 1, column + 1): _shown(xlrd.error_text_from_code.get(cells.cell_value(row, column)))
        for row in range(cells.nrows)
        for column, kind in enumerate(cells.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }
    return SheetMarks(errors, {row + 1 for row, info in cells.rowinfo_map.items() if info.hidden})


def _shown(text: str | None) -> str:
    return text if text and (text == "#N/A" or is_error_value(text)) else "#ERROR!"
