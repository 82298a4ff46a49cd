"""From the options of a fit to its model and its solution."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from depmgam.arguments import check_flags, one_of
from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, warn
from depmgam.expressions import Call, parse
from depmgam.expressions.tree import nodes
from depmgam.smoothing import pygam_engine
from depmgam.smoothing.design.assembly import assemble
from depmgam.smoothing.design.blocking import check_unpenalised
from depmgam.smoothing.design.model_matrix import Design
from depmgam.smoothing.diagnostics.identifiability import separation_problem
from depmgam.smoothing.families import Family
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.fitting.coordinates import Coordinates, Matrix, working_coordinates
from depmgam.smoothing.fitting.start import solve
from depmgam.smoothing.fitting.working_model import solve_working
from depmgam.smoothing.formulas.formula import Formula, read_formula
from depmgam.smoothing.matrices.blocked_rows import BlockedMatrix
from depmgam.smoothing.model import (
    Model,
    Observations,
    PerRow,
    Rows,
    as_problem,
    check_gamma,
    choose_rows,
    read_response,
    warn_of_missing_trials,
)
from depmgam.smoothing.r_arguments import read_control, read_na_action
from depmgam.smoothing.variables import VariableFinder

METHODS = ("GCV.Cp", "REML", "ML", "fREML")
ENGINES = ("depmgam", "pygam")
_WIDEST_OFFSET = 20.0  # on the log scale: efforts that differ 500 million times


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `gam` but for its formula, data and family. Only `bam` gives `discrete`."""

    method: str
    weights: PerRow
    offset: PerRow
    subset: PerRow
    select: bool
    gamma: float
    knots: Mapping[str, ArrayLike] | None
    env: Mapping[str, Any] | None
    na_action: str | None
    drop_unused_levels: bool
    control: Mapping[str, Any] | str | None
    scale: float = 0.0
    sp: Sequence[float] | FloatArray | None = None
    engine: str = "depmgam"
    discrete: int | None = None

    def __post_init__(self) -> None:
        one_of("method", self.method, METHODS)
        one_of("engine", self.engine, ENGINES)
        check_flags(select=self.select, drop_unused_levels=self.drop_unused_levels)
        if not (self.env is None or isinstance(self.env, Mapping)):
            raise InputError('env= maps the names in a formula to their values, as in env={"bnd": polygon}.')

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Those of a function's arguments that are options."""
        return cls(**{each.name: arguments[each.name] for each in fields(cls) if each.name in arguments})

    @property
    def solver(self) -> str:
        return "gam" if self.discrete is None else "discrete" if self.discrete else "bam"

    def read_formula(self, text: str, table: pd.DataFrame) -> Formula:
        formula = read_formula(text, self.env or {}, table.columns)
        if not formula.response:
            raise InputError(f'"{text}" has no response. Put it before the ~, as in "count {text}".')
        return formula

    def choose_rows(self, formula: Formula, table: pd.DataFrame) -> Rows:
        refuse = read_na_action(self.na_action, "omit") in ("fail", "pass")
        return choose_rows(
            formula, table, self.env or {}, self.weights, self.offset, self.subset, refuse_blanks=refuse
        )


def fit_model(
    formula: Formula, family: Family, rows: Rows, options: Options, only: BoolArray | None = None
) -> FittedModel:
    """Build the model and solve it.

    Given `only` some rows, it is built on those, and the others have no weight and a response of zero.
    """
    family, method, engine = (
        _with_scale(family, options.scale, options.method, options.solver),
        options.method,
        options.engine,
    )
    for note in formula.notes:
        warn("formula-adjusted", note)
    if engine == "pygam":
        formula = pygam_engine.adapt(formula, family, has_knots=bool(options.knots))
    elif family.is_extended and method == "GCV.Cp" and options.solver == "gam":
        method = "REML"

    own = rows.data if only is None else rows.data[only]
    response, trials = read_response(formula, family, own)
    if trials is None and only is None:
        warn_of_missing_trials(family, response, rows.weights, own)
    find = VariableFinder(own, rows.data, options.drop_unused_levels)
    design, matrix, whole = assemble(
        formula,
        find,
        select=options.select,
        knots=_knots(options.knots),
        discrete=options.discrete or False,
        blocks=engine != "pygam",
    )
    design = _with_sp(design, options.sp)
    if design.row_entries is not None:  # sp=0 may have freed more
        check_unpenalised(int((~design.penalties.reach()).sum()))
    coordinates, weights = working_coordinates(matrix, design.penalties), rows.weights
    del matrix
    if whole is not None:
        coordinates = coordinates._replace(matrix=replace(whole, transform=coordinates.transform))
    if only is not None:
        every = _working_rows(design, coordinates, rows.data)
        coordinates, weights, fitted_response = coordinates._replace(matrix=every), weights * only, response
        (response := np.zeros(len(only)))[only] = fitted_response

    control = read_control(options.control)
    model = Model(
        formula.text,
        design,
        family,
        method,
        engine,
        rows.data,
        rows.dropped,
        trials,
        coordinates,
        options.solver,
        control,
    )
    _warn_of_unlogged_offsets(design, family, rows.data)
    offset = design.offset(rows.data) + (0.0 if rows.offset is None else rows.offset)
    observed = Observations(response, weights, offset, check_gamma(options.gamma), rows.offset)
    solver = pygam_engine.solve if engine == "pygam" else solve if options.solver == "gam" else solve_working
    fitted = FittedModel(model, observed, solver(as_problem(model, observed)))
    _warn_of_failure(fitted)
    return fitted


def _working_rows(design: Design, coordinates: Coordinates, data: pd.DataFrame) -> Matrix:
    batches = design.batches(design.read(data, design.terms), len(data), design.terms)
    rows = [batch @ coordinates.transform for _, batch in batches]
    if isinstance(matrix := coordinates.matrix, BlockedMatrix):
        return BlockedMatrix.of([sparse.vstack(rows)], np.arange(matrix.shape[1]), matrix.layout)
    return np.asfortranarray(np.vstack(rows))


def _warn_of_unlogged_offsets(design: Design, family: Family, data: pd.DataFrame) -> None:
    for offset in design.offsets if family.link.name == "log" else ():
        if not any(isinstance(node, Call) for node in nodes(parse(offset.expression))):
            values = offset.read(data)
            if values.min() > 0 and np.ptp(values) > _WIDEST_OFFSET:
                warn(
                    "doubtful-unit",
                    f"offset({offset.expression}) runs from {values.min():.3g} to {values.max():.3g}, and is "
                    f"added to the log of the mean. For an effort, write offset(log({offset.expression})).",
                    subject="model",
                )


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


def _with_scale(family: Family, scale: float, method: str, solver: str) -> Family:
    """As in mgcv, the likelihood of counts has no scale to give or to estimate."""
    if not isinstance(scale, int | float | np.number) or not math.isfinite(scale):
        raise InputError(f"scale={scale!r} must be a number: positive if it is known, or −1 to estimate it.")
    if family.scale:
        scale, family = scale or family.scale, replace(family, scale=0.0)
    if scale == 0 or (scale == 1 if family.has_no_scale else scale < 0):
        return family
    by_likelihood = solver == "gam" and method != "GCV.Cp"
    if family.has_no_scale and (scale < 0 if family.is_extended else by_likelihood):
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
