"""The log of a fit's mean as a function of its coefficients, for models of a density with an offset.

With a log link it is the model matrix times the coefficients. A delta model adds the log of a chance.
"""

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.smoothing.fit import Fit
from depmgam.smoothing.fit_attributes import fitted_model, fitted_parts


def offset_multiplies_mean(fit: Fit) -> bool:
    family = fitted_model(fit).family
    return family.link.name == "log" and family.mean_range[0] <= 0


def is_log_linear(fit: Fit) -> bool:
    """Whether a term changes the mean by the same factor everywhere."""
    return offset_multiplies_mean(fit) and len(fitted_parts(fit)) == 1


def log_mean(fit: Fit, matrix: np.ndarray, coefficients: FloatArray) -> FloatArray:
    """At rows of `fit.model_matrix`, with no offset."""
    *presence, positive = fitted_parts(fit)
    beta, first = coefficients.astype(matrix.dtype), len(coefficients) - len(positive.solution.coefficients)
    found = (matrix[:, first:] @ beta[first:]).astype(float)
    if not positive.family.link_gives_mean:
        found += np.log(positive.mean(np.zeros(1)))
    for part in presence:
        found += np.log(np.maximum(part.mean((matrix[:, :first] @ beta[:first]).astype(float)), 1e-300))
    return np.asarray(found)


def log_mean_slopes(fit: Fit, matrix: FloatArray) -> FloatArray:
    """Its derivatives in the coefficients."""
    for part in fitted_parts(fit)[:-1]:
        own, matrix = slice(len(part.coefficients)), matrix.copy()
        eta = matrix[:, own] @ part.coefficients
        matrix[:, own] *= (part.mean_slope(eta) / np.maximum(part.mean(eta), 1e-300))[:, None]
    return matrix


def row_precision(fit: Fit) -> FloatArray:
    """For each row with weight, one over the variance of its working residual: with a log link, 1/CV²."""
    *presence, positive = fitted_parts(fit)
    if not presence:
        return np.asarray(positive.posterior.weights / positive.posterior.scale)
    chance, eta = presence[0].posterior.mean, positive.linear_predictor[presence[0].has_weight]
    ones = np.ones(len(eta))
    relative_variance = positive.posterior.scale / positive.family.loss(ones, ones, 0.0).fisher(eta)[0]
    return np.asarray(presence[0].posterior.problem.weights * chance / (relative_variance + 1 - chance))
