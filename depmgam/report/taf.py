"""Flat tables for the ICES Transparent Assessment Framework: `Year` first, then a column per number."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from depmgam.assessment import Result
from depmgam.report.csv_tables import csv_text
from depmgam.report.records import write_text

# Always the same columns, so that a script can join years with and without adults.
_COLUMNS = {
    "ssb": "SSB",
    "egg_production": "Ptot",
    "p0": "P0",
    "mortality": "Z",
    "W": "W",
    "R": "R",
    "F": "Fec",  # in an assessment, F is fishing mortality
    "S": "S",
    "daily_fecundity": "DF",
}
_PARTS = {"estimate": "", "cv": "_cv", "lower": "_lo", "upper": "_hi"}


def write_taf(results: Sequence[Result], folder: Path) -> None:
    """`summary` has the spatial estimate of the whole survey, and `regions` every method and region."""
    regions = pd.DataFrame([row for result in results for row in _rows(result)]).astype({"Year": "Int64"})
    whole = regions[(regions["Method"] == "gam") & (regions["Region"] == "all")]
    write_text(folder / "summary.csv", csv_text(whole.drop(columns=["Method", "Region"])))
    write_text(folder / "regions.csv", csv_text(regions))


def _rows(result: Result) -> list[dict[str, object]]:
    rows = []
    for (method, region), group in result.estimates.groupby(["method", "region"], sort=False):
        table = group.set_index("quantity").reindex(["area", *_COLUMNS])
        row = {"Year": result.year, "Method": method, "Region": region}
        for quantity, name in _COLUMNS.items():
            row |= {name + suffix: table.loc[quantity, part] for part, suffix in _PARTS.items()}
        rows.append(row | {"Area": table.loc["area", "estimate"]})
    return rows
