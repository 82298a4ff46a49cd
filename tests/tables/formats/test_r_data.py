"""Data frames as R saves them. files/write_r_data.R wrote the samples."""

import gzip
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning, InputError
from depmgam.errors import gathered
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


MADRID = pd.to_datetime(["2024-03-30 15:38Z", "2024-03-31 21:01Z", "2024-04-01 22:20Z"]).tolist()
DAYS = ["day", "readxl_day", "midnight", "midnight_no_zone", "midnight_in_utc", "idate", "chron_day"]
CLOCKS = [
    "readxl_clock",
    "local_clock",
    "itime",
    "period",
    "duration",
    "difftime",
    "formatted",
    "chron_clock",
]


@pytest.mark.parametrize(
    "columns",
    [
        *[(day, "clock") for day in DAYS],
        *[("day", clock) for clock in CLOCKS],
        *[(both,) for both in ("chron", "posixlt", "no_zone")],
        ("no_zone", "no_zone"),
    ],
    ids=" ".join,
)
def test_every_class_of_date_and_time_gives_the_same_instants(columns):
    assert read_table(FILES / "times.rds").times(*columns, timezone="Europe/Madrid").tolist() == MADRID


def test_a_time_that_lacks_its_date_or_its_zone_is_refused():
    table = read_table(FILES / "times.rds")
    with pytest.raises(InputError, match=r"1899-12-31T16:38.*Name the date too"):
        table.times("readxl_clock")
    with pytest.raises(InputError, match="no time of day"):
        table.times("midnight")
    with pytest.raises(InputError, match="its date depends on the zone"):
        table.times("midnight_no_zone", "clock")


@pytest.mark.parametrize("name", ["classes.rds", "classes_ascii.rds", "classes_native.rds"])
def test_every_column_is_read_or_is_named_with_its_class_when_it_is_used(name):
    table = read_table(FILES / name)
    right = {
        **{"n": [1, 2, 3], "deferred": [10, 2.5, 3], "sorted": [1, 2, 3], "scaled": [-1, 0, 1]},
        **{"limits.high": [4, 5, 6], "nested.a": [7, 8, 9], "hours": [12, 24, 48]},
        **dict.fromkeys(("listed", "kept", "spss"), (1, np.nan, 3)),
    }
    for column, values in right.items():
        np.testing.assert_array_equal(table.numbers(column), values)
    assert table.text("ship").tolist() == ["a", None, "b"]
    if "ascii" not in name:  # which keeps 16 digits of a float, and so loses bit64's numbers in R too
        assert table.text("big").tolist() == ["9007199254740993", None, "7"]
    with pytest.warns(DepmWarning, match='"km km"'):
        assert table.numbers("area").tolist() == [1, 2, 3]
    for column, kind in {"quarter": "yearqtr", "ragged": "list", "complex": "complex", "raw": "raw"}.items():
        for read in (table.numbers, table.text):
            with pytest.raises(InputError, match=f'"{column}".*class "{kind}"'):
                read(column)


def test_a_data_frame_meets_the_checks_of_a_text_file():
    with pytest.raises(InputError, match="More than one column"):
        read_table(FILES / "twice.rds").numbers("temp")
    with pytest.warns(DepmWarning, match="row of units"):
        assert read_table(FILES / "row_of_units.rds").numbers("temp").tolist() == [14, 15, 16]


def test_accents_are_read_however_r_marked_them():
    def ship(name, **options):
        return read_table(FILES / name, **options).text("ship").iloc[0]

    assert ship("latin1.rds") == ship("unmarked_utf8.rds") == "Ramón"
    with pytest.warns(DepmWarning, match="read as cp1252"):
        assert ship("unmarked_cp1252.rds") == "Ramón"
    assert ship("unmarked_cp1252.rds", encoding="cp1252") == "Ramón"


@pytest.mark.parametrize("name", ["sf.rds", "sp.rds"])
def test_projected_points_give_degrees(name):
    table = read_table(FILES / name)
    np.testing.assert_allclose([table.numbers("lon"), table.numbers("lat")], [[-9.5, -9.25], [40, 41.5]])


def test_models_and_code_in_a_workspace_are_passed_over():
    assert table_names(FILES / "workspace.rda") == ["tows"]
    assert read_table(FILES / "workspace.rda").numbers("x").tolist() == [1, 3, 2, 5]
    assert read_table(FILES / "workspace.rda", sheet="model$data").numbers("n").sum() == 10


@pytest.mark.parametrize("kind", [16, 19])
def test_a_small_file_of_twenty_million_values_is_refused_before_they_are_made(table_of, kind):
    heading = b"X\n" + struct.pack(">5i", 2, 0x40202, 0x20300, kind, 20_000_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="past the limit of 10,000,000"):
        table_of(gzip.compress(heading + struct.pack(">2i", 9, 0) * 100_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * ceilings.UNPACKED_BYTES


def test_a_damaged_file_is_read_or_refused_and_never_crashes(table_of):
    whole, random = gzip.decompress((FILES / "classes.rds").read_bytes()), np.random.default_rng(1)
    refused = 0
    for place, byte in zip(random.integers(6, len(whole), 300), random.integers(0, 256, 300), strict=True):
        try:
            with gathered():
                table_of(whole[:place] + bytes([byte]) + whole[place + 1 :])
        except InputError:
            refused += 1
    assert 30 < refused < 300
