"""Maps of the sea's temperature at the tows, and of the covariates that the models use."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from depmgam.errors import InputError
from depmgam.report.figures.maps import layers, scales
from depmgam.report.figures.maps.layout import colour_bar, figure_title, key_below
from depmgam.report.figures.maps.regions import name_regions
from depmgam.report.figures.printing import for_print
from depmgam.report.figures.style import plain
from depmgam.report.quantities import NAMES, require_one_period, required_table
from depmgam.report.text import shortened, survey_title
from depmgam.results.result import Result

_OF_POSITION = (
    *("lon", "lat", "x", "y", "x_sea", "y_sea", "along", "perp"),
    *("region", "rectangle", "row", "column"),
)
_MOST_LEVELS = 8


@for_print
def plot_covariate(result: Result, name: str = "temp", *, ax: Axes | None = None) -> Axes:
    """Map the sea's temperature, or a covariate as the models see it.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    name : str, default "temp"
        "temp" colours each tow's Dirichlet cell by its temperature (°C). Any other covariate of the run's
        formulas is drawn on the grid, in the unit of its column.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on, in the km of the survey's projection.
    """
    required_table(result, "tows", "no plankton tows")
    require_one_period(result)
    if name not in (offered := covariate_names(result)):
        raise InputError(f'This run has no covariate "{name}" to map. Choose one of {", ".join(offered)}.')
    with layers.sheet(ax, result) as ax:
        key = draw_covariate(ax, result, name)
        figure_title(ax, survey_title(result), covariate_title(name))
        key_below(ax, key)
    return ax


def covariate_names(result: Result) -> list[str]:
    """The temperature, then what the models use other than position."""
    used = {str(name) for fit in result.fits.values() for name in fit.data} - {*_OF_POSITION, *NAMES}
    mapped = [
        name
        for name, values in result.grid.items()
        if name in used and (values.dtype.kind in "fiu" or values.nunique() <= _MOST_LEVELS)
    ]
    return list(dict.fromkeys(["temp", *map(str, mapped)]))


def covariate_title(name: str) -> str:
    return "Sea temperature" if name == "temp" else shortened(name, 30)


def draw_covariate(ax: Axes, result: Result, name: str) -> list[Artist]:
    """The map with its colour bar. Returns the entries for a key."""
    column = result.tables["tows"][name] if name == "temp" else result.grid[name]
    layers.draw_base(ax, result)
    key = [layers.draw_limits(ax, result), layers.draw_tows(ax, result)]
    if column.dtype.kind in "fiu":
        values = column.to_numpy(float)
        palette = "temperature" if name == "temp" else "parameter"
        scale = scales.continuous(palette, values[np.isfinite(values)], np.zeros(0))
        colour_bar(
            [ax], scale, "Temperature (°C)" if name == "temp" else f"{covariate_title(name)} (as given)"
        )
    else:
        codes, levels = pd.factorize(column, sort=True)
        values = np.where(codes < 0, np.nan, codes)
        scale = scales.classed("parameter", [at - 0.5 for at in range(len(levels) + 1)], values)
        key += [
            Patch(color=scale.colours(at), label=plain(f"{covariate_title(name)}: {shortened(level, 20)}"))
            for at, level in enumerate(levels)
        ]
    if name == "temp":
        cells = result.geometry.station_cells(projected=True).geometry.to_numpy()
        colours = scale.colours(scale.norm(np.ma.masked_invalid(values)))
        layers.draw_shapes(ax, cells, facecolors=colours, edgecolors=colours, linewidths=0.2, gid="cells")
    else:
        layers.draw_cells(ax, result, values, scale)
    name_regions(ax, result)
    return key
