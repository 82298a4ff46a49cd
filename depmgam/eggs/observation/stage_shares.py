"""Estimating equations for the shares of stages within samples, whatever each sample's level.

They serve the eggs of a tow and the follicles of a haul. The score is linear in the counts, so it is unbiased
however wrong the covariance is (Liang and Zeger 1986).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from depmgam.arrays import FloatArray


class ShareEquations(NamedTuple):
    """`scores` are samples × parameters, and `realised` is their derivative in the counts at the level seen.

    `by_variance` splits the information among the parts of the covariance.
    """

    scores: FloatArray
    realised: FloatArray
    by_variance: FloatArray


def share_equations(
    counts: FloatArray,
    mean: FloatArray,
    slopes: FloatArray,
    parts: Sequence[FloatArray],
    left_out: FloatArray | float = 0.0,
) -> ShareEquations:
    """The equations given each sample's total.

    `counts` and their `mean` are samples × stages, and `slopes` has the mean's derivative in each parameter.
    The `parts` add up to each sample's covariance, which `left_out` keeps invertible if a stage is unused.
    """
    solved = np.linalg.solve(sum(parts) + left_out, np.concatenate([mean[..., None], slopes], axis=2))
    for_level = solved[..., 0] / np.einsum("ns,ns->n", solved[..., 0], mean)[:, None]
    weights = (
        solved[..., 1:] - for_level[..., None] * np.einsum("ns,nsp->np", solved[..., 0], slopes)[:, None]
    )
    # A sample informs in proportion to what it did hold.
    realised = weights * np.einsum("ns,ns->n", for_level, counts)[:, None, None]
    by_variance = [np.tensordot(realised, part @ weights, ((0, 1), (0, 1))) for part in parts]
    return ShareEquations(np.einsum("ns,nsp->np", counts, weights), realised, np.array(by_variance))
