"""Every released format must load for ever. If these fail, mend the reader and not the archive."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from depmgam import load_run
from depmgam.report import RunFolder, join_runs
from depmgam.report.documents.run_outline import run_outline
from depmgam.report.documents.writing import page
from depmgam.report.figures.catalogue import run_figures
from depmgam.report.storage.stored_run import RUN, SERIES_FORMAT


@pytest.fixture(params=range(1, RUN.version + 1))
def stored(request, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "files" / f"run-format-{request.param}.zip", tmp_path)
    return tmp_path / "run"


@pytest.mark.quick
def test_a_stored_run_has_its_estimates_geometry_and_models(stored):
    result = load_run(stored)
    pd.testing.assert_frame_equal(result.estimates, pd.read_csv(stored / "estimates.csv"))
    np.testing.assert_allclose(result.geometry.grid_frame(projected=True).geometry.area, result.grid["area"])
    hauls = result.tables["hauls"]
    assert list(result.geometry.locate(hauls["lon"], hauls["lat"])["region"]) == list(hauls["region"])
    predicted = json.loads((stored.parent / "predicted.json").read_bytes())
    assert list(result.fits) == ["eggs", "W", "R", "F", "S"]
    for name, fit in result.fits.items():
        np.testing.assert_allclose(
            fit.predict(fit.data.head(3), se=True), pd.DataFrame(predicted[name]), rtol=1e-6
        )


def test_a_stored_run_is_redrawn_and_reported_without_its_inputs(stored):
    result = load_run(stored)
    assert not any(file.path.exists() for file in result.inputs if file.path)
    names = [each.name for each in run_figures(result)]
    assert "ssb" in names
    assert len(names) >= 10
    assert "Spawning stock biomass: " in page(run_outline(result, []))


def test_a_stored_run_joins_a_series_with_a_new_one_and_can_be_replaced(stored, eggs_only):
    assert [result.year for result in join_runs([stored, eggs_only]).results] == [2023, 2024]
    RunFolder(stored).write(eggs_only, report=False)
    assert load_run(stored).name == eggs_only.name
    assert not (stored / "kept").exists()


@pytest.mark.parametrize("version", range(1, SERIES_FORMAT + 1))
def test_a_stored_series_loads_and_is_reported_again(version, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "files" / f"series-format-{version}.zip", tmp_path)
    series = load_run(tmp_path)
    written = pd.read_csv(tmp_path / "estimates.csv")
    np.testing.assert_allclose(series.estimates["estimate"], written["estimate"])
    RunFolder(tmp_path).write(series)
    assert "SSB in 2024" in (tmp_path / "report.html").read_text(encoding="utf-8")
