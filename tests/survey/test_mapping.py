"""The settings of a table: `where`, `columns` and `units`."""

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
