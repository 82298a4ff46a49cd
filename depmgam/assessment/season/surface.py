"""A season's egg surface in space and time: its default formula, and the days and cells of its sum."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.assessment.season.areas import SeasonAreas
from depmgam.eggs import StagedEggs
from depmgam.eggs.production.layout import Layout, nearest_tows
from depmgam.errors import InputError
from depmgam.quantities import M2_PER_KM2
from depmgam.smoothing import Fit
from depmgam.surfaces import distinct_positions, measured_among, within_range
from depmgam.survey.settings.season import SeasonSettings
from depmgam.traditional.rectangles_season import season_parts

_SPACE_BASES, _SHIFT_BASIS = (80, 160), 20
_MOST_TIME_KNOTS, _MOST_SHIFT_KNOTS = 10, 5
_LONGEST_STEP_DAYS = 7
_LARGEST_MATRIX, _ROWS_AT_ONCE = 300_000_000, 10_000


@dataclass(frozen=True)
class Periods:
    """The design of a season, as `egg_model` needs it."""

    areas: SeasonAreas
    season: SeasonSettings

    def default_surfaces(self, eggs: StagedEggs, estimator: str) -> list[str]:
        tows, count = self.areas.tows[eggs.usable], eggs.totals(0.0)[0][eggs.usable]
        place, engine = ", ".join(self.areas.position), self.areas.survey.settings.engine
        return list(dict.fromkeys(default_surface(tows, count, place, size, engine) for size in _SPACE_BASES))

    def lay_out(self, eggs: StagedEggs, names: Sequence[str], factors: Collection[str]) -> Layout:
        tows, cells = self.areas.with_covariates(names, factors)
        days = tows["season_day"][eggs.usable]
        steps = time_steps(self.season, (days.min(), days.max()))
        ranged, rows, around, start = [name for name in names if name != "season_day"], [], [], 0
        for at, (period, own) in enumerate(cells.items()):
            own = within_range(own, tows, ranged).assign(period_number=at, place=start + np.arange(len(own)))
            rows += [
                own.assign(season_day=day) for day in steps["model_day"][steps["period"] == period].unique()
            ]
            around.append(_tows_around(period, cells, tows, self.areas.position))
            start += len(own)
        width = max(each.shape[1] for each in around)
        around = [np.pad(each, ((0, 0), (0, width - each.shape[1])), "edge") for each in around]
        grid = pd.concat(rows).rename_axis("cell").reset_index()
        return SeasonLayout(
            tows.assign(P0=1.0),
            grid,
            self.areas.geometry,
            measured_among(names),
            list(cells),
            steps,
            np.vstack(around).T,
        )


@dataclass(frozen=True)
class SeasonLayout(Layout):
    """The `grid` has a row for each `cell` of each period, on each day on which that period's area counts.

    `steps` are as `time_steps` gives them, and `around` has the tows that cap each `place`, or period's cell.
    The day counts as `measured`: a ship takes a period to cross the area, so time within it is confounded
    with place. A period's total is that of each tow's sea on the tow's own day.
    """

    names: Sequence[str]
    steps: pd.DataFrame
    around: IntArray
    # A period's scale is drawn towards the season's, as if it also held this share of a mean period's eggs.
    # That of a nearly empty period would otherwise scale the rich gap beside it.
    calibration_prior = 0.1

    @cached_property
    def periods(self) -> tuple[IntArray, IntArray]:
        return pd.Index(self.names).get_indexer(self.tows["period"]), self.grid["period_number"].to_numpy()

    @cached_property
    def extrapolated(self) -> np.ndarray:
        return np.zeros(len(self.grid), bool)  # each period's area is drawn round its own stations

    @cached_property
    def tow_days(self) -> FloatArray:
        days = (self.steps["days"] * self.steps["weight"]).groupby(self.steps["period"]).sum()
        return np.asarray(self.tows["period"].map(days), float)

    @cached_property
    def times(self) -> pd.DataFrame:
        """The `part` of the season, the `day` and the length in `days` of each time step."""
        return self.steps.drop_duplicates("step")[["part", "day", "days"]].reset_index(drop=True)

    @cached_property
    def step_weights(self) -> FloatArray:
        """The weight of each period (columns) in each time step."""
        table = self.steps.pivot(index="step", columns="period", values="weight")
        return np.asarray(table[list(self.names)].fillna(0), float)

    @cached_property
    def between_periods(self) -> BoolArray:
        """Whether each time step lies in a gap with a period on both sides."""
        return np.asarray(np.count_nonzero(self.step_weights, axis=1) > 1)

    @cached_property
    def to_steps(self) -> csr_array:
        """Turns P0 in the rows of the grid into eggs a day, by time step and then by cell of the geometry."""
        rows = self.grid[["cell", "area", "season_day"]].assign(period=np.array(self.names)[self.periods[1]])
        both = rows.reset_index(names="row").merge(
            self.steps, left_on=["period", "season_day"], right_on=["period", "model_day"]
        )
        cells = len(self.geometry.grid)
        at = (both["step"] * cells + both["cell"], both["row"])
        return csr_array(
            (both["weight"] * both["area"] * M2_PER_KM2, at), (len(self.times) * cells, len(rows))
        )

    @cached_property
    def cell_m2(self) -> FloatArray:
        return np.asarray(np.repeat(self.times["days"].to_numpy(), len(self.geometry.grid)) @ self.to_steps)

    def highest_around(self, at_tows: FloatArray) -> FloatArray:
        return np.asarray(at_tows[self.around].max(axis=0)[self.grid["place"].to_numpy()])

    @cached_property
    def daily_m2(self) -> FloatArray:
        own = self.steps["weight"] == 1
        share = np.zeros(len(self.times))
        share[self.steps["step"][own]] = 1 / self.steps[own].groupby("period")["step"].transform("size")
        return np.asarray(np.repeat(share, len(self.geometry.grid)) @ self.to_steps)

    @cached_property
    def sea_m2(self) -> FloatArray:
        return np.asarray(self.grid["area"] * M2_PER_KM2 * ~self.grid["place"].duplicated(), float)

    def daily_mean(self, p0: FloatArray) -> FloatArray:
        place = self.grid["place"].to_numpy()
        return np.asarray((np.bincount(place, self.daily_m2 * p0) / np.bincount(place, self.daily_m2))[place])

    def matrix(self, fit: Fit, cells: pd.DataFrame) -> np.ndarray:
        if len(fit.coefficients) * len(cells) > _LARGEST_MATRIX:
            raise InputError(
                f"A grid of {len(self.geometry.grid):,} cells is too large to sum over a season. Under "
                "[area], raise cell_km or leave it out."
            )
        blocks = (cells.iloc[start : start + _ROWS_AT_ONCE] for start in range(0, len(cells), _ROWS_AT_ONCE))
        return np.vstack([fit.model_matrix(rows).astype(np.float32) for rows in blocks])


def _tows_around(
    period: str, cells: dict[str, pd.DataFrame], tows: pd.DataFrame, position: list[str]
) -> IntArray:
    """A cell's nearest tows in its period, and in the one before and the one after if they surveyed it."""
    names, own = list(cells), cells[period]

    def nearest(name: str) -> IntArray:
        rows = np.flatnonzero(tows["period"] == name)
        return np.asarray(rows[nearest_tows(tows[position].to_numpy()[rows], own[position].to_numpy()).T])

    found, at = nearest(period), names.index(period)
    for other in names[max(at - 1, 0) : at] + names[at + 1 : at + 2]:
        found = np.hstack(
            [found, np.where(own.index.isin(cells[other].index)[:, None], nearest(other), found[:, :1])]
        )
    return found


def default_surface(tows: pd.DataFrame, count: FloatArray, place: str, largest: int, engine: str) -> str:
    """The spawning grounds, the season's curve, and the shift of the grounds through the season.

    A ship takes a whole period to cross the area, so time within a period says little that place does not.
    The curve therefore has few knots. Its penalty is on the third derivative, so where the tows say little
    it tends to a bell. The usual penalty tends to a straight line, which cuts off a peak that lies in a gap.
    """
    periods, with_eggs = tows["period"].nunique(), int(np.count_nonzero(count))
    size = min(largest, distinct_positions(tows) // 3, with_eggs // 2)
    shift = min(_SHIFT_BASIS, size // 3)
    terms = [f"s({place}, k={size})"] if size >= 6 else []
    if size >= 15 and tows["perp"].round(1).nunique() >= 20:
        terms.append("s(perp)")
    if periods > 2:
        knots = min(periods + 1, tows["season_day"].nunique(), _MOST_TIME_KNOTS)
        bell = 'bs="ps", m=c(2, 3)' if engine == "pygam" else "m=3"
        terms.append(f"s(season_day, {bell}, k={knots})" if knots > 3 else "season_day + I(season_day^2)")
        if shift >= 5:
            knots = min(max(periods - 1, 3), _MOST_SHIFT_KNOTS)
            terms.append(f'ti({place}, season_day, d=c(2, 1), bs=c("tp", "cr"), k=c({shift}, {knots}))')
    elif periods == 2:
        terms.append(f"s({place}, by=season_day, k={shift})" if shift >= 5 else "season_day")
    return " + ".join(terms) or "1"


def time_steps(season: SeasonSettings, sampled: tuple[float, float]) -> pd.DataFrame:
    """Steps of at most a week, with a row for each period whose area counts in a step.

    In a period, only its own area counts. Across a gap, the earlier period's `weight` falls in a straight
    line from 1 to 0 as the later one's rises. Before the first period and after the last there is no other,
    so production tapers to nothing. `model_day` is the step's middle, held within the `sampled` days: the
    model is never asked about a time before the first tow or after the last.
    """
    parts, rows = season_parts(season), []
    names = ["", *parts["period"], ""]
    for part, (period, first, days) in enumerate(parts.itertuples(index=False)):
        count = math.ceil(days / _LONGEST_STEP_DAYS)
        for share in (np.arange(count) + 0.5) / count:
            weights = [(period, 1.0)] if period else [(names[part], 1 - share), (names[part + 2], share)]
            rows += [(part, first + share * days, days / count, *each) for each in weights if each[0]]
    steps = pd.DataFrame(rows, columns=["part", "day", "days", "period", "weight"])
    return steps.assign(step=pd.factorize(steps["day"])[0], model_day=steps["day"].clip(*sampled))
