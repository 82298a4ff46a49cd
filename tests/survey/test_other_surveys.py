"""Tows of another year, period or cruise."""

import numpy as np
import pandas as pd
import pytest

HALVES, THIRDS = np.arange(120) // 60, np.arange(120) % 3


@pytest.mark.parametrize(
    ("column", "values", "named"),
    [
        ("SurveyPeriod", HALVES + 3, True),
        ("Cruise", THIRDS, True),
        ("Campaña", np.array(["PEL2023", "PEL2024"])[HALVES], True),
        ("year", 2024 - (THIRDS == 0), True),
        ("Cruise", HALVES, False),
    ],
)
def test_a_mixture_is_named_but_two_cruises_that_share_the_area_are_not(inspect, tows, column, values, named):
    assert len(inspect(tows.assign(**{column: values})).problems) == named


def test_periods_that_are_pooled_on_purpose_are_not_named(inspect, tows):
    assert inspect(tows.assign(Period=HALVES), where="Period %in% c(0, 1)").problems == ()


@pytest.mark.parametrize("date", ["2023-04", "2024-09"])
def test_tows_of_other_months_are_named_and_the_remedy_leaves_them_out(inspect, tows, advised, date):
    tows.loc[80:, "time"] = tows["time"].str.replace("2024-04", date)
    (problem,) = inspect(tows).problems
    found = inspect(tows, **advised(problem))
    assert (found.problems, len(found.survey.tows)) == ((), 80)


def test_a_survey_that_runs_into_the_new_year_is_one_survey(inspect, tows):
    times = pd.to_datetime(tows["time"]) - pd.Timedelta(days=96)
    assert inspect(tows.assign(time=times, year=times.dt.year)).problems == ()


@pytest.mark.parametrize("dated", [True, False])
def test_a_file_of_many_years_shows_only_the_true_faults_of_the_other_years(inspect, tows, melt, dated):
    years = [
        tows.assign(year=y, time=tows["time"].str.replace("2024", str(y)), temp=y - 2010)
        for y in (2022, 2023, 2024)
    ]
    table = pd.concat(map(melt, years), ignore_index=True).drop(columns=[] if dated else "time")
    table.loc[0, "count"] = -5
    found = inspect(table, where="year == 2024")
    assert (found.problems, [problem.lines for problem in found.unselected]) == ((), [(2,), (3,)])  # one tow


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"])
def test_bare_dates_and_cruises_over_the_new_year_are_one_survey(inspect, tows, form):
    times = pd.to_datetime(tows.pop("time")) - pd.Timedelta(days=96)
    winter = tows.assign(date=times.dt.strftime(form), cruise="PEL" + times.dt.year.astype(str))
    assert inspect(winter).problems == ()
    winter.loc[:20, "date"] = (times - pd.Timedelta(days=365)).dt.strftime(form)
    assert {problem.code for problem in inspect(winter).problems} == {"another-survey"}
