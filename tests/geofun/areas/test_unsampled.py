import numpy as np
import pytest
import shapely

from geofun import GeometryWarning, Projection, survey_geometry

PLANE = Projection(-30.0, 20.0)


def build(x, y, limits, land=None):
    lon, lat = PLANE.inverse(*np.meshgrid(x, y))
    return survey_geometry(
        lon, lat, limits=PLANE.unproject(limits), land=land and PLANE.unproject(land), cell_km=2
    )


@pytest.mark.filterwarnings("error")
def test_one_skipped_transect_leaves_nothing_unsampled():
    geometry = build(
        np.arange(-20, 21, 5), [-45, -30, -15, 15, 30, 45], shapely.box(-22.5, -52.5, 22.5, 52.5)
    )
    assert not geometry.grid["unsampled_km"].any()


def test_sea_past_the_last_transect_is_unsampled_from_about_one_spacing_on():
    with pytest.warns(GeometryWarning, match="3.% of the area"):
        grid = build(np.arange(-20, 21, 5), np.arange(-45, 46, 15), shapely.box(-22, -52, 22, 120)).grid
    north = grid[grid["y"] > 70]
    np.testing.assert_allclose(north["unsampled_km"], north["y"] - 45 - 15, atol=4)
    assert not grid.loc[grid["y"] < 58, "unsampled_km"].any()


def test_a_strip_of_another_sea_is_named_though_stations_lie_just_over_the_land():
    isthmus = shapely.box(22, -900, 24, 900)
    with pytest.warns(GeometryWarning, match=r"208 km² of sea .* has no station"):
        build(np.arange(-20, 21, 5), np.arange(-45, 46, 15), shapely.box(-22, -52, 26, 52), isthmus)
