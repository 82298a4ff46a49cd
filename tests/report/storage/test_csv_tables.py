import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from depmgam.report import csv_text
from depmgam.report.storage.csv_tables import restore_table, store_table

awkward_text = st.text("=+-@'\";, \t\r\n\0\ufeff1.eNAñ", max_size=6) | st.text(max_size=6)


def reloaded(table):
    text, layout = store_table(table)
    return restore_table(text, json.loads(json.dumps(layout)))


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1+1", "\t=1+1", "\r=1+1", "a;=1+1", 'a;"=1+1']
)
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_cell_or_heading_is_a_formula_whatever_the_spreadsheets_separator(text, separator):
    written = csv_text(pd.DataFrame({"n": [1], text: [text]}))
    rows = csv.reader(io.StringIO(written, newline=""), delimiter=separator)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row)


def test_negative_numbers_stay_numbers_even_when_held_as_text():
    table = pd.DataFrame({"a": [-1.5], "b": ["-2.5"], "c": [-3], "d": ["-1,5"]})
    assert csv_text(table) == 'a,b,c,d\n-1.5,-2.5,-3,"-1,5"\n'


@settings(max_examples=200)
@given(st.lists(awkward_text | st.just(np.nan), max_size=4), awkward_text)
@example(["", np.nan, "NA", "007", "'=1", "'-1", "15E7", "a\r\nb"], "\ufeffname")
@example(["a\0b", "", "\r"], "")
def test_any_text_loads_back_unchanged(cells, name):
    table = pd.DataFrame({name: pd.Series(cells, dtype=object)})
    pd.testing.assert_frame_equal(reloaded(table), table)


@given(st.lists(st.floats(), min_size=1, max_size=10))
def test_any_number_loads_back_to_the_last_bit(values):
    table = pd.DataFrame({"value": values})
    pd.testing.assert_frame_equal(reloaded(table), table, check_exact=True)


@pytest.mark.parametrize("rows", [2, 0])
@pytest.mark.parametrize("index", [None, "text", ["text", "count"]])
def test_types_and_indexes_load_back(index, rows):
    table = pd.DataFrame(
        {
            "text": ["01", "=a"],
            "count": [2**60 + 1, -1],
            "flag": [True, False],
            "maybe": pd.array([1, None], dtype="Int64"),
            "unsure": pd.array([None, False], dtype="boolean"),
            "time": pd.to_datetime(["2024-04-25 14:50:01", None], utc=True),
            "day": pd.to_datetime(["2024-04-25", "2024-04-26"]),
            "kind": pd.Categorical(["b", "a"], ["b", "a", "c"], ordered=True),
            "mixed": [1, "all"],
            3: np.array([0.1, np.inf], dtype="float32"),
        }
    ).head(rows)
    table = table if index is None else table.set_index(index)
    pd.testing.assert_frame_equal(reloaded(table), table, check_exact=True)
