"""The catchability of each ship, net or reader, from all the years of a series that compare them.

A year measures the log ratios among the levels that it has. Each is the series' own plus that year's
departure, whose size the evidence chooses. A year of one ship measures none, and takes the series' ratio.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.eggs.observation.evidence import Choice, Posterior, Prior
from depmgam.eggs.observation.labels import spelling_key
from depmgam.resampling import Resampler

_RATIO_SD = 3.0  # of a log ratio; it only keeps that of a level with no eggs finite
_DEPARTURES = (0.0, 0.1, 0.3)  # the standard deviations tried for a year's log ratio about the series'


@dataclass(frozen=True)
class Comparison:
    """One year's `levels`, and the log catchability of each but the first against it, with its covariance."""

    levels: Sequence[str]
    log_ratios: FloatArray
    covariance: FloatArray


@dataclass(frozen=True)
class SharedRatios:
    """One year's log catchabilities against the series' reference, which are indexed by level.

    `root` times standard normal deviates gives their errors. All years take the same deviates.
    """

    log_ratios: pd.Series
    root: FloatArray
    years: int  # that compared any levels

    @property
    def se(self) -> pd.Series:
        return pd.Series(np.linalg.norm(self.root, axis=1), self.log_ratios.index)

    def replicate(self, column: str, draws: Resampler) -> Self:
        deviates = draws.of_survey(0).generator(f"ratios of {column}").standard_normal(self.root.shape[1])
        return replace(self, log_ratios=self.log_ratios + self.root @ deviates)


def shared_ratios(years: Sequence[Comparison], reference: str) -> list[SharedRatios | None]:
    """Each year's ratios, or None if no chain of years links its levels to the reference."""
    keys: list[list[Hashable]] = [[spelling_key(level) for level in year.levels] for year in years]
    linked: dict[Hashable, None] = {spelling_key(reference): None}
    for own in keys * len(keys):
        if linked.keys() & set(own):
            linked |= dict.fromkeys(own)
    joined = [at for at, own in enumerate(keys) if own[0] in linked]
    if not (others := list(linked)[1:]):
        return [None] * len(years)

    # The coefficients are the series' log ratios, and then those of each year's departures.
    names: list[Hashable] = [*others, *((at, key) for at in joined for key in keys[at] if key in others)]
    designs = {
        at: np.array([[name in (key, (at, key)) for name in names] for key in keys[at]], float)
        for at in joined
    }
    score, information = np.zeros(len(names)), np.zeros((len(names), len(names)))
    for at, design in designs.items():
        contrasts = design[1:] - design[0]
        weighted = contrasts.T @ np.linalg.pinv(years[at].covariance, hermitian=True)
        score += weighted @ years[at].log_ratios
        information += weighted @ contrasts
    departures = np.arange(len(others), len(names))
    sds = np.outer(_DEPARTURES, np.ones(len(departures)))
    choice = Choice(departures, 0 * sds, sds, np.full(len(sds), 1 / len(sds)))
    zero = np.zeros(len(names))
    posterior = Posterior.of(Prior(zero, zero + _RATIO_SD, [choice]), zero, score, information)
    variances, vectors = np.linalg.eigh(posterior.covariance)
    root, comparing = vectors * np.sqrt(np.maximum(variances, 0)), sum(len(keys[at]) > 1 for at in joined)
    return [
        SharedRatios(
            pd.Series(designs[at] @ posterior.mean, list(year.levels)), designs[at] @ root, comparing
        )
        if at in designs
        else None
        for at, year in enumerate(years)
    ]
