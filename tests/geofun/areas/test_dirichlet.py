import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geofun import GeometryError, Projection, point_areas, survey_geometry
from geofun.areas.dirichlet import tessellate


@given(angle=st.integers(0, 359), lines=st.sampled_from([1, 2, 6]), gap=st.sampled_from([5.0, 15.0]))
def test_each_point_of_a_rotated_grid_lies_in_its_own_equal_cell(transects, angle, lines, gap):
    geometry = survey_geometry(*transects(lines=lines, gap=gap, angle=angle), cell_km=20)
    cells = geometry.station_cells()
    assert shapely.contains_xy(cells.geometry.array, cells["lon"], cells["lat"]).all()
    np.testing.assert_allclose(cells["area"], 5 * (gap if lines > 1 else 5), rtol=0.002)
    assert cells["area"].sum() == pytest.approx(geometry.area, rel=1e-9)


def test_four_points_on_a_circle_take_a_quarter_each(in_km):
    lon, lat = Projection(-30, 20).inverse([10, 0, -10, 0], [0, 10, 0, -10])
    np.testing.assert_allclose(point_areas(lon, lat, in_km(shapely.box(-20, -20, 20, 20))), 400, rtol=1e-4)


@pytest.mark.parametrize("apart", [0, 1e-8])
def test_two_tows_at_one_position_or_a_millimetre_apart_share_its_area(apart):
    areas = point_areas([0.25, 0.75, 0.75 + apart], [0, 0, 0], shapely.box(0, -1, 1, 1))
    np.testing.assert_allclose(areas / areas.sum(), [0.5, 0.25, 0.25], rtol=1e-6)


def test_a_single_point_takes_the_whole_area(geodesic_area):
    limits = shapely.box(0, -1, 1, 1)
    assert point_areas([0.5], [0], limits) == pytest.approx([geodesic_area(limits)], rel=1e-5)


@given(seed=st.integers(0, 1000), count=st.integers(1, 60))
def test_areas_sum_to_the_limits_and_follow_their_rows(geodesic_area, seed, count):
    random = np.random.default_rng(seed)
    lon, lat = random.uniform(0.1, 0.9, (2, count)).round(1)
    limits, order = (
        shapely.box(0, 0, 1, 1).difference(shapely.box(0.42, 0.42, 0.48, 2)),
        random.permutation(count),
    )
    areas = point_areas(lon, lat, limits)
    assert areas.sum() == pytest.approx(geodesic_area(limits), rel=1e-5)
    np.testing.assert_allclose(point_areas(lon[order], lat[order], limits), areas[order])


@pytest.mark.parametrize(("west", "south"), [(10, -45), (-20, 60), (-3, 0), (177, -20), (350, 40), (357, 70)])
def test_areas_are_geodesic_anywhere(geodesic_area, west, south):
    lon, lat = np.array([west + 1, west + 5]), [south + 1, south + 3]
    expected = geodesic_area(shapely.box(0, south, 6, south + 4))
    assert point_areas(
        lon % 360,
        lat,
        shapely.box(west, south, west + 6, south + 4) if west < 355 else shapely.box(-3, south, 3, south + 4),
    ).sum() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "limits",
    [
        shapely.Polygon([(179, 0), (-179, 0), (-179, 1), (179, 1)]),
        shapely.box(179, 0, 181, 1),
        shapely.box(-181, 0, -179, 1),
        shapely.box(179, 0, 180, 1).union(shapely.box(-180, 0, -179, 1)),
    ],
)
def test_every_way_of_drawing_limits_across_180_gives_one_area(geodesic_area, limits):
    half = geodesic_area(shapely.box(0, 0, 1, 1))
    assert point_areas([179.5, -179.5], [0.5, 0.5], limits) == pytest.approx([half, half], rel=1e-5)


@pytest.mark.parametrize(
    ("lon", "lat", "cause"),
    [
        ([45.5], [-3.5], "swapped"),
        ([3.5], [45.5], "west was typed as positive"),
        ([-9], [50], "of this survey"),
    ],
)
def test_stations_that_miss_their_limits_are_refused_with_the_likely_cause(lon, lat, cause):
    with pytest.raises(GeometryError, match=cause):
        point_areas(lon, lat, shapely.box(-4, 45, -3, 46))


def test_water_behind_a_spit_goes_to_the_station_on_its_own_side(in_km):
    limits = shapely.box(-10, 0, 30, 10) - shapely.box(1, -1, 2, 11)
    lon, lat = Projection(-30.0, 20.0).inverse([0, 20], [5, 5])
    assert point_areas(lon, lat, in_km(limits)) == pytest.approx([110, 280], rel=1e-3)


def test_a_lagoon_with_no_station_stays_with_the_nearest(in_km):
    limits = shapely.box(-10, 0, 30, 10) - shapely.box(24, -1, 25, 11)
    lon, lat = Projection(-30.0, 20.0).inverse([0, 20], [5, 5])
    assert point_areas(lon, lat, in_km(limits)) == pytest.approx([200, 190], rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_among_fjords_every_cell_is_one_piece_and_no_area_is_lost(seed):
    rng = np.random.default_rng(seed)
    ridges = [
        shapely.LineString([(x, 61), (x + rng.normal(0, 4), rng.uniform(5, 30))]) for x in (15, 40, 60, 85)
    ]
    sea = shapely.box(0, 0, 100, 60) - shapely.union_all(shapely.buffer(ridges, 1))
    points = rng.uniform(0, [100, 60], (25, 2))
    cells = tessellate(points[shapely.contains_xy(sea, *points.T)], sea).cells
    largest = sum(shapely.area(shapely.get_parts(cell)).max() for cell in cells)
    assert shapely.area(cells).sum() == pytest.approx(sea.area)
    assert largest > 0.999 * sea.area
