"""The traditional estimate of a season: the periods' rectangles, joined by straight lines over the gaps."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import warn
from depmgam.estimate import Estimate
from depmgam.quantities import GRAMS_PER_TONNE
from depmgam.survey.settings.season import SeasonSettings
from depmgam.traditional.rectangles import Rectangles, by_rectangle


@dataclass(frozen=True)
class RectangleEstimate:
    """`daily` and `rectangles` are the tables of `by_rectangle`, and `cv` is that of one tow."""

    season: SeasonSettings
    rectangles: pd.DataFrame
    daily: pd.DataFrame
    cv: float

    def by_part(self, region: str = "all") -> pd.DataFrame:
        """Each period and gap, with its `daily` production, that one's `se` and its `filled` part."""
        parts, own = season_parts(self.season), self.daily[self.daily["region"] == region].set_index("period")
        own, daily = own.reindex(parts["period"]), own["production"].to_numpy()
        return parts.assign(
            daily=across_gaps(self.season, daily),
            se=np.sqrt(own["variance"].to_numpy()),
            filled=own["filled"].to_numpy(),
        )

    def annual(self, region: str = "all") -> Estimate:
        """Eggs in the whole season. The gaps add no variance, as in the working group's own estimate."""
        parts = self.by_part(region)
        periods = parts[parts["period"] != ""]
        se = np.linalg.norm(periods["days"] * periods["se"])
        return Estimate(float(parts["days"] @ parts["daily"]), float(se))


def rectangle_estimate(
    tows: pd.DataFrame, rectangles: Rectangles, season: SeasonSettings
) -> RectangleEstimate:
    """Estimate a season from each tow's `period`, `lon`, `lat` and `p0` (eggs/m²/day)."""
    table, daily, cv = by_rectangle(tows, rectangles, list(season.periods))
    if math.isnan(cv) and tows["p0"].any():
        warn(
            "traditional-no-variance",
            "No rectangle has two tows with eggs in one period, so the traditional estimate has no variance. "
            "Larger rectangle_degrees under [season] would give it one.",
        )
    if not tows["p0"].any() and tows.filter(regex=r"^stage_\d+$").any(axis=None):
        warn(
            "traditional-no-eggs",
            "No egg is of the youngest stage, which alone the rectangles count, so the traditional estimate "
            "is zero. To count the next, list that stage in  exclude_stages  under [eggs].",
        )
    return RectangleEstimate(season, table, daily, cv)


def season_parts(season: SeasonSettings) -> pd.DataFrame:
    """The periods and gaps in order: `period` ("" for a gap), `first` (days since the start) and `days`."""
    names = {span: name for name, span in season.spans.items()}
    edges = sorted({0, season.days, *(edge for span in names for edge in span)})
    rows = [(names.get((first, over), ""), first, over - first) for first, over in pairwise(edges)]
    return pd.DataFrame(rows, columns=["period", "first", "days"])


def curve_knots(season: SeasonSettings, daily: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The days and heights of the line through the periods' middles, which is zero at the season's ends."""
    return np.r_[0, np.mean(list(season.spans.values()), axis=1), season.days], np.r_[0, daily, 0]


def across_gaps(season: SeasonSettings, daily: FloatArray) -> FloatArray:
    """The daily production of each of `season_parts`, from the periods'. A gap takes that at its middle."""
    parts = season_parts(season)
    return np.asarray(np.interp(parts["first"] + parts["days"] / 2, *curve_knots(season, daily)))


def days_stood_for(season: SeasonSettings) -> FloatArray:
    """Each period's own days, with its part of the gaps beside it."""
    days = season_parts(season)["days"].to_numpy()
    return np.array([days @ across_gaps(season, alone) for alone in np.eye(len(season.periods))])


def annual_ssb(eggs: float, fecundity: float, season: SeasonSettings) -> float:
    """SSB in tonnes, from a year's eggs and the eggs that a gram of female sheds in it."""
    return eggs / fecundity / season.female_share * season.weight_factor / GRAMS_PER_TONNE
