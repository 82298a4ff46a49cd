"""Approximate tests that a term is zero."""

import math

import numpy as np
import pandas as pd
from scipy import special

from depmgam.arrays import FloatArray
from depmgam.smoothing.inference.quadratic_forms import upper_tail


def coefficient_tests(
    names: list[str], estimates: FloatArray, errors: FloatArray, residual_df: float | None
) -> pd.DataFrame:
    """Wald tests: t where the scale is estimated, and z where it is known."""
    with np.errstate(all="ignore"):
        ratio = np.where(errors > 0, estimates / errors, np.nan)
    tail = special.ndtr(-np.abs(ratio)) if residual_df is None else special.stdtr(residual_df, -np.abs(ratio))
    return pd.DataFrame({"estimate": estimates, "se": errors, "statistic": ratio, "p_value": 2 * tail}, names)


def smooth_test(
    beta: FloatArray, covariance: FloatArray, information: FloatArray, rank: float, residual_df: float | None
) -> tuple[float, float, float]:
    """The reference degrees of freedom, chi-squared statistic and p-value of Wood (2013a).

    The function's values are tested against a pseudo-inverse of their covariance whose rank is
    fractional: the last two eigenvectors share what is left after the whole ones.
    """
    sizes, directions = np.linalg.eigh(information)
    root = (directions * np.sqrt(np.maximum(sizes, 0.0))).T
    values, vectors = np.linalg.eigh(root @ covariance @ root.T)
    usable = int((values > values[-1] * 1e-14).sum())
    if not usable:
        return math.nan, math.nan, math.nan
    scores = (vectors.T @ (root @ beta))[::-1][:usable] / np.sqrt(values[::-1][:usable])
    rank = min(max(rank, 1.0), usable)
    whole, fraction = int(rank), rank % 1
    if fraction < 1e-8:
        statistic = float(scores[:whole] @ scores[:whole])
        return rank, statistic, upper_tail(statistic, np.ones(whole), residual_df)

    statistic = float(scores[:whole] @ scores[:whole] + fraction * scores[whole] ** 2)
    cross = math.sqrt(2 * fraction * (1 - fraction)) * scores[whole - 1] * scores[whole]
    gap = math.sqrt(1 - fraction**2)
    weights = np.append(np.ones(whole - 1), [(1 + fraction + gap) / 2, (1 + fraction - gap) / 2])
    # The sign of an eigenvector is arbitrary, so both signs of the cross term count.
    tails = [upper_tail(statistic + sign * cross, weights, residual_df) for sign in (1, -1)]
    return rank, statistic, sum(tails) / 2


def random_effect_test(
    beta: FloatArray, covariance: FloatArray, null_covariance: FloatArray, residual_df: float | None
) -> tuple[float, float, float]:
    """The same for a term that its penalty can remove altogether (Wood 2013b).

    The statistic is the likelihood ratio at the fitted smoothness; `null_covariance` is that of
    the estimates when the term is truly zero.
    """
    scales = 1 / np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance * scales * scales[:, None])
    whitener = (vectors / np.sqrt(np.maximum(values, 1e-15))).T * scales
    weights = np.linalg.eigvalsh(whitener @ null_covariance @ whitener.T)
    weights = weights[weights > weights[-1] * 1e-12]
    statistic = float(np.sum((whitener @ beta) ** 2))
    return float(len(weights)), statistic, upper_tail(statistic, weights, residual_df)
