import tomllib

import pandas as pd
import pytest

from depmgam.survey import draft_settings, read_survey


def draft(folder, **tables):
    for name, columns in tables.items():
        pd.DataFrame(columns, range(5)).to_csv(folder / f"{name}.csv", index=False)
    text = draft_settings(folder, folder=folder)
    return tomllib.loads(text), text


PLACE = {"Latitude": 44.0, "Longitude": -3.0}
FISH = {"Haul": 1, "Sex": "F", "Fish weight": 300, "Gonad weight": 20}


def test_ovaries_are_not_tows_and_the_fullest_table_of_fish_is_taken(tmp_path):
    ovaries = {"Sample": "a", "Length": 30, "Weight": 300, "Oocytes": 50, "Age": 3}
    settings, text = draft(tmp_path, a_fish=FISH, b_ovaries=ovaries | PLACE, c_fish=FISH | PLACE)
    assert (settings["adults"]["file"], "eggs" in settings) == ("c_fish.csv", False)
    assert settings["adults"]["columns"]["ovary_free_weight"] == "`Fish weight` - `Gonad weight`"
    assert "Not used: a_fish.csv" in text
    assert "Not used: b_ovaries.csv" in text


@pytest.mark.parametrize(
    ("lon", "lat"), [("lo", "la"), ("x", "y"), ("ShootLong", "ShootLat"), ("lng", "Lat.N")]
)
def test_short_headers_are_drafted(tmp_path, lon, lat):
    settings, _ = draft(tmp_path, tows={lat: 44.0, lon: -3.0, "eggs": 3, "vol": 100, "T.20": 12})
    assert settings["eggs"]["columns"] == {
        "lon": lon,
        "lat": lat,
        "temp": "T.20",
        "volume": "vol",
        "stage_1": "eggs",
    }


def test_a_table_of_unknown_headers_is_drafted_for_the_user_to_name_them(tmp_path):
    settings, text = draft(tmp_path, tows={"Breite": 54.0, "Laenge": 7.0, "Eier": 3})
    assert settings["eggs"]["file"] == "tows.csv"
    assert '# lon = ""  # TO DO' in text


def test_a_table_of_several_years_asks_for_one(tmp_path):
    _, text = draft(tmp_path, tows=PLACE | {"temp": 12, "Year": [2019, 2019, 2022, 2022, 2022]})
    assert '# where = "Year == 2022"' in text


def test_the_draft_for_adults_alone_reads_them_as_it_stands(example_path, clean):
    folder = example_path.parent
    survey = read_survey(tomllib.loads(draft_settings(folder / "adults.csv", folder=folder)), folder=folder)
    assert (survey.has_eggs, survey.problems) == (False, ())
    pd.testing.assert_frame_equal(survey.fish, clean.fish)


def test_the_data_frames_of_an_r_file_are_drafted_by_name(tmp_path):
    rdata = pytest.importorskip("rdata")
    frames = {"tows": PLACE | {"temp": 12.0}, "fish": PLACE | {"sex": "F"}}
    rdata.write_rda(
        tmp_path / "survey.rda", {name: pd.DataFrame(each, range(5)) for name, each in frames.items()}
    )
    settings, _ = draft(tmp_path)
    assert (settings["eggs"]["sheet"], settings["adults"]["sheet"]) == ("tows", "fish")
