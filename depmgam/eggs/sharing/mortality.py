"""A mortality formula over several years: one shape, about each year's rate in the joint model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.summary import Observation
from depmgam.eggs.production.fit_as_stated import FitAsStated
from depmgam.eggs.production.mortality import JointMortality, Mortality, StageShares
from depmgam.resampling import Resampler
from depmgam.surfaces import Covariates, in_model_of
from depmgam.surfaces.shared_shape import SharedShape, YearlyValues, fit_shared_shape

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
    """Z for each year that has its formula in common with another, and None for the rest."""
    groups: dict[str, dict[int, Observation]] = {}
    for at, first in enumerate(firsts):
        if first.observation is not None and first.model.varying != "1" and first.model.given is None:
            groups.setdefault(first.model.varying, {})[at] = first.observation
    found: list[Mortality | None] = [None] * len(firsts)
    for surface, group in groups.items():
        if len(group) == 1:
            continue
        shares = {at: StageShares(each.survey.eggs) for at, each in group.items()}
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
