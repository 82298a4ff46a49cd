"""A fitted observation model: the eggs as it sees them, and its replicates as one linear step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs.ageing.age_distribution import AgeLattice
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.evidence import Posterior
from depmgam.eggs.observation.fitting import JointFit, StageCounts, fit_jointly
from depmgam.eggs.observation.parts import (
    MISREAD,
    MORTALITY,
    ExpectedStages,
    ObservedDevelopment,
    fitted_spawning,
)
from depmgam.resampling import Resampler


@dataclass(frozen=True)
class ObservedSurvey:
    """A survey's part in the joint fit. `position` is its place in the series, or None if it is only pooled.

    `slopes` are the derivatives of log e_s in the `model`. `scores` and `response` are as in `Equations`,
    and `totals` and `note` as in `StageCounts`.
    """

    stated: StagedEggs
    eggs: StagedEggs
    position: int | None
    parameters: FloatArray
    matrix: FloatArray
    scores: FloatArray
    response: FloatArray
    slopes: FloatArray
    free: BoolArray
    totals: bool
    note: str | None
    model: ExpectedStages

    @classmethod
    def of(cls, data: StageCounts, fit: JointFit, index: int, position: int | None) -> Self:
        stated, matrix, equations = data.eggs, fit.matrices[index], fit.equations[index]
        parameters = matrix @ fit.posterior.mean
        parameters[MISREAD] = max(parameters[MISREAD], 0.0)
        eggs = stated
        if parameters[1:].any() or data.sampler.confuses:
            hatching = (stated.lattice.temperatures, data.expected.hatching_hours)
            development = ObservedDevelopment(stated.development, data.sampler, parameters, hatching)
            spawning, temp = fitted_spawning(stated.spawning, parameters), stated.tows["temp"].to_numpy(float)
            lattice = AgeLattice.build(development, spawning, temp, spawning.since_peak(stated.tows))
            ages = lattice.table(development)
            eggs = replace(stated, development=development, spawning=spawning, lattice=lattice, ages=ages)
        slopes = fit.slopes[index] / data.expected.by_stage(parameters)[..., None]
        response = np.moveaxis(equations.response, 1, 0).reshape(len(parameters), -1)
        return cls(
            stated,
            eggs,
            position,
            parameters,
            matrix,
            equations.scores,
            response,
            slopes,
            data.prior_sd > 0,
            data.totals,
            data.note,
            replace(data.expected, _spawned={}),
        )

    @property
    def has_confusion(self) -> bool:
        development = self.eggs.development
        return isinstance(development, ObservedDevelopment) and development.sampler.confuses

    @cached_property
    def expected(self) -> FloatArray:
        return self.eggs.expected(float(self.parameters[MORTALITY]))

    @cached_property
    def _by_stage(self) -> FloatArray:
        return self.model.by_stage(self.parameters)

    def development_factors(self, draws: Resampler) -> FloatArray | float:
        """The factors by which a replicate's development model moves e_s."""

        def factors() -> FloatArray | float:
            if (chance := self.stated.replicate_chance(draws)) is None:
                return 1.0
            return replace(self.model, chance=chance).by_stage(self.parameters) / self._by_stage

        return draws.once(id(self), factors)

    def replicate(self, change: FloatArray, draws: Resampler) -> StagedEggs:
        """A replicate's eggs, with e_s moved to first order by a change in every parameter but Z."""
        factors = np.maximum(1 + np.tensordot(self.slopes, np.r_[0, change[1:]], 1), 0.02)
        return replace(self.eggs, ages=self.eggs.ages.scaled(factors * self.development_factors(draws)))


@dataclass(frozen=True)
class JointObservation:
    """The observation model of all the surveys that were fitted together."""

    posterior: Posterior
    surveys: Sequence[ObservedSurvey]

    @classmethod
    def fit(cls, surveys: Sequence[StageCounts], positions: Sequence[int | None]) -> Self:
        fit = fit_jointly(surveys)
        found = [ObservedSurvey.of(data, fit, index, positions[index]) for index, data in enumerate(surveys)]
        return cls(fit.posterior, found)

    def shared_mortality(self, index: int) -> float:
        """A survey's Z without its own departure, or NaN if it shares Z with no other year."""
        years = [each.matrix[MORTALITY] for each in self.surveys if each.position is not None]
        shared = self.surveys[index].matrix[MORTALITY] * (np.count_nonzero(years, axis=0) > 1)
        return float(shared @ self.posterior.mean) if shared.any() else np.nan

    def replicate(self, weights: Sequence[FloatArray], draws: Resampler) -> tuple[FloatArray, FloatArray]:
        """The change in the coefficients under the surveys' weights, and the development model's part."""
        return draws.once(id(self), lambda: self._step(weights, draws.of_survey(0)))

    def _step(self, weights: Sequence[FloatArray], draws: Resampler) -> tuple[FloatArray, FloatArray]:
        by_tows, by_development = np.zeros((2, len(self.posterior.mean)))
        for index, survey in enumerate(self.surveys):
            if survey.position is None:
                own, weight = draws, draws.weights(f"pooled {index}", len(survey.scores))
            else:
                own, weight = draws.of_survey(survey.position), weights[survey.position]
            by_tows += (weight - 1) @ survey.scores @ survey.matrix
            moved = survey.expected * (survey.development_factors(own) - 1)
            by_development += survey.response @ moved.ravel() @ survey.matrix
        drawn = self.posterior.draw(by_tows + by_development, draws.generator("observation model"))
        return drawn - self.posterior.mean, self.posterior.mean_covariance @ by_development
