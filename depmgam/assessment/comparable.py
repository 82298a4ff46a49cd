"""What makes the totals of several surveys unlike each other, and `[series]` settings that do nothing."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import shapely

from depmgam.assessment.agreement import shared_settings
from depmgam.assessment.finding_log import FindingLog
from depmgam.errors import warn
from depmgam.printing import listed
from depmgam.quantities import ANNUAL_EGGS
from depmgam.results.result import Result, SeasonResult
from depmgam.survey import Survey
from depmgam.survey.labels import in_two_spellings, spellings
from depmgam.survey.settings.series import SeriesSettings

# Past this share of the other years' eggs, a year's narrower limits get a warning.
_MOST_OUTSIDE = 0.1


def check_series_settings(surveys: Sequence[Survey], *, as_series: bool) -> None:
    """A season has a check of its own, which covers the whole section."""
    if surveys[0].settings.season is None:
        for name, reason in _idle(surveys, as_series):
            message = f"{name} under [series] has no effect, because {reason}."
            warn("idle-setting", f"{message} Correct it, or remove it.", subject="series")


def _idle(surveys: Sequence[Survey], as_series: bool) -> Iterator[tuple[str, str]]:
    """Turning something off asks for nothing, and so is never idle."""
    shared, years = shared_settings(surveys), [each.year or 0 for each in surveys]
    asked = {each.settings.series.peels for each in surveys} - {0, SeriesSettings().peels}
    if len(surveys) == 1:
        reason = "the series has one year" if as_series else "this survey was run alone"
        yield from [("gear_changes", reason)] * bool(shared.gear_changes) + [("peels", reason)] * bool(asked)
        return
    for peels in sorted(asked - {shared.peels}):
        yield f"peels = {peels}", f"the number is that of the last year, {shared.peels}"
    if shared.gear_changes and not shared.share_observation:
        yield "gear_changes", "share_observation = false  already gives every year its own observation model"
        return
    parted: set[int] = set()
    for change in shared.gear_changes:
        if (before := int(np.searchsorted(years, change))) in (0, len(years)):
            reason = f"it must be the first year of the new gear, after {years[0]} and by {years[-1]}"
            yield f"{change} in gear_changes", reason
        elif before in parted:
            yield (
                f"{change} in gear_changes",
                f"an earlier change already starts new values in {years[before]}",
            )
        parted.add(before)


def check_comparable(results: Sequence[Result], log: FindingLog) -> None:
    """Point out years whose totals are of other parts, or of less sea, than those of the rest."""
    years = {year: list(parts) for year, parts in groupby(results, lambda each: each.year)}
    if len(years) < len(results):
        _check_components(years)
    if len(years) < 2:
        return
    for group in spellings(name for each in results for name in each.geometry.regions):
        message = f"Between the years, the regions {in_two_spellings(group)}, so they are reported apart."
        warn("near-identical-labels", f"{message} If they are the same, spell them alike.", subject="regions")
    # Years that share their grounds have been compared by those.
    if isinstance(results[0], SeasonResult) or not all(
        each.settings.series.share_grounds for each in results
    ):
        for at, each in enumerate(results):
            if each is years[each.year][0]:
                log.part(slice(at, at + 1)).all(_check_sea, years[each.year], results)


def _check_components(years: dict[int | None, list[Result]]) -> None:
    names = {year: [_without_year(each) for each in parts] for year, parts in years.items()}
    every = list(dict.fromkeys(name for own in names.values() for name in own))
    for group in (alike := spellings(every)):
        message = f"The components {in_two_spellings(group)}, and were taken as different."
        warn(
            "near-identical-labels",
            f"{message} If they are the same, spell them alike.",
            subject="components",
        )
    for year, parts in years.items():
        known = {*names[year], *(name for group in alike if {*group} & {*names[year]} for name in group)}
        if lacking := [f'"{name}"' for name in every if name not in known]:
            own = listed([f'"{each.name}"' for each in parts])
            warn(
                "components-differ",
                f"The total of {year} is of {own} alone. It lacks the component{'s' * (len(lacking) > 1)} "
                f"{listed(lacking)} of other years, so compare the years by component, not by total.",
                subject=str(year),
            )
        without = [f'"{each.name}"' for each in parts if not (each.estimates["quantity"] == "ssb").any()]
        if 0 < len(without) < len(parts):
            warn(
                "components-differ",
                f"{year} has no total SSB, because there is no realised_fecundity for {listed(without)}. Any "
                "SSB that is shown is of one component. Add it under [season].",
                subject=f"SSB of {year}",
            )


def _without_year(result: Result) -> str:
    """ "Western 2022" and "Western 2021/22" are the component "Western"."""
    return (
        re.sub(r"[\s(,_-]*(?<!\d)(19|20)\d\d([/-](\d\d){1,2})?(?!\d)\)?", "", result.name).strip()
        or result.name
    )


def _check_sea(parts: Sequence[Result], results: Sequence[Result]) -> None:
    limits = shapely.union_all([each.geometry.limits for each in parts])
    by_year: dict[int | None, np.ndarray] = {}
    for each in results:
        if each.year != parts[0].year:
            eggs = each.grid[ANNUAL_EGGS if ANNUAL_EGGS in each.grid else "egg_production"].to_numpy()
            inside = shapely.contains_xy(limits, (each.grid["lon"] + 180) % 360 - 180, each.grid["lat"])
            by_year[each.year] = by_year.get(each.year, 0) + np.array([eggs[~inside].sum(), eggs.sum()])
    shares = [outside / whole for outside, whole in by_year.values() if whole > 0]
    if shares and np.mean(shares) > _MOST_OUTSIDE:
        warn(
            "narrow-limits",
            f"The other years found {np.mean(shares):.0%} of their eggs outside this year's limits, so its "
            "total by either method is of a smaller area.",
        )
