import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from depmgam.report import plot_map
from depmgam.report.figures.maps.layers import smooth_surface


def test_a_plane_is_smoothed_in_its_place_and_stays_within_its_range(result):
    geometry = result.geometry
    values = (geometry.grid["x"] + 2 * geometry.grid["y"]).to_numpy()
    x, y, surface = smooth_surface(geometry, values)
    errors = RegularGridInterpolator((y, x), surface)(geometry.grid[["y", "x"]].to_numpy()) - values
    assert np.median(np.abs(errors)) < 0.05 * geometry.cell_km
    assert values.min() - 1e-9 <= surface.min() and surface.max() <= values.max() + 1e-9


@pytest.mark.parametrize("quantity", ["ssb", "W", "mortality"])
def test_contours_take_the_place_of_the_cells_and_are_cut_to_the_limits(result, ax, drawn, quantity):
    plot_map(result, quantity, contours=True, ax=ax)
    [contours] = drawn(ax, "contours")
    assert not drawn(ax, "cells") and contours.get_clip_path() is not None


def test_an_even_surface_gets_the_colour_of_its_class(result, ax, drawn):
    rate = result.grid["mortality"].iloc[0]
    options = {"quantity": "mortality", "levels": [rate - 2, rate - 1, rate + 1, rate + 2]}
    [cells] = drawn(plot_map(result, ax=ax, **options), "cells")
    [contours] = drawn(plot_map(result, ax=ax, contours=True, **options), "contours")
    [filled] = [at for at, path in enumerate(contours.get_paths()) if len(path.vertices)]
    assert tuple(contours.get_facecolor()[filled]) == pytest.approx(cells.to_rgba(rate))
