import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geofun import GeometryError, GeometryWarning, Projection, survey_limits

PLANE = Projection(-30.0, 20.0)


@given(
    angle=st.floats(0, 360),
    stations=st.integers(2, 12),
    lines=st.integers(3, 8),
    gap=st.sampled_from([5.0, 7.0, 15.0, 35.0]),
)
def test_a_regular_grid_reaches_half_a_spacing_past_its_edges(
    transects, geodesic_area, angle, stations, lines, gap
):
    limits = survey_limits(*transects(stations, lines, gap=gap, angle=angle))
    assert geodesic_area(limits) == pytest.approx(stations * 5 * lines * gap, rel=0.002)


def test_evenly_spaced_transects_are_joined_however_close_their_stations(transects, geodesic_area):
    limits = survey_limits(*transects(stations=60, lines=4, spacing=1, gap=25))
    assert geodesic_area(limits) == pytest.approx(60 * 100, rel=0.002)


def test_a_single_transect_is_as_wide_as_its_station_spacing(transects, geodesic_area):
    assert geodesic_area(survey_limits(*transects(lines=1, angle=30))) == pytest.approx(40 * 5, rel=0.002)


def test_the_limit_runs_from_the_end_of_one_transect_to_the_end_of_the_next():
    rows = [(x, y) for y, last in ((0, 40), (20, 60), (40, 40)) for x in range(0, last + 1, 5)]
    limits = PLANE.project(survey_limits(*PLANE.inverse(*np.transpose(rows))))
    ends = [(42.5, -10), (42.5, 0), (62.5, 20), (42.5, 40), (42.5, 50)]
    assert limits.symmetric_difference(shapely.Polygon([(-2.5, -10), *ends, (-2.5, 50)])).area < 5


@pytest.mark.parametrize(("skipped", "pieces", "lines_covered"), [([4], 1, 10), ([4, 5], 2, 8)])
def test_one_skipped_transect_is_bridged_but_not_two(
    transects, geodesic_area, skipped, pieces, lines_covered
):
    lon, lat = transects(lines=10)
    kept = ~np.isin(np.arange(80) // 8, skipped)
    limits = survey_limits(lon[kept], lat[kept])
    assert shapely.get_num_geometries(limits) == pieces
    assert geodesic_area(limits) == pytest.approx(40 * 15 * lines_covered, rel=0.002)


def test_a_dense_and_a_sparse_survey_far_apart_keep_their_own_spacings(transects, geodesic_area):
    both = np.hstack([transects(), transects(spacing=30, gap=55, centre=(-30, 27))])
    areas = sorted(map(geodesic_area, survey_limits(*both).geoms))
    assert areas == pytest.approx([48 * 5 * 15, 48 * 30 * 55], rel=0.005)


def test_a_stray_station_stands_for_no_more_than_its_nearest_neighbours_do(transects, geodesic_area):
    lon, lat = transects()
    limits = survey_limits([*lon, -28.0], [*lat, 20.0])
    assert 3600 < geodesic_area(limits) <= 3600 + 1.01 * 15**2


@pytest.mark.parametrize("repeats", [2, 5])
def test_repeated_tows_near_each_station_leave_the_limits_as_they_were(transects, geodesic_area, repeats):
    positions = np.tile(transects(), repeats)
    positions += np.random.default_rng(1).normal(0, 0.0005, positions.shape)
    assert geodesic_area(survey_limits(*positions)) == pytest.approx(3600, rel=0.03)


@pytest.mark.parametrize("labelled", [False, True])
def test_stations_a_little_off_their_marks_give_nearly_the_planned_area(transects, geodesic_area, labelled):
    positions = np.array(transects(12, 12, angle=20)) + np.random.default_rng(2).normal(0, 0.005, (2, 144))
    limits = survey_limits(*positions, transect=[f"T{n // 12}" for n in range(144)] if labelled else None)
    assert geodesic_area(limits) == pytest.approx(144 * 75, rel=0.03)


def test_labels_join_two_transects_that_positions_alone_would_not(transects, geodesic_area):
    lon, lat = transects(stations=40, lines=2, spacing=2, gap=30)
    assert shapely.get_num_geometries(survey_limits(lon, lat)) == 2
    assert geodesic_area(survey_limits(lon, lat, transect=np.arange(80) // 40)) == pytest.approx(
        4800, rel=0.002
    )


@pytest.mark.parametrize(("coast", "inshore_limit"), [(21.5, 21.5), (35, 20)])
def test_transects_run_to_a_near_coast_but_are_not_stretched_to_a_far_one(
    transects, in_km, coast, inshore_limit
):
    limits = PLANE.project(survey_limits(*transects(), land=in_km(shapely.box(coast, -200, 200, 200))))
    assert limits.bounds == pytest.approx((-20, -45, inshore_limit, 45), abs=0.05)


@pytest.mark.parametrize(
    ("smoothing", "sampled", "is_open"), [(None, False, False), (0, False, True), (None, True, True)]
)
def test_a_ria_is_closed_unless_it_was_sampled(transects, in_km, smoothing, sampled, is_open):
    land = in_km(shapely.box(18, -200, 200, 200).difference(shapely.box(0, 5.5, 60, 9.5)))
    lon, lat = np.column_stack([transects(), *([PLANE.inverse(22.5, 7.5)] if sampled else [])])
    limits = survey_limits(lon, lat, land=land, coast_smoothing_km=smoothing)
    assert limits.contains(in_km(shapely.Point(19.5, 7.5))) == is_open


def test_no_area_lies_on_an_island_or_a_thin_peninsula(transects, in_km, geodesic_area):
    land = in_km(shapely.box(-10, 10, -5, 20).union(shapely.box(0, -0.5, 100, 0.5)))
    limits = survey_limits(*transects(), land=land)
    assert geodesic_area(limits) == pytest.approx(3600 - 50 - 20, rel=0.001)


def test_the_sea_behind_a_spit_is_not_surveyed(transects, in_km):
    limits = survey_limits(*transects(), land=in_km(shapely.box(18, -200, 18.5, 200)))
    assert PLANE.project(limits).bounds[2] == pytest.approx(18, abs=0.05)


def test_the_real_rias_of_galicia_are_outside_the_limits():
    lon, lat = np.meshgrid([-9.4, -9.2, -9.0], [42.1, 42.28, 42.46])
    vigo_and_pontevedra = [-8.78, -8.82], [42.23, 42.36]
    assert shapely.contains_xy(survey_limits(lon, lat, coast_smoothing_km=0), *vigo_and_pontevedra).all()
    assert not shapely.contains_xy(survey_limits(lon, lat), *vigo_and_pontevedra).any()


@pytest.mark.parametrize("centre", [(-30, -45), (-25, 60), (0, -20), (180, -30), (-179.9, 55)])
def test_limits_have_the_same_area_anywhere_and_for_longitudes_to_360(transects, geodesic_area, centre):
    lon, lat = transects(centre=centre)
    limits = survey_limits(lon % 360, lat)
    assert limits.is_valid
    assert shapely.intersects_xy(limits, lon, lat).all()
    assert geodesic_area(limits) == pytest.approx(3600, rel=0.001)


@given(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 60)), min_size=2, max_size=40, unique=True))
def test_any_scatter_of_stations_lies_within_its_limits(points):
    lon, lat = -30 + np.array(points).T[0] / 50, 20 + np.array(points).T[1] / 50
    limits = survey_limits(lon, lat)
    assert limits.is_valid
    assert shapely.contains_xy(limits, lon, lat).all()


def test_one_position_has_no_limits():
    with pytest.raises(GeometryError, match="single position"):
        survey_limits([-30, -30], [20, 20])


def test_west_typed_as_positive_is_named(transects):
    lon, lat = transects(centre=(-4, 46))
    with pytest.raises(GeometryError, match="west was typed as positive"):
        survey_limits(-lon, lat)


@pytest.mark.parametrize("centre", [(-10, 37), (-122, 33)])
def test_swapped_axes_are_named(transects, centre):
    lon, lat = transects(centre=centre)
    with pytest.raises(GeometryError, match="swapped"):
        survey_limits(lat, lon)


def test_a_single_station_inland_is_pointed_out(transects):
    lon, lat = transects(centre=(-10, 40))
    with pytest.warns(GeometryWarning, match=r"1 of 49 stations are on land.*longitude -7, latitude 40"):
        survey_limits([*lon, -7], [*lat, 40])


@pytest.mark.parametrize(
    ("lon", "lat", "message"),
    [
        ([1, np.nan], [2, 3], "Position 2 has no longitude"),
        ([1, 2], [2], "2 longitudes but 1 latitudes"),
        ([500_000], [4_000_000], "decimal degrees"),
        (["9°W"], [40], "must be numbers"),
        ([], [], "no positions"),
        ([-30, -30.1, 150], [20, 20, -20], "farthest: longitude 150"),
    ],
)
def test_impossible_positions_are_refused(lon, lat, message):
    with pytest.raises(GeometryError, match=message):
        survey_limits(lon, lat)


@pytest.mark.parametrize("seed", [54, 120, 184, 290])
def test_every_tow_of_a_tight_cluster_in_the_open_ocean_is_inside_the_limits(seed):
    random = np.random.default_rng(seed)
    size = random.integers(3, 50) // 3 + 1
    centres = random.uniform(0, 300, (3, 2))
    points = np.vstack([random.normal(centre, random.uniform(1, 30), (size, 2)) for centre in centres])
    lon, lat = Projection(-30.0, 20.0).inverse(*points.T)
    assert shapely.contains_xy(survey_limits(lon, lat), lon, lat).all()
