"""The priors of one survey's observation model, centred on its settings and its incubation experiment."""

import numpy as np

from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.evidence import Choice, Prior
from depmgam.eggs.observation.parts import (
    DELAY,
    FOREIGN,
    LOG_PACE,
    LOG_SPREAD,
    MISREAD,
    OLD,
    PARAMETERS,
    YOUNG,
)
from depmgam.eggs.observation.support import shows_foreign_eggs
from depmgam.errors import InputError
from depmgam.survey.settings.observation import ObservationSettings, PriorSettings

# Weak priors. One degree changes the pace by about 13%, and readers disagree on 14 to 29% of eggs
# (ICES 2004, 4.2). Sardine are stated to spawn three hours before their first stage peaks.
_SD = {DELAY: 3.0, LOG_SPREAD: 0.5, LOG_PACE: 0.15, MISREAD: 0.2}
# The share of young eggs missed has a prior that is even about zero. One that allowed only losses would raise
# every estimate. A loss of old eggs lowers it, and is the harder to tell from Z, so its prior keeps to the
# shares that are possible: a wider one would let most real losses pass for mortality.
_SD_MISSED = 0.7
_USUAL_YOUNG, _USUAL_OLD = (0.0, _SD_MISSED), (0.3, 0.3)
# Each end of development is as likely to be caught fairly as not. A long blind spot is thought the rarest.
_CHANCE_OF_BLIND_SPOT = (0.28, 0.27, 0.22, 0.15, 0.08)
_STAGES_FOR_EACH_OLD_ONE = 3.5
_SD_FOREIGN = 0.15  # of a day's eggs, in one stage


def check_settings(settings: ObservationSettings, eggs: StagedEggs) -> None:
    """Refuse settings that do not suit these eggs."""
    stages = len(eggs.chosen)
    if settings.confusion is not None and len(settings.confusion) != stages:
        raise InputError(
            f"confusion under [observation] has {len(settings.confusion)} stages, but the tows have "
            f"{stages}. Give it a row and a column for every stage."
        )
    if (settings.old_stages or bool(settings.old_lost.value)) >= stages:
        raise InputError(
            f"The tows have {stages} stage(s), so old_lost and old_stages under [observation] would leave "
            "none that is caught in full. Remove them, or give fewer old_stages."
        )
    if eggs.spawning.peak_hour is None and (idle := {"peak_hour", "peak_sd"}.intersection(settings.given)):
        raise InputError(f"{min(idle)} under [observation] needs a peak_hour under [ageing]. Add that too.")


def survey_prior(settings: ObservationSettings, eggs: StagedEggs, *, supported: bool) -> Prior:
    """The prior of every parameter but Z. A part that is not supported is fixed, unless it is set."""
    mean, sd, spawning = np.zeros(PARAMETERS), np.zeros(PARAMETERS), eggs.spawning
    clocked = supported and spawning.peak_hour is not None
    peak, spread, pace, misread = settings.peak_hour, settings.peak_sd, settings.pace, settings.misread
    if peak.value is not None and spawning.peak_hour is not None:
        mean[DELAY] = (peak.value - spawning.peak_hour + 12) % 24 - 12
    mean[LOG_SPREAD] = np.log((spread.value or spawning.sd) / spawning.sd)
    mean[LOG_PACE], mean[MISREAD] = np.log(pace.value or 1.0), misread.value or 0.0
    for index, part, unit in (
        (DELAY, peak, 1.0),
        (LOG_SPREAD, spread, spread.value or spawning.sd),
        (LOG_PACE, pace, pace.value or 1.0),
        (MISREAD, misread, 1.0),
    ):
        sd[index] = _SD[index] * clocked if part.sd is None else part.sd / unit

    young = np.eye(len(_CHANCE_OF_BLIND_SPOT))[0] if settings.young_hours else np.array(_CHANCE_OF_BLIND_SPOT)
    old = np.arange(1, 4) <= eggs.counts.shape[1] / _STAGES_FOR_EACH_OLD_ONE
    if settings.old_stages or ("old_lost" in settings.given and not old.any()):
        old = np.array([True, False, False])
    choices = [
        _missed(settings.young_missed, YOUNG, young, _USUAL_YOUNG, supported=supported),
        _missed(settings.old_lost, OLD, old / max(old.sum(), 1), _USUAL_OLD, supported=supported),
    ]
    present = [choice for choice in choices if choice is not None]
    ends = [_both_ends(*present)] if len(present) == 2 else present
    if supported and settings.foreign and shows_foreign_eggs(eggs):
        return Prior(mean, sd, [_foreign(len(eggs.chosen)), *ends])
    return Prior(mean, sd, ends)


def _foreign(stages: int) -> Choice:
    """Other species' eggs are in no stage, the first, the first two or the first three."""
    most = int(np.clip(stages / _STAGES_FOR_EACH_OLD_ONE, 1, 3))
    sd = _SD_FOREIGN * np.tri(most + 1, 3, k=-1)
    return Choice(np.arange(PARAMETERS)[FOREIGN], 0 * sd, sd, np.r_[most, np.ones(most)] / (2 * most))


def _both_ends(young: Choice, old: Choice) -> Choice:
    """Every pair of models. A net that loses eggs at one end is likelier to lose them at the other.

    With a uniform prior on the chance of a loss, two ends agree twice as often as they differ (Scott and
    Berger 2010). That leaves each end's own chance as it was.
    """
    one, other = np.indices((len(young.chance), len(old.chance))).reshape(2, -1)
    chance = young.chance[one] * old.chance[other]
    loses = [np.asarray(np.c_[choice.sd, choice.mean].any(axis=1)) for choice in (young, old)]
    if not (loses[0].all() or loses[1].all()):
        chance *= np.where(loses[0][one] == loses[1][other], 2, 1)
    return Choice(
        np.r_[young.coefficients, old.coefficients],
        np.hstack([young.mean[one], old.mean[other]]),
        np.hstack([young.sd[one], old.sd[other]]),
        chance / chance.sum(),
    )


def _missed(
    part: PriorSettings, shapes: slice, chance: np.ndarray, usual: tuple[float, float], *, supported: bool
) -> Choice | None:
    """A model for each shape of loss. The one with no loss joins them unless the user has said otherwise."""
    value, sd = part.value or 0.0, _SD_MISSED * supported if part.sd is None else part.sd
    if not chance.any() or not (value or sd):
        return None
    shape, chance = np.eye(len(chance))[chance > 0], chance[chance > 0]
    if part == PriorSettings():
        value, sd = usual
        shape, chance = np.vstack([np.zeros(shape.shape[1]), shape]), np.r_[1, chance] / 2
    return Choice(np.arange(PARAMETERS)[shapes], value * shape, sd * shape, chance)
