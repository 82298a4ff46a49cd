"""The second engine: pygam's iteration on pygam's P-splines, as a check on our own.

pygam has no formulas, offsets or identifiability constraints, so it is handed the model matrix of its
own splines after centring. The penalties come from our own search, because its grid search applies
an exposure twice and tries penalties so small that it diverges on egg counts.
"""

import contextlib
import io
import math
import warnings
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.bases.choice import PYGAM_BASES, basis_size
from depmgam.smoothing.families import Family
from depmgam.smoothing.families.exponential import Binomial, Gamma, Gaussian, Poisson
from depmgam.smoothing.fitting import start
from depmgam.smoothing.fitting.problem import Problem, Solution
from depmgam.smoothing.fitting.search import Search
from depmgam.smoothing.formulas.formula import Formula
from depmgam.smoothing.formulas.smooth_calls import SOAP_BASES, MarginCall, SmoothCall

# pygam's name for each family, and the power of the mean in its variance. It could not follow a subclass.
_DISTRIBUTIONS: dict[type[Family], tuple[str, int | None]] = {
    Gaussian: ("normal", 0),
    Poisson: ("poisson", 1),
    Gamma: ("gamma", 2),
    Binomial: ("binomial", None),
}
_LINKS = ("identity", "log", "logit", "inverse")
_TOLERANCE = 1e-7


def adapt(formula: Formula, family: Family, *, has_knots: bool) -> Formula:
    """The formula with pygam's splines in place of ours, once pygam is found able to fit the model."""
    _column_term()
    if type(family) not in _DISTRIBUTIONS or family.link.name not in _LINKS:
        raise InputError(
            f"pygam cannot fit {family}. It has its own gaussian, poisson, quasipoisson, Gamma, binomial and "
            f'quasibinomial, and the links {", ".join(_LINKS)}. For counts choose family="quasipoisson", or '
            'else engine="depmgam".'
        )
    if has_knots:
        raise InputError('pygam places its own knots. Remove knots=, or choose engine="depmgam".')
    smooths = tuple(
        replace(call, margins=tuple(part for margin in call.margins for part in _margins(call, margin)))
        for call in formula.smooths
    )
    return replace(formula, smooths=smooths)


def _margins(call: SmoothCall, margin: MarginCall) -> list[MarginCall]:
    """A P-spline for each variable, with about as many knots in their product as k."""
    if margin.per_level or margin.basis in ("ds", "gp", *SOAP_BASES) or margin.extra:
        asked = 'bs="fs"' if margin.per_level else f'bs="{margin.basis}"' + " with xt=" * bool(margin.extra)
        raise InputError(f'In {call.label}: pygam has no {asked}. Choose engine="depmgam".')
    if margin.basis in ("re", "cc", "ps"):
        return [margin]
    if margin.orders:
        raise InputError(f'In {call.label}: with pygam, m= is available only for bs="ps". Remove it.')
    size, dimension = basis_size(margin, call.label), len(margin.expressions)
    if dimension > 1:
        size = round(size ** (1 / dimension)) + 2  # cubic B-splines outnumber their knots by two
    size = max(size, 3)
    basis = PYGAM_BASES[margin.basis in ("ts", "cs")]
    return [MarginCall((node,), basis, size, (), margin.fixed) for node in margin.expressions]


def solve(problem: Problem, earlier: Solution | None = None, **options: Any) -> Solution:
    """Search for the penalties, then have pygam find the coefficients from a start of its own."""
    arguments = _arguments(problem)
    searched = start.solve(problem) if earlier is None else start.solve_warm(problem, earlier, **options)
    if problem.family.is_on_boundary(problem.response):
        return searched
    penalty = Search(problem, searched.anchor).penalty(searched.parameters)
    with np.errstate(all="ignore"):
        first = start.cold_start(problem).coefficients
    # pygam never shortens a step, so with small penalties it may diverge from a distant start.
    for coefficients in (first, searched.coefficients):
        if (found := _fit(problem, arguments, penalty, coefficients)) is not None:
            return replace(searched, coefficients=found)
    return replace(searched, converged=False)


def _arguments(problem: Problem) -> tuple[FloatArray, FloatArray]:
    """The response and weights that give the same estimates without an offset."""
    power = _DISTRIBUTIONS[type(problem.family)][1]
    if problem.family.link.name == "log" and power is not None:
        exposure = np.exp(problem.offset)
        return problem.response / exposure, problem.weights * exposure ** (2 - power)
    if problem.offset.any() and not problem.family.is_linear:
        raise InputError(f'pygam cannot fit an offset for {problem.family}. Choose engine="depmgam".')
    return problem.response - problem.offset, problem.weights


def _fit(
    problem: Problem, arguments: tuple[FloatArray, FloatArray], penalty: FloatArray, coefficients: FloatArray
) -> FloatArray | None:
    from pygam import GAM

    response, weights = arguments
    # pygam drops rows, and adds a ridge, at fixed sizes that suit working weights of order one.
    unit = problem.family.loss(response, weights, 0.0).fisher(problem.matrix @ coefficients)[0].mean()
    # It also truncates a model with more coefficients than rows. Copies that share a weight avoid that.
    copies = math.ceil(len(penalty) / len(response))
    model = GAM(
        _column_term()(penalty / unit),
        distribution=_DISTRIBUTIONS[type(problem.family)][0],
        link=problem.family.link.name,
        fit_intercept=False,
        callbacks=["diffs"],
        tol=_TOLERANCE,
    )
    model.coef_ = coefficients.copy()
    # pygam reports divergence by printing, by warnings and by errors alike.
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            rows = np.tile(np.arange(len(response)), copies)
            model.fit(problem.array[rows], response[rows], weights=weights[rows] / (copies * unit))
        except (ValueError, np.linalg.LinAlgError):
            return None
    converged = model.logs_["diffs"][-1] < _TOLERANCE or not model.coef_.any()
    return np.array(model.coef_) if converged else None


@cache
def _column_term() -> Any:
    """A pygam term that takes its columns as they come, with a diagonal penalty."""
    try:
        from pygam.terms import LinearTerm
    except ImportError:
        raise InputError(
            'engine="pygam" needs the pygam package. In the project folder:  pip install ".[pygam]"'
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
