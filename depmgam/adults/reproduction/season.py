"""The start, end and length of the spawning season, by fish length (Nunes et al. 2011)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmgam.adults.fish_columns import class_names, random_sample
from depmgam.arguments import as_estimate
from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.error_propagation import mean_and_influence, propagate
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.printing import Printable
from depmgam.tables.columns import Columns, Source

MONTHS = np.arange(1, 13)
YEAR = 365
LONGEST_GAP = 3


@dataclass(frozen=True, repr=False, eq=False)
class SpawningSeason(Printable):
    """The season of each length group and of `all` fish, as `spawning_season` returns it.

    Attributes
    ----------
    table : DataFrame
        The `days` that a female is active, and the `start` and `end` as days of the year, each with its
        standard error; and the number of `fish`.
    active : DataFrame
        The share of females that are active, by month and group. A month with no fish is blank.
    covariance : DataFrame
        Of the groups' `days`.
    length_breaks : tuple of float
        The lengths that divide the groups.
    """

    table: pd.DataFrame
    active: pd.DataFrame
    covariance: pd.DataFrame
    length_breaks: tuple[float, ...]

    def _blocks(self) -> list[str | pd.DataFrame]:
        return ["Spawning season (start and end are days of the year)", self.table]


def spawning_season(
    females: Source,
    *,
    gsi50: Estimate | float | None = None,
    length_breaks: Sequence[float] = (),
    months: Sequence[int] | None = None,
    days_per_month: float = 30,
) -> SpawningSeason:
    """Find the start, end and length of the spawning season, from females sampled through the year.

    The length is the sum over the months of the active share times `days_per_month`. The season starts and
    ends where that share, drawn between mid-months, crosses half its peak. Up to three months in a row
    without fish are interpolated.

    Parameters
    ----------
    females : DataFrame or path
        A row per fish, with `month` (1 to 12) or `date`, and `gsi` or `active`. A column `haul` is the unit
        of the errors. Fish that a column `sex` or `random` shows to be male or picked on purpose take no
        part.
    gsi50 : float or Estimate, optional
        A fish is active above this `gsi`. Its error is carried into the season's. Without it, the column
        `active` says which are.
    length_breaks : sequence of float
        Lengths that divide the fish into groups, in the unit of their column `length`.
    months : sequence of int, optional
        The months to count. By default all.
    days_per_month : float
        Nunes et al. take 30.

    Returns
    -------
    SpawningSeason
        The season of each group. `annual_fecundity` takes it.

    Examples
    --------
    >>> females = pd.DataFrame({"month": range(1, 13), "active": [1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 1, 1]})
    >>> float(spawning_season(females).table.days["all"])
    150.0
    """
    table = Columns(females, "the females")
    breaks = tuple(float(value) for value in length_breaks)
    counted = np.isin(MONTHS, MONTHS if months is None else months)
    if list(breaks) != sorted(set(breaks)):
        raise InputError(f"length_breaks must rise; not {breaks}.")
    if months is not None and not 0 < counted.sum() == len(months):
        raise InputError(f"months must be some of 1 to 12, each once; not {tuple(months)}.")
    if not 28 <= as_estimate(days_per_month, "days_per_month").value <= 31:
        raise InputError(f"days_per_month must be from 28 to 31, not {days_per_month}.")
    month = table.months()
    active, shift = _activity(table, gsi50)
    length = table.numbers("length", above=0, blank=True) if breaks else np.zeros(len(month))
    used = ~np.isnan(active + length)
    if not used.all():
        warn(
            "fish-left-out",
            f"{(~used).sum()} females with no length or no index of activity are left out of the season.",
        )
    used &= random_sample(table, female=True)
    haul = pd.factorize(table.labels("haul"))[0] if table.has("haul") else np.zeros(len(month), int)
    if breaks and used.any() and not length[used].min() < breaks[-1] <= 3 * length[used].max():
        raise InputError(f"length_breaks {breaks} lie outside the females' lengths. Use one unit for both.")
    group = np.searchsorted(breaks, length, side="right")
    members = {name: used & (group == index) for index, name in enumerate(class_names(breaks))} | {
        "all": used
    }

    shares, values, influences = {}, [], []
    for number, (name, member) in enumerate(members.items()):
        share, by_haul, own, of_threshold = _monthly(
            month[member], haul[member], active[member], shift[member], haul.max() + 1
        )
        sampled = ~np.isnan(share)
        whole_year = _check_gaps(sampled, counted, name)
        binomial = np.zeros((len(members), 12, 12))
        binomial[number] = np.diag(own)
        influence = np.vstack([by_haul, binomial.reshape(-1, 12), of_threshold])[:, sampled]
        season = _Season(sampled, np.where(counted, days_per_month, 0.0), whole_year, share[sampled])
        shares[name] = share
        values.append(season(share[sampled]))
        influences.append(propagate(season, share[sampled], influence))

    names = pd.Index(list(members), name="length")
    (days, start, end), errors = np.transpose(values), np.sqrt(np.sum(np.square(influences), axis=1)).T
    columns = {"days": days, "se_days": errors[0], "start": start % YEAR, "se_start": errors[1]}
    summary = pd.DataFrame(columns | {"end": end % YEAR, "se_end": errors[2]}, names)
    of_days = np.array(influences)[:, :, 0]
    return SpawningSeason(
        summary.assign(fish=[member.sum() for member in members.values()]),
        pd.DataFrame(shares, pd.Index(MONTHS, name="month")),
        pd.DataFrame(of_days @ of_days.T, names, names),
        breaks,
    )


def _activity(table: Columns, gsi50: Estimate | float | None) -> tuple[FloatArray, FloatArray]:
    """Whether each fish is active, and how much that changes with one standard error of the threshold."""
    if gsi50 is None:
        if not table.has("active"):
            raise InputError(f'Give gsi50 to judge activity by "gsi", or add "active" to {table.name}.')
        return table.flags("active", blank=True), np.zeros(len(table))
    threshold, gsi = as_estimate(gsi50, "gsi50"), table.numbers("gsi", least=0, blank=True)
    near = (gsi > threshold.value - threshold.se) & (gsi <= threshold.value + threshold.se)
    return np.where(np.isnan(gsi), np.nan, gsi > threshold.value), near / 2


def _monthly(
    month: IntArray, haul: IntArray, active: FloatArray, shift: FloatArray, hauls: int
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Each month's share; its influences by haul; its binomial error if it has one haul; its shift."""
    share, by_haul = np.full(12, np.nan), np.zeros((12, hauls, 12))
    own, of_threshold = np.zeros(12), np.zeros(12)
    for index in np.unique(month) - 1:
        here = month == index + 1
        sizes = np.bincount(haul[here], minlength=hauls).astype(float)
        counts = np.bincount(haul[here], active[here], minlength=hauls)
        share[index], influence = mean_and_influence(counts / np.maximum(sizes, 1), sizes)
        of_threshold[index] = shift[here].mean()
        if np.count_nonzero(sizes) > 1:
            by_haul[index, :, index] = influence
        else:
            own[index] = np.sqrt(share[index] * (1 - share[index]) / here.sum())
    return share, by_haul.reshape(-1, 12), own, of_threshold


def _check_gaps(sampled: BoolArray, counted: BoolArray, name: str) -> bool:
    """Refuse a long gap in the months counted. Return whether the whole year is known."""
    known = MONTHS[sampled]
    unknown = np.ones(12, bool)
    if len(known):
        gaps = np.diff(known, append=known[0] + 12) - 1
        unknown = ~sampled & (gaps[np.searchsorted(known, MONTHS) - 1] > LONGEST_GAP)
    who = "females" if name == "all" else f"females of length {name}"
    if (unknown & counted).any():
        raise InputError(
            f"There are no {who} in months {', '.join(map(str, MONTHS[unknown]))}: too long a gap to fill. "
            "Use wider length groups, or name the months of the season with months=."
        )
    if (filled := MONTHS[~sampled & counted]).size:
        warn(
            "months-interpolated",
            f"There are no {who} in month(s) {', '.join(map(str, filled))}; their activity is interpolated.",
        )
    return not unknown.any()


class _Season:
    """Days, start and end as a smooth function of the monthly shares, for the delta method."""

    def __init__(self, sampled: BoolArray, days: FloatArray, whole_year: bool, shares: FloatArray):
        self.known, self.days = MONTHS[sampled], days
        share = self._filled(shares)
        # The year is cut at its quietest month, so that a season may span the new year.
        self.order = np.arange(13) + np.argmin(share)
        self.peak = np.argmax(share)
        above = np.flatnonzero(share[self.order % 12] >= share[self.peak] / 2)
        self.crossings = (above[0] - 1, above[-1]) if whole_year and above[0] > 0 else None

    def _filled(self, shares: FloatArray) -> FloatArray:
        return np.interp(MONTHS, self.known, shares, period=12)

    def __call__(self, shares: FloatArray) -> FloatArray:
        share = self._filled(shares)
        dates = [np.nan, np.nan]
        if self.crossings:
            excess = share[self.order % 12] - share[self.peak] / 2
            steps = [i + excess[i] / (excess[i] - excess[i + 1]) for i in self.crossings]
            dates = [(self.order[0] + 0.5 + step) * YEAR / 12 for step in steps]
        return np.array([share @ self.days, *dates])
