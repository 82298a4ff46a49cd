from dataclasses import replace

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray

import geofun
from depmgam import DepmWarning
from depmgam.report.exports import gis
from depmgam.report.exports.ices import rectangle_totals, write_taf

AMOUNTS = ["area", "egg_production", "ssb"]
EARTH = pyproj.Geod(ellps="WGS84")


def geodesic_km2(shape):
    return abs(EARTH.geometry_area_perimeter(shapely.orient_polygons(shape.segmentize(0.01)))[0]) / 1e6


@pytest.fixture(scope="module")
def whole(result):
    return result.estimates.query("method == 'gam' and region == 'all'").set_index("quantity")


def test_cells_and_rectangles_add_up_to_the_estimates(written, whole):
    for name in ("grid.csv", "rectangles.csv"):
        np.testing.assert_allclose(pd.read_csv(written / name)[AMOUNTS].sum(), whole["estimate"][AMOUNTS])


@pytest.mark.parametrize(("west", "south", "code"), [(3, 54, "37F3"), (179, -41, ""), (-180, -41, "")])
def test_a_rectangle_inside_an_even_stock_holds_its_own_area_of_it(west, south, code):
    lon, lat = np.meshgrid(west + np.linspace(-1, 2, 6), south + np.linspace(-0.5, 1, 6))
    geometry = geofun.survey_geometry(lon % 360, lat, land=shapely.Polygon(), cell_km=23)
    grid = geometry.grid.assign(egg_production=5e6 * geometry.grid["area"], ssb=2 * geometry.grid["area"])
    table = rectangle_totals(grid, geometry.grid_frame().geometry).set_index(["lon", "lat"])
    row, area = (
        table.loc[west + 0.5, south + 0.25],
        geodesic_km2(shapely.box(west, south, west + 1, south + 0.5)),
    )
    assert row["rectangle"] == code
    assert (row["ssb"], row["p0"]) == pytest.approx((2 * area, 5), rel=1e-3)
    assert table["area"].sum() == pytest.approx(geometry.area)


def test_the_geopackage_has_polygons_of_the_stated_areas(written, result):
    grid, limits, stations = (
        geopandas.read_file(written / "grid.gpkg", layer=name) for name in ("grid", "limits", "stations")
    )
    assert grid.crs == limits.crs == stations.crs == "EPSG:4326"
    np.testing.assert_array_equal(grid["ssb"], result.grid["ssb"])
    assert list(limits["region"]) == list(result.geometry.regions)
    for layer in (grid, limits):
        np.testing.assert_allclose(
            list(map(geodesic_km2, layer.geometry)), layer["area"], rtol=1e-3, atol=0.05
        )
    np.testing.assert_allclose(stations.geometry.x, result.tables["tows"]["lon"])


def test_covariates_may_have_names_that_a_geopackage_reserves(result, tmp_path):
    grid = result.grid.assign(w=1.0, fid=2.5, geometry=3.0)
    gis.write_geopackage(
        replace(result, grid=grid), result.geometry.grid_frame().geometry, tmp_path / "a.gpkg"
    )
    found = geopandas.read_file(tmp_path / "a.gpkg", layer="grid")
    assert found[["W", "w_", "fid_", "geometry_"]].iloc[0].tolist() == [grid["W"][0], 1.0, 2.5, 3.0]


def test_the_netcdf_adds_up_and_puts_each_cell_in_its_place(written, result, whole):
    with xarray.open_dataset(written / "grid.nc", engine="scipy") as dataset:
        dataset.load()
    np.testing.assert_allclose([dataset[name].sum() for name in AMOUNTS], whole["estimate"][AMOUNTS])
    assert float((dataset["p0"] * dataset["area"]).sum()) * 1e6 == pytest.approx(
        whole["estimate"]["egg_production"]
    )
    assert dataset["ssb"].isnull().equals(dataset["area"].isnull())
    assert all("units" in dataset[name].attrs for name in dataset.variables if name != "crs")

    full = result.grid[np.isclose(result.grid["area"], 30**2)]
    to_plane = pyproj.Transformer.from_crs(4326, pyproj.CRS.from_cf(dataset["crs"].attrs), always_xy=True)
    x, y = map(xarray.DataArray, to_plane.transform(full["lon"], full["lat"]))
    cells = dataset.sel(x=x, y=y, method="nearest", tolerance=1)
    assert len(full) > 20
    for name in ("lon", "lat", "ssb", "W", "cv_ssb"):
        np.testing.assert_allclose(cells[name], full[name])


def test_a_raster_past_the_limit_is_left_out_with_a_warning(result, tmp_path, monkeypatch):
    monkeypatch.setattr(gis, "MAX_RASTER_CELLS", 10)
    with pytest.warns(DepmWarning, match="the limit is 10"):
        gis.write_netcdf(result, tmp_path / "grid.nc")
    assert not (tmp_path / "grid.nc").exists()


def test_the_taf_tables_are_flat_and_hold_the_estimates(written, result, whole):
    summary = pd.read_csv(written / "taf" / "summary.csv")
    assert summary.columns[0] == "Year"
    assert all(name.isidentifier() and name.isascii() for name in summary)
    expected = [2024, *whole.loc["ssb", ["estimate", "cv", "lower", "upper"]], whole["estimate"]["F"]]
    np.testing.assert_allclose(summary[["Year", "SSB", "SSB_cv", "SSB_lo", "SSB_hi", "Fec"]], [expected])
    regions = pd.read_csv(written / "taf" / "regions.csv")
    assert (len(regions), "'=1+1" in set(regions["Region"])) == (6, True)
    fish = result.tables["numbers_at_age"].query("method == 'gam' and age_class == 'all'")["number"].item()
    assert pd.read_csv(written / "taf" / "natage.csv", index_col="Year").loc[2024].sum() == pytest.approx(
        fish / 1000
    )


def test_a_plus_group_keeps_its_plus_and_its_place_among_the_ages(result, tmp_path):
    def aged(year, ages):
        table = pd.DataFrame({"method": "gam", "age_class": [*ages, "all"], "number": 2000.0})
        return replace(result, year=year, tables={"numbers_at_age": table})

    years = [aged(2023, ["2", "9+"]), aged(2024, ["2", "9", "10+"])]
    write_taf(result.estimates.assign(year=2024), years, tmp_path)
    lines = (tmp_path / "natage.csv").read_text().splitlines()
    assert lines == ["Year,2,9,9+,10+", "2023,2.0,,2.0,", "2024,2.0,2.0,,2.0"]
