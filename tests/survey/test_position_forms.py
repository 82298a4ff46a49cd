"""A position in two forms, and one ship's minutes after the point."""

import numpy as np
import pytest


@pytest.fixture
def both(tows):
    degrees, minutes = np.divmod(-60 * tows["lon"], 60)
    return tows.assign(LongDeg=degrees, LongMin=minutes.round(2), EW="W", EndLong=tows["lon"] + 0.1)


@pytest.mark.parametrize("columns", [{}, {"lon": ["LongDeg", "LongMin", "EW"]}])
def test_minutes_that_contradict_the_decimals_are_named(inspect, both, columns):
    both = both.rename(columns={"lon": "declon"})
    assert inspect(both, columns={"lon": "declon", **columns}).problems == ()
    both.loc[7, "LongMin"] = 45
    (problem,) = inspect(both, columns={"lon": "declon", **columns}).problems
    assert problem.lines == (9,)


def test_a_hemisphere_that_contradicts_the_sign_is_named(inspect, both):
    both.loc[7, "EW"] = "E"
    assert [problem.lines for problem in inspect(both).problems] == [(9,)]


def test_one_ship_s_minutes_after_the_point_are_named(inspect, tows):
    tows["lon"] -= np.random.default_rng(1).uniform(0, 0.1, 120)
    degrees, minutes = np.divmod(-60 * tows["lon"], 60)
    tows.loc[80:, "lon"] = -degrees - minutes / 100
    (problem,) = inspect(tows.assign(Vessel=["A"] * 80 + ["B"] * 40)).problems
    assert problem.lines == tuple(range(82, 122))
