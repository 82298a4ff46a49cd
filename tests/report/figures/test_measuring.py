import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from depmgam.report.figures import style
from depmgam.report.figures.catalogue import run_figures
from depmgam.report.figures.measuring import MeasuredOnce


def pixels(figure):
    figure.set_dpi(50)
    canvas = FigureCanvasAgg(figure)
    with style.default_style():
        canvas.draw()
    return np.array(canvas.buffer_rgba())


def test_every_figure_of_a_run_has_the_pixels_of_a_plain_one(result, monkeypatch):
    quick = {each.name: pixels(each.figure) for each in run_figures(result)}
    monkeypatch.setattr(style, "MeasuredOnce", Figure)
    for each in run_figures(result):
        assert np.array_equal(quick.pop(each.name), pixels(each.figure)), each.name
    assert not quick


@pytest.mark.parametrize("change", [{"xticks": [0.25]}, {"ylabel": "Eggs\nper tow"}, {"yscale": "log"}])
def test_a_change_between_two_drawings_shows(change):
    drawn = []
    for kind in (MeasuredOnce, Figure):
        figure = kind(figsize=(3, 2), layout="constrained")
        ax, _ = figure.subplots(2, sharex=True)
        ax.plot([1, 2000])
        pixels(figure)
        ax.set(**change)
        drawn.append(pixels(figure))
    assert np.array_equal(*drawn)
