"""Estimating equations for the shares of stages within samples, whatever each sample's level.

They serve the eggs of a tow and the follicles of a haul. The score is linear in the counts, so it is unbiased
however wrong the covariance is (Liang and Zeger 1986).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.eggs.observation.misfit import without_errors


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
    return _equations(slopes, parts, *_weighting(counts, mean, np.asarray(sum(parts) + left_out)), counts)


def marginal_equations(
    counts: FloatArray,
    mean: FloatArray,
    slopes: FloatArray,
    parts: Sequence[FloatArray],
    left_out: FloatArray | float,
    parameters: int,
) -> tuple[ShareEquations, FloatArray]:
    """The equations and the information of the first `parameters`, with the others integrated out."""
    weighting, held = _weighting(counts, mean, np.asarray(sum(parts) + left_out))
    by_stage = slopes.reshape(-1, slopes.shape[2])
    information = by_stage.T @ (weighting * held[:, None, None] @ slopes).reshape(by_stage.shape)
    marginal = without_errors(information, parameters)
    slopes = (by_stage @ marginal).reshape(*mean.shape, -1)
    return _equations(slopes, parts, weighting, held, counts), information[:parameters] @ marginal


def _weighting(counts: FloatArray, mean: FloatArray, covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The inverse covariance without the direction of the level, and the level that each sample did hold."""
    inverse = _inverses(covariance)
    solved = np.einsum("nst,nt->ns", inverse, mean)
    for_level = solved / np.einsum("ns,ns->n", solved, mean)[:, None]
    return inverse - for_level[:, :, None] * solved[:, None, :], np.einsum("ns,ns->n", for_level, counts)


def _inverses(matrices: FloatArray) -> FloatArray:
    """Of small covariances, by sweeping them all at once. numpy would call LAPACK for each."""
    swept = np.moveaxis(matrices, 0, 2).copy()
    for at in range(len(swept)):
        pivot, column = swept[at, at].copy(), swept[:, at].copy()
        if not (pivot > 0).all():
            return np.asarray(np.linalg.inv(matrices))
        swept[:, at], swept[at, at], column[at] = 0, 1, 0
        swept[at] /= pivot
        swept -= column[:, None] * swept[at]
    return np.ascontiguousarray(np.moveaxis(swept, 2, 0))


def _equations(
    slopes: FloatArray,
    parts: Sequence[FloatArray],
    weighting: FloatArray,
    held: FloatArray,
    counts: FloatArray,
) -> ShareEquations:
    """A sample informs in proportion to what it did hold."""
    weights = weighting @ slopes
    realised = weights * held[:, None, None]
    by_variance = [np.tensordot(realised, part @ weights, ((0, 1), (0, 1))) for part in parts]
    return ShareEquations((counts[:, None, :] @ weights)[:, 0], realised, np.array(by_variance))
