"""What follows from a solution: covariances, degrees of freedom, the scale and the likelihood."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.design.model_matrix import Penalties
from depmgam.smoothing.fitting.coefficients import minimise
from depmgam.smoothing.fitting.coordinates import working_coordinates
from depmgam.smoothing.fitting.problem import Problem, Solution, row_blocks
from depmgam.smoothing.fitting.search import Point, Search
from depmgam.smoothing.fitting.start import cold_start
from depmgam.smoothing.fitting.working_model import working_problem
from depmgam.smoothing.matrices.arrays import Array, row_squares
from depmgam.smoothing.matrices.bordered import Bordered
from depmgam.smoothing.matrices.cholesky import Root, factorise_with_jitter

# The precision of the vague prior on each log smoothing parameter that keeps the correction finite.
_PRIOR_PRECISION = 0.1


class Posterior:
    """Each quantity is computed on first use, in working coefficients, over the rows with weight."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem, self.solution = problem, solution
        self.search = Search(problem, solution.anchor)
        self.loss = self.search.loss(solution.parameters)
        self.eta = problem.matrix @ solution.coefficients + problem.offset

    @cached_property
    def location(self) -> FloatArray:
        return self.problem.family.link.inverse(self.eta)

    @cached_property
    def mean(self) -> FloatArray:
        family = self.problem.family
        return (
            self.location
            if family.link_gives_mean
            else family.mean(self.location, self.loss.theta, self.scale)
        )

    @cached_property
    def errors(self) -> FloatArray:
        return self.problem.family.errors(self.problem.response, self.location, self.loss.theta)

    @cached_property
    def weights(self) -> FloatArray:
        with np.errstate(all="ignore"):
            return self.problem.working_weights(self.loss, self.eta)

    @cached_property
    def information(self) -> Bordered:
        return self.problem.cross_product(self.weights)

    @cached_property
    def penalty(self) -> FloatArray:
        return self.search.penalty(self.solution.parameters) + self.solution.anchor.ridge

    @cached_property
    def root(self) -> Root:
        """R⁻¹, so that the Bayesian covariance is φR⁻¹R⁻ᵀ."""
        factor = factorise_with_jitter(self.information, self.penalty)
        if factor is None:
            raise InputError("The fit has no standard errors, because it diverged. Simplify the model.")
        return factor.inverse()

    @cached_property
    def edf(self) -> float:
        """The trace of F = H⁻¹X'WX = I − H⁻¹S, which maps unpenalised estimates to penalised ones."""
        return float(np.sum(1 - self.root.variances() * self.penalty))

    @cached_property
    def coefficient_edf(self) -> FloatArray:
        """The diagonal of F, in the user's coefficients."""
        return 1 - self.problem.coordinates.own_diagonal(self.root.unwhiten().matrix() * self.penalty)

    @cached_property
    def reference_df(self) -> FloatArray:
        """Each coefficient's part in 2F − FF, which counts degrees of freedom net of smoothing bias."""
        middle = self.root.unwhiten(self.root.whiten_diagonals(self.penalty[None])[0])  # H⁻¹SH⁻¹
        return 1 - self.problem.coordinates.own_diagonal(middle.matrix() * self.penalty)

    def row_variances(self, root: Array) -> FloatArray:
        """That of each row's linear predictor, given a root of the working coefficients' covariance."""
        matrix = self.problem.matrix
        return np.concatenate([row_squares(matrix[rows], root) for rows in row_blocks(matrix)])

    @cached_property
    def leverage(self) -> FloatArray:
        return self.weights * self.row_variances(self.root.matrix())

    @cached_property
    def row_deviances(self) -> FloatArray:
        with np.errstate(all="ignore"):
            return np.maximum(2 * self.problem.weights * self.loss.rows(self.eta)[0], 0.0)

    @cached_property
    def variance(self) -> FloatArray:
        """V(μ), kept above zero where the mean has underflowed."""
        return np.maximum(self.problem.family.variance(self.location, self.loss.theta), 1e-300)

    @cached_property
    def scale(self) -> float:
        """The likelihood's own for "tw", and otherwise Fletcher's (2012) form of the Pearson estimate."""
        problem = self.problem
        if problem.family.scale_known:
            return problem.family.known_scale
        if problem.family.is_extended and problem.searches_scale:
            return math.exp(self.solution.parameters[-1])
        working = problem.solver != "gam"  # bam keeps the scale at which it chose the smoothness
        residual_df = len(self.eta) - self.edf * (
            problem.gamma if working and problem.method != "GCV.Cp" else 1
        )
        if residual_df < 1e-6:
            return math.nan
        estimator, errors = problem.control.scale_estimator, self.errors
        if estimator == "deviance" and not working:
            return float(self.row_deviances.sum()) / residual_df
        slopes = problem.family.variance_slope(np.maximum(self.location, 1e-300), self.loss.theta)
        skew = (
            0.0
            if working or estimator == "pearson"
            else max(float(np.mean(slopes * errors / self.variance)), -0.9)
        )
        return float(problem.weights @ (errors**2 / self.variance)) / residual_df / (1 + skew)

    @property
    def error_scale(self) -> float:
        """What scales the covariances. With only zeros η is at −∞, where normal errors mean nothing."""
        return 0.0 if self.problem.family.is_on_boundary(self.problem.response) else self.scale

    @cached_property
    def point(self) -> Point | None:
        """The criterion and its derivatives at the solution; for bam, those of the last working model."""
        with np.errstate(all="ignore"):
            search, parameters = self.search, self.solution.parameters
            if self.problem.solver != "gam":
                search = Search(working_problem(self.problem, self.solution), self.solution.anchor)
                parameters = parameters[: search.count]
            return search.evaluate(parameters, self.solution.coefficients, 1e-9)

    @property
    def score(self) -> float:
        """The criterion on mgcv's scale."""
        if self.point is None:
            return math.nan
        value, rows = self.point.score.value, len(self.eta)
        if self.problem.solver != "gam" and self.problem.method != "GCV.Cp":
            value -= np.log(np.maximum(self.weights, 1e-300)).sum() / (2 * self.problem.gamma)
        if self.problem.method == "ML":
            return float(value)
        if self.problem.method == "REML":
            # REML depends on the units of the coefficients that it integrates out without a prior.
            return float(value - self.problem.coordinates.log_determinant())
        if self.problem.family.scale_known:
            return float(2 * value / rows - 1) * self.scale
        return math.exp(2 * value / rows)


def null_deviance(posterior: Posterior) -> float:
    """The deviance with only the offset and the intercept, at the fitted theta or power."""
    problem, loss = posterior.problem, posterior.loss
    if problem.family.is_on_boundary(problem.response):
        return 0.0
    with np.errstate(all="ignore"):
        ones = np.ones((len(problem.response), 1))
        coordinates = working_coordinates(ones, Penalties((), np.zeros((0, 1)), np.zeros(0)))
        null = replace(problem, coordinates=coordinates, matrix=coordinates.matrix, grouped=None)
        start = cold_start(null)
        found = minimise(null, loss, np.zeros(1), start.anchor, start.coefficients, 1e-9)
    return np.nan if found is None else 2 * found.objective


def log_likelihood(posterior: Posterior, deviance: float) -> float:
    """At the scale that the criterion estimated, if it did."""
    scale = np.exp(posterior.solution.parameters[-1]) if posterior.problem.searches_scale else posterior.scale
    if not scale > 0:
        return np.nan
    with np.errstate(all="ignore"):
        return float(posterior.problem.family.log_likelihood(posterior.loss, deviance, scale))


def smoothness_correction(posterior: Posterior) -> tuple[FloatArray, Iterator[Root]]:
    """What uncertain smoothness adds to the covariance, over the scale (Wood, Pya and Säfken 2016).

    It is the sum of AA' over these matrices A: one from the coefficients' moves, and the others from those of
    the covariance's triangular root. It is zero for GCV and UBRE, which are not likelihoods.
    """
    problem, root = posterior.problem, posterior.root
    count = len(problem.coordinates.estimated)
    if problem.method == "GCV.Cp" or not count or (point := posterior.point) is None:
        return np.zeros((len(posterior.penalty), 0)), iter(())

    values, vectors = np.linalg.eigh(point.score.hessian)
    positive, moves = values > 0, point.moves.beta
    from_mean = moves.T @ (vectors[: len(moves), positive] / np.sqrt(values[positive] * posterior.scale))
    spreads = vectors[:count] / np.sqrt(np.maximum(values, 0.0) + _PRIOR_PRECISION)
    changes = root.whiten_diagonals(point.moves.shares)
    return from_mean, (root.derivative(changes.combined(spread)) for spread in spreads.T)


def corrected_edf(posterior: Posterior) -> float:
    """The effective degrees of freedom, with what uncertain smoothness adds to them."""
    if posterior.problem.method == "GCV.Cp":
        return posterior.edf
    (from_mean, others), information = smoothness_correction(posterior), posterior.information
    added = information.between(from_mean.T).trace()
    added += sum(each.whiten(information).trace() for each in others)
    return float(min(posterior.edf + added, posterior.reference_df.sum()))


def information_df(posterior: Posterior) -> float:
    """The degrees of freedom that the AIC charges, with those of the scale and theta."""
    family = posterior.problem.family
    return corrected_edf(posterior) + (not family.scale_known) + family.shape_count
