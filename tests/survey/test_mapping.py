"""The settings of a table: `where`, `columns` and `units`."""

import pandas as pd
import pytest

from depmgam.survey import inspect_survey


@pytest.fixture
def lab(lab):
    return lab.eggs_only()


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


@pytest.mark.parametrize("spec", ["A + B", "(A + B) * F / 2", "F * (A + B) / 2", "ifelse(F > 0, A + B, 0)"])
def test_an_empty_cell_is_zero_inside_a_sum_but_na_and_an_empty_factor_are_not(inspect, tows, spec):
    parts = tows.assign(A=tows["stage_1"] // 2, B=tows["stage_1"] - tows["stage_1"] // 2, F=2)
    parts = parts.drop(columns="stage_1").astype(object).replace({"A": {0: None}, "B": {0: None}})
    parts.loc[[3, 4, 5], ["A", "B"]], parts.loc[6, ["A", "F"]] = [["NA", 1], [-9, 1], ["#REF!", 1]], [5, None]
    found = inspect(parts, columns={"stage_1": spec}, empty_counts="zero", missing=[-9]).survey.tows
    kept = tows.drop([3, 4, 5, 6])
    assert found["stage_1"].drop(8, errors="ignore").tolist() == kept["stage_1"].tolist()
    assert (8 in found.index) == ("F" not in spec)


def test_a_code_for_a_missing_count_is_never_zero(inspect, tows):
    tows.loc[3, "stage_1"] = 777
    columns = {"stage_1": {"column": "stage_1", "codes": {"777": ""}}}
    assert 5 not in inspect(tows, columns=columns, empty_counts="zero").survey.tows.index


def test_a_negative_code_inside_a_sum_is_refused_and_its_remedy_works(inspect, tows, advised):
    table, columns = tows.assign(A=tows["stage_1"] + 20, B=0), {"stage_1": "A + B - 20"}
    table.loc[3, ["A", "B"]] = 40, -9
    (error,) = inspect(table, columns=columns).errors
    assert (error.lines, error.column) == ((5,), "B")
    assert len(inspect(table, columns=columns, **advised(error)).survey.tows) == 119


def test_a_column_in_two_sums_is_pointed_out(inspect, tows):
    (problem,) = inspect(tows, columns={"stage_1": "stage_1 + stage_2"}).problems
    assert "added more than once" in problem.message


def test_where_reads_the_year_and_the_month_of_whole_dates(inspect, tows):
    years = pd.concat([tows, tows.assign(time=tows["time"].str.replace("2024", "2023"))])
    assert list(inspect(years, where="year == 2023 & month == 4").survey.tows.index) == list(range(122, 242))


def test_where_matches_an_accent_however_it_is_stored(inspect, tows):
    found = inspect(
        tows.assign(zone=["Ría"] * 100 + ["Mar"] * 20), where="zone == 'Ri\u0301a'", mortality="0.3"
    )
    assert (len(found.survey.tows), found.survey.settings.eggs.mortality.value) == (100, 0.3)
