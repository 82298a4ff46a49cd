"""What the run of a season found, and of several seasons together."""

from dataclasses import dataclass
from html import escape

import pandas as pd

from depmgam.assessment.result import Result
from depmgam.estimate import rounded
from depmgam.terminal import encodable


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
        `interpolated_eggs`. `rectangles` has each period's eggs a day by both methods. `curve` is the GAM's
        eggs a day through the season, and `period_grid` its `p0` (eggs/m²/day) by period and cell.
    name, year, settings, geometry, replicates, fits, methods, warnings, problems, inputs, versions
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
        table, shares = _summary(self.estimates), self.interpolated()["total"]
        whole = table["region"] == "all"
        return table.assign(interpolated=table["method"].map(shares).map("{:.0%}".format).where(whole, ""))


@dataclass(frozen=True, repr=False, eq=False)
class SeasonSeries:
    """Several components or years of a season, run together by `depmgam.run_series`.

    Attributes
    ----------
    results : tuple of SeasonResult
        Each settings file's own result, in the order of the years.
    estimates : DataFrame
        The columns of estimates.csv, with `year` in front. Where a year has several components, the region
        "all" is their sum, and each is a region under its own name.
    warnings : tuple of str
        Those about the sums, and then each result's own under its name.
    """

    results: tuple[SeasonResult, ...]
    estimates: pd.DataFrame
    warnings: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """The estimates, rounded and as text.

        Returns
        -------
        DataFrame
            A row per quantity, year, method and region.
        """
        return _summary(self.estimates)

    def __repr__(self) -> str:
        lines = [self.summary().to_string(index=False), *(f"Warning: {each}" for each in self.warnings)]
        return encodable("\n".join(lines))

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in self.warnings)
        return self.summary().to_html(index=False) + warnings


def _summary(estimates: pd.DataFrame) -> pd.DataFrame:
    rows = estimates.sort_values("quantity", ascending=False, kind="stable", ignore_index=True)
    limits = zip(rows["lower"], rows["upper"], strict=True)
    shown = rows[["quantity", *rows.columns.intersection(["year"]), "method", "region"]].assign(
        estimate=rows["estimate"].map(rounded),
        unit=rows["unit"],
        CV=[f"{cv:.0%}" if cv > 0 else "" for cv in rows["cv"]],
    )
    shown["95% interval"] = [
        f"{rounded(low)} to {rounded(high)}" if low < high else "" for low, high in limits
    ]
    return shown.loc[:, (shown != "").any()]
