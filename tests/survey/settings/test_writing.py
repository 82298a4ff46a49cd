import tempfile
import tomllib
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
import shapely
import tomlkit
from hypothesis import given, settings
from hypothesis import strategies as st

import depmgam
from depmgam.simulate import Scenario, simulate_survey
from depmgam.survey import Settings, load_settings, read_survey

NET = {"hatching_hours": "60 - temp", "end_hours": 90}
DAYS = [date(2019, 2, day) for day in (5, 11, 20, 28)]
# Every relative path starts with "data/", which no other text does.
KINDS = {
    "name": ['Campaña "1"'],
    "area.limits": ["data/limits.shp", "/maps/limits.shp"],
    "area.cell_km": [5, 0.1 + 0.2],
    "eggs.formula": ["~ s(x, y, bs='ts')", '~ s(x, bs="cr")'],
    "eggs.mortality": [0.3, 0, "~ temp", "estimate", {"value": 0.3, "se": 0.1}, {"pool": ["data/a.toml"]}],
    "eggs.columns": [{"file": "a\\b", "time": ["Date", "Hour"], "efarea": 0.05}, {"T °C": "temp"}],
    "eggs.missing": [-9, [-9, "n.d."]],
    "eggs.sheet": [2, "2"],
    "egg_counts": ["data/counts.csv", {"file": "data/counts.csv", "delimiter": "\t"}],
    "observation.pace": [1.1, False, True, {"value": 1.2, "sd": 0.1}],
    "observation.confusion": [[[9, 1], [2, 8]]],
    "observation.catchability": [{"ship": "A", "gear": 2}],
    "adults.S": [0.1, "constant", "surface", {"value": 0.1, "cv": 0.2}],
    "adults.fecundity": ["linear", {"slope": 400, "cv": 0.1}],
    "adults.weight_bins": [5, [10, 20]],
    "adults.columns": [{"sex": {"column": "S", "codes": {"1": "M", "-9": "", "x": True}}, "random": True}],
    "covariates.depth": [{"raster": "data/depth.tif", "band": 2}, {"formula": "~ s(x)"}, {}],
    "covariates.limits": [{"raster": "data/other.tif"}],
    "season": [{"start": DAYS[0], "end": DAYS[3], "periods": {"2": DAYS[1:3]}, "realised_fecundity": 1100}],
    "series.gear_changes": [[2020]],
    "traditional.yolk_sac": [[NET], [NET | {"retention": 0.9}], [NET, NET | {"file": "data/bongo.csv"}]],
    "traditional.cufes": ["data/cufes.csv"],
    "traditional.age_length_key": [{"file": "data/key.csv"}],
    "bootstrap.replicates": [0, 500],
    "report.depth_raster": ["data/depth.nc"],
    "findings.silence": [["few-replicates"]],
}
CHOICES = st.fixed_dictionaries({}, optional={name: st.sampled_from(each) for name, each in KINDS.items()})


def content_of(choices):
    content = {"eggs": {"file": "data/tows.csv"}, "ageing": {"incubation": "data/incubation.csv"}}
    for name, value in choices.items():
        *section, key = name.split(".")
        (content.setdefault(section[0], {}) if section else content)[key] = value
    return content


@settings(max_examples=60, deadline=None, derandomize=True)
@given(CHOICES, CHOICES, st.sampled_from([("2025", ""), ("2025/new", "../"), ("other", "../2025/")]))
def test_any_settings_written_over_any_file_read_back_the_same(old, new, place):
    with tempfile.TemporaryDirectory() as root:
        home = Path(root, "2025")
        home.mkdir()
        (home / "survey.toml").write_text("# Ours\n" + tomlkit.dumps(content_of(old)), encoding="utf-8")
        chosen = Settings.model_validate(content_of(new)).in_folder(home, "survey.toml")
        path = chosen.write(Path(root, place[0], "chosen.toml"))
        expected = Settings.model_validate_json(
            chosen.model_dump_json().replace('"data/', f'"{place[1]}data/')
        )
        name = chosen.name or ("2025" if place[1] else None)
        assert load_settings(path) == expected.model_copy(update={"name": name})
        assert "# Ours" in path.read_text(encoding="utf-8")


def test_a_new_file_holds_only_what_differs_from_the_defaults(tmp_path):
    chosen = Settings.model_validate({"engine": "depmgam", "adults": {"file": "a\\b.csv", "W": "surface"}})
    assert tomllib.loads(chosen.in_folder(tmp_path).write(tmp_path / "new.toml").read_text()) == {
        "format_version": 1,
        "adults": {"file": "a/b.csv"},
        "bootstrap": {"replicates": 500, "seed": 1},
    }


@pytest.fixture
def path(tmp_path):
    return simulate_survey(Scenario(tows=80, hauls=8), seed=1).write(tmp_path / "spring")


@pytest.mark.filterwarnings("ignore:2 replicates")
@pytest.mark.slow
def test_a_run_is_repeated_from_its_written_settings(path, tmp_path):
    path.write_text(path.read_text(encoding="utf-8").replace("[eggs]", "[eggs]  # from the ship"), "utf-8")
    halves = {"south": shapely.box(-15, 30, 0, 45.5), "north": shapely.box(-15, 45.5, 0, 50)}
    survey = read_survey(path).with_settings(
        eggs={"mortality": 0.3}, adults=None, area={"regions": halves}, observation={"fit": False}
    )
    first = depmgam.run(survey, replicates=2, seed=7, jobs=1, progress=False)
    written = first.settings.write(tmp_path / "chosen" / "survey.toml")
    again = depmgam.run(written, jobs=1, progress=False)
    pd.testing.assert_frame_equal(again.estimates, first.estimates, check_exact=True)
    assert again.name == first.name
    assert [file.sha256 for file in again.inputs[1:]] == [file.sha256 for file in first.inputs]
    assert "[eggs]  # from the ship" in written.read_text(encoding="utf-8")


def test_no_file_is_written_that_would_run_on_other_data(path, tmp_path):
    survey = read_survey(path, eggs=pd.read_csv(path.parent / "stations.csv").iloc[:60])
    with pytest.raises(depmgam.InputError, match=r'with_settings\(eggs=\{"file": "eggs.csv"\}\)'):
        survey.settings.write(tmp_path / "new.toml")
    stored = read_survey(path, regions=shapely.box(-15, 30, 0, 50)).settings.model_dump()
    loaded = Settings.model_validate(stored).in_folder(path.parent)
    for use in (lambda: loaded.write(tmp_path / "new.toml"), lambda: read_survey(loaded)):
        with pytest.raises(depmgam.InputError, match="no longer hold the polygons"):
            use()
    with pytest.raises(depmgam.InputError, match="cannot be written"):
        load_settings(path).write(path.parent)
    assert [each.name for each in tmp_path.iterdir()] == ["spring"]
