"""The sea that each period lacks and others surveyed, and the eggs that it could hold. None is counted."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.survey.settings.season import SeasonSettings
from depmgam.survey.sphere import in_space
from depmgam.traditional.rectangles_season import curve_knots, days_stood_for

# A period's edge is this share of its places, those nearest to a place that it lacks.
_EDGE, _MOST_IN_EDGE = 0.2, 400
# The edge is drawn towards the other periods, as if it also held this share of the lacking eggs as they say.
_PRIOR, _HIGHEST_RATIO = 0.05, 4.0


def unsampled_sea(season: SeasonSettings, places: pd.DataFrame) -> pd.DataFrame:
    """By period: the `area` (km²) that it lacks, and the `eggs` that this could add to the annual total.

    `places` has a row for each period and each `place` that it counts, with `lon`, `lat`, `area`, `eggs` a
    day, and the `catch` per m² there. A place that a period lacks takes the density on the line between the
    nearest periods that have it, with zero at the season's ends. Ships stop where the eggs do, so that is
    scaled by the catch along the period's own edge, beside the catch of those periods there.
    """
    area, eggs, catch = (
        places.pivot_table(name, "period", "place", "sum", dropna=False)
        .reindex(list(season.periods))
        .fillna(0)
        for name in ("area", "eggs", "catch")
    )
    where = places.drop_duplicates("place").set_index("place").loc[area.columns]
    points, days = in_space(where["lon"], where["lat"]), curve_knots(season, np.zeros(len(area)))[0]
    # The season's ends are rows too: they have every place, and no eggs.
    km2, amount, caught = (np.pad(each.to_numpy(float), ((1, 1), (0, 0))) for each in (area, eggs, catch))
    km2[[0, -1]] = km2.max(axis=0)
    density = np.divide(amount, km2, out=np.zeros(km2.shape), where=km2 > 0)
    caught *= amount.sum() / ((caught * km2).sum() or 1)
    known, lacking, daily = km2 >= km2[0] / 2, km2[0] - km2[1:-1], np.zeros(len(area))
    for at in range(1, len(km2) - 1):
        beyond, covered = np.flatnonzero(lacking[at - 1] > 0), np.flatnonzero(km2[at] > 0)
        if not len(beyond) or not len(covered):
            continue
        before = at - 1 - known[at - 1 :: -1, beyond].argmax(axis=0)
        after = at + 1 + known[at + 1 :, beyond].argmax(axis=0)
        share = (days[at] - days[before]) / (days[after] - days[before])
        expected = lacking[at - 1, beyond] * (
            (1 - share) * density[before, beyond] + share * density[after, beyond]
        )
        nearest = min(max(round(_EDGE * len(covered)), 3), len(covered), _MOST_IN_EDGE)
        edge = covered[KDTree(points[covered]).query(points[beyond], k=np.arange(nearest) + 1)[1]]
        before, after, share = before[:, None], after[:, None], share[:, None]
        weight, prior = km2[at, edge] * known[before, edge] * known[after, edge], _PRIOR * expected.sum()
        theirs = (1 - share) * caught[before, edge] + share * caught[after, edge]
        if prior > 0:
            ratio = ((weight * caught[at, edge]).sum(axis=1) + prior) / (
                (weight * theirs).sum(axis=1) + prior
            )
            # Sea that was surveyed only earlier or only later may be where the spawning moves from or to.
            between = ((before > 0) & (after < len(km2) - 1)).ravel()
            daily[at - 1] = expected @ np.minimum(ratio, np.where(between, _HIGHEST_RATIO, 1))
    return pd.DataFrame({"area": lacking.sum(axis=1), "eggs": daily * days_stood_for(season)}, area.index)


def nearest_catch(cells: pd.DataFrame, tows: pd.DataFrame) -> pd.Series:
    """The eggs per m² of each cell's nearest tow in its own period. A surface would blur the edge."""
    catch = pd.Series(0.0, cells.index)
    for name, own in tows.groupby("period"):
        rows = cells["period"] == name
        nearest = KDTree(in_space(own["lon"], own["lat"])).query(
            in_space(cells["lon"][rows], cells["lat"][rows])
        )[1]
        catch[rows] = (own["eggs"] / own["efarea"]).fillna(0).to_numpy()[nearest]
    return catch
