"""A fitted delta model. Whatever it does not define here, `Fit` already does for both parts or for either."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from depmgam.arguments import one_of
from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.delta import reports
from depmgam.smoothing.delta.reports import PARTS, labelled, stacked
from depmgam.smoothing.design.model_matrix import Term
from depmgam.smoothing.diagnostics.check import Check
from depmgam.smoothing.families import Family
from depmgam.smoothing.families.links import Link
from depmgam.smoothing.fit import Fit
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.inference import prediction
from depmgam.smoothing.inference.prediction import Seed
from depmgam.smoothing.inference.summary import Anova, Summary
from depmgam.smoothing.model import check_response, replace_observations, row_values
from depmgam.smoothing.r_arguments import takes_r_arguments
from depmgam.smoothing.threads import one_thread
from depmgam.smoothing.variables import Table, name_rows


@dataclass(frozen=True)
class DeltaFamily:
    """The families of the two parts, under one name."""

    presence: Family
    positive: Family

    is_quasi = False

    @property
    def name(self) -> str:
        return f"delta_{self.positive.name.lower()}"

    @property
    def label(self) -> str:
        return f"delta-{self.positive.label.removeprefix('zero-truncated ')}"

    @property
    def is_for_counts(self) -> bool:
        return self.positive.is_for_counts

    @property
    def link(self) -> Link:
        raise InputError("A delta model has a link for each part. Ask fit.presence or fit.positive.")

    def __str__(self) -> str:
        return f"{self.label} with {self.presence.link.name} and {self.positive.link.name} links"


@dataclass(frozen=True, eq=False, repr=False)
class DeltaFit(Fit):
    """A fitted delta (hurdle) model, from `delta_gam()` or `load_fit()`. It offers all that a `Fit` does.

    Its mean is that of `presence` times that of `positive`. Their terms and coefficients follow each other,
    with labels such as "presence: s(depth)", and their likelihoods and degrees of freedom add up.
    `formula`, `offset`, `scale` and `theta` are those of the positive part.
    """

    _presence: FittedModel

    @property
    def presence(self) -> Fit:
        """The binomial model of whether the response is above zero."""
        return Fit(self._presence)

    @property
    def positive(self) -> Fit:
        """The model of the response where it is above zero. The other rows have no weight in it."""
        return Fit(self._fitted)

    @property
    def _parts(self) -> tuple[FittedModel, ...]:
        return self._presence, self._fitted

    def _both(self, name: str) -> list[Any]:
        return [getattr(self.presence, name), getattr(self.positive, name)]

    @property
    def family(self) -> Any:
        return DeltaFamily(self._presence.family, self._fitted.family)

    @property
    def weights(self) -> FloatArray:
        return self.presence.weights

    @property
    def terms(self) -> tuple[str, ...]:
        return labelled(self._both("terms"))

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return labelled(self._both("coefficient_names"))

    @property
    def sp_names(self) -> tuple[str, ...]:
        return labelled(self._both("sp_names"))

    @property
    def converged(self) -> bool:
        return all(self._both("converged"))

    @property
    def coefficients(self) -> FloatArray:
        return np.concatenate(self._both("coefficients"))

    @property
    def sp(self) -> FloatArray:
        return np.concatenate(self._both("sp"))

    @property
    def covariance(self) -> FloatArray:
        return np.asarray(block_diag(*self._both("covariance")))

    @property
    def unconditional_covariance(self) -> FloatArray:
        return np.asarray(block_diag(*self._both("unconditional_covariance")))

    @property
    def frequentist_covariance(self) -> FloatArray:
        return np.asarray(block_diag(*self._both("frequentist_covariance")))

    @property
    def edf(self) -> float:
        return float(sum(self._both("edf")))

    @property
    def score(self) -> float:
        return float(sum(self._both("score")))

    @property
    def deviance(self) -> float:
        return float(sum(self._both("deviance")))

    @property
    def log_likelihood(self) -> float:
        return float(sum(self._both("log_likelihood")))

    @property
    def df(self) -> float:
        return float(sum(self._both("df")))

    @property
    def term_edf(self) -> pd.Series:
        return pd.Series(stacked(self._both("term_edf")))

    @property
    def deviance_explained(self) -> float:
        return reports.deviance_explained(self._parts)

    @property
    def fitted(self) -> pd.Series:
        return pd.Series(reports.fitted_means(self._parts), self._fitted.model.data.index, name="fit")

    @property
    def linear_predictor(self) -> FloatArray:
        """A column for each part."""
        return np.column_stack(self._both("linear_predictor"))

    @takes_r_arguments()
    @one_thread()
    def summary(self) -> Summary:
        return reports.delta_summary(self._parts, f"Family {self.family}")

    @takes_r_arguments()
    @one_thread()
    def anova(self) -> Anova:
        return reports.delta_anova(self._parts)

    @takes_r_arguments()
    def residuals(self, type: str = "deviance", *, seed: Seed = 1) -> pd.Series:
        """The residuals of the whole model. Each part has its own too.

        Parameters
        ----------
        type : {"deviance", "response", "quantile"}
            Randomised quantile residuals are standard normal if both parts are right.
        seed : int or Generator
            For quantile residuals.

        Returns
        -------
        Series
            Indexed as `data` is.
        """
        return reports.delta_residuals(self._parts, type, seed)

    @takes_r_arguments()
    @one_thread()
    def check(
        self, *, position: Sequence[str] | None = None, seed: Seed = 1, row_names: Sequence[str] | None = None
    ) -> Check:
        return reports.delta_check(self._parts, position, seed, row_names)

    def _predict(
        self, new: Table | None, terms: list[list[Term]], kind: str, se: bool, unconditional: bool
    ) -> Any:
        """Any type but the response has columns for each part."""
        if kind == "response":
            return super()._predict(new, terms, kind, se, unconditional)
        found = [
            prediction.predict([part], new, [own], kind, se, unconditional)
            for part, own in zip(self._parts, terms, strict=True)
        ]

        def joined(tables: list[Any]) -> pd.DataFrame:
            return pd.DataFrame(
                pd.concat(tables, axis=1, keys=PARTS) if kind == "link" else stacked(tables, axis=1)
            )

        if not se:
            return joined(found)
        return pd.concat({name: joined([each[name] for each in found]) for name in ("fit", "se")}, axis=1)

    @takes_r_arguments()
    def effect(
        self,
        term: str,
        *,
        points: int | None = None,
        at: Mapping[str, float | str] | None = None,
        level: float = 0.95,
        unconditional: bool = False,
    ) -> pd.DataFrame:
        part, label = part_with(self, term)
        return part.effect(label, points=points, at=at, level=level, unconditional=unconditional)

    @takes_r_arguments()
    @one_thread()
    def refit(
        self,
        weights: ArrayLike | None = None,
        *,
        response: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        gamma: float | None = None,
        smoothness: str = "estimated",
    ) -> "DeltaFit":
        one_of("smoothness", smoothness, ("estimated", "quick", "one-step", "fixed"))
        (presence, positive), data = self._parts, self._fitted.model.data
        amounts = positive.observed.response if response is None else row_values("response", response, data)
        if (negative := amounts < 0).any():
            raise InputError(
                f"The response is negative in {name_rows(data, negative)}. It must be zero or more."
            )
        if response is not None:
            amounts[amounts > 0] = check_response(amounts[amounts > 0], positive.family, data[amounts > 0])
        first = replace_observations(presence.model, presence.observed, amounts > 0, weights, None, gamma)
        second = replace_observations(positive.model, positive.observed, None, None, offset, gamma)
        second = replace(second, response=amounts, weights=first.weights * (amounts > 0))
        return DeltaFit(positive.refit(second, smoothness), presence.refit(first, smoothness))

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [f"Family {self.family}", *reports.part_blocks([self.presence, self.positive])]


def part_with(fit: Fit, term: str) -> tuple[Fit, str]:
    """The model that has one of a fit's `terms`, and the term's label there."""
    if not isinstance(fit, DeltaFit):
        return fit, term
    name, _, label = str(term).partition(":")
    if name not in PARTS:
        raise InputError(
            f'Say which part\'s term is meant, as in "positive: {term}". The terms are '
            f"{', '.join(fit.terms)}."
        )
    return getattr(fit, name), label.strip()
