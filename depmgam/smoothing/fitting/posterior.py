"""What follows from a solution: covariances, degrees of freedom, the scale and the likelihood."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.fitting.coefficients import factorise_with_jitter
from depmgam.smoothing.fitting.problem import Problem, Solution
from depmgam.smoothing.fitting.products import row_blocks
from depmgam.smoothing.fitting.search import Point, Search
from depmgam.smoothing.fitting.working_model import working_problem


class Posterior:
    """Each quantity is computed on first use, in working coefficients, over the rows with weight."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem, self.solution = problem, solution
        self.search = Search(problem, solution.anchor)
        self.loss = self.search.loss(solution.parameters)
        self.eta = problem.matrix @ solution.coefficients + problem.offset

    @cached_property
    def mean(self) -> FloatArray:
        return self.problem.family.link.inverse(self.eta)

    @cached_property
    def weights(self) -> FloatArray:
        with np.errstate(all="ignore"):
            return self.problem.working_weights(self.loss, self.eta)

    @cached_property
    def information(self) -> FloatArray:
        return self.problem.cross_product(self.weights)

    @cached_property
    def penalty(self) -> FloatArray:
        return self.search.penalty(self.solution.parameters) + self.solution.anchor.ridge

    @cached_property
    def root(self) -> FloatArray:
        """R⁻¹, so that the Bayesian covariance is φR⁻¹R⁻ᵀ."""
        factor = factorise_with_jitter(self.information, self.penalty)
        if factor is None:
            raise InputError("The fit has no standard errors, because it diverged. Simplify the model.")
        return np.asarray(lapack.dtrtri(factor)[0])

    @cached_property
    def inverse(self) -> FloatArray:
        return self.root @ self.root.T

    @cached_property
    def smoother(self) -> FloatArray:
        """F = H⁻¹X'WX, which maps unpenalised estimates to penalised ones."""
        return np.eye(len(self.penalty)) - self.inverse * self.penalty

    @cached_property
    def edf(self) -> float:
        return float(self.smoother.trace())

    @cached_property
    def reference_df(self) -> FloatArray:
        """Each coefficient's part in 2F − FF, which counts degrees of freedom net of smoothing bias."""
        return self.problem.coordinates.own_diagonal(2 * self.smoother - self.smoother @ self.smoother)

    @cached_property
    def leverage(self) -> FloatArray:
        matrix = self.problem.matrix
        whitened = (matrix[rows] @ self.root for rows in row_blocks(matrix))
        return self.weights * np.concatenate([np.einsum("ij,ij->i", block, block) for block in whitened])

    @cached_property
    def row_deviances(self) -> FloatArray:
        with np.errstate(all="ignore"):
            return np.maximum(2 * self.problem.weights * self.loss.rows(self.eta)[0], 0.0)

    @cached_property
    def variance(self) -> FloatArray:
        """V(μ), kept above zero where the mean has underflowed."""
        return np.maximum(self.problem.family.variance(self.mean, self.loss.theta), 1e-300)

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
        errors = problem.response - self.mean
        slopes = problem.family.variance_slope(np.maximum(self.mean, 1e-300), self.loss.theta)
        skew = 0.0 if working else max(float(np.mean(slopes * errors / self.variance)), -0.9)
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
            return float(value - np.linalg.slogdet(self.problem.coordinates.transform)[1])
        if self.problem.family.scale_known:
            return float(2 * value / rows - 1) * self.scale
        return math.exp(2 * value / rows)
