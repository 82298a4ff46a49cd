"""The pace, fading and clock of staged follicles, from the shares of the stages in each haul.

Hauls are made at all hours, and a night's spawners pass through the stages in step, as eggs do. The females
of a haul have the covariance ρ · diag(m) + φ · Σ_k m_k · m_kᵀ + φ' · m_0 · m_0ᵀ, where m_k is what night k is
expected to give: a school may have spawned together, and above all on the night of the haul.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from depmgam.adults.observation.follicles import (
    DELAY,
    LOG_EXCESS,
    LOG_FADE,
    LOG_FADE_WIDTH,
    LOG_PACE,
    LOG_PACE_CV,
    LOG_SPREAD,
    PARAMETERS,
    RESPAWNED,
    RESPAWNED_SOON,
    WARMTH,
    ExpectedFollicleStages,
    Readings,
)
from depmgam.adults.observation.parts import PACE_PRIOR_SD, WARMTH_PRIOR_SD, Dating, Part, log_normal_part
from depmgam.arrays import FloatArray
from depmgam.eggs.observation.equations import Equations, matched_variances
from depmgam.eggs.observation.evidence import Posterior, Prior
from depmgam.eggs.observation.stage_shares import share_equations
from depmgam.resampling import Resampler

# Weak priors about the stated values. The clock's are those of the eggs.
_SD = {
    DELAY: 3.0,
    LOG_SPREAD: 0.5,
    LOG_PACE: PACE_PRIOR_SD,
    LOG_PACE_CV: 0.5,
    WARMTH: WARMTH_PRIOR_SD,
    LOG_FADE: 0.25,
    LOG_FADE_WIDTH: 1.0,
    LOG_EXCESS: 1.0,
    RESPAWNED_SOON: 0.7,
    RESPAWNED: 0.7,
}
_PRIOR = Prior(np.eye(PARAMETERS)[RESPAWNED], np.array([_SD[each] for each in range(PARAMETERS)]))
# This share of the females is taken to spawn or be read well off the rule, so that no stage is impossible.
_STRAY_SHARE, _STRAY_HOURS = 0.02, 8.0
_FIRST_VARIANCES = (1.0, 0.1, 0.5)  # ρ, φ and φ'
_MOST_STEPS, _LONGEST_STEP, _TOLERANCE = 60, 0.5, 0.01  # a step is in prior standard deviations
_STEPS_THAT_ADAPT = range(2, 7)
# A night after the `spawning_days` counts too, if few of its females have spawned again and most still show.
_MOST_HIDDEN, _LEAST_VISIBLE = 0.1, 0.5


@dataclass(frozen=True)
class StageDating(Dating):
    """The fit, at its `parameters` or a replicate's."""

    expected: ExpectedFollicleStages
    stray: FloatArray
    posterior: Posterior
    scores: FloatArray
    parameters: FloatArray

    @cached_property
    def by_night(self) -> FloatArray:
        return (1 - _STRAY_SHARE) * self.expected.by_night(self.parameters) + self.stray

    @property
    def by_class(self) -> FloatArray:
        return np.asarray(self.by_night.sum(axis=1))

    @property
    def as_stated(self) -> FloatArray:
        stated = np.where(np.arange(PARAMETERS) == LOG_EXCESS, self.parameters, _PRIOR.mean)
        return np.asarray(self.expected.by_night(stated).sum(axis=1))

    @property
    def visible(self) -> FloatArray:
        # Night 0 is whole: those that have yet to spawn are hydrated.
        seen = np.where(np.arange(self.by_night.shape[1]), self.by_night.sum(axis=2), 1)
        return np.asarray(seen[:, self.nights].sum(axis=1))

    @cached_property
    def chances(self) -> FloatArray:
        stage = np.nan_to_num(self.readings.reading).astype(int)
        shares = self.by_night / self.by_class[:, None, :]
        return np.asarray(shares[self.readings.haul, :, stage - 1] * (stage > 0)[:, None])

    def replicate(self, weights: FloatArray, draws: Resampler) -> Self:
        drawn = self.posterior.draw((weights - 1) @ self.scores, draws.generator("follicles"))
        return replace(self, parameters=drawn)

    def parts(self) -> list[Part]:
        mean, se = self.parameters, np.sqrt(np.diag(self.posterior.covariance))
        readings, spawning = self.readings, self.readings.spawning
        assert readings.stage_ends is not None and spawning.peak_hour is not None
        last = float(readings.stage_ends[:, -1].mean())
        return [
            log_normal_part("pace", 1.0, mean[LOG_PACE], se[LOG_PACE]),
            log_normal_part("pace_cv", readings.pace_cv, mean[LOG_PACE_CV], se[LOG_PACE_CV]),
            *[Part("pace_per_degree", 0.0, mean[WARMTH], se[WARMTH])] * bool(readings.warmth.any()),
            log_normal_part("fade_hours", last, mean[LOG_FADE], se[LOG_FADE]),
            Part("peak_hour", spawning.peak_hour, (spawning.peak_hour + mean[DELAY]) % 24, se[DELAY]),
            log_normal_part("peak_sd", spawning.sd, mean[LOG_SPREAD], se[LOG_SPREAD]),
        ]


def date_by_stage(
    readings: Readings, fraction: float, days: Sequence[int], *, later_nights: bool
) -> StageDating | None:
    """Fisher scoring from the best of a coarse grid, or None if it does not come to rest."""
    counts, at = readings.counts, _start(readings, fraction)
    examined = readings.by_haul(np.isfinite(readings.reading))
    level, variances = fraction * np.maximum(examined, 1), np.array(_FIRST_VARIANCES)
    share, before = 1.0, np.zeros(PARAMETERS)
    for count in range(_MOST_STEPS):
        if count < _STEPS_THAT_ADAPT.stop:
            expected = ExpectedFollicleStages.of(readings, fraction, at[DELAY])
            stray = _stray(expected, at)
        equations = _equations(expected, stray, at, counts, level, variances)
        try:
            posterior = Posterior.of(_PRIOR, at, equations.scores.sum(axis=0), equations.information)
        except np.linalg.LinAlgError:
            return None
        step = posterior.mean - at
        if count > _STEPS_THAT_ADAPT.stop and step @ equations.information @ step < _TOLERANCE:
            found = StageDating(readings, tuple(days), expected, stray, posterior, equations.scores, at)
            return replace(found, nights=(*days, *_later_nights(found))) if later_nights else found
        if count in _STEPS_THAT_ADAPT:
            variances = matched_variances(variances, [equations], _PRIOR.sd)
        else:
            share = share / 2 if step @ equations.information @ before < 0 else min(1.0, 1.3 * share)
        at, before = at + share * step / max(1.0, np.abs(step / _PRIOR.sd).max() / _LONGEST_STEP), step
    return None


def _stray(expected: ExpectedFollicleStages, parameters: FloatArray) -> FloatArray:
    wide = _PRIOR.mean.copy()
    wide[[DELAY, LOG_PACE]] = parameters[[DELAY, LOG_PACE]]
    wide[LOG_SPREAD] = np.log(_STRAY_HOURS / expected.readings.spawning.sd)
    return np.asarray(_STRAY_SHARE * expected.by_night(wide) + 1e-9)


def _equations(
    expected: ExpectedFollicleStages,
    stray: FloatArray,
    at: FloatArray,
    counts: FloatArray,
    level: FloatArray,
    variances: FloatArray,
) -> Equations:
    plain, steps = expected.by_night(at), np.diag(1e-4 * _PRIOR.sd)
    slopes = [(expected.by_night(at + step) - plain).sum(axis=1) / step.max() for step in steps]
    nights = ((1 - _STRAY_SHARE) * plain + stray) * level[:, None, None]
    mean, tonight = nights.sum(axis=1), nights[:, :1]
    parts = [
        mean[..., None] * np.eye(mean.shape[1]),
        nights.transpose(0, 2, 1) @ nights,
        tonight.transpose(0, 2, 1) @ tonight,
    ]
    scores, realised, by_variance = share_equations(
        counts,
        mean,
        np.stack(slopes, axis=2) * level[:, None, None],
        [variance * part for variance, part in zip(variances, parts, strict=True)],
    )
    return Equations(scores, by_variance.sum(axis=0), realised, by_variance)


def _start(readings: Readings, fraction: float) -> FloatArray:
    """One night's follicles at one pace can look like the next night's at another, so the search is wide."""
    counts, unit = readings.counts, np.eye(PARAMETERS)
    expected = ExpectedFollicleStages.of(readings, fraction, 0.0)
    blurred = _PRIOR.mean + 0.4 * (unit[LOG_SPREAD] + unit[LOG_PACE_CV] + unit[LOG_EXCESS])

    def misfit(parameters: FloatArray) -> float:
        stages = expected.by_night(parameters).sum(axis=1) + _STRAY_SHARE
        away = (parameters - blurred) / _PRIOR.sd
        return float(away @ away / 2 - np.sum(counts * np.log(stages / stages.sum(axis=1, keepdims=True))))

    grid = product(range(-6, 7, 3), np.arange(-5, 6) * 0.12)
    best = min((blurred + delay * unit[DELAY] + pace * unit[LOG_PACE] for delay, pace in grid), key=misfit)
    return min((best + fade * unit[LOG_FADE] for fade in (0, -0.2, -0.4)), key=misfit)


def _later_nights(found: StageDating) -> list[int]:
    usable = (found.expected.hidden < _MOST_HIDDEN) & (
        found.by_night.sum(axis=2).mean(axis=0) > _LEAST_VISIBLE
    )
    return [int(night) for night in np.flatnonzero(usable) if night > max(found.nights)]
