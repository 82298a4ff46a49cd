"""Rows that belong to another survey than the rest."""

from collections.abc import Mapping

import pandas as pd

from depmgam.survey import fields
from depmgam.survey.records import Records


def check_years(parts: Mapping[str, pd.DataFrame], records: Mapping[str, Records]) -> int | None:
    """The year of the tows. Tows of other years are pointed out."""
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
    return year


def _years(rows: pd.DataFrame, records: Records) -> pd.Series:
    years = rows["time"].dt.year if "time" in rows else fields.years(records).reindex(rows.index)
    return years.dropna().astype(int)
