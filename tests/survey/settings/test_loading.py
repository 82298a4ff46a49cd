"""Reading a settings file."""

import pytest
from pydantic import BaseModel

from depmgam import InputError
from depmgam.survey import Settings, inspect_survey, load_settings, read_survey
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
        (VALID + "year = 2024", "It belongs above the first section or under [series]."),
        (VALID + "[adults]\npeak_hour = 19", "It belongs under [ageing] or under [observation]."),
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
        ("[eggs]\nfile = 'a.csv'", "the tows need an [ageing] section"),
        ("name = 'A'", "needs [eggs] with [ageing], or [adults]"),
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


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ('formula <- "~ s(x, y)"', "in place of <-"),
        ("exclude_stages = c(1, 2)", "square brackets"),
        ("formula = ~ s(x, y)", "quotation marks"),
        ('formula = "~ s(x, y, bs="ts")"', "single quotes"),
        ("[ageing]\npeak_hour = 19:00", "19.5 is 19:30"),
        ('[ageing]\npeak_hour = "19:00"', "19.5 is 19:30"),
        ("[eggs]", "only once"),
    ],
)
def test_habits_from_r_are_answered_with_the_right_spelling(tmp_path, line, advice):
    (tmp_path / "survey.toml").write_text(f"[eggs]\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=advice):
        load_settings(tmp_path / "survey.toml")


def test_loaded_settings_keep_their_folder_through_a_copy_and_a_survey(example_path, tmp_path, monkeypatch):
    settings = load_settings(example_path)
    (tmp_path / "stations.csv").write_text("not this survey's", encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    survey = read_survey(settings.model_copy(update={"name": None, "adults": None}))
    assert (survey.folder, survey.name) == (example_path.parent, example_path.parent.name)
    assert len(read_survey(survey.settings).tows) == 500
    assert Settings.model_validate(settings.model_dump(mode="json")) == settings


def test_a_survey_of_adults_alone_is_read_and_its_settings_can_be_stored(lab, clean):
    del lab.settings["eggs"], lab.settings["ageing"]
    lab.write = lambda: lab.settings
    lab.save(lab.adults, lab.folder / "adults.csv")
    survey = lab.read()
    assert (survey.has_eggs, len(survey.tows), survey.problems) == (False, 0, ())
    assert survey.fish.equals(clean.fish)
    assert not Settings.model_validate(survey.settings.model_dump(mode="json")).has_eggs
    with pytest.raises(InputError, match=r"no \[ageing\]"):
        read_survey(lab.settings, eggs=lab.eggs, folder=lab.folder)


@pytest.mark.parametrize(
    ("section", "mistake", "read"),
    [
        ("ageing", {}, True),
        ("ageing", {"stage_end_hours": "?", "peak_hour": 30}, True),
        ("eggs", {"file": "stations.csv", "estimator": "stage"}, True),
        ("bootstrap", {"replicates": -1}, True),
        ("eggs", {"file": "stations.csv", "were": "lat < 90"}, False),
    ],
)
def test_the_faults_of_the_data_are_listed_beside_those_of_the_settings(lab, section, mistake, read):
    lab.eggs_only().eggs.loc[3, "lat"] = "145"
    found = inspect_survey(lab.write() | {section: mistake}, folder=lab.folder)
    assert section in found.errors[0].message
    assert [error.lines for error in found.errors if error.file == "stations.csv"] == [(5,)] * read
