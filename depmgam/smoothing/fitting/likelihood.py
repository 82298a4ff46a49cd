"""The null deviance, the likelihood, and the degrees of freedom of the AIC."""

from dataclasses import replace

import numpy as np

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
        null = replace(problem, coordinates=coordinates, matrix=coordinates.matrix)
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


def information_df(posterior: Posterior) -> float:
    """The degrees of freedom that the AIC charges, with those of the scale and theta.

    After REML or ML they allow for the uncertainty of the smoothness (Wood, Pya and Säfken 2016).
    """
    problem, family = posterior.problem, posterior.problem.family
    extra = (not family.scale_known) + family.estimates_theta
    count = len(problem.coordinates.estimated)
    if problem.method == "GCV.Cp" or not count or (point := posterior.point) is None:
        return posterior.edf + extra

    values, vectors = np.linalg.eigh(point.score.hessian)
    positive = values > 0
    first = (vectors[:, positive] / values[positive]) @ vectors[:, positive].T
    second = (vectors / (np.maximum(values, 0.0) + _PRIOR_PRECISION)) @ vectors.T
    moves, root, information = point.moves.beta, posterior.root, posterior.information
    scale = posterior.scale
    from_mean = np.sum(first[: len(moves), : len(moves)] * (moves @ information @ moves.T)) / scale

    # The derivative of a triangular root of the covariance: the upper triangle, with half the diagonal.
    changes = np.triu((root.T * point.moves.shares[:, None, :]) @ root)
    changes *= 1 - np.eye(len(root)) / 2
    weighted = (root.T @ information @ root) @ changes
    from_spread = np.sum(
        second[:count, :count] * (changes.reshape(count, -1) @ weighted.reshape(count, -1).T)
    )
    return float(min(posterior.edf + from_mean + from_spread, posterior.reference_df.sum())) + extra
