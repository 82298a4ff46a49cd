"""The unedited files of the ICES mackerel survey and of the Eggs and Larvae database."""

import tomllib

import pandas as pd
import pytest

from depmgam.survey import draft_settings, inspect_survey, read_survey


@pytest.fixture
def mackerel(validation_data):
    return validation_data / "ices-mackerel"


def test_a_check_of_the_mackerel_files_names_their_known_faults_on_one_screen(mackerel):
    found = inspect_survey(mackerel / "survey.toml")
    text = " ".join(str(found).split())
    assert found.ok
    assert len(str(found).splitlines()) < 60
    for fault in (
        "91 empty rows",
        "532 tows with no temperature",
        "1900-01-27",
        "raising factor of 28 tows",
        '104 fish of haul "MI/4"',
        '"-3.2"',
        "86 fish of unknown sex",
        '"WMR/2022032_2" has positions',
    ):
        assert fault in text


@pytest.mark.parametrize("period", range(2, 8))
def test_each_period_keeps_the_eggs_that_pandas_finds_and_accounts_for_every_row(mackerel, period):
    settings = tomllib.loads((mackerel / "survey.toml").read_text(encoding="utf-8"))
    settings["eggs"]["where"] = settings["adults"]["where"] = f"Period == {period}"
    survey = read_survey(settings, folder=mackerel)
    rows = pd.read_csv(mackerel / "eggs_2019.csv").query(f"Period == {period}")
    usable = rows.dropna(subset=["Temp20m", "Mac1"])
    assert list(survey.tows.index) == list(usable.index + 2)
    raised = survey.tows["stage_1"] * survey.tows["raising_factor"] / survey.tows["efarea"]
    assert raised.sum() == pytest.approx(
        (usable.Mac1 * usable.MacFactor.fillna(1) * usable.Sdepth / usable.VolFilt).sum()
    )
    aside = {n for p in survey.problems if p.severity == "set aside" and "adults" in p.file for n in p.lines}
    assert (
        len(survey.fish) + len(aside) == (pd.read_csv(mackerel / "adults_2022.csv")["Period"] == period).sum()
    )


def test_degrees_and_minutes_of_the_mackerel_tows_agree_with_their_decimals(mackerel):
    settings = tomllib.loads((mackerel / "survey.toml").read_text(encoding="utf-8"))
    del settings["adults"]
    decimal = read_survey(settings, folder=mackerel).tows
    settings["eggs"]["columns"] |= {"lon": ["LongDeg", "LongMins", "E/W"], "lat": ["LatDeg", "LatMins"]}
    parts = read_survey(settings, folder=mackerel).tows
    apart = (parts[["lon", "lat"]] - decimal[["lon", "lat"]]).abs().max(axis=1) > 0.02
    assert list(parts.index[apart]) == [305]  # the file itself has 14°45'W beside -14.25


def test_an_export_of_the_ices_database_keeps_every_herring_and_every_empty_haul(validation_data):
    folder = validation_data / "ices-database"
    settings = tomllib.loads(draft_settings(folder, folder=folder))
    settings["eggs"]["columns"] |= {"temp": 7, "efarea": 50}
    settings["egg_counts"]["where"] = "Species == 'Clupea harengus'"
    settings["egg_counts"]["columns"]["stage"] = 1
    survey = read_survey(settings | {"ageing": {"stage_end_hours": [24]}}, folder=folder)
    herring = (
        pd.read_csv(folder / "EM.csv").query("Species == 'Clupea harengus'").groupby("HaulID")["Number"].sum()
    )
    counts = survey.tows.set_index("station")["stage_1"]
    assert (len(counts), survey.year) == (321, 2020)
    assert counts[counts > 0].to_dict() == herring.to_dict()
