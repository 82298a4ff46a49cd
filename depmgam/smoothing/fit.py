"""A fitted model."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import BoolArray, FloatArray
from depmgam.printing import Printable
from depmgam.smoothing import pygam_engine, storage
from depmgam.smoothing.diagnostics.check import Check, check
from depmgam.smoothing.diagnostics.cross_validation import CrossValidation, cross_validate
from depmgam.smoothing.diagnostics.residuals import residuals
from depmgam.smoothing.families import Family
from depmgam.smoothing.fitting.problem import Solution
from depmgam.smoothing.fitting.start import solve_again
from depmgam.smoothing.inference import effects, likelihood, prediction
from depmgam.smoothing.inference.summary import Summary, footing, heading, summarise
from depmgam.smoothing.model import Model, Observations, choose, pose, replace_observations
from depmgam.smoothing.posterior import Posterior
from depmgam.smoothing.terms import INTERCEPT
from depmgam.smoothing.threads import on_one_thread
from depmgam.smoothing.variables import Table

Labels: TypeAlias = str | Collection[str]
Seed: TypeAlias = int | np.random.Generator | None


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Printable):
    """A fitted generalised additive model, from `gam()` or `load_fit()`.

    Arrays over rows follow `data`, the rows used. Whatever a refit does not need is computed on first use.
    """

    _model: Model
    _observed: Observations
    _solution: Solution

    # The model

    @property
    def formula(self) -> str:
        return self._model.formula

    @property
    def family(self) -> Family:
        """Its `name`, and its `link` with a `name` and an `inverse`."""
        return self._model.family

    @property
    def method(self) -> str:
        return self._model.method

    @property
    def engine(self) -> str:
        return self._model.engine

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the rows used."""
        return self._model.data.copy()

    @property
    def dropped(self) -> pd.Index:
        """The labels of the rows left out for blanks."""
        return self._model.dropped

    @property
    def response(self) -> FloatArray:
        """For two columns of successes and failures, the proportion."""
        return self._observed.response.copy()

    @property
    def weights(self) -> FloatArray:
        return self._observed.weights.copy()

    @property
    def offset(self) -> FloatArray:
        return self._observed.offset.copy()

    @property
    def terms(self) -> tuple[str, ...]:
        """The label of each term but the intercept, as mgcv writes it."""
        return tuple(label for label in self._model.design.columns if label != INTERCEPT)

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return self._model.design.names

    @property
    def sp_names(self) -> tuple[str, ...]:
        return self._model.design.penalties.labels

    # The estimates

    @property
    def converged(self) -> bool:
        return bool(self._solution.converged)

    @property
    def coefficients(self) -> FloatArray:
        return self._model.coordinates.transform @ self._solution.coefficients

    @property
    def covariance(self) -> FloatArray:
        """The Bayesian covariance of the coefficients, at the fitted smoothness: mgcv's Vp."""
        return self._covariance_root @ self._covariance_root.T

    @property
    def frequentist_covariance(self) -> FloatArray:
        """Their covariance over repeated samples, which leaves out the smoothing bias: mgcv's Ve."""
        spread = self._model.coordinates.transform @ self._posterior.inverse
        return spread @ self._posterior.information @ spread.T * self._posterior.error_scale

    @property
    def sp(self) -> FloatArray:
        """Every smoothing parameter, given or estimated, on mgcv's scale."""
        sp = self._model.design.penalties.given.copy()
        sp[np.isnan(sp)] = np.exp(self._solution.parameters[: len(self._model.coordinates.estimated)])
        return sp

    @property
    def theta(self) -> float | None:
        """The negative binomial theta or the Tweedie power; None for other families."""
        count = len(self._model.coordinates.estimated)
        return self.family.theta_from(
            self._solution.parameters[count] if self.family.estimates_theta else 0.0
        )

    @property
    def scale(self) -> float:
        return self._posterior.scale

    @property
    def edf(self) -> float:
        """The effective degrees of freedom of the whole model."""
        return self._posterior.edf

    @property
    def term_edf(self) -> pd.Series:
        """Those of each term, the intercept included."""
        each = self._model.coordinates.own_diagonal(self._posterior.smoother)
        columns = self._model.design.columns
        return pd.Series([each[own].sum() for own in columns.values()], list(columns), name="edf")

    @property
    def linear_predictor(self) -> FloatArray:
        """With the offset."""
        return self._model.coordinates.matrix @ self._solution.coefficients + self._observed.offset

    @property
    def fitted(self) -> pd.Series:
        return pd.Series(self.family.link.inverse(self.linear_predictor), self._model.data.index, name="fit")

    # How well it fits

    @property
    def score(self) -> float:
        """The GCV, UBRE, REML or ML criterion that was minimised."""
        return self._posterior.score

    @property
    def deviance(self) -> float:
        return float(self._posterior.row_deviances.sum())

    @cached_property
    def deviance_explained(self) -> float:
        """The share of the deviance of a model with only the intercept and the offset."""
        null = likelihood.null_deviance(self._posterior)
        return 1 - self.deviance / null if null > 2 * self._posterior.problem.least_loss else math.nan

    @property
    def log_likelihood(self) -> float:
        """NaN for a quasi family, which has none."""
        return likelihood.log_likelihood(self._posterior, self.deviance)

    @cached_property
    def df(self) -> float:
        """What the AIC charges for: `edf`, the uncertainty of the smoothness, the scale and theta."""
        return likelihood.information_df(self._posterior)

    @property
    def aic(self) -> float:
        return 2 * (self.df - self.log_likelihood)

    @on_one_thread
    def summary(self) -> Summary:
        """Tests of the coefficients and the smooths, and the deviance explained."""
        return summarise(self)

    def residuals(self, type: str = "deviance", *, seed: Seed = 1) -> pd.Series:
        """Of the rows with weight: "deviance", "pearson", "response", "working" or "quantile"."""
        return residuals(self, type, seed)

    @on_one_thread
    def check(self, *, position: Sequence[str] | None = None, seed: Seed = 1) -> Check:
        """Check convergence, basis sizes, concurvity, influence, the distribution and spatial correlation.

        `position` names two columns of the data, best in km. The default is those of the first surface.
        """
        return check(self, position, seed)

    @on_one_thread
    def cross_validate(
        self,
        *,
        by: str | None = None,
        blocks: Sequence[str] | None = None,
        block_size: float | None = None,
        folds: int = 10,
        seed: Seed = 1,
    ) -> CrossValidation:
        """Predict each fold from a refit to the others, on the same bases.

        Either `by` names a column of groups, such as transects, or `blocks` names two columns of
        positions, to be cut into squares of side `block_size`. The groups are dealt into at most `folds`.
        """
        return cross_validate(self, by, blocks, block_size, folds, seed)

    # Prediction. `new` defaults to the rows used, and `exclude` sets the terms that it names to zero.

    def predict(
        self, new: Table | None = None, *, type: str = "response", se: bool = False, exclude: Labels = ()
    ) -> Any:
        """A Series of means, offset included; with `se`, a DataFrame with columns fit and se.

        `type` is "response", "link", "terms" (a column per term) or "lpmatrix". A row with a blank,
        an infinity or a new factor level is an error, so that no sum can skip it.
        """
        return prediction.predict(self, new, type, se, exclude)

    def model_matrix(self, new: Table | None = None, *, exclude: Labels = ()) -> FloatArray:
        """The matrix that turns the coefficients, of any refit too, into the predictor without its offset."""
        return prediction.model_matrix(self, new, exclude)

    def effect(
        self,
        term: str,
        *,
        points: int | None = None,
        at: Mapping[str, float] | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """A term on a grid of its variables (the index), on the link scale: fit, se, lower, upper.

        The column `distance` is to the nearest row of data, as a share of the variables' ranges.
        Numbers after the first two stay at their medians, unless `at` gives values.
        """
        return effects.effect(self, term, points, at or {}, level)

    def total(
        self,
        new: Table,
        *,
        weights: str | ArrayLike | None = None,
        by: str | None = None,
        level: float = 0.95,
        exclude: Labels = (),
    ) -> pd.DataFrame:
        """The sum of `weights` (such as cell areas) times the means: estimate, se, cv, lower, upper.

        It has a row for each group of `by`, and the row "all". The error is by the delta method,
        and the interval log-normal unless the link is the identity.
        """
        return prediction.total(self, new, weights, by, level, exclude)

    def coefficient_draws(self, count: int = 1000, *, seed: Seed = 1) -> FloatArray:
        """A row for each draw from the normal approximation to the posterior."""
        return prediction.coefficient_draws(self, count, seed)

    def draws(
        self,
        new: Table | None = None,
        *,
        count: int = 1000,
        seed: Seed = 1,
        type: str = "response",
        exclude: Labels = (),
    ) -> pd.DataFrame:
        """Posterior draws of the mean or of the "link", offset included: a column for each draw."""
        return prediction.draws(self, new, count, seed, type, exclude)

    @on_one_thread
    def refit(
        self,
        weights: ArrayLike | None = None,
        *,
        response: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        gamma: float | None = None,
        smoothness: str = "estimated",
    ) -> "Fit":
        """Fit again on the same bases, from a warm start. Arrays over the rows used replace the old ones.

        Smoothness, theta and the scale are chosen again, unless `smoothness` is "fixed". With "quick"
        their search stops about a step sooner, which moves a total by about 0.03%. A row with
        zero weight is absent; a factor level that loses all its rows keeps about its old mean, with
        a huge error. A refit never warns: look at `converged`.
        """
        choose("smoothness", smoothness, ("estimated", "quick", "fixed"))
        observed = replace_observations(self._model, self._observed, response, weights, offset, gamma)
        solve = pygam_engine.solve if self.engine == "pygam" else solve_again
        solution = solve(
            pose(self._model, observed),
            self._solution,
            choose_smoothness=smoothness != "fixed",
            quick=smoothness == "quick",
            new_response=response is not None,
        )
        return Fit(self._model, observed, solution)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with the columns that its formula reads, to a file for `load_fit`."""
        storage.write(path, self._model, self._observed, self._solution)

    @cached_property
    def _posterior(self) -> Posterior:
        return Posterior(pose(self._model, self._observed), self._solution)

    @cached_property
    def _covariance_root(self) -> FloatArray:
        return (
            self._model.coordinates.transform @ self._posterior.root * math.sqrt(self._posterior.error_scale)
        )

    @property
    def _has_weight(self) -> BoolArray:
        trials = self._model.trials
        return self._observed.weights * (1 if trials is None else trials) > 0

    @cached_property
    def _weighted_rows(self) -> pd.DataFrame:
        return self._model.data if self._has_weight.all() else self._model.data[self._has_weight]

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [f"{heading(self)}\n{footing(self)}", self.term_edf.to_frame()]

    def __reduce__(self) -> tuple[type["Fit"], tuple[Model, Observations, Solution]]:
        """Workers get the fit without what it has cached."""
        return Fit, (self._model, self._observed, self._solution)


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Read a file written by `Fit.save`. It holds only numbers and text, so loading it runs no code."""
    return Fit(*storage.read(path))
