"""Rows that belong to another survey than the rest."""

from collections.abc import Mapping

import pandas as pd

from depmgam.survey import fields
from depmgam.survey.records import Records


def check_years(parts: Mapping[str, pd.DataFrame], records: Mapping[str, Records]) -> int | None:
    """The year of the tows. Tows and fish of other years are pointed out."""
    if "tows" not in parts:
        return None
    years = _years(parts["tows"], records["tows"])
    if years.empty:
        return None
    year = int(years.quantile(0.5, interpolation="lower"))
    if "time" not in parts["tows"]:  # times have a closer check of their own
        other = records["tows"].index.isin(years.index[years != year])
        remedy = "If they are another survey's, leave them out with  where."
        records["tows"].table.report(
            "warning", other, None, f"These tows are not of {year}, as most are.", remedy
        )
    if "fish" in parts:
        _check_year_of_fish(_years(parts["fish"], records["fish"]), records["fish"], years)
    return year


def _years(rows: pd.DataFrame, records: Records) -> pd.Series:
    years = rows["time"].dt.year if "time" in rows else fields.years(records).reindex(rows.index)
    return years.dropna().astype(int)


def _check_year_of_fish(of_fish: pd.Series, records: Records, of_tows: pd.Series) -> None:
    if len(of_fish) and not of_fish.isin(of_tows).any():
        message = (
            f"The adults are of {of_fish.mode().iloc[0]} but the eggs of {of_tows.mode().iloc[0]}, "
            "so the SSB is that of no real year."
        )
        records.table.remark("warning", None, message, "Use the adults of the same survey.")
