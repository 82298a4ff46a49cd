"""Plots of a GAM's effects, surfaces and residuals, from tables that the fit computes."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from scipy import special

from depmgam.errors import InputError
from depmgam.expressions import evaluate
from depmgam.report.figures.style import diverging_colours, plain
from depmgam.smoothing import Check, Fit
from depmgam.smoothing.delta.fit import part_with
from depmgam.smoothing.variables import row_name

_LINE = "#1f5a85"
_GUIDE = {"color": "0.45", "linewidth": 0.8, "linestyle": "--", "zorder": 1}
_PANEL_INCHES = (4.2, 3.4)
_MOST_BANDS = 8
_RESIDUAL_PLOTS = ("qq", "fitted", "histogram", "map")
_RESIDUAL = "Quantile residual"


def plot_effect(
    fit: Fit,
    term: str,
    *,
    ax: Axes | None = None,
    level: float = 0.95,
    at: Mapping[str, float | str] | None = None,
) -> Axes:
    """Plot one term on the link scale: a curve with its band, levels with intervals, or a surface.

    Parameters
    ----------
    fit : Fit
        From `depmgam.gam`, or one of `result.fits`.
    term : str
        One of `fit.terms`, such as "s(x,y)".
    level : float, default 0.95
        The coverage of the band or the intervals.
    at : mapping of str to float or str, optional
        Values at which to hold the term's other variables, as in `Fit.effect`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    table, part = fit.effect(term, at=at, level=level), part_with(fit, term)[0]
    numbers, factors = _varying(table)
    if len(numbers) == 2:
        return plot_surface(fit, term, ax=ax, at=at)
    ax = ax or _shown_figure().add_subplot()
    if numbers:
        _curves(ax, table, numbers[0], factors)
        rug = _at_data(part, numbers[0])
        ax.plot(
            rug,
            np.zeros(len(rug)),
            "|",
            color="0.2",
            alpha=0.4,
            transform=ax.get_xaxis_transform(),
        )
    else:
        _levels(ax, table)
    ax.axhline(0, **_GUIDE)  # type: ignore[arg-type]
    ax.set_ylabel(f"Effect ({part.family.link.name} scale)")
    ax.set_title(_title(fit, term, table))
    return ax


def plot_surface(
    fit: Fit,
    term: str,
    *,
    ax: Axes | None = None,
    show: str = "fit",
    too_far: float = 0.1,
    at: Mapping[str, float | str] | None = None,
) -> Axes:
    """Plot a term of two variables on the link scale, with the data as dots.

    Parameters
    ----------
    fit : Fit
        From `depmgam.gam`, or one of `result.fits`.
    term : str
        One of `fit.terms`, such as "s(x,y)".
    show : {"fit", "se"}
        The effect, or its standard error.
    too_far : float, default 0.1
        The surface is blank further than this from the data, as a share of the variables' ranges.
    at : mapping of str to float or str, optional
        Values at which to hold the term's other variables, as in `Fit.effect`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    table, part = fit.effect(term, at=at), part_with(fit, term)[0]
    numbers, factors = _varying(table)
    if len(numbers) != 2 or factors:
        remedy = "Use plot_effect()" if len(numbers) < 2 else f"Choose a level of {factors[0]} with at="
        raise InputError(f"{term} is not a single surface of two numbers. {remedy}.")
    if not (isinstance(too_far, Real) and too_far > 0):
        raise InputError(f"too_far must be a share above zero, such as 0.1, not {too_far!r}.")
    if show not in ("fit", "se"):
        raise InputError(f'show="{show}" is not available. Choose "fit" or "se".')
    x, y = (table.index.unique(name).to_numpy() for name in numbers)
    values = table[show].where(table["distance"] <= too_far).to_numpy().reshape(len(x), len(y)).T
    ax = ax or _shown_figure().add_subplot()
    colours: dict[str, Any] = (
        {"cmap": diverging_colours(), "norm": CenteredNorm()} if show == "fit" else {"cmap": "viridis"}
    )
    mesh = ax.pcolormesh(x, y, values, rasterized=True, **colours)
    if np.isfinite(values).any() and np.nanmax(values) > np.nanmin(values):
        ax.contour(x, y, values, levels=7, colors="0.25", linewidths=0.5)
    ax.plot(*(_at_data(part, name) for name in numbers), ".", color="0.15", markersize=1.5, alpha=0.6)
    label = "Effect" if show == "fit" else "Standard error"
    ax.figure.colorbar(mesh, ax=ax, label=f"{label} ({part.family.link.name} scale)")
    ax.set(xlabel=plain(numbers[0]), ylabel=plain(numbers[1]), title=_title(fit, term, table))
    return ax


def plot_residuals(fit: Fit | Check, kind: str = "qq", *, ax: Axes | None = None) -> Axes:
    """Plot randomised quantile residuals, which are standard normal if the model is right.

    Parameters
    ----------
    fit : Fit or Check
        A fitted model, or its check. `fit.check(position=...)` chooses the positions.
    kind : {"qq", "fitted", "histogram", "map"}
        Against normal quantiles, against the fitted values, as a histogram, or at their positions.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    if kind not in _RESIDUAL_PLOTS:
        raise InputError(f'kind="{kind}" is not available. Choose from {", ".join(_RESIDUAL_PLOTS)}.')
    check = fit if isinstance(fit, Check) else fit.check()
    if kind == "map":
        _need_position(check)
    ax = ax or _shown_figure().add_subplot()
    residuals = check.rows["residual"].to_numpy()
    if kind == "qq":
        _quantile_plot(ax, residuals)
    elif kind == "histogram":
        ax.hist(residuals, bins="sturges", density=True, color=_LINE, alpha=0.6)
        steps = np.linspace(-4, 4, 100)
        ax.plot(steps, np.exp(-(steps**2) / 2) / math.sqrt(2 * math.pi), **_GUIDE)  # type: ignore[arg-type]
        ax.set(xlabel=_RESIDUAL, ylabel="Density")
    elif kind == "fitted":
        _against_fitted(ax, check.rows)
    else:
        x, y = check.positions.to_numpy().T
        dots = ax.scatter(
            x,
            y,
            c=residuals,
            s=14,
            cmap=diverging_colours(),
            vmin=-3,
            vmax=3,
            edgecolors="0.5",
            linewidths=0.2,
        )
        ax.figure.colorbar(dots, ax=ax, label=_RESIDUAL, extend="both")
        ax.set(xlabel=plain(check.positions.columns[0]), ylabel=plain(check.positions.columns[1]))
    return ax


def plot_variogram(fit: Fit | Check, *, ax: Axes | None = None) -> Axes:
    """Plot the residuals' variogram, over their variance.

    A dip below 1 at short distances is correlation that the model missed.

    Parameters
    ----------
    fit : Fit or Check
        A fitted model, or its check. `fit.check(position=...)` chooses the positions.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    check = fit if isinstance(fit, Check) else fit.check()
    _need_position(check)
    ax = ax or _shown_figure().add_subplot()
    bins = check.variogram
    ax.plot(bins["distance"], bins["semivariance"], "o-", color=_LINE, markersize=4)
    ax.axhline(1, **_GUIDE)  # type: ignore[arg-type]
    ax.set(xlabel=plain(f"Distance in {', '.join(check.positions)}"), ylabel="Semivariance / variance")
    ax.set(xlim=(0, None), ylim=(0, 1.1 * max(1.2, bins["semivariance"].max())))
    return ax


def plot_effects(fit: Fit) -> Figure:
    """Plot every term of a model, each in a panel. A surface with a factor has one for each level.

    Parameters
    ----------
    fit : Fit
        From `depmgam.gam`, or one of `result.fits`.

    Returns
    -------
    Figure
        A new pyplot figure.
    """
    if not fit.terms:
        raise InputError(f'"{fit.formula}" has only an intercept, so it has no effect to plot.')
    panels = [(term, at) for term in fit.terms for at in _surface_levels(fit, term)]
    figure, axes = _panels(len(panels), 2 if len(panels) == 4 else 3)
    for (term, at), ax in zip(panels, axes, strict=True):
        plot_effect(fit, term, ax=ax, at=at)
    return figure


def plot_check(fit: Fit | Check) -> Figure:
    """Plot the residuals in several ways, with a map and a variogram if there are positions.

    Parameters
    ----------
    fit : Fit or Check
        A fitted model, or its check. `fit.check(position=...)` chooses the positions.

    Returns
    -------
    Figure
        A new pyplot figure.
    """
    check = fit if isinstance(fit, Check) else fit.check()
    spatial = not check.positions.empty
    figure, axes = _panels(*((4, 2) if spatial else (3, 3)))
    for kind, ax in zip(("qq", "fitted", "map" if spatial else "histogram"), axes, strict=False):
        plot_residuals(check, kind, ax=ax)
    if spatial:
        plot_variogram(check, ax=axes[3])
    return figure


def _shown_figure(inches: tuple[float, float] | None = None) -> Figure:
    import matplotlib.pyplot as plt  # a report never needs it

    return plt.figure(figsize=inches, layout="constrained")


def _panels(count: int, across: int) -> tuple[Figure, list[Axes]]:
    across = min(count, across)
    down = math.ceil(count / across)
    figure = _shown_figure((_PANEL_INCHES[0] * across, _PANEL_INCHES[1] * down))
    return figure, [figure.add_subplot(down, across, at + 1) for at in range(count)]


def _varying(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The numbers and the factors that an effect's table runs over."""
    steps = table.index.to_frame()
    varying = [name for name in steps if steps[name].nunique() > 1]
    numbers = [name for name in varying if pd.api.types.is_float_dtype(steps[name])]
    return numbers, [name for name in varying if name not in numbers]


def _surface_levels(fit: Fit, term: str) -> list[dict[str, Any]]:
    """The levels to hold in each of a term's panels. Only surfaces need more than one panel."""
    table = fit.effect(term, points=2)
    numbers, factors = _varying(table)
    if len(numbers) < 2 or not factors:
        return [{}]
    return list(table.index.to_frame()[factors].drop_duplicates().to_dict("records"))


def _curves(ax: Axes, table: pd.DataFrame, number: str, factors: list[str]) -> None:
    """Past a few levels, bands and a legend would hide the curves."""
    parts = list(table.groupby(factors, sort=False)) if factors else [((), table)]
    few = len(parts) <= _MOST_BANDS
    for levels, part in parts:
        x = part.index.get_level_values(number)
        if not few:
            ax.plot(x, part["fit"], color=_LINE, linewidth=0.8, alpha=0.6)
            continue
        (line,) = ax.plot(x, part["fit"], color=None if factors else _LINE, label=plain(":".join(levels)))
        ax.fill_between(x, part["lower"], part["upper"], color=line.get_color(), alpha=0.2, linewidth=0)
    if factors and few:
        ax.legend(title=plain(":".join(factors)), frameon=False)
    ax.set_xlabel(plain(number))


def _levels(ax: Axes, table: pd.DataFrame) -> None:
    labels = [plain(":".join(map(str, row))) for row in table.index.to_frame().to_numpy()]
    ax.errorbar(
        range(len(table)), table["fit"], table["upper"] - table["fit"], fmt="o", color=_LINE, markersize=4
    )
    every = math.ceil(len(labels) / 20)
    crowded = sum(map(len, labels[::every])) > 30
    ax.set_xticks(range(0, len(labels), every), labels[::every], rotation=90 if crowded else 0)
    ax.set(xlabel=plain(":".join(table.index.names)), xlim=(-0.5, len(labels) - 0.5))


def _quantile_plot(ax: Axes, residuals: np.ndarray) -> None:
    ranks = np.arange(1, len(residuals) + 1)
    expected = special.ndtri((ranks - 0.5) / len(ranks))
    # Each ordered value of a uniform sample has a beta distribution.
    lower, upper = (special.ndtri(special.betaincinv(ranks, ranks[::-1], tail)) for tail in (0.025, 0.975))
    ax.fill_between(expected, lower, upper, color="0.85", linewidth=0, label="95% band")
    ax.plot(expected, np.sort(residuals), ".", color=_LINE, markersize=3)
    ax.legend(frameon=False, loc="upper left")
    ax.set(xlabel="Normal quantile", ylabel=_RESIDUAL)


def _against_fitted(ax: Axes, rows: pd.DataFrame) -> None:
    ax.plot(rows["fitted"], rows["residual"], ".", color=_LINE, markersize=3, alpha=0.6)
    for label, row in rows[rows["influential"]].iterrows():
        place = (row["fitted"], row["residual"])
        ax.plot(*place, "o", color="#c0392b", fillstyle="none")
        ax.annotate(
            plain(row_name(rows.index, label)),
            place,
            xytext=(-6, 0),
            textcoords="offset points",
            ha="right",
            va="center",
        )
    if rows["fitted"].min() > 0 and rows["fitted"].max() > 50 * rows["fitted"].min():
        ax.set_xscale("log")
    ax.axhline(0, **_GUIDE)  # type: ignore[arg-type]
    ax.set(xlabel="Fitted value", ylabel=_RESIDUAL)


def _need_position(check: Check) -> None:
    if check.positions.empty:
        raise InputError(
            'This plot needs positions. Pass fit.check(position=("x", "y")) in place of the fit, with the '
            "names of the two columns that hold them."
        )


def _at_data(fit: Fit, expression: str) -> np.ndarray:
    return evaluate(expression, fit.data[fit.weights > 0]).astype(float)


def _title(fit: Fit, term: str, table: pd.DataFrame) -> str:
    steps = table.index.to_frame()
    numbers = steps.select_dtypes(float)
    held = "".join(
        f" at {name} = {steps[name].iloc[0]:{'.3g' if name in numbers else ''}}"
        for name in steps
        if steps[name].nunique() == 1
    )
    edf = {label.replace(" ", ""): value for label, value in fit.term_edf.items()}.get(term.replace(" ", ""))
    return plain(f"{term}{held}" + ("" if edf is None else f", edf {edf:.1f}"))
