"""Adult samples that can be read but are unlikely to be right."""

import numpy as np
import pandas as pd
import pytest

from depmgam.adults import haul_parameters


def test_batches_per_gram_are_pointed_out(lab):
    lab.settings["adults"]["columns"] = {"batch_fecundity": "batch_fecundity / ovary_free_weight"}
    assert "eggs per gram" in lab.only_problem().message


def test_an_unknown_code_for_no_follicles_is_one_error_and_a_plain_one_is_read(lab, clean):
    lab.adults["pof_day"] = lab.adults["pof_day"].replace("none", "sin")
    assert 'column = "pof_day", codes' in lab.only_problem().remedy
    lab.adults["pof_day"] = lab.adults["pof_day"].replace("sin", "Sin FPO")
    assert lab.read().fish["pof_day"].equals(clean.fish["pof_day"])


def test_the_remedies_for_batches_per_gram_and_in_thousands_give_back_the_batches(lab, clean, follow):
    batch = lab.numbers("adults", "batch_fecundity")
    for divisor, columns in ((lab.numbers("adults", "ovary_free_weight"), True), (1000, False)):
        lab.adults["batch_fecundity"], lab.settings["adults"]["columns"] = batch / divisor, {}
        follow(lab.only_problem(), columns)
        survey = lab.read()
        assert survey.problems == ()
        np.testing.assert_allclose(survey.fish["batch_fecundity"], clean.fish["batch_fecundity"])


@pytest.mark.parametrize("hauls", [10, 30, 50])
@pytest.mark.parametrize("unit", ["thousands", "per gram"])
def test_one_laboratorys_batches_in_another_unit_are_named(lab, hauls, unit):
    batch, theirs = lab.numbers("adults", "batch_fecundity"), lab.numbers("adults", "haul") <= hauls
    divisor = 1000 if unit == "thousands" else lab.numbers("adults", "ovary_free_weight")
    lab.adults["batch_fecundity"] = batch.mask(theirs, batch / divisor)
    problem = lab.only_problem()
    assert "as many eggs per gram" in problem.message
    sides = [tuple(batch.index[batch.notna() & side] + 2) for side in (theirs, ~theirs)]
    assert problem.lines in sides


@pytest.mark.parametrize("code", ["", "0"])
def test_no_follicles_written_as_a_blank_or_a_zero_is_named_in_one_laboratory_or_in_all(
    lab, clean, follow, code
):
    day = lab.adults["pof_day"]
    lab.adults["pof_day"] = day.mask((day == "none") & (lab.numbers("adults", "haul") <= 15), code)
    assert 'No female is marked "none" in' in lab.only_problem().message
    lab.adults["pof_day"] = day.replace("none", code)
    problem = lab.only_problem()
    assert f'"{code}" = "none"' in problem.remedy
    follow(problem, columns=True)
    assert (lab.read().fish["pof_day"][clean.fish["pof_day"] == -1] == -1).all()


def test_hydrated_females_need_no_whole_weight(lab, clean):
    lab.adults["weight"] = lab.adults["weight"].mask(lab.adults["hydrated"] == "1", "")
    survey = lab.read()
    assert survey.problems == ()
    pd.testing.assert_frame_equal(haul_parameters(survey.fish).table, haul_parameters(clean.fish).table)


def test_hauls_in_which_every_female_has_spawned_lately_are_no_cause_for_alarm(lab):
    lately = (lab.adults["pof_day"] == "none") & (lab.numbers("adults", "haul") <= 3)
    lab.adults.loc[lately, "pof_day"] = "1"
    assert not lab.problems()


def test_ovaries_that_were_screened_and_left_blank_are_named(lab):
    day = lab.adults["pof_day"]
    lab.adults["Oocyte stage"] = np.where(day != "", "3", "")
    assert lab.read().problems == ()
    lab.adults["pof_day"] = day.mask((day == "none") & (np.arange(len(day)) % 2 == 0), "")
    assert "ovaries-unread" in {problem.code for problem in lab.read().problems}


def test_follicle_stages_given_as_days_are_refused_with_the_way_to_read_them(lab):
    lab.adults["pof_day"] = lab.adults["pof_day"].replace("2", "5")
    assert "[adults.follicles]" in lab.only_problem().remedy
