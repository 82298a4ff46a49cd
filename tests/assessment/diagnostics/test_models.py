import pytest


@pytest.mark.parametrize("estimator", ["stages", "cohorts"])
def test_an_influential_tow_is_named_by_its_station_and_line(run_small, small_survey, tmp_path, estimator):
    tows = small_survey.stations.assign(station=lambda table: "S" + table["station"].astype(str))
    tows.loc[3, "temp"] = None  # set aside, so that the model's rows are not the file's
    tows.loc[100, "stage_6"] = 30_000
    tows.to_csv(tmp_path / "tows.csv", index=False)
    eggs = {"file": str(tmp_path / "tows.csv"), "formula": "~ s(x, y, k=12)", "estimator": estimator}
    [warning] = [text for text in run_small(eggs=eggs, adults=None).warnings if "leans heavily" in text]
    assert f'station "{tows["station"][100]}" (tows.csv, line 102) has ' in warning
