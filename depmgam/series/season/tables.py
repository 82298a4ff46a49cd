"""The tables of a season's result."""

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.inference.bootstrap import Bootstrap
from depmgam.quantities import M2_PER_KM2
from depmgam.series.season.methods import EGGS
from depmgam.series.season.steps import FittedSeason
from depmgam.traditional.rectangles_season import season_parts


def season_tables(fitted: FittedSeason, replicated: Bootstrap | None) -> dict[str, pd.DataFrame]:
    """`grid`, `periods`, `rectangles`, `curve`, `period_grid` and `tows`."""
    gam, steps = fitted.gam, fitted.gam.steps
    annual, curve, daily = gam.split(gam.cells[EGGS])
    cvs = np.full_like(gam.cells[EGGS], np.nan) if replicated is None else replicated.cell_cv[EGGS]
    cell_cv, curve_cv, daily_cv = gam.split(cvs)
    parts = season_parts(fitted.season)
    # A part's steps are of one length, so their mean is its daily production.
    by_cell = {
        name: gam.by_step[steps["part"] == part].mean(axis=0)
        for part, name in enumerate(parts["period"])
        if name
    }
    rectangles = _rectangles(fitted, by_cell)
    grid = fitted.areas.geometry.grid
    first = ["lon", "lat", "area", EGGS, f"cv_{EGGS}"]
    grid = grid.assign(**{EGGS: annual, f"cv_{EGGS}": cell_cv})
    return {
        "grid": grid[[*first, *grid.columns.drop(first)]],
        "periods": _periods(fitted, daily, daily_cv, rectangles),
        "rectangles": rectangles,
        "curve": pd.DataFrame(
            {
                "date": _dates(fitted, steps["day"]),
                "season_day": steps["day"],
                "egg_production": curve,
                "cv": curve_cv,
            }
        ),
        "period_grid": _period_grid(fitted, by_cell),
        "tows": _tows(fitted),
    }


def _dates(fitted: FittedSeason, days: pd.Series) -> pd.Series:
    return (pd.Timestamp(fitted.season.start) + pd.to_timedelta(days // 1, "D")).dt.strftime("%Y-%m-%d")


def _periods(
    fitted: FittedSeason, daily: FloatArray, cv: FloatArray, rectangles: pd.DataFrame
) -> pd.DataFrame:
    """A row for each method and each period or gap."""
    traditional = fitted.traditional.by_part()
    names, in_period = traditional["period"], traditional["period"] != ""
    common = pd.DataFrame(
        {
            "period": names.where(in_period, "gap"),
            "surveyed": in_period,
            "start": _dates(fitted, traditional["first"]),
            "end": _dates(fitted, traditional["first"] + traditional["days"] - 1),
            "days": traditional["days"],
            "tows": names.map(fitted.survey.tows["period"].value_counts()).fillna(0).astype(int),
        }
    )
    unsampled = rectangles["gam"].where(rectangles["tows"] == 0, 0).groupby(rectangles["period"]).sum()
    by_method = {
        "gam": (
            {name: own["area"].sum() for name, own in fitted.areas.cells.items()},
            daily,
            cv,
            names.map(unsampled),
        ),
        "traditional": (
            rectangles.groupby("period")["area"].sum(),
            traditional["daily"],
            traditional["se"] / traditional["daily"],
            traditional["filled"],
        ),
    }
    tables = {
        method: common.assign(
            area=names.map(areas).astype(float),
            egg_production=eggs,
            cv=error,
            eggs=eggs * common["days"],
            interpolated_eggs=filled.where(in_period, eggs) * common["days"],
        )
        for method, (areas, eggs, error, filled) in by_method.items()
    }
    return pd.concat(tables, names=["method", None]).reset_index("method").reset_index(drop=True)


def _rectangles(fitted: FittedSeason, by_cell: dict[str, FloatArray]) -> pd.DataFrame:
    """Eggs a day in each period and rectangle. A method that leaves a rectangle out has a blank."""
    places, shares = fitted.rectangles.overlay()
    lattice, spread = fitted.rectangles.describe(places), []
    for name, eggs in by_cell.items():
        touched = shares[:, fitted.areas.cells[name].index].sum(axis=1) > 0
        spread.append(lattice.assign(period=name, gam=shares @ eggs)[touched])
    keys = ["period", "lat", "lon", "rectangle"]
    table = fitted.traditional.rectangles.rename(columns={"egg_production": "traditional"})
    table = table.merge(pd.concat(spread), "outer", keys).fillna({"tows": 0}).astype({"tows": int})
    order = {name: at for at, name in enumerate(by_cell)}
    table = table.sort_values("period", key=lambda names: names.map(order), kind="stable", ignore_index=True)
    return table[["period", "rectangle", "lon", "lat", "tows", "area", "p0", "traditional", "gam"]]


def _period_grid(fitted: FittedSeason, by_cell: dict[str, FloatArray]) -> pd.DataFrame:
    """Each period's surveyed `area` in each `cell` of the grid, and its mean `p0` there."""
    tables = []
    for name, eggs in by_cell.items():
        cells = fitted.areas.cells[name]
        table = cells[["lon", "lat", "area"]].assign(p0=eggs[cells.index] / cells["area"] / M2_PER_KM2)
        tables.append(table.rename_axis("cell").reset_index().assign(period=name))
    return pd.concat(tables, ignore_index=True)[["period", "cell", "lon", "lat", "area", "p0"]]


def _tows(fitted: FittedSeason) -> pd.DataFrame:
    surface, eggs = fitted.gam.surface, fitted.gam.eggs
    tows = surface.layout.tows.assign(
        eggs=eggs.counts.sum(axis=1) + eggs.unstaged,
        p0_observed=surface.count / np.where(surface.exposure > 0, surface.exposure, np.nan),
        p0=surface.calibrated_at_tows,
    )
    return tows.rename_axis("line").reset_index()
