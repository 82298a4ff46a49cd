"""What a run found: plain tables, so that a run folder can hold all of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape

import pandas as pd

import geofun
from depmgam.estimate import rounded
from depmgam.smoothing import Fit
from depmgam.survey import InputFile, Problem
from depmgam.survey.settings import Settings
from depmgam.terminal import encodable


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The outcome of `depmgam.run`, or a run folder loaded back.

    Attributes
    ----------
    name : str
        The survey's name.
    year : int or None
        Its label in a series.
    settings : Settings
        The settings as run, with the seed and the number of replicates used.
    geometry : SurveyGeometry
        The limits, the stations' areas and the grid.
    estimates : DataFrame
        A row per method, region and quantity, with its error, 95% interval and unit.
    grid : DataFrame
        A row per cell of `geometry.grid`. The cells add up to the `gam` estimates.
    replicates : DataFrame
        A row per replicate, method and region. `failure` says why a row is blank.
    tables : dict of DataFrame
        Further tables by name, such as `tows`, `hauls`, `observation` and `variance`.
    fits : dict of Fit
        The fitted GAMs: `eggs`, and `W`, `R`, `F` and `S` unless they were given.
    methods : dict of str
        What was done, by topic.
    warnings : tuple of str
        What a reader of the estimates should know, the gravest first.
    problems : tuple of Problem
        What was found in the files, including every row set aside.
    inputs : tuple of InputFile
        Each file read, with its SHA-256.
    versions : dict of str
        The version of Python and of each package that the numbers depend on.
    """

    name: str
    year: int | None
    settings: Settings
    geometry: geofun.SurveyGeometry
    estimates: pd.DataFrame
    grid: pd.DataFrame
    replicates: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    fits: Mapping[str, Fit]
    methods: Mapping[str, str]
    warnings: tuple[str, ...]
    problems: tuple[Problem, ...]
    inputs: tuple[InputFile, ...]
    versions: Mapping[str, str]

    def summary(self) -> pd.DataFrame:
        """The main estimates, for reading.

        Returns
        -------
        DataFrame
            Rounded values as text, with their units, CVs and 95% intervals.
        """
        table = self.estimates
        whole = (table["region"] == "all") & ~table["quantity"].isin(
            ["ssb_uncorrected", "p0", "positive_area"]
        )
        leading = table["quantity"].isin(["ssb", "egg_production"])
        main = "ssb" if (table["quantity"] == "ssb").any() else "egg_production"
        rows = table[(whole & (leading | (table["method"] == "gam"))) | (table["quantity"] == main)]
        if not leading.any():
            rows = table[whole]
        order = {"ssb": 0, "egg_production": 1}
        rows = rows.sort_values("quantity", key=lambda names: names.map(order).fillna(2), kind="stable")
        shown = rows[["quantity", "method", "region"]].assign(
            estimate=rows["estimate"].map(rounded),
            unit=rows["unit"],
            cv=[f"{cv:.0%}" if cv > 0 else "" for cv in rows["cv"]],
            interval=[
                f"{rounded(lower)} to {rounded(upper)}" if lower < upper else ""
                for lower, upper in zip(rows["lower"], rows["upper"], strict=True)
            ],
        )
        shown = shown.rename(columns={"cv": "CV", "interval": "95% interval"}).reset_index(drop=True)
        return shown.loc[:, (shown != "").any()]

    def __repr__(self) -> str:
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return encodable("\n".join([self.name, self.summary().to_string(index=False), *warnings]))

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in self.warnings)
        return f"<h4>{escape(self.name)}</h4>{self.summary().to_html(index=False)}{warnings}"
