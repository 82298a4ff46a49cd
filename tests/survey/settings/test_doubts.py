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
