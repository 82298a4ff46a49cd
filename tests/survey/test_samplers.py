"""The pump's table, in each of its forms, on a line of twelve samples in the open ocean."""

import numpy as np
import pandas as pd
import pytest
import shapely

from depmgam import InputError, read_survey
from depmgam.survey import draft_settings, inspect_survey
from depmgam.survey.years import read_surveys

LON, EGGS, MINUTES = -40 + 0.1 * np.arange(12), 3.0 * np.arange(12), np.resize([20.0, 30.0], 12)
TIME = pd.Timestamp("2020-04-01 22:00", tz="UTC") + pd.to_timedelta(np.arange(12), "h")
HALF = pd.to_timedelta(MINUTES / 2, "min")
TOWS = pd.DataFrame(
    {"lon": LON, "lat": 45.0, "time": TIME, "temp": 14.0, "efarea": 0.05, "stage_1": EGGS, "stage_2": 1.0}
)
PLACE = {"lon": LON, "lat": 45.0, "time": TIME}
PLAIN = pd.DataFrame({**PLACE, "count": EGGS, "minutes": MINUTES})
SETTINGS = {"ageing": {"stage_end_hours": [20, 50]}}


def inspect(samples, limits=None, **section):
    return inspect_survey(SETTINGS | {"cufes": section}, eggs=TOWS, cufes=samples, limits=limits)


@pytest.mark.parametrize(
    ("columns", "section"),
    [
        ({**PLACE, "eggs_per_minute": EGGS / MINUTES, "minutes": MINUTES}, {}),
        ({**PLACE, "eggs": EGGS, "minutes": MINUTES}, {}),
        ({**PLACE, "count": EGGS, "volume": 0.5 * MINUTES}, {"flow": 0.5}),
        ({**PLACE, "count": EGGS, "volume": 640 * MINUTES}, {"units": {"volume": "l"}}),
        ({**PLACE, "count": EGGS, "minutes": 4 * MINUTES, "raising_factor": 4}, {}),
        (
            {
                **PLACE,
                "stage_1": EGGS / 3,
                "stage_2": EGGS / 3,
                "disintegrated": EGGS / 3,
                "minutes": MINUTES,
            },
            {},
        ),
        ({**PLACE, "a": EGGS / 3, "b": 2 * EGGS / 3, "minutes": MINUTES}, {"stages": {"a": [1], "b": [2]}}),
        (
            {"start_lon": LON - 0.04, "stop_lon": LON + 0.04, "start_lat": 44.99, "stop_lat": 45.01}
            | {"start_time": TIME - HALF, "stop_time": TIME + HALF, "count": EGGS},
            {},
        ),
        (
            {"lon": LON, "lat": 45.0, "date": (TIME - HALF).strftime("%Y-%m-%d"), "count": EGGS}
            | {"hour": (TIME - HALF).strftime("%H:%M"), "stop_time": (TIME + HALF).strftime("%H:%M")},
            {},
        ),
    ],
)
def test_every_form_gives_the_same_samples(columns, section):
    found = inspect(pd.DataFrame(columns), **section)
    assert found.problems == ()
    samples = found.survey.extras["cufes"]
    expected = np.column_stack([LON, np.full(12, 45), EGGS, MINUTES, EGGS / MINUTES])
    assert samples[["lon", "lat", "count", "effort", "eggs_per_minute"]].to_numpy() == pytest.approx(expected)
    assert list(samples["time"]) == list(TIME)
    assert "12 samples, 11 above zero" in found.summary


def test_a_sample_across_the_date_line_has_its_middle_there():
    tows = TOWS.assign(lon=(179.5 + 0.1 * np.arange(12) + 180) % 360 - 180)
    samples = PLAIN.assign(lon=tows["lon"], stop_lon=(tows["lon"] + 180.15) % 360 - 180, stop_lat=45.0)
    middles = read_survey(SETTINGS, eggs=tows, cufes=samples).extras["cufes"]["lon"]
    assert (middles.to_numpy() - tows["lon"].to_numpy()) % 360 == pytest.approx(np.full(12, 0.075))


@pytest.mark.parametrize(
    ("samples", "said"),
    [
        (PLAIN.drop(columns="minutes"), 'no column "minutes"'),
        (PLAIN.drop(columns="count"), 'no column "count"'),
        (PLAIN.assign(minutes=np.r_[0, MINUTES[1:]]), 'line 2, column "minutes".*not above zero'),
        (PLAIN.assign(count=-EGGS), "not a number of eggs"),
        (PLAIN.assign(lon=-LON), "wrong sign"),
        (PLAIN.assign(time=TIME - pd.Timedelta(days=365)), "days before or after the tows"),
        (PLAIN.assign(stage_1=1, stage_2=1, stage_3=1), "a stage 3, but the tows have 2"),
    ],
)
def test_a_faulty_table_is_refused(samples, said):
    with pytest.raises(InputError, match=said):
        read_survey(SETTINGS, eggs=TOWS, cufes=samples)


@pytest.mark.parametrize("column", ["count", "minutes", "lat"])
def test_a_blank_is_never_a_zero(column):
    found = inspect(PLAIN.assign(**{column: PLAIN[column].mask(PLAIN.index == 4)}))
    assert [(each.severity, each.lines) for each in found.problems] == [("set aside", (6,))]
    assert len(found.survey.extras["cufes"]) == 11


def test_a_stray_position_cannot_stretch_the_limits():
    found = inspect(PLAIN.assign(lat=np.r_[35.0, np.full(11, 45.0)]))
    assert [(each.severity, each.lines) for each in found.problems] == [("set aside", (2,))]


def test_a_pump_on_another_clock_than_the_tows_is_doubted():
    (problem,) = inspect(PLAIN.assign(time=TIME + pd.Timedelta(hours=8))).problems
    assert (problem.code, "8 hours" in problem.message) == ("doubtful-time", True)


def test_a_mistyped_count_is_named():
    samples = pd.concat([PLAIN.assign(lat=45 + row / 10) for row in range(4)], ignore_index=True)
    (problem,) = inspect(samples.assign(count=samples["count"].mask(samples.index == 20, 2400))).problems
    assert (problem.code, problem.lines) == ("outlying-value", (22,))


def test_samples_outside_the_limits_are_counted_and_named():
    (problem,) = inspect(PLAIN, limits=shapely.box(-40.1, 44.9, -39.05, 45.1)).problems
    assert (problem.code, problem.lines) == ("samples-outside-limits", (12, 13))
    assert f"{(30 + 33) / EGGS.sum():.0%}" in problem.message


def test_one_table_of_many_years_is_split_and_a_year_may_have_no_pump():
    later = TOWS.assign(time=TIME + pd.Timedelta(days=365))
    settings = SETTINGS | {"series": {"year": "year"}}
    whole = read_survey(settings, eggs=pd.concat([TOWS, later], ignore_index=True), cufes=PLAIN)
    first, second = read_surveys(whole)
    assert (len(first.extras["cufes"]), len(whole.extras["cufes"])) == (12, 12)
    assert (second.extras, second.settings.cufes, second.settings.traditional.cufes) == ({}, None, None)


def test_init_tells_the_pump_from_the_tows_by_its_columns(tmp_path):
    TOWS.assign(eggs_per_minute=1.0).to_csv(tmp_path / "a.csv", index=False)
    names = {"lon": "Start Lon", "lat": "Start Lat", "count": "Sardine eggs", "minutes": "Duration (min)"}
    PLAIN.rename(columns=names).to_csv(tmp_path / "b.csv", index=False)
    text = draft_settings(tmp_path, folder=tmp_path).replace(
        "[ageing]", "[ageing]\nstage_end_hours = [20, 50]"
    )
    (tmp_path / "survey.toml").write_text(text, encoding="utf-8")
    survey = read_survey(tmp_path / "survey.toml")
    assert (survey.settings.eggs.file, survey.settings.cufes.file) == ("a.csv", "b.csv")
    assert survey.extras["cufes"]["eggs_per_minute"].to_numpy() == pytest.approx(EGGS / MINUTES)
