"""The likelihood of egg mortality Z, from the shares of the stages in each tow.

Given a tow's total, its stages have expected shares e_s(Z) / Σe, whatever P0 is there. The multinomial
likelihood of those shares gives the estimate only: cohorts are patchy, so errors treat the tow as the unit.
"""

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs


class StageShares:
    """The tows with eggs, and what their stages say about Z."""

    def __init__(self, eggs: StagedEggs) -> None:
        counts = eggs.counts * eggs.kept
        self.rows = np.flatnonzero(
            (np.einsum("ns->n", counts) > 0) & (np.count_nonzero(eggs.kept, axis=1) > 1)
        )
        self.counts, self.kept, self.ages = counts[self.rows], eggs.kept[self.rows], eggs.ages.take(self.rows)
        self.total = self.counts.sum(axis=1)

    def score(self, rate: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each tow's score for Z, and its Fisher information."""
        expected, age = self.ages.by_stage(rate)
        shares = expected * self.kept
        shares /= np.einsum("ns->n", shares)[:, None]
        older = age - np.einsum("ns,ns->n", shares, age)[:, None]
        return -np.einsum("ns,ns->n", self.counts, older), self.total * np.einsum(
            "ns,ns,ns->n", shares, older, older
        )


def scoring_step(eggs: StagedEggs, rate: float | FloatArray) -> float:
    """How far the stages would move a rate, to first order."""
    shares = StageShares(eggs)
    score, information = shares.score(np.broadcast_to(rate, len(eggs.efarea))[shares.rows])
    return float(score.sum() / information.sum()) if information.any() else 0.0
