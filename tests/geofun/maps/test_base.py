import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

from geofun import Projection, base_map
from geofun.maps import LAND_COLOUR

# Each area's bounds, a place on land and a place at sea.
AREAS = {
    "Iberia": ((-10.3, 36, -2, 44.4), (-5, 40), (-10, 41)),
    "California": ((-126, 30, -117, 38), (-119, 36), (-123, 33)),
    "Chukotka, across 180°": ((176, 63, 184, 67.5), (180, 66.8), (-178, 64)),
}


def draw(bounds, width_cm=16, **options):
    figure = Figure(figsize=(width_cm / 2.54, width_cm / 2.54), layout="constrained")
    projection = Projection.centred_on(bounds[::2], bounds[1::2])
    ax = base_map(projection, shapely.box(*bounds), ax=figure.subplots(), **options)
    FigureCanvasAgg(figure).draw()
    return ax, projection


def degrees(label):
    number, hemisphere = label.get_text().split("°")
    return float(number) * (-1 if hemisphere in ("W", "S") else 1)


@pytest.mark.parametrize("area", AREAS)
def test_land_and_sea_are_drawn_where_they_are_at_true_aspect(area):
    bounds, land, sea = AREAS[area]
    ax, projection = draw(bounds)
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    for place, colour in ((land, LAND_COLOUR), (sea, "white")):
        column, row = ax.transData.transform(projection.forward(*place)).astype(int)
        np.testing.assert_allclose(pixels[row, column], to_rgb(colour), atol=0.01)
    across, up = np.diff(ax.transData.transform([(0, 0), (100, 100)]), axis=0)[0]
    assert across == pytest.approx(up)


@pytest.mark.parametrize("width_cm", [4.5, 16])
@pytest.mark.parametrize("area", AREAS)
def test_ticks_stand_at_the_degrees_they_name_and_do_not_overlap(area, width_cm):
    ax, projection = draw(AREAS[area][0], width_cm)
    lon = projection.inverse(ax.get_xticks(), ax.get_ylim()[0])[0]
    lat = projection.inverse(ax.get_xlim()[0], ax.get_yticks())[1]
    for labels, values in ((ax.get_xticklabels(), lon), (ax.get_yticklabels(), lat)):
        boxes = [label.get_window_extent() for label in labels]
        assert len(labels) >= 2
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
        np.testing.assert_allclose((np.array([*map(degrees, labels)]) - values + 180) % 360, 180, atol=0.002)


def test_the_scale_bar_is_as_long_as_it_says():
    ax, _ = draw(AREAS["Iberia"][0])
    (bar,) = ax.artists
    drawn = ax.transData.inverted().transform(bar.size_bar.get_children()[0].get_window_extent())
    assert bar.txt_label.get_text() == f"{np.ptp(drawn[:, 0]):.0f} km"


def test_ices_rectangles_are_named_along_the_edges_and_absent_elsewhere():
    ax, _ = draw((2.2, 54.1, 4.8, 54.9), rectangles=True)
    top, right = ax.child_axes
    assert [label.get_text() for label in top.get_xticklabels()] == ["F2", "F3", "F4"]
    assert [label.get_text() for label in right.get_yticklabels()] == ["37", "38"]
    assert not draw(AREAS["California"][0], rectangles=True)[0].child_axes


@pytest.mark.parametrize("sign", [1, -1])
def test_contours_follow_a_raster_of_depth_or_of_elevation(write_raster, sign):
    raster = write_raster(lambda x, y: sign * 100 * (-8 - x), -12, 44, 0.1)
    ax, projection = draw((-11, 41, -9, 43), depth=raster, depth_levels=[200, 5000])
    (contours,) = [artist for artist in ax.collections if isinstance(artist, ContourSet)]
    assert contours.levels.tolist() == [200]
    np.testing.assert_allclose(projection.inverse(*contours.get_paths()[0].vertices.T)[0], -10, atol=0.01)


def test_a_single_point_in_the_open_ocean_has_a_map():
    ax = base_map(Projection(-30, 20), shapely.Point(-30, 20), ax=Figure().subplots())
    FigureCanvasAgg(ax.figure).draw()
    assert ax.get_xlim()[0] < 0 < ax.get_xlim()[1]


def test_the_rectangles_of_a_small_panel_are_named_in_letters_that_can_be_read():
    ax, _ = draw(AREAS["Iberia"][0], width_cm=6, rectangles=True)
    labels = [label for edge in ax.child_axes for label in edge.get_xticklabels() + edge.get_yticklabels()]
    assert min(label.get_fontsize() for label in labels) >= 6.5
