"""What the eggs of several years share beside the observation model: their grounds, and the shape of Z.

A year is given the grounds of the others alone. Each year's first surface is laid on one lattice and divided
by its level, so no year's level reaches another. Years near in time count for more, if that predicts each
year better from the rest. A mortality formula has one shape, about each year's rate in the joint model.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.summary import Observation
from depmgam.eggs.observation.support import FEWEST_TOWS_TO_OBSERVE, tows_with_eggs
from depmgam.eggs.production.cohorts_estimator import TooFewEggs
from depmgam.eggs.production.fit_as_stated import FitAsStated
from depmgam.eggs.production.mortality import FittedMortality, JointMortality, Mortality, StageShares
from depmgam.eggs.production.surface import EggProduction
from depmgam.eggs.production.usual_grounds import UsualGrounds
from depmgam.resampling import Resampler
from depmgam.surfaces import Covariates, in_model_of
from depmgam.surfaces.shared_shape import SharedShape, YearlyValues, fit_shared_shape
from depmgam.survey.sphere import in_space

# The times, in years, over which a year's weight may fall to 1/e.
_MEMORIES = (np.inf, 12.0, 6.0, 3.0)
# A year tests a fill only if it sampled this share of the sea to fill.
_LEAST_SEEN = 0.5
# An error is the log of found over predicted, each plus this share of the prediction: empty sea has no log.
_SOFTENING = 0.1


@dataclass(frozen=True)
class Grounds:
    """`p0` and `seen` are shaped (years, points of the lattice). `trust` is low for a year of few eggs."""

    productions: Sequence[EggProduction]
    years: FloatArray
    lattice: KDTree
    area: FloatArray
    p0: FloatArray
    seen: BoolArray
    covered: BoolArray
    trust: FloatArray

    @classmethod
    def of(cls, productions: Sequence[EggProduction], years: Sequence[float]) -> Self:
        grids = [each.layout.grid for each in productions]
        reach = [0.75 * float(np.sqrt(grid["area"].max())) for grid in grids]
        order = np.argsort([-grid["area"].sum() for grid in grids], kind="stable")
        points, area = _points(grids[order[0]]), grids[order[0]]["area"].to_numpy(float)
        for at in order[1:]:
            new = KDTree(points).query(_points(grids[at]))[0] > max(reach[at], reach[order[0]])
            points, area = np.r_[points, _points(grids[at])[new]], np.r_[area, grids[at]["area"][new]]
        p0, seen, covered = [], [], []
        for each, grid, within in zip(productions, grids, reach, strict=True):
            distance, cell = KDTree(_points(grid)).query(points)
            covered.append(distance <= within)
            seen.append(covered[-1] & ~each.extrapolated[cell])
            p0.append(each.p0[cell] * seen[-1])
        with_eggs = np.array([tows_with_eggs(each.eggs) for each in productions])
        trust = with_eggs / (with_eggs + FEWEST_TOWS_TO_OBSERVE) * (np.array(p0) @ area > 0)
        found = np.array(p0), np.array(seen), np.array(covered)
        return cls(productions, np.array(years, float), KDTree(points), area, *found, trust)

    @cached_property
    def relative(self) -> FloatArray:
        """Each surface over its level. The levels and the mean shape are fitted in turn, as for a table."""
        shape, relative = np.ones(len(self.area)), self.p0
        for _ in range(20):
            level = self.p0 @ self.area / np.maximum(self.seen @ (self.area * shape), 1e-300)
            relative = self.p0 / np.maximum(level, 1e-300)[:, None]
            shape = self._mean(relative, self.trust)[0]
        return np.asarray(relative)

    @cached_property
    def memory(self) -> float:
        """The one that best predicts each year from the others, by the likelihood of where its eggs were."""

        def score(memory: float) -> float:
            total = 0.0
            for at in map(int, np.flatnonzero(self.trust)):
                shape, known = self.shape_for(at, memory=memory)
                area = self.area * (known & self.seen[at])
                if (eggs := self.p0[at] @ area) > 0 and (mean := shape @ area) > 0:
                    density = shape / mean + 0.02 / area.sum()
                    total += self.trust[at] * (self.p0[at] * area) @ np.log(density) / eggs
            return total

        return max(_MEMORIES, key=score)

    def shape_for(self, at: int, *without: int, memory: float | None = None) -> tuple[FloatArray, BoolArray]:
        """The other years' mean shape, and where any of them sampled."""
        weights = self.trust * np.exp(-np.abs(self.years - self.years[at]) / (memory or self.memory))
        weights[[at, *without]] = 0
        return self._mean(self.relative, weights)

    def usual(self, at: int) -> UsualGrounds | None:
        """What the other years give this one, or None if they have no eggs in its waters."""
        production, (shape, known) = self.productions[at], self.shape_for(at)
        layout, area = production.layout, production.layout.grid["area"].to_numpy(float)
        if not shape.any():
            return None
        # A place that no other year sampled takes the nearest value.
        nearest = KDTree(self.lattice.data[known])
        at_tows, on_grid = (
            shape[known][nearest.query(_points(each))[1]] for each in (layout.sampled.tows, layout.grid)
        )
        if not (mean := np.average(on_grid, weights=area)) > 0 or not np.ptp(at_tows) > 1e-3 * mean:
            return None
        point = self.lattice.query(_points(layout.grid))[1]
        filled, part = production.extrapolated & known[point], np.full(len(area), -1)
        part[filled] = pd.factorize(layout.grid["region"][filled])[0]
        errors = self._fill_errors(at, point, area * ~production.extrapolated, area, part)
        others = int(np.count_nonzero(np.delete(self.trust, at)))
        return UsualGrounds(others, at_tows / mean, on_grid / mean, known[point], part, errors)

    def share_outside(self, at: int) -> float:
        """The share of the other years' eggs that lay outside this year's limits."""
        eggs = self.shape_for(at)[0] * self.area
        return float(eggs @ ~self.covered[at] / max(eggs.sum(), 1e-300))

    def _fill_errors(
        self, at: int, point: np.ndarray, sampled: FloatArray, area: FloatArray, part: np.ndarray
    ) -> FloatArray:
        """Each other year in turn loses the sea that this one missed, and has it filled by the rest."""
        parts, errors = area * (part == np.arange(part.max() + 1)[:, None]), []
        for other in map(int, np.flatnonzero(self.trust)) if len(parts) else ():
            shape, known = self.shape_for(other, at)
            usable = (known & self.seen[other])[point]
            usual, found = shape[point] * usable, self.p0[other, point] * usable
            if (
                other == at
                or parts.sum(axis=0) @ usable < _LEAST_SEEN * parts.sum()
                or not usual @ sampled > 0
            ):
                continue
            predicted = parts @ usual * (found @ sampled) / (usual @ sampled)
            floor = _SOFTENING * np.maximum(predicted, _SOFTENING * found @ area) + 1e-300
            errors.append(np.log((parts @ found + floor) / (predicted + floor)))
        return np.reshape(errors, (len(errors), len(parts)))

    def _mean(self, values: FloatArray, weights: FloatArray) -> tuple[FloatArray, BoolArray]:
        total = weights @ self.seen
        return weights @ values / np.maximum(total, 1e-300), total > 0


def _points(places: pd.DataFrame) -> FloatArray:
    return in_space(places["lon"], places["lat"])


_SCORING_STEPS = 3


@dataclass(frozen=True, repr=False)
class _ShapedRate(JointMortality):
    shape: SharedShape = field(kw_only=True)

    @property
    def at_tows(self) -> FloatArray:
        return self.value + self.shape.at_places

    @property
    def on_grid(self) -> FloatArray:
        return self.value + self.shape.on_grid

    def replicate(self, eggs: StagedEggs, weights: FloatArray, draws: Resampler) -> Self:
        return replace(self, shape=self.shape.replicate(draws))


def shaped_rates(firsts: Sequence[FitAsStated], covariates: Sequence[Covariates]) -> list[Mortality | None]:
    """Z for each year that has its formula in common with another or has too few eggs, and else None."""
    groups: dict[str, dict[int, Observation]] = {}
    for at, first in enumerate(firsts):
        if first.observation is not None and first.model.varying != "1" and first.model.given is None:
            groups.setdefault(first.model.varying, {})[at] = first.observation
    found = [_mean_rate(firsts) if isinstance(first.refusal, TooFewEggs) else None for first in firsts]
    for surface, years_with_formula in groups.items():
        shares = {at: StageShares(each.survey.eggs) for at, each in years_with_formula.items()}
        group = {at: each for at, each in years_with_formula.items() if len(shares[at].rows)}
        for at in years_with_formula.keys() - group.keys():  # with no staged egg, a year has one rate
            own = years_with_formula[at]
            found[at] = JointMortality(own.estimate().value, own.estimate().se, own.source_of_mortality)
        if len(group) < 2:
            continue
        rates = {at: np.full(len(shares[at].rows), each.estimate().value) for at, each in group.items()}
        for _ in range(_SCORING_STEPS):
            years = [_working_rates(at, firsts[at], covariates[at], shares[at], rates[at]) for at in group]
            information = np.concatenate([year.weights for year in years])
            # As for one survey, smoothness is chosen for Kish's effective number of tows.
            gamma = float(np.mean(information**2) / np.mean(information) ** 2)
            with in_model_of("mortality over all the years"):
                shapes = fit_shared_shape(years, surface, gamma=gamma)
            for (at, each), shape in zip(group.items(), shapes, strict=True):
                rate = each.estimate()
                origin = (
                    f"Varying as ~ {surface}, in a shape fitted to {len(group)} years, about this year's "
                    f"mean. That is o{each.source_of_mortality[1:]}"
                )
                found[at] = _ShapedRate(rate.value, rate.se, origin, shape=shape)
                rates[at] = rate.value + shape.at_places[shares[at].rows]
    return found


def _mean_rate(firsts: Sequence[FitAsStated]) -> Mortality | None:
    """The mean of the rates that the years estimate, with the error of taking it for another year's."""
    rates = [first.production.mortality for first in firsts]
    if not (known := [(each.value, each.se) for each in rates if isinstance(each, FittedMortality)]):
        return None
    values, errors = np.transpose(known)
    spread = max(np.var(values, ddof=1) if len(values) > 1 else 0, np.mean(errors**2))
    return Mortality(float(values.mean()), float(np.sqrt(spread * (1 + 1 / len(values)))))


def _working_rates(
    at: int, first: FitAsStated, covariates: Covariates, shares: StageShares, rate: FloatArray
) -> YearlyValues:
    score, information = shares.score(rate)
    information, surface = np.maximum(information, 1e-9), first.model.surface.layout
    return YearlyValues(
        at,
        covariates,
        surface.tows,
        surface.grid,
        shares.rows,
        rate + score / information,
        information,
        ("shape of mortality", len(shares.rows), np.arange(len(shares.rows))),
    )
