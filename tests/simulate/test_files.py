import json
import tomllib
from pathlib import Path

import pandas as pd
import pyproj
import pytest

import geofun
from depmgam.errors import InputError
from depmgam.simulate import Scenario, simulate_survey, write_example

COMMITTED = Path(__file__).parents[2] / "data" / "example"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write_example(tmp_path_factory.mktemp("example") / "campaña 1").parent


def test_the_committed_example_has_the_same_files_and_settings_as_a_new_one(written):
    assert {path.name for path in written.iterdir()} == {path.name for path in COMMITTED.iterdir()}
    assert (written / "survey.toml").read_bytes() == (COMMITTED / "survey.toml").read_bytes()


@pytest.mark.parametrize("name", ["stations.csv", "incubation.csv", "adults.csv"])
def test_the_committed_tables_are_the_simulators(written, name):
    pd.testing.assert_frame_equal(pd.read_csv(written / name), pd.read_csv(COMMITTED / name))


@pytest.mark.parametrize("name", ["limits.geojson", "regions.geojson"])
def test_the_committed_polygons_are_the_simulators(written, name):
    new, old = geofun.read_polygons(written / name), geofun.read_polygons(COMMITTED / name)
    assert list(new) == list(old)
    assert all(new[key].symmetric_difference(old[key]).area < 1e-5 * old[key].area for key in new)


def test_the_committed_truth_is_the_simulators(written):
    new, old = (pd.json_normalize(json.loads((f / "truth.json").read_bytes())) for f in (written, COMMITTED))
    pd.testing.assert_frame_equal(new, old, rtol=1e-5)


def test_the_true_area_is_the_geodesic_area_of_the_written_limits(written):
    (limits,) = geofun.read_polygons(written / "limits.geojson").values()
    geodesic = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(limits)[0]) / 1e6
    assert json.loads((written / "truth.json").read_bytes())["area"] == pytest.approx(geodesic, rel=1e-4)


def test_the_settings_say_that_the_survey_is_simulated(written):
    text = (written / "survey.toml").read_text(encoding="utf-8")
    assert text.startswith("# SIMULATED DATA")
    assert tomllib.loads(text)["name"].startswith("Simulated")


def test_a_stock_with_no_spawning_peak_has_none_in_its_settings(tmp_path):
    path = simulate_survey(Scenario(peak_hour=None, year=2019, tows=30, hauls=2)).write(tmp_path)
    settings = tomllib.loads(path.read_text(encoding="utf-8"))
    assert (settings["year"], settings["ageing"]) == (2019, {"incubation": "incubation.csv"})


def test_nothing_is_written_beside_a_file_that_would_be_overwritten(tmp_path):
    (tmp_path / "adults.csv").write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match=r"already holds adults\.csv"):
        write_example(tmp_path)
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["mine"]


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "survey").touch()
    with pytest.raises(InputError, match="cannot be written"):
        write_example(tmp_path / "survey")
