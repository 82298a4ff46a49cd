import numpy as np
import pytest
import shapely

from geofun.shapes import without_repeated_corners


def test_corners_that_only_rounding_parts_become_one():
    rough = shapely.Polygon([(0, 40), (1, 40), (1, 40), (1, 41), (1 - 1e-14, 41), (0, 41)])
    mended, untouched = without_repeated_corners(np.array([rough, plain := shapely.box(0, 0, 1, 1)]))
    assert len(mended.exterior.coords) == 5
    assert mended.area == pytest.approx(1)
    assert untouched is plain
