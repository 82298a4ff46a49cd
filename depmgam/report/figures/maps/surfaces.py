"""Maps of the fitted surfaces and of their CVs."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from depmgam.arguments import check_flags
from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.quantities import ANNUAL_EGGS, M2_PER_KM2
from depmgam.report.figures.labels import checked_labels
from depmgam.report.figures.maps import layers, layout, scales
from depmgam.report.figures.maps.options import MapOptions, extent_from
from depmgam.report.figures.maps.steps import Step, as_result
from depmgam.report.figures.printing import as_printed
from depmgam.report.figures.style import FONT, INK, Style, printed_as, width_cm
from depmgam.report.quantities import (
    DENSITIES,
    NAMES,
    chosen_quantity,
    estimate_rows,
    main_quantity,
    map_label,
    mappable,
    symbol,
    totals_in,
    without_variance,
)
from depmgam.report.text import estimate_text, shortened, survey_title
from depmgam.results.result import Result
from depmgam.results.series import Series
from depmgam.survey.settings import PARAMETERS

MAPPED = (*DENSITIES, "p0", "mortality", *PARAMETERS)


def plot_map(
    result: Result | Step | Series | Sequence[Result] | Mapping[str, Result],
    quantity: str | None = None,
    *,
    cv: bool = False,
    levels: Sequence[float] | None = None,
    ax: Axes | Sequence[Axes] | None = None,
    contours: bool | None = None,
    colours: scales.Colours | None = None,
    extent: Any = None,
    stations: bool = True,
    colour_bar: bool = True,
    isobaths: Sequence[float] | bool | None = None,
    depth: str | os.PathLike[str] | None = None,
    layer: Any = None,
    labels: Mapping[str, str] | None = None,
) -> Any:
    """Map a fitted surface, with the tows or hauls behind it. Several results are drawn on one scale.

    Parameters
    ----------
    result : Result, EggProduction, AdultSurfaces or SpatialBiomass
        From `depmgam.run` or `depmgam.load_run`, or from a single step such as `egg_production`. A step has
        no interval and no CVs. A series, a list of results, or a dict of them by title gives a panel each.
    quantity : str, optional
        "ssb" (as t/km²), "egg_production" or "p0" (both as eggs/m²/day), "annual_egg_production" (as
        eggs/m²), "mortality", "W", "R", "F" or "S". By default the first of these that has a surface.
    cv : bool, default False
        Map each cell's bootstrap CV instead.
    levels : sequence of float, optional
        The limits of the colour classes. Maps with the same levels have the same colours.
    ax : Axes, optional
        Where to draw; for several results, one for each. By default a new pyplot figure.
    contours : bool, optional
        Draw smooth contours in place of the cells. By default as `contours` under `[report]`.
    colours : str, Colormap or list, optional
        A matplotlib colour map or its name, or a list of colours, such as one for each class.
    extent : tuple or shape, optional
        (west, south, east, north) in degrees, or anything that `layer` takes. By default the survey.
    stations : bool, default True
        Show the tows and the hauls.
    colour_bar : bool, default True
        Show the colour bar.
    isobaths : sequence of float or bool, optional
        The depths to contour in metres, or False for none. By default 100, 200 and 1,000 m, if there is a
        raster.
    depth : path, optional
        The raster of depth or elevation for them. By default `depth_raster` under `[report]`.
    layer : GeoDataFrame, shapely geometry, path or dict, optional
        Your own points, lines or outlines of polygons. A dict of them by name lists each in the key.
    labels : dict, optional
        Your own words for ours, such as `{"Plankton tow": "Estación"}`, beside those under `[report]`.

    Returns
    -------
    Axes or list of Axes
        The axes drawn on, in the km of each survey's projection. Their `set_title` replaces our title.
    """
    check_flags(cv=cv, contours=contours or False, stations=stations, colour_bar=colour_bar)
    panels, single = _panels(result, cv=cv), not isinstance(result, Series | Sequence | Mapping)
    results = [each for _, each in panels]
    quantity = _mapped_quantity(results, quantity, cv=cv)
    values = [cell_cvs(each, quantity) if cv else cell_values(each, quantity) for each in results]
    if not np.isfinite(np.concatenate(values)).any():
        raise InputError(f'This run has no estimate of "{quantity}", because no egg was caught.')
    shown = layers.extent_of(*results) if extent is None else extent_from(extent)
    options = MapOptions(shown, stations, isobaths, depth, layer, is_tight=extent is not None)
    settings = results[-1].settings.report
    settings = settings.model_copy(update={"labels": {**settings.labels, **checked_labels(labels)}})
    with printed_as(settings):  # bad levels are refused before a window opens
        scale = (
            cv_scale(np.concatenate(values), levels) if cv else scale_for(results, quantity, values, levels)
        )
        scale = scales.recoloured(scale, colours)
        with layout.map_sheets(ax, results, shown, bars=colour_bar) as axes:
            for own, (name, each), cells in zip(axes, panels, values, strict=True):
                key = draw_surface(
                    own, each, quantity, cells, scale, observed=not cv, contours=contours, options=options
                )
                if not single:
                    layout.title(own, shortened(name, 60), size=FONT)
            if colour_bar:
                label = f"CV of {symbol(quantity)} in the cell" if cv else map_label(quantity)
                layout.colour_bar(axes, scale, label, shares=cv)
            if single:
                layout.figure_title(
                    axes[0], survey_title(results[0]), _total(results[0], quantity, values[0])
                )
            layout.key_under_all(axes, key)
            drawn = [as_printed(own) for own in axes]
    return drawn[0] if single else drawn


def _panels(given: Any, *, cv: bool) -> list[tuple[str, Result]]:
    """Each result with its title."""
    given = given.results if isinstance(given, Series) else given
    if isinstance(given, Mapping) and given:
        return [(str(name), as_result(each, cv=cv)) for name, each in given.items()]
    several: Any = given if isinstance(given, list | tuple) and given else [given]
    results = [as_result(each, cv=cv) for each in several]
    by_year = len({each.year for each in results} - {None}) == len(results)
    return [(str(each.year) if by_year else each.name, each) for each in results]


def _mapped_quantity(results: Sequence[Result], quantity: str | None, *, cv: bool) -> str:
    if quantity is None:
        mains = [main_quantity(each) if totals_in(each) else PARAMETERS[0] for each in results]
        quantity = "egg_production" if "egg_production" in mains else mains[0]
    for each in results:
        chosen_quantity(
            each, quantity, mappable(each, [name for name in MAPPED if not cv or name != "mortality"])
        )
    return quantity.replace("p0", "egg_production")


def _total(result: Result, quantity: str, values: FloatArray) -> str:
    why = ", as no egg was caught" * (quantity in DENSITIES and not values.any())
    known = estimate_rows(result, quantity)["estimate"].notna().any()
    return NAMES[quantity] + (f": {estimate_text(result, quantity)}{why}" if known else "")


def cell_values(result: Result, quantity: str) -> FloatArray:
    """What a map shows in each cell. Totals become densities, because cells at the edge are smaller."""
    area = result.grid["area"].to_numpy()
    divisor = {"ssb": area, ANNUAL_EGGS: area * M2_PER_KM2}.get(quantity, 1.0)
    return np.asarray(result.grid[_column(quantity)].to_numpy(float) / divisor)


def _column(quantity: str) -> str:
    return "p0" if quantity == "egg_production" else quantity


def has_cvs(result: Result, quantity: str) -> bool:
    column = f"cv_{_column(quantity)}"
    return column in result.grid and bool(result.grid[column].notna().any())


def cell_cvs(result: Result, quantity: str) -> FloatArray:
    if not has_cvs(result, quantity):
        raise InputError(f'This run has no CV of "{quantity}" in its cells. {without_variance(result)}')
    return np.asarray(result.grid[f"cv_{_column(quantity)}"], float)


def cv_scale(cvs: FloatArray, levels: Sequence[float] | None = None) -> scales.Scale:
    cvs = cvs[np.isfinite(cvs)]
    return scales.classed("cv", scales.cv_levels(cvs) if levels is None else levels, cvs)


def scale_for(
    results: Sequence[Result],
    quantity: str,
    cells: Sequence[FloatArray],
    levels: Sequence[float] | None = None,
) -> scales.Scale:
    """Classes that grow geometrically for the patchy densities, and an even scale for the parameters."""
    values, area = np.concatenate(cells), np.concatenate([each.grid["area"] for each in results])
    area, values = (each[np.isfinite(values)] for each in (area, values))
    if quantity in DENSITIES:
        return scales.classed(
            quantity, scales.skewed_levels(values, area) if levels is None else levels, values
        )
    observed = np.concatenate(
        [[], *(_haul_values(each, quantity)[quantity] for each in results if _sampled(each, quantity))]
    )
    if levels is not None:
        return scales.classed("parameter", levels, np.r_[values, observed])
    return scales.continuous("parameter", values, observed)


def draw_surface(
    ax: Axes,
    result: Result,
    quantity: str,
    values: FloatArray,
    scale: scales.Scale,
    *,
    observed: bool = True,
    contours: bool | None = None,
    options: MapOptions | None = None,
) -> list[Artist]:
    """The map without its title, key or colour bar. Returns the entries for a key."""
    options = options or MapOptions()
    options.draw_base(ax, result)
    layers.draw_values(ax, result, values, scale, contours=contours)
    layers.name_regions(ax, result)
    key = [layers.draw_limits(ax, result)]
    if quantity not in PARAMETERS:
        key += [layers.draw_tows(ax, result)] if options.stations else []
        key += layers.draw_extrapolated(ax, result)
    if options.stations and observed and _sampled(result, quantity):
        key.append(_draw_haul_values(ax, result, quantity, scale))
    elif options.stations and (
        _sampled(result, quantity) or (quantity == "ssb" and "hauls" in result.tables)
    ):
        key.append(layers.draw_hauls(ax, result))
    return key + options.draw_layers(ax, result.geometry.projection)


def _sampled(result: Result, quantity: str) -> bool:
    """Whether this is an adult parameter that was fitted to the hauls, rather than given."""
    return quantity in PARAMETERS and quantity in result.fits and "hauls" in result.tables


def _haul_values(result: Result, quantity: str) -> pd.DataFrame:
    """The hauls that have a value, as the surface was given it."""
    hauls = result.tables["hauls"]
    return hauls.assign(**{quantity: hauls.get(f"{quantity}_corrected", hauls[quantity])}).dropna(
        subset=quantity
    )


def _draw_haul_values(ax: Axes, result: Result, quantity: str, scale: scales.Scale) -> Artist:
    """Each haul in the colour of its own value, with an area that grows with its number of fish."""
    fish = f"n_{quantity}"
    hauls = _haul_values(result, quantity).sort_values(fish, ascending=False)
    largest = np.clip(5 * width_cm(ax), 30, 60)
    ax.scatter(
        hauls["x"],
        hauls["y"],
        largest * np.maximum(hauls[fish] / hauls[fish].max(), 0.25),
        hauls[quantity],
        cmap=scale.colours,
        norm=scale.norm,
        edgecolors=INK,
        linewidths=0.4,
        zorder=4,
        gid="hauls",
    )
    style: Style = {
        "markerfacecolor": "white",
        "markeredgecolor": INK,
        "markeredgewidth": 0.4,
        "markersize": 5,
    }
    return Line2D([], [], linestyle="", marker="o", label="Haul's own value (larger with more fish)", **style)
