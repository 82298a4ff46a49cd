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


def test_swapped_axes_at_sea_are_named_without_limits(lab):
    lab.settings["area"] = {}
    lab.eggs["lat"] = (-3 + lab.eggs.index % 8 * 0.2).astype(str)
    lab.eggs["lon"] = (43.8 + 2 * lab.eggs.index / len(lab.eggs)).astype(str)
    assert "swapped" in lab.only_problem().remedy
