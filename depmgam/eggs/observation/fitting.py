"""Fisher scoring of the observation model with Z, for one survey or several at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.disintegration import Disintegration
from depmgam.eggs.observation.equations import (
    Equations,
    FirstSurface,
    fall_of_catch_equations,
    matched_variances,
    stage_share_equations,
)
from depmgam.eggs.observation.evidence import Posterior, Prior
from depmgam.eggs.observation.parts import (
    DELAY,
    LOG_PACE,
    LOG_SPREAD,
    MISREAD,
    MORTALITY,
    PARAMETERS,
    ExpectedStages,
    Sampler,
    within_bounds,
)
from depmgam.eggs.observation.sharing import MORTALITY_SD, Member, joint_prior
from depmgam.progress import count_step
from depmgam.reuse import reused

_LONGEST_STEP = np.array([0.5, 1.0, 0.4, 0.05, 0.2, *[0.5] * (PARAMETERS - 5)])
_MOST_STEPS = 60
_STEPS_THAT_MATCH_VARIANCES = range(1, 7)
_TOLERANCE = 0.01  # the squared length of the last step, in standard errors
# A part at its bound puts a kink in the equations, about which the steps hover. A looser rest is then enough.
_STEPS_BEFORE_LOOSER, _LOOSER_TOLERANCE = 15, 0.1
# Less than this could make a stage that was read impossible.
_LEAST_MISREAD = 0.003


class NotConverged(ArithmeticError):
    """The stage counts lead to no steady fit."""


@dataclass(frozen=True)
class StageCounts:
    """One survey's data. With `totals`, the fall of the catch with the hour is used beside the stage shares.

    `note` says why no part is fitted by default, if none is. If `mortality_given`, the estimate will not
    use the Z that is fitted here.
    """

    eggs: StagedEggs
    sampler: Sampler
    surface: FirstSurface
    member: Member
    totals: bool = False
    note: str | None = None
    mortality_given: bool = False

    @cached_property
    def expected(self) -> ExpectedStages:
        return reused(ExpectedStages.of, self.eggs, self.sampler)

    @cached_property
    def disintegration(self) -> Disintegration | None:
        return reused(Disintegration.of, self.eggs) if self.sampler.disintegration and not self.note else None

    @cached_property
    def prior_sd(self) -> FloatArray:
        return np.r_[MORTALITY_SD, self.member.prior.blended()[1][1:]]

    def start(self, centre: FloatArray) -> FloatArray:
        return reused(_start, self.expected, self.eggs, self.prior_sd, centre)

    def equations(
        self, parameters: FloatArray, variances: FloatArray, *, first: bool
    ) -> tuple[Equations, Equations, FloatArray]:
        """Those of the stage shares, all of them, and the derivatives of e_s.

        But for rounding, the `first` step is the same in every fit that the survey is part of.
        """
        by_stage = self.disintegration.raised if self.disintegration else self.eggs
        data = self.expected, self.eggs, by_stage, self.surface, self.totals, self.prior_sd, variances
        return (
            reused(_equations, *data, parameters.round(10) + 0.0) if first else _equations(*data, parameters)
        )


def _equations(
    model: ExpectedStages,
    eggs: StagedEggs,
    by_stage: StagedEggs,
    surface: FirstSurface,
    totals: bool,
    prior_sd: FloatArray,
    variances: FloatArray,
    parameters: FloatArray,
) -> tuple[Equations, Equations, FloatArray]:
    slopes = model.slopes(parameters, prior_sd)
    # Without a clock, a stage that is too long cannot be told from one that has too many eggs.
    misfit = eggs.spawning.peak_hour is not None and bool(prior_sd[1:].any())
    shares = stage_share_equations(by_stage, surface, model, parameters, slopes, variances, misfit=misfit)
    if not totals:
        return shares, shares, slopes
    return shares, shares + fall_of_catch_equations(eggs, surface, model.by_stage(parameters), slopes), slopes


@dataclass(frozen=True)
class JointFit:
    """`matrices` turn the posterior's coefficients into each survey's parameters."""

    posterior: Posterior
    matrices: FloatArray
    equations: Sequence[Equations]
    slopes: Sequence[FloatArray]


def fit_jointly(surveys: Sequence[StageCounts]) -> JointFit:
    """Step to the mean over the models, with the likelihood normal about the last one, until it rests."""
    prior, matrices = joint_prior([survey.member for survey in surveys])
    centre = prior.blended()[0]
    starts = np.array([survey.start(own @ centre) for survey, own in zip(surveys, matrices, strict=True)])
    flat = matrices.reshape(-1, len(centre))
    at = centre + np.linalg.lstsq(flat, starts.ravel() - flat @ centre)[0]
    variances, prior_sd = np.ones(3), np.max([survey.prior_sd for survey in surveys], axis=0)
    share, before = 1.0, np.zeros(len(at))
    for count in range(_MOST_STEPS):
        count_step()
        parameters = within_bounds(matrices @ at)
        parameters[:, MISREAD] = np.maximum(parameters[:, MISREAD], _LEAST_MISREAD * (prior_sd[MISREAD] > 0))
        of_shares, equations, slopes = zip(
            *(
                survey.equations(each, variances, first=not count)
                for survey, each in zip(surveys, parameters, strict=True)
            ),
            strict=True,
        )
        informations = np.array([each.information for each in equations])
        scores = np.array([each.scores.sum(axis=0) for each in equations])
        scores += np.einsum("jpq,jq->jp", informations, parameters - matrices @ at)
        information = np.sum(matrices.transpose(0, 2, 1) @ informations @ matrices, axis=0)
        if not np.isfinite(information).all():
            break
        try:
            posterior = _bounded_posterior(prior, matrices, at, scores.ravel() @ flat, information)
        except np.linalg.LinAlgError:
            break
        step = posterior.mean - at
        tolerance = _TOLERANCE if count < _STEPS_BEFORE_LOOSER else _LOOSER_TOLERANCE
        if count > 3 and step @ information @ step < tolerance * len(surveys):
            return JointFit(posterior, matrices, equations, slopes)
        if count in _STEPS_THAT_MATCH_VARIANCES:
            variances = matched_variances(variances, of_shares, prior_sd)
        elif count:
            share = share / 2 if step @ information @ before < 0 else min(1.0, 1.3 * share)
        at, before = at + share * step / max(1.0, np.abs(matrices @ step / _LONGEST_STEP).max()), step
    raise NotConverged


def _bounded_posterior(
    prior: Prior, matrices: FloatArray, at: FloatArray, score: FloatArray, information: FloatArray
) -> Posterior:
    """Readers cannot do better than make no mistake, so a share misread that would be lower is held."""
    posterior = Posterior.of(prior, at, score, information)
    held = matrices[:, MISREAD].any(axis=0) & (prior.sd > 0) & (posterior.mean < 0)
    if not held.any():
        return posterior
    prior = replace(prior, mean=np.where(held, 0, prior.mean), sd=np.where(held, 0, prior.sd))
    return Posterior.of(prior, at, score, information)


def _start(model: ExpectedStages, eggs: StagedEggs, prior_sd: FloatArray, centre: FloatArray) -> FloatArray:
    """The best peak and pace on a coarse grid. Each tow votes once, so that no rich one decides alone."""
    free, counts = prior_sd > 0, eggs.counts * eggs.kept
    if not (free[DELAY] or free[LOG_PACE]) or eggs.spawning.peak_hour is None:
        return centre
    votes = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    start, unit = centre.copy(), np.eye(PARAMETERS)
    start[MORTALITY] = 0.3
    start[LOG_SPREAD] += free[LOG_SPREAD] * max(np.log(1.5 / eggs.spawning.sd) - centre[LOG_SPREAD], 0)
    start[MISREAD] += free[MISREAD] * max(0.1 - centre[MISREAD], 0)

    def misfit(parameters: FloatArray) -> float:
        expected = model.by_stage(parameters) * eggs.kept
        shares = expected / (expected.sum(axis=1, keepdims=True) + 1e-300)
        away = (parameters - centre)[[DELAY, LOG_PACE]] / (prior_sd[[DELAY, LOG_PACE]] + 1e-9)
        return float(away @ away / 2 - np.sum(votes * np.log(shares + 1e-3)))

    for index, steps in (
        (DELAY, np.arange(-10, 13, 2)),
        (LOG_PACE, np.arange(-3, 4) / 10),
        (DELAY, (-2, 0, 2)),
    ):
        if free[index]:
            start = min((start + step * unit[index] for step in steps), key=misfit)
    return start
