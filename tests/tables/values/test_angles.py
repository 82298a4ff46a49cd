"""Longitudes and latitudes as people write them."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depmgam import DepmWarning, InputError
from depmgam.survey import read_table

pytestmark = pytest.mark.filterwarnings("error::depmgam.DepmWarning")


def degrees(*cells, axis="lon"):
    return read_table(pd.DataFrame({"angle": cells})).degrees("angle", axis).tolist()


@pytest.mark.parametrize(
    "cell",
    [
        "-6.255",
        "-6,255",
        "−6.255°",
        "6.255W",
        "W 6.255",
        "-6.255 W",
        "6°15.3'W",
        "6º 15,3´ w",
        "-6 15 18",
        "6°15′18″W",
        "6:15:18 West",
        "-6.255E+00",
    ],
)
def test_every_common_spelling_gives_the_same_longitude(cell):
    assert degrees(cell) == pytest.approx([-6.255])


@given(st.floats(-90, 90))
def test_any_latitude_reads_back_from_degrees_and_minutes(lat):
    whole, minutes = divmod(abs(lat) * 60, 60)
    cells = [f"{whole:.0f}°{minutes:.6f}'{'NS'[lat < 0]}", f"{'-' * (lat < 0)}{whole:.0f} {minutes:.6f}"]
    assert degrees(*cells, axis="lat") == pytest.approx([lat, lat], abs=1e-7)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["43 N"], "swapped"),
        (["6 75 W"], "up to 60"),
        (["-6 E"], "contradicts"),
        (["6 O", "2 W"], "may mean east"),
    ],
)
def test_a_longitude_that_could_be_misread_is_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        degrees(*cells)


def test_o_is_oeste_and_says_so():
    with pytest.warns(DepmWarning, match="read as west"):
        assert degrees("6 30 O") == [-6.5]
