"""The table reader: layout, encodings and limits."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depmgam import DepmWarning, InputError
from depmgam.survey import read_table
from depmgam.tables import ceilings
from depmgam.tables.problems import GatheringLog

pytestmark = pytest.mark.filterwarnings("error::depmgam.DepmWarning")

labels = st.text("abcñéüXYZ ,;\"'=<&", min_size=1, max_size=8).map(lambda text: f"h{text}h")
numbers = st.one_of(st.none(), st.floats(-1e7, 1e7).map(lambda value: round(value, 4)))
rows = st.lists(st.tuples(labels, numbers, st.integers(0, 5000), st.booleans()), min_size=1, max_size=12)
HEADER = ["net_label", "tow_depth", "eggs", "valid"]


def assert_reads_back(table, written):
    label, depth, eggs, valid = map(list, zip(*written, strict=True))
    assert table.text("net_label").tolist() == label
    np.testing.assert_array_equal(table.numbers("tow_depth"), np.array(depth, dtype=float))
    assert table.numbers("eggs").tolist() == eggs
    assert table.flags("valid").tolist() == valid


@given(
    written=rows,
    delimiter=st.sampled_from(",;\t| "),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Sardine; leg 2, April 2024\n\n"]),
    blank=st.sampled_from(["NA", "NaN", "n/a", "-"]),
    words=st.sampled_from([("0", "1"), ("FALSE", "TRUE"), ("no", "sí")]),
    style=st.sampled_from([str, str.upper, lambda name: name.replace("_", " ").title()]),
)
def test_any_table_in_any_text_form_reads_back(
    tmp_path_factory, written, delimiter, mark, encoding, ending, title, blank, words, style
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(style, HEADER))
    for label, depth, eggs, valid in written:
        writer.writerow(
            [label, blank if depth is None else f"{depth:.4f}".replace(".", mark), eggs, words[valid]]
        )
    path = tmp_path_factory.getbasetemp() / "any table.txt"
    path.write_bytes((title + text.getvalue()).replace("\n", ending).encode(encoding))
    table = read_table(path, expected=HEADER, log=(log := GatheringLog()))
    assert_reads_back(table, written)
    assert table.index[0] == 2 + title.count("\n")
    assert all("cp1252" in problem.message for problem in log.problems)


@given(written=rows, suffix=st.sampled_from([".xlsx", ".ods", None]), margin=st.integers(0, 3))
def test_any_table_in_a_workbook_or_a_data_frame_reads_back(tmp_path_factory, written, suffix, margin):
    source = frame = pd.DataFrame(written, columns=HEADER)
    if suffix:
        source = tmp_path_factory.getbasetemp() / f"any table{suffix}"
        frame.to_excel(source, index=False, startrow=margin, startcol=margin)
    assert_reads_back(read_table(source), written)


@given(st.one_of(st.binary(max_size=200), st.text('ab1.,;"\t\n\r #é', max_size=80).map(str.encode)))
def test_any_bytes_give_a_table_or_our_own_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "any bytes.csv"
    path.write_bytes(data)
    try:
        table = read_table(path, log=GatheringLog())
        assert all(len(table.numbers(name)) == len(table) > 0 for name in table.columns)
    except InputError as error:
        assert "any bytes.csv" in str(error)


def test_lines_are_those_of_the_file_past_titles_gaps_and_broken_cells(table_of):
    table = table_of('Tows\n\nid,note,n\n1,"two\nlines",3\n\n2,x,oops\n')
    with pytest.raises(InputError, match=r'table.csv, line 7, column "n": "oops" is not a number'):
        table.numbers("n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a;b\n1.234;2\n", 'decimal = "."'),
        ("a;b\n1.234;0,5\n5678;1\n", "could be a decimal mark"),
        ("a;b;c\n1,234;0,5;0.5\n", "could be a decimal mark"),
        ("a,b\n1,5,2\n3,4\n", "line 2: There are more fields"),
        ("a,b\n7,1,5\n9,2,5\n", "more fields"),
        ("a,b,c\n1,2,\n1,5,2,\n3,4,\n", "line 3: There are more fields"),
        ("a,b,c\n1,2,\n3,4\n", "line 3: There are fewer fields"),
        ("a b c\n1 2 3\n4 5\n", "line 3: There are fewer fields"),
        ('a,b\n1,"open\n2,x\n', "line 2: A quotation mark opens"),
        ('a,b,c\n1,2,"x\n3,4,y\n5,6,z"\n', "joins lines 2 to 4"),
        ("a,b\n01-Jun,2\n", "turned a value"),
        ("a,b\n1e999,2\n", "not a finite number"),
        ("a,b\n1_000,2\n", "not a number"),
        ("a,a\n1,2\n", "More than one column"),
        ("aa,b\n1,2\n", 'Did you mean "aa"'),
        ("a,b\n", "no rows under the header"),
        ("\n \n", "empty"),
        ("a,b\né,é\né,é\n".encode() + b"1,\xff\n", "line 4: The file is not valid utf-8"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "neither text nor a workbook"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
    ],
)
def test_what_cannot_be_read_surely_is_refused_with_its_cause(table_of, content, cause):
    with pytest.raises(InputError, match=cause):
        table_of(content).numbers("a")


def test_a_second_stage_1_renamed_by_r_is_not_stage_11(table_of):
    table = table_of("Stage 1,stage_1.1\n1,2\n")
    assert "stage_1" in table
    assert "stage_11" not in table


def test_an_accent_in_an_expected_header_settles_the_code_page(table_of):
    with pytest.warns(DepmWarning, match="cp850"):
        table = table_of("Año;n\n2024;1\n".encode("cp850"), expected=["Año"])
    assert table.columns == ("Año", "n")


def test_remarks_and_repeated_headers_are_skipped_aloud_but_a_label_with_a_hash_is_data(table_of):
    with pytest.warns(DepmWarning, match="lines 3-4, 6: Skipped"):
        table = table_of("id,a,b\n#1,1,2\n# leg two\nid,a,b\n#2,3,4\nSource: the ship,,\n")
    assert table.numbers("a").tolist() == [1, 3]


def test_a_missing_code_that_is_a_meridian_of_the_survey_stays_a_longitude(table_of):
    table = table_of("lon,lat\n-9,40\n-9.2,-9\n-8.9,41\n", missing=[-9])
    assert table.degrees("lon", "lon").tolist() == [-9, -9.2, -8.9]
    assert table.degrees("lat", "lat").isna().tolist() == [False, True, False]


def test_long_whole_labels_and_single_precision_survive_a_data_frame():
    table = read_table(pd.DataFrame({"id": [2**60, 2**60 + 1], "x": np.float32([0.1, 0.7])}))
    assert table.text("id").nunique() == 2
    assert table.numbers("x").tolist() == [0.1, 0.7]


@pytest.mark.parametrize(
    ("limit", "named"),
    [
        ("FILE_BYTES", "MB"),
        ("ROWS", "3 rows"),
        ("COLUMNS", "3 columns"),
        ("CELLS", "3 cells"),
        ("LINE_CHARACTERS", "3 char"),
    ],
)
def test_a_table_past_a_limit_is_refused_by_its_name(table_of, monkeypatch, limit, named):
    monkeypatch.setattr(ceilings, limit, 3)
    with pytest.raises(InputError, match=f"past the limit of .*{named}"):
        table_of("a,b,c,d\n" + "1,2,3,4\n" * 5)


@pytest.mark.parametrize(
    "call",
    [
        lambda read: read(decimal="comma"),
        lambda read: read(delimiter="tab"),
        lambda read: read().degrees("a", "longitude"),
        lambda read: read().times("a", date_format="dd/mm/yyyy"),
        lambda read: read().times(),
        lambda read: read().select([2, 3]),
    ],
)
def test_an_unknown_option_is_refused(table_of, call):
    with pytest.raises(InputError):
        call(lambda **options: table_of("a,b\n1,2\n3,4\n", **options))


def test_one_missing_code_needs_no_list(table_of):
    assert table_of("a,b\n-9,1\n9,2\n", missing="-9").numbers("a").isna().tolist() == [True, False]


def test_an_option_of_another_kind_of_file_is_pointed_out(table_of):
    with pytest.warns(DepmWarning, match="sheet  has no effect"):
        table_of("a,b\n1,2\n", sheet="Eggs")


def test_a_row_of_units_is_skipped_aloud(table_of):
    with pytest.warns(DepmWarning, match='line 2: Skipped as a row of units: "°C", "l"'):
        table = table_of("id,temp,volume\n,°C,l\na,14,50\nb,15,60\nc,16,70\n")
    assert table.numbers("temp").to_dict() == {3: 14, 4: 15, 5: 16}


def test_full_width_digits_are_digits(table_of):
    assert table_of("a,b\n－１．５,2\n").numbers("a").item() == -1.5
