"""How far each smooth could be imitated by the rest of the model."""

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.smoothing.design.discrete_matrix import DiscreteMatrix
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.fitting.problem import product_root


def concurvity(fit: FittedModel) -> pd.DataFrame:
    """The share, from 0 to 1, of a smooth's square that lies in the span of the other terms.

    `observed` is that of the fitted function, and `worst` that of any function in its basis.
    """
    design = fit.model.design
    # The triangle of X has the same inner products as X, in far fewer rows.
    matrix = fit.posterior.problem.matrix
    if isinstance(matrix, DiscreteMatrix):
        triangle = product_root(matrix.cross_product(np.ones(len(matrix))))[0]
    else:
        triangle = np.asarray(np.linalg.qr(matrix, mode="r"))
    columns = triangle @ np.linalg.inv(fit.model.coordinates.transform)
    beta, table = fit.coefficients, []
    for term in design.smooths:
        own = design.columns[term.label]
        others = _span(np.delete(columns, own, axis=1))
        function = columns[:, own] @ beta[own]
        overlap = others.T @ _span(columns[:, own])
        worst = np.linalg.norm(overlap, 2) ** 2 if overlap.size else 0.0
        table.append((worst, np.sum((others.T @ function) ** 2) / (function @ function or np.inf)))
    return pd.DataFrame(table, [term.label for term in design.smooths], ["worst", "observed"], dtype=float)


def _span(columns: FloatArray) -> FloatArray:
    lengths = np.linalg.norm(columns, axis=0)
    vectors, values, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
    return vectors[:, values > 1e-9]
