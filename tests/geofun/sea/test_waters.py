import pickle

import numpy as np
import pytest
import shapely

from geofun import Projection, SurveyGeometry, survey_geometry
from geofun.sea.routes import SeaRoutes

PLANE = Projection(-30.0, 20.0)
SEA = shapely.box(-50, -50, 50, 50)


def spit(width):
    return shapely.box(-width / 2, -30, width / 2, 500)


def geometry_with(land):
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(-45.0, 50, 10), np.arange(-45.0, 50, 10)))
    return survey_geometry(
        *PLANE.inverse(x, y), limits=PLANE.unproject(SEA), land=PLANE.unproject(land), cell_km=4
    )


@pytest.mark.parametrize("width", [0.2, 8])
def test_the_way_round_a_spit_is_two_straight_legs_and_its_tip(width):
    routes = SeaRoutes(SEA, spit(width))
    found = routes.distances(np.array([[-10.0, 40.0]]), np.array([[10.0, 40.0], [-40.0, 0.0]]))[:, 0]
    assert found[0] == pytest.approx(2 * np.hypot(10 - width / 2, 70) + width, rel=0.03)
    assert found[1] == pytest.approx(50)


def test_a_channel_narrower_than_the_lattice_is_open():
    wall = shapely.box(-10, -500, 10, 500) - shapely.box(-11, 20, 11, 20.3)
    found = SeaRoutes(SEA, wall).distances(np.array([[-10.5, -20.0]]), np.array([[10.5, -20.0]]))
    assert found[0, 0] == pytest.approx(40 + 20 + 40, rel=0.04)


def test_the_nearest_by_sea_is_on_the_same_side():
    sources = np.array([[3.0, 40.0], [-30.0, 40.0]])
    km, nearest = SeaRoutes(SEA, spit(2)).to_nearest(sources, np.array([[-3.0, 40.0]]))
    assert (nearest[0], km[0]) == (1, pytest.approx(27, rel=0.05))


def test_sea_coordinates_put_the_two_sides_of_a_spit_nearly_as_far_apart_as_they_are_by_sea():
    geometry = geometry_with(spit(4))
    places = PLANE.inverse([-10, 10, -20], [40, 40, 40])
    found = geometry.sea_coordinates(*places).to_numpy()
    assert geometry.parted_share > 0.2
    assert np.hypot(*(found[0] - found[1])) == pytest.approx(2 * np.hypot(8, 70) + 4, rel=0.2)
    assert np.hypot(*(found[0] - found[2])) == pytest.approx(10, rel=0.3)
    for copy in (SurveyGeometry.from_dict(geometry.to_dict()), pickle.loads(pickle.dumps(geometry))):
        np.testing.assert_allclose(copy.sea_coordinates(*places), found, atol=2)


@pytest.mark.parametrize("land", [shapely.box(50, -500, 200, 500), shapely.Point(0, 0).buffer(3)])
def test_a_straight_coast_or_a_small_island_parts_nothing(land):
    geometry = geometry_with(land)
    stations = geometry.stations
    assert geometry.parted_share == 0
    np.testing.assert_allclose(
        geometry.sea_coordinates(stations.lon, stations.lat), stations[["x", "y"]], atol=2
    )
