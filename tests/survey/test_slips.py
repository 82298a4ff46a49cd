"""Slips of unit or column that leave every value possible, and would move the estimate."""

import pytest

from depmgam import InputError
from depmgam.survey import inspect_survey, load_settings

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


def test_ages_in_minutes_are_told_their_unit(lab):
    lab.incubation["hours"] = 60 * lab.numbers("incubation", "hours")
    assert 'hours = "min"' in lab.eggs_only().only_problem().remedy


def test_batches_per_gram_are_pointed_out(lab):
    lab.settings["adults"]["columns"] = {"batch_fecundity": "batch_fecundity / ovary_free_weight"}
    assert "eggs per gram" in lab.only_problem().message


def test_a_fish_s_number_taken_for_its_haul_is_pointed_out(lab):
    lab.adults["haul"] = range(len(lab.adults))
    assert "may number the fish" in lab.only_problem().message


def test_an_unknown_code_for_no_follicles_is_one_error_and_a_plain_one_is_read(lab, clean):
    lab.adults["pof_day"] = lab.adults["pof_day"].replace("none", "sin")
    assert 'column = "pof_day", codes' in lab.only_problem().remedy
    lab.adults["pof_day"] = lab.adults["pof_day"].replace("sin", "Sin FPO")
    assert lab.read().fish["pof_day"].equals(clean.fish["pof_day"])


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


def test_a_column_that_only_a_formula_asks_for_is_traced_to_it(lab):
    lab.settings["eggs"]["formula"] = "~ s(x, y, bs=tp)"
    assert "formula that names it" in lab.eggs_only().only_problem().remedy


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ('formula <- "~ s(x, y)"', "in place of <-"),
        ("exclude_stages = c(1, 2)", "square brackets"),
        ("formula = ~ s(x, y)", "quotation marks"),
        ('formula = "~ s(x, y, bs="ts")"', "single quotes"),
        ("[ageing]\npeak_hour = 19:00", "19.5 is 19:30"),
        ('[ageing]\npeak_hour = "19:00"', "19.5 is 19:30"),
        ("[eggs]", "only once"),
    ],
)
def test_habits_from_r_are_answered_with_the_right_spelling(tmp_path, line, advice):
    (tmp_path / "survey.toml").write_text(f"[eggs]\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=advice):
        load_settings(tmp_path / "survey.toml")


def test_a_folder_in_place_of_a_table_is_named_once(lab):
    settings = lab.eggs_only().write()
    settings["eggs"]["file"] = "."
    (problem,) = inspect_survey(settings, folder=lab.folder).problems
    assert problem.message == "This is a folder."
