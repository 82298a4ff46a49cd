"""One pass over a survey's inputs."""

import hashlib
import pickle

import numpy as np
import pandas as pd
import pytest

from depmgam import InputError
from depmgam.survey import inspect_survey, read_survey


@pytest.fixture
def lab(lab):
    return lab.eggs_only()


def test_a_survey_s_own_tables_can_be_handed_back(clean):
    again = read_survey(clean.settings, eggs=clean.tows, adults=clean.fish, incubation=clean.incubation)
    pd.testing.assert_frame_equal(again.tows, clean.tows)
    pd.testing.assert_frame_equal(again.fish, clean.fish)


def test_the_example_is_clean_and_each_input_has_its_hash(example_path):
    survey = read_survey(example_path)
    assert survey.problems == ()
    assert {entry.role for entry in survey.inputs} == {
        "settings",
        "limits",
        "regions",
        "incubation",
        "eggs",
        "adults",
    }
    assert all(entry.sha256 == hashlib.sha256(entry.path.read_bytes()).hexdigest() for entry in survey.inputs)
    assert f"{len(survey.tows)} tows" in repr(pickle.loads(pickle.dumps(survey)))


def test_one_pass_lists_the_errors_of_every_file(lab):
    lab.eggs.loc[3, "temp"], lab.eggs.loc[7, "stage_2"], lab.eggs.loc[9, "efarea"] = "-9", "x", "0"
    lab.incubation = lab.incubation.rename(columns={"hours": "huors"})
    with pytest.raises(InputError) as caught:
        lab.read()
    text = str(pickle.loads(pickle.dumps(caught.value)))
    assert "4 errors" in text
    assert 'stations.csv, line 5, column "temp": "-9" is not a sea temperature' in text
    assert "add  missing = [-9]  under [eggs]" in text
    assert 'Did you mean "huors"?' in text


def test_a_column_that_no_setting_uses_is_kept_on_request_and_changes_nothing_else(lab, clean):
    lab.eggs.loc[5, "depth"] = ""
    lab.adults["Depth"] = "80"
    lab.settings["adults"] = {"file": "adults.csv"}
    survey = read_survey(lab.write(), folder=lab.folder, covariates=["depth"])
    np.testing.assert_array_equal(survey.tows["depth"], lab.numbers("eggs", "depth"))
    assert set(survey.fish["depth"]) == {80}
    assert survey.tows.drop(columns="depth").equals(clean.tows)
    assert survey.problems == ()


def test_a_misspelt_column_to_keep_gets_the_right_name(lab):
    with pytest.raises(InputError, match=r'(?s)"depht".*"depth"'):
        read_survey(lab.write(), folder=lab.folder, covariates="depht")


def test_a_column_that_only_a_formula_asks_for_is_traced_to_it(lab):
    lab.settings["eggs"]["formula"] = "~ s(x, y, bs=tp)"
    assert "formula that names it" in lab.only_problem().remedy


def test_a_folder_in_place_of_a_table_is_named_once(lab):
    settings = lab.write()
    settings["eggs"]["file"] = "."
    (problem,) = inspect_survey(settings, folder=lab.folder).problems
    assert problem.message == "This is a folder."
