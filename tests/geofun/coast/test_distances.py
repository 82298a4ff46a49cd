import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from geofun import GeometryError, Projection, coast_distances, survey_geometry

PLANE = Projection(-30.0, 20.0)


@pytest.mark.parametrize(("lon", "lat"), [(-9, 40), (180, -35), (359.9, 60)])
def test_distances_from_a_meridian_are_geodesic(lon, lat):
    geod = pyproj.Geod(ellps="WGS84")
    east, north, _ = geod.fwd([lon] * 2, [lat + 1] * 2, [270, 90], [80_000, 30_000])
    line = shapely.LineString([(lon, lat), (lon, lat + 3)])
    result = coast_distances(east, north, line)
    np.testing.assert_allclose(result["along"], geod.inv(lon, lat, lon, lat + 1)[2] / 1000, rtol=1e-3)
    np.testing.assert_allclose(result["perp"], [80, 30], rtol=1e-3)
    np.testing.assert_allclose(coast_distances(east, north, line, signed=True)["perp"], [80, -30], rtol=1e-3)


def test_along_turns_a_corner_and_runs_on_past_the_ends(in_km):
    line = in_km(shapely.LineString([(0, 0), (0, 50), (50, 50)]))
    result = coast_distances(*PLANE.inverse([-3, -3, 20, 70], [-10, 54, 60, 50]), line, signed=True)
    np.testing.assert_allclose(result, [[-10, 3], [50, 5], [70, 10], [120, 0]], atol=0.02)


def test_a_line_may_cross_180():
    result = coast_distances([-179.5], [0.5], shapely.LineString([(179, 0), (-179, 0)]))
    np.testing.assert_allclose(result, [[1.5 * 111.32, 0.5 * 110.57]], rtol=1e-3)


def test_distances_keep_the_index_of_their_table():
    table = pd.DataFrame({"lon": [1.0, 2.0], "lat": [1.0, 1.0]}, index=[7, 3])
    assert coast_distances(
        table["lon"], table["lat"], shapely.LineString([(0, 0), (3, 0)])
    ).index.tolist() == [7, 3]


def test_separate_lines_are_refused():
    with pytest.raises(GeometryError, match="2 separate lines"):
        coast_distances([0], [0], shapely.MultiLineString([[(0, 0), (1, 0)], [(2, 0), (3, 0)]]))


def test_perp_is_from_the_mainland_and_ignores_a_rock(transects, in_km):
    land = in_km(shapely.box(30, -400, 400, 400).union(shapely.box(-1, -1, 1, 1)))
    grid = survey_geometry(*transects(), land=land, cell_km=3).grid
    np.testing.assert_allclose(grid["perp"], 30 - grid["x"], atol=0.02)
    assert np.ptp(grid["along"] - grid["y"]) < 1


def test_perp_and_along_are_continuous_between_two_land_masses(transects, in_km):
    land = in_km(shapely.box(40, 30, 400, 400).union(shapely.box(25, -400, 400, -20)))
    geometry = survey_geometry(*transects(), land=land, cell_km=10)
    y = np.arange(-45, 45, 0.1)
    path = geometry.locate(*PLANE.inverse(0, y))
    np.testing.assert_allclose(
        path["perp"], shapely.distance(PLANE.project(land), shapely.points(0 * y, y)), atol=0.1
    )
    assert 0 < np.diff(path["along"]).min() < np.diff(path["along"]).max() < 0.5


def test_along_goes_round_an_island_from_the_gap_in_the_survey(in_km):
    angle, radius = np.meshgrid(np.radians(np.arange(0, 280, 10)), [55, 60, 65, 70])
    lon, lat = PLANE.inverse(radius * np.sin(angle), radius * np.cos(angle))
    stations = survey_geometry(lon, lat, land=in_km(shapely.Point(0, 0).buffer(50)), cell_km=10).stations
    np.testing.assert_allclose(np.diff(stations["along"][:28]), 50 * np.radians(10), rtol=0.15)


@pytest.mark.parametrize("direction", [1, -1])
def test_perp_from_an_isobath_is_negative_inshore_whichever_way_it_was_drawn(transects, in_km, direction):
    isobath = in_km(shapely.LineString([(-10, -100), (-10, 100)][::direction]))
    land = in_km(shapely.box(30, -400, 400, 400))
    stations = survey_geometry(*transects(), land=land, reference_line=isobath, cell_km=10).stations
    np.testing.assert_allclose(stations["perp"], -10 - stations["x"], atol=0.02)


def test_the_open_ocean_has_no_reference_line(transects):
    geometry = survey_geometry(*transects(), cell_km=10)
    assert geometry.reference_line is None
    assert geometry.grid[["along", "perp"]].isna().all(axis=None)


def test_along_crosses_the_mouth_of_a_sea_that_holds_no_station(in_km):
    land = shapely.box(0, -900, 900, 900).difference(shapely.box(-1, -90, 240, 90))
    x, y = np.meshgrid([-60, -40, -20], np.arange(-300, 301, 20))
    geometry = survey_geometry(*PLANE.inverse(x.ravel(), y.ravel()), land=in_km(land))
    along = geometry.stations["along"].to_numpy().reshape(x.shape)
    np.testing.assert_allclose(np.diff(along, axis=0), 20, rtol=0.25)
