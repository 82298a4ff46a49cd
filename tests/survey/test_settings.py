"""Reading a settings file, and drafting one."""

import tomllib

import pandas as pd
import pytest
from pydantic import BaseModel
from typer.testing import CliRunner

from depmgam import InputError
from depmgam.cli import app
from depmgam.survey import draft_settings, inspect_survey, load_settings, read_survey
from depmgam.survey.settings.base import Section

VALID = '[eggs]\nfile = "tows.csv"\n\n[ageing]\nstage_end_hours = [30]\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            VALID + "peak_hours = 19",
            'line 6: There is no setting "ageing.peak_hours". Did you mean "peak_hour"?',
        ),
        (VALID + "[adlts]\nfile = 'a.csv'", 'line 6: There is no setting "adlts". Did you mean "adults"?'),
        (VALID + "year = 2024", "It belongs above the first section."),
        (VALID + "[adults]\npeak_hour = 19", "It belongs under [ageing]."),
        (VALID + "[eggs.columns]\nlon = { colum = 'x' }", 'Did you mean "column"?'),
        (VALID + "[covariates.depth]\nrastr = 'x'", 'Did you mean "raster"?'),
        (
            VALID + "peak_hour = 25",
            'line 6: "ageing.peak_hour" cannot be "25". It should be less than or equal to 24.',
        ),
        (VALID + "peak_hour = nan", "finite"),
        (VALID + "peak_hour = true", "not true or false"),
        (VALID + "peak_clock = 'Solar'", 'Did you mean "solar"?'),
        (VALID + "curve = { a = 1, b = 1, c = 1 }", '"ageing.curve.d" is missing'),
        (VALID + "incubation = 'i.csv'", "exactly one of"),
        (VALID + "[adults]\ntimezone = 'Europe/Madird'", 'Did you mean "Europe/Madrid"?'),
        (VALID + "peak_hour = 19,5", "Write decimals with a point."),
        (VALID + 'incubation = "data\\incubation.csv"', "single quotes"),
        (VALID + "peak_clock = “utc”", "curly"),
        ("format_version = 2\n" + VALID, "Upgrade depmgam."),
        ("[eggs]\n", "There is no [ageing] section."),
        ("a = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_mistake_in_the_settings_is_named_with_its_remedy(tmp_path, text, cause):
    (tmp_path / "survey.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load_settings(tmp_path / "survey.toml")
    assert cause in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_saved_by_notepad_are_read(tmp_path, encoding):
    (tmp_path / "survey.toml").write_bytes(f'name = "Cádiz"\n{VALID}'.replace("\n", "\r\n").encode(encoding))
    assert load_settings(tmp_path / "survey.toml").name == "Cádiz"


def test_a_path_written_on_windows_works_everywhere(lab):
    settings = lab.write()
    (lab.folder / "data").mkdir()
    (lab.folder / "stations.csv").rename(lab.folder / "data" / "stations.csv")
    settings["eggs"]["file"] = "data\\stations.csv"
    assert len(read_survey(settings, folder=lab.folder).tows) == len(lab.eggs)


def test_every_setting_has_a_description():
    models: list[type[BaseModel]] = [Section]
    for model in models:
        models += model.__subclasses__()
    assert len(models) > 10
    assert [
        name for model in models for name, field in model.model_fields.items() if not field.description
    ] == []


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
