"""Every figure of a season, or of several, with its caption."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from depmgam.quantities import ANNUAL_EGGS
from depmgam.report.figures import panels
from depmgam.report.figures.catalogue import RunFigure
from depmgam.report.figures.charts.uncertainty import plot_replicates, replicate_values
from depmgam.report.figures.printing import drawn
from depmgam.report.quantities import NAMES
from depmgam.report.season.charts import plot_season, plot_totals, total_rows
from depmgam.report.season.maps import annual_map, period_maps
from depmgam.results.result import SeasonResult
from depmgam.results.series import SeasonSeries

_MOST_ON_A_PAGE, _MOST_IN_A_COLUMN = 9, 4

_CURVE = (
    "Daily egg production through the season. The curve is the GAM's, with any 95% band, which widens in the "
    "gaps. The squares are the traditional estimates of the periods, with their 95% intervals; a gap takes "
    "the value at its middle on the dashed line. The periods are shaded and named."
)
_PERIODS = (
    "The GAM's mean daily egg production in each period, on one scale. Each map covers the area that its "
    "period surveyed. Dots are tows, and the title gives the eggs a day."
)
_ANNUAL = "The GAM's eggs per m² over the whole season, within all that any period surveyed."
_REPLICATES = (
    "The bootstrap replicates of the GAM's annual egg production, with its estimate and 95% interval."
)


def season_figures(result: SeasonResult) -> Iterator[RunFigure]:
    """The figures of one season, each drawn when it is asked for."""

    def figure(name: str, section: str, caption: str, draw: Callable[[], Figure]) -> RunFigure:
        return RunFigure(name, section, caption, drawn(result.settings.report, draw))

    yield figure("season", "lead", _CURVE, partial(panels.charts, [partial(plot_season, result)], row_cm=8.5))
    names = result.tables["period_grid"]["period"].unique().tolist()
    most = _MOST_IN_A_COLUMN if result.settings.report.narrow else _MOST_ON_A_PAGE
    for page, own in enumerate(np.array_split(names, -(-len(names) // most)), 1):
        yield figure(
            "periods" + f"_{page}" * (page > 1),
            "results",
            _PERIODS,
            partial(period_maps, result, own.tolist()),
        )
    yield figure(ANNUAL_EGGS, "results", _ANNUAL, partial(annual_map, result))
    if replicate_values(result, ANNUAL_EGGS):
        draw = partial(panels.charts, [partial(plot_replicates, result, ANNUAL_EGGS)], row_cm=6.5)
        yield figure("replicates", "diagnostics", _REPLICATES, draw)


def series_figures(series: SeasonSeries) -> Iterator[RunFigure]:
    """The totals of several seasons."""
    for quantity in (ANNUAL_EGGS, "ssb"):
        if rows := total_rows(series, quantity)["label"].nunique():
            draw = partial(panels.charts, [partial(plot_totals, series, quantity)], row_cm=3 + 1.1 * rows)
            figure = drawn(series.results[0].settings.report, draw)
            yield RunFigure(
                quantity, "lead", f"{NAMES[quantity]} by both methods, with 95% intervals.", figure
            )
