"""Years with too little for a side result, a cruise over the new year, and settings that do nothing."""

import numpy as np
import pandas as pd
import pytest

import depmgam
from depmgam.assessment.comparable import check_series_settings
from depmgam.errors import gathered
from depmgam.report import RunFolder

QUICK = {"eggs": {"formula": "~ s(x, y, k=15)"}, "area": {"cell_km": 25}}


def test_a_year_with_one_egg_has_a_blank_traditional_estimate(
    read_year, run_years, simulated_years, tmp_path
):
    tows = simulated_years[2022].stations.copy()
    tows[[*tows.filter(like="stage_"), "disintegrated"]] = 0
    tows.loc[60, "stage_3"] = 1
    series = run_years([read_year(2021, **QUICK), read_year(2022, tows, **QUICK)], 4)
    eggs = series.estimates.query("region == 'all' and quantity == 'egg_production'")
    eggs = eggs.set_index(["method", "year"])["estimate"]
    assert 0 < eggs["gam", 2022] < 0.01 * eggs["gam", 2021]
    assert eggs["traditional"].isna().tolist() == [False, True]
    assert [each.years for each in series.findings if each.code == "traditional-left-blank"] == [(2022,)]
    RunFolder(tmp_path).write(series)
    assert " nan" not in (tmp_path / "years" / "2022" / "report.html").read_text(encoding="utf-8")
    pd.testing.assert_frame_equal(depmgam.load_run(tmp_path).estimates, series.estimates)


def test_a_cruise_that_the_column_of_years_cuts_in_two_is_refused(read_year, run_years, simulated_years):
    tows = simulated_years[2021].stations
    time = tows["time"] + (pd.Timestamp("2022-01-01", tz="UTC") - tows["time"].median().floor("D"))
    tows, settings = tows.assign(time=time, year=time.dt.year), {**QUICK, "adults": None, "year": None}
    with pytest.raises(depmgam.InputError, match="ran over the new year"):
        run_years(read_year(2021, tows, series={"year": "year"}, **settings))
    dated = tows.drop(columns="time").assign(date=time.dt.strftime("%d/%m/%Y"))
    at_all_hours = {"peak_hour": None, "peak_sd": None, "peak_clock": None}
    with pytest.raises(depmgam.InputError, match="end on 2021-12-31"):
        run_years(read_year(2021, dated, series={"year": "year"}, ageing=at_all_hours, **settings))
    (whole,) = run_years(read_year(2021, tows.assign(year=2022), series={"year": "year"}, **settings)).results
    assert (whole.year, len(whole.tables["tows"])) == (2022, len(tows))
    assert not {"another-survey", "doubtful-time"} & {each.code for each in whole.findings}


@pytest.mark.parametrize(
    ("years", "series", "idle"),
    [
        ((2021, 2024), {"gear_changes": [2024]}, []),
        ((2021, 2024), {"gear_changes": [2, 2021, 2025]}, ["2", "2021", "2025"]),
        ((2021, 2024), {"gear_changes": [2022, 2023]}, ["2023"]),
        ((2021, 2024), {"gear_changes": [2024], "share_observation": False}, ["gear_changes"]),
        ((2021,), {"gear_changes": [2021], "peels": 3}, ["gear_changes", "peels"]),
        ((2021,), {"share_grounds": False}, []),
    ],
)
def test_a_setting_of_the_series_that_does_nothing_is_named(read_year, years, series, idle):
    surveys = [read_year(year, series=series, adults=None) for year in years]
    with gathered() as found:
        check_series_settings(surveys, as_series=True)
    assert [each.message.split()[0] for each in found] == idle


def test_narrow_limits_are_named_though_the_grounds_are_not_shared(read_year, run_years, simulated_years):
    tows = simulated_years[2022].stations
    area, apart = {"limits": None, "regions": None, "cell_km": 25}, {"share_grounds": False}
    settings = {**QUICK, "area": area, "adults": None, "series": apart}
    series = run_years(
        [read_year(2021, **settings), read_year(2022, tows[tows["lat"] > np.median(tows["lat"])], **settings)]
    )
    assert [each.years for each in series.findings if each.code == "narrow-limits"] == [(2022,)]


def test_a_run_holds_its_folder_from_the_first_fit(read_year, tmp_path, monkeypatch):
    monkeypatch.setattr("depmgam.assessment.running.fit", lambda *_: RunFolder(tmp_path))
    with pytest.raises(depmgam.InputError, match="Another process"):
        depmgam.run(read_year(2021), resume=RunFolder(tmp_path))
