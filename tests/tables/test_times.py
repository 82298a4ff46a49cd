"""Times, however they are spelled."""

import datetime as dt

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depmgam import DepmWarning, InputError
from depmgam.survey import read_table

pytestmark = pytest.mark.filterwarnings("error::depmgam.DepmWarning")
MOMENT = pd.Timestamp("2002-03-25 16:38", tz="UTC")


def times(*columns, names="abcdef", **options):
    table = read_table(pd.DataFrame(dict(zip(names, columns, strict=False))))
    return table.times(*table.columns, **options).tolist()


@pytest.mark.parametrize(
    "cells",
    [
        ["2002-03-25T16:38Z"],
        ["2002-03-25 17:38:00.000+01:00"],
        ["2002/3/25 13:38 GMT-3"],
        ["2002-03-25 17:38 CET"],
        ["25.03.2002 16.38"],
        ["3/25/2002 4:38 p.m."],
        ["25-Mar-02 16:38"],
        ["Monday, March 25th, 2002 4:38PM"],
        ["25 de março de 2002 16h38"],
        ["20020325T163800Z"],
        [200203251638],
        [37340.6930556],
        [dt.datetime(2002, 3, 25, 16, 38)],
        [20020325, 1638],
        ["25/03/2002", "163800"],
        [37340, 0.6930556],
        [dt.date(2002, 3, 25), dt.time(16, 38)],
        [dt.datetime(2002, 3, 25), "1899-12-30 16:38:00"],
        ["2002-03-25", 16.633333],
        ["2002-03-25", 16, 38],
        [2002, 3, 25, "16:38"],
        [25, "mars", 2002, 16, 38, 0],
    ],
    ids=str,
)
def test_every_common_spelling_gives_the_same_instant(cells):
    assert times(*([cell] for cell in cells)) == [MOMENT]


@given(
    st.lists(st.datetimes(dt.datetime(2002, 1, 1), dt.datetime(2002, 12, 31)), min_size=1, max_size=5),
    st.sampled_from(
        ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d %b %Y %Hh%M", "%Y%m%d%H%M"]
    ),
    st.sampled_from([("UTC", 0), ("+01:00", 1), ("UTC-3", -3), ("America/Lima", -5)]),
)
def test_any_times_read_back_from_any_pattern_and_zone(moments, pattern, zone):
    moments = [MOMENT, *(pd.Timestamp(moment, tz="UTC").floor("min") for moment in moments)]
    written = [(moment + pd.Timedelta(hours=zone[1])).strftime(pattern) for moment in moments]
    assert times(written, timezone=zone[0]) == moments


def test_parts_are_known_by_their_headers_in_any_order():
    assert times([38], [3], [4], [16], [2002], names=["Min", "Mes", "Día", "Hora", "Año"]) == [
        MOMENT.replace(day=4)
    ]


def test_a_doubt_between_day_and_month_asks_for_the_format():
    dates = ["03/04/2002 16:38", "05/04/2002 10:00"]
    with pytest.raises(InputError, match='date_format = "dmy"'):
        times(dates)
    assert times(dates, date_format="mdy")[0] == MOMENT.replace(day=4)
    assert times(dates, date_format="%d/%m/%Y %H:%M")[0] == MOMENT.replace(month=4, day=3)


def test_that_doubt_stops_a_survey_only_where_summer_time_makes_it_change_the_hour():
    with pytest.warns(DepmWarning, match="leaves every time of day the same"):
        assert times(["03/04/2002 16:38"], hour_only=True)[0].hour == 16
    with pytest.raises(InputError, match="cannot be told apart"):
        times(["03/04/2002 16:38"], hour_only=True, timezone="Europe/Madrid")


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ([["2024-03-31 02:30"]], "skip or repeat"),
        ([["2024-10-27 02:30"]], "skip or repeat"),
        ([["2024-02-30 10:00"]], "not a date"),
        ([["25/03/2002 10:00", "26/03/2002 10:00", "03/27/2002 10:00"]], "line 4.*not a date in the order"),
        ([["2024-03-01 25:00"]], "not a date and time"),
        ([["2024-03-01 10:00 CST"]], "zone"),
        ([["2024-03-01", "2024-03-02"]], "no time of day"),
        ([[dt.datetime(2024, 3, 1), dt.datetime(2024, 3, 2)]], "no time of day"),
        ([["16:38"]], "no date"),
        ([["2024-03-01"], ["16.38"]], "hours and minutes, or decimal hours"),
        ([["2024-03-01"], ["1675"]], "not a time of day"),
        ([["2024-03-01"], [10], [75]], "0 to 60"),
    ],
)
def test_a_time_that_could_be_misread_is_refused(columns, cause):
    with pytest.raises(InputError, match=cause):
        times(*columns, timezone="Europe/Madrid")


def test_24_00_is_the_next_midnight():
    assert times(["2002-03-25 24:00", "2002-03-25 16:38"]) == [MOMENT.ceil("D"), MOMENT]
