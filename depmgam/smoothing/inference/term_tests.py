"""Approximate tests that a term is zero, and the weighted sums of chi-squared variables behind them."""

import math

import numpy as np
import pandas as pd
from scipy import optimize, special

from depmgam.arrays import BoolArray, FloatArray
from depmgam.smoothing.matrices.bordered import Bordered, stacked, transposed
from depmgam.smoothing.matrices.cholesky import Root

_RAY = np.exp(1.25j)
_STEP = 0.04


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
    # Where a term has all but vanished, rounding error is a larger share of its weights.
    weights = weights[weights > weights[-1] * np.clip(1e-17 / max(weights[-1], 1e-300), 1e-12, 1e-9)]
    statistic = float(np.sum((whitener @ beta) ** 2))
    return float(len(weights)), statistic, upper_tail(statistic, weights, residual_df)


def many_levels_test(
    beta: FloatArray, own: BoolArray, root: Root, middle: Bordered, residual_df: float | None
) -> tuple[float, float, float]:
    """The same for the `own` coefficients of thousands of blocks, whose covariance is too large to form.

    That of all `beta` is UU', and under the null hypothesis UMU', for the `root` U and the `middle` M. The
    weights of the chi-squared variables are then the eigenvalues of a block diagonal matrix plus one of
    low rank. They are so many that their first two moments give the p-value (Satterthwaite 1946).
    """
    layout, width = root.layout, root.layout.width
    slots = layout.split(own.astype(float))[0] > 0
    used = slots.any(axis=1)
    rows = np.concatenate([root.strips, layout.split(beta)[0][:, :, None]], axis=-1)[slots]
    rows = rows.reshape(used.sum(), -1, rows.shape[-1])
    # In these coefficients the covariance is I + YY', for Y `shared`.
    rows = np.linalg.solve(np.linalg.cholesky(rows[..., :width] @ transposed(rows[..., :width])), rows)
    shared, scores = stacked(rows[..., width:-1]), rows[..., -1].ravel()
    solved = np.linalg.solve(np.eye(shared.shape[1]) + shared.T @ shared, shared.T).astype(float)
    statistic = float(scores @ scores - (scores @ shared) @ (solved @ scores))

    moved = rows[..., :width] @ middle.strips[used]
    blocks = moved[..., :width] @ transposed(rows[..., :width])
    mixed = stacked(moved[..., width:]) + shared @ middle.corner / 2

    def through_blocks(columns: FloatArray) -> FloatArray:
        return stacked(blocks @ columns.reshape(*blocks.shape[:2], columns.shape[1]))

    removed = through_blocks(solved.T) + mixed @ (shared.T @ solved.T) + shared @ (mixed.T @ solved.T)
    left, right = np.hstack([mixed, shared]), np.hstack([shared, mixed - removed])
    low_rank, values = right.T @ left, np.linalg.eigvalsh(blocks)
    total = values.sum() + low_rank.trace()
    squares = np.sum(values**2) + 2 * np.sum(right * through_blocks(left)) + np.sum(low_rank * low_rank.T)
    df = total**2 / squares
    if residual_df is None:
        p_value = special.chdtrc(df, df * statistic / total)
    else:
        p_value = special.fdtrc(df, residual_df, statistic / total)
    return float(np.sum(values > values.max() * 1e-12)), statistic, float(p_value)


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
