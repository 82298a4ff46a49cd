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
