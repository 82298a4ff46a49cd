"""The eggs' development, their mortality, and their stages by hour of day."""

from numbers import Real

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from depmgam.eggs.observation.summary import CLASS_HOURS
from depmgam.errors import InputError
from depmgam.report.figures.printing import for_print
from depmgam.report.figures.style import (
    BLUE,
    COLOURS,
    FONT,
    GREEN,
    GREY,
    INK,
    SKY,
    VERMILION,
    Style,
    chart,
    label_axis,
    legend_above,
    percent_tick,
    tick_text,
    width_cm,
    wrapped,
)
from depmgam.report.quantities import estimate_rows, has_eggs, required_table
from depmgam.report.text import estimate_text
from depmgam.results.result import Result

_AGE_CLASSES = 14
_FEWEST_COHORTS = 5
_LINES: dict[str, Style] = {
    "expected": {"color": BLUE, "linewidth": 1.1, "label": "Expected, as fitted"},
    "expected_as_stated": {"color": VERMILION, "linewidth": 0.9, "ls": "--", "label": "Expected, as stated"},
}


@for_print
def plot_development(result: Result, temp: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the share of eggs in each stage by age (hours), with any incubation samples.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    temp : float, optional
        One of the three temperatures (°C) in `result.tables["development"]`. The default is the middle
        one, or all three for a survey that counts only one stage.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    temps = development_temps(result)
    if temp is not None and not (isinstance(temp, Real) and np.isclose(temps, temp).any()):
        listed = ", ".join(map(tick_text, temps))
        raise InputError(f"The run keeps the development model at {listed} °C, not at {temp}.")
    with chart(ax, 6) as ax:
        if temp is None and stage_count(result) == 1:
            for each, colour in zip(temps, (BLUE, GREEN, VERMILION), strict=False):
                line = _draw_stage(ax, _chances(result, each), _incubation_shares(result, each), 1, colour)
                line.set_label(f"{tick_text(each)} °C")
            ax.set(xlim=(0, result.tables["development"]["hours"].max()), ylim=(0, 1.05))
            legend_above(ax)
        else:
            _draw_stages(ax, result, temps[len(temps) // 2] if temp is None else temp)
        ax.set_yticks([0, 0.5, 1])
        ax.spines["left"].set_bounds(0, 1)
        label_axis(ax.xaxis, "Age", "hours")
        label_axis(ax.yaxis, "Eggs in stage", "share")
    return ax


def _draw_stages(ax: Axes, result: Result, temp: float) -> None:
    """Every stage at one temperature, each with its number above it."""
    table = result.tables["development"]
    table = table[np.isclose(table["temp"], temp)]
    oldest = 1.03 * table.loc[table["probability"] > 0.005, "hours"].max()
    ax.set(xlim=(0, oldest), ylim=(0, 1.16))
    ax.set_title(f"{tick_text(temp)} °C")
    place, hours_per_cm = 0.0, oldest / width_cm(ax)
    chances, samples = _chances(result, temp), _incubation_shares(result, temp)
    for stage, rows in table.groupby("stage"):
        colour = COLOURS[(stage - 1) % len(COLOURS)]
        _draw_stage(ax, chances, samples, stage, colour)
        # The number of a brief stage is pushed along, clear of the one before it.
        half = 0.12 * len(str(stage)) * hours_per_cm
        middle = max(np.average(rows["hours"], weights=rows["probability"]), place + half)
        ax.text(middle, 1.04, str(stage), color=colour, ha="center", fontsize=FONT - 1, fontweight="bold")
        place = middle + half


def _chances(result: Result, temp: float) -> pd.DataFrame:
    """By age and stage. The table leaves out the ages at which a stage has no chance."""
    table = result.tables["development"]
    own = table[np.isclose(table["temp"], temp)].pivot(index="hours", columns="stage", values="probability")
    return own.reindex(np.unique(table["hours"])).fillna(0)


def _draw_stage(ax: Axes, chances: pd.DataFrame, samples: pd.DataFrame, stage: int, colour: str) -> Line2D:
    if (name := f"stage_{stage}") in samples:
        hours, shares = samples.index.to_numpy(), samples[name].to_numpy()
        ax.plot(
            hours[shares > 0],
            shares[shares > 0],
            "o",
            color=colour,
            markersize=2.4,
            markeredgewidth=0,
            alpha=0.8,
        )
    return ax.plot(chances.index.to_numpy(), chances[stage].to_numpy(), color=colour, linewidth=1, gid=name)[
        0
    ]


def development_temps(result: Result) -> list[float]:
    lack = "no table of egg development" if has_eggs(result) else "no eggs"
    return [float(temp) for temp in np.unique(required_table(result, "development", lack)["temp"])]


def stage_count(result: Result) -> int:
    return int(result.tables["tows"].columns.str.fullmatch(r"stage_\d+").sum())


def _incubation_shares(result: Result, temp: float) -> pd.DataFrame:
    if (samples := result.tables.get("incubation")) is None:
        return pd.DataFrame()
    counts = (
        samples[np.isclose(samples["temp"], temp)].set_index("hours").filter(regex=r"^(stage_\d+|hatched)$")
    )
    return counts.div(counts.sum(axis=1), axis=0)


@for_print
def plot_mortality(result: Result, *, ax: Axes | None = None) -> Axes:
    """Plot the mortality curve P₀·exp(−Z·age), with the daily cohorts by class of age.

    The curve is at the survey's mean P₀. A class's density (eggs/m²) is its eggs over those that the P₀
    surface says were spawned at its tows, times the mean P₀. Rich and poor waters then lie on one
    curve.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the run has no daily cohorts with eggs.
    """
    required_table(result, "cohorts", "no daily cohorts with eggs, so it has no mortality curve")
    p0, rate = (estimate_rows(result, name).loc["gam", "estimate"] for name in ("p0", "mortality"))
    classes = _age_classes(result)
    age = np.linspace(0, 1.04 * result.tables["cohorts"]["age"].max(), 60)
    replicates = result.replicates.query("method == 'gam' and region == 'all' and failure == ''")
    with chart(ax) as ax:
        key = [
            ax.errorbar(
                classes["age"],
                p0 * classes["surviving"],
                p0 * classes["se"],
                fmt="o",
                color=INK,
                markersize=3.5,
                elinewidth=0.7,
                label="Daily cohorts, ± 1 standard error",
                zorder=3,
            ),
            *ax.plot(age, p0 * np.exp(-rate * age), color=BLUE, label="P₀ · exp(−Z · age)", gid="curve"),
        ]
        if len(replicates) > 1:
            curves = replicates[["p0"]].to_numpy() * np.exp(-replicates[["mortality"]].to_numpy() * age)
            band = np.quantile(curves, [0.025, 0.975], axis=0)
            key.append(ax.fill_between(age, *band, color=BLUE, alpha=0.18, lw=0, label="95% of replicates"))
        ax.set_xlim(0, age[-1])
        ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
        label_axis(ax.xaxis, "Age", "days")
        label_axis(ax.yaxis, "Density of a daily cohort", "eggs/m²")
        legend_above(ax, handles=key)
        given = ", as given" * (result.settings.eggs.mortality.value is not None)
        text = wrapped(f"Z = {estimate_text(result, 'mortality')}{given}", width_cm(ax) - 1)
        ax.text(0.99, 0.98, text, transform=ax.transAxes, ha="right", va="top")
    return ax


def _age_classes(result: Result) -> pd.DataFrame:
    """The mean age and the share surviving, with its error, in classes of about as many cohorts each."""
    cohorts = result.tables["cohorts"].query("area > 0")
    weight = cohorts["area"] / cohorts["line"].map(result.tables["tows"].set_index("line")["efarea"])
    caught, spawned = weight * cohorts["n"], weight * cohorts["efarea"] * cohorts["p0"]
    count = int(np.clip(len(cohorts) // _FEWEST_COHORTS, 1, _AGE_CLASSES))
    group = np.digitize(cohorts["age"], np.quantile(cohorts["age"], np.linspace(0, 1, count + 1)[1:-1]))
    total = spawned.groupby(group).sum()
    surviving = caught.groupby(group).sum() / total
    squares = ((caught - spawned * surviving[group].to_numpy()) ** 2).groupby(group).sum()
    age = (cohorts["age"] * spawned).groupby(group).sum() / total
    return pd.DataFrame({"age": age, "surviving": surviving, "se": np.sqrt(squares) / total}).dropna()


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
