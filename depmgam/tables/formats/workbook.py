"""Rows from a sheet of an Excel or OpenDocument workbook.

calamine does not tell which rows are hidden, and it reads #REF! as an empty cell, which among counts of eggs
may then be taken for a zero. So those marks are read from the sheet's XML.
"""

import io
import json
import posixpath
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from depmgam.errors import InputError, did_you_mean
from depmgam.tables import ceilings
from depmgam.tables.cells import Rows, check_size, is_error_value, matches, name_key, to_cell
from depmgam.tables.formats.layout import HEAD_ROWS
from depmgam.tables.problems import problem_of, quoted, refusal

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\br=["'](\d+)["'][^<>]*(?<!/)>\s*<(?:\w+:)?c>""")
_NO_RESULT = "#NOT CALCULATED!"  # a formula that a program wrote and no spreadsheet has opened


def is_workbook(data: bytes) -> bool:
    """Judged by the contents, since a file's extension often lies."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def sheet_names(data: bytes, file: str) -> list[str]:
    """The sheets of a workbook that its owner sees, in order."""
    with _opened(data, file) as book:
        return [name for name in book.sheet_names if name not in _hidden_sheets(book)]


def read_sheet(data: bytes, file: str, sheet: str | int | None, expected: frozenset[str]) -> Rows:
    """The chosen sheet; or the only one with contents; or the one whose headers are those expected."""
    with _opened(data, file) as book:
        names, hidden = list(book.sheet_names), _hidden_sheets(book)
        searched = sorted(names, key=hidden.__contains__) if sheet is None and names[1:] else []
        heads = {name: _rows(book, file, name, most=HEAD_ROWS).cells for name in searched}
        found = {name: max(matches(row, expected) for row in head) for name, head in heads.items() if head}
        name = choose_table(names, found, sheet, file, "sheet", hidden)
        marks = read_marks(data, name)
        rows = _rows(book, file, name, errors=marks.errors)
    if name_key(str(sheet)) != name_key(name):
        passed = names[: names.index(name) + 1] if sheet else [name]
        _point_out_hidden_sheet(
            rows, name, hidden.intersection(passed), [n for n in names if n not in hidden]
        )
    if lines := tuple(sorted(marks.hidden_lines.intersection(rows.lines))):
        message = "These rows are hidden or filtered out in the spreadsheet, and were read like the others."
        remedy = "Show them again. To leave rows out, use  where."
        rows.problems.append(problem_of("hidden-data", rows.file, lines, None, message, remedy))
    return rows


def choose_table(
    names: list[str],
    found: Mapping[str, int],
    sheet: str | int | None,
    file: str,
    noun: str,
    hidden: Collection[str] = (),
) -> str:
    """One of a file's tables: that which `sheet` names, or else by the expected headers `found` in each."""
    if sheet is not None:
        return _named(names, sheet, file, noun)
    ranked = sorted(found, key=found.__getitem__, reverse=True) or names
    # The runner-up may be another year of the same survey, with a column fewer.
    if len(found) > 1 and found[ranked[1]] >= 0.75 * found[ranked[0]]:
        listed = quoted((name + " (hidden)" * (name in hidden) for name in found), 12)
        remedy = f"Choose one, as in  sheet = {json.dumps(ranked[0], ensure_ascii=False)}."
        raise refusal(file, f"The file has several {noun}s: {listed}.", remedy)
    return ranked[0]


def _hidden_sheets(book: CalamineWorkbook) -> set[str]:
    return {sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}


def _point_out_hidden_sheet(rows: Rows, name: str, hidden: set[str], visible: list[str]) -> None:
    """A hidden sheet is often a draft. It also counts among the sheets' numbers, though nobody sees it."""
    if hidden:
        reason = "which is hidden" if name in hidden else "since hidden sheets count among the numbers"
        message = f'The sheet "{name}" was read, {reason}. The visible sheets are {quoted(visible, 12)}.'
        remedy = 'Name the one that you mean, as in  sheet = "...".'
        rows.problems.append(problem_of("hidden-data", rows.file, (), None, message, remedy))


@contextmanager
def _opened(data: bytes, file: str) -> Iterator[CalamineWorkbook]:
    try:
        if data.startswith(_ZIP):
            _check_unpacked(data, file)
        yield CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        message = f"The file cannot be read as a workbook ({quoted([error])})."
        raise refusal(file, message, "Remove any password, and save it again as .xlsx or CSV.") from None


def _named(names: list[str], sheet: str | int, file: str, noun: str) -> str:
    if sheet in names:
        return str(sheet)
    alike = [name for name in names if name_key(name) == name_key(str(sheet))]
    if len(alike) == 1:
        return alike[0]
    if isinstance(sheet, int) and 1 <= sheet <= len(names):
        return names[sheet - 1]
    remedy = f"{did_you_mean(str(sheet), names)} The {noun}s are {quoted(names, 12)}."
    raise refusal(file, f'There is no {noun} "{sheet}".', remedy.strip())


def _rows(
    book: CalamineWorkbook,
    file: str,
    name: str,
    *,
    most: int | None = None,
    errors: Mapping[tuple[int, int], str] | None = None,
) -> Rows:
    several = len(book.sheet_names) > 1
    rows = Rows(f"{file} [{name}]" if several else file, f'workbook, sheet "{name}"')
    sheet = book.get_sheet_by_name(name)
    if sheet.end is None:
        return rows
    corners = [(sheet.end[0] + 1, sheet.end[1] + 1), *(errors or {})]
    height, width = map(max, zip(*corners, strict=True))
    check_size(file, columns=width, cells=height * width)
    cells = [list(map(to_cell, row)) for row in sheet.to_python(skip_empty_area=False, nrows=most)]
    if errors:  # a formula with no result may lie beyond the last value
        cells = [row + [""] * (width - len(row)) for row in cells + [[]] * (height - len(cells))]
        for (line, column), shown in errors.items():
            cells[line - 1][column - 1] = shown
    for line, row in enumerate(cells, 1):
        rows.append(line, row)
    return rows


def _check_unpacked(data: bytes, file: str) -> None:
    """A small archive can unpack without end, and one far cell makes calamine lay out all before it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        if size > ceilings.UNPACKED_BYTES:
            limit = ceilings.UNPACKED_BYTES / 1e6
            message = f"The workbook unpacks to {size / 1e6:,.0f} MB, past the limit of {limit:,.0f} MB."
            raise refusal(file, message, "Save only this survey's sheets.")
        for entry in archive.infolist():
            if entry.filename.endswith("workbook.bin"):
                raise refusal(file, "Binary workbooks (.xlsb) are not read.", "Save it as .xlsx.")
            with archive.open(entry) as stream:
                part = stream.read(entry.file_size + 1)  # its checksum fails if the stated size is false
            if zlib.crc32(part) != entry.CRC:
                raise zipfile.BadZipFile(entry.filename)
            if entry.filename == "content.xml":
                _OpenDocumentExtent(file).check(part)
            elif b"sheetData" in part:
                _check_excel_extent(part, file)


def _check_excel_extent(sheet: bytes, file: str) -> None:
    height = max((int(found[1]) for found in _ROW.finditer(sheet)), default=0)
    letters = {b"A"}
    for found in _FILLED_CELL.finditer(sheet):
        letters.add(found[1].upper())
        height = max(height, int(found[2]))
    width = max(column_number(each.decode()) for each in letters)
    check_size(file, columns=width, cells=width * height)


class _OpenDocumentExtent:
    """Follows the repeat counts of an OpenDocument workbook, all of whose sheets are loaded at once."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.earlier_sheets = self.row = self.column = self.height = self.width = 0

    def check(self, content: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._element
        parser.Parse(content, True)

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        if name == "table:table":
            self.earlier_sheets += self.height * self.width
            self.row = self.height = self.width = 0
        elif name == "table:table-row":
            self.row += int(attributes.get("table:number-rows-repeated", 1))
            self.column = 0
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                self.height, self.width = self.row, max(self.width, self.column)
                check_size(self.file, cells=self.earlier_sheets + self.height * self.width)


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
            # A formula that gives "" has no type either, but it has an empty paragraph.
            if "formula" in given and failed and (text or not ("value-type" in given or len(cell))):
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
