"""Every figure of a run, with its caption."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from depmgam.assessment.result import Result
from depmgam.report.figures.labels import main_quantity
from depmgam.report.figures.layers import extent_of
from depmgam.report.figures.maps import DENSITIES, plot_map
from depmgam.report.figures.sheet import fit_page, map_aspect, map_panels
from depmgam.report.figures.style import default_style, new_figure


@dataclass(frozen=True)
class RunFigure:
    """A figure, the stem of its file's name, the section of the report that it belongs in, and its caption."""

    name: str
    section: str
    caption: str
    figure: Figure


def run_figures(result: Result) -> Iterator[RunFigure]:
    """The figures that apply to this run, each drawn when it is asked for."""
    for quantity in dict.fromkeys([main_quantity(result), "egg_production"]):
        with default_style():
            figure = new_figure(20, layout="none")
            aspect = map_aspect(result.geometry.projection, extent_of(result))
            plot_map(result, quantity, ax=map_panels(figure, aspect)[0])
            fit_page(figure)
        section = "lead" if quantity == main_quantity(result) else "results"
        yield RunFigure(quantity, section, f"{DENSITIES[quantity]}.", figure)


def series_figures(results: Sequence[Result]) -> Iterator[RunFigure]:
    """The figures of a series of runs."""
    yield from run_figures(results[-1])
