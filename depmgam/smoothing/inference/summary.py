"""The summary of a fit, as mgcv's summary.gam() gives it."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmgam.printing import Printable
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.inference.term_tests import coefficient_tests, random_effect_test, smooth_test


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Printable):
    """The tests of a fit's terms, and how much it explains.

    Attributes
    ----------
    parametric : DataFrame
        A row per coefficient: estimate, se, statistic (t or z) and p_value.
    smooths : DataFrame
        A row per smooth: edf, ref_df, statistic (F, or chi-squared where the scale is known) and
        p_value. The p-values take the smoothness as known, so they run somewhat low.
    deviance_explained, r_squared : float
        The share of the null deviance that the model explains, and the adjusted R².
    """

    parametric: pd.DataFrame
    smooths: pd.DataFrame
    deviance_explained: float
    r_squared: float
    _heading: str
    _footing: str
    _scale_known: bool

    def _blocks(self) -> list[str | pd.DataFrame]:
        known = self._scale_known
        blocks = [
            self._heading,
            *printed_tests("Parametric coefficients", self.parametric, "z" if known else "t"),
            *printed_tests(
                "Approximate significance of smooth terms", self.smooths, "chi_sq" if known else "F"
            ),
        ]
        explained = f"Deviance explained {self.deviance_explained:.1%}, adjusted R² {self.r_squared:.3f}"
        return [*blocks, f"{explained}\n{self._footing}"]


def printed_tests(title: str, table: pd.DataFrame, statistic: str) -> list[str | pd.DataFrame]:
    """A table of tests under its title, or nothing if it is empty."""
    p_values = ["<2e-16" if value < 2e-16 else f"{value:.3g}" for value in table["p_value"]]
    return (
        [title, table.assign(p_value=p_values).rename(columns={"statistic": statistic})] if len(table) else []
    )


def heading(fit: FittedModel) -> str:
    theta = f", {fit.family.theta_name} {fit.theta:.4g}" if fit.family.estimates_theta else ""
    engine = "" if fit.model.engine == "depmgam" else f", fitted by {fit.model.engine}"
    return f"{fit.model.formula}\nFamily {fit.family}{theta}{engine}"


def footing(fit: FittedModel) -> str:
    posterior = fit.posterior
    criterion = (
        fit.model.method if fit.model.method != "GCV.Cp" else "UBRE" if fit.family.scale_known else "GCV"
    )
    dropped = f" ({len(fit.model.dropped):,} more left out for blanks)" if len(fit.model.dropped) else ""
    return (
        f"{criterion} {posterior.score:.6g}, scale {posterior.scale:.5g}, edf {posterior.edf:.2f}, "
        f"{len(posterior.eta):,} rows{dropped}" + ("" if fit.converged else "\nThe fit did NOT converge.")
    )


def summarise(fit: FittedModel) -> Summary:
    design, posterior = fit.model.design, fit.posterior
    problem = posterior.problem
    rows, known = len(problem.response), fit.family.scale_known
    residual_df = None if known else rows - posterior.edf

    first_smooth = design.columns[design.smooths[0].label].start if design.smooths else len(design.names)
    errors = np.linalg.norm(fit.covariance_root[:first_smooth], axis=1)
    names = list(design.names[:first_smooth])
    parametric = coefficient_tests(names, fit.coefficients[:first_smooth], errors, residual_df)

    root = np.sqrt(problem.weights)
    total = np.var(root * (problem.response - np.average(problem.response, weights=problem.weights)))
    unexplained = np.var(root * (problem.response - posterior.mean)) * (rows - 1)
    r_squared = (
        1 - unexplained / (total * (rows - posterior.edf)) if total > 0 and rows > posterior.edf else math.nan
    )
    smooths = smooth_tests(fit)
    return Summary(
        parametric, smooths, fit.deviance_explained, float(r_squared), heading(fit), footing(fit), known
    )


def smooth_tests(fit: FittedModel) -> pd.DataFrame:
    design, posterior = fit.model.design, fit.posterior
    residual_df = None if fit.family.scale_known else max(round(len(posterior.eta) - posterior.edf), 1)
    beta, covariance, edf = fit.coefficients, fit.covariance, fit.term_edf
    undo = np.linalg.inv(fit.model.coordinates.transform)
    information, reference = undo.T @ posterior.information @ undo, posterior.reference_df
    penalty = fit.sp @ design.penalties.diagonals
    random = np.zeros(len(beta))
    for term in design.smooths:
        random[design.columns[term.label]] = term.is_random_effect

    table = []
    for term in design.smooths:
        own = design.columns[term.label]
        if not (posterior.error_scale > 0 and term.names):
            rank = statistic = p_value = math.nan
        elif penalty[own].all():
            # Under the null hypothesis the other random effects still vary, as their penalties say.
            others = penalty * random
            others[own] = 0.0
            null = covariance[own] @ (information + np.diag(others)) @ covariance[:, own] / posterior.scale
            rank, statistic, p_value = random_effect_test(beta[own], covariance[own, own], null, residual_df)
        else:
            rank, statistic, p_value = smooth_test(
                beta[own], covariance[own, own], information[own, own], reference[own].sum(), residual_df
            )
        table.append(
            (edf[term.label], rank, statistic / (rank or math.nan) if residual_df else statistic, p_value)
        )
    labels = [term.label for term in design.smooths]
    return pd.DataFrame(table, labels, ["edf", "ref_df", "statistic", "p_value"], dtype=float)
