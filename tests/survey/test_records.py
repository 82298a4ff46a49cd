"""Codes for a missing value that the settings do not declare, and the remedies that are offered for them."""

import numpy as np
import pytest


@pytest.mark.parametrize(
    ("column", "code"),
    [
        ("efarea", 0),
        ("efarea", -9),
        ("temp", 0),
        ("temp", -1),
        ("temp", 99.9),
        ("stage_2", 999),
        ("stage_2", -1),
    ],
)
def test_the_remedy_for_a_code_sets_aside_its_tow_and_no_other(inspect, tows, advised, column, code):
    tows.loc[3, column], tows.loc[4, "station"] = code, 999
    (problem,) = inspect(tows).problems
    setting = advised(problem)
    found = inspect(tows, **(setting if "missing" in setting else {"columns": setting})).survey.tows
    assert found["station"].tolist() == tows["station"].drop(3).astype(str).tolist()


def test_zero_stays_a_count_where_it_marks_other_values_as_missing(inspect, tows):
    tows.loc[3, "efarea"] = 0
    found = inspect(tows, missing=[0], columns={"stage_2": "2 * stage_2"}).survey.tows
    assert found[["stage_1", "stage_2"]].sum().tolist() == [
        *(tows.drop(3)[["stage_1", "stage_2"]].sum() * [1, 2])
    ]
    assert len(found) == 119


@pytest.mark.parametrize(
    ("low", "high", "code", "named"),
    [
        (40, 2000, -999, True),
        (40, 2000, 999, True),
        (40, 2000, -1, True),
        (-2000, -40, -9999, True),
        (34, 36, 0, True),
        (34, 36, 99.9, True),
        (0, 200, 0, False),
        (-20, 20, -9, False),
        (-3, 3, -1, False),
    ],
)
@pytest.mark.parametrize("columns", [{}, {"z": "2 * z"}])
def test_a_code_in_a_covariate_is_named_but_a_true_value_is_not(
    inspect, tows, low, high, code, named, columns
):
    tows["z"] = np.random.default_rng(2).uniform(low, high, len(tows)).round(2)
    tows.loc[::30, "z"] = code
    problems = inspect(tows, formula="~ s(z)", columns=columns).problems
    assert [problem.lines for problem in problems] == [(2, 32, 62, 92)] * named


def test_depths_of_both_signs_are_named(inspect, tows):
    tows["depth"] = (tows["station"] + 100.5) * np.where(tows["station"] > 100, -1, 1)
    (problem,) = inspect(tows, formula="~ s(depth)").problems
    assert problem.lines == tuple(range(102, 122))


def test_empty_counts_is_not_offered_for_counts_that_are_na(inspect, tows):
    tows = tows.astype({"stage_1": object})
    tows.loc[3, "stage_1"] = "NA"
    assert "empty_counts" not in inspect(tows).problems[0].remedy
