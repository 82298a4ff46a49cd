import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import geofun
from depmgam.traditional.rectangles import Rectangles, by_rectangle, fill_weights


def m2(west, south, east, north):
    box = shapely.segmentize(shapely.box(west, south, east, north), 0.01)
    return pyproj.Geod(ellps="WGS84").geometry_area_perimeter(box)[0]


@pytest.fixture(scope="module")
def rectangles():
    """Whole degrees, with land east of 2.5°E."""
    land = shapely.box(2.5, -5, 6, 5)
    return Rectangles(
        (1.0, 1.0),
        geofun.survey_geometry([1.0], [0.5], limits=shapely.box(0, 0, 3, 1), land=land, cell_km=50),
    )


def test_a_position_on_a_border_goes_north_and_west(rectangles):
    assert rectangles.holding([1.0, 1.02, -1.0], [1.0, 0.98, -1.0]).tolist() == [[0, 1], [1, 0], [-2, -1]]


def test_a_rectangle_needs_two_sampled_sides_and_then_takes_its_corners_too():
    places, weights = fill_weights([(0, 1), (2, 1), (2, 2)])
    assert places[3:] == [(1, 1)]  # (1, 2) has only one sampled side, and a filled one
    np.testing.assert_allclose(weights[3], 1 / 3)


def test_production_and_variance_of_a_row_with_one_filled_rectangle_and_a_coast(rectangles):
    tows = pd.DataFrame({"period": "1", "lon": [0.3, 0.6, 2.2], "lat": 0.5, "p0": [10.0, 30.0, 40.0]})
    table, totals, cv = by_rectangle(tows, rectangles, ["1"])
    whole, coastal = m2(0, 0, 1, 1), m2(2, 0, 2.5, 1)
    assert table["p0"].tolist() == [20, 40, 30]
    assert cv == pytest.approx(np.sqrt(np.exp(np.log(3) ** 2 / 2) - 1))
    variance = (20 * 1.5 * whole * cv) ** 2 / 2 + (40 * (coastal + whole / 2) * cv) ** 2
    expected = [50 * whole + 40 * coastal, variance, 30 * whole]
    np.testing.assert_allclose(totals[["production", "variance", "filled"]].iloc[0], expected, rtol=1e-4)
