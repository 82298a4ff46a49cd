"""A fitted observation model: the eggs as it sees them, and its replicates as one linear step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs.ageing.age_distribution import AgeLattice
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.disintegration import Disintegration
from depmgam.eggs.observation.evidence import Posterior
from depmgam.eggs.observation.fitting import JointFit, StageCounts, fit_jointly
from depmgam.eggs.observation.parts import (
    MORTALITY,
    ExpectedStages,
    ObservedDevelopment,
    fitted_spawning,
    within_bounds,
)
from depmgam.resampling import Resampler

# Past this variance of log production, its error is no longer near normal.
_MOST_VARIANCE = 0.1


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
    disintegration: Disintegration | None

    @classmethod
    def of(cls, data: StageCounts, fit: JointFit, index: int, position: int | None) -> Self:
        stated, matrix, equations = data.eggs, fit.matrices[index], fit.equations[index]
        parameters, eggs, scores = within_bounds(matrix @ fit.posterior.mean), stated, equations.scores
        by_stage = data.expected.by_stage(parameters)
        slopes = fit.slopes[index] / by_stage[..., None]
        if parameters[1:].any() or data.sampler.confuses:
            weights = data.surface.p0[:, None] * by_stage * stated.kept
            of_total = np.tensordot(weights / weights.sum(), slopes, 2)
            covariance = matrix @ fit.posterior.covariance @ matrix.T
            eggs = _as_observed(
                data, parameters, _variance_of_parts(of_total, covariance, data.mortality_given)
            )
        if (broken := data.disintegration) is not None:
            # A tow also moves the score through the odds, as they raise every tow's counts.
            by_odds = -np.einsum("nps,ns->sp", equations.response, by_stage) / (1 + broken.odds[:, None])
            eggs, scores = replace(eggs, counts=broken.shared_out), scores + broken.influence @ by_odds
        response = np.moveaxis(equations.response, 1, 0).reshape(len(parameters), -1)
        return cls(
            stated,
            eggs,
            position,
            parameters,
            matrix,
            scores,
            response,
            slopes,
            data.prior_sd > 0,
            data.totals,
            data.note,
            replace(data.expected, _spawned={}),
            broken,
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

        return draws.once_for_survey(id(self), factors)

    def replicate(self, change: FloatArray, draws: Resampler) -> StagedEggs:
        """A replicate's eggs, with e_s moved to first order by a change in every parameter but Z."""
        change = np.where(np.arange(len(change)) == MORTALITY, 0, change)
        factors = np.maximum(
            1 + (self.slopes.reshape(-1, len(change)) @ change).reshape(self.expected.shape), 0.02
        )
        return replace(self.eggs, ages=self.eggs.ages.scaled(factors * self.development_factors(draws)))


def _variance_of_parts(slopes: FloatArray, covariance: FloatArray, mortality_given: bool) -> float:
    """That of the log of all e_s together which is due to every parameter but Z, and to their pull on Z."""
    of_parts = covariance[1:, 1:]
    pull = np.linalg.pinv(of_parts, hermitian=True) @ covariance[1:, MORTALITY]
    slopes = slopes[1:] + (0.0 if mortality_given else slopes[MORTALITY] * pull)
    return float(slopes @ of_parts @ slopes)


def _as_observed(data: StageCounts, parameters: FloatArray, variance: float) -> StagedEggs:
    """The eggs with the mean of e_s over the posterior, in which their log has this `variance`.

    Production is the catch over e_s, so e_s at the mean of the parameters would leave it too high on average.
    """
    stated = data.eggs
    hatching = (stated.lattice.temperatures, data.expected.hatching_hours)
    development = ObservedDevelopment(stated.development, data.sampler, parameters, hatching)
    spawning, temp = fitted_spawning(stated.spawning, parameters), stated.tows["temp"].to_numpy(float)
    lattice = AgeLattice.build(development, spawning, temp, spawning.since_peak(stated.tows))
    ages = lattice.table(development)
    with_foreign = 1 + data.sampler.foreign(parameters) / ages.expected(float(parameters[MORTALITY]))
    ages = ages.scaled(with_foreign * np.exp(min(variance, _MOST_VARIANCE) / 2))
    return replace(stated, development=development, spawning=spawning, lattice=lattice, ages=ages)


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
