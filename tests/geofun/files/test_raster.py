import numpy as np
import pyproj
import pytest
import xarray

from geofun import GeometryError, sample_raster


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid"])
@pytest.mark.parametrize("west", [-10, 350, 178])
def test_a_plane_is_interpolated_exactly_and_is_missing_outside(write_raster, driver, west):
    path = write_raster(lambda x, y: 3 * (x - west) + y, west, 44, 0.1, driver=driver)
    lon = (west + np.array([0.33, 3.21, 5]) + 180) % 360 - 180
    np.testing.assert_allclose(sample_raster(path, lon, [41, 42.57, 41]), [41.99, 52.2, np.nan], rtol=1e-6)


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid"])
def test_a_projected_raster_is_sampled_in_its_own_system(write_raster, driver):
    path = write_raster(lambda x, y: x / 1000, 400_000, 4_600_000, 5000, crs=32629, driver=driver)
    easting = pyproj.Proj("EPSG:32629")(-9.5, 41)[0]
    assert sample_raster(path, [-9.5], [41]) == pytest.approx([easting / 1000])


def test_pixels_with_no_value_are_never_averaged_in(write_raster):
    path = write_raster(lambda x, y: np.where(x < 2, 50, -9999), 0, 4, 0.1)
    np.testing.assert_allclose(sample_raster(path, [1.99, 2.02, 3], [2, 2, 2]), [50, 50, np.nan])


def test_a_packed_netcdf_grid_that_runs_northwards_is_unpacked(tmp_path):
    pytest.importorskip("rasterio")
    lon, lat = np.arange(-10, -5, 0.5), np.arange(40, 44, 0.5)
    axes = {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})}
    grid = xarray.Dataset({"temp": (("lat", "lon"), lat[:, None] + lon)}, axes)
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 30, "_FillValue": -999}
    grid.to_netcdf(tmp_path / "a.nc", engine="scipy", encoding={"temp": packing})
    assert sample_raster(tmp_path / "a.nc", [-8.2], [40.7]) == pytest.approx([32.5])
    grid.assign(salt=grid["temp"]).to_netcdf(tmp_path / "b.nc", engine="scipy")
    with pytest.raises(GeometryError, match="several variables"):
        sample_raster(tmp_path / "b.nc", [-8.2], [40.7])


def test_a_damaged_raster_is_named(write_raster):
    path = write_raster(lambda x, y: x, 0, 4, 0.1)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(GeometryError, match=r"surface\.tif: the raster cannot be read"):
        sample_raster(path, [1], [1])
