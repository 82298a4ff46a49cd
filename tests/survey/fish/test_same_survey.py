import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def theirs(lab):
    """A third of the hauls."""
    return lab.numbers("adults", "haul") % 3 == 0


@pytest.fixture
def start(clean):
    return clean.tows["time"].min().tz_localize(None)


def test_fish_of_another_year_are_named_and_the_remedy_leaves_them_out(lab, clean, theirs, follow):
    lab.adults["Año"] = np.where(theirs, clean.year, clean.year - 1)
    lab.settings["adults"]["where"] = "lat > 0"
    problem = lab.only_problem()
    assert problem.lines == tuple(theirs.index[~theirs] + 2)
    assert f"of {clean.year - 1}, but the eggs are of {clean.year}" in problem.message
    follow(problem)
    survey = lab.read()
    assert (survey.problems, len(survey.fish)) == ((), theirs.sum())


def test_fish_of_several_years_are_named_without_any_eggs(lab, theirs):
    lab.adults["year"] = np.where(theirs, 2001, 2002)
    lab.settings = {"ageing": {}, "adults": lab.settings["adults"]}
    assert "of 2001, but most of the fish are of 2002" in lab.only_problem().message


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%Y%m%d", "parts", "month"])
def test_fish_of_a_later_cruise_are_named_by_their_dates(lab, theirs, start, form):
    dates = start + pd.to_timedelta(pd.Series(np.where(theirs, 170, 10)), unit="D")
    if "%" in form:
        lab.adults["date"] = dates.dt.strftime(form)
    else:
        lab.adults = lab.adults.assign(year=dates.dt.year, month=dates.dt.month)
        lab.adults = lab.adults.assign(day=dates.dt.day) if form == "parts" else lab.adults
    problem = lab.only_problem()
    assert "days before or after the tows" in problem.message
    assert problem.lines == tuple(theirs.index[theirs] + 2)


def test_fish_from_just_before_the_new_year_belong_to_a_january_survey(lab, start):
    shift = pd.Timestamp(start.year, 1, 5) - start.normalize()
    lab.eggs["time"] = (pd.to_datetime(lab.eggs["time"]) + shift).dt.strftime("%Y-%m-%dT%H:%MZ")
    lab.adults["date"] = f"{start.year - 1}-12-28"
    assert lab.problems() == ()


@pytest.mark.parametrize("in_tows", [True, False])
@pytest.mark.parametrize(("name", "ours", "other"), [("Period", "3", "4"), ("Cruise", "Spring", "Autumn")])
def test_fish_of_another_period_or_cruise_are_named_by_its_label(
    lab, theirs, follow, name, ours, other, in_tows
):
    lab.adults[name] = np.where(theirs, other, ours)
    lab.eggs = lab.eggs.assign(**{name: ours}) if in_tows else lab.eggs
    problem = lab.only_problem()
    assert problem.lines == tuple(theirs.index[theirs] + 2)
    follow(problem)
    assert lab.problems() == ()


def test_other_ships_on_the_same_dates_are_one_survey(lab, theirs, start):
    lab.adults = lab.adults.assign(Cruise=np.where(theirs, "A", "B"), date=f"{start:%Y-%m-%d}")
    assert lab.problems() == ()


def test_hauls_far_beyond_the_tows_are_named_unless_the_limits_take_them_in(lab):
    lab.settings["eggs"]["where"] = "lon > -3.5 & lat < 45"
    lat = lab.numbers("adults", "lat")
    lab.adults = lab.adults[lat < 46.5].reset_index(drop=True)
    (problem,) = [each for each in lab.problems() if "outside the area of the tows" in each.message]
    named = lab.adults.index.isin(np.array(problem.lines) - 2)
    lon, lat = lab.numbers("adults", "lon"), lab.numbers("adults", "lat")
    assert named[lat > 45.6].all()
    assert not named[(lat < 45) & (lon > -3.5)].any()
    lab.settings["area"] = {"limits": lab.limits}
    assert not any("outside" in each.message for each in lab.problems())
