"""The tail of a weighted sum of chi-squared variables, which the tests of smooths refer to."""

import numpy as np
from scipy import optimize

from depmgam.arrays import FloatArray

_RAY = np.exp(1.25j)
_STEP = 0.04


def upper_tail(statistic: float, weights: FloatArray, residual_df: float | None = None) -> float:
    """P(Σ wχ²₁ > statistic), or with an estimated scale, P(Σ wχ²₁ > statistic · χ²ₖ/k).

    The moment generating function is inverted along a ray from its saddlepoint, where the
    integrand hardly oscillates, so that even tiny probabilities keep their relative accuracy.

    >>> round(upper_tail(5.991465, np.ones(2)), 6)
    0.05
    """
    if not (np.isfinite(statistic) and len(weights) and weights.max() > 0):
        return float("nan")
    if statistic <= 1e-12 * weights.max():
        return 1.0
    statistic, weights = statistic / weights.max(), weights / weights.max()

    def log_integrand(s: np.ndarray) -> np.ndarray:
        cumulant = -np.log1p(-2 * np.multiply.outer(s, weights)).sum(axis=-1) / 2
        if residual_df is None:
            return cumulant - s * statistic - np.log(s)
        return cumulant - residual_df / 2 * np.log1p(2 * s * statistic / residual_df) - np.log(s)

    saddle = optimize.minimize_scalar(log_integrand, bounds=(1e-9, 0.5 - 1e-9), options={"xatol": 1e-7}).x
    steps = np.exp(np.arange(-28.0, 34.0, _STEP)) * _RAY
    integral = (np.exp(log_integrand(saddle + steps)) * steps).imag.sum() * _STEP / np.pi
    return float(np.clip(integral, 0.0, 1.0))
