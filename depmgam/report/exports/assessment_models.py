"""What assessment models read: Stock Synthesis 3.30 tables, a Lowestoft tuning file for SAM, and weights."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from depmgam.errors import warn
from depmgam.quantities import ANNUAL_EGGS
from depmgam.report.storage.csv_tables import csv_text
from depmgam.report.storage.records import write_text
from depmgam.results.result import Result
from depmgam.results.totals import summable

# The name of each index in the tuning file, and what it is divided by.
_INDICES = {
    "ssb": ("SSB in tonnes", 1.0),
    "egg_production": ("egg production in billions a day", 1e9),
    ANNUAL_EGGS: ("annual egg production in billions", 1e9),
}
_LAST_MONTH = 12.99
# Sexes together, all of the catch, the first table of ageing error, and all lengths.
_OF_ALL_FISH = {"sex": 0, "part": 0, "ageerr": 1, "Lbin_lo": -1, "Lbin_hi": -1}


def write_assessment_files(estimates: pd.DataFrame, results: Sequence[Result], folder: Path) -> None:
    """The spatial estimate of each whole year. A run with no year, or with no eggs, has no such files."""
    whole = estimates.query("method == 'gam' and region == 'all'").dropna(subset=["year", "estimate"])
    if not (totals := summable(whole)):
        return
    name, divisor = _INDICES[totals[-1]]
    index = whole[whole["quantity"] == totals[-1]].astype({"year": int}).set_index("year")
    timing, fleet = _timing(results), results[-1].settings.report.fleet
    month = (1 + 12 * timing.mean(axis=1)).clip(upper=_LAST_MONTH).round(2)
    # Both models take the log of an index, so a year with no egg has none.
    values = index["estimate"][index["estimate"] > 0] / divisor
    errors = np.sqrt(np.log1p(index["cv"] ** 2))
    table = pd.DataFrame({"month": month, "fleet": fleet, "obs": values, "se_log": errors}, values.index)
    write_text(folder / "ss3_index.csv", csv_text(table.reset_index()))

    indices = [(name, "-1 -1", values.to_frame())]
    if (ages := _at_age(results)) is not None:
        numbers, biomass = (ages.pivot_table(each, "year", "age", "sum") for each in ("number", "biomass"))
        span = pd.RangeIndex(numbers.columns.min(), numbers.columns.max() + 1)
        numbers, biomass = (each.reindex(columns=span).fillna(0) for each in (numbers, biomass))
        heading = {"month": month, "fleet": fleet, **_OF_ALL_FISH, "Nsamp": _sample_sizes(ages)}
        table = pd.DataFrame(heading, numbers.index).join(numbers.div(numbers.sum(axis=1), axis=0))
        write_text(folder / "ss3_ages.csv", csv_text(table.reset_index()))
        weights = (1000 * biomass / numbers.where(numbers > 0)).reindex(timing.index)
        write_text(folder / "stock_weights.csv", csv_text(weights.reset_index()))
        indices.append(("spawners at age in thousands", f"{span[0]} {span[-1]}", numbers / 1000))
    write_text(folder / "survey.dat", "\n".join(_tuning_lines(results[-1].name, indices, timing)) + "\n")


def _timing(results: Sequence[Result]) -> pd.DataFrame:
    """Each year's `start` and `end`, as fractions of it. A cruise over New Year is cut at the year's edge."""
    rows = []
    for result in (each for each in results if each.year is not None):
        times = pd.to_datetime(result.tables["tows"].reindex(columns=["time"])["time"], utc=True).dropna()
        if (season := result.settings.season) is not None:
            times = pd.to_datetime(
                pd.Series([day for each in season.periods.values() for day in each]), utc=True
            )
        days = 365 + times.dt.is_leap_year
        years = times.dt.year + (times.dt.day_of_year - 0.5) / days
        # The year is only a label if the tows are of another altogether.
        first = result.year if (np.abs(years - result.year - 0.5) < 1).any() else np.floor(years.median())
        rows.append((result.year, years.min() - first, years.max() - first))
    table = pd.DataFrame(rows, columns=["year", "start", "end"]).groupby("year")
    return table.agg({"start": "min", "end": "max"}).clip(0, 1)


def _at_age(results: Sequence[Result]) -> pd.DataFrame | None:
    """A row per year and class, with its `age`. The youngest plus group of any year takes in all older."""
    tables = [
        table[(table["method"] == "gam") & (table["age_class"] != "all")].assign(year=each.year)
        for each in results
        if (table := each.tables.get("numbers_at_age")) is not None and each.year is not None
    ]
    if not tables or (rows := pd.concat(tables, ignore_index=True).query("number > 0")).empty:
        return None
    labels = rows["age_class"].astype(str)
    age = pd.to_numeric(labels.str.removesuffix("+"), errors="coerce")
    if not (whole := age % 1 == 0).all():
        warn(
            "output-left-out",
            f'The files for assessment models have no ages, because "{labels[~whole].iloc[0]}" is not a '
            "whole "
            "number of years. Give age_class in years.",
        )
        return None
    plus = age[labels.str.endswith("+")]
    return rows.assign(age=age.clip(upper=plus.min() if len(plus) else math.inf).astype(int))


def _sample_sizes(ages: pd.DataFrame) -> pd.Series:
    """That of a multinomial sample whose shares would vary as much as the survey's own classes do."""
    parts = pd.DataFrame({"spread": ages["share"] * (1 - ages["share"]), "variance": ages["se_share"] ** 2})
    sums = parts.groupby(ages["year"]).sum(min_count=1)
    return (sums["spread"] / sums["variance"].where(sums["variance"] > 1e-15)).round(1)


def _tuning_lines(
    title: str, indices: Sequence[tuple[str, str, pd.DataFrame]], timing: pd.DataFrame
) -> Iterator[str]:
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    indices = [each for each in indices if len(each[2])]
    yield " ".join(["DEPM", *re.findall(r"[A-Za-z0-9]+", plain)])
    yield str(100 + len(indices))
    for name, ages, values in indices:
        first, last = values.index.min(), values.index.max()
        start, end = timing.loc[values.index].mean().fillna({"start": 0.0, "end": 1.0})
        yield from (f"DEPM {name}", f"{first} {last}", f"1 1 {start:.3f} {end:.3f}", ages)
        for row in values.reindex(range(first, last + 1)).fillna(-1).to_numpy():
            yield " ".join(
                ["1", *(np.format_float_positional(each, 7, fractional=False, trim="-") for each in row)]
            )
