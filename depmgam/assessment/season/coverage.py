"""The sea that each period lacks and others surveyed, and the eggs that it could hold. None is counted."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.arrays import FloatArray
from depmgam.survey.settings.season import SeasonSettings
from depmgam.survey.sphere import in_space
from depmgam.traditional.rectangles_season import curve_knots, days_stood_for

# A period's edge is this share of its places, those nearest to the eggs that it lacks.
_EDGE = 0.2
# The edge is drawn towards the other periods, as if it also held this share of the lacking eggs as they say.
_PRIOR, _HIGHEST_RATIO = 0.05, 2.0


def unsampled_sea(season: SeasonSettings, places: pd.DataFrame) -> pd.DataFrame:
    """By period: the `area` (km²) that it lacks, and the `eggs` that this could add to the annual total.

    `places` has a row for each period and each `place` that it counts, with `lon`, `lat`, `area` and `eggs`.
    A place that a period lacks takes the density on the line between the nearest periods that have it, with
    zero at the season's ends. Ships stop where the eggs do, so that is scaled to what the period itself found
    along its edge.
    """
    area, eggs = (
        places.pivot_table(name, "period", "place", "sum").reindex(list(season.periods)).fillna(0)
        for name in ("area", "eggs")
    )
    where = places.drop_duplicates("place").set_index("place").loc[area.columns]
    points, km2 = in_space(where["lon"], where["lat"]), area.to_numpy()
    density = np.divide(eggs.to_numpy(), km2, out=np.zeros(km2.shape), where=km2 > 0)
    days, rows = curve_knots(season, np.zeros(len(km2)))[0], []
    for at, own in enumerate(km2):
        lacking = km2.max(axis=0) - own
        others = (km2 > 0.5 * km2.max(axis=0)) & (np.arange(len(km2)) != at)[:, None]
        expected = _between_others(days, density, others, at)
        rows.append((lacking.sum(), _scaled_to_edge(lacking, own, density[at], expected, points)))
    lacking, daily = np.transpose(rows)
    return pd.DataFrame({"area": lacking, "eggs": daily * days_stood_for(season)}, area.index)


def _between_others(days: FloatArray, density: FloatArray, others: np.ndarray, at: int) -> FloatArray:
    """Each place's density in one period, from the `others` that have it. `days` has the season's ends."""
    known, values = np.pad(others, ((1, 1), (0, 0)), constant_values=True), np.pad(density, ((1, 1), (0, 0)))
    before, after = at - known[at::-1].argmax(axis=0), at + 2 + known[at + 2 :].argmax(axis=0)
    share, place = (days[at + 1] - days[before]) / (days[after] - days[before]), np.arange(density.shape[1])
    return np.asarray((1 - share) * values[before, place] + share * values[after, place])


def _scaled_to_edge(
    lacking: FloatArray, own: FloatArray, found: FloatArray, expected: FloatArray, points: FloatArray
) -> float:
    """The lacking eggs. Each stretch of the edge speaks for the sea that lies beyond it."""
    covered, beyond = np.flatnonzero(own > 0), np.flatnonzero(lacking * expected > 0)
    if not len(covered) or not len(beyond):
        return float(lacking @ expected)
    nearest = min(max(round(_EDGE * len(covered)), 3), len(covered))
    edges = covered[KDTree(points[covered]).query(points[beyond], k=np.arange(nearest) + 1)[1]]
    prior = _PRIOR * (lacking @ expected)
    ratio = ((own * found)[edges].sum(axis=1) + prior) / ((own * expected)[edges].sum(axis=1) + prior)
    return float((lacking * expected)[beyond] @ np.minimum(ratio, _HIGHEST_RATIO))
