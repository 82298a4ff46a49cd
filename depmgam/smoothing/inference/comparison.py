"""A table that compares models of the same data."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from depmgam.errors import InputError, warn
from depmgam.smoothing.fit import Fit
from depmgam.smoothing.fit_attributes import fitted_model

_COUNT_FAMILIES = ("poisson", "binomial", "nb", "negbin")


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
        delta_aic, weight (Akaike's), deviance_explained, score and converged.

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

    columns = ("method", "edf", "df", "log_likelihood", "aic", "deviance_explained", "score", "converged")
    table = pd.DataFrame(
        {name: [getattr(fit, name) for fit in named.values()] for name in columns}, list(named)
    )
    table.insert(0, "family", [fit.family.name for fit in named.values()])
    delta = table["aic"] - table["aic"].min()
    table.insert(6, "delta_aic", delta)
    table.insert(7, "weight", np.exp(-delta / 2) / np.exp(-delta / 2).sum())
    if len({name in _COUNT_FAMILIES for name in table["family"][table["aic"].notna()]}) > 1:
        warn(
            "Some of these families give probabilities of counts and others give densities, so their AICs "
            "compare only roughly. Cross-validation compares them fairly."
        )
    return table.rename_axis("model").sort_values("aic", kind="stable")


def _check_same_data(named: Mapping[str, Fit]) -> None:
    def data(fit: Fit) -> np.ndarray:
        """In a fixed order, so that the order of the rows does not matter."""
        problem = fitted_model(fit).posterior.problem
        return np.column_stack([problem.response, problem.weights])[
            np.lexsort((problem.weights, problem.response))
        ]

    (first, reference), *others = ((name, data(fit)) for name, fit in named.items())
    for name, found in others:
        if len(found) != len(reference):
            raise InputError(
                f'"{first}" is fitted to {len(reference):,} rows and "{name}" to {len(found):,}, so their '
                "likelihoods cannot be compared. Drop the rows with blanks first, and fit both again."
            )
        if not np.allclose(found, reference, rtol=1e-9, atol=0):
            raise InputError(
                f'"{first}" and "{name}" have different responses or weights, so their likelihoods cannot be '
                "compared. Fit both to the same response."
            )
