"""Excel and OpenDocument workbooks."""

import zipfile

import openpyxl
import pytest
import xlwt
from odf import table as ods
from odf.opendocument import OpenDocumentSpreadsheet
from odf.text import P

from depmgam import DepmWarning, InputError
from depmgam.survey import read_table
from depmgam.tables import ceilings
from depmgam.tables.problems import GatheringLog
from depmgam.tables.reader import table_names

pytestmark = pytest.mark.filterwarnings("error::depmgam.DepmWarning")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for place, value in cells.items():
            sheet[place] = value
    book.save(path)
    return path


def test_of_two_alike_sheets_the_user_chooses(tmp_path):
    sheets = {f"Y{year}": {"A1": "n", "B1": "m", "A2": year} for year in (2023, 2024)}
    path = workbook(tmp_path / "years.xlsx", **sheets)
    with pytest.raises(InputError, match='several sheets: "Y2023", "Y2024"'):
        read_table(path, expected=["n", "m"])
    assert [read_table(path, sheet=sheet).numbers("n").item() for sheet in ("y2024", 1)] == [2024, 2023]
    with pytest.raises(InputError, match='Did you mean "Y2024"'):
        read_table(path, sheet="Y 20244")


def with_an_error(path):
    """Two sheets. In the first, B2 is empty and B3 holds #REF!; in the other, B2 holds an error."""
    if path.suffix == ".xlsx":
        cells = {"A1": "n", "B1": "m", "A2": 1, "A3": 2, "B3": "#REF!", "A4": 3, "B4": 5}
        book = openpyxl.load_workbook(workbook(path, other={"A1": "x", "B2": "#NAME?"}, S=cells))
        book["S"].row_dimensions[4].hidden = True
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        book.add_sheet("other").row(1).set_cell_error(1, "#NAME?")
        sheet = book.add_sheet("S")
        for row, column, value in ((0, 0, "n"), (0, 1, "m"), (1, 0, 1), (2, 0, 2), (3, 0, 3), (3, 1, 5)):
            sheet.write(row, column, value)
        sheet.row(2).set_cell_error(1, "#REF!")
        sheet.row(3).hidden = True
    else:
        book, sheet = OpenDocumentSpreadsheet(), ods.Table(name="S")
        failed = {"formula": "of:=[.#REF!]", "valuetype": "float", "value": 0}  # as OpenOffice stores it
        for line, values in enumerate((("n", "m"), (1,), (2, "#REF!"), (3, 5)), 1):
            sheet.addElement(row := ods.TableRow(visibility="filter" if line == 4 else "visible"))
            for value in values:
                kind = (
                    {"valuetype": "string"}
                    if isinstance(value, str)
                    else {"valuetype": "float", "value": value}
                )
                row.addElement(cell := ods.TableCell(**(failed if value == "#REF!" else kind)))
                cell.addElement(P(text=str(value)))
        book.spreadsheet.addElement(sheet)
    book.save(str(path))
    return path


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_an_error_is_no_empty_cell_and_a_hidden_row_is_named(tmp_path, suffix):
    table = read_table(with_an_error(tmp_path / f"a{suffix}"), sheet="S", log=(log := GatheringLog()))
    assert table.to_frame()["m"].tolist() == ["", "#REF!", "5"]
    table.numbers("n")
    assert [(problem.lines, "hidden" in problem.message) for problem in log.problems] == [((4,), True)]
    assert table.numbers("m").isna().tolist() == [True, True, False]
    assert (log.problems[-1].lines, log.problems[-1].column) == ((3,), "m")


def test_a_formula_that_was_never_calculated_is_no_empty_cell(tmp_path):
    path = workbook(tmp_path / "sums.xlsx", S={"A1": "n", "B1": "m", "A2": 1, "B2": "=A2*2"})
    with pytest.warns(DepmWarning, match='line 2, column "m": "#NOT CALCULATED!"'):
        assert read_table(path).numbers("m").isna().all()


def test_a_formula_that_gives_empty_text_in_libreoffice_is_an_empty_cell(tmp_path):
    book, sheet = OpenDocumentSpreadsheet(), ods.Table(name="S")
    for texts in (("n", "m"), ("1", "")):
        sheet.addElement(row := ods.TableRow())
        for text in texts:
            row.addElement(
                cell := ods.TableCell(**({"valuetype": "string"} if text else {"formula": 'of:=""'}))
            )
            cell.addElement(P(text=text))
    book.spreadsheet.addElement(sheet)
    book.save(str(tmp_path / "a.ods"))
    assert read_table(tmp_path / "a.ods").to_frame()["m"].tolist() == [""]


def test_a_hidden_sheet_is_read_in_silence_only_by_its_name(tmp_path):
    path = workbook(tmp_path / "a.xlsx", draft={"A1": "n", "B1": "m", "A2": 1}, final={"A1": "N.", "A2": 2})
    book = openpyxl.load_workbook(path)
    book["draft"].sheet_state, book.active = "hidden", 1
    book.save(path)
    for options in ({"expected": ["n", "m"]}, {"sheet": 1}, {"sheet": 2}):
        with pytest.warns(DepmWarning, match='hidden.*visible sheets are "final"'):
            read_table(path, **options)
    assert read_table(path, sheet="draft").numbers("n").item() == 1
    assert table_names(path) == ["final"]


def test_one_far_cell_is_refused_before_the_sheet_is_laid_out(tmp_path):
    path = workbook(tmp_path / "far.xlsx", S={"A1": "n", "A2": 1, "ZZ1000000": 1})
    with pytest.raises(InputError, match="past the limit of 10,000,000 cells"):
        read_table(path)


def test_repeat_counts_in_an_opendocument_sheet_are_refused_before_they_are_expanded(tmp_path):
    with zipfile.ZipFile(tmp_path / "repeats.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table><table:table-row table:number-rows-repeated="1000000"><table:table-cell '
            'table:number-columns-repeated="1000" office:value="1"/></table:table-row></table:table>',
        )
    with pytest.raises(InputError, match="past the limit of 10,000,000 cells"):
        read_table(tmp_path / "repeats.ods")


def test_a_workbook_is_limited_by_its_unpacked_size(tmp_path, monkeypatch):
    path = workbook(tmp_path / "packed.xlsx", S={"A1": "n", "A2": "x" * 30_000})
    monkeypatch.setattr(ceilings, "UNPACKED_BYTES", 2 * path.stat().st_size)
    with pytest.raises(InputError, match="unpacks to"):
        read_table(path)
