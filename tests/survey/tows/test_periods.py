import pandas as pd
import pytest

from depmgam import InputError, read_survey

PERIODS = {"1": ["2020-03-01", "2020-03-10"], "2": ["2020-04-01", "2020-04-10"]}
TOWS = pd.DataFrame(
    {
        "period": [1, 1, 1, 1, 2, 2, 2, 2],
        "lon": [-30.0, -30.2, -30.4, -30.6] * 2,
        "lat": 50.0,
        "station": [1, 2, 3, 4] * 2,
        "time": [f"2020-{month:02}-{day:02}T12:00Z" for month in (3, 4) for day in (1, 2, 3, 10)],
        "temp": 12.0,
        "efarea": 0.5,
        "stage_1": [3, 0, 5, 2, 8, 1, 0, 4],
    }
)
DAYS = [0.5, 1.5, 2.5, 9.5, 31.5, 32.5, 33.5, 40.5]


def read(tows=TOWS, eggs=None, **season):
    season = {"start": "2020-03-01", "end": "2020-05-01", "periods": PERIODS} | season
    return read_survey({"eggs": eggs or {}, "ageing": {"stage_end_hours": [48]}, "season": season}, eggs=tows)


@pytest.mark.parametrize(
    "tows",
    [
        TOWS,
        TOWS.drop(columns="period"),
        TOWS.astype({"period": float}),
        TOWS.drop(columns="time").assign(date=pd.to_datetime(TOWS["time"]).dt.strftime("%m/%d/%Y")),
        TOWS.drop(columns="time").assign(Year=2020, Month=TOWS["period"] + 2, Day=[1, 2, 3, 10] * 2),
    ],
    ids=["both", "times alone", "decimal periods", "bare dates", "parts of dates"],
)
def test_any_form_of_period_and_date_gives_the_same_days(tows):
    survey = read(tows)
    assert (survey.tows["period"].tolist(), survey.tows["season_day"].tolist()) == (list("11112222"), DAYS)
    assert survey.problems == ()


def test_long_counts_of_one_station_in_two_periods_are_two_tows():
    tows = TOWS.drop(columns="time").rename(columns={"stage_1": "count"}).assign(stage=1)
    assert read(tows).tows["season_day"].tolist() == [5] * 4 + [36] * 4


def test_a_tow_dated_outside_its_period_is_named_and_kept_on_its_nearest_day():
    survey = read(TOWS.replace("2020-03-10T12:00Z", "2020-03-11T01:00Z"))
    (problem,) = survey.problems
    assert problem.lines == (5,)
    assert '"2020-03-11", is outside period 1' in problem.message
    assert survey.tows["season_day"].tolist() == DAYS


def test_a_periods_dates_are_on_the_clock_of_the_table():
    local = TOWS.assign(time=TOWS["time"].str.replace("T12:00Z", " 06:30"))
    assert read(local, eggs={"timezone": "+10:00"}).problems == ()


def test_tows_of_an_unlisted_period_are_set_aside():
    survey = read(periods={"1": PERIODS["1"]})
    assert len(survey.tows) == 4
    assert any(p.severity == "set aside" and 'does not list, "2"' in p.message for p in survey.problems)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"periods": PERIODS | {"3": ["2020-04-20", "2020-04-30"]}}, "Period 3 .* has no tows"),
        ({"periods": PERIODS | {"1": ["2020-03-01", "2020-04-01"]}}, "periods 1 and 2 overlap"),
        ({"periods": PERIODS | {"1": ["2020-03-10", "2020-03-01"]}}, "before it starts"),
        ({"periods": PERIODS | {"1": [0, 86400]}}, "give dates"),
        ({"end": "2020-04-05"}, "period 2 .* is not inside the season"),
        ({"end": "2021-05-01"}, "within a year"),
        ({"rectangle_degrees": [30, 30]}, "in degrees"),
        ({"female_share": 50}, "female_share"),
        ({"tows": TOWS.drop(columns=["period", "time"])}, 'no column "period"'),
    ],
)
def test_periods_that_cannot_be_right_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        read(**changes)
