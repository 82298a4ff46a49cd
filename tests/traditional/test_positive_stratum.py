import numpy as np
import pytest

from depmgam.traditional.strata import positive_stratum


@pytest.mark.parametrize("west", [-10.0, 179.6])
def test_empty_tows_among_eggs_are_positive_and_those_beyond_are_not(west):
    column, row = (index.ravel() for index in np.mgrid[:12, :12])
    patch = (abs(column - 4) <= 2) & (abs(row - 5) <= 3)
    holes = (column == 4) & np.isin(row, [4, 5])
    lon, lat = (west + 0.1 * column + 180) % 360 - 180, 42 + 0.08 * row
    assert (positive_stratum(lon, lat, patch & ~holes) == patch).all()
    order = np.random.default_rng(1).permutation(144)
    assert (positive_stratum(lon[order], lat[order], (patch & ~holes)[order]) == patch[order]).all()
