"""The second engine: pygam's iteration on pygam's P-splines, as a check on our own.

pygam has no formulas, offsets or identifiability constraints, so it is handed the model matrix of its
own splines after centring. The penalties come from our own search, because its grid search applies
an exposure twice and tries penalties so small that it diverges on egg counts.
"""

import contextlib
import io
import math
import warnings
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.bases.setup import BasisSetup, BasisType, MarginCall, require_distinct, with_shrinkage
from depmgam.smoothing.bases.splines import even_knots, p_spline
from depmgam.smoothing.families import Family
from depmgam.smoothing.families.exponential import Binomial, Gamma, Gaussian, Poisson
from depmgam.smoothing.fitting import start
from depmgam.smoothing.fitting.problem import Problem, Solution
from depmgam.smoothing.fitting.search import Search
from depmgam.smoothing.formulas.formula import Formula
from depmgam.smoothing.formulas.smooth_calls import SmoothCall

# pygam's name for each family, and the power of the mean in its variance. It could not follow a subclass.
_DISTRIBUTIONS: dict[type[Family], tuple[str, int | None]] = {
    Gaussian: ("normal", 0),
    Poisson: ("poisson", 1),
    Gamma: ("gamma", 2),
    Binomial: ("binomial", None),
}
_LINKS = ("identity", "log", "logit", "inverse")
_TOLERANCE = 1e-7
# The bases that pygam has too, and those that its P-splines replace, with or without shrinkage.
_KEPT, _REPLACED = ("re", "cc", "ps"), {"tp": False, "cr": False, "ts": True, "cs": True}


@dataclass(frozen=True)
class _PygamSpline(BasisType):
    """pygam's P-spline, whose knots end at the data and whose penalty keeps its own scale."""

    shrinks: bool = False
    has_values_as_coefficients = True
    scales_penalty = False

    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        require_distinct(call, label, points, 2)
        size = self.size(call, label)
        degree = min(3, size - 1)
        setup = p_spline(points, even_knots(points.min(), points.max(), size, degree, spare=0), degree, 2)
        return with_shrinkage(setup) if self.shrinks else setup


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
    name = margin.basis.name
    if name not in (*_KEPT, *_REPLACED) or margin.extra or call.function == "t2":
        asked = "t2()" if call.function == "t2" else f'bs="{name}"' + " with xt=" * bool(margin.extra)
        raise InputError(f'In {call.label}: pygam has no {asked}. Choose engine="depmgam".')
    if name in _KEPT:
        return [margin]
    if margin.orders:
        raise InputError(f'In {call.label}: with pygam, m= is available only for bs="ps". Remove it.')
    size, dimension = margin.basis.size(margin, call.label), len(margin.expressions)
    if dimension > 1:
        size = round(size ** (1 / dimension)) + 2  # cubic B-splines outnumber their knots by two
    size = max(size, 3)
    basis = _PygamSpline("ps", _REPLACED[name])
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
        raise InputError('engine="pygam" needs the pygam package:  pip install pygam') from None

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
