"""The figures of a joint series, with their captions."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes

from depmgam.report.figures import panels
from depmgam.report.figures.catalogue import RunFigure, series_figures
from depmgam.report.figures.charts.series import series_quantity
from depmgam.report.figures.printing import drawn
from depmgam.report.years import charts
from depmgam.results.series import SeriesResult


def joint_figures(series: SeriesResult) -> Iterator[RunFigure]:
    """Those of any series of runs, and then those of the joint model."""
    yield from series_figures(series.results)

    def figure(name: str, section: str, caption: str, plots: Sequence[Callable[..., Axes]]) -> RunFigure:
        draw = partial(panels.charts, plots, row_cm=7 if len(plots) == 1 else 4.4, share="x")
        return RunFigure(name, section, caption, drawn(series.results[-1].settings.report, draw))

    yield figure(
        "distribution",
        "distribution",
        "The centre of gravity of egg production, and the spawning area: the smallest that holds 95% of it.",
        [partial(charts.plot_distribution, series, column) for column in charts.DISTRIBUTION],
    )
    mortality = series.tables["mortality"]
    estimated = ["mortality"] if (mortality["se"] > 0).any() else []
    if estimated and mortality["temperature"].notna().any():
        yield figure(
            "mortality_by_temperature",
            "mortality",
            "Egg mortality against temperature, a point for each year. A thin line joins the estimate of a "
            "year alone to its joint one.",
            [partial(charts.plot_mortality_by_temperature, series)],
        )
    if len(series.results) < 2:
        return
    quantities = [series_quantity(series.results), *estimated]
    yield figure(
        "alone_and_joint",
        "alone",
        "Each year's estimate from its own samples, and from the model of all years.",
        [partial(charts.plot_alone_and_joint, series, name) for name in quantities],
    )
    peeled = series.tables["retrospective"].groupby("quantity")["last_year"].nunique()
    if shown := [name for name in quantities if peeled.get(name, 0) > 1]:
        yield figure(
            "retrospective",
            "retrospective",
            "How the estimates change when the last years are taken away, one by one. Dots that lie on one "
            "side of zero show that later years revise the newest estimate in one direction.",
            [partial(charts.plot_retrospective, series, name) for name in shown],
        )
