"""How far a mean at the fitted coefficients falls short of its expectation over the wiggly ones.

A penalty flattens peaks, and through a log link that loses more than filling the troughs gains. This is the
second-order Laplace form of the correction that Thorson and Kristensen (2016) make for random effects.
A model with no penalty has none.
"""

import numpy as np
from scipy import sparse

from depmgam.arrays import FloatArray
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.matrices.arrays import Array, row_squares

_STEP = 1e-4


class SmoothingBias:
    def __init__(self, fit: FittedModel) -> None:
        posterior, first = fit.posterior, fit.model.coordinates.penalised
        matrix, transform = posterior.problem.matrix, fit.model.coordinates.transform
        # The wiggly coefficients add to the covariance of a model without them. These are the two roots.
        values, vectors = np.linalg.eigh(
            posterior.information.trailing(first) + np.diag(posterior.penalty[first:])
        )
        kept, scale = values > 1e-14 * values.max(initial=0.0), np.sqrt(posterior.error_scale * bool(first))
        plain: Array = vectors[:, kept] / np.sqrt(values[kept]) * scale
        if fit.model.coordinates.has_blocks:
            plain = sparse.vstack([sparse.csr_array((first, kept.sum())), sparse.csr_array(plain)], "csr")
        else:
            plain = np.pad(plain, ((first, 0), (0, 0)))
        whole = posterior.root.matrix() * scale
        variances = np.maximum(posterior.row_variances(whole) - posterior.row_variances(plain), 0.0)
        with np.errstate(all="ignore"):
            third = posterior.loss.higher(posterior.eta, posterior.loss.rows(posterior.eta)[2])[0]
        self.fit, self.whole, self.plain = fit, transform @ whole, transform @ plain
        # The posterior's mean less its mode.
        self.skew = -(transform @ posterior.root.solve((third * variances) @ matrix)) / 2

    def at(self, matrix: Array, eta: FloatArray) -> FloatArray:
        """What to add to the mean of each row of a model matrix."""
        slope = self.fit.mean_slope(eta)
        curvature = (self.fit.mean_slope(eta + _STEP) - slope) / _STEP
        variances = np.maximum(row_squares(matrix, self.whole) - row_squares(matrix, self.plain), 0.0)
        return np.asarray(slope * (matrix @ self.skew) + curvature * variances / 2)
