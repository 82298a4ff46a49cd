"""What stops a run, what is set aside and what is pointed out among the tows."""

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


def is_empty(eggs):
    return (eggs.filter(regex="stage_|disintegrated") == "0").all(axis=1)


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


def test_limits_show_up_swapped_axes_and_a_stray_station(lab):
    lab.settings["area"] = {"limits": lab.limits}
    lab.eggs.loc[40, "lon"] = "-12"
    problem = lab.only_problem()
    assert (problem.lines, "outside the survey's limits" in problem.message) == ((42,), True)
    lab.settings["eggs"]["columns"] = {"lon": "lat", "lat": "lon"}
    assert "swapped" in lab.only_problem().remedy


def test_minutes_typed_as_decimals_are_pointed_out_and_can_be_declared(lab, clean):
    degrees, minutes = np.divmod(lab.numbers("eggs", "lat") * 60, 60)
    lab.eggs["lat"] = degrees + minutes / 100
    assert any('lat = "dd.mm"' in problem.remedy for problem in lab.problems())
    lab.settings["eggs"]["units"] = {"lat": "dd.mm"}
    np.testing.assert_allclose(lab.read().tows["lat"], clean.tows["lat"])


def test_limits_and_regions_come_from_tables_of_points(lab):
    (lab.folder / "limits.csv").write_text("Long;Lat\n7 W;43\n0,5 W;43\n0,5 W;48\n7 W;48\n", encoding="utf-8")
    corners = [
        f"{name},{lon},{lat + up}"
        for name, up in (("S", 0), ("N", 2))
        for lon, lat in ((-7, 43), (0, 43), (0, 45))
    ]
    (lab.folder / "regions.csv").write_text("\n".join(["name,lon,lat", *corners]), encoding="utf-8")
    lab.settings["area"] = {"limits": "limits.csv", "regions": "regions.csv", "reference_line": "limits.csv"}
    survey = lab.read()
    assert survey.limits.bounds == survey.reference_line.bounds == (-7, 43, -0.5, 48)
    assert {name: shape.area for name, shape in survey.regions.items()} == {"S": 7, "N": 7}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"where": "transect == 99"}, "No row meets"),
        ({"where": "transect"}, "not a condition"),
        ({"where": "trasect < 5"}, 'Did you mean "transect"'),
        ({"where": "__import__('os').system('echo')"}, "Python is never run"),
        ({"columns": {"temp": "open('stations.csv')"}}, "not a function"),
        ({"columns": {"raising_factr": "transect"}}, 'Did you mean "raising_factor"'),
        ({"columns": {"stage_1": ["stage_1", "stage_2"]}}, "stage_1 + stage_2"),
        ({"units": {"efarea": "acres"}}, "m2, cm2"),
        ({"units": {"weight": "kg"}}, "cannot have a unit"),
        ({"file": "data\tows.csv"}, "single quotes"),
        ({"file": "station.csv"}, 'Did you mean "stations.csv"'),
    ],
)
def test_a_wrong_setting_of_a_table_is_named(lab, settings, cause):
    content = lab.write()
    content["eggs"] |= settings
    (error,) = inspect_survey(content, folder=lab.folder).errors
    assert cause in str(error)


def test_where_sets_aside_what_it_cannot_decide_and_points_out_a_near_miss(lab):
    lab.eggs["Ship"] = ["", "thalassa", *["Thalassa"] * (len(lab.eggs) - 2)]
    lab.settings["eggs"]["where"] = "ship == 'Thalassa'"
    assert {(p.severity, p.lines) for p in lab.problems()} == {("set aside", (2,)), ("warning", (3,))}


def test_a_minus_before_a_header_negates_the_column(lab, clean):
    lab.eggs["lon"] = lab.eggs["lon"].str.lstrip("-")
    lab.settings["eggs"]["columns"]["lon"] = "-lon"
    assert lab.read().tows["lon"].equals(clean.tows["lon"])


TWO_STAGES = {"ageing": {"stage_end_hours": [20, 40]}}


def long_table(*rows):
    table = pd.DataFrame(rows, columns=["station", "stage", "count", "raising_factor"])
    return table.assign(lon=-5.0, lat=45 + table["station"] / 10, temp=14.0, efarea=0.05)


def test_long_form_joins_parts_of_a_stage_and_raises_each_by_its_own_factor():
    rows = [
        (1, "IA", 2, 10),
        (1, "IB", 3, 10),
        (1, "II", 4, 1),
        (2, None, 0, 1),
        (3, "2", 5, 4),
        (4, "1", None, 1),
        (4, "2", 6, 1),
    ]
    survey = read_survey(TWO_STAGES, eggs=long_table(*rows))
    assert survey.tows[["stage_1", "stage_2", "raising_factor"]].to_numpy().tolist() == [
        [50, 4, 1],
        [0, 0, 1],
        [0, 5, 4],
    ]
    assert [p.lines for p in survey.problems if p.severity == "set aside"] == [(7,), (8,)]


def test_long_form_counts_a_tow_s_column_of_disintegrated_eggs_once():
    table = long_table(*[(station, stage, 1, 1) for station in range(3) for stage in (1, 2)])
    assert (
        read_survey(TWO_STAGES, eggs=table.assign(disintegrated=4)).tows["disintegrated"].tolist() == [4] * 3
    )


def test_a_row_that_has_lost_its_position_takes_its_whole_tow_with_it():
    table = long_table(*[(station, stage, 1, 1) for station in range(4) for stage in (1, 2)])
    table.loc[1, "lat"] = None
    assert read_survey(TWO_STAGES, eggs=table).tows["station"].tolist() == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((1, 1, 2, 1), "repeats an earlier"),
        ((1, 3, 2, 1), "past the 2 stages"),
        ((1, None, 2, 1), "stage is blank"),
        ((1, -2, 2, 1), "not a stage"),
    ],
)
def test_long_form_refuses_eggs_that_it_would_lose_or_count_twice(row, cause):
    with pytest.raises(InputError, match=cause):
        read_survey(TWO_STAGES, eggs=long_table((1, 1, 2, 1), (2, 1, 0, 1), (3, 1, 0, 1), row))


def test_long_form_with_no_empty_tow_is_pointed_out():
    (problem,) = read_survey(TWO_STAGES, eggs=long_table(*[(n / 10, 1, 2, 1) for n in range(40)])).problems
    assert "Every tow has eggs" in problem.message


def test_an_ices_haul_with_no_counts_is_a_zero_and_one_flagged_u_is_set_aside(tmp_path):
    hauls = pd.DataFrame(
        {"HaulID": list("abcd"), "ELHaulFlag": ["", "", "U", ""], "StartLatitude": [45, 45.1, 45.2, 45.3]}
    )
    hauls = hauls.assign(StartLongitude=-5, Temp20m=12, VolumeFiltInt=100, DepthLower=50, statrec="4.20E+09")
    header = "HaulID,Species,DevStage,Number,SubFactor\n"
    (tmp_path / "EM.csv").write_text(
        header + "a,X,1A,1,2\na,X,1A,1,2\nc,X,1,9,1\nd,Y,2,7,1\n", encoding="utf-8"
    )
    with pytest.raises(InputError, match="mix several species"):
        read_survey({**TWO_STAGES, "egg_counts": "EM.csv"}, eggs=hauls, folder=tmp_path)
    settings = {**TWO_STAGES, "egg_counts": {"file": "EM.csv", "where": "Species == 'X'"}}
    survey = read_survey(settings, eggs=hauls, folder=tmp_path)
    tows = survey.tows.set_index("station")
    assert (tows["stage_1"] * tows["raising_factor"] / tows["efarea"]).to_dict() == {"a": 2, "b": 0, "d": 0}
    assert [(p.severity, p.lines, p.column) for p in survey.problems] == [("set aside", (4,), "ELHaulFlag")]
    with pytest.raises(InputError, match='"a" is not a tow'):
        read_survey(settings, eggs=hauls[1:], folder=tmp_path)
