"""The results of several surveys that were run together: a `Result` for each, and what lies between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import pandas as pd
import shapely

from depmgam.errors import Finding, gathered, pass_on
from depmgam.estimate import rounded
from depmgam.results.findings import in_order, once_over
from depmgam.results.result import Result, SeasonResult, Summarised, as_text
from depmgam.results.totals import summable, totals_over
from depmgam.survey.area import named_polygons


def stacked(tables: Sequence[tuple[int | None, pd.DataFrame]]) -> pd.DataFrame:
    """Tables one below another, each with its `year` in front."""
    years = [year for year, table in tables for _ in table.index]
    table = pd.concat([table for _, table in tables], ignore_index=True)
    return table.assign(year=years)[["year", *table.columns]]


def findings_once(results: Sequence[Result]) -> tuple[Finding, ...]:
    """The findings of several results. One that repeats is said once, with its years."""
    return once_over(results, [each.findings for each in results])


@dataclass(frozen=True, repr=False, eq=False)
class Series(Summarised):
    """What `SeriesResult` and `SeasonSeries` are views of. `own_findings` are about the whole."""

    name: str
    results: tuple[Result, ...]
    estimates: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    methods: Mapping[str, str]
    own_findings: tuple[Finding, ...]

    @cached_property
    def findings(self) -> tuple[Finding, ...]:  # type: ignore[override]
        """Those of the whole and of its parts, the gravest first. One that repeats is said once."""
        return in_order([*self.own_findings, *findings_once(self.results)])

    def _total(self, quantity: str | None, within: Any, name_column: str | None) -> pd.DataFrame:
        given, tables = None if within is None else named_polygons(within, name_column), {}
        years = {year: list(parts) for year, parts in groupby(self.results, lambda each: each.year)}
        offered = {year: min((summable(each.estimates) for each in years[year]), key=len) for year in years}
        quantity = quantity or max(offered.values(), key=len)[-1]
        having = [year for year in years if quantity in offered[year]]
        with gathered() as found:
            for year in having or years:
                polygons = given or {"all": shapely.union_all([each.geometry.limits for each in years[year]])}
                tables[year] = totals_over([each._cell_sums() for each in years[year]], polygons, quantity)
        pass_on(in_order(found))
        return pd.concat(tables, names=["year"])


class SeriesResult(Series):
    """The outcome of `depmgam.run_series`, or its folder loaded back.

    Attributes
    ----------
    name : str
        The name of the series.
    results : tuple of Result
        Each year as the joint model sees it, in the order of the years.
    estimates : DataFrame
        The columns of estimates.csv, with `year` in front.
    tables : dict of DataFrame
        ``alone``
            By `year`, `region` and `quantity`: the `gam` estimate of that year `alone`, and the `joint` one.
        ``covariance``
            By `year` and `other_year`: the `covariance` and `correlation` of the log of `quantity`, which
            is SSB, or egg production without adults. It needs replicates.
        ``retrospective``
            By `last_year`, `year` and `quantity`: the `estimate` from the years up to the last one. A peel
            of a long series has only the last ten years, or twice as many as there are peels.
        ``mohns_rho``
            By `quantity`: Mohn's `rho`, over this many `peels`.
        ``mortality``
            By `year`: the `temperature` of the eggs (°C), the joint `mortality` per day with its `se`, the
            same `alone` with `alone_se`, and the `shared` value towards which the year is drawn.
        ``distribution``
            By `year`: the centre of gravity of egg production (`lon`, `lat`), the `spawning_area` in km²
            that holds 95% of it, and the share of the area that was `sampled`.
        ``borrowed``
            By `year`: `what` was taken from the other years, and `how`, as a sentence.
    methods : dict of str
        What was shared and how, by topic.
    """

    @property
    def warnings(self) -> tuple[str, ...]:
        """The sentences of the findings about the whole series. Each year's own are in its result."""
        return tuple(finding.message for finding in self.own_findings)

    def summary(self) -> pd.DataFrame:
        """The main `gam` estimates, for reading.

        Returns
        -------
        DataFrame
            A row per year, with rounded values, CVs and 95% intervals as text.
        """
        rows = self.estimates.query("method == 'gam' and region == 'all'")
        main = "ssb" if (rows["quantity"] == "ssb").any() else "egg_production"
        by_year = {name: own.set_index("year") for name, own in rows.groupby("quantity")}
        shown = pd.DataFrame(index=pd.Index([result.year for result in self.results], name="year"))
        for name in dict.fromkeys(["mortality", "egg_production", main]):
            shown[f"{name} ({by_year[name]['unit'].iloc[0]})"] = by_year[name]["estimate"].map(rounded)
        own = by_year[main]
        shown["CV"] = own["cv"].map("{:.0%}".format).where(own["cv"] > 0)
        interval = own["lower"].map(rounded) + " to " + own["upper"].map(rounded)
        shown["95% interval"] = interval.where(own["lower"] < own["upper"])
        return shown.dropna(axis=1, how="all").fillna("").reset_index()

    def all_warnings(self) -> tuple[str, ...]:
        """The warnings of the series and of its years.

        Returns
        -------
        tuple of str
            The sentences of `findings`.
        """
        return tuple(finding.message for finding in self.findings)


class SeasonSeries(Series):
    """Several components or years of a season, run together by `depmgam.run_series`.

    Attributes
    ----------
    results : tuple of SeasonResult
        Each settings file's own result, in the order of the years.
    estimates : DataFrame
        The columns of estimates.csv, with `year` in front. Where a year has several components, the region
        "all" is their sum, and each is a region under its own name.
    name, tables, methods
        As in a `SeriesResult`. Seasons share no model, so the last two are usually empty.
    """

    results: tuple[SeasonResult, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The sentences of the findings."""
        return tuple(finding.message for finding in self.findings)

    def summary(self) -> pd.DataFrame:
        """The estimates, rounded and as text.

        Returns
        -------
        DataFrame
            A row per quantity, year, method and region.
        """
        return as_text(self.estimates.sort_values("quantity", ascending=False, kind="stable"))
