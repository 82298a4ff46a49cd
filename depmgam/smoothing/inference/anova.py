"""Tests of whole terms in one model, and the analysis of deviance of nested models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from depmgam.printing import Printable
from depmgam.smoothing.design.terms import INTERCEPT, ParametricTerm
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.fitting.likelihood import corrected_edf, log_likelihood
from depmgam.smoothing.inference.summary import heading, printed_tests, smooth_tests


@dataclass(frozen=True, eq=False, repr=False)
class Anova(Printable):
    """Wald tests that each term of a model is zero, given all the others.

    Attributes
    ----------
    parametric : DataFrame
        A row per parametric term, all its coefficients together: df, statistic (F, or chi-squared
        where the scale is known) and p_value.
    smooths : DataFrame
        A row per smooth, as in `Summary`.
    """

    parametric: pd.DataFrame
    smooths: pd.DataFrame
    _heading: str
    _scale_known: bool

    def _blocks(self) -> list[str | pd.DataFrame]:
        statistic = "chi_sq" if self._scale_known else "F"
        return [
            self._heading,
            *printed_tests("Parametric terms", self.parametric, statistic),
            *printed_tests("Approximate significance of smooth terms", self.smooths, statistic),
        ]


def term_tests(fit: FittedModel) -> Anova:
    design, known = fit.model.design, fit.family.scale_known
    residual_df = len(fit.posterior.eta) - fit.posterior.edf
    table = {}
    for term in design.terms:
        if isinstance(term, ParametricTerm) and term.label != INTERCEPT:
            own, df = design.columns[term.label], len(term.names)
            wald = np.nan
            if fit.posterior.error_scale > 0:
                triangle = np.asarray(np.linalg.qr(fit.covariance_root[own].T, mode="r"))
                wald = np.sum(np.linalg.solve(triangle.T, fit.coefficients[own]) ** 2)
            p_value = special.chdtrc(df, wald) if known else special.fdtrc(df, residual_df, wald / df)
            table[term.label] = (df, wald if known else wald / df, p_value)
    parametric = pd.DataFrame(list(table.values()), list(table), ["df", "statistic", "p_value"])
    return Anova(parametric, smooth_tests(fit), heading(fit), known)


def deviance_table(fits: Sequence[FittedModel], names: Sequence[str], test: str) -> pd.DataFrame:
    """Each model against the one before it, at the scale of the largest."""
    posteriors = [fit.posterior for fit in fits]
    rows = len(posteriors[0].eta)
    left = np.array([rows - each.reference_df.sum() - corrected_edf(each) + each.edf for each in posteriors])
    largest = posteriors[int(np.argmin(left))]
    if fits[0].family.is_extended:
        # Deviances at different values of theta do not compare, but likelihoods do.
        deviance, scale = np.array([-2 * log_likelihood(each.posterior, each.deviance) for each in fits]), 1.0
    else:
        deviance, scale = np.array([fit.deviance for fit in fits]), largest.scale
    df, fall = -np.diff(left, prepend=np.nan), -np.diff(deviance, prepend=np.nan)
    with np.errstate(all="ignore"):
        statistic = np.where(fall * df > 0, np.abs(fall) / scale, np.nan)  # no test if the larger fits worse
        if test == "F":
            statistic /= np.abs(df)
            p_value = special.fdtrc(np.abs(df), left.min(), statistic)
        else:
            p_value = special.chdtrc(np.abs(df), statistic)
    columns = {"residual_df": left, "residual_deviance": deviance, "df": df, "deviance": fall}
    return pd.DataFrame(
        {**columns, "statistic": statistic, "p_value": p_value}, pd.Index(names, name="model")
    )
