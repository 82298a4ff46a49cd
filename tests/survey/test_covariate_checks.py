"""Covariates that a run could not use as meant are named when the survey is read."""

import numpy as np
import pytest

import depmgam
from depmgam.assessment.inputs import build_geometry, covariates_of


def test_a_covariate_named_as_the_response_is_refused_and_the_remedy_works(read_small):
    tows = read_small().tows.assign(n=35.0)
    with pytest.raises(depmgam.InputError, match='my_n = "`n`"'):
        read_small(tows=tows, eggs={"formula": "~ n"})
    survey = read_small(tows=tows, eggs={"formula": "~ my_n", "columns": {"my_n": "`n`"}})
    assert (survey.tows["my_n"] == 35).all()


def test_a_column_that_the_geometry_replaces_is_pointed_out(read_small):
    survey = read_small(tows=read_small().tows.assign(perp=1.0), eggs={"formula": "~ s(perp)"})
    assert ["reserved" in problem.message for problem in survey.problems] == [True]


def test_the_band_that_the_settings_choose_is_read(read_small, tmp_path):
    rasterio = pytest.importorskip("rasterio")
    path, transform = tmp_path / "sst.tif", rasterio.Affine(90, 0, -180, 0, -90, 90)
    with rasterio.open(path, "w", "GTiff", 4, 2, 3, 4326, transform, "float32") as raster:
        raster.write(np.arange(11, 14, dtype="float32")[:, None, None] + np.zeros((2, 4), "float32"))
    eggs = {"formula": "~ sst"}
    with pytest.raises(depmgam.InputError, match="3 bands"):
        read_small(eggs=eggs, covariates={"sst": {"raster": str(path)}})
    with pytest.raises(depmgam.InputError, match="Save the depths alone"):
        read_small(report={"depth_raster": str(path)})
    survey = read_small(eggs=eggs, covariates={"sst": {"raster": str(path), "band": 2}})
    assert covariates_of(survey, build_geometry(survey)).on_grid(["sst"])["sst"].to_numpy() == pytest.approx(
        12
    )
