"""Flat tables: totals by ICES rectangle, and those for the ICES Transparent Assessment Framework (TAF)."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

import geofun
from depmgam.biomass.aged_hauls import age_order
from depmgam.quantities import ANNUAL_EGGS, M2_PER_KM2, QUANTITIES
from depmgam.report.storage.csv_tables import csv_text
from depmgam.report.storage.records import write_text
from depmgam.results.result import Result

_PARTS = {"estimate": "", "cv": "_cv", "lower": "_lo", "upper": "_hi"}


def write_taf(estimates: pd.DataFrame, results: Sequence[Result], folder: Path) -> None:
    """`summary` and `natage` are the spatial estimate of the whole survey; `regions` has every estimate."""
    regions = _by_region(estimates).astype({"Year": "Int64"})
    method = "gam" if (regions["Method"] == "gam").any() else "traditional"  # as for adults alone
    whole = regions[(regions["Method"] == method) & (regions["Region"] == "all")]
    write_text(folder / "summary.csv", csv_text(whole.drop(columns=["Method", "Region"])))
    write_text(folder / "regions.csv", csv_text(regions))
    if ages := [row for result in results if (row := _thousands_at_age(result))]:
        table = pd.DataFrame(ages).astype({"Year": "Int64"})
        by_age = sorted(table.columns[1:], key=age_order)
        write_text(folder / "natage.csv", csv_text(table[["Year", *by_age]]))


def _thousands_at_age(result: Result) -> dict[str, object]:
    if (table := result.tables.get("numbers_at_age")) is None:
        return {}
    table = table[(table["method"] == "gam") & (table["age_class"] != "all")]
    ages = {str(age): number / 1000 for age, number in zip(table["age_class"], table["number"], strict=True)}
    return {"Year": result.year, **ages} if ages else {}


def _by_region(estimates: pd.DataFrame) -> pd.DataFrame:
    """Always a survey's columns, for a script that joins years with and without adults; then a season's."""
    names = {name: quantity.taf for name, quantity in QUANTITIES.items() if quantity.taf}
    annual = names.pop(ANNUAL_EGGS)
    if ANNUAL_EGGS in set(estimates["quantity"]):
        names[ANNUAL_EGGS] = annual
    rows = []
    for key, group in estimates.groupby(["year", "method", "region"], sort=False, dropna=False):
        table = group.set_index("quantity").reindex(list(names))
        row: dict[str, object] = dict(zip(("Year", "Method", "Region"), key, strict=True))
        for quantity, name in names.items():
            row |= {name + suffix: table.loc[quantity, part] for part, suffix in _PARTS.items()}
        rows.append(row)
    return pd.DataFrame(rows).drop(columns=["Area_cv", "Area_lo", "Area_hi"])


def rectangle_totals(grid: pd.DataFrame, cells: ArrayLike) -> pd.DataFrame:
    """A row per rectangle, with its centre. `cells` are the shapes of the grid's rows, in degrees.

    A cell is split by area among the rectangles that it overlaps. Going by its centre would give one
    rectangle four rows of cells and the next three. Outside the ICES grid the boxes go on, with no code.
    """
    parts, cell = shapely.get_parts(np.asarray(cells), return_index=True)  # a cell across 180° has two
    bounds = shapely.bounds(parts) * [1, 2, 1, 2]
    first = np.floor(bounds[:, :2])
    size = np.maximum(np.ceil(bounds[:, 2:]) - first, 1).astype(int)
    boxes = size.prod(axis=1)
    part = np.repeat(np.arange(len(parts)), boxes)
    row, column = np.divmod(np.arange(len(part)) - (boxes.cumsum() - boxes)[part], size[part, 0])
    west, south = first[part, 0] + column, (first[part, 1] + row) / 2

    pieces, cut = parts[part], boxes[part] > 1
    pieces[cut] = shapely.intersection(pieces[cut], shapely.box(west, south, west + 1, south + 0.5)[cut])
    # With the sine of latitude for a height, equal areas on the globe are equal in the plane.
    areas = shapely.area(
        shapely.transform(pieces, lambda x, y: (x, np.sin(np.radians(y))), interleaved=False)
    )
    areas = np.maximum(areas, np.where(cut, 0, 1e-300))  # a sliver keeps its eggs
    share = areas / np.bincount(cell[part], areas)[cell[part]]

    amounts = grid.filter(["area", "egg_production", "ssb"]).iloc[cell[part]].mul(share, axis=0)
    table = (
        amounts.assign(lat=south + 0.25, lon=west + 0.5)[share > 0]
        .groupby(["lat", "lon"])
        .sum()
        .reset_index()
    )
    table["p0"] = table["egg_production"] / table["area"] / M2_PER_KM2
    table["rectangle"] = geofun.ices_rectangle(table["lon"], table["lat"])
    return table.filter(["rectangle", "lon", "lat", "area", "p0", "egg_production", "ssb"])
