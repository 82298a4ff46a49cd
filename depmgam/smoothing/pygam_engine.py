"""The second engine: pygam's iteration on pygam's P-splines, as a check on our own.

pygam has no formulas, offsets or identifiability constraints, so it is handed the model matrix of its
own splines after centring. The penalties are searched here, because its grid search applies an
exposure twice and starts at penalties so small that it diverges on egg counts.
"""

import contextlib
import io
import math
import warnings
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, sparse

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, warn
from depmgam.smoothing.bases.choice import PYGAM_BASES, basis_size
from depmgam.smoothing.families import Family
from depmgam.smoothing.fitting import start
from depmgam.smoothing.fitting.problem import Problem, Solution
from depmgam.smoothing.formula import Formula
from depmgam.smoothing.smooth_calls import MarginCall, SmoothCall

# pygam's name for each family, and the power of the mean in its variance.
_DISTRIBUTIONS = {
    "gaussian": ("normal", 0),
    "poisson": ("poisson", 1),
    "quasipoisson": ("poisson", 1),
    "Gamma": ("gamma", 2),
    "binomial": ("binomial", None),
    "quasibinomial": ("binomial", None),
}
_LINKS = ("identity", "log", "logit", "inverse")
_TOLERANCE = 1e-7
_SEARCHED_RANGE = (-10.0, 16.0)  # of log λ, about a middling smoothness


def adapt(formula: Formula, family: Family, method: str, *, has_knots: bool) -> Formula:
    """The formula with pygam's splines in place of ours, once pygam is found able to fit the model."""
    _column_term()
    if family.name not in _DISTRIBUTIONS or family.link.name not in _LINKS:
        raise InputError(
            f"pygam cannot fit {family}. Its families are {', '.join(_DISTRIBUTIONS)}, and its links "
            f'{", ".join(_LINKS)}. For counts choose family="quasipoisson", or else engine="depmgam".'
        )
    if has_knots:
        raise InputError('pygam places its own knots. Remove knots=, or choose engine="depmgam".')
    if method != "GCV.Cp":
        warn(f'pygam has no {method}, so the smoothness of "{formula.text}" is chosen by GCV or UBRE.')
    smooths = tuple(
        replace(call, margins=tuple(part for margin in call.margins for part in _margins(call, margin)))
        for call in formula.smooths
    )
    return replace(formula, smooths=smooths)


def _margins(call: SmoothCall, margin: MarginCall) -> list[MarginCall]:
    """A P-spline for each variable, with about k functions in their product."""
    if margin.basis in ("re", "cc", "ps"):
        return [margin]
    if margin.orders:
        raise InputError(f'In {call.label}: with pygam, m= is available only for bs="ps". Remove it.')
    size = max(3, round(basis_size(margin, call.label) ** (1 / len(margin.expressions))))
    basis = PYGAM_BASES[margin.basis in ("ts", "cs")]
    return [MarginCall((node,), basis, size, (), margin.fixed) for node in margin.expressions]


def solve(problem: Problem, earlier: Solution | None = None, *, choose_smoothness: bool = True) -> Solution:
    """Minimise GCV or UBRE over the penalties by the simplex method."""
    if problem.family.is_on_boundary(problem.response):
        return start.solve(problem)
    with np.errstate(all="ignore"):
        cold = start.cold_start(problem)
    fitter = _Fitter(problem, (earlier or cold).coefficients, cold.coefficients)
    log_sp, searched, evaluations = (earlier or cold).parameters, True, 0
    if len(log_sp) and choose_smoothness:
        lower, upper = (cold.parameters + limit for limit in _SEARCHED_RANGE)
        log_sp = np.clip(log_sp + (earlier is None) * 2.0, lower, upper - 2)
        simplex = np.vstack([log_sp, log_sp + 2 * np.eye(len(log_sp))])
        found = optimize.minimize(
            fitter.criterion,
            log_sp,
            method="Nelder-Mead",
            bounds=optimize.Bounds(lower, upper),
            options={"initial_simplex": simplex, "xatol": 1.0, "fatol": 0.05 if earlier else 0.005},
        )
        log_sp, searched, evaluations = found.x, bool(found.success), int(found.nfev)
    fitter.criterion(log_sp)
    converged = searched and fitter.converged
    return Solution(fitter.coefficients, log_sp, cold.lowest, cold.anchor, converged, evaluations)


class _Fitter:
    """pygam's fits of one problem, each starting from the last that converged."""

    def __init__(self, problem: Problem, coefficients: FloatArray, fallback: FloatArray) -> None:
        self.problem, self.coefficients, self.fallback = problem, coefficients, fallback
        self.converged = False
        self.distribution, power = _DISTRIBUTIONS[problem.family.name]
        response, weights, link = problem.response, problem.weights, problem.family.link.name
        if link == "log" and power is not None:
            exposure = np.exp(problem.offset)
            response, weights = response / exposure, weights * exposure ** (2 - power)
        elif problem.is_linear:
            response = response - problem.offset
        elif problem.offset.any():
            raise InputError(f'pygam cannot fit an offset for {problem.family}. Choose engine="depmgam".')
        # pygam drops rows, and adds a ridge, at fixed sizes that suit weights of order one.
        self.unit = float(
            np.mean(problem.family.loss(response, weights, 0.0).fisher(problem.matrix @ fallback)[0])
        )
        # It also truncates a model with more coefficients than rows. Copies that share a weight avoid that.
        copies = math.ceil((problem.matrix.shape[1] + 1) / len(response))
        self.matrix, self.response = np.tile(problem.matrix, (copies, 1)), np.tile(response, copies)
        self.weights = np.tile(weights, copies) / (copies * self.unit)

    def criterion(self, log_sp: FloatArray) -> float:
        """In units of log likelihood; huge where pygam fails."""
        problem, coordinates = self.problem, self.problem.coordinates
        penalty = (np.exp(log_sp) @ coordinates.estimated + coordinates.given) / self.unit
        model = self._fit(penalty, self.coefficients) or self._fit(penalty, self.fallback)
        self.converged = model is not None
        if model is None:
            return 1e100 * (1000 - log_sp.mean()) if len(log_sp) else math.inf  # leads towards smoother fits
        self.coefficients = np.array(model.coef_)
        eta = problem.matrix @ self.coefficients + problem.offset
        loss = problem.weights @ problem.family.loss(problem.response, problem.weights, 0.0).rows(eta)[0]
        rows, spent = len(eta), problem.gamma * model.statistics_["edof"]
        if problem.family.scale_known:
            return float(loss + spent)
        if spent >= rows:
            return float(1e50 * spent)
        return rows / 2 * math.log(max(float(loss), problem.least_loss) / (rows - spent) ** 2)

    def _fit(self, penalty: FloatArray, coefficients: FloatArray) -> Any:
        from pygam import GAM

        model = GAM(
            _column_term()(penalty),
            distribution=self.distribution,
            link=self.problem.family.link.name,
            fit_intercept=False,
            callbacks=["diffs"],
            tol=_TOLERANCE,
        )
        model.coef_ = coefficients.copy()
        # pygam reports divergence by printing, by warnings and by errors alike.
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                model.fit(self.matrix, self.response, weights=self.weights)
            except (ValueError, np.linalg.LinAlgError):
                return None
        return model if model.logs_["diffs"][-1] < _TOLERANCE else None


@cache
def _column_term() -> Any:
    """A pygam term that takes its columns as they come, with a diagonal penalty."""
    try:
        from pygam.terms import LinearTerm
    except ImportError:
        raise InputError(
            'engine="pygam" needs the pygam package. Install it with:  pip install "depmgam[pygam]"'
        ) from None

    class Columns(LinearTerm):
        def __init__(self, diagonal: FloatArray) -> None:
            super().__init__(0)
            self._diagonal = diagonal

        @property
        def n_coefs(self) -> int:
            return len(self._diagonal)

        def build_columns(self, matrix: FloatArray, verbose: bool = False) -> Any:
            return sparse.csc_array(matrix)

        def build_penalties(self, verbose: bool = False) -> Any:
            return sparse.diags(self._diagonal)

    return Columns
