"""Data frames as R saves them. files/write_r_data.R wrote the samples."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from depmgam import InputError
from depmgam.tables import ceilings, read_table
from depmgam.tables.reader import table_names

pytestmark = pytest.mark.filterwarnings("error")
FILES = Path(__file__).with_name("files")


@pytest.mark.parametrize("name", ["tows.rds", "tows_version_2.rds", "tibble.rds", "survey.rda"])
def test_every_kind_of_column_keeps_its_values_and_its_na(name):
    table = read_table(FILES / name, expected=["station", "eggs", "temp"])
    assert table.text("station").to_dict() == {2: "Ría 1", 3: None, 4: "007"}
    assert table.text("ship").tolist() == ["B", "A", None]
    np.testing.assert_array_equal(table.numbers("eggs"), [3, np.nan, 0])
    np.testing.assert_array_equal(table.numbers("temp"), [14.25, 15, np.nan])
    np.testing.assert_array_equal(table.flags("valid"), [1, np.nan, 0])
    right = pd.to_datetime(["2024-04-25 14:38Z", "2024-04-25 22:01Z"]).tolist()
    assert table.times("local").dropna().tolist() == right
    assert table.times("plain", timezone="Europe/Madrid").dropna().tolist() == right
    assert table.times("day", "clock", timezone="Europe/Madrid").dropna().tolist() == right


def test_of_several_data_frames_the_user_chooses():
    assert table_names(FILES / "survey.rda") == ["tows", "fish", "survey$hauls"]
    with pytest.raises(InputError, match='several data frames: "tows", "fish"'):
        read_table(FILES / "survey.rda")
    assert read_table(FILES / "survey.rda", sheet="fish").numbers("weight").tolist() == [41.5, 38]


def test_what_holds_no_table_is_refused_with_a_way_out(table_of):
    with pytest.raises(InputError, match=r"no data frame.*saveRDS"):
        read_table(FILES / "vector.rds")
    with pytest.raises(InputError, match="packed and damaged"):
        table_of((FILES / "tows.rds").read_bytes()[:100])
    with pytest.raises(InputError, match="cannot be read as R data"):
        table_of((FILES / "tibble.rds").read_bytes()[:200])


def test_packed_text_is_read_up_to_the_limit(table_of, monkeypatch):
    packed = gzip.compress(b"a,b\n" + b"1,2\n" * 100)
    assert table_of(packed).numbers("b").sum() == 200
    monkeypatch.setattr(ceilings, "UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks past the limit"):
        table_of(packed)
