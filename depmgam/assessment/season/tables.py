"""The tables of a season's result."""

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.assessment.season.annual import AnnualBiomass
from depmgam.assessment.season.areas import SeasonAreas
from depmgam.assessment.season.coverage import nearest_catch, unsampled_sea
from depmgam.inference.bootstrap import Draws
from depmgam.quantities import ANNUAL_EGGS, M2_PER_KM2
from depmgam.survey.settings.season import SeasonSettings
from depmgam.traditional.rectangles import Rectangles
from depmgam.traditional.rectangles_season import RectangleEstimate, season_parts


def season_tables(
    gam: AnnualBiomass, areas: SeasonAreas, lattice: Rectangles, traditional: RectangleEstimate, draws: Draws
) -> dict[str, pd.DataFrame]:
    """`grid`, `periods`, `rectangles`, `curve`, `period_grid` and `tows`."""
    steps = gam.layout.times
    annual, curve, daily = gam.mapped.values()
    cell_cv, curve_cv, daily_cv = (
        draws.cell_cv.get(name, each * np.nan) for name, each in gam.mapped.items()
    )
    parts = season_parts(gam.season)
    # A part's steps are of one length, so their mean is its daily production.
    by_cell = {
        name: gam.by_step[steps["part"] == part].mean(axis=0)
        for part, name in enumerate(parts["period"])
        if name
    }
    rectangles = _rectangles(areas, lattice, traditional, by_cell)
    grid, period_grid = areas.geometry.grid, _period_grid(areas, by_cell)
    first = ["lon", "lat", "area", ANNUAL_EGGS, f"cv_{ANNUAL_EGGS}"]
    grid = grid.assign(**{ANNUAL_EGGS: annual, f"cv_{ANNUAL_EGGS}": cell_cv})
    return {
        "grid": grid[[*first, *grid.columns.drop(first)]],
        "periods": _with_unsampled_sea(
            _periods(areas, traditional, daily, daily_cv, rectangles),
            traditional,
            period_grid,
            gam.production.tows,
        ),
        "rectangles": rectangles,
        "curve": pd.DataFrame(
            {
                "date": _dates(gam.season, steps["day"]),
                "season_day": steps["day"],
                "egg_production": curve,
                "cv": curve_cv,
            }
        ),
        "period_grid": period_grid,
        "tows": gam.production.tows.rename_axis("line").reset_index(),
    }


def _dates(season: SeasonSettings, days: pd.Series) -> pd.Series:
    return (pd.Timestamp(season.start) + pd.to_timedelta(days // 1, "D")).dt.strftime("%Y-%m-%d")


def _periods(
    areas: SeasonAreas,
    estimate: RectangleEstimate,
    daily: FloatArray,
    cv: FloatArray,
    rectangles: pd.DataFrame,
) -> pd.DataFrame:
    """A row for each method and each period or gap."""
    traditional = estimate.by_part()
    names, in_period = traditional["period"], traditional["period"] != ""
    common = pd.DataFrame(
        {
            "period": names.where(in_period, "gap"),
            "surveyed": in_period,
            "start": _dates(estimate.season, traditional["first"]),
            "end": _dates(estimate.season, traditional["first"] + traditional["days"] - 1),
            "days": traditional["days"],
            "tows": names.map(areas.tows["period"].value_counts()).fillna(0).astype(int),
        }
    )
    unsampled = rectangles["gam"].where(rectangles["tows"] == 0, 0).groupby(rectangles["period"]).sum()
    by_method = {
        "gam": (
            {name: own["area"].sum() for name, own in areas.cells.items()},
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
            area=names.map(km2).astype(float),
            egg_production=eggs,
            cv=error,
            eggs=eggs * common["days"],
            interpolated_eggs=filled.where(in_period, eggs) * common["days"],
        )
        for method, (km2, eggs, error, filled) in by_method.items()
    }
    return pd.concat(tables, names=["method", None]).reset_index("method").reset_index(drop=True)


def _with_unsampled_sea(
    periods: pd.DataFrame, estimate: RectangleEstimate, period_grid: pd.DataFrame, tows: pd.DataFrame
) -> pd.DataFrame:
    """With the km² that each period lacks by each method, and the eggs that those could add to the year's."""
    boxes, cells = estimate.rectangles, period_grid
    places = {
        "gam": cells.assign(
            place=cells["cell"],
            eggs=cells["p0"] * cells["area"] * M2_PER_KM2,
            catch=nearest_catch(cells, tows),
        ),
        "traditional": boxes.assign(
            place=boxes.groupby(["lon", "lat"]).ngroup(), eggs=boxes["egg_production"], catch=boxes["p0"]
        ),
    }
    found = pd.concat({method: unsampled_sea(estimate.season, own) for method, own in places.items()})
    found = found.reindex(pd.MultiIndex.from_frame(periods[["method", "period"]])).set_axis(periods.index)
    found = found.where(periods["surveyed"], axis=0)
    return periods.assign(unsampled_area=found["area"], unsampled_eggs=found["eggs"])


def _rectangles(
    areas: SeasonAreas, rectangles: Rectangles, estimate: RectangleEstimate, by_cell: dict[str, FloatArray]
) -> pd.DataFrame:
    """Eggs a day in each period and rectangle. A method that leaves a rectangle out has a blank."""
    places, shares = rectangles.overlay()
    lattice, spread = rectangles.describe(places), []
    for name, eggs in by_cell.items():
        touched = shares[:, areas.cells[name].index].sum(axis=1) > 0
        spread.append(lattice.assign(period=name, gam=shares @ eggs)[touched])
    keys = ["period", "lat", "lon", "rectangle"]
    table = estimate.rectangles.rename(columns={"egg_production": "traditional"})
    table = table.merge(pd.concat(spread), "outer", keys).fillna({"tows": 0}).astype({"tows": int})
    order = {name: at for at, name in enumerate(by_cell)}
    table = table.sort_values("period", key=lambda names: names.map(order), kind="stable", ignore_index=True)
    return table[["period", "rectangle", "lon", "lat", "tows", "area", "p0", "traditional", "gam"]]


def _period_grid(areas: SeasonAreas, by_cell: dict[str, FloatArray]) -> pd.DataFrame:
    """Each period's surveyed `area` in each `cell` of the grid, and its mean `p0` there."""
    tables = []
    for name, eggs in by_cell.items():
        cells = areas.cells[name]
        table = cells[["lon", "lat", "area"]].assign(p0=eggs[cells.index] / cells["area"] / M2_PER_KM2)
        tables.append(table.rename_axis("cell").reset_index().assign(period=name))
    return pd.concat(tables, ignore_index=True)[["period", "cell", "lon", "lat", "area", "p0"]]
