"""Settings that have no effect."""

import pytest

from depmgam.survey import Settings, inspect_survey

ENDS = {"stage_end_hours": [20, 40]}


@pytest.mark.parametrize(
    ("sections", "eggs", "name"),
    [
        ({"ageing": {**ENDS, "peak_sd": 2}}, {}, "ageing.peak_sd"),
        ({"ageing": {**ENDS, "peak_clock": "solar"}}, {}, "ageing.peak_clock"),
        ({"area": {"region_column": "NAME"}}, {}, "area.region_column"),
        ({}, {"formula": "~ lat", "select": True}, "eggs.select"),
        ({}, {"units": {"volume": "l"}}, "eggs.units.volume"),
        ({}, {"columns": {"tow_depth": 100}}, "eggs.columns.tow_depth"),
        ({}, {"timezone": "UTC"}, "eggs.timezone"),
        ({}, {"date_format": "dmy"}, "eggs.date_format"),
    ],
)
def test_each_is_named(inspect, tows, sections, eggs, name):
    (problem,) = inspect(tows.drop(columns="time"), sections, **eggs).problems
    assert problem.message.startswith(f"{name} has no effect")


def test_pace_cv_is_idle_beside_an_incubation_model_but_not_beside_its_curve(lab):
    lab.eggs_only().settings["ageing"]["pace_cv"] = 0.3
    assert "pace_cv has no effect" in lab.only_problem().message
    lab.settings["ageing"]["curve"] = "fit"
    assert lab.problems() == ()


def test_stored_settings_with_every_default_spelt_out_ask_for_nothing(lab):
    stored = Settings.model_validate(lab.write()).model_dump(mode="json")
    assert inspect_survey(stored, folder=lab.folder).problems == ()
