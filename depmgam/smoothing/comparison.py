"""Comparisons of models of the same data: by their AIC, and by the analysis of deviance."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from depmgam.arguments import one_of
from depmgam.arrays import FloatArray
from depmgam.errors import InputError, warn
from depmgam.smoothing.fit import Fit
from depmgam.smoothing.fit_attributes import fitted_model, fitted_parts
from depmgam.smoothing.inference.summary import Anova, deviance_table


def compare(fits: Mapping[str, Fit] | Sequence[Fit]) -> pd.DataFrame:
    """Rank models of the same data by their AIC.

    Quasi families have no likelihood, and so no AIC: compare them with `Fit.cross_validate`.
    REML scores compare only models with the same unpenalised terms.

    Parameters
    ----------
    fits : list of Fit, or dict of name to Fit
        Models that share their rows, response and weights.

    Returns
    -------
    DataFrame
        A row per model, the lowest AIC first: family, method, edf, df, log_likelihood, aic,
        delta_aic, weight (Akaike's), deviance_explained, score, converged, aicc and bic.

    Examples
    --------
    >>> from depmgam import gam
    >>> x = np.linspace(0, 6, 100)
    >>> data = {"x": x, "y": np.sin(x) + np.random.default_rng(1).normal(0, 0.3, 100)}
    >>> compare({"line": gam("y ~ x", data), "curve": gam("y ~ s(x)", data)}).index[0]
    'curve'
    """
    if isinstance(fits, Mapping):
        named = dict(fits)
    else:
        listed = list(fits) if isinstance(fits, Sequence) else []
        formulas = [getattr(fit, "formula", "") for fit in listed]
        unique = len(set(formulas)) == len(formulas)
        named = {text if unique else f"{at + 1}: {text}": listed[at] for at, text in enumerate(formulas)}
    if not named or not all(isinstance(fit, Fit) for fit in named.values()):
        raise InputError('compare() takes a list of fits, or a dictionary such as {"with depth": fit, ...}.')
    _check_same_data(named)

    columns = (
        "method",
        "edf",
        "df",
        "log_likelihood",
        "aic",
        "deviance_explained",
        "score",
        "converged",
        "aicc",
        "bic",
    )
    table = pd.DataFrame(
        {name: [getattr(fit, name) for fit in named.values()] for name in columns}, list(named)
    )
    table.insert(0, "family", [fit.family.name for fit in named.values()])
    delta = table["aic"] - table["aic"].min()
    table.insert(6, "delta_aic", delta)
    table.insert(7, "weight", np.exp(-delta / 2) / np.exp(-delta / 2).sum())
    if len({fit.family.is_for_counts for fit in named.values() if not fit.family.is_quasi}) > 1:
        warn(
            "models-not-comparable",
            "Some of these families give probabilities of counts and others give densities, so their AICs "
            "compare only roughly. Cross-validation compares them fairly.",
        )
    return table.rename_axis("model").sort_values("aic", kind="stable")


def anova(*fits: Fit, test: str | None = None) -> Anova | pd.DataFrame:
    """Test the terms of one model, or compare nested models by their deviance, as mgcv's anova() does.

    The comparison is approximate, and its p-values run low, above all for random effects and other
    terms that a penalty can remove. Prefer the tests of one model, or the AIC.

    Parameters
    ----------
    *fits : Fit
        One model, or several of one family that share their rows, response and weights.
    test : {"Chisq", "F"}, optional
        For several models. The default is F where the scale is estimated. "nb" and "tw" have
        the likelihood ratio test, "Chisq", alone.

    Returns
    -------
    Anova or DataFrame
        For one model, `Fit.anova()`. For several, a row each, tested against the row before:
        residual_df, residual_deviance, df, deviance, statistic and p_value. For "nb" and "tw" the
        deviance is minus twice the log likelihood. There is no test where the larger model fits worse.

    Examples
    --------
    >>> from depmgam import gam
    >>> x = np.linspace(0, 6, 100)
    >>> data = {"x": x, "y": np.sin(x) + np.random.default_rng(1).normal(0, 0.3, 100)}
    >>> bool(anova(gam("y ~ x", data), gam("y ~ s(x)", data))["p_value"].iloc[1] < 0.001)
    True
    """
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise InputError("anova() takes one fit or several, as in anova(smaller, larger).")
    if len(fits) == 1:
        if test is not None:
            raise InputError("test= chooses how several models are compared. For one model, leave it out.")
        return fits[0].anova()
    named = {f"{at + 1}: {fit.formula}": fit for at, fit in enumerate(fits)}
    _check_same_data(named)
    if any(len(fitted_parts(fit)) > 1 for fit in fits):
        raise InputError("Compare delta models with compare(), or give anova() the same part of each.")
    family = fits[0].family
    if any(fit.family != family for fit in fits):
        raise InputError("anova() compares models of one family, link and scale. For others, use compare().")
    tests = ("Chisq",) if family.scale_known or family.is_extended else ("F", "Chisq")
    one_of("test", test := {None: tests[0], "LRT": "Chisq"}.get(test, str(test)), tests)
    if len({fit.method.removeprefix("f") for fit in fits if len(fit.sp)}) > 1:
        warn(
            "models-not-comparable",
            "These models chose their smoothness by different methods, which blurs the test. Use one method.",
        )
    return deviance_table([fitted_model(fit) for fit in fits], list(named), test)


def comparable_aics(fits: Sequence[Fit]) -> dict[int, float]:
    """By position, the AICs of the largest group of fits that share their data and kind of likelihood.

    Quasi families get the QAIC, all at the dispersion of the most flexible (Burnham and Anderson 2002).
    """
    data = [_sorted_data(fit) for fit in fits]
    kinds = ["counts" if fit.family.is_for_counts else fit.family.label for fit in fits]
    groups = [
        [at for at, other in enumerate(data) if kinds[at] == kind and _alike(own, other)]
        for own, kind in zip(data, kinds, strict=True)
    ]
    chosen = {at: fits[at] for at in max(groups, key=len)}
    flexible = max(chosen.values(), key=lambda fit: (fit.scale > 0, fit.edf))
    if flexible.family.is_quasi:
        return {at: fit.deviance / (flexible.scale or np.nan) + 2 * fit.df for at, fit in chosen.items()}
    return {at: fit.aic for at, fit in chosen.items()}


def _sorted_data(fit: Fit) -> FloatArray:
    """The response and the weights in a fixed order, so that the order of the rows does not matter."""
    first = fitted_parts(fit)[0]
    response, weights = fit.response[first.has_weight], first.posterior.problem.weights
    return np.column_stack([response, weights])[np.lexsort((weights, response))]


def _alike(data: FloatArray, other: FloatArray) -> bool:
    return data.shape == other.shape and np.allclose(data, other, rtol=1e-9, atol=0)


def _check_same_data(named: Mapping[str, Fit]) -> None:
    (first, reference), *others = ((name, _sorted_data(fit)) for name, fit in named.items())
    for name, found in others:
        if len(found) != len(reference):
            raise InputError(
                f'"{first}" is fitted to {len(reference):,} rows and "{name}" to {len(found):,}, so their '
                "likelihoods cannot be compared. Drop the rows with blanks first, and fit both again."
            )
        if not _alike(found, reference):
            raise InputError(
                f'"{first}" and "{name}" have different responses or weights, so their likelihoods cannot be '
                "compared. Fit both to the same response."
            )
