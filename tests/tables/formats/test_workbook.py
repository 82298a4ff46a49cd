"""Excel and OpenDocument workbooks."""

import zipfile

import openpyxl
import pytest

from depmgam import DepmWarning, InputError
from depmgam.survey import read_table
from depmgam.tables import ceilings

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


def test_formulas_that_have_no_value_are_not_passed_off_as_blanks(tmp_path):
    path = workbook(
        tmp_path / "sums.xlsx", S={"A1": "n", "B1": "m", "A2": 1, "B2": "=A2*2", "A3": 2, "B3": "#DIV/0!"}
    )
    with pytest.warns(DepmWarning, match='"B2", "B3"'):
        read_table(path)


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
