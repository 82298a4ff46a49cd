"""[traditional.cufes] is the earlier name of [cufes]."""

import pytest

from depmgam import InputError
from depmgam.survey import Settings, load_settings
from depmgam.survey.settings.loading import merged

START = '[eggs]\nfile = "tows.csv"\n[ageing]\nstage_end_hours = [30]\n'


def load(folder, text):
    (folder / "survey.toml").write_text(START + text, encoding="utf-8")
    return load_settings(folder / "survey.toml")


def test_both_names_give_the_same_settings_under_both_attributes(tmp_path):
    old, new = (
        load(tmp_path, f'[{name}]\nfile = "pump.csv"\nthreshold = 2')
        for name in ("traditional.cufes", "cufes")
    )
    assert old == new
    assert old.cufes.threshold == new.traditional.cufes.threshold == 2
    assert load(tmp_path, '[cufes]\nfile = "pump.csv"\nstratify = false').traditional.cufes is None


def test_stored_settings_open_under_either_name(tmp_path):
    settings = load(tmp_path, '[cufes]\nfile = "pump.csv"')
    stored = settings.model_dump(mode="json")
    assert Settings.model_validate(stored) == settings
    stored["traditional"]["cufes"] = stored.pop("cufes")
    assert Settings.model_validate(stored) == settings


def test_a_written_file_keeps_the_earlier_name_and_its_comments(tmp_path):
    settings = load(tmp_path, '[traditional.cufes]\nfile = "pump.csv"  # the second leg\n')
    path = settings.write(tmp_path / "other" / "chosen.toml")
    text = path.read_text(encoding="utf-8")
    assert '[traditional.cufes]\nfile = "../pump.csv"  # the second leg' in text
    assert "[cufes]" not in text
    assert load_settings(path).cufes.file == "../pump.csv"


def test_a_change_may_use_either_name():
    old = {"cufes": {"file": "pump.csv"}}
    assert merged(old, {"traditional": {"cufes": {"threshold": 3}}})["cufes"] == old["cufes"] | {
        "threshold": 3
    }
    assert "cufes" not in merged(old, {"traditional": {"cufes": None}})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[traditional.cufes]\nfile = "a.csv"\n[cufes]\nfile = "b.csv"', "two names of one section"),
        ('[traditional.cufes]\nfile = "a.csv"\ntreshold = 2', r'line 7.*Did you mean "threshold"'),
        ('[cufes]\nfile = "a.csv"\n[traditional]\nvariance = "garcia"', "stratify = false"),
        ('[samplers.perp]\nfile = "a.csv"', 'cannot be called "perp"'),
        ('[cufes]\nfile = "a.csv"\nstages = { a = [1, 2], b = [2] }', "two groups"),
    ],
)
def test_mistakes_are_named(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        load(tmp_path, text)
