"""`gam()` and `bam()`: from a formula, a table and options to a fit."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from depmgam.arguments import check_flags, one_of
from depmgam.arrays import FloatArray
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.expressions import parse
from depmgam.progress import long_task
from depmgam.smoothing import pygam_engine
from depmgam.smoothing.design.assembly import assemble
from depmgam.smoothing.design.model_matrix import Design
from depmgam.smoothing.diagnostics.identifiability import separation_problem
from depmgam.smoothing.families import Family, read_family
from depmgam.smoothing.fit import Fit
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.fitting.problem import working_coordinates
from depmgam.smoothing.fitting.start import solve
from depmgam.smoothing.fitting.working_model import solve_working
from depmgam.smoothing.formulas.formula import read_formula
from depmgam.smoothing.formulas.variables import Table, as_table
from depmgam.smoothing.model import (
    Model,
    Observations,
    PerRow,
    as_problem,
    check_gamma,
    choose_rows,
    read_response,
    warn_of_missing_trials,
)
from depmgam.smoothing.threads import one_thread

METHODS = ("GCV.Cp", "REML", "ML", "fREML")
ENGINES = ("depmgam", "pygam")
_ABOUT_COMPUTING = ("nthreads", "cluster", "chunk.size", "gc.level", "samfrac", "use.chol")


def gam(
    formula: str,
    data: Table,
    *,
    family: str | Family = "gaussian",
    link: str | None = None,
    method: str = "GCV.Cp",
    weights: PerRow = None,
    offset: PerRow = None,
    subset: PerRow = None,
    select: bool = False,
    gamma: float = 1.0,
    scale: float = 0.0,
    knots: Mapping[str, ArrayLike] | None = None,
    sp: Sequence[float] | FloatArray | None = None,
    env: Mapping[str, Any] | None = None,
    engine: str = "depmgam",
    **unavailable: object,
) -> Fit:
    """Fit a generalised additive model. The arguments and their defaults are those of mgcv's gam().

    Parameters
    ----------
    formula : str
        As in R: "count ~ s(lon, lat, k=60) + offset(log(area))".
    data : DataFrame or dict of columns
        Rows with a blank in a variable of the model are left out, with a warning. Messages name rows
        by the index, and by its names if it has them.
    family : str or Family
        A name, or a call as in R: "quasipoisson", "tw", "negbin(3)", "Gamma(link=log)". An object, such
        as another fit's `family`, is used as it is, with any theta or scale that it was given.
    link : str, optional
        In place of the family's usual link.
    method : {"GCV.Cp", "REML", "ML", "fREML"}
        How smoothness is chosen. "tw" and "nb" use REML unless ML is asked for. Here "fREML" is REML.
    weights : str or array, optional
        Prior weights: a column, an expression, or a value for each row of `data`.
    offset : str or array, optional
        An offset on the link scale that predictions leave out, unlike offset() in the formula.
    subset : str or array of bool, optional
        The rows to fit, as in "lat < 55".
    select : bool
        Let any smooth shrink to zero.
    gamma : float
        Above 1, it makes every smooth smoother.
    scale : float
        The scale, if positive. If negative it is estimated, and if 0 the family decides.
    knots : dict, optional
        Each variable's knots, as in {"hour": [0, 24]}.
    sp : list of float, optional
        A smoothing parameter for each penalty, negative where it is to be estimated.
    env : dict, optional
        What the formula names besides columns: a constant such as k, or a soap film's boundary.
    engine : {"depmgam", "pygam"}
        "pygam" fits with pygam, on its P-splines and their tensor products.

    Returns
    -------
    Fit

    Examples
    --------
    >>> x = np.linspace(0, 6, 200)
    >>> counts = np.random.default_rng(1).poisson(np.exp(2 + np.sin(x)))
    >>> fit = gam("n ~ s(x)", {"x": x, "n": counts}, family="poisson", method="REML")
    >>> fit.predict({"x": [np.pi / 2]}, type="link").round().tolist()
    [3.0]
    """
    _refuse_options(gam, unavailable)
    one_of("engine", engine, ENGINES)
    chosen = _with_scale(read_family(family, link), scale, method, "gam")
    per_row = weights, offset, subset
    return _fit(formula, data, chosen, method, per_row, select, gamma, knots, sp, env, engine)


def bam(
    formula: str,
    data: Table,
    *,
    family: str | Family = "gaussian",
    link: str | None = None,
    method: str = "fREML",
    weights: PerRow = None,
    offset: PerRow = None,
    subset: PerRow = None,
    select: bool = False,
    gamma: float = 1.0,
    scale: float = 0.0,
    knots: Mapping[str, ArrayLike] | None = None,
    sp: Sequence[float] | FloatArray | None = None,
    env: Mapping[str, Any] | None = None,
    discrete: bool | int = False,
    **unavailable: object,
) -> Fit:
    """Fit a generalised additive model to a large table, as mgcv's bam() does.

    Smoothness is chosen on each iteration's working linear model. For a Gaussian model that is what
    `gam` finds; for other families the two differ a little, most where counts are small or patchy.

    Parameters
    ----------
    formula, data, family, link, weights, offset, subset, select, gamma, scale, knots, sp, env
        As in `gam`.
    method : {"fREML", "REML", "ML", "GCV.Cp"}
        The criterion for the working model. "fREML" and "REML" are the same.
    discrete : bool or int
        Round the covariates of smooths, and keep only each term's distinct rows. A curve then has at
        most 1,000 values, and a surface 100 by 100; a number is about the limit for each instead.

    Returns
    -------
    Fit
        Its `fitted` values are those of the rounded covariates. Predictions round nothing.

    Examples
    --------
    >>> x = np.linspace(0, 6, 20_000)
    >>> counts = np.random.default_rng(1).poisson(np.exp(2 + np.sin(x)))
    >>> fit = bam("n ~ s(x)", {"x": x, "n": counts}, family="poisson", discrete=True)
    >>> fit.predict({"x": [np.pi / 2]}, type="link").round(1).tolist()
    [3.0]
    """
    _refuse_options(bam, unavailable)
    if not isinstance(discrete, int | np.integer | np.bool_) or (discrete not in (0, 1) and discrete < 10):
        raise InputError(f"discrete={discrete!r} must be True, False, or a number of values from 10 up.")
    steps = int(discrete) if discrete > 1 else bool(discrete)
    chosen = _with_scale(read_family(family, link), scale, method, "bam")
    per_row = weights, offset, subset
    return _fit(formula, data, chosen, method, per_row, select, gamma, knots, sp, env, "depmgam", steps)


@one_thread()
@long_task("Fitting")
def _fit(
    formula: str,
    data: Table,
    family: Family,
    method: str,
    per_row: tuple[PerRow, PerRow, PerRow],
    select: bool,
    gamma: float,
    knots: Mapping[str, ArrayLike] | None,
    sp: Sequence[float] | FloatArray | None,
    env: Mapping[str, Any] | None,
    engine: str,
    discrete: int | None = None,
) -> Fit:
    """`per_row` holds the weights, the offset and the subset. `discrete` is None for gam()."""
    one_of("method", method, METHODS)
    check_flags(select=select)
    if not isinstance(env := {} if env is None else env, Mapping):
        raise InputError('env= maps the names in a formula to their values, as in env={"bnd": polygon}.')
    table = as_table(data)
    parts = read_formula(formula, env, table.columns)
    if not parts.response:
        raise InputError(f'"{formula}" has no response. Put it before the ~, as in "count {formula}".')
    if engine == "pygam":
        parts = pygam_engine.adapt(parts, family, has_knots=bool(knots))
    elif family.is_extended and method == "GCV.Cp":
        method = "REML"

    rows = choose_rows(parts, table, env, *per_row)
    response, trials = read_response(parts, family, rows.data)
    if trials is None:
        warn_of_missing_trials(family, response, rows.weights, rows.data)
    design, matrix, whole = assemble(
        parts, rows.data, select=select, knots=_knots(knots), discrete=discrete or False
    )
    design = _with_sp(design, sp)
    coordinates = working_coordinates(matrix, design.penalties)
    if whole is not None:
        coordinates = coordinates._replace(matrix=replace(whole, transform=coordinates.transform))
    del matrix
    solver = "gam" if discrete is None else "discrete" if discrete else "bam"
    model = Model(
        parts.text, design, family, method, engine, rows.data, rows.dropped, trials, coordinates, solver
    )
    offset = design.offset(rows.data) + (0.0 if rows.offset is None else rows.offset)
    observed = Observations(response, rows.weights, offset, check_gamma(gamma), rows.offset)

    find = pygam_engine.solve if engine == "pygam" else solve if solver == "gam" else solve_working
    fitted = FittedModel(model, observed, find(as_problem(model, observed)))
    _warn_of_failure(fitted)
    return Fit(fitted)


def _warn_of_failure(fit: FittedModel) -> None:
    response, formula = fit.posterior.problem.response, fit.model.formula
    if fit.family.is_on_boundary(response):
        warn(
            "constant-response",
            f'The response of "{formula}" is {response[0]:g} in every row. So is the fit, '
            "and its standard errors are given as zero.",
        )
    elif separation := separation_problem(fit):
        warn("separation", f'In "{formula}": {separation}')
    elif not fit.converged:
        warn(
            "not-converged",
            f'The fit of "{formula}" did not converge. Try fewer terms, a lower k or another link.',
        )


def _refuse_options(function: Callable[..., Fit], unavailable: Mapping[str, object]) -> None:
    for name in unavailable:
        options = list(inspect.signature(function).parameters)[2:-1]
        if name.replace("_", ".") in _ABOUT_COMPUTING:
            advice = " It would not change the answer: remove it."
        else:
            advice = " Use bam()." if name == "discrete" else did_you_mean(name, options)
        raise InputError(
            f"The argument {name}= is not available.{advice} "
            f"{function.__name__}() takes {', '.join(options)}."
        )


def _with_scale(family: Family, scale: float, method: str, solver: str) -> Family:
    """As in mgcv, the likelihood of counts has no scale to give or to estimate."""
    if not isinstance(scale, int | float | np.number) or not math.isfinite(scale):
        raise InputError(f"scale={scale!r} must be a number: positive if it is known, or −1 to estimate it.")
    if family.scale:
        scale, family = scale or family.scale, replace(family, scale=0.0)
    if scale == 0 or (scale == 1 if family.is_for_counts else scale < 0):
        return family
    by_likelihood = solver == "gam" and method != "GCV.Cp"
    if family.is_for_counts and (scale < 0 if family.is_extended else by_likelihood):
        remedy = f'Use family="{family.quasi_name}".' if family.quasi_name else "Remove it."
        warn(
            "idle-argument",
            f"scale={scale:g} has no effect on this fit of the {family.name} family, whose scale stays 1, "
            f"as in mgcv. {remedy}",
        )
        return family
    return replace(family, scale=float(scale))


def _knots(knots: Mapping[str, ArrayLike] | None) -> dict[str, FloatArray]:
    try:
        found = {
            str(parse(name)): np.array(values, dtype=float)
            for name, values in dict(knots if knots is not None else {}).items()
        }
        if all(values.ndim == 1 and np.isfinite(values).all() for values in found.values()):
            return found
    except (TypeError, ValueError):
        pass
    raise InputError('knots= maps each variable to a list of finite numbers, as in knots={"hour": [0, 24]}.')


def _with_sp(design: Design, sp: Sequence[float] | FloatArray | None) -> Design:
    """As in mgcv, an sp inside a smooth overrides the one given to gam()."""
    if sp is None:
        return design
    penalties = design.penalties
    try:
        values = np.atleast_1d(np.array(sp, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.shape != penalties.given.shape or not np.isfinite(values).all():
        raise InputError(
            f"sp= needs {len(penalties.labels)} number(s), for {', '.join(penalties.labels) or 'nothing'}. "
            "Give −1 for any that is to be estimated."
        )
    given = np.where(np.isnan(penalties.given) & (values >= 0), values, penalties.given)
    return replace(design, penalties=replace(penalties, given=given))
