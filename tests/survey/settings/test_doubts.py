"""Settings that are possible but are probably not what was meant."""

import pytest

from depmgam.survey import inspect_survey


@pytest.mark.parametrize(
    ("section", "wrong", "right", "advice"),
    [
        ("eggs", {"mortality": 0.0125}, {"mortality": 0.3}, "per hour"),
        ("adults", {"W": 0.045}, {"W": 45}, "grams"),
        ("adults", {"F": 400}, {"F": 17_000}, "whole batch"),
        ("adults", {"fecundity": {"slope": 0.4}}, {"fecundity": {"slope": 400}}, "per gram"),
        ("adults", {"file": None, "W": 0.045, "R": 0.5, "F": 17_000, "S": 0.1}, {"W": 45}, "grams"),
    ],
)
def test_a_given_value_in_another_unit_is_doubted(lab, section, wrong, right, advice):
    settings = lab.write()
    settings[section] |= wrong
    (problem,) = inspect_survey(settings, folder=lab.folder).problems
    assert advice in problem.remedy
    settings[section] |= right
    assert inspect_survey(settings, folder=lab.folder).problems == ()


@pytest.mark.parametrize(
    ("ageing", "advice"),
    [
        ({"stage_end_hours": [1, 2.5]}, "multiply it by 24"),
        ({"stage_end_hours": [0.5, "20 * exp(-0.13 * temp)"]}, "multiply it by 24"),
        ({"curve": {"a": 0.67, "b": -0.11, "c": -0.1, "d": 1.7}}, "multiply it by 24"),
        ({"stage_end_hours": [900, 2000]}, "divide it by 60"),
    ],
)
def test_development_times_in_days_or_minutes_are_doubted(inspect, tows, ageing, advice):
    assert advice in inspect(tows, {"ageing": ageing}).problems[0].remedy


def test_twenty_hours_are_usual_in_warm_water_and_doubtful_in_cold(inspect, tows):
    ageing = {"ageing": {"stage_end_hours": [8, 20]}}
    assert [len(inspect(tows.assign(temp=temp), ageing).problems) for temp in (26, 3)] == [0, 1]
