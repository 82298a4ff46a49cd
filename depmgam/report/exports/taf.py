"""Flat tables for the ICES Transparent Assessment Framework: `Year` first, then a column per number."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from depmgam.biomass.at_age import age_order
from depmgam.quantities import ANNUAL_EGGS, QUANTITIES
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
