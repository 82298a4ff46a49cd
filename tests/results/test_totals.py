import shutil
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

import depmgam
from depmgam.report import RunFolder

COLUMNS = ["estimate", "se", "cv", "lower", "upper"]
WEST, EAST = shapely.box(-20, 30, -3, 60), shapely.box(-3, 30, 10, 60)


@pytest.fixture(scope="module")
def result(run_small):
    return run_small(replicates=20)


@pytest.mark.parametrize("quantity", ["ssb", "egg_production"])
@pytest.mark.parametrize("within", [None, shapely.box(-20, 30, 10, 60), shapely.box(-180, -90, 180, 90)])
def test_the_whole_survey_has_the_estimate_and_interval_of_the_run(result, pick, quantity, within):
    row = result.total(quantity, within=within).iloc[0]
    assert list(row[COLUMNS]) == pytest.approx([pick(result, quantity, column) for column in COLUMNS])


def test_a_region_has_the_estimate_and_error_of_the_run(result, pick):
    table = result.total("ssb", within=result.geometry.regions)
    for column in ("estimate", "se"):
        expected = [pick(result, "ssb", column, region=name) for name in table.index]
        np.testing.assert_allclose(table[column], expected, rtol=1e-3)


def test_polygons_may_overlap_and_parts_add_up(result):
    table = result.total(within={"west": WEST, "east": EAST, "both": WEST | EAST})
    assert table["estimate"]["west"] + table["estimate"]["east"] == pytest.approx(table["estimate"]["both"])
    assert table["se"]["both"] < table["se"]["west"] + table["se"]["east"]


def test_a_projected_frame_and_its_file_give_the_same_totals(result, tmp_path):
    boxes = shapely.segmentize([shapely.box(-3, 44, -2, 45), shapely.box(-2.5, 44, -1, 46)], 0.02)
    frame = geopandas.GeoDataFrame({"name": ["a", "b"]}, geometry=boxes, crs=4326).to_crs(3035)
    frame.to_file(tmp_path / "areas.gpkg")
    for source in (frame, tmp_path / "areas.gpkg"):
        found = result.total(within=source)
        assert list(found.index) == ["a", "b"]
        np.testing.assert_allclose(found, result.total(within=list(boxes)), rtol=1e-3, atol=1e-3)


def test_the_share_outside_the_survey_is_given_and_a_polygon_far_away_is_named(result):
    inside = result.geometry.limits.representative_point().buffer(0.02)
    mirrored = shapely.transform(inside, lambda points: points * [1, -1])
    with pytest.warns(depmgam.DepmWarning, match='"far" lies wholly outside'):
        table = result.total(within={"in": inside, "half": inside | mirrored, "far": mirrored})
    assert list(table["outside"]) == pytest.approx([0, 0.5, 1], abs=1e-3)


def test_a_loaded_run_gives_the_same_totals(result, tmp_path):
    RunFolder(tmp_path).write(result, report=False)
    assert depmgam.load_run(tmp_path).total(within=WEST).equals(result.total(within=WEST))


def test_an_older_folder_gives_the_estimate_and_says_why_there_is_no_interval(tmp_path, pick):
    shutil.unpack_archive(Path(__file__).parents[1] / "report" / "files" / "run-format-1.zip", tmp_path)
    stored = depmgam.load_run(tmp_path / "run")
    with pytest.warns(depmgam.DepmWarning, match="earlier depmgam"):
        row = stored.total("ssb").iloc[0]
    assert row["estimate"] == pytest.approx(pick(stored, "ssb"))
    assert row[["se", "lower", "upper"]].isna().all()


def test_what_does_not_add_up_is_refused(result):
    with pytest.raises(depmgam.InputError, match="Choose one of egg_production, ssb"):
        result.total("S")


def test_a_loaded_run_of_changed_settings_writes_them_for_the_same_numbers(read_small, tmp_path):
    survey = read_small().with_settings(
        area={"regions": {"west": WEST, "east": EAST}}, adults={"S": "constant"}
    )
    first = depmgam.run(survey, replicates=0)
    RunFolder(tmp_path / "run").write(first, report=False)
    again = depmgam.run(depmgam.load_run(tmp_path / "run").settings.write(tmp_path / "chosen.toml"))
    assert again.estimates.equals(first.estimates)
