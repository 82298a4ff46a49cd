"""A model with its solution: what inference and diagnostics work from, and what `Fit` presents."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from depmgam.arguments import check_flags
from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError
from depmgam.smoothing import pygam_engine
from depmgam.smoothing.design.model_matrix import MAX_ENTRIES
from depmgam.smoothing.families import Family
from depmgam.smoothing.families.base import Theta
from depmgam.smoothing.fitting.posterior import Posterior, null_deviance, smoothness_correction
from depmgam.smoothing.fitting.problem import Solution
from depmgam.smoothing.fitting.start import solve_warm
from depmgam.smoothing.fitting.working_model import solve_working
from depmgam.smoothing.matrices.arrays import Array, dense, outer_square
from depmgam.smoothing.model import Model, Observations, as_problem

_STEP = 1e-4  # standard errors, for a derivative by differences
_LEAST_CURVATURE = 0.1  # of the likelihood in a shape that has run to its limit
_SAME_PATTERN = 0.999  # the correlation of two responses


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The estimates in the user's coefficients. Whatever a refit does not need is computed on first use."""

    model: Model
    observed: Observations
    solution: Solution

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior(as_problem(self.model, self.observed), self.solution)

    @property
    def family(self) -> Family:
        return self.model.family

    @property
    def converged(self) -> bool:
        return bool(self.solution.converged)

    @property
    def coefficients(self) -> FloatArray:
        return np.asarray(self.model.coordinates.transform @ self.solution.coefficients)

    @cached_property
    def covariance_root(self) -> Array:
        """A matrix whose product with its transpose is the Bayesian covariance. With blocks it is sparse."""
        root = self.posterior.root.matrix()
        return self.model.coordinates.transform @ root * math.sqrt(self.posterior.error_scale)

    @cached_property
    def unconditional_root(self) -> Array:
        """The same for the covariance that allows for uncertain smoothness. With blocks it is not square."""
        posterior = self.posterior
        if self.model.method == "GCV.Cp" and len(self.model.coordinates.estimated):
            raise InputError(
                "The uncertainty of the smoothness comes from its likelihood, and GCV.Cp has none. "
                'Fit with method="REML", or leave out unconditional=True.'
            )
        if not posterior.error_scale > 0:
            return self.covariance_root
        from_mean, others = smoothness_correction(posterior)
        if self.model.coordinates.has_blocks:
            transform = self.model.coordinates.transform * math.sqrt(posterior.error_scale)
            roots = [transform @ sparse.csr_array(from_mean), *(transform @ each.matrix() for each in others)]
            return sparse.hstack([self.covariance_root, *roots], format="csr")
        # Relative to the conditional covariance the matrix is the identity and a little more.
        undo = np.linalg.inv(posterior.root.corner)
        added = sum((outer_square(undo @ each.corner) for each in others), outer_square(undo @ from_mean))
        values, vectors = np.linalg.eigh(added)
        return np.asarray(self.covariance_root @ (vectors * np.sqrt(1 + np.maximum(values, 0.0))) @ vectors.T)

    def error_root(self, unconditional: bool) -> Array:
        check_flags(unconditional=unconditional)
        return self.unconditional_root if unconditional else self.covariance_root

    def covariance(self, *, unconditional: bool = False) -> FloatArray:
        self._check_covariance_size()
        return outer_square(self.error_root(unconditional))

    def frequentist_covariance(self) -> FloatArray:
        self._check_covariance_size()
        root, middle = self.covariance_root, self.posterior.root.whiten(self.posterior.information)
        return np.asarray(root @ (middle.matrix() @ dense(root.T)))

    def _check_covariance_size(self) -> None:
        if (size := len(self.solution.coefficients)) ** 2 > MAX_ENTRIES:
            raise InputError(
                f"The covariance of {size:,} coefficients is past the limit of {MAX_ENTRIES:,} numbers. Use "
                "predict(se=True), effect(), total(covariance=True) or draws(), which do without it."
            )

    @property
    def sp(self) -> FloatArray:
        sp = self.model.design.penalties.given.copy()
        sp[np.isnan(sp)] = np.exp(self.solution.parameters[: len(self.model.coordinates.estimated)])
        return sp

    @property
    def theta(self) -> Theta:
        count = len(self.model.coordinates.estimated)
        return self.family.theta_from(self.family.shape_in(self.solution.parameters[count:]))

    def mean(self, eta: FloatArray) -> FloatArray:
        family, location = self.family, self.family.link.inverse(eta)
        return location if family.link_gives_mean else family.mean(location, self.theta, self.posterior.scale)

    def mean_slope(self, eta: FloatArray) -> FloatArray:
        """The derivative of the mean in the linear predictor."""
        family, slope = self.family, self.family.link.derivatives(eta)[0]
        if family.link_gives_mean:
            return slope
        return slope * family.mean_slope(family.link.inverse(eta), self.theta, self.posterior.scale)

    def other_errors(self, matrix: Array, eta: FloatArray) -> FloatArray:
        """If the mean depends on theta or the scale, a row for how far each of their errors moves it."""
        family, posterior, moved = self.family, self.posterior, []
        if family.link_gives_mean or not posterior.error_scale > 0:
            return np.empty((0, len(eta)))
        if not family.scale_known:
            error = math.sqrt(2 / (len(posterior.eta) - posterior.edf))
            moved.append(
                family.mean(family.link.inverse(eta), self.theta, posterior.scale * (1 + _STEP * error))
            )
        if family.estimates_theta and self.model.solver == "gam" and (point := posterior.point) is not None:
            own = posterior.search.shapes
            values, vectors = np.linalg.eigh(point.score.hessian[own, own])
            for step in (_STEP * vectors / np.sqrt(np.maximum(values, _LEAST_CURVATURE))).T:
                theta = family.theta_from(family.shape_in(self.solution.parameters[own] + step))
                change = matrix @ (self.model.coordinates.transform @ (step @ point.moves.beta[own]))
                moved.append(family.mean(family.link.inverse(eta + change), theta, posterior.scale))
        return np.asarray((np.reshape(moved, (-1, len(eta))) - self.mean(eta)) / _STEP)

    @property
    def term_edf(self) -> pd.Series:
        each, columns = self.posterior.coefficient_edf, self.model.design.columns
        return pd.Series([each[own].sum() for own in columns.values()], list(columns), name="edf")

    @property
    def linear_predictor(self) -> FloatArray:
        return self.model.coordinates.matrix @ self.solution.coefficients + self.observed.offset

    @property
    def deviance(self) -> float:
        return float(self.posterior.row_deviances.sum())

    @cached_property
    def deviance_explained(self) -> float:
        null = null_deviance(self.posterior)
        return 1 - self.deviance / null if null > 2 * self.posterior.problem.least_loss else math.nan

    @property
    def has_weight(self) -> BoolArray:
        trials = self.model.trials
        return self.observed.weights * (1 if trials is None else trials) > 0

    @cached_property
    def weighted_rows(self) -> pd.DataFrame:
        return self.model.data if self.has_weight.all() else self.model.data[self.has_weight]

    def refit(self, observed: Observations, smoothness: str = "estimated") -> "FittedModel":
        """The same model fitted to other observations, starting from this solution."""
        problem, free = as_problem(self.model, observed), smoothness != "fixed"
        if self.model.solver != "gam":
            return FittedModel(
                self.model, observed, solve_working(problem, self.solution, choose_smoothness=free)
            )
        solve = pygam_engine.solve if self.model.engine == "pygam" else solve_warm
        new = _is_new(observed.response, self.observed.response)
        solution = solve(problem, self.solution, smoothness=smoothness, new_response=new)
        return FittedModel(self.model, observed, solution)

    def __reduce__(self) -> tuple[type["FittedModel"], tuple[Model, Observations, Solution]]:
        """Workers get the fit without what it has cached."""
        return FittedModel, (self.model, self.observed, self.solution)


def _is_new(response: FloatArray, old: FloatArray) -> bool:
    """Whether a response has a pattern of its own, and is not the old one shifted, scaled or jittered."""
    if response is old:
        return False
    response, old = response - response.sum() / len(old), old - old.sum() / len(old)
    return not response @ old > _SAME_PATTERN * math.sqrt((response @ response) * (old @ old))
