"""The choices that spare a map its retouching."""

from dataclasses import replace

import geopandas
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgba
from matplotlib.text import Text

import depmgam
from depmgam.report import plot_age_map, plot_map
from depmgam.report.figures.catalogue import run_figures


@pytest.fixture(scope="module")
def result(run_small):
    return run_small(eggs={"formula": "~ s(x, y, k=20)"}, observation={"fit": False})


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def having(ax, gid):
    return [each for each in ax.get_children() if each.get_gid() == gid]


def colour_of(ax, value):
    return having(ax, "cells")[0].to_rgba(value)


def texts(figure):
    figure.canvas.draw()
    return {" ".join(each.get_text().split()) for each in figure.findobj(Text) if each.get_visible()}


def doubled(result):
    return replace(result, year=2025, grid=result.grid.assign(ssb=100 * result.grid["ssb"]))


def test_equal_levels_give_equal_colours_though_one_map_passes_the_top(result):
    within, beyond = (plot_map(each, "ssb", levels=[0, 1, 10, 100]) for each in (result, doubled(result)))
    assert [colour_of(within, value) for value in (0.5, 5, 50)] == [
        colour_of(beyond, value) for value in (0.5, 5, 50)
    ]
    assert colour_of(beyond, 500) != colour_of(beyond, 50)


def test_several_results_share_one_scale_and_one_colour_bar(result):
    axes = plot_map([result, doubled(result)], "ssb")
    assert [ax.get_title("left") for ax in axes] == ["2024", "2025"]
    assert colour_of(axes[0], 3) == colour_of(axes[1], 3)
    assert sum(len(ax.child_axes) for ax in axes) == 1
    with pytest.raises(depmgam.InputError, match="1 axes for 2"):
        plot_map({"a": result, "b": result}, ax=plt.gca())


def test_colours_stations_and_the_colour_bar_are_the_users(result):
    ax = plot_map(
        result, "ssb", levels=[0, 1, 99], colours=["white", "red"], stations=False, colour_bar=False
    )
    assert colour_of(ax, 5) == to_rgba("red")
    assert not having(ax, "tows") + having(ax, "hauls") + ax.child_axes


def test_land_fills_the_extent_and_any_later_view(result):
    projection = result.geometry.projection
    ax = plot_map(result, extent=(-10, 40, 2, 50))
    assert projection.inverse(ax.get_xlim()[0], projection.forward(-10, 40)[1])[0] == pytest.approx(
        -10, abs=0.01
    )
    [land] = [each for each in ax.patches if each.get_zorder() == 1.5]
    madrid, dublin = (np.ravel(projection.forward(*place)) for place in ((-3.7, 40.4), (-6.6, 53.3)))
    assert land.get_path().contains_point(madrid)
    ax.set_ylim(-700, 1100)
    ax.figure.canvas.draw()
    assert land.get_path().contains_point(dublin)


def test_a_layer_in_any_coordinates_is_drawn_in_its_place(result):
    ports = geopandas.GeoSeries([shapely.Point(-1.2, 46.1)], crs=4326).to_crs(3857)
    ax = plot_map(result, layer={"Ports": ports, "Box": shapely.box(-3, 44, -2, 45)})
    point, _ = having(ax, "layer")
    np.testing.assert_allclose(
        point.get_xydata()[0], np.ravel(result.geometry.projection.forward(-1.2, 46.1))
    )
    assert {"Ports", "Box"} <= texts(ax.figure)


def test_isobaths_come_from_a_raster(result, tmp_path):
    pytest.importorskip("rasterio")
    rows = "\n".join(" ".join(str(-40 * (20 - column)) for column in range(20)) for _ in range(20))
    (raster := tmp_path / "depth.asc").write_text(
        f"ncols 20\nnrows 20\nxllcorner -9\nyllcorner 41\ncellsize 0.5\n{rows}\n"
    )
    assert "300 m" in texts(plot_map(result, isobaths=[300], depth=raster).figure)


def test_set_title_replaces_ours(result):
    ax = plot_map(result)
    ax.set_title("Mine")
    assert (ax.get_title("left"), ax.get_title()) == ("", "Mine")


def test_labels_are_replaced_in_a_map_and_in_a_reports_figures(result):
    labels = {"Plankton tow": "Estación", "Spawning biomass": "Biomasa", "°W": "°O", "Biomasa": "twice"}
    report = result.settings.report.model_copy(update={"labels": labels})
    own = replace(result, settings=result.settings.model_copy(update={"report": report}))
    for figure in (plot_map(result, labels=labels).figure, next(run_figures(own)).figure):
        figure.draw_without_rendering()
        assert {"Estación", "Biomasa (t/km²)", "2°O"} <= texts(figure)


def test_a_map_of_one_age_holds_its_numbers(result):
    density = having(plot_age_map(result, 2), "cells")[0].get_array()
    number = result.tables["numbers_at_age"].query("method == 'gam' and age_class == '2'")["number"].item()
    assert 1000 * density @ result.grid["area"].to_numpy() == pytest.approx(number, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colours": "no such map"}, "colours must be"),
        ({"extent": (43, 48, -6, -1)}, "west, south, east, north"),
        ({"isobaths": [200]}, "raster of depth"),
        ({"layer": shapely.Point(5e5, 5e6)}, "not in degrees"),
        ({"layer": "missing.shp"}, "not a file"),
        ({"labels": ["Estación"]}, "labels must pair"),
    ],
)
def test_a_wrong_option_is_refused_with_its_form(result, options, message):
    with pytest.raises(depmgam.InputError, match=message):
        plot_map(result, **options)
