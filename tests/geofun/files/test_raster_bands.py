import numpy as np
import pytest
import xarray

from geofun import GeometryError, GeometryWarning, sample_raster

rasterio = pytest.importorskip("rasterio")
HOLE = np.zeros((4, 4), bool)
HOLE[1, 1] = True
DEPTHS = np.tile([50.0, 50, 60, 70], (4, 1))
AXES = {
    "lat": ("lat", [0.5, 1.5, 2.5, 3.5], {"units": "degrees_north"}),
    "lon": ("lon", [0.5, 1.5, 2.5, 3.5], {"units": "degrees_east"}),
}


def tiff(path, fill, nodata=None, mask=None):
    transform = rasterio.Affine(1, 0, 0, 0, -1, 4)
    with rasterio.open(path, "w", "GTiff", 4, 4, 1, 4326, transform, "float32", nodata) as raster:
        raster.write(np.where(HOLE, fill, DEPTHS).astype("float32"), 1)
        if mask is not None:
            raster.write_mask(mask)
    return path


def beside_the_hole(path, **choice):
    """Midway between the hole, two pixels of 60 and one of 50."""
    return sample_raster(path, [2.0], [2.0], **choice)[0]


@pytest.mark.parametrize("internal", [True, False])
def test_a_masked_pixel_is_no_value(tmp_path, internal):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal):
        path = tiff(tmp_path / "a.tif", 0, mask=~HOLE)
    assert beside_the_hole(path) == pytest.approx(170 / 3)


@pytest.mark.parametrize(
    ("fill", "nodata"), [(np.finfo("f4").min, -3.40282e38), (9.97e36, None), (np.inf, None)]
)
def test_a_huge_fill_value_is_no_value(tmp_path, fill, nodata):
    assert beside_the_hole(tiff(tmp_path / "a.tif", fill, nodata)) == pytest.approx(170 / 3)


def test_a_no_data_value_set_in_a_gis_is_heeded(tmp_path):
    stated = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>0</NoDataValue></PAMRasterBand></PAMDataset>'
    path = tiff(tmp_path / "a.tif", 0)
    (tmp_path / "a.tif.aux.xml").write_text(stated, encoding="utf-8")
    assert beside_the_hole(path) == pytest.approx(170 / 3)


def test_an_undeclared_code_is_named_but_a_depth_of_999_m_is_a_depth(tmp_path, write_raster):
    with pytest.warns(GeometryWarning, match="-999"):
        assert beside_the_hole(tiff(tmp_path / "a.tif", -999)) == pytest.approx(170 / 3)
    slope = write_raster(lambda x, y: -997.5 - x, 0, 4, 1, size=4)
    assert sample_raster(slope, [1.5], [2]) == pytest.approx([-999])


def test_netcdfs_missing_value_counts_beside_its_fill_value(tmp_path):
    depth = (("lat", "lon"), np.where(HOLE, -5.0, DEPTHS), {"missing_value": -5.0})
    xarray.Dataset({"depth": depth}, AXES).to_netcdf(tmp_path / "a.nc", engine="scipy")
    assert beside_the_hole(tmp_path / "a.nc") == pytest.approx(170 / 3)


@pytest.mark.parametrize("folder", ["plain", "!a b;c"])
def test_a_month_and_a_variable_must_be_chosen_and_can_be(tmp_path, folder):
    months = (("time", "lat", "lon"), np.arange(10.0, 22)[:, None, None] + np.zeros((4, 4)))
    cube = xarray.Dataset({"sst": months, "salt": months}, AXES | {"time": np.arange(12.0)})
    path = tmp_path / folder / "a.nc"
    path.parent.mkdir()
    cube.assign(salt=cube["salt"] + 20).to_netcdf(path, engine="scipy")
    assert beside_the_hole(path, variable="sst", band=4) == pytest.approx(13)
    assert beside_the_hole(path, variable="salt", band=1) == pytest.approx(30)
    for choice, message in [
        ({}, "several variables"),
        ({"variable": "temp"}, "not among"),
        ({"variable": "sst"}, "12 bands.*band = 1"),
        ({"variable": "sst", "band": 13}, "no band 13"),
    ]:
        with pytest.raises(GeometryError, match=message):
            beside_the_hole(path, **choice)
