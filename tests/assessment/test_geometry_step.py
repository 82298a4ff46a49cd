"""The grid over which a run sums its surface."""

import pytest


@pytest.mark.filterwarnings("ignore")
def test_a_grid_too_coarse_to_sum_the_surface_is_named(run_small):
    assert any("too coarse" in str(warning) for warning in run_small(area={"cell_km": 1000}).warnings)
