"""What the run of a series of years found: plain tables, so that a folder can hold all of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from html import escape

import pandas as pd

from depmgam.assessment.result import Result
from depmgam.estimate import rounded
from depmgam.terminal import encodable


@dataclass(frozen=True, repr=False, eq=False)
class SeriesResult:
    """The outcome of `depmgam.run_series`, or its folder loaded back.

    Attributes
    ----------
    name : str
        The name of the series.
    results : tuple of Result
        Each year as the joint model sees it, in the order of the years.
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
    warnings : tuple of str
        Those about the whole series. Each year's own are in its result.
    """

    name: str
    results: tuple[Result, ...]
    tables: Mapping[str, pd.DataFrame]
    methods: Mapping[str, str]
    warnings: tuple[str, ...]

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """The columns of estimates.csv, with `year` in front."""
        by_year = pd.concat({result.year: result.estimates for result in self.results}, names=["year", None])
        return by_year.reset_index("year").reset_index(drop=True)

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
        """The warnings of the series, and then those of its years.

        Returns
        -------
        tuple of str
            A warning that several years have in the same words is given once, after its years.
        """
        years: dict[str, list[str]] = {}
        for result in self.results:
            for text in result.warnings:
                years.setdefault(text, []).append(str(result.year))
        every = len(self.results)
        return (
            *self.warnings,
            *(
                f"{'Every year' if len(own) == every > 1 else ', '.join(own)}: {text}"
                for text, own in years.items()
            ),
        )

    def __repr__(self) -> str:
        warnings = [f"Warning: {warning}" for warning in self.all_warnings()]
        return encodable("\n".join([self.name, self.summary().to_string(index=False), *warnings]))

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in self.all_warnings())
        return f"<h4>{escape(self.name)}</h4>{self.summary().to_html(index=False)}{warnings}"
