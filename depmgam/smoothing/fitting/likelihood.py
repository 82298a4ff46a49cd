"""The null deviance, the likelihood, and the degrees of freedom of the AIC."""

from dataclasses import replace

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.smoothing.design.model_matrix import Penalties
from depmgam.smoothing.fitting.coefficients import minimise
from depmgam.smoothing.fitting.posterior import Posterior
from depmgam.smoothing.fitting.problem import working_coordinates
from depmgam.smoothing.fitting.start import cold_start

# The precision of the vague prior on each log smoothing parameter that keeps the correction finite.
_PRIOR_PRECISION = 0.1


def null_deviance(posterior: Posterior) -> float:
    """The deviance with only the offset and the intercept, at the fitted theta or power."""
    problem, loss = posterior.problem, posterior.loss
    if problem.family.is_on_boundary(problem.response):
        return 0.0
    with np.errstate(all="ignore"):
        ones = np.ones((len(problem.response), 1))
        coordinates = working_coordinates(ones, Penalties((), np.zeros((0, 1)), np.zeros(0)))
        null = replace(problem, coordinates=coordinates, matrix=coordinates.matrix, grouped=None)
        start = cold_start(null)
        found = minimise(null, loss, np.zeros(1), start.anchor, start.coefficients, 1e-9)
    return np.nan if found is None else 2 * found.objective


def log_likelihood(posterior: Posterior, deviance: float) -> float:
    """At the scale that the criterion estimated, if it did."""
    scale = np.exp(posterior.solution.parameters[-1]) if posterior.problem.searches_scale else posterior.scale
    if not scale > 0:
        return np.nan
    with np.errstate(all="ignore"):
        return float(posterior.problem.family.log_likelihood(posterior.loss, deviance, scale))


def smoothness_correction(posterior: Posterior) -> FloatArray:
    """What uncertain smoothness adds to the covariance, over the scale (Wood, Pya and Säfken 2016).

    It is zero for GCV and UBRE, which are not likelihoods.
    """
    problem, root = posterior.problem, posterior.root
    count = len(problem.coordinates.estimated)
    if problem.method == "GCV.Cp" or not count or (point := posterior.point) is None:
        return np.zeros_like(root)

    values, vectors = np.linalg.eigh(point.score.hessian)
    positive = values > 0
    moves = point.moves.beta
    first = (vectors[:, positive] / values[positive]) @ vectors[:, positive].T
    from_mean = moves.T @ first[: len(moves), : len(moves)] @ moves / posterior.scale

    # The derivative of a triangular root of the covariance: the upper triangle, with half the diagonal.
    changes = np.triu(point.moves.whitened_penalties(root))
    changes *= 1 - np.eye(len(root)) / 2
    second = (vectors / (np.maximum(values, 0.0) + _PRIOR_PRECISION)) @ vectors.T
    mixed = np.tensordot(second[:count, :count], changes, 1)
    return np.asarray(from_mean + root @ np.tensordot(changes, mixed, ([0, 2], [0, 2])) @ root.T)


def corrected_edf(posterior: Posterior) -> float:
    """The effective degrees of freedom, with what uncertain smoothness adds to them."""
    if posterior.problem.method == "GCV.Cp":
        return posterior.edf
    added = np.sum(smoothness_correction(posterior) * posterior.information)
    return float(min(posterior.edf + added, posterior.reference_df.sum()))


def information_df(posterior: Posterior) -> float:
    """The degrees of freedom that the AIC charges, with those of the scale and theta."""
    family = posterior.problem.family
    return corrected_edf(posterior) + (not family.scale_known) + family.estimates_theta
