"""Slips of unit or column that leave every value possible, and would move the estimate."""

import pytest

STAGES = [f"stage_{stage}" for stage in range(1, 12)]


@pytest.mark.parametrize("decimals", [0, 2])
def test_counts_per_square_metre_are_recognised_until_their_unit_is_stated(lab, decimals):
    for name in STAGES:
        lab.eggs[name] = (lab.numbers("eggs", name) / lab.numbers("eggs", "efarea")).round(decimals)
    assert 'counts = "per m2"' in lab.eggs_only().only_problem().remedy
    lab.settings["eggs"]["units"] = {"counts": "per m2"}
    assert lab.problems() == ()


def test_counts_raised_from_subsamples_are_not_taken_for_densities(lab):
    for name in STAGES:
        lab.eggs[name] = 4 * lab.numbers("eggs", name)
    assert lab.eggs_only().problems() == ()


def test_totals_taken_for_disintegrated_eggs_are_pointed_out(lab):
    lab.eggs["Total"] = sum(lab.numbers("eggs", name) for name in STAGES)
    lab.settings["eggs"]["columns"] = {"disintegrated": "Total"}
    assert lab.eggs_only().only_problem().column == "Total"


@pytest.mark.parametrize("role", ["eggs", "incubation"])
def test_one_column_cannot_be_two_stages_but_two_can_change_places(lab, role):
    lab.eggs_only().section(role)["columns"] = {"stage_3": "stage_2"}
    assert lab.only_problem().severity == "error"
    lab.section(role)["columns"]["stage_2"] = "stage_3"
    assert lab.problems() == ()


def test_the_depth_of_the_sea_is_doubted_as_that_of_a_tow(lab):
    lab.settings["eggs"]["columns"] = {"volume": 5, "tow_depth": "depth"}
    assert any("depth of the sea" in problem.remedy for problem in lab.eggs_only().problems())


@pytest.mark.parametrize("form", ["long", "empty column"])
def test_a_stage_that_was_never_counted_is_named_until_it_is_excluded(inspect, tows, melt, advised, form):
    table = melt(tows.assign(stage_2=0)) if form == "long" else tows.assign(stage_2=None)
    (problem,) = inspect(table, empty_counts="zero").problems
    assert advised(problem) == {"exclude_stages": [2]}
    assert inspect(table, empty_counts="zero", exclude_stages=[2]).problems == ()


def test_disintegrated_eggs_are_named_when_some_of_their_stages_are_absent(inspect, tows, melt):
    tows["disintegrated"] = (tows["stage_1"] + tows["stage_2"]) // 5
    assert inspect(tows, exclude_stages=[2]).problems == ()
    for found in (
        inspect(tows.drop(columns="stage_2"), exclude_stages=[2]),
        inspect(melt(tows), {"ageing": {"stage_end_hours": [20]}}, where="stage == 1"),
    ):
        assert f"add {tows['disintegrated'].sum() / tows['stage_1'].sum():.0%}" in found.problems[0].message


@pytest.mark.parametrize("header", ["stge_3", "Damaged"])
def test_a_column_of_eggs_that_nothing_reads_is_named(inspect, tows, header):
    assert header in inspect(tows.assign(**{header: 1})).problems[0].message


def test_a_share_that_was_counted_becomes_a_factor_by_the_remedy(inspect, tows, advised):
    table = tows.assign(**{"Share counted": 0.25})
    (problem,) = inspect(table, columns={"raising_factor": "Share counted"}).problems
    assert set(inspect(table, columns=advised(problem)).survey.tows["raising_factor"]) == {4}


def test_a_failed_formula_for_a_factor_is_not_taken_as_1(inspect, tows):
    found = inspect(tows.assign(raising_factor=["#DIV/0!", *[2] * 119]))
    assert list(found.survey.tows.index) == list(range(3, 122))
