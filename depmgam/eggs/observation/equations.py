"""Estimating equations of the observation model: what the shares of the stages say of each parameter.

A night's eggs are caught together or not at all, so a tow's counts have the covariance

    V = ρ · diag(m) + Σ_k (φ + φ' · exp(−age_k)) · m_k · m_kᵀ

where m_k is the catch expected of cohort k and m their sum. A rich tow therefore says little more about Z
than a middling one, but much more about the clock. The score is linear in the counts and blind to the
tow's level, so it is unbiased however patchy the eggs are and however wrong V is (Liang and Zeger 1986).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.misfit import misfit_slopes
from depmgam.eggs.observation.parts import MORTALITY, OLD, PARAMETERS, YOUNG, ExpectedStages
from depmgam.eggs.observation.stage_shares import marginal_equations

# Eggs turn up where the surface has none, so no tow is expected to hold less than this share of the mean.
_LEAST_SHARE = 0.2
# Taking a tow out of the surface is one Newton step, which would blow up for a lone tow.
_MOST_LEVERAGE = 0.6
# Densities have another unit than counts. The smallest catches show how large one egg is in it.
_QUANTILE_OF_ONE_EGG = 0.1
# With few parameters ρ, φ and φ' cannot be told apart, so a ridge draws each to the factor that suits all.
_VARIANCE_RIDGE = 0.2
_VARIANCE_FACTORS = (0.5, 2.0)  # the most that one step may part from that factor, so that none reaches zero
_LEAST_INFORMATION = 1e-6  # with less, in units of the prior's, there is nothing to match
# Floors far below any real value: V stays invertible with an empty stage, and no quotient or log meets 0.
_LEAST_IN_COHORT, _LEAST_SEEN, _TINY = 1e-9, 1e-12, 1e-300


@dataclass(frozen=True)
class Equations:
    """A survey's score and information at some parameters.

    `scores` has a row for each tow, and `response` is its derivative in the tow's e_s, shaped (tows,
    parameters, stages). `by_variance` splits the stage shares' information among ρ, φ and φ'.
    """

    scores: FloatArray
    information: FloatArray
    response: FloatArray
    by_variance: FloatArray

    def __add__(self, other: "Equations") -> "Equations":
        return Equations(
            self.scores + other.scores,
            self.information + other.information,
            self.response + other.response,
            self.by_variance,
        )


@dataclass(frozen=True)
class FirstSurface:
    """A first fit of P0 at the tows, to each one's `count` and `exposure`.

    The fit follows a change v in the tows' log P0 by `left @ (right @ v)`. `precision` is that of each
    tow's relative residual, and zero for a tow left out.
    """

    p0: FloatArray
    count: FloatArray
    exposure: FloatArray
    precision: FloatArray
    left: FloatArray
    right: FloatArray

    @classmethod
    def flat(cls, eggs: StagedEggs) -> "FirstSurface":
        """One P0 for all tows, which weights them less well but biases nothing."""
        count, exposure = eggs.totals(0.0)
        tows = len(count)
        p0 = np.full(tows, count.sum() / exposure.sum())
        return cls(p0, count, exposure, np.zeros(tows), np.zeros((tows, 0)), np.zeros((0, tows)))

    @cached_property
    def expected_p0(self) -> FloatArray:
        """P0 as the other tows suggest it. Weights that followed a tow's own catch would bias Z.

        The step is taken in log P0, as the GAM is fitted. One in P0 takes too much from a tow with a patch
        of young eggs, and the weight that this gives the patch raises both Z and the blind spot.
        """
        leverage = np.clip(np.einsum("ij,ji->i", self.left, self.right), 0, _MOST_LEVERAGE)
        fitted = self.p0 * self.exposure
        ratio = np.divide(self.count, fitted, out=np.ones(len(fitted)), where=fitted > 0)
        others = self.p0 * np.exp(leverage / (1 - leverage) * (1 - ratio))
        return np.asarray(others + _LEAST_SHARE * others.mean())


def stage_share_equations(
    eggs: StagedEggs,
    surface: FirstSurface,
    expected: ExpectedStages,
    parameters: FloatArray,
    slopes: FloatArray,
    variances: FloatArray,
    *,
    misfit: bool = False,
) -> Equations:
    """The equations given each tow's total. `slopes` are those of e_s, and `variances` are ρ, φ and φ'.

    With `misfit`, they allow for small errors in the development model.
    """
    counts = eggs.counts * eggs.kept
    rows = np.flatnonzero(counts.any(axis=1) & (eggs.kept.sum(axis=1) > 1))
    level = (surface.expected_p0 * eggs.efarea)[:, None] * eggs.kept
    tows, stages = counts.shape
    found = Equations(
        np.zeros((tows, PARAMETERS)),
        np.zeros((PARAMETERS, PARAMETERS)),
        np.zeros((tows, PARAMETERS, stages)),
        np.zeros((len(variances), PARAMETERS, PARAMETERS)),
    )
    if not len(rows):
        return found
    one_egg = np.quantile(counts[counts > 0], _QUANTILE_OF_ONE_EGG)
    counts, level = counts[rows] / one_egg, level[rows] / one_egg
    cohorts, age = (each[rows] for each in expected.by_cohort(parameters))
    slopes = slopes[rows]
    if misfit:
        slopes = np.concatenate([slopes, misfit_slopes(expected, parameters, rows)], axis=2)
    slopes *= level[..., None]
    cohorts = (cohorts + _LEAST_IN_COHORT) * level[:, None, :]
    mean, across = np.einsum("nks->ns", cohorts), cohorts.transpose(0, 2, 1)
    # Other species' eggs count as not patchy. Their share is then that of the whole catch, wherever they lie.
    mean += expected.sampler.foreign(parameters) * level
    parts = [mean[..., None] * np.eye(stages), across @ cohorts, across * np.exp(-age)[:, None, :] @ cohorts]
    parts = [variance * part for variance, part in zip(variances, parts, strict=True)]
    left_out = ~eggs.kept[rows, :, None] * np.eye(stages)
    own, found.information[:] = marginal_equations(counts, mean, slopes, parts, left_out, PARAMETERS)
    found.scores[rows], found.by_variance[:] = own.scores, own.by_variance
    found.response[rows] = -(own.realised * level[..., None]).transpose(0, 2, 1)
    return found


def fall_of_catch_equations(
    eggs: StagedEggs, surface: FirstSurface, by_stage: FloatArray, slopes: FloatArray
) -> Equations:
    """What the tows' totals say of Z and catchability, by their fall over the hours since spawning.

    The surface takes up whatever part of that pattern it can, and the clock is left to the stages.
    """
    seen, used = np.sum(by_stage * eggs.kept, axis=1) + _LEAST_SEEN, surface.precision > 0
    slopes = np.einsum("nsp,ns->np", slopes, eggs.kept) / seen[:, None]
    slopes = slopes * np.isin(np.arange(PARAMETERS), np.r_[MORTALITY, YOUNG, OLD]) * used[:, None]
    slopes -= surface.left @ (surface.right @ slopes)
    first = np.where(used, surface.p0 * surface.exposure, 1.0)
    change = np.where(used, np.log(eggs.efarea * seen * surface.p0 / first + _TINY), 0.0)
    ratio = np.exp(change - surface.left @ (surface.right @ change))
    residual = (eggs.totals(0.0)[0] / (first * ratio + _TINY) - 1) * surface.precision
    weighted = slopes * surface.precision[:, None]
    response = -weighted[:, :, None] * (eggs.kept / seen[:, None])[:, None, :]
    return Equations(slopes * residual[:, None], weighted.T @ slopes, response, np.zeros(0))


def matched_variances(
    variances: FloatArray, surveys: Sequence[Equations], prior_sd: FloatArray
) -> FloatArray:
    """Rescale ρ, φ and φ' until the information is the scores' own covariance, as the evidence needs."""
    scores = np.vstack([each.scores - each.scores.mean(axis=0) for each in surveys]) * prior_sd
    parts = sum(each.by_variance for each in surveys) * np.outer(prior_sd, prior_sd)
    eigenvalues, vectors = np.linalg.eigh(np.sum(parts, axis=0))
    whiten = vectors / np.sqrt(np.maximum(eigenvalues, 0) + 1)
    observed, parts = (scores @ whiten).T @ (scores @ whiten), whiten.T @ parts @ whiten
    traces = np.trace(parts, axis1=1, axis2=2)
    if not (traces.sum() > _LEAST_INFORMATION and np.trace(observed) > 0):
        return variances
    common, ridge = np.trace(observed) / traces.sum(), _VARIANCE_RIDGE * np.eye(len(variances))
    design = np.vstack([parts.reshape(len(variances), -1).T, ridge])
    factors = np.clip(nnls(design, np.r_[observed.ravel() / common, np.diag(ridge)])[0], *_VARIANCE_FACTORS)
    return np.asarray(variances * factors * np.trace(observed) / (traces @ factors))
