"""A staging workshop's table as evidence: a reading that its few eggs never got is still possible."""

import numpy as np

from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.parts import Sampler
from depmgam.survey.settings.observation import ObservationSettings

_PRIOR_EGGS = 10.0  # the weight of the whole table's pattern in each row
_EGGS_BEHIND_SHARES = 100.0


def sampler_for(settings: ObservationSettings, eggs: StagedEggs) -> Sampler:
    """What the settings say of the net and the readers."""
    stages, workshop_eggs = len(eggs.chosen), None
    confusion = np.eye(stages)
    if settings.confusion is not None:
        confusion, workshop_eggs = _smoothed(np.array(settings.confusion, float), eggs.counts.sum(axis=0) > 0)
    never_read = () if settings.confusion is None else _never_read(settings, eggs)
    return Sampler(
        confusion,
        settings.young_hours,
        settings.old_stages,
        workshop_eggs,
        never_read,
        settings.disintegrated,
    )


def _never_read(settings: ObservationSettings, eggs: StagedEggs) -> tuple[int, ...]:
    unread = ~np.array(settings.confusion).any(axis=0)
    return tuple(int(stage) + 1 for stage in np.flatnonzero(unread & eggs.counts.any(axis=0)))


def _smoothed(table: FloatArray, read_at_sea: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Each row drawn towards the share that all rows read one stage older, two older, and so on.

    A stage that nobody reads, at the workshop or at sea, stays unread. If only the workshop never read it,
    its row does not describe the readers at sea. The number of eggs behind each row is returned too.
    """
    stages, unread = len(table), ~table.any(axis=0)
    if np.allclose(table.sum(axis=1), 1, atol=0.05):
        table = table * _EGGS_BEHIND_SHARES
    table = table * ~(unread & read_at_sea)[:, None]
    apart = np.arange(stages) - np.arange(stages)[:, None]
    read = table[~unread].ravel()
    pattern = np.bincount((apart[~unread] + stages).ravel(), read, 2 * stages + 1).astype(float)
    pattern[stages - 1 : stages + 2] += (0.5, 1.0, 0.5)
    usual = (pattern / pattern.sum())[apart + stages]
    usual += np.diag(1 - usual.sum(axis=1))
    counts = table + _PRIOR_EGGS * usual * (read_at_sea | ~unread)
    return counts / counts.sum(axis=1, keepdims=True), counts.sum(axis=1)
