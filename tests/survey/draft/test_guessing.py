"""Drafts for tables as the Iberian laboratories head them."""

import tomllib

import pandas as pd
import pytest

from depmgam.survey import draft_settings, read_survey

ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI")


def drafted(folder, headers, row=None):
    pd.DataFrame([row or [1] * len(headers)] * 3, columns=headers).to_csv(folder / "tows.csv", index=False)
    return tomllib.loads(draft_settings(folder, folder=folder))["eggs"]


def test_a_workbook_in_degrees_minutes_and_roman_stages_needs_only_its_zone_and_peak(lab, clean):
    eggs, stages = (
        lab.eggs.astype(dict.fromkeys(("lon", "lat", "efarea"), float)),
        {f"stage_{number}": numeral for number, numeral in enumerate(ROMAN, 1)},
    )
    local = pd.to_datetime(eggs["time"]).dt.tz_convert("Europe/Madrid")
    tows = pd.DataFrame(
        {
            "Estación": eggs["station"],
            "Fecha": local.dt.strftime("%d/%m/%Y"),
            "Hora local": local.dt.strftime("%H:%M"),
            "Lat grados": eggs["lat"] // 1,
            "Lat minutos": eggs["lat"] % 1 * 60,
            "Lon grados": -eggs["lon"] // 1,
            "Lon minutos": -eggs["lon"] % 1 * 60,
            "E/W": "W",
            "Sonda (m)": eggs["depth"],
            "Prof. lance (m)": 100,
            "Vol. filtrado (m3)": eggs["efarea"] * 100,
            "Tª 10 m (ºC)": eggs["temp"],
            **{numeral: eggs[name] for name, numeral in stages.items()},
            "Desintegrados": eggs["disintegrated"],
        }
    )
    with pd.ExcelWriter(lab.folder / "campaña.xlsx") as book:
        tows.to_excel(book, sheet_name="Plancton", index=False, startrow=2)
        lab.incubation.rename(columns=stages).to_excel(book, sheet_name="Incubación", index=False)
    text = draft_settings(lab.folder / "campaña.xlsx", folder=lab.folder)
    assert "TO DO: the zone" in text
    settings = tomllib.loads(text.replace("# timezone", "timezone").replace("# peak_hour", "peak_hour"))
    survey = read_survey(settings, folder=lab.folder)
    assert survey.problems == ()
    pd.testing.assert_frame_equal(
        survey.tows.reset_index(drop=True), clean.tows[survey.tows.columns].reset_index(drop=True)
    )
    assert {"time", "disintegrated", *stages} <= set(survey.tows)


@pytest.mark.parametrize(
    ("headers", "row", "lon"),
    [
        (["Lat (º)", "Lat (')", "Long (º)", "Long (')"], [40, 5, -9, 5], ["Long (º)", "Long (')"]),
        (["LatG", "LatM", "N/S", "LonG", "LonM", "H"], [40, 5, "N", 9, 5, "O"], ["LonG", "LonM", "H"]),
        (["LatDeg", "LatMin", "LonDeg", "LonMin", "DecLat", "DecLon"], [40, 6, 9, 6, 40.1, -9.1], "DecLon"),
    ],
)
def test_a_position_is_drafted_from_its_parts_unless_it_is_there_whole(tmp_path, headers, row, lon):
    assert drafted(tmp_path, [*headers, "temp"], [*row, 14])["columns"]["lon"] == lon


def test_parts_of_a_stage_are_added_up_and_a_lone_numeral_is_no_stage(tmp_path):
    columns = drafted(tmp_path, ["lon", "lat", "X", "IA", "IB", "II", "III", "V"])["columns"]
    assert columns == {"stage_1": "`IA` + `IB`", "stage_2": "II", "stage_3": "III"}


def test_a_header_that_says_gmt_sets_the_zone_and_a_duration_is_no_temperature(tmp_path):
    eggs = drafted(tmp_path, ["lon", "lat", "Data", "Hora GMT", "Tempo (s)", "Temp. sup."])
    assert eggs["timezone"] == "UTC"
    assert eggs["columns"] == {"temp": "Temp. sup.", "time": ["Data", "Hora GMT"]}


@pytest.mark.parametrize(("value", "lon"), [(9.5, "-`Longitude (W)`"), (-9.5, "Longitude (W)")])
def test_a_header_that_says_west_gives_its_sign_to_numbers_without_one(tmp_path, value, lon):
    assert drafted(tmp_path, ["Longitude (W)", "lat", "TSM"], [value, 40, 14])["columns"]["lon"] == lon


def test_a_draft_asks_after_optional_columns_that_would_move_the_estimate(lab):
    lab.adults = lab.adults.rename(columns={"random": "Tipo de muestra"})
    lab.write()
    text = draft_settings(lab.folder, folder=lab.folder)
    assert '# random = ""  # TO DO' in text
    assert "# disintegrated" not in text
