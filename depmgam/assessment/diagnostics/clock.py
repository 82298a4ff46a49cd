"""Whether the eggs' stages contradict the stated spawning hour, as they do when times are in another zone."""

from pathlib import Path

import numpy as np

from depmgam.eggs import StagedEggs
from depmgam.eggs.ageing.age_distribution import AgeLattice
from depmgam.eggs.observation.parts import DELAY
from depmgam.eggs.observation.summary import Observation
from depmgam.survey import Problem, Survey

_TOWS_FOR_CLOCK = 150
_HOURS_TOLERATED = 1.5


def clock_error(eggs: StagedEggs) -> int:
    """The whole hours to add to the tows' times so that their stages fit the spawning peak, or 0.

    Each tow votes once, with the mean log likelihood of its eggs, so that no rich tow can decide alone.
    """
    total = eggs.counts.sum(axis=1)
    rows = np.flatnonzero(total > 0)
    if eggs.spawning.peak_hour is None or eggs.counts.shape[1] < 2 or len(rows) < 10:
        return 0
    rows = rows[:: -(-len(rows) // _TOWS_FOR_CLOCK)]
    shifts = np.arange(-11, 13)
    since_peak = (eggs.spawning.since_peak(eggs.tows)[rows] + shifts[:, None]) % 24
    temp = np.tile(eggs.tows["temp"].to_numpy(float)[rows], len(shifts))
    ages = AgeLattice.build(eggs.development, eggs.spawning, temp, since_peak.ravel()).table(eggs.development)
    expected = ages.mass.sum(axis=1).reshape(len(shifts), len(rows), -1)
    shares = expected / expected.sum(axis=2, keepdims=True)
    fit = (np.log(shares + 1e-4) * eggs.counts[rows] / total[rows, None]).sum(axis=2)
    best = fit.sum(axis=1).argmax()
    gain = fit[best] - fit[shifts == 0][0]
    # An hour is within what a development model can be wrong by.
    clear = abs(shifts[best]) > 1 and gain.mean() > 3.5 * gain.std(ddof=1) / np.sqrt(len(rows))
    return int(shifts[best]) if clear else 0


def clock_problems(
    survey: Survey, eggs: StagedEggs, observation: Observation | None = None
) -> tuple[Problem, ...]:
    """A warning if the eggs' stages contradict the stated spawning hour. A fitted peak judges best."""
    delay = None if observation is None else observation.estimate(DELAY)
    if delay is None or not delay.se:
        shift, effect = clock_error(eggs), "which would give the eggs wrong ages"
    else:
        shift = -round(delay.value) * (abs(delay.value) > max(_HOURS_TOLERATED, 3 * delay.se))
        effect = "or that hour is wrong. Only the spatial estimate allows for it"
    if not shift:
        return ()
    peak = eggs.spawning.peak_hour or 0.0
    message = (
        f"The eggs' stages point to spawning at about {round(peak - shift) % 24}:00, not at the peak_hour "
        f"of {peak:g}. The times are probably in another zone, {effect}."
    )
    remedy = "State the zone of the times under [eggs], and give peak_hour in UTC."
    return (
        Problem(
            "warning",
            Path(survey.settings.eggs.file or "eggs").name,
            (),
            "time",
            message,
            remedy,
            "wrong-clock",
        ),
    )
