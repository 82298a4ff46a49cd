import hashlib
import json
import os
import shutil
import sqlite3
from contextlib import closing
from dataclasses import asdict, fields, replace

import numpy as np
import pandas as pd
import pytest

from depmgam import InputError, load_run
from depmgam.report import RunFolder


def same(loaded, table):
    pd.testing.assert_frame_equal(loaded, table, check_exact=True, check_column_type=False)


@pytest.fixture
def copy(written, tmp_path):
    return shutil.copytree(written, tmp_path / "copy")


@pytest.mark.parametrize("name", ["result", "eggs_only"])
def test_every_part_of_a_result_loads_back_exactly(name, request, tmp_path):
    result = request.getfixturevalue(name)
    odd = {"a/b": pd.DataFrame({"x": [1]}), "A/B": pd.DataFrame({"y": ["=2"]}, pd.Index([5], name="line"))}
    result = replace(result, tables={**result.tables, **odd})
    RunFolder(tmp_path).write(result, report=False)
    loaded = load_run(tmp_path)
    for field in fields(result):
        before, after = getattr(result, field.name), getattr(loaded, field.name)
        if isinstance(before, pd.DataFrame):
            same(after, before)
        elif field.name in ("tables", "fits"):
            assert list(after) == list(before)
        elif field.name == "draws" and before is not None:
            np.testing.assert_equal(asdict(after), asdict(before))
        elif field.name != "geometry":
            assert after == before
    for key, table in result.tables.items():
        same(loaded.tables[key], table)
    for key, fit in result.fits.items():
        np.testing.assert_allclose(
            loaded.fits[key].predict(fit.data, se=True), fit.predict(fit.data, se=True)
        )
    assert repr(loaded) == repr(result)


def test_the_loaded_geometry_has_the_same_shapes_and_measures_the_same(result, written):
    before, after = result.geometry, load_run(written).geometry
    for name in ("projection", "limits", "area", "regions", "land", "reference_line", "cell_km"):
        assert getattr(after, name) == getattr(before, name)
    for name in ("grid_frame", "station_cells", "limits_frame"):
        same(getattr(after, name)().to_wkb(), getattr(before, name)().to_wkb())
    same(after.station_areas_by_region, before.station_areas_by_region)
    places = [-2.0, -3.5, -7.0], [44.0, 47.0, 45.0]
    same(after.locate(*places), before.locate(*places))


def test_run_json_records_settings_inputs_and_rows_set_aside(written, survey_folder):
    record = json.loads((written / "run.json").read_bytes())
    assert (record["format_version"], record["seed"], record["settings"]["ageing"]["peak_sd"]) == (2, 1, 1.0)
    eggs = next(file for file in record["inputs"] if file["role"] == "eggs")
    assert eggs["sha256"] == hashlib.sha256((survey_folder / "stations.csv").read_bytes()).hexdigest()
    assert [
        each["lines"]
        for each in record["problems"]
        if each["file"] == "stations.csv" and each["severity"] == "set aside"
    ] == [[5]]
    assert any("20 replicates" in warning for warning in record["warnings"])


def test_a_run_without_a_report_removes_the_earlier_one(copy, eggs_only):
    RunFolder(copy).write(eggs_only, report=False)
    assert {path.name for path in copy.iterdir()} == {
        *("run.json", "estimates.csv", "grid.csv", "replicates.csv", "rectangles.csv"),
        *("grid.gpkg", "grid.nc", "tables", "taf", "assessment", "saved"),
    }
    assert not (copy / "tables" / "hauls.csv").exists()


def test_a_newer_format_is_neither_loaded_nor_overwritten(copy):
    record = json.loads((copy / "run.json").read_bytes())
    (copy / "run.json").write_text(json.dumps(record | {"format_version": 3}), encoding="utf-8")
    for action in (load_run, RunFolder):
        with pytest.raises(InputError, match=r"newer depmgam, in format 3.*Upgrade"):
            action(copy)


def test_numbers_that_a_spreadsheet_rounded_are_refused(copy):
    pd.read_csv(copy / "estimates.csv").to_csv(copy / "estimates.csv", index=False, float_format="%.3g")
    with pytest.raises(InputError, match=r"estimates\.csv has changed"):
        load_run(copy)


def test_a_folder_whose_line_ends_git_changed_still_loads(copy, result):
    for path in [copy / "run.json", *copy.rglob("*.csv")]:
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    same(load_run(copy).estimates, result.estimates)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: shutil.rmtree(folder), "There is no folder"),
        (lambda folder: (folder / "grid.csv").unlink(), r"grid\.csv is missing"),
        (lambda folder: (folder / "run.json").write_bytes(b'{"format": "depm'), "no finished run"),
        (
            lambda folder: (path := folder / "run.json").write_bytes(
                path.read_bytes().replace(b'"contents"', b'"x"')
            ),
            "damaged",
        ),
    ],
)
def test_a_damaged_folder_is_refused_in_plain_words(copy, damage, message):
    damage(copy)
    with pytest.raises(InputError, match=message):
        load_run(copy)


@pytest.mark.parametrize("share", [0.01, 0.3, 0.7, 0.97])
def test_a_disk_that_fills_leaves_the_earlier_results_whole(copy, contents, result, share):
    resource = pytest.importorskip("resource", reason="needs a limit on the size of files")
    before, limits = contents(copy), resource.getrlimit(resource.RLIMIT_FSIZE)
    folder = RunFolder(copy)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * len(before["grid.gpkg"])), limits[1]))
    try:
        with pytest.raises(OSError, match=r"earlier results are kept.*full"):
            folder.write(result, report=False)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(copy) == before
    assert not (copy / ".depmgam").exists()


class Counting(RunFolder):
    """Notes the batches that it is given, and is interrupted after a number of them."""

    def __init__(self, path, stop=None):
        super().__init__(path)
        self.stop, self.saved = stop, []

    def save(self, name, arrays):
        if len(self.saved) == self.stop:
            raise KeyboardInterrupt
        super().save(name, arrays)
        self.saved.append(name)


@pytest.mark.parametrize("first_run", [True, False])
def test_an_interrupted_run_resumes_to_the_same_numbers(read, run, result, copy, contents, first_run):
    path = copy.with_name("new") if first_run else copy
    before = contents(path)
    with pytest.raises(KeyboardInterrupt):
        run(read(), replicates=20, resume=Counting(path, stop=1))
    assert contents(path) == before
    resumed = run(read(), replicates=20, resume=(folder := Counting(path)))
    assert folder.saved == ["11-20"]
    same(resumed.estimates, result.estimates)
    same(resumed.grid, result.grid)
    folder.write(resumed, report=False)
    assert not (path / ".depmgam").exists()


def test_only_whole_batches_of_the_same_run_are_offered(tmp_path):
    folder = RunFolder(tmp_path)
    assert not folder.open("a")
    for name in ("1-10", "11-20"):
        folder.save(name, {"cells": np.arange(1000.0)})
    cut = next(tmp_path.rglob("11-20.npz"))
    cut.write_bytes(cut.read_bytes()[:-100])
    assert set(folder.open("a")) == {"1-10"}
    assert folder.load("1-10")["cells"].sum() == 499_500
    assert not folder.open("b")
    assert not folder.open("a")


def test_a_batch_is_never_pickled(tmp_path):
    folder = RunFolder(tmp_path)
    folder.open("a")
    with pytest.raises(ValueError, match="allow_pickle"):
        folder.save("1-10", {"cells": np.array([{}])})
    assert not folder.open("a")


@pytest.mark.parametrize("name", ["!Surveys", "~nobody_2024", "a.zip!b; #1 100% [x] {y} $z & 'año' 海"])
def test_any_legal_folder_name_is_written_and_loaded(eggs_only, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (work := tmp_path / f"temporary {name}").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(work))
    RunFolder(f"{name}/2024").write(eggs_only, report=False)
    assert load_run(f"{name}/2024").name == eggs_only.name
    with closing(sqlite3.connect(tmp_path / name / "2024" / "grid.gpkg")) as database:
        assert database.execute("select count(*) from grid").fetchone() == (len(eggs_only.grid),)
    assert {path.name for path in tmp_path.iterdir()} == {name, work.name}
    assert not list(work.iterdir())


def test_every_file_may_be_held_once_when_it_is_renamed_or_deleted(copy, eggs_only, monkeypatch):
    def held_once(real):
        seen = set()

        def held(path, *arguments, **options):
            if str(path) not in seen:
                seen.add(str(path))
                raise PermissionError(13, "in use by another process", str(path))
            return real(path, *arguments, **options)

        return held

    monkeypatch.setattr("depmgam.files.WAITS", (0,))
    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, held_once(getattr(os, name)))
    folder = RunFolder(copy)
    folder.save("batch", {"ssb": np.ones(2)})
    folder.write(eggs_only, report=False)
    assert load_run(copy).name == eggs_only.name
    assert not (copy / ".depmgam").exists()


def test_report_no_is_not_taken_for_yes(eggs_only, tmp_path):
    with pytest.raises(InputError, match="report must be True or False"):
        RunFolder(tmp_path).write(eggs_only, report="no")
