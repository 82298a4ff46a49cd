import json
import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from geofun import GeometryError, GeometryWarning, ices_rectangle, on_land, read_polygons, survey_geometry

HALVES = {
    "North": shapely.Polygon([(-11, 39.2), (-8, 39.6), (-8, 41), (-11, 41)]),
    "South": shapely.Polygon([(-11, 39.2), (-8, 39.6), (-8, 38), (-11, 38)]),
}


@pytest.fixture(scope="module")
def stations():
    """Off Portugal, round the Berlengas and Cape Carvoeiro."""
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.arange(-10, -8.8, 0.07), np.arange(38.9, 40, 0.15)))
    at_sea = on_land(lon, lat) == 0
    return lon[at_sea], lat[at_sea]


@pytest.fixture(scope="module")
def portugal(stations):
    return survey_geometry(*stations, regions=HALVES)


def test_cells_stations_and_regions_all_add_up_to_the_geodesic_area(portugal, geodesic_area):
    by_region = portugal.limits_frame().set_index("region")["area"]
    assert portugal.area == pytest.approx(geodesic_area(portugal.limits), rel=1e-4)
    assert by_region.sum() == pytest.approx(portugal.area, rel=1e-9)
    np.testing.assert_allclose(portugal.grid.groupby("region")["area"].sum(), by_region, rtol=1e-9)
    np.testing.assert_allclose(portugal.station_areas_by_region.sum(), by_region, rtol=1e-9)
    np.testing.assert_allclose(portugal.station_areas_by_region.sum(axis=1), portugal.stations["area"])


def test_a_cell_that_a_border_cuts_has_a_row_in_each_region(portugal):
    pieces = portugal.grid.groupby(["row", "column"])["area"].agg(["size", "sum"]).query("size == 2")
    assert pieces["sum"].median() == pytest.approx(portugal.cell_km**2)


def test_every_cell_is_at_sea_in_its_own_region_and_rectangle(portugal):
    grid = portugal.grid[portugal.grid["area"] > 1e-3]
    located = portugal.locate(grid["lon"], grid["lat"])
    assert 2500 < len(grid) < 7000
    assert not on_land(grid["lon"], grid["lat"]).any()
    assert located["region"].tolist() == grid["region"].tolist()
    np.testing.assert_allclose(
        located[["x", "y", "along", "perp"]], grid[["x", "y", "along", "perp"]], atol=1e-4
    )
    assert grid["rectangle"].tolist() == ices_rectangle(grid["lon"], grid["lat"]).tolist()


def test_rows_and_columns_place_the_cells(portugal):
    whole = portugal.grid[np.isclose(portugal.grid["area"], portugal.cell_km**2)]
    assert np.ptp(whole["x"] / portugal.cell_km - whole["column"]) < 1e-4
    assert np.ptp(whole["y"] / portugal.cell_km - whole["row"]) < 1e-4


@pytest.mark.parametrize("method", ["grid_frame", "station_cells", "limits_frame"])
def test_geopandas_finds_the_same_areas(portugal, method):
    frame = getattr(portugal, method)()
    assert frame.crs == "EPSG:4326"
    assert frame.is_valid.all()
    np.testing.assert_allclose(
        frame.to_crs(portugal.projection.crs).area, frame["area"], rtol=1e-4, atol=1e-4
    )


def test_rows_in_another_order_give_the_same_geometry(portugal, stations):
    order = np.random.default_rng(1).permutation(len(stations[0]))
    shuffled = survey_geometry(stations[0][order], stations[1][order], regions=HALVES)
    pd.testing.assert_frame_equal(shuffled.grid, portugal.grid)
    pd.testing.assert_frame_equal(shuffled.stations, portugal.stations.iloc[order].reset_index(drop=True))


def test_a_position_outside_the_limits_gets_the_nearest_region(portugal):
    located = portugal.locate([-9.8, -9.8, 350.2], [42, 38, 39.9])
    assert located[["region", "inside"]].values.tolist() == [
        ["North", False],
        ["South", False],
        ["North", True],
    ]


def test_a_geometry_pickles_and_prints(portugal):
    assert repr(pickle.loads(pickle.dumps(portugal))) == repr(portugal)
    assert "North: " in portugal._repr_html_()


def test_land_is_removed_from_the_users_limits(transects, in_km):
    limits, island = in_km(shapely.box(-20, -45, 20, 45)), in_km(shapely.box(-2, -5, 2, 5))
    assert survey_geometry(*transects(), limits=limits, land=island).area == pytest.approx(3560, rel=1e-4)


def test_limits_far_wider_than_the_stations_are_pointed_out(transects, in_km):
    with pytest.warns(GeometryWarning, match="far from every station"):
        survey_geometry(*transects(), limits=in_km(shapely.box(-20, -45, 200, 45)))


def test_what_the_regions_leave_is_named_other(transects, in_km):
    regions = {"West": in_km(shapely.box(-99, -99, -10, 99)), "Elsewhere": shapely.box(0, 0, 1, 1)}
    with pytest.warns(GeometryWarning) as caught:
        geometry = survey_geometry(*transects(), regions=regions, cell_km=7)
    assert geometry.grid.groupby("region")["area"].sum().to_dict() == pytest.approx(
        {"West": 900, "other": 2700}, rel=1e-3
    )
    assert '"Elsewhere" lies outside' in str(caught[0].message)
    assert "75.0%" in str(caught[1].message)


@pytest.mark.parametrize("gap", [0.005, -0.005])
def test_a_border_drawn_twice_leaves_no_sliver(transects, in_km, gap):
    regions = {"West": in_km(shapely.box(-99, -99, 0, 99)), "East": in_km(shapely.box(gap, -99, 99, 99))}
    geometry = survey_geometry(*transects(), regions=regions, cell_km=7)
    assert list(geometry.regions) == ["West", "East"]
    assert geometry.grid["area"].sum() == pytest.approx(geometry.area, rel=1e-9)


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        ({"A": shapely.box(-31, 19, -29, 20.1), "B": shapely.box(-31, 20, -29, 21)}, '"A" and "B" overlap'),
        ({"all": shapely.box(-31, 19, -29, 21)}, "Rename"),
        ({"A": shapely.box(19, -31, 21, -29)}, "longitude comes before latitude"),
        ({"A": shapely.Point(-30, 20)}, 'Region "A": expected a polygon'),
    ],
)
def test_unusable_regions_are_refused(transects, regions, message):
    with pytest.raises(GeometryError, match=message):
        survey_geometry(*transects(), regions=regions)


@pytest.mark.parametrize(
    ("cell_km", "message"), [(1e-4, "limit is 1,000,000"), (0, "positive"), (np.nan, "positive")]
)
def test_too_fine_a_grid_is_refused_before_it_is_built(transects, cell_km, message):
    with pytest.raises(GeometryError, match=message):
        survey_geometry(*transects(), cell_km=cell_km)


@settings(max_examples=15)
@given(cell_km=st.floats(2, 500), angle=st.floats(0, 90), lon=st.sampled_from([-30, 180]))
def test_regions_add_up_for_any_cell_size_and_across_180(transects, geodesic_area, cell_km, angle, lon):
    regions = {"A": shapely.box(lon - 2, -31, lon + 0.1, -29), "B": shapely.box(lon + 0.1, -31, lon + 2, -29)}
    geometry = survey_geometry(*transects(angle=angle, centre=(lon, -30)), regions=regions, cell_km=cell_km)
    cells = geometry.grid_frame().dissolve("region", aggfunc={"area": "sum"})
    assert cells["area"].sum() == pytest.approx(3600, rel=1e-3)
    for name in regions:
        assert geodesic_area(geometry.regions[name]) == pytest.approx(cells.at[name, "area"], rel=1e-3)
        assert geodesic_area(cells.geometry[name]) == pytest.approx(cells.at[name, "area"], rel=1e-3)


def test_an_independently_simulated_survey_has_its_true_area(validation_data):
    folder = validation_data / "simulated"
    tows, area = (
        pd.read_csv(folder / "stations.csv"),
        json.loads((folder / "truth.json").read_bytes())["area"],
    )
    (limits,) = read_polygons(folder / "limits.geojson").values()
    assert survey_geometry(tows["lon"], tows["lat"], limits=limits).area == pytest.approx(area, rel=0.001)
    for transect in (None, tows["transect"]):
        assert survey_geometry(tows["lon"], tows["lat"], transect=transect).area == pytest.approx(
            area, rel=0.05
        )


def test_the_mackerel_survey_covers_about_its_half_degree_rectangles(validation_data, geodesic_area):
    tows = pd.read_csv(validation_data / "ices-mackerel" / "eggs_2019.csv", encoding="latin-1").query(
        "Period == 3"
    )
    geometry = survey_geometry(tows["declon"], tows["declat"])
    west, south = np.floor(2 * tows["declon"]) / 2, np.floor(2 * tows["declat"]) / 2
    sampled = shapely.union_all(shapely.box(west, south, west + 0.5, south + 0.5)).difference(geometry.land)
    assert geometry.stations["inside"].all()
    assert 1 < geometry.area / geodesic_area(sampled) < 1.15
    assert ices_rectangle(tows["declon"], tows["declat"]).tolist()[:3] == tows["HALFST"].str[:4].tolist()[:3]


@pytest.mark.parametrize("west", [-9.9, -30.0], ids=["off a coast", "in the open ocean"])
def test_a_geometry_taken_apart_into_plain_data_comes_back_the_same(west):
    geometry = survey_geometry(*np.meshgrid(west + np.arange(0, 0.7, 0.1), np.arange(40.0, 41.1, 0.2)))
    data = geometry.to_dict()
    again = type(geometry).from_dict(data | {"facts": json.loads(json.dumps(data["facts"]))})
    assert (repr(again), again.limits, again.regions) == (repr(geometry), geometry.limits, {})
    assert again.grid_frame().equals(geometry.grid_frame())
    assert again.locate([west], [40.5]).equals(geometry.locate([west], [40.5]))
