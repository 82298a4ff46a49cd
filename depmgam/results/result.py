"""The result of a survey of any kind, and what it has in common with that of several."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

import geofun
from depmgam.errors import Finding, warn
from depmgam.estimate import rounded
from depmgam.printing import encodable
from depmgam.results.totals import CellDraws, CellSums, totals_over
from depmgam.smoothing import Fit
from depmgam.survey import InputFile, Problem
from depmgam.survey.area import named_polygons
from depmgam.survey.settings import Settings


class Summarised(ABC):
    """Prints as its name, its summary and its findings."""

    name: str
    findings: tuple[Finding, ...]

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """The main estimates, for reading."""

    def total(
        self, quantity: str | None = None, *, within: Any = None, name_column: str | None = None
    ) -> pd.DataFrame:
        """Sum the spatial estimate over any polygons, with its interval. Nothing is refitted.

        A cell counts by the share of its area that lies in the polygon, in every replicate.

        Parameters
        ----------
        quantity : {"ssb", "egg_production", "annual_egg_production"}, optional
            By default SSB, if the run has it.
        within : shapely geometry, list or dict of them, GeoDataFrame or path, optional
            Polygons in degrees, or in a GeoDataFrame's or file's own coordinates. They may overlap. By
            default the whole survey.
        name_column : str, optional
            The column of a GeoDataFrame or file that names the polygons.

        Returns
        -------
        DataFrame
            A row per polygon, and in a series per year, with its components added up: `estimate` (t, or
            eggs), `se`, `cv`, and the 95% interval `lower` to `upper`, which need replicates. `area` is the
            km² of the survey in the polygon, and `outside` is the share of the polygon, land or sea, that
            lies outside the survey.

        Examples
        --------
        >>> result.total("ssb", within=shapely.box(-3, 43, -1, 45))  # doctest: +SKIP
        """
        return self._total(quantity, within, name_column)

    @abstractmethod
    def _total(self, quantity: str | None, within: Any, name_column: str | None) -> pd.DataFrame: ...

    def __repr__(self) -> str:
        warnings = [f"Warning: {finding}" for finding in self.findings]
        return encodable("\n".join([self.name, self.summary().to_string(index=False), *warnings]))

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p><b>Warning:</b> {escape(str(finding))}</p>" for finding in self.findings)
        return f"<h4>{escape(self.name)}</h4>{self.summary().to_html(index=False)}{warnings}"


def as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of the estimates, rounded, and without the columns that are blank."""
    limits = zip(rows["lower"], rows["upper"], strict=True)
    shown = rows.filter(["quantity", "year", "method", "region"]).assign(
        estimate=rows["estimate"].map(rounded),
        unit=rows["unit"],
        CV=[f"{cv:.0%}" if cv > 0 else "" for cv in rows["cv"]],
    )
    shown["95% interval"] = [f"{rounded(low)} to {rounded(up)}" if low < up else "" for low, up in limits]
    return shown.loc[:, (shown != "").any()].reset_index(drop=True)


@dataclass(frozen=True, repr=False, eq=False)
class Result(Summarised):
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
    findings : tuple of Finding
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
    findings: tuple[Finding, ...]
    problems: tuple[Problem, ...]
    inputs: tuple[InputFile, ...]
    versions: Mapping[str, str]
    draws: CellDraws | None = None

    def _total(self, quantity: str | None, within: Any, name_column: str | None) -> pd.DataFrame:
        polygons = {"all": self.geometry.limits} if within is None else named_polygons(within, name_column)
        return totals_over([self._cell_sums()], polygons, quantity)

    def _cell_sums(self) -> CellSums:
        succeeded = self.replicates.query("method == 'gam' and region == 'all' and failure == ''")[
            "replicate"
        ]
        if self.draws is None and len(succeeded):
            warn(
                "no-interval",
                "These totals have no interval, because an earlier depmgam stored the run without its "
                "replicates of each cell. Run the survey again.",
            )
        hauls = {name: len(fit.response) for name, fit in self.fits.items()}
        tows = self.tables.get("tows")
        return CellSums(self.geometry, self.grid, self.estimates, tows, hauls, self.draws, sorted(succeeded))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The sentences of the findings."""
        return tuple(finding.message for finding in self.findings)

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
        return as_text(rows)


@dataclass(frozen=True, repr=False, eq=False)
class SeasonResult(Result):
    """The outcome of `depmgam.run` on settings with a `[season]`, or its run folder loaded back.

    Attributes
    ----------
    estimates : DataFrame
        `annual_egg_production` (eggs) and `ssb` (t), by method and region, with errors and 95% intervals.
    grid : DataFrame
        A row per cell of `geometry.grid`, whose `annual_egg_production` adds up to the `gam` estimate.
    tables : dict of DataFrame
        `periods` has each method's periods and gaps, with `egg_production` (eggs a day), `eggs` and
        `interpolated_eggs`, and the `unsampled_area` (km²) that a period lacks with the `unsampled_eggs` that
        it could hold. `rectangles` has each period's eggs a day by both methods. `curve` is the GAM's eggs a
        day through the season, and `period_grid` its `p0` (eggs/m²/day) by period and cell.
    geometry : SurveyGeometry
        The limits and the grid of all the periods together.
    findings : tuple of Finding
        What a reader of the estimates should know, the gravest first.
    name, year, settings, replicates, fits, methods, problems, inputs, versions
        As in a `Result`.
    """

    def interpolated(self) -> pd.DataFrame:
        """How much of each method's annual egg production was not sampled.

        Returns
        -------
        DataFrame
            A row per method, with shares of its total: `in_gaps` falls on days outside every period,
            `in_periods` in rectangles that had no tow in their period, and `total` is their sum.
        """
        periods = self.tables["periods"]
        share = periods["interpolated_eggs"] / periods.groupby("method")["eggs"].transform("sum")
        parts = {
            "in_gaps": share.where(~periods["surveyed"], 0),
            "in_periods": share.where(periods["surveyed"], 0),
        }
        return pd.DataFrame(parts | {"total": share}).groupby(periods["method"]).sum()

    def summary(self) -> pd.DataFrame:
        """The estimates, rounded and as text.

        Returns
        -------
        DataFrame
            A row per quantity, method and region, with the share of the whole that is interpolated.
        """
        table = as_text(self.estimates.sort_values("quantity", ascending=False, kind="stable"))
        shares = self.interpolated()["total"]
        whole = (table["region"] == "all") & (table["quantity"] != "mortality")
        return table.assign(interpolated=table["method"].map(shares).map("{:.0%}".format).where(whole, ""))
