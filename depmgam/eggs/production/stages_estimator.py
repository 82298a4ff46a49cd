"""The stages estimator: a GAM of each tow's total, with mortality by age in its offset."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.equations import FirstSurface
from depmgam.eggs.observation.gear import Gear
from depmgam.eggs.observation.parts import MORTALITY
from depmgam.eggs.production.layout import PredictionMatrices, SurfaceModel
from depmgam.eggs.production.mortality import FittedMortality, JointMortality, Mortality
from depmgam.eggs.production.surface import EggProduction
from depmgam.errors import warn
from depmgam.resampling import Resampler
from depmgam.smoothing import Fit
from depmgam.smoothing.log_mean import log_mean_slopes, row_precision
from depmgam.surfaces.refitting import replicate_refit


@dataclass(frozen=True, repr=False)
class StageProduction(EggProduction):
    """`used` marks the tows in the GAM, and `gear_matrix` gives the log of each one's catchability."""

    used: BoolArray
    gear_matrix: FloatArray

    @cached_property
    def catchability(self) -> FloatArray:
        if self.fit is None or not self.gear.reference:
            return np.ones(len(self.used))
        return np.asarray(np.exp(self.gear_matrix @ self.fit.coefficients) * self.gear.shared_catchability)

    def observed(self, eggs: StagedEggs, mortality: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        count, exposure = eggs.totals(mortality)
        return count * self.used, exposure * self.catchability * self.used

    def replicate(self, eggs: StagedEggs, weights: FloatArray, draws: Resampler) -> Self:
        mortality = self.mortality.replicate(eggs, weights, draws)
        return self._refit(eggs, mortality, weights, draws)

    def joint_replicate(self, weights: Sequence[FloatArray], survey: int, draws: Resampler) -> Self:
        if self.observation is None:
            return super().joint_replicate(weights, survey, draws)
        change, by_development, by_parts = self.observation.replicate(weights, draws)
        eggs = self.observation.survey.replicate(change, draws)
        mortality = self.mortality.replicate(eggs, weights[survey], draws)
        if isinstance(mortality, JointMortality):
            mortality = replace(mortality, value=mortality.value + float(change[MORTALITY]))
        direct = -np.log(np.sum(self._stage_shares * self.observation.survey.development_factors(draws)))
        sources = {
            "development": float(direct + self._slopes @ by_development),
            "observation model": float(self._slopes @ by_parts),
        }
        return replace(self._refit(eggs, mortality, weights[survey], draws), sources=sources)

    def _refit(self, eggs: StagedEggs, mortality: Mortality, weights: FloatArray, draws: Resampler) -> Self:
        count, exposure = eggs.totals(mortality.at_tows)
        used, fit, gear = self.used, None, self.gear.replicate(draws)
        exposure = exposure * gear.shared_catchability
        if self._refit_surface is not None and weights[used] @ count[used] > 0:
            fit = self._refit_surface(weights[used], response=count[used], offset=np.log(exposure[used]))
        return replace(self, eggs=eggs, mortality=mortality, fit=fit, weights=weights, gear=gear)

    @cached_property
    def _refit_surface(self) -> Callable[..., Fit] | None:
        return None if self.fit is None else replicate_refit(self.fit)

    @cached_property
    def _stage_shares(self) -> FloatArray:
        """Each tow's and stage's share in the sum of e_s to which production is in inverse proportion."""
        weights = self.layout.tow_area * self.fitted_at_tows * self.catchability * self.used
        parts = weights[:, None] * self.eggs.kept * self.eggs.expected(self.mortality.at_tows)
        return np.asarray(parts / parts.sum())

    @cached_property
    def _slopes(self) -> FloatArray:
        """The derivatives of log production in the observation model's parameters."""
        assert self.observation is not None
        slopes = -np.tensordot(self._stage_shares, self.observation.survey.slopes, 2)
        slopes[MORTALITY] *= isinstance(self.mortality, FittedMortality)
        return slopes

    def as_first_surface(self) -> FirstSurface:
        """The surface as the observation model needs it, to weight the tows."""
        assert self.fit is not None and self.matrices is not None
        matrix = log_mean_slopes(self.fit, self.matrices.at_tows + self.gear_matrix)
        precision = np.zeros(len(self.used))
        precision[self.used] = row_precision(self.fit)[: self.used.sum()]  # other samplers' rows follow
        p0, exposure = self.fitted_at_tows * self.catchability, self.catch[1] / self.catchability
        return FirstSurface(
            p0, self.catch[0], exposure, precision, matrix @ self.fit.covariance, matrix.T * precision
        )


def fit_stages(eggs: StagedEggs, mortality: Mortality, model: SurfaceModel, gear: Gear) -> StageProduction:
    """Fit `n ~ surface + offset(log(exposure))`, where a tow's exposure is efarea · Σe(Z)."""
    used = eggs.usable
    if not used.all():
        warn(
            "tows-unusable-hour",
            f"{np.count_nonzero(~used)} of {len(used)} tows were made at an hour when almost no egg is in "
            "the stages and ages kept. They are left out of the egg surface.",
        )
    count, exposure = eggs.totals(mortality.at_tows)
    tows = model.layout.tows.assign(n=count, exposure=exposure * gear.shared_catchability, **gear.levels)
    fit = model.fit(f"n ~ {' + '.join([model.surface, *gear.terms])} + offset(log(exposure))", tows[used])
    matrices = PredictionMatrices(model.layout, fit, gear.reference)
    gear_matrix = fit.model_matrix(tows) - matrices.at_tows if gear.reference else np.zeros((len(used), 1))
    return StageProduction(
        eggs, mortality, fit, model, matrices, np.ones(len(used)), used, gear_matrix, gear=gear
    )
