"""The change between two estimates: its factors, and where it lies."""

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, NullLocator
from scipy.spatial import KDTree

import geofun
from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.report.figures.maps import layers, scales
from depmgam.report.figures.maps.layout import colour_bar, figure_title, key_below
from depmgam.report.figures.maps.surfaces import cell_values
from depmgam.report.figures.printing import as_printed
from depmgam.report.figures.style import BLUE, INK, SKY, chart, print_settings, printed_as, tick_text
from depmgam.report.quantities import DENSITIES, change_labels, part_name
from depmgam.report.text import shortened
from depmgam.results.change import change_table, common_totals
from depmgam.results.result import Result
from depmgam.survey.sphere import in_space

_TICKS = (1.02, 1.05, 1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100)


def _check_pair(name: str, *results: object) -> None:
    if not all(isinstance(each, Result) for each in results):
        raise InputError(
            f"{name} needs two results of depmgam.run or load_run, or two of a series'  results."
        )


def plot_change(
    earlier: Result, later: Result, quantity: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the ratio of two estimates above the factors that multiply to it, with their 95% intervals.

    Parameters
    ----------
    earlier, later : Result
        Two runs, or two of a series' `results`.
    quantity : {"ssb", "egg_production", "annual_egg_production"}, optional
        What to explain, as in `depmgam.explain_change`. By default SSB, if both have it.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on, with the factors on a log scale.
    """
    _check_pair("plot_change", earlier, later)
    change = change_table(earlier, later, quantity, "all").drop("bias_correction", errors="ignore")
    factor, reach = change["factor"].to_numpy(), (change["upper"] / change["ratio"]).to_numpy()
    with printed_as(later.settings.report), chart(ax, 2 + 0.6 * len(change)) as ax:
        rows = np.arange(len(change))
        ax.barh(
            rows, factor - 1, 0.6, left=1, color=[BLUE, *[SKY] * (len(rows) - 1)], alpha=0.75, gid="factors"
        )
        ax.hlines(rows, factor / reach, factor * reach, color=INK, linewidth=0.8, gid="intervals")
        ax.axvline(1, color=INK, linewidth=0.6)
        ax.set_xscale("log")
        widest = max(
            np.exp(np.max(np.abs(np.log(factor)) + np.log(np.nan_to_num(reach, nan=1)))) ** 1.05, _TICKS[1]
        )
        inner = [each for each in _TICKS if each <= widest]
        outer = inner[-1:] + [each for each in inner if each**1.6 <= inner[-1] and each**3.5 >= widest][-1:]
        ax.set_xticks([*(float(f"{1 / each:.2g}") for each in outer), 1, *outer])
        ax.xaxis.set_major_formatter(FuncFormatter(tick_text))
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_yticks(rows, list(map(part_name, change.index)))
        ax.set(xlim=(1 / widest, widest), ylim=(len(rows) - 0.4, -0.6))
        ax.set_xlabel(f"Factor, {_from_to(earlier, later)}")
        return as_printed(ax)


def _from_to(earlier: Result, later: Result) -> str:
    return " to ".join(shortened(each, 18) for each in change_labels(earlier, later))


def plot_change_map(
    earlier: Result, later: Result, quantity: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Map the later density less the earlier one. Sea that only one of them surveyed counts in full.

    Parameters
    ----------
    earlier, later : Result
        Two runs, or two of a series' `results`. Their grids may differ.
    quantity : {"ssb", "egg_production", "annual_egg_production"}, optional
        By default SSB, if both have a map of it.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on, in the km of the later survey's projection.
    """
    _check_pair("plot_change_map", earlier, later)
    mapped = [name for name in common_totals(earlier, later) if name in earlier.grid and name in later.grid]
    quantity = quantity or (mapped[-1] if mapped else "")
    if quantity not in mapped:
        raise InputError(f"These two have no map of that in common. They have {', '.join(mapped) or 'none'}.")
    before, after = (cell_values(each, quantity) for each in (earlier, later))
    gained = after - _on_cells_of(later, earlier, before)
    lost = np.where(_within(earlier, later), np.nan, -before)
    extent, projection = layers.extent_of(earlier, later), later.geometry.projection
    with printed_as(later.settings.report), layers.sheet(ax, later, extent=extent) as ax:
        scale = scales.about_zero(np.r_[gained, lost[np.isfinite(lost)]])
        layers.draw_base(ax, later, extent=extent)
        layers.draw_cells(ax, earlier, lost, scale, projection)
        layers.draw_cells(ax, later, gained, scale)
        key = [layers.draw_limits(ax, later)]
        if print_settings().greyscale:
            fell = [(later, gained), (earlier, lost)]
            key += [
                _hatch_losses(ax, each, values < scale.ticks[scale.ticks < 0].max(), projection)
                for each, values in fell
            ][:1]
        colour_bar([ax], scale, f"Change in {DENSITIES[quantity][:1].lower()}{DENSITIES[quantity][1:]}")
        figure_title(ax, f"{part_name(quantity)}, {_from_to(earlier, later)}")
        key_below(ax, key)
        return as_printed(ax)


def _hatch_losses(ax: Axes, result: Result, fell: np.ndarray, projection: geofun.Projection) -> Artist:
    """Grey shows only the size of a change."""
    cells = result.geometry.grid_frame(projected=True).geometry.to_numpy()[fell]
    if len(cells):
        shapes = layers.in_projection(np.array([shapely.union_all(cells)]), result.geometry, projection)
        for colour, hatch in ((INK, "---"), ("white", "|||")):
            layers.draw_shapes(
                ax, shapes, hatch=hatch, facecolors="none", edgecolors=colour, linewidths=0, zorder=1.3
            )
    return Patch(facecolor="none", edgecolor=INK, linewidth=0.4, hatch="---", label="Decrease")


def _within(result: Result, other: Result) -> np.ndarray:
    """Marks the cells that the other surveyed. A centre may lie just outside limits that cut its cell."""
    lon, lat = result.grid["lon"], result.grid["lat"]
    km = KDTree(in_space(other.grid["lon"], other.grid["lat"])).query(in_space(lon, lat))[0]
    return np.asarray(
        shapely.contains_xy(other.geometry.limits, lon, lat) | (km < other.geometry.cell_km / 2)
    )


def _on_cells_of(result: Result, other: Result, values: FloatArray) -> FloatArray:
    cells = [in_space(each.grid["lon"], each.grid["lat"]) for each in (other, result)]
    return np.asarray(values[KDTree(cells[0]).query(cells[1])[1]] * _within(result, other))
