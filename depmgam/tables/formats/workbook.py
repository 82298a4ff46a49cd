"""Rows from a sheet of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers import expat

from python_calamine import CalamineWorkbook

from depmgam.errors import InputError, did_you_mean
from depmgam.tables import ceilings
from depmgam.tables.cells import Rows, check_size, matches, name_key, to_cell
from depmgam.tables.formats.layout import HEAD_ROWS
from depmgam.tables.problems import Problem, quoted, refusal

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_FAILED_CELL = re.compile(
    rb"""<c r="([A-Z]+)(\d+)"(?:[^<>]*t="e"|(?![^<>]*"str")[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)"""
)
_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\br=["'](\d+)["'][^<>]*(?<!/)>\s*<(?:\w+:)?c>""")


def is_workbook(data: bytes) -> bool:
    """Judged by the contents, since a file's extension often lies."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def sheet_names(data: bytes, file: str) -> list[str]:
    """The sheets of a workbook, in order."""
    with _opened(data, file) as book:
        return list(book.sheet_names)


def read_sheet(data: bytes, file: str, sheet: str | int | None, expected: frozenset[str]) -> Rows:
    """The chosen sheet; or the only one with contents; or the one whose headers are those expected."""
    with _opened(data, file) as book:
        names = list(book.sheet_names)
        name = _likeliest(book, file, expected) if sheet is None else _named(names, sheet, file)
        rows = _rows(book, file, name)
        if data.startswith(_ZIP):
            _point_out_failed_formulas(data, rows)
        return rows


def _likeliest(book: CalamineWorkbook, file: str, expected: frozenset[str]) -> str:
    names = list(book.sheet_names)
    heads = {name: _rows(book, file, name, HEAD_ROWS).cells for name in names} if names[1:] else {}
    found = {name: max(matches(row, expected) for row in head) for name, head in heads.items() if head}
    ranked = sorted(found, key=found.__getitem__, reverse=True) or names
    # The runner-up may be another year of the same survey, with a column fewer.
    if len(found) > 1 and found[ranked[1]] >= 0.75 * found[ranked[0]]:
        message = f"The workbook has several sheets: {quoted(found, 12)}."
        raise refusal(file, message, f'Choose one, as in  sheet = "{ranked[0]}".')
    return ranked[0]


def _point_out_failed_formulas(data: bytes, rows: Rows) -> None:
    """calamine gives a blank for #DIV/0!, and for a formula that no spreadsheet has yet calculated."""
    by_line = dict(zip(rows.lines, rows.cells, strict=True))
    failed = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in filter(re.compile(r"xl/worksheets/[^/]+").fullmatch, archive.namelist()):
            for found in _FAILED_CELL.finditer(archive.read(name)):
                line, column = int(found[2]), _column_number(found[1])
                if by_line.get(line, [])[column - 1 : column] == [""]:
                    failed[found[1].decode() + str(line)] = line
    if failed:
        message = f"Formulas with an error or with no stored result were read as blank: {quoted(failed)}."
        remedy = "If the run uses these columns, correct the formulas and save the workbook again."
        rows.problems.append(
            Problem("warning", rows.file, tuple(sorted({*failed.values()})), None, message, remedy)
        )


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


def _named(names: list[str], sheet: str | int, file: str) -> str:
    if sheet in names:
        return str(sheet)
    alike = [name for name in names if name_key(name) == name_key(str(sheet))]
    if len(alike) == 1:
        return alike[0]
    if isinstance(sheet, int) and 1 <= sheet <= len(names):
        return names[sheet - 1]
    remedy = f"{did_you_mean(str(sheet), names)} The sheets are {quoted(names, 12)}."
    raise refusal(file, f'There is no sheet "{sheet}".', remedy.strip())


def _rows(book: CalamineWorkbook, file: str, name: str, most: int | None = None) -> Rows:
    several = len(book.sheet_names) > 1
    rows = Rows(f"{file} [{name}]" if several else file, f'workbook, sheet "{name}"')
    sheet = book.get_sheet_by_name(name)
    if sheet.end is not None:
        check_size(file, columns=sheet.end[1] + 1, cells=(sheet.end[0] + 1) * (sheet.end[1] + 1))
        for line, row in enumerate(sheet.to_python(skip_empty_area=False, nrows=most), 1):
            rows.append(line, [to_cell(value) for value in row])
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
    width = max(map(_column_number, letters))
    check_size(file, columns=width, cells=width * height)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters[:8])))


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
