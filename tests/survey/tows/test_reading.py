"""What stops a run, what is set aside and what is pointed out among the tows."""

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def lab(lab):
    return lab.eggs_only()


def is_empty(eggs):
    return (eggs.filter(regex="stage_|disintegrated") == "0").all(axis=1)


@pytest.mark.parametrize("column", ["lon", "lat", "temp", "time", "efarea", "stage_4", "disintegrated"])
def test_a_tow_with_a_blank_is_set_aside_and_never_counted_as_zero(lab, column):
    lab.eggs.loc[[10, 20], column] = ["", "NA"]
    survey = lab.read()
    assert [(p.severity, p.lines, p.column) for p in survey.problems] == [("set aside", (12, 22), column)]
    assert len(survey.tows) == len(lab.eggs) - 2


def test_only_the_columns_that_a_run_uses_must_be_complete(lab):
    lab.eggs.loc[5, ["time", "stage_1", "depth", "station"]] = ["", "", ">200", ""]
    del lab.settings["ageing"]["peak_hour"]
    lab.settings["eggs"]["exclude_stages"] = [1]
    survey = lab.read()
    assert (survey.problems, len(survey.tows)) == ((), len(lab.eggs))


def test_a_covariate_is_kept_and_the_tows_without_it_are_counted(lab):
    lab.eggs.loc[5, "depth"] = ""
    lab.eggs["Gear"] = np.resize(["1", "2", "B"], len(lab.eggs))
    lab.settings["eggs"]["formula"] = "~ s(log(depth)) + factor(gear)"
    survey = lab.read()
    assert [(p.severity, p.lines) for p in survey.problems] == [("set aside", (7,))]
    assert (survey.tows["depth"] > 0).all()
    assert set(survey.tows["gear"]) == {"1", "2", "B"}


def test_zeros_left_blank_stop_the_run_since_only_rich_tows_would_remain(lab):
    lab.eggs["stage_3"] = lab.eggs["stage_3"].replace("0", "")
    problem = lab.only_problem()
    assert (problem.severity, 'empty_counts = "zero"' in problem.remedy) == ("error", True)


def test_a_blank_raising_factor_is_1_with_a_warning(lab):
    lab.eggs["raising_factor"] = ["", *["2"] * (len(lab.eggs) - 1)]
    survey = lab.read()
    assert survey.tows["raising_factor"].tolist()[:2] == [1, 2]
    assert [(p.severity, p.lines) for p in survey.problems] == [("warning", (2,))]


@pytest.mark.parametrize(
    ("change", "severity", "cause"),
    [
        (lambda eggs: eggs.assign(temp=eggs.temp.astype(float) * 1.8 + 32), "error", "Fahrenheit"),
        (lambda eggs: eggs.assign(lon=eggs.lon.str.lstrip("-")), "error", "west was typed as positive"),
        (lambda eggs: eggs.assign(raising_fator=2), "error", 'meant for "raising_factor"'),
        (lambda eggs: eggs.drop(columns="stage_5"), "error", 'no column "stage_5"'),
        (lambda eggs: eggs.drop(columns="stage_11"), "error", 'no column "stage_11"'),
        (lambda eggs: eggs.assign(stage_12=0), "error", "12 stages"),
        (lambda eggs: eggs.assign(stage_1=1e9), "error", "past the limit of 10,000,000 eggs"),
        (lambda eggs: eggs.assign(time=eggs.time.str[:10]), "error", "no time of day"),
        (lambda eggs: eggs[:2], "error", "2 can be used"),
        (lambda eggs: eggs.assign(time=eggs.time.str.rstrip("Z")), "warning", "read as UTC"),
        (lambda eggs: eggs.assign(efarea=eggs.efarea.astype(float) * 1e4), "warning", 'efarea = "cm2"'),
        (lambda eggs: eggs.assign(temp=eggs.temp.astype(float) + 5), "warning", "outside the incubation"),
        (lambda eggs: eggs.assign(raising_factor=0.5), "warning", "below 1"),
        (lambda eggs: eggs.assign(stage_1b=0), "warning", "looks like a stage"),
        (lambda eggs: eggs.assign(temp=eggs.temp.mask(is_empty(eggs))), "warning", "probably too high"),
        (
            lambda eggs: pd.concat([eggs, eggs.assign(time="2025" + eggs.time.str[4:])]),
            "warning",
            "far from the rest",
        ),
        (lambda eggs: eggs.assign(species=np.resize(["PIL", "ANE"], len(eggs))), "error", "several species"),
        (lambda eggs: pd.concat([eggs, eggs[4:6]]), "set aside", "2 tows repeating"),
        (lambda eggs: pd.concat([eggs, eggs[:1].assign(station="Total", temp="9000")]), "warning", "totals"),
    ],
)
def test_a_fault_of_the_whole_file_is_named_once(lab, change, severity, cause):
    lab.eggs = change(lab.eggs)
    found = [problem for problem in lab.problems() if problem.severity == severity]
    assert len(found) == 1
    assert cause in str(found[0])


@pytest.mark.parametrize(
    ("cells", "severity", "cause"),
    [
        ({"lon": "2.5", "lat": "46.5"}, "set aside", "on land"),
        ({"lon": "0", "lat": "0"}, "set aside", "0°N 0°E"),
        ({"lon": "-25"}, "warning", "from the other stations"),
        ({"lat": "134"}, "error", "not a latitude"),
        ({"temp": "0"}, "error", "missing value"),
        ({"stage_2": "9999"}, "warning", "far above"),
        ({"efarea": "52"}, "warning", "far from the median"),
        ({"time": "1900-04-27T10:10Z"}, "warning", "1900-04-27"),
    ],
)
def test_one_wrong_tow_is_named_by_its_line(lab, cells, severity, cause):
    lab.eggs.loc[40, list(cells)] = list(cells.values())
    problem = lab.only_problem()
    assert (problem.severity, problem.lines) == (severity, (42,))
    assert cause in str(problem)


def test_minutes_typed_as_decimals_are_pointed_out_and_can_be_declared(lab, clean):
    degrees, minutes = np.divmod(lab.numbers("eggs", "lat") * 60, 60)
    lab.eggs["lat"] = degrees + minutes / 100
    assert any('lat = "dd.mm"' in problem.remedy for problem in lab.problems())
    lab.settings["eggs"]["units"] = {"lat": "dd.mm"}
    np.testing.assert_allclose(lab.read().tows["lat"], clean.tows["lat"])
