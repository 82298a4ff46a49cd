"""The tables of mgcv's summary() and anova(): tests of one model's terms, and of nested models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import special

from depmgam.errors import warn
from depmgam.printing import Printable
from depmgam.smoothing.design.blocking import MAX_COEFFICIENTS
from depmgam.smoothing.design.model_matrix import INTERCEPT, ParametricTerm
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.fitting.posterior import corrected_edf, log_likelihood
from depmgam.smoothing.inference.term_tests import (
    coefficient_tests,
    many_levels_test,
    random_effect_test,
    smooth_test,
)
from depmgam.smoothing.matrices.arrays import Array, dense, outer_square, used_columns
from depmgam.smoothing.matrices.bordered import Bordered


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
    r_squared, deviance_explained : float
        The adjusted R², and the share of the null deviance that the model explains.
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
    theta = (
        f", {fit.family.theta_name} {fit.family.theta_text(fit.theta, 4)}"
        if fit.family.estimates_theta
        else ""
    )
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
    errors = np.linalg.norm(used_columns(fit.covariance_root[:first_smooth])[0], axis=1)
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
    beta, edf, coordinates = fit.coefficients, fit.term_edf, fit.model.coordinates
    undo, reference = coordinates.inverse(), posterior.reference_df
    information = undo.T @ posterior.information.matrix() @ undo
    penalty = fit.sp @ design.penalties.diagonals
    random = np.zeros(len(beta))
    for term in design.smooths:
        random[design.columns[term.label]] = term.is_random_effect

    @lru_cache(maxsize=1)
    def null_middle(without: str | None) -> tuple[Bordered, Array]:
        """Under the null hypothesis the other random effects still vary, as their penalties say."""
        others = penalty * random
        if without is not None:
            others[design.columns[without]] = 0.0
        middle = posterior.root.whiten(posterior.information)
        middle += posterior.root.whiten_diagonals((others @ coordinates.transform)[None])[0]
        return middle, middle.matrix()

    table = []
    for term in design.smooths:
        own, without = design.columns[term.label], term.label if term.is_random_effect else None
        is_large = len(term.names) > MAX_COEFFICIENTS
        if not (posterior.error_scale > 0 and term.names):
            rank = statistic = p_value = math.nan
        elif is_large and not penalty[own].all():
            rank = statistic = p_value = math.nan
            warn(
                "term-not-tested",
                f"{term.label} has {len(term.names):,} coefficients, and some have no penalty, so its "
                "p-value is blank. Give it no sp of 0, or compare the fits with and without it by anova().",
            )
        elif is_large:
            scaled, working = (
                fit.solution.coefficients / math.sqrt(posterior.scale),
                undo[:, own].sum(axis=1) > 0,
            )
            rank, statistic, p_value = many_levels_test(
                scaled, working, posterior.root, null_middle(without)[0], residual_df
            )
        elif penalty[own].all():
            root = fit.covariance_root[own]
            null = outer_square(root, null_middle(without)[1])
            rank, statistic, p_value = random_effect_test(beta[own], outer_square(root), null, residual_df)
        else:
            covariance = outer_square(fit.covariance_root[own])
            rank, statistic, p_value = smooth_test(
                beta[own], covariance, dense(information[own, own]), reference[own].sum(), residual_df
            )
        table.append(
            (edf[term.label], rank, statistic / (rank or math.nan) if residual_df else statistic, p_value)
        )
    labels = [term.label for term in design.smooths]
    return pd.DataFrame(table, labels, ["edf", "ref_df", "statistic", "p_value"], dtype=float)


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
                triangle = np.asarray(np.linalg.qr(used_columns(fit.covariance_root[own])[0].T, mode="r"))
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
