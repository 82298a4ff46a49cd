"""Which stages the disintegrated eggs came from.

A tow of young eggs has more disintegrated ones if young eggs burst more. So a tow's disintegrated eggs B are
regressed on its whole ones X, with the odds of bursting in each stage as the slopes. X is itself a noisy
count, which would flatten the slopes. But for counts that are Poisson given the patch, whatever its size,

    E[B · h(X)] = Σ_s odds_s · E[X_s · h(X less one egg of stage s)]

for any function h (the identity of Stein and Chen). The odds change from stage to stage by steps whose size
the evidence chooses, and one of those sizes is zero.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.incubation import stage_columns
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.evidence import Choice, Posterior, Prior
from depmgam.eggs.observation.support import FEWEST_TOWS_TO_OBSERVE
from depmgam.estimate import Estimate

# The standard deviations tried for a step, in units of the odds beside it, and the chance of each.
_STEPS, _CHANCE_OF_STEPS = (0.0, 0.2, 0.6, 1.5), (0.5, 0.2, 0.2, 0.1)
# Each fit gives the next its odds, by which the steps and the tows are weighted. None is taken as near zero.
_FITS, _LEAST_FOR_WEIGHTS = 3, 0.2
# Some tows are rougher than others, so one with more eggs than this says little more.
_AMPLE_EGGS = 20.0
_FEWEST_TOWS_WITH_BROKEN = 5
_LEAST_ODDS, _MOST_ODDS = 0.02, 50.0  # in units of the mean odds


@dataclass(frozen=True)
class Disintegration:
    """The `odds` that an egg of each stage disintegrates, and the `probability` that they differ.

    `influence` is each tow's part in their error, shaped (tows, stages). `raised` has each stage's whole eggs
    raised by its odds, which keeps the stage shares' equations linear in the counts. `shared_out` has each
    tow's own disintegrated eggs, so its totals are those counted.
    """

    odds: FloatArray
    covariance: FloatArray
    probability: float
    influence: FloatArray
    raised: StagedEggs
    shared_out: FloatArray

    @classmethod
    def of(cls, eggs: StagedEggs) -> Self | None:
        """None if too few tows have such eggs."""
        whole = eggs.tows[stage_columns(eggs.tows)].to_numpy(float)
        broken, raising = (eggs.tows[name].to_numpy(float) for name in ("disintegrated", "raising_factor"))
        staged, stages = whole.any(axis=1), whole.shape[1]
        if (
            staged.sum() < FEWEST_TOWS_TO_OBSERVE
            or np.count_nonzero(broken[staged]) < _FEWEST_TOWS_WITH_BROKEN
        ):
            return None
        egg = _one_egg(np.column_stack([whole, broken]))
        mean_odds = broken.sum() / whole.sum()
        odds, first = np.full(stages, mean_odds), np.eye(stages)[0]
        for _ in range(_FITS):
            usual = np.clip(odds, _LEAST_FOR_WEIGHTS * mean_odds, _MOST_ODDS * mean_odds)
            observed, design, covariance = _moments(whole / egg[:, None], broken / egg, usual)
            # The coefficients are the first stage's odds, and the step to each later stage's.
            to_odds = np.tri(stages) * np.r_[mean_odds, (usual[1:] + usual[:-1]) / 2]
            slopes = design.sum(axis=0) @ to_odds
            weights = np.linalg.pinv(covariance, hermitian=True) @ slopes
            sds = np.outer(_STEPS, np.ones(stages - 1))
            choice = Choice(np.arange(1, stages), 0 * sds, sds, np.array(_CHANCE_OF_STEPS))
            prior = Prior(first, _MOST_ODDS * first, [choice])
            posterior = Posterior.of(prior, 0 * first, observed.sum(axis=0) @ weights, slopes.T @ weights)
            odds = to_odds @ posterior.mean
        influence = (observed - design @ odds) @ weights @ posterior.mean_covariance @ to_odds.T
        odds = np.clip(odds, _LEAST_ODDS * mean_odds, _MOST_ODDS * mean_odds)
        burst = whole * odds
        shared_out = whole + burst * (broken / np.where(staged, burst.sum(axis=1), 1))[:, None]
        return cls(
            odds,
            to_odds @ posterior.covariance @ to_odds.T,
            float(posterior.probability @ (posterior.prior_sd[:, -1] > 0)),
            influence - influence.mean(axis=0),
            replace(eggs, counts=(whole + burst) * raising[:, None]),
            shared_out * raising[:, None],
        )

    @property
    def shares(self) -> FloatArray:
        """The share of each stage that disintegrates."""
        return np.asarray(self.odds / (1 + self.odds))

    @property
    def of_young(self) -> Estimate:
        """The mean share in the first quarter of the stages."""
        young = np.arange(len(self.odds)) < max(len(self.odds) // 4, 1)
        slopes = young / young.sum() / (1 + self.odds) ** 2
        return Estimate(float(self.shares[young].mean()), float(slopes @ self.covariance @ slopes) ** 0.5)


def disintegrated_share(eggs: StagedEggs) -> float:
    """The share of all the eggs that could not be staged."""
    broken = eggs.tows["disintegrated"] @ eggs.tows["raising_factor"]
    return float(broken / max(eggs.counts.sum() + eggs.unstaged.sum(), 1e-300))


def _one_egg(table: FloatArray) -> FloatArray:
    """What one egg counts for in each tow.

    In numbers that were raised already it is the tow's smallest, unless that is larger than most tows'.
    """
    if not (table % 1).any() and np.quantile(table[table > 0], 0.05) == 1:
        return np.ones(len(table))
    smallest = np.min(table, axis=1, where=table > 0, initial=np.inf)
    return np.asarray(np.minimum(smallest, np.median(smallest[table.any(axis=1)])))


def _moments(
    whole: FloatArray, broken: FloatArray, odds: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each tow's two sides of the identity, and the covariance of their summed difference at these odds.

    The functions h are one and each stage's count, over the variance of the tow's disintegrated eggs.
    """
    variances = odds * (1 + odds)

    def functions(counts: FloatArray) -> FloatArray:
        total = counts.sum(axis=-1, keepdims=True)
        variance = (1 + counts @ variances[:, None] / variances.mean()) * (1 + total / _AMPLE_EGGS)
        return np.asarray(np.concatenate([counts, np.ones_like(total)], axis=-1) / variance)

    less_one = functions(np.maximum(whole[:, None, :] - np.eye(whole.shape[1]), 0))
    observed, design = functions(whole) * broken[:, None], (less_one * whole[..., None]).transpose(0, 2, 1)
    covariance = np.tensordot(design * variances, less_one, ((0, 2), (0, 1)))
    residuals = np.sum(observed - design @ odds, axis=1)
    return observed, design, max(residuals @ residuals / covariance.sum(), 1.0) * covariance
