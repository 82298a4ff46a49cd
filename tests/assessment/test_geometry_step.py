"""The grid and the distances that a run uses."""

import pytest


@pytest.mark.filterwarnings("ignore")
def test_a_grid_too_coarse_to_sum_the_surface_is_named(run_small):
    assert any("too coarse" in str(warning) for warning in run_small(area={"cell_km": 1000}).warnings)


@pytest.mark.filterwarnings("ignore")
def test_by_sea_off_an_open_coast_changes_every_surface_but_hardly_the_estimate(run_small, pick):
    by_sea, straight = (
        run_small(area={"distance": each}, eggs={"formula": None}) for each in ("sea", "straight")
    )
    assert all("x_sea" in fit.formula for fit in by_sea.fits.values() if "s(" in fit.formula)
    assert pick(by_sea, "ssb") == pytest.approx(pick(straight, "ssb"), rel=0.03)
