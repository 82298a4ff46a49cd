"""The joint estimates beside those from fewer years: each year alone, and the series as it once stood."""

from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from depmgam.assessment.run_warnings import SurveyLogs
from depmgam.assessment.steps import Samples, spatial_estimates
from depmgam.biomass import SpatialBiomass
from depmgam.errors import InputError
from depmgam.survey.settings.series import SeriesSettings

_COMPARED = ("egg_production", "p0", "mortality", "ssb")
_PEELED = ("egg_production", "mortality", "ssb")
_RECENT_YEARS = 10


def estimates_from(
    samples: Sequence[Samples], shared: SeriesSettings, first: int = 0
) -> list[SpatialBiomass] | None:
    """From these years only: of eggs alone if their adults are too few, and None if their eggs are too.

    The years before the `first` count as data, but get no estimate.
    """
    for attempt in (samples, [each.without_adults() for each in samples]):
        with suppress(InputError):
            return spatial_estimates(attempt, shared, SurveyLogs([""] * len(samples)), slice(first, None))
    return None


def alone_table(
    years: Sequence[int], joint: Sequence[SpatialBiomass], alone: Sequence[SpatialBiomass | None]
) -> pd.DataFrame:
    """A year that cannot give a quantity by itself has a blank."""
    rows = [
        (
            year,
            region,
            name,
            own.totals[name][at] if own and name in own.totals else None,
            each.totals[name][at],
        )
        for year, each, own in zip(years, joint, alone, strict=True)
        for at, region in enumerate(each.regions)
        for name in _COMPARED
        if name in each.totals
    ]
    return pd.DataFrame(rows, columns=["year", "region", "quantity", "alone", "joint"]).astype(
        {"alone": float}
    )


def retrospective_table(
    samples: Sequence[Samples], joint: Sequence[SpatialBiomass], shared: SeriesSettings
) -> pd.DataFrame:
    """The whole series, and then the series refitted without its last year, its last two, and so on.

    A peel hardly moves the years long before it, so of a long series it gives only the recent ones.
    """
    first = max(len(samples) - max(_RECENT_YEARS, 2 * shared.peels), 0)
    years, rows = [each.survey.year for each in samples], []
    for length in range(len(samples), max(len(samples) - shared.peels, 1) - 1, -1):
        if length == len(samples):
            start, found = 0, joint
        else:
            start, found = first, estimates_from(samples[:length], shared, first) or ()
        rows += [
            (years[length - 1], year, name, float(each.totals[name][0]))
            for year, each in zip(years[start:], found, strict=False)
            for name in _PEELED
            if name in each.totals
        ]
    return pd.DataFrame(rows, columns=["last_year", "year", "quantity", "estimate"])


def mohns_rho(retrospective: pd.DataFrame) -> pd.DataFrame:
    """The mean, over the peels, of the last year's estimate relative to the whole series' (Mohn 1999)."""
    newest = retrospective["last_year"] == retrospective["last_year"].max()
    whole = retrospective[newest & (retrospective["estimate"] > 0)]
    ends = retrospective[~newest & (retrospective["last_year"] == retrospective["year"])]
    both = ends.merge(whole, on=["year", "quantity"], suffixes=("", "_whole"))
    change = both["estimate"] / both["estimate_whole"] - 1
    return change.groupby(both["quantity"]).agg(rho="mean", peels="count").reset_index()
