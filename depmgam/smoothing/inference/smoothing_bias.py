"""How far a mean at the fitted coefficients falls short of its expectation over the wiggly ones.

A penalty flattens peaks, and through a log link that loses more than filling the troughs gains. This is the
second-order Laplace form of the correction that Thorson and Kristensen (2016) make for random effects.
A model with no penalty has none.
"""

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.fitting.problem import row_blocks

_STEP = 1e-4


class SmoothingBias:
    def __init__(self, fit: FittedModel) -> None:
        posterior, first = fit.posterior, fit.model.coordinates.penalised
        matrix, transform = posterior.problem.matrix, fit.model.coordinates.transform
        # What the wiggly coefficients add to the covariance of a model without them.
        added = posterior.inverse.copy()
        if first < len(added):
            plain = (posterior.information + np.diag(posterior.penalty))[first:, first:]
            added[first:, first:] -= np.linalg.pinv(plain, rcond=1e-14, hermitian=True)
        added *= posterior.error_scale * bool(first)
        variances = np.concatenate([_variances(matrix[rows], added) for rows in row_blocks(matrix)])
        with np.errstate(all="ignore"):
            third = posterior.loss.higher(posterior.eta, posterior.loss.rows(posterior.eta)[2])[0]
        self.fit, self.covariance = fit, transform @ added @ transform.T
        # The posterior's mean less its mode.
        self.skew = -transform @ posterior.inverse @ ((third * variances) @ matrix) / 2

    def at(self, matrix: FloatArray, eta: FloatArray) -> FloatArray:
        """What to add to the mean of each row of a model matrix."""
        slope = self.fit.mean_slope(eta)
        curvature = (self.fit.mean_slope(eta + _STEP) - slope) / _STEP
        return slope * (matrix @ self.skew) + curvature * _variances(matrix, self.covariance) / 2


def _variances(matrix: FloatArray, covariance: FloatArray) -> FloatArray:
    return np.asarray(np.maximum(np.einsum("ij,ij->i", matrix @ covariance, matrix), 0.0))
