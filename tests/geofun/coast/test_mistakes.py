import numpy as np
import pytest
import shapely

import geofun

BISCAY = np.meshgrid(np.arange(-3.0, -1.5, 0.2), np.arange(43.8, 45.5, 0.3))


def test_biscay_with_its_axes_swapped_is_in_the_indian_ocean_and_is_named():
    with pytest.warns(geofun.GeometryWarning, match="swapped"):
        geofun.survey_limits(*BISCAY[::-1])


@pytest.mark.filterwarnings("error")
def test_a_true_survey_of_the_open_ocean_is_not_suspected(transects):
    assert geofun.survey_limits(*transects(centre=(-25.0, -20.0))).area > 0


def test_a_stray_station_leaves_the_map_of_given_limits_as_it_was(transects):
    lon, lat = transects()
    limits = shapely.box(-30.2, 19.6, -29.8, 20.4)
    geometry = geofun.survey_geometry([*lon, -30], [*lat, -20], limits=limits, cell_km=10)
    assert geometry.projection == geofun.Projection(-30, 20)
    assert geometry.stations["area"].iloc[-1] == 0
