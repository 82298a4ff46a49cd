"""A fitted model."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.families import Family
from depmgam.smoothing.fitting.problem import Solution
from depmgam.smoothing.fitting.start import solve_again
from depmgam.smoothing.model import (
    Model,
    Observations,
    check_gamma,
    check_response,
    check_weights,
    pose,
    row_values,
)
from depmgam.smoothing.posterior import Posterior
from depmgam.smoothing.variables import Table, as_table


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted generalised additive model, as `gam()` returns it."""

    _model: Model
    _observed: Observations
    _solution: Solution

    @cached_property
    def _posterior(self) -> Posterior:
        return Posterior(pose(self._model, self._observed), self._solution)

    @property
    def family(self) -> Family:
        return self._model.family

    @property
    def converged(self) -> bool:
        return self._solution.converged

    @property
    def coefficients(self) -> FloatArray:
        return self._model.coordinates.transform @ self._solution.coefficients

    @property
    def covariance(self) -> FloatArray:
        root = self._model.coordinates.transform @ self._posterior.root
        return root @ root.T * self.scale

    @property
    def frequentist_covariance(self) -> FloatArray:
        spread = self._model.coordinates.transform @ self._posterior.inverse
        return spread @ self._posterior.information @ spread.T * self.scale

    @property
    def theta(self) -> float | None:
        count = len(self._model.coordinates.estimated)
        shape = self._solution.parameters[count] if self.family.estimates_theta else 0.0
        return self.family.theta_from(shape)

    @property
    def sp(self) -> FloatArray:
        sp = self._model.design.penalties.given.copy()
        sp[np.isnan(sp)] = np.exp(self._solution.parameters[: len(self._model.coordinates.estimated)])
        return sp

    @property
    def scale(self) -> float:
        return self._posterior.scale

    @property
    def edf(self) -> float:
        return self._posterior.edf

    @property
    def score(self) -> float:
        return self._posterior.score

    @property
    def linear_predictor(self) -> FloatArray:
        return self._model.coordinates.matrix @ self._solution.coefficients + self._observed.offset

    @property
    def fitted(self) -> pd.Series:
        return pd.Series(self.family.link.inverse(self.linear_predictor), self._model.data.index, name="fit")

    def model_matrix(self, new: Table, *, exclude: str | Collection[str] = ()) -> FloatArray:
        design, table = self._model.design, as_table(new)
        matrix = np.empty((len(table), len(design.names)))
        for rows, block in design.blocks(table, design.without(exclude)):
            matrix[rows] = block
        return matrix

    def predict(self, new: Table, *, type: str = "response", se: bool = False) -> Any:
        table = as_table(new)
        matrix = self.model_matrix(table)
        eta = matrix @ self.coefficients + self._model.design.offset(table)
        fit = eta if type == "link" else self.family.link.inverse(eta)
        if not se:
            return pd.Series(fit, table.index, name="fit")
        errors = np.sqrt(((matrix @ self.covariance) * matrix).sum(axis=1))
        if type != "link":
            errors *= np.abs(self.family.link.derivatives(eta)[0])
        return pd.DataFrame({"fit": fit, "se": errors}, table.index)

    def refit(
        self,
        weights: ArrayLike | None = None,
        *,
        response: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        gamma: float | None = None,
        smoothness: Literal["estimated", "fixed"] = "estimated",
    ) -> "Fit":
        if smoothness not in ("estimated", "fixed"):
            raise InputError(f'smoothness="{smoothness}" is not available. Choose "estimated" or "fixed".')
        model, old, data = self._model, self._observed, self._model.data
        observed = Observations(
            old.response
            if response is None
            else check_response(row_values("response", response, data), model.family, data),
            old.weights if weights is None else check_weights(row_values("weights", weights, data), data),
            old.offset if offset is None else row_values("offset", offset, data),
            old.gamma if gamma is None else check_gamma(gamma),
        )
        solution = solve_again(
            pose(model, observed), self._solution, choose_smoothness=smoothness == "estimated"
        )
        return Fit(model, observed, solution)
