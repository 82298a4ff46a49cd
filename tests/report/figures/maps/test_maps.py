from dataclasses import replace

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from depmgam import DepmWarning, InputError
from depmgam.report import plot_map, plot_stations, plot_survey_area
from depmgam.report.figures.maps import scales
from depmgam.report.figures.maps.layers import paths_of
from depmgam.survey import InputFile
from depmgam.survey.settings.report import ReportSettings


def area_of(path):
    """By the shoelace formula, in which a hole that runs the other way is subtracted."""
    rings = path.to_polygons(closed_only=True)
    return abs(sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in (ring.T for ring in rings))) / 2


def total(result, quantity):
    return result.estimates.set_index(["method", "region", "quantity"]).loc["gam", "all", quantity]


@pytest.mark.parametrize(("quantity", "per_km2"), [("ssb", 1), ("egg_production", 1e6), ("p0", 1e6)])
def test_the_density_drawn_times_the_area_drawn_is_the_total(result, ax, drawn, quantity, per_km2):
    (cells,) = drawn(plot_map(result, quantity, ax=ax), "cells")
    areas = np.array([area_of(path) for path in cells.get_paths()])
    expected = total(result, quantity.replace("p0", "egg_production"))["estimate"]
    assert per_km2 * areas @ cells.get_array().filled() == pytest.approx(expected, rel=1e-3)


def test_a_path_keeps_the_holes_and_parts_of_its_shape():
    holed = shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 2, 2)
    shapes = np.array([shapely.box(0, 0, 1, 2), holed, shapely.Polygon(), holed | shapely.box(9, 9, 10, 12)])
    assert [area_of(path) for path in paths_of(shapes)] == [2, 15, 0, 18]


def test_the_ssb_map_gives_the_survey_the_total_and_the_unit(result, ax):
    assert plot_map(result, ax=ax) is ax
    title = " ".join(ax.get_title("left").replace("\\$", "$").split())
    value, lower, upper = (
        float(f"{total(result, 'ssb')[name]:.3g}") for name in ("estimate", "lower", "upper")
    )
    assert title == f"{result.name} SSB: {value:,.0f} t (95% interval {lower:,.0f} to {upper:,.0f})"
    assert ax.child_axes[0].get_ylabel() == "Spawning biomass (t/km²)"
    assert ax.get_aspect() == 1


def test_a_cv_map_shows_each_cells_cv_in_per_cent(result, ax, drawn, printed):
    (cells,) = drawn(plot_map(result, "egg_production", cv=True, ax=ax), "cells")
    np.testing.assert_array_equal(cells.get_array(), result.grid["cv_p0"])
    assert {"CV of P₀ in the cell", "30%"} <= {words for words, *_ in printed(ax.figure)}


def test_hauls_have_their_own_values_on_the_scale_of_the_surface(result, ax, drawn):
    plot_map(result, "W", ax=ax)
    (cells,), (hauls,) = drawn(ax, "cells"), drawn(ax, "hauls")
    shown = np.column_stack([hauls.get_offsets(), hauls.get_array()])
    assert sorted(shown.tolist()) == sorted(result.tables["hauls"][["x", "y", "W"]].to_numpy().tolist())
    assert hauls.norm is cells.norm


def test_values_beyond_the_users_levels_get_colours_of_their_own(result, ax, drawn):
    (cells,) = drawn(plot_map(result, levels=[0.5, 1, 2], ax=ax), "cells")
    assert len({tuple(colour) for colour in cells.to_rgba(np.array([0.1, 0.7, 1.5, 9]))}) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantity": "ssb"}, 'no estimate of "ssb". Choose one of egg_production, p0, mortality'),
        ({"quantity": "depth"}, 'cannot show "depth"'),
        ({"cv": True}, "again with 100 replicates"),
        ({"levels": [5, 1]}, "rising numbers"),
    ],
)
def test_a_map_that_cannot_be_drawn_is_refused_and_opens_no_window(eggs_only, options, message):
    with pytest.raises(InputError, match=message):
        plot_map(eggs_only, **options)
    assert plt.get_fignums() == []


def test_each_tow_is_drawn_once_in_the_class_that_its_key_gives(result, ax, drawn):
    plot_stations(result, ax=ax)
    density, counted = result.tables["tows"].set_index(["x", "y"])["density"], 0
    for line in drawn(ax, "catches") + drawn(ax, "empty"):
        words = line.get_label().replace(",", "").replace("Up", "0").replace("No eggs", "-1 to 0").split()
        shown = density[[tuple(point) for point in line.get_xydata()]]
        assert shown.between(float(words[0]), float(words[2]), inclusive="right").all()
        counted += len(shown)
    assert counted == len(density)


def test_the_dirichlet_cells_drawn_have_the_areas_of_their_tows(result, ax, drawn):
    (cells,) = drawn(plot_survey_area(result, ax=ax), "dirichlet")
    np.testing.assert_allclose(
        [area_of(path) for path in cells.get_paths()], result.tables["tows"]["area"], 1e-3
    )


def test_a_haul_far_outside_the_limits_is_still_on_the_map(result, ax):
    hauls = result.tables["hauls"].copy()
    hauls.loc[0, ["lon", "lat", "inside"]] = -9.0, 45.0, False
    plot_map(replace(result, tables={**result.tables, "hauls": hauls}), ax=ax)
    assert ax.get_xlim()[0] < result.geometry.projection.forward(-9.0, 45.0)[0]


@pytest.mark.parametrize("plot", [plot_map, plot_stations])
def test_a_map_without_axes_makes_a_finished_pyplot_figure(result, plot, layout_faults):
    before = {**mpl.rcParams, "backend": None}
    figure = plot(result).figure
    assert plt.gcf() is figure and layout_faults(figure) == []
    assert {**mpl.rcParams, "backend": None} == before


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_maps_in_the_users_subplots_keep_clear_of_each_other(result, layout, layout_faults):
    figure, (left, right) = plt.subplots(1, 2, figsize=(16 / 2.54, 5), layout=layout)
    plot_map(result, "ssb", ax=left), plot_map(result, "S", ax=right)
    assert layout_faults(figure) == []


def test_ices_rectangles_are_named_clear_of_the_title_and_the_colour_bar(result, printed, layout_faults):
    settings = result.settings.model_copy(update={"report": ReportSettings(rectangles=True)})
    figure = plot_map(replace(result, settings=settings)).figure
    assert {"E7", "20"} <= {words for words, *_ in printed(figure)}
    assert layout_faults(figure) == []


def test_a_depth_raster_is_contoured_and_a_lost_one_only_warns(result, tmp_path):
    pytest.importorskip("rasterio")
    raster = tmp_path / "depth.asc"
    rows = "\n".join(" ".join(str(30 * (9 - column)) for column in range(9)) for _ in range(7))
    raster.write_text(f"ncols 9\nnrows 7\nxllcorner -8\nyllcorner 42\ncellsize 1\n{rows}\n", encoding="utf-8")
    inputs = (InputFile("depth raster", raster, ""),)
    assert "100 m" in {text.get_text() for text in plot_map(replace(result, inputs=inputs)).texts}
    raster.unlink()
    with pytest.warns(DepmWarning, match="no depth contours.*depth.asc"):
        assert {text.get_gid() for text in plot_map(replace(result, inputs=inputs)).texts} == {"region"}


@pytest.mark.parametrize(("given", "kept"), [("PDF", ("pdf",)), (["png", "svg", "svg"], ("svg",))])
def test_formats_are_those_beside_the_png(given, kept):
    assert ReportSettings(formats=given).formats == kept


@given(st.lists(st.just(0.0) | st.floats(1e-6, 1e9), min_size=1, max_size=30))
def test_any_densities_get_rising_classes_that_span_nearly_all_the_area(values):
    density = np.array(values)
    levels = scales.skewed_levels(density, np.ones(len(density)))
    assert levels[0] == 0 and (np.diff(levels) > 0).all() and 2 <= len(levels) <= 11
    assert levels[-1] >= density.max() * (1 - 1e-9)


@given(st.lists(st.floats(1e-4, 1e7), min_size=1, max_size=30))
def test_every_catch_falls_in_a_class(values):
    levels = scales.catch_levels(np.array(values))
    assert levels[0] == 0 and (np.diff(levels) > 0).all() and levels[-1] >= max(values)


@pytest.mark.parametrize("palette", ["ssb", "egg_production", "cv", "catch", "parameter"])
def test_higher_classes_are_darker_so_that_a_map_reads_in_grey(palette):
    colours = scales.classed(palette, range(10), np.zeros(1)).colours(np.arange(9))
    assert (np.diff(colours[:, :3] @ [0.2126, 0.7152, 0.0722]) < -0.03).all()


def test_rounding_error_in_a_flat_surface_is_not_shown_as_a_pattern():
    scale = scales.continuous("parameter", np.array([0.5, 0.5 + 1e-9]), np.zeros(0))
    assert scale.norm.vmax - scale.norm.vmin > 0.05
