"""Residuals, and each row's influence on the fit."""

import numpy as np
import pandas as pd
from scipy import special

from depmgam.arguments import one_of
from depmgam.arrays import FloatArray
from depmgam.smoothing.fitted_model import FittedModel

_SMALLEST_TAIL = 1e-15


def residuals(fit: FittedModel, kind: str, seed: int | np.random.Generator | None) -> pd.Series:
    one_of("type", kind, ("deviance", "pearson", "response", "working", "quantile"))
    posterior = fit.posterior
    problem = posterior.problem
    errors = problem.response - posterior.mean
    if kind == "deviance":
        found = np.sign(errors) * np.sqrt(posterior.row_deviances)
    elif kind == "pearson":
        found = errors * np.sqrt(problem.weights / posterior.variance)
    elif kind == "working":
        found = errors / fit.family.link.derivatives(posterior.eta)[0]
    elif kind == "quantile":
        found = quantile_residuals(fit, seed)
    else:
        found = errors
    return pd.Series(found, fit.weighted_rows.index, name="residual")


def quantile_residuals(fit: FittedModel, seed: int | np.random.Generator | None) -> FloatArray:
    """Standard normal if the model is right, even for counts (Dunn and Smyth 1996)."""
    posterior = fit.posterior
    problem = posterior.problem
    if (
        not fit.posterior.scale > 0 or fit.deviance < 1e3 * problem.least_loss
    ):  # a perfect fit leaves only rounding error
        return np.zeros(len(posterior.mean))
    with np.errstate(all="ignore"):
        below, up_to = fit.family.probability_range(
            problem.response, posterior.mean, problem.weights, fit.posterior.scale, fit.theta
        )
    # A stream of its own: data simulated from the same seed would otherwise share these very numbers.
    generator = np.random.default_rng(seed).spawn(1)[0]
    probability = below + (up_to - below) * generator.random(len(below))
    return np.asarray(special.ndtri(np.clip(probability, _SMALLEST_TAIL, 1 - _SMALLEST_TAIL)))


def influence(fit: FittedModel) -> pd.DataFrame:
    """Each row's leverage, Cook's distance, and share of the response's total where that has a meaning."""
    posterior = fit.posterior
    problem, leverage = posterior.problem, posterior.leverage
    pearson = problem.weights * (problem.response - posterior.mean) ** 2 / posterior.variance
    with np.errstate(all="ignore"):
        cooks = pearson * leverage / (fit.posterior.scale * fit.posterior.edf * (1 - leverage) ** 2)
        amounts = problem.weights * problem.response
        share = amounts / amounts.sum() if fit.family.natural_link == "log" else np.nan
    # A row with a coefficient to itself fits exactly, and tells nothing about the other rows.
    cooks = np.where((leverage < 1 - 1e-6) & np.isfinite(cooks), cooks, 0.0)
    columns = {"response": problem.response, "fitted": posterior.mean, "leverage": leverage}
    return pd.DataFrame(
        {**columns, "cooks_distance": cooks, "share_of_total": share}, fit.weighted_rows.index
    )
