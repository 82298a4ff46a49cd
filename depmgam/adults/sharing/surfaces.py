"""The adult surfaces of a series: one shape for all the years, and a loan to a year with too few fish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.adults.fecundity import Fecundity
from depmgam.adults.given_values import GivenValue
from depmgam.adults.hauls import Hauls, haul_weights
from depmgam.adults.parameter_models import SHARES, HaulValues, ParameterOnGrid, runs_away
from depmgam.adults.surfaces import AdultPlan, AdultSurfaces
from depmgam.adults.weighting import BETWEEN_YEARS, predictive_covariance
from depmgam.arrays import FloatArray
from depmgam.errors import gathered, pass_on, warn
from depmgam.printing import listed
from depmgam.resampling import Resampler
from depmgam.surfaces import in_model_of
from depmgam.surfaces.shared_shape import SharedShape, YearlyValues, fit_shared_shape, widest
from depmgam.survey.settings import PARAMETERS
from depmgam.survey.sphere import in_space
from depmgam.tables.problems import counted


def with_shared_shapes(plans: Sequence[AdultPlan | None]) -> list[AdultPlan | None]:
    """The plans, with one shape for all the years that give a parameter the same formula and gear."""
    parts = [dict(plan.parts) if plan else {} for plan in plans]
    for name in PARAMETERS:
        groups: dict[tuple[str | None, str], dict[int, tuple[AdultPlan, HaulValues]]] = {}
        for at, plan in enumerate(plans):
            if plan and isinstance(part := plan.parts[name], HaulValues) and part.options.engine == "depmgam":
                how = repr((part.options.coast, part.options.gear.terms, part.options.gear.reference))
                groups.setdefault((part.formula, how), {})[at] = plan, part
        for (formula, _), group in groups.items():
            if len(group) == 1:
                continue
            years = [_yearly(at, *each) for at, each in group.items()]
            # Years that fish the same stations have one position between them, whatever their projections.
            hauls = pd.concat([year.places for year in years])
            hauls = hauls.assign(x=100 * hauls["lon"], y=100 * hauls["lat"])
            *_, (_, newest) = group.values()
            position = widest([each.covariates for each in years]).position
            if newest.options.surface(formula, hauls, position) == "1":
                continue
            shapes = _shapes(newest, years, hauls, position)
            for (at, (_, part)), shape in zip(group.items(), shapes, strict=True):
                parts[at][name] = replace(part, usual=shape)
    return [plan and replace(plan, parts=own) for plan, own in zip(plans, parts, strict=True)]


def _shapes(
    newest: HaulValues, years: Sequence[YearlyValues], hauls: pd.DataFrame, position: str
) -> list[SharedShape]:
    """If the default smooth of distance from the coast runs away, it is shrunk, and then left out."""
    name, options = newest.name, newest.options
    tried = (options, replace(options, shrink_coast=True), replace(options, coast=False))
    for surface in dict.fromkeys(each.surface(newest.formula, hauls, position) for each in tried):
        gamma = options.gamma_for(name, surface, len(hauls))
        with gathered() as found, in_model_of(f"{name} over all the years"):
            shapes = fit_shared_shape(years, surface, family=newest.family, gamma=gamma)
        if not runs_away(name, np.exp(np.concatenate([each.at_places for each in shapes]).clip(max=0))):
            break
    pass_on(found)
    return shapes


def _yearly(at: int, plan: AdultPlan, part: HaulValues) -> YearlyValues:
    """W and F are taken over the year's mean, so that a shape is the same in heavy years as in light."""
    scale = 1.0 if part.name in SHARES else float(np.average(part.values, weights=part.sizes))
    rows, values = np.arange(len(part.values)), part.values / scale
    units = ("hauls", len(part.used), np.flatnonzero(part.used))
    return YearlyValues(at, plan.covariates, part.places, part.grid, rows, values, part.sizes, units, scale)


@dataclass(frozen=True, eq=False)
class _Loan:
    """The parameters `names` from the `lenders`, by their places in the series. They err together."""

    names: Sequence[str]
    lenders: Mapping[int, AdultSurfaces]
    covariance: FloatArray

    def log_factors(self, draws: Resampler) -> FloatArray:
        """The lenders' own sampling error in a replicate, and the year's unknown departure from them."""
        moved = []
        for at, adults in self.lenders.items():
            theirs = draws.of_survey(at)
            weights = haul_weights(adults.hauls, theirs)
            moved.append(_levels(adults.replicate(weights, theirs), self.names) - _levels(adults, self.names))
        generator = draws.generator("borrowed adults")
        departure = generator.multivariate_normal(np.zeros(len(self.names)), self.covariance)
        return np.asarray(np.mean(moved, axis=0) + departure)


@dataclass(frozen=True)
class BorrowedSurface:
    """The geometric mean of the other years' surfaces."""

    name: str
    on_grid: FloatArray
    loan: _Loan

    @property
    def cv(self) -> float:
        """How far a year lies from the mean of the others."""
        at = self.loan.names.index(self.name)
        return float(np.sqrt(np.expm1(self.loan.covariance[at, at])))

    def replicate(self, hauls: Hauls | None, weights: FloatArray, draws: Resampler) -> Self:
        factors = draws.once(id(self.loan), lambda: self.loan.log_factors(draws))
        return replace(self, on_grid=self.on_grid * np.exp(factors[self.loan.names.index(self.name)]))

    def __str__(self) -> str:
        return (
            f"The mean surface of {counted(len(self.loan.lenders), 'other year')}, with a CV of {self.cv:.0%}"
        )


@dataclass(frozen=True, repr=False)
class BorrowedFecundity(Fecundity):
    """The mean curve of other `years`, with the CV of one year about it."""

    years: int = field(kw_only=True)

    def __str__(self) -> str:
        return (
            f"The mean of {counted(self.years, 'other year')}, with a CV of {self.cv:.0%}: {self._equation()}"
        )


@dataclass(frozen=True)
class _BorrowedValue(GivenValue):
    """The value that every other year was given."""


def borrowed_parts(adults: AdultSurfaces) -> dict[str, str]:
    """How each borrowed parameter, or the fecundity line, was had."""
    parts = {**adults.surfaces, "the fecundity line": adults.hauls and adults.hauls.fecundity}
    borrowed = BorrowedSurface | BorrowedFecundity | _BorrowedValue
    return {name: str(part) for name, part in parts.items() if isinstance(part, borrowed)}


def with_borrowed(plan: AdultPlan, lenders: Mapping[int, AdultSurfaces]) -> AdultPlan:
    """The plan with what it lacks taken from the lenders. A value that they were all given stays so."""
    grid, parts = plan.covariates.geometry.grid, dict[str, ParameterOnGrid]()
    for name in plan.lacking:
        given = [getattr(each.surfaces[name], "estimate", None) for each in lenders.values()]
        if given[0] is not None and given.count(given[0]) == len(given):
            parts[name] = _BorrowedValue(name, given[0], len(grid))
    if names := [name for name in plan.lacking if name not in parts]:
        causes = BETWEEN_YEARS[:, [PARAMETERS.index(name) for name in names]]
        levels = np.array([_levels(each, names) for each in lenders.values()])
        loan = _Loan(names, lenders, predictive_covariance(levels, causes.T @ causes))
        cells = in_space(grid["lon"], grid["lat"])
        nearest = [(each, KDTree(in_space(*each.cells.T)).query(cells)[1]) for each in lenders.values()]
        for name in names:
            logs = [np.log(each.on_grid[name][rows]) for each, rows in nearest]
            parts[name] = BorrowedSurface(name, np.exp(np.mean(logs, axis=0)), loan)
    warn(
        "adults-borrowed",
        f"This year has too few adults for {listed(plan.lacking)}, and borrows from "
        f"{counted(len(lenders), 'other year')}. Its interval allows for the usual difference between years, "
        "but not for an unusual year.",
    )
    return replace(plan, parts={**plan.parts, **parts})


def _levels(adults: AdultSurfaces, names: Sequence[str]) -> FloatArray:
    return np.log([adults.surfaces[name].on_grid.mean() for name in names])
