"""What stops a run, what is set aside and what is pointed out among the adults."""

import numpy as np
import pandas as pd
import pytest


def rows_of(lab, **cells):
    return lab.adults.index[(lab.adults[list(cells)] == pd.Series(cells)).all(axis=1)]


def test_a_haul_weighed_in_the_wrong_unit_is_set_aside_whole(lab):
    haul = rows_of(lab, haul="4")
    for name in ("weight", "ovary_free_weight"):
        lab.adults.loc[haul, name] = lab.numbers("adults", name)[haul] / 10
    lab.adults.loc[haul[0], "length"] = ""
    survey = lab.read()
    assert [(p.severity, p.lines) for p in survey.problems] == [("set aside", tuple(haul + 2))]
    assert "4" not in set(survey.fish["haul"])


@pytest.mark.parametrize(
    ("cells", "severity", "cause"),
    [
        ({"ovary_free_weight": "-3.2"}, "set aside", "-3.2"),
        ({"ovary_free_weight": "300"}, "set aside", "not possible beside"),
        ({"weight": "450"}, "set aside", "length implies"),
        ({"sex": "3"}, "set aside", "unknown sex"),
        ({"sex": "indet."}, "set aside", "unknown sex"),
        ({"mature": ""}, "set aside", "unknown maturity"),
        ({"sex": "H"}, "error", "which sex"),
        ({"mature": "01-Jun"}, "error", "01-Jun"),
        ({"weight": "-45"}, "error", "not a possible weight"),
        ({"pof_day": "7"}, "error", "from 0 to 3"),
        ({"weight": ""}, "warning", "W and R lack it"),
        ({"hydrated": ""}, "warning", "taken as not hydrated"),
        ({"batch_fecundity": "0"}, "warning", "not measured"),
        ({"age_class": "no reading"}, "warning", "not aged"),
        ({"mature": "0"}, "warning", "immature"),
    ],
)
def test_one_wrong_female_is_named_by_its_line(lab, clean, cells, severity, cause):
    row = rows_of(lab, sex="F", mature="1", hydrated="0", pof_day="1")[0]
    lab.adults.loc[row, list(cells)] = list(cells.values())
    problem = lab.only_problem()
    assert (problem.severity, problem.lines) == (severity, (row + 2,))
    assert cause in str(problem)
    if severity != "error":
        assert len(lab.read().fish) == len(clean.fish) - (severity == "set aside")


def test_a_maturity_turned_into_a_date_is_named_through_an_expression(lab):
    lab.adults["Mat"] = np.where(lab.adults.pop("mature") == "1", "3", "1")
    lab.adults.loc[30, "Mat"] = "01-Jun"
    lab.settings["adults"]["columns"]["mature"] = "Mat >= 2"
    assert str(lab.only_problem()).startswith('adults.csv, line 32, column "Mat": "01-Jun" is a date')


def males_blank(adults, column):
    return adults.assign(**{column: adults[column].where(adults.sex == "F", "")})


@pytest.mark.parametrize(
    ("change", "severity", "cause"),
    [
        (lambda fish: males_blank(fish, "weight"), "error", "bias the sex ratio"),
        (lambda fish: males_blank(fish, "mature"), "error", "bias the sex ratio"),
        (lambda fish: fish[fish.sex == "F"], "error", "No mature males"),
        (lambda fish: fish.assign(sex=np.where(fish.sex == "F", 2, 1)), "error", "codes"),
        (lambda fish: fish.assign(hydrated=fish.hydrated.replace("0", "")), "error", "Hydration is blank"),
        (
            lambda fish: fish.assign(haul=fish.haul.mask(fish.haul.duplicated())),
            "error",
            "Most rows are blank",
        ),
        (
            lambda fish: fish.assign(weight=fish.weight.astype(float) / 1000, ovary_free_weight=""),
            "error",
            '"kg"',
        ),
        (lambda fish: fish.assign(lon=fish.lon.str.lstrip("-").astype(float) + 0), "error", "west"),
        (lambda fish: fish.assign(lon=fish.lat, lat=fish.lon), "error", "swapped"),
        (lambda fish: fish.assign(batch_fecundity=""), "error", "3 or more batch counts"),
        (lambda fish: fish.rename(columns={"random": "randon"}), "error", 'meant for "random"'),
        (lambda fish: fish.assign(pof_day=fish.pof_day.replace("none", "")), "warning", "S will be too high"),
        (lambda fish: pd.concat([fish, fish[fish.haul == "7"]]), "warning", "repeat earlier"),
        (
            lambda fish: fish.assign(no=range(len(fish))).iloc[[0, *range(len(fish))]],
            "warning",
            "1 fish repeat",
        ),
    ],
)
def test_a_fault_that_would_bias_a_parameter_is_named(lab, change, severity, cause):
    lab.adults = change(lab.adults)
    assert [p.severity for p in lab.problems() if cause in str(p)] == [severity]


def test_what_the_settings_give_need_not_be_in_the_file(lab):
    lab.adults = lab.adults[lab.adults.sex == "F"].drop(columns=["pof_day", "batch_fecundity"])
    lab.settings["adults"] |= {"S": 0.1, "R": 0.5, "fecundity": {"slope": 400}}
    assert lab.problems() == ()
    lab.adults, lab.settings["adults"] = None, {"W": 50, "R": 0.5, "F": 20_000, "S": 0.1}
    assert lab.read().fish is None


def test_staged_follicles_need_the_time_of_the_females_examined_only(lab):
    stages = lab.adults.pop("pof_day").replace({"0": "1", "3": "2"})
    lab.adults = lab.adults.assign(pof_stage=stages, time=np.where(stages == "", "", "2024-05-01T10:30Z"))
    lab.settings["traditional"] = {"follicles": {"stage_end_hours": [12, 48]}}
    survey = lab.read()
    assert survey.problems == ()
    assert (survey.fish["pof_stage"] == 0).sum() == (stages == "none").sum()


def test_the_remedy_for_no_ovary_free_weights_covers_both_their_uses(lab):
    lab.adults = lab.adults.drop(columns="ovary_free_weight")
    assert "give F a value and set  correct_hydration = false" in lab.only_problem().remedy
    lab.settings["adults"] |= {"F": 17_000, "correct_hydration": False}
    assert lab.problems() == ()


@pytest.mark.parametrize(("name", "usual"), [("mature", "1"), ("random", "1"), ("hydrated", "0")])
def test_the_remedy_for_a_column_that_is_left_blank_when_usual_works(lab, clean, follow, name, usual):
    lab.adults[name] = lab.adults[name].replace(usual, "")
    follow(next(problem for problem in lab.problems() if "codes" in problem.remedy), columns=True)
    pd.testing.assert_frame_equal(lab.read().fish, clean.fish)


def test_a_plus_group_is_marked_beside_its_lowest_age(lab, clean):
    lab.adults["age_class"] = lab.adults["age_class"].replace("3", "3+")
    fish = lab.read().fish
    assert fish["age_class"].equals(clean.fish["age_class"])
    assert fish["plus_group"].equals(fish["age_class"] == 3)
