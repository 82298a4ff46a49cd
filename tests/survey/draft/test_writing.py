"""The settings file that `init` drafts."""

import tomllib

import pandas as pd
import pytest
from typer.testing import CliRunner

from depmgam import InputError
from depmgam.cli import app
from depmgam.survey import draft_settings, inspect_survey, read_survey


def test_the_draft_for_the_example_reads_it_as_it_stands(example_path, clean, tmp_path):
    (tmp_path / "survey.toml").write_text(
        draft_settings(example_path.parent, folder=tmp_path), encoding="utf-8"
    )
    survey = read_survey(tmp_path / "survey.toml")
    assert (survey.problems, set(survey.regions), survey.limits is None) == ((), {"South", "North"}, False)
    pd.testing.assert_frame_equal(survey.tows, clean.tows)


def test_the_draft_finds_a_spanish_workbook_s_sheets_and_columns_but_guesses_no_code(lab):
    names = {"lon": "Longitud", "lat": "Latitud", "temp": "Temperatura (°C)", "stage_4": "Estadio IV"}
    adults = lab.adults[:200].rename(columns={"haul": "Lance", "weight": "Peso (kg)", "sex": "Sexo"})
    with pd.ExcelWriter(lab.folder / "campaña.xlsx") as book:
        lab.eggs[:50].rename(columns=names).to_excel(book, sheet_name='Huevos "24"', index=False)
        adults.assign(Sexo=1 + (adults["Sexo"] == "F")).to_excel(book, sheet_name="Adultos", index=False)
    text = draft_settings(lab.folder / "campaña.xlsx", folder=lab.folder)
    settings = tomllib.loads(text)
    assert settings["eggs"] == {"file": "campaña.xlsx", "sheet": 'Huevos "24"', "columns": names}
    assert settings["adults"]["columns"] == {"haul": "Lance", "weight": "Peso (kg)"}
    assert settings["adults"]["units"] == {"weight": "kg"}
    assert '# sex = { column = "Sexo", codes = { "1" = "?", "2" = "?" } }' in text
    assert "exactly one of" in str(inspect_survey(settings, folder=lab.folder))


def test_init_writes_a_file_that_check_accepts_and_never_overwrites_one(lab):
    lab.write()
    runner, path = CliRunner(), lab.folder / "survey.toml"
    assert runner.invoke(app, ["init", str(lab.folder)]).exit_code == 0
    assert inspect_survey(path).ok
    path.write_text("mine", encoding="utf-8")
    assert isinstance(runner.invoke(app, ["init", str(lab.folder)]).exception, InputError)
    assert path.read_text(encoding="utf-8") == "mine"


def test_a_draft_needs_a_table(tmp_path):
    (tmp_path / "notes.txt").write_text("Nothing to see\nhere\n", encoding="utf-8")
    with pytest.raises(InputError, match="None of the files"):
        draft_settings(tmp_path)
