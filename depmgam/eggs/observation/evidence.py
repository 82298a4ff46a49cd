"""Averaging over models by their evidence, when the likelihood is normal in the coefficients.

A model is a normal prior. One that holds a coefficient at zero leaves that part out, so the same sum
covers which flaws a survey has and how far the years of a series differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import lapack

from depmgam.arrays import FloatArray

_MOST_MODELS = 64
_LEAST_ODDS = 1e-4


@dataclass(frozen=True)
class Choice:
    """Alternative priors for some coefficients: a row of `mean` and of `sd` each, and its prior `chance`."""

    coefficients: np.ndarray
    mean: FloatArray
    sd: FloatArray
    chance: FloatArray


@dataclass(frozen=True)
class Prior:
    """Independent normal priors, of which `choices` replace some. An sd of zero fixes a coefficient."""

    mean: FloatArray
    sd: FloatArray
    choices: Sequence[Choice] = ()

    def blended(self) -> tuple[FloatArray, FloatArray]:
        """The mean and sd of each coefficient over all models."""
        mean, sd = self.mean.copy(), self.sd.copy()
        for choice in self.choices:
            mean[choice.coefficients] = centre = choice.chance @ choice.mean
            sd[choice.coefficients] = np.sqrt(choice.chance @ (choice.sd**2 + (choice.mean - centre) ** 2))
        return mean, sd


@dataclass(frozen=True)
class Posterior:
    """A mixture of normal distributions, with an entry for each model along the first axis of each array."""

    probability: FloatArray
    means: FloatArray
    prior_sd: FloatArray
    information: FloatArray

    @classmethod
    def of(cls, prior: Prior, at: FloatArray, score: FloatArray, information: FloatArray) -> Self:
        """From the likelihood's `score` and `information` at some coefficients.

        The choices are made in turn, and only the likeliest models go on to the next one.
        """
        mean, sd = (each[None] for each in prior.blended())
        log_prior, evidence = np.zeros((2, 1))
        for choice in prior.choices:
            kept, count = _likeliest(evidence + log_prior), len(choice.chance)
            evidence = _evidence_of_choice(choice, mean[kept], sd[kept], at, score, information).ravel()
            mean, sd = (np.repeat(each[kept], count, axis=0) for each in (mean, sd))
            mean[:, choice.coefficients] = np.tile(choice.mean, (len(kept), 1))
            sd[:, choice.coefficients] = np.tile(choice.sd, (len(kept), 1))
            log_prior = (log_prior[kept, None] + np.log(choice.chance)).ravel()
        kept = _likeliest(evidence + log_prior)
        odds = np.exp((evidence + log_prior)[kept] - (evidence + log_prior).max())
        means = [_NormalModel.of(mean[each], sd[each], at, score, information).mode for each in kept]
        return cls(odds / odds.sum(), np.array(means), sd[kept], information)

    @cached_property
    def covariances(self) -> FloatArray:
        zero = np.zeros(len(self.information))
        return np.array(
            [_NormalModel.of(zero, sd, zero, zero, self.information).covariance for sd in self.prior_sd]
        )

    @cached_property
    def mean(self) -> FloatArray:
        return np.asarray(self.probability @ self.means)

    @cached_property
    def mean_covariance(self) -> FloatArray:
        """Within the models."""
        return np.tensordot(self.probability, self.covariances, 1)

    @cached_property
    def covariance(self) -> FloatArray:
        """Within and between the models."""
        apart = self.means - self.mean
        return np.asarray(self.mean_covariance + apart.T * self.probability @ apart)

    def draw(self, score: FloatArray, generator: np.random.Generator) -> FloatArray:
        """The coefficients in a replicate whose random weights have moved the score.

        A model is drawn by its probability, and its prior's centre is drawn from that prior, so that what
        the data cannot tell stays as uncertain as it was.
        """
        model = generator.choice(len(self.probability), p=self.probability)
        sd = self.prior_sd[model]
        pull = np.divide(generator.standard_normal(len(sd)), sd, out=np.zeros(len(sd)), where=sd > 0)
        return np.asarray(self.means[model] + self.covariances[model] @ (score + pull))


def _likeliest(log_odds: FloatArray) -> np.ndarray:
    order = np.argsort(-log_odds)[:_MOST_MODELS]
    return np.asarray(order[log_odds[order] > log_odds.max() + np.log(_LEAST_ODDS)])


def _evidence_of_choice(
    choice: Choice,
    mean: FloatArray,
    sd: FloatArray,
    at: FloatArray,
    score: FloatArray,
    information: FloatArray,
) -> FloatArray:
    """The log evidence of each earlier model (rows) with each alternative (columns), up to a constant.

    The other coefficients are integrated out once for each model. That leaves a small normal likelihood
    of the choice's own, about zero.
    """
    apart = (mean != mean[0]).any(axis=0) | (sd != sd[0]).any(axis=0)
    apart[choice.coefficients] = True
    # Those that have one prior in all the models, as most of a long series do, need it only once.
    common = _NormalModel.of(np.where(apart, at, mean[0]), sd[0] * ~apart, at, score, information)
    shared = common.whiten(information[:, apart])
    score, information = (
        common.slope[apart] - common.whitened @ shared,
        information[np.ix_(apart, apart)] - shared.T @ shared,
    )
    own, mean, sd, at = np.cumsum(apart)[choice.coefficients] - 1, mean[:, apart], sd[:, apart], at[apart]
    mean[:, own] = sd[:, own] = 0.0
    crossed, slopes = information[:, own], score[own] - (mean - at) @ information[:, own]
    base, curvatures = np.zeros(len(mean)), np.empty((len(mean), len(own), len(own)))
    for row in range(len(mean)):
        others = _NormalModel.of(mean[row], sd[row], at, score, information)
        shared = others.whiten(crossed)
        base[row], curvatures[row] = others.evidence, crossed[own] - shared.T @ shared
        slopes[row] -= others.whitened @ shared
    moved = slopes[:, None] - choice.mean @ curvatures
    scaled = curvatures[:, None] * choice.sd[:, :, None] * choice.sd[:, None, :]
    root = np.linalg.cholesky(np.eye(len(own)) + scaled)
    whitened = np.linalg.solve(root, (choice.sd * moved)[..., None])[..., 0]
    gain = np.sum(choice.mean * (slopes[:, None] + moved) + whitened**2, axis=-1) / 2
    return np.asarray(base[:, None] + gain - np.log(np.diagonal(root, axis1=2, axis2=3)).sum(axis=-1))


@dataclass(frozen=True)
class _NormalModel:
    """One prior under a normal likelihood. Its algebra is only as large as the coefficients that it frees."""

    mean: FloatArray
    sd: FloatArray
    root: FloatArray
    away: FloatArray
    score: FloatArray
    slope: FloatArray

    @classmethod
    def of(
        cls, mean: FloatArray, sd: FloatArray, at: FloatArray, score: FloatArray, information: FloatArray
    ) -> Self:
        free = np.flatnonzero(sd)
        precision = information.take(free, axis=0).take(free, axis=1) * np.outer(sd[free], sd[free])
        root, failure = lapack.dpotrf((precision + np.eye(len(free))).T, lower=True, overwrite_a=True)
        if failure:
            raise np.linalg.LinAlgError("The information is not positive definite.")
        return cls(mean, sd, root, mean - at, score, score - (mean - at) @ information)

    def whiten(self, columns: FloatArray) -> FloatArray:
        """Slopes of the likelihood, in units of the free coefficients' posterior errors."""
        scaled = (columns.T * self.sd).T[self.sd > 0]
        return np.asarray(lapack.dtrtrs(self.root, scaled, lower=True)[0]) if len(scaled) else scaled

    @cached_property
    def whitened(self) -> FloatArray:
        return self.whiten(self.slope)

    @property
    def evidence(self) -> float:
        """Its log, up to a constant."""
        fit = self.away @ (self.score + self.slope) + self.whitened @ self.whitened
        return float(fit / 2 - np.log(self.root.diagonal()).sum())

    @property
    def mode(self) -> FloatArray:
        shift = np.zeros(len(self.mean))
        if len(self.root):
            shift[self.sd > 0] = lapack.dtrtrs(self.root, self.whitened, lower=True, trans=1)[0]
        return self.mean + self.sd * shift

    @property
    def covariance(self) -> FloatArray:
        factor = self.whiten(np.eye(len(self.mean)))
        return factor.T @ factor
