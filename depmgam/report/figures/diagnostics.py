"""The GAM engine's plots, for a run's models: with the survey's units, and on its map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator

from depmgam.report.figures import gam_plots
from depmgam.report.figures.maps import layers, scales
from depmgam.report.figures.maps.layout import colour_bar, figure_title, key_below
from depmgam.report.figures.style import (
    BLUE,
    FONT,
    GREY,
    VERMILION,
    Style,
    chart,
    label_axis,
    legend_above,
    power_of_ten,
    wrapped,
)
from depmgam.report.quantities import NAMES, main_quantity, unit
from depmgam.report.text import survey_title
from depmgam.results.result import Result
from depmgam.smoothing import Check, Fit

_WITH_UNITS = {
    "x": "x (km east)",
    "y": "y (km north)",
    "x_sea": "x_sea (km by sea)",
    "y_sea": "y_sea (km by sea)",
    "along": "along (km along the coast)",
    "perp": "perp (km from the coast)",
    "lon": "lon (°E)",
    "lat": "lat (°N)",
    "temp": "temp (°C)",
    "age": "age (days)",
    "season_day": "season_day (days)",
}
_PANEL_CM, _MAP_PANEL_CM = 6.0, 4.2


def draw_effect(fit: Fit, term: str, *, ax: Axes) -> Axes:
    with chart(ax):
        gam_plots.plot_effect(fit, term, ax=ax)
        if (ax.get_xlabel(), ax.get_ylabel()) in (("x", "y"), ("x_sea", "y_sea")):
            ax.set_aspect("equal")
        ax.set(xlabel=_with_unit(ax.get_xlabel()), ylabel=_with_unit(ax.get_ylabel()))
        room = _PANEL_CM if ax.get_aspect() == "auto" else _MAP_PANEL_CM
        ax.set_title(wrapped(ax.get_title("left").replace(r"\$", "$"), room), fontsize=FONT)
    return ax


def draw_egg_residuals(check: Check, kind: str, *, ax: Axes) -> Axes:
    """One of the kinds of `plot_residuals`, or the "variogram"."""
    with chart(ax):
        if kind == "variogram":
            gam_plots.plot_variogram(check, ax=ax).set_xlabel("Distance between tows (km)")
            return ax
        gam_plots.plot_residuals(check, kind, ax=ax)
        if kind == "fitted":
            ax.set_xlabel("Fitted count (eggs)")
            if ax.get_xscale() == "log":
                ax.xaxis.set_major_locator(LogLocator(numticks=4))
                ax.xaxis.set_major_formatter(FuncFormatter(power_of_ten))
                ax.minorticks_off()
    return ax


def draw_adult_residuals(result: Result, name: str, *, ax: Axes) -> Axes:
    with chart(ax):
        gam_plots.plot_residuals(result.fits[name], "qq", ax=ax).set_title(NAMES[name])
    return ax


def draw_residual_map(result: Result, check: Check, *, ax: Axes) -> Axes:
    """The egg model's residuals, averaged where one position has several tows or cohorts."""
    rows = check.positions.assign(residual=check.rows["residual"].to_numpy())
    places = rows.groupby(["x", "y"], as_index=False)["residual"].mean().sort_values("residual", key=abs)
    scale = scales.classed("residual", [-2.5, -1.5, -0.5, 0.5, 1.5, 2.5], np.array([-np.inf, np.inf]))
    layers.draw_base(ax, result)
    key = [layers.draw_limits(ax, result)]
    size = np.clip(0.6 * layers.spacing_points(ax, result), 1.5, 6) ** 2
    style: Style = {
        "cmap": scale.colours,
        "norm": scale.norm,
        "edgecolors": GREY,
        "linewidths": 0.25,
        "zorder": 3,
    }
    ax.scatter(places["x"], places["y"], size, places["residual"], gid="residuals", **style)
    colour_bar([ax], scale, "Quantile residual (standard deviations)")
    layers.name_regions(ax, result)
    figure_title(ax, survey_title(result), "Residuals of the egg model")
    key_below(ax, key)
    return ax


def draw_mortality_sensitivity(result: Result, *, ax: Axes) -> Axes:
    """The total at fixed rates of mortality, beside that at the rate estimated."""
    table, quantity = result.tables["mortality_sensitivity"], main_quantity(result)
    found = result.estimates.query("method == 'gam' and region == 'all'").set_index("quantity")["estimate"]
    with chart(ax):
        ax.plot(table["mortality"], table[quantity], "o-", color=BLUE, markersize=4, label="With Z fixed")
        ax.plot(found["mortality"], found[quantity], "s", color=VERMILION, label="With Z as estimated")
        ax.set_ylim(0, 1.08 * table[quantity].max())
        label_axis(ax.xaxis, NAMES["mortality"], unit("mortality"))
        label_axis(ax.yaxis, NAMES[quantity], unit(quantity), table[quantity].max())
        legend_above(ax)
    return ax


def _with_unit(label: str) -> str:
    return _WITH_UNITS.get(label, label)
