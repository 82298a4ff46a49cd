import io
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from depmgam.report import join_runs, plot_estimates, plot_map
from depmgam.report.figures.catalogue import run_figures, series_figures
from depmgam.report.figures.printing import greys
from depmgam.report.figures.style import COLOURS, REGION_COLOURS


def has_colour(figure):
    (canvas := FigureCanvasAgg(figure)).draw()
    return np.ptp(np.asarray(canvas.buffer_rgba())[:, :, :3], axis=2).any()


@pytest.fixture(scope="module")
def for_a_journal(result, styled):
    result = styled(result, greyscale=True, titles=False, width_cm=8.5, contours=True)
    years = [replace(result, year=year) for year in range(2020, 2025)]
    return {each.name: each.figure for each in (*run_figures(result), *series_figures(join_runs(years)))}


def test_every_figure_is_legible_in_one_column_with_no_colour_and_no_title(
    for_a_journal, layout_faults, printed
):
    faults = {name: layout_faults(figure, 8.5) for name, figure in for_a_journal.items()}
    assert {name: found for name, found in faults.items() if found} == {}
    assert [name for name, figure in for_a_journal.items() if has_colour(figure)] == []
    for name in ("ssb", "stations", "survey_area", "covariates", "survey_plan", "ssb_series"):
        assert not any(ax.get_title("left") for ax in for_a_journal[name].axes)
    for name in ("ssb_series", "ssb_maps"):
        assert not any("Simulated" in text for text, *_ in printed(for_a_journal[name]))


def test_a_vector_file_has_no_colour_either(for_a_journal):
    for_a_journal["ssb"].savefig(svg := io.StringIO(), format="svg")
    colours = set(re.findall(r"(?:fill|stroke)(?:: |=\")#(..)(..)(..)", svg.getvalue()))
    assert len(colours) > 5 and all(len(set(colour)) == 1 for colour in colours)


@pytest.mark.parametrize("plot", [plot_map, plot_estimates])
def test_a_plot_in_a_notebook_follows_its_own_runs_settings(result, styled, plot):
    figure = plot(result=styled(result, greyscale=True, width_cm=12)).figure
    assert (has_colour(figure), figure.get_figwidth() * 2.54) == (False, pytest.approx(12))
    assert has_colour(plot(result).figure)


def test_the_colours_that_tell_things_apart_become_distinct_greys():
    for colours in (COLOURS, REGION_COLOURS):
        assert np.diff(np.sort(greys(colours)[:, 0])).min() > 0.09
