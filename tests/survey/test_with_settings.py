"""A changed survey is judged against `read_survey` on a file that states the same settings."""

import pickle
from dataclasses import replace

import geopandas as gpd
import pandas as pd
import pytest
import shapely
import tomlkit

from depmgam import InputError
from depmgam.simulate import Scenario, simulate_survey
from depmgam.survey import inspect_survey, read_survey
from depmgam.survey.reading import without_memory
from depmgam.survey.years import read_surveys

HALVES = {"south": shapely.box(-15, 30, 0, 45.5), "north": shapely.box(-15, 45.5, 0, 50)}
AGEING = {"incubation": "incubation.csv", "peak_hour": 19.0}
EGGS = {"file": "stations.csv", "mortality": {"value": 0.3, "se": 0.1}}
ADULTS = {"file": "adults.csv", "S": {"value": 0.1, "cv": 0.2}}
BASE = {"eggs": EGGS, "ageing": AGEING, "adults": ADULTS}


def small(folder, year=2024):
    return simulate_survey(Scenario(year=year, tows=80, hauls=8), seed=year).write(folder).parent


@pytest.fixture
def folder(tmp_path):
    return small(tmp_path / "spring")


def from_file(folder, content, **given):
    (folder / "survey.toml").write_text(tomlkit.dumps(content), encoding="utf-8")
    return read_survey(folder / "survey.toml", **given)


def assert_same_data(found, expected):
    for part in ("tows", "fish", "incubation"):
        if getattr(expected, part) is None:
            assert getattr(found, part) is None
        else:
            pd.testing.assert_frame_equal(getattr(found, part), getattr(expected, part))
    for part in ("name", "year", "stages", "limits", "regions"):
        assert getattr(found, part) == getattr(expected, part)


@pytest.mark.parametrize(
    ("change", "stated"),
    [
        ({"eggs": {"formula": "~ s(log(depth))"}}, {"eggs": EGGS | {"formula": "~ s(log(depth))"}}),
        ({"eggs": {"where": "lat > 45"}}, {"eggs": EGGS | {"where": "lat > 45"}}),
        ({"eggs": {"columns": {"temp": "temp + 1"}}}, {"eggs": EGGS | {"columns": {"temp": "temp + 1"}}}),
        ({"eggs": {"mortality": 0.01}}, {"eggs": EGGS | {"mortality": 0.01}}),
        ({"eggs": {"mortality": {"value": 0.4}}}, {"eggs": EGGS | {"mortality": 0.4}}),
        ({"eggs": {"mortality": {"se": 0.2}}}, {"eggs": EGGS | {"mortality": {"value": 0.3, "se": 0.2}}}),
        ({"eggs": {"mortality": None}}, {"eggs": {"file": "stations.csv"}}),
        ({"adults": {"S": "~ s(perp)"}}, {"adults": ADULTS | {"S": "~ s(perp)"}}),
        ({"adults": {"spawning_days": [1]}}, {"adults": ADULTS | {"spawning_days": [1]}}),
        ({"adults": None}, {"adults": None}),
        ({"name": "Biscay", "year": 2023}, {"name": "Biscay", "year": 2023}),
    ],
)
def test_a_change_gives_what_a_file_would_and_opens_no_table(folder, change, stated):
    expected = from_file(folder, {key: value for key, value in (BASE | stated).items() if value})
    survey = from_file(folder, BASE)
    for table in folder.glob("*.csv"):
        table.unlink()
    found = survey.with_settings(**change)
    assert_same_data(found, expected)
    assert (found.settings, found.problems) == (expected.settings, expected.problems)
    assert (found.summary, found.folder, found.inputs) == (expected.summary, folder, expected.inputs[1:])


@pytest.mark.parametrize("eggs", [{"fromula": "~ 1"}, {"formula": "~ dpeth"}, {"where": "lat > 80"}])
def test_a_mistake_is_refused_as_in_a_file(folder, eggs):
    with pytest.raises(InputError) as expected:
        from_file(folder, BASE | {"eggs": EGGS | eggs})
    with pytest.raises(InputError) as found:
        from_file(folder, BASE).with_settings(eggs=eggs)
    said = [[(p.message, p.remedy) for p in each.value.problems] for each in (found, expected)]
    assert said[0] == said[1]


def test_a_misspelt_setting_cannot_be_reset(folder):
    with pytest.raises(InputError, match='Did you mean "formula"'):
        from_file(folder, BASE).with_settings(eggs={"fromula": None})


def test_a_refusal_keeps_the_coded_warnings(folder):
    with pytest.raises(InputError) as refused:
        from_file(
            folder, BASE | {"eggs": {"file": "none.csv", "mortality": 0.01}, "area": {"region_column": "a"}}
        )
    assert {each.code for each in refused.value.findings} == {"doubtful-unit", "idle-setting"}


def test_later_changes_to_a_frame_or_a_file_do_not_leak_in(folder):
    tows = pd.read_csv(folder / "stations.csv").iloc[:60].copy()
    depths, survey = tows["depth"].tolist(), from_file(folder, BASE, eggs=tows)
    tows["depth"] = 1.0
    pd.read_csv(folder / "adults.csv").iloc[:-1].to_csv(folder / "adults.csv", index=False)
    deep = survey.with_settings(eggs={"formula": "~ depth", "missing": [-999]})
    assert deep.tows["depth"].tolist() == depths
    assert deep.fish.equals(survey.fish)
    assert len(deep.with_settings(eggs={"file": "stations.csv"}).tows) > 60
    with pytest.raises(InputError, match=r"adults\.csv: It has changed"):
        survey.with_settings(adults={"missing": [-999]})


def test_a_survey_that_lost_or_replaced_its_tables_does_not_fall_back_on_others(folder):
    survey = from_file(folder, BASE, eggs=pd.read_csv(folder / "stations.csv").iloc[:60])
    packed = pickle.dumps(survey)
    assert len(packed) < len(pickle.dumps(without_memory(survey))) + 300
    for other in (pickle.loads(packed), replace(survey, tows=survey.tows.iloc[:30])):
        with pytest.raises(InputError, match="cannot be read again"):
            other.with_settings(year=2020)
    assert replace(survey, name="other").with_settings(year=2020).year == 2020


@pytest.mark.slow
def test_polygons_in_memory_are_those_of_a_file_and_have_a_hash(folder):
    frame = gpd.GeoDataFrame({"code": list(HALVES)}, geometry=list(HALVES.values()), crs=4326)
    frame.to_file(folder / "halves.gpkg")
    expected = from_file(folder, BASE | {"area": {"regions": "halves.gpkg", "region_column": "code"}})
    plain = from_file(folder, BASE)
    ways = [
        from_file(folder, BASE, regions=HALVES),
        read_survey(BASE | {"area": {"regions": HALVES}}, folder=folder),
        plain.with_settings(area={"regions": frame}).with_settings(area={"region_column": "code"}),
        expected.with_settings(area={"regions": HALVES}),
    ]
    for found in ways:
        assert found.regions == expected.regions == read_survey(found.settings).regions
    moved = plain.with_settings(area={"regions": HALVES | {"north": shapely.box(-15, 45.5, 0, 51)}})
    hashes = [[(f.path, f.sha256) for f in each.inputs if f.role == "regions"] for each in (*ways[:2], moved)]
    assert hashes[0] == hashes[1] != hashes[2]
    assert hashes[0][0][0] is None
    assert not moved.with_settings(area={"regions": None}).regions


@pytest.mark.parametrize(
    ("limits", "said"),
    [(shapely.Point(0, 0), "area.limits.*found a Point"), (shapely.box(36, -11, 44, -8), "far outside")],
)
def test_limits_in_memory_meet_the_checks_of_a_file(folder, limits, said):
    assert not inspect_survey(BASE, folder=folder, limits=limits).ok
    with pytest.raises(InputError, match=said):
        read_survey(BASE, folder=folder, limits=limits)


@pytest.mark.slow
def test_frames_of_many_years_split_as_files_do(tmp_path):
    folders = {year: small(tmp_path / str(year), year) for year in (2022, 2023, 2024)}
    frames, home = {}, folders[2024]
    for role, name, years in (("eggs", "stations.csv", folders), ("adults", "adults.csv", (2022, 2024))):
        frames[role] = pd.concat([pd.read_csv(folders[year] / name).assign(year=year) for year in years])
        frames[role].to_csv(home / name, index=False)
    stated = BASE | {"series": {"year": "year"}}
    whole = from_file(home, stated, regions=HALVES, **frames)
    assert (whole.problems, whole.year, len(whole.tows)) == ((), None, len(frames["eggs"]))
    assert whole.fish["haul"].nunique() == len(frames["adults"].groupby(["year", "haul"]))

    from_file(home, stated | {"eggs": EGGS | {"formula": "~ depth"}})
    expected = read_surveys(home / "survey.toml")
    found = read_surveys(whole.with_settings(eggs={"formula": "~ depth"}))
    assert [(each.year, each.fish is None) for each in found] == [(2022, False), (2023, True), (2024, False)]
    for own, other in zip(found, expected, strict=True):
        assert list(own.regions) == list(HALVES)
        assert_same_data(replace(own, regions={}), other)
        assert_same_data(own.with_settings(bootstrap={"seed": 2}), own)
    with pytest.raises(InputError, match="fromula"):
        read_surveys(stated | {"eggs": {"file": str(home / "stations.csv"), "fromula": "~ 1"}})
