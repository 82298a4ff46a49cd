"""`gam()`: from a formula, a table and options to a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.expressions import parse, variables
from depmgam.smoothing import pygam_engine
from depmgam.smoothing.design.assembly import assemble
from depmgam.smoothing.design.model_matrix import Design
from depmgam.smoothing.families import Family, read_family
from depmgam.smoothing.fit import Fit
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.fitting.problem import working_coordinates
from depmgam.smoothing.fitting.start import solve
from depmgam.smoothing.formulas.formula import Formula, read_formula
from depmgam.smoothing.formulas.variables import (
    Table,
    Variable,
    as_table,
    column_or_expression,
    evaluate_rows,
    find_variable,
    name_rows,
)
from depmgam.smoothing.model import (
    Model,
    Observations,
    as_problem,
    check_gamma,
    check_response,
    check_weights,
    choose,
    row_values,
)
from depmgam.smoothing.threads import on_one_thread

METHODS = ("GCV.Cp", "REML", "ML")
ENGINES = ("depmgam", "pygam")


@on_one_thread
def gam(
    formula: str,
    data: Table,
    *,
    family: str | Family = "gaussian",
    link: str | None = None,
    method: str = "GCV.Cp",
    weights: str | ArrayLike | None = None,
    select: bool = False,
    gamma: float = 1.0,
    knots: Mapping[str, ArrayLike] | None = None,
    sp: Sequence[float] | FloatArray | None = None,
    env: Mapping[str, Any] | None = None,
    engine: str = "depmgam",
    **unavailable: object,
) -> Fit:
    """Fit a generalised additive model. The arguments and their defaults are those of mgcv's gam().

    `family` is a name or a call as in R: "quasipoisson", "tw", "negbin(3)", "Gamma(link=log)".
    `method` is "GCV.Cp", "REML" or "ML"; "tw" and "nb" use REML unless ML is asked for.
    `weights` are prior weights, as a column name or an array. `select` lets any smooth shrink to zero,
    and a `gamma` above 1 makes all of them smoother. `knots` maps a variable to its knots.
    `sp` has a value for each penalty, negative where it is to be estimated.
    `engine="pygam"` fits with pygam, on its P-splines and their tensor products.
    Rows with a blank in a variable of the model are left out, with a warning.

    >>> x = np.linspace(0, 6, 200)
    >>> counts = np.random.default_rng(1).poisson(np.exp(2 + np.sin(x)))
    >>> fit = gam("n ~ s(x)", {"x": x, "n": counts}, family="poisson", method="REML")
    >>> fit.predict({"x": [np.pi / 2]}, type="link").round().tolist()
    [3.0]
    """
    _check_options(method, engine, unavailable)
    table, chosen = as_table(data), read_family(family, link)
    parts = read_formula(formula, env or {}, table.columns)
    if not parts.response:
        raise InputError(f'"{formula}" has no response. Put it before the ~, as in "count {formula}".')
    if engine == "pygam":
        parts = pygam_engine.adapt(parts, chosen, has_knots=bool(knots))
    elif chosen.name in ("tw", "nb") and method == "GCV.Cp":
        method = "REML"

    prior = _prior_weights(weights, table)
    complete = _complete_rows(parts, table, prior)
    rows = table.copy() if complete.all() else table.loc[complete].copy()
    response, trials = _response(parts, chosen, rows)
    design, matrix = assemble(parts, rows, select=select, knots=_knots(knots))
    design = _with_sp(design, sp)
    coordinates = working_coordinates(matrix, design.penalties)
    model = Model(
        parts.text, design, chosen, method, engine, rows, table.index[~complete], trials, coordinates
    )
    observed = Observations(
        response, check_weights(prior[complete], rows), design.offset(rows), check_gamma(gamma)
    )

    problem = as_problem(model, observed)
    solution = pygam_engine.solve(problem) if engine == "pygam" else solve(problem)
    fit = Fit(FittedModel(model, observed, solution))
    if chosen.is_on_boundary(problem.response):
        warn(
            f'The response of "{parts.text}" is {problem.response[0]:g} in every row. So is the fit, '
            "and its standard errors are given as zero."
        )
    elif not fit.converged:
        warn(f'The fit of "{parts.text}" did not converge. Try fewer terms, a lower k or another link.')
    return fit


def _check_options(method: str, engine: str, unavailable: Mapping[str, object]) -> None:
    for name in unavailable:
        options = ("family", "link", "method", "weights", "select", "gamma", "knots", "sp", "engine")
        advice = {"offset": " Write offset(...) in the formula.", "subset": " Filter the data first."}
        raise InputError(
            f"The argument {name}= is not available.{advice.get(name) or did_you_mean(name, options)} "
            f"gam() takes {', '.join(options)}."
        )
    choose("method", method, METHODS)
    choose("engine", engine, ENGINES)


def _prior_weights(weights: str | ArrayLike | None, table: pd.DataFrame) -> FloatArray:
    if weights is None:
        return np.ones(len(table))
    if isinstance(weights, str):
        weights = evaluate_rows(column_or_expression(weights, table), table)
    return row_values("weights", weights, table, blanks=True)


def _complete_rows(formula: Formula, table: pd.DataFrame, weights: FloatArray) -> BoolArray:
    """Rows that a blank leaves without a value are dropped. Other impossible values are errors, later."""
    blanks = {"the weights": np.isnan(weights)}
    for node in formula.expressions:
        if (undefined := pd.isna(evaluate_rows(node, table))).any():
            for name in variables(node):
                blanks[name] = blanks.get(name, False) | (undefined & table[name].isna().to_numpy())
    dropped = np.any(list(blanks.values()), axis=0)
    counts = ", ".join(f"{name} in {blank.sum():,}" for name, blank in blanks.items() if blank.any())
    if dropped.all():
        reason = f"Blanks: {counts}. Fill them, or drop the term." if counts else "The table is empty."
        raise InputError(f'No row has all that "{formula.text}" needs. {reason}')
    if dropped.any():
        warn(
            f'"{formula.text}" is fitted to {(~dropped).sum():,} of {len(table):,} rows. '
            f"Left out for blanks ({counts}): {name_rows(table, dropped)}."
        )
    return np.asarray(~dropped)


def _response(formula: Formula, family: Family, rows: pd.DataFrame) -> tuple[FloatArray, FloatArray | None]:
    """The response, and the number of trials if it has two columns."""
    binomial = family.natural_link == "logit"
    if len(formula.response) == 2:
        if not binomial:
            raise InputError(
                f'A response of two columns needs family="binomial" or "quasibinomial", not "{family.name}".'
            )
        successes, failures = (Variable(str(node)).read(rows) for node in formula.response)
        if (negative := (successes < 0) | (failures < 0)).any():
            raise InputError(
                f"cbind({', '.join(map(str, formula.response))}) is negative in {name_rows(rows, negative)}. "
                "Its columns are the numbers of successes and of failures."
            )
        trials = successes + failures
        return successes / np.where(trials > 0, trials, 1.0), trials
    node = formula.response[0]
    found = find_variable(node, rows)
    if binomial and len(found.levels) == 2:
        return found.read(rows).astype(float), None
    return check_response(Variable(str(node)).read(rows), family, rows), None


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
