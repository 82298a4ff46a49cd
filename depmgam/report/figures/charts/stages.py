"""The eggs by stage and hour of day, as caught and as the model expects them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from depmgam.eggs.observation.summary import CLASS_HOURS
from depmgam.errors import InputError
from depmgam.report.figures.printing import for_print
from depmgam.report.figures.style import BLUE, GREY, SKY, VERMILION, Style, chart, legend_above
from depmgam.report.figures.ticks import percent_tick
from depmgam.results.result import Result

_LINES: dict[str, Style] = {
    "expected": {"color": BLUE, "linewidth": 1.1, "label": "Expected, as fitted"},
    "expected_as_stated": {"color": VERMILION, "linewidth": 0.9, "ls": "--", "label": "Expected, as stated"},
}


@for_print
def plot_stages_by_hour(result: Result, *, ax: Axes | None = None) -> Axes:
    """Plot each stage's share of the eggs by hour of day, beside what the model expects.

    A night's eggs pass through the stages in step, so each stage peaks at its own hour. Bars that lie to
    one side of the lines mean a wrong spawning hour or pace of development.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on. Each stage has a row, and all rows have one scale.

    Raises
    ------
    InputError
        If the tows have no times, no eggs or only one stage.
    """
    if (shares := stage_shares(result)) is None:
        raise InputError("This figure needs eggs of two stages or more, in tows with times.")
    stages = np.unique(shares["stage"])
    top = np.ceil(10 * np.nanmax(shares.drop(columns=["stage", "hour"]).to_numpy())) / 10
    step = np.diff(np.unique(shares["hour"])).min(initial=6)
    with chart(ax, chart_height(len(stages))) as ax:
        floor = pd.Series(np.searchsorted(stages, shares["stage"]), shares.index)
        heights = shares.drop(columns=["stage", "hour"]) / top
        key: list[object] = [
            ax.bar(shares["hour"], heights["observed"], 0.9 * step, floor, color=SKY, label="Caught")
        ]
        for name in (name for name in _LINES if name in heights):
            rows = (floor + heights[name]).set_axis(pd.MultiIndex.from_frame(shares[["hour", "stage"]]))
            rows = rows.unstack().reindex(np.arange(shares["hour"].min(), 24, step))
            key.append(ax.plot(rows.index, rows, gid=name, **_LINES[name])[0])
        ax.hlines(range(len(stages)), 0, 24, GREY, linewidth=0.4)
        ax.set(xlim=(0, 24), ylim=(0, len(stages)), xticks=range(0, 25, 3))
        ax.set_yticks(np.arange(len(stages)) + 0.35, [f"{stage:g}" for stage in stages])
        ax.tick_params(axis="y", length=0)
        ax.set_xlabel(f"Hour of the tow ({_clock(result)})")
        ax.set_ylabel(f"Stage (a full row is {percent_tick(top)} of the eggs)")
        legend_above(ax, key)
    return ax


def chart_height(stages: int) -> float:
    return float(np.clip(2.2 + 0.62 * stages, 7, 16))


def stage_shares(result: Result) -> pd.DataFrame | None:
    """A row per `stage` and class of `hour`, with its share of the eggs `observed` and any expected."""
    table = result.tables.get("stages_by_hour")
    table = _observed(result) if table is None else table.filter(["stage", "hour", "observed", *_LINES])
    if table is None or table["stage"].nunique() < 2 or not table["observed"].any():
        return None
    table = table[table.groupby("hour")["observed"].transform("sum") > 0].set_index(["stage", "hour"])
    return (table / table.groupby("hour").transform("sum")).reset_index()


def _observed(result: Result) -> pd.DataFrame | None:
    if (tows := result.tables.get("tows")) is None or "time" not in tows or tows["time"].isna().all():
        return None
    hours = tows["time"].dt.hour + tows["time"].dt.minute / 60
    hours = (hours + tows["lon"] / 15 * (_clock(result) != "UTC")) % 24
    counts = tows.filter(regex=r"^stage_\d+$").rename(columns=lambda name: int(name.partition("_")[2]))
    counts = counts.groupby(((hours // CLASS_HOURS + 0.5) * CLASS_HOURS).rename("hour")).sum()
    return counts.rename_axis(columns="stage").stack().rename("observed").reset_index()


def _clock(result: Result) -> str:
    ageing = result.settings.ageing
    return "solar time" if ageing is not None and ageing.peak_clock == "solar" else "UTC"
