"""A check lists whatever a run would refuse from the data alone."""

import pytest

import depmgam
from depmgam.series import check_survey


@pytest.fixture
def settings_with(read_small):
    def change(**sections):
        survey = read_small()
        settings = survey.settings.model_dump(exclude_defaults=True)
        settings["eggs"]["formula"], settings["observation"] = "~ 1", {"fit": False}
        for name, changes in sections.items():
            settings[name] = changes and {**settings.get(name, {}), **changes}
        return type(survey.settings).model_validate(settings).in_folder(survey.folder)

    return change


@pytest.mark.parametrize(
    "sections",
    [
        {"eggs": {"family": "gaussian"}},
        {"eggs": {"formula": "~ s(x, y) + stage_1"}},
        {"eggs": {"formula": "~ s(x, y, k=900)"}},
        {"eggs": {"exclude_stages": [12]}},
        {"eggs": {"mortality": {"pool": ["survey.toml"]}}},
        {"eggs": {"columns": {"transect": 1}}, "bootstrap": {"unit": "transect"}},
    ],
    ids=str,
)
def test_a_check_gives_the_refusal_of_the_run(settings_with, sections):
    settings = settings_with(adults=None, **sections)
    with pytest.raises(depmgam.InputError) as refusal:
        depmgam.run(settings, replicates=2)
    found = check_survey(settings)
    assert ([str(error) for error in found.errors], found.survey) == ([str(refusal.value)], None)


def test_a_refusal_of_the_adults_does_not_hide_one_of_the_eggs(settings_with):
    found = check_survey(settings_with(eggs={"family": "gaussian"}, adults={"W": "~ s(x, y, k=900)"}))
    assert sorted("log link" in error.message for error in found.errors) == [False, True]
