"""Positions that are unlikely to be right."""

import pytest


@pytest.fixture
def lab(lab):
    return lab.eggs_only()


def test_limits_show_up_swapped_axes_and_a_stray_station(lab):
    lab.settings["area"] = {"limits": lab.limits}
    lab.eggs.loc[40, "lon"] = "-12"
    problem = lab.only_problem()
    assert (problem.lines, "outside the survey's limits" in problem.message) == ((42,), True)
    lab.settings["eggs"]["columns"] = {"lon": "lat", "lat": "lon"}
    assert "swapped" in lab.only_problem().remedy
