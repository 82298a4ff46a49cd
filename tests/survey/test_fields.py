"""Times of day that were filled in."""

import pytest

PEAK = {"ageing": {"stage_end_hours": [20, 40], "peak_hour": 19}}


@pytest.mark.parametrize(
    ("clock", "zone"),
    [("T00:00Z", None), ("T12:00Z", None), (" 00:00", "Europe/Madrid"), ("T12:00+02:00", None)],
)
@pytest.mark.parametrize("first", [0, 100])
def test_a_filled_in_hour_is_named_where_the_hour_matters(inspect, tows, clock, zone, first):
    tows.loc[first:, "time"] = tows["time"].str[:10] + clock
    problem = inspect(tows, PEAK, timezone=zone).problems[0]
    assert problem.lines == tuple(range(first + 2, 122))
    assert not any("same time of day" in each.message for each in inspect(tows, timezone=zone).problems)


def test_the_rows_of_one_tow_at_noon_are_one_time(inspect, tows):
    tows.loc[3, "time"] = "2024-04-02T12:00Z"
    rows = tows.drop(columns=["stage_1", "stage_2"]).loc[tows.index.repeat(6)]
    rows = rows.assign(stage=list(range(1, 7)) * 120, count=tows["stage_1"])
    ageing = {"stage_end_hours": [10, 20, 30, 40, 50, 60], "peak_hour": 19}
    assert inspect(rows, {"ageing": ageing}).problems == ()


def test_a_zone_that_every_time_overrules_is_named(inspect, tows):
    assert "has no effect" in inspect(tows, PEAK, timezone="Europe/Madrid").problems[0].message
    assert inspect(tows, PEAK, timezone="UTC").problems == ()
