"""A model ready to fit: its design, its settings, and its rows with their weights and response."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, warn
from depmgam.expressions import variables
from depmgam.smoothing.design.model_matrix import Design
from depmgam.smoothing.families import Family
from depmgam.smoothing.fitting.coordinates import Coordinates
from depmgam.smoothing.fitting.problem import DEFAULT_CONTROL, Control, GroupedRows, Problem
from depmgam.smoothing.formulas.environment import substitute, with_columns
from depmgam.smoothing.formulas.formula import Formula
from depmgam.smoothing.variables import (
    Variable,
    column_or_expression,
    evaluate_rows,
    find_variable,
    name_rows,
)

PerRow: TypeAlias = str | ArrayLike | None


@dataclass(frozen=True, eq=False)
class Model:
    """What every refit shares. `trials` are those of a two-column binomial response.

    The `solver` is "gam", or "bam" or "discrete" for the iteration on working models.
    """

    formula: str
    design: Design
    family: Family
    method: str
    engine: str
    data: pd.DataFrame
    dropped: pd.Index
    trials: FloatArray | None
    coordinates: Coordinates
    solver: str = "gam"
    control: Control = DEFAULT_CONTROL

    @cached_property
    def grouped(self) -> GroupedRows | None:
        matrix = self.coordinates.matrix
        return GroupedRows.of(matrix, self.coordinates.penalised) if isinstance(matrix, np.ndarray) else None


@dataclass(frozen=True, eq=False)
class Observations:
    """What a refit may replace. `fitting_offset` is the part of the offset that predictions leave out."""

    response: FloatArray
    weights: FloatArray
    offset: FloatArray
    gamma: float
    fitting_offset: FloatArray | None = None


def as_problem(model: Model, observed: Observations) -> Problem:
    """The arrays to fit. A row with no weight is left out, so that it counts for nothing at all."""
    weights = observed.weights if model.trials is None else observed.weights * model.trials
    matrix, response, offset = model.coordinates.matrix, observed.response, observed.offset
    grouped = model.grouped
    if not weights.all():
        used = np.flatnonzero(weights)
        if not len(used):
            raise InputError("Every weight is zero, so there is nothing to fit. Give some rows a weight.")
        matrix = matrix.T.take(used, axis=1).T if isinstance(matrix, np.ndarray) else matrix.take(used)
        response, weights, offset = response[used], weights[used], offset[used]
        grouped = grouped and grouped.take(used)
    method = "REML" if model.method == "fREML" else model.method
    return Problem(
        model.coordinates,
        matrix,
        response,
        weights,
        offset,
        model.family,
        method,
        observed.gamma,
        model.solver,
        grouped=grouped,
        control=model.control,
    )


def replace_observations(
    model: Model,
    old: Observations,
    response: ArrayLike | None,
    weights: ArrayLike | None,
    offset: ArrayLike | None,
    gamma: float | None,
) -> Observations:
    """The old observations, with whatever is not None checked and put in their place."""
    data = model.data
    return Observations(
        old.response
        if response is None
        else check_response(row_values("response", response, data), model.family, data),
        old.weights if weights is None else check_weights(row_values("weights", weights, data), data),
        old.offset if offset is None else row_values("offset", offset, data),
        old.gamma if gamma is None else check_gamma(gamma),
        old.fitting_offset if offset is None else None,
    )


def row_values(name: str, values: ArrayLike, data: pd.DataFrame, *, finite: bool = True) -> FloatArray:
    """A copy of one number for each row."""
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, one for each of the {len(data):,} rows.") from None
    if numbers.shape != (len(data),):
        raise InputError(
            f"{name} has {numbers.size:,} value(s), but there are {len(data):,} rows. Give one for each."
        )
    if isinstance(values, pd.Series) and not values.index.equals(data.index):
        numbers = _aligned(name, numbers, values.index, data.index)
    if finite and (wrong := ~np.isfinite(numbers)).any():
        raise InputError(f"{name} is {numbers[wrong][0]} in {name_rows(data, wrong)}. Give finite numbers.")
    return numbers


def _aligned(name: str, numbers: FloatArray, labels: pd.Index, wanted: pd.Index) -> FloatArray:
    if not labels.is_unique or (positions := labels.get_indexer(wanted)).min() < 0:
        raise InputError(
            f"{name} is a Series whose index is not that of the rows. Reindex it, or pass .to_numpy() "
            "if its values are in the order of the rows."
        )
    return np.asarray(numbers[positions])


def check_weights(weights: FloatArray, data: pd.DataFrame) -> FloatArray:
    if (negative := weights < 0).any():
        raise InputError(
            f"The weight is {weights[negative][0]:g} in {name_rows(data, negative)}. It must be 0 or more."
        )
    return weights


def check_response(response: FloatArray, family: Family, data: pd.DataFrame) -> FloatArray:
    if not (accepted := family.accepts(response)).all():
        raise InputError(
            f"The response is {response[~accepted][0]:g} in {name_rows(data, ~accepted)}, but for the "
            f"{family.name} family it must be {family.requirement}. Correct the values, or change the family."
        )
    return family.prepared(response)


def check_gamma(gamma: float) -> float:
    if not isinstance(gamma, int | float | np.number) or not 0 < gamma < np.inf:
        raise InputError(f"gamma={gamma!r} must be a positive number. Above 1 it gives smoother fits.")
    return float(gamma)


class Rows(NamedTuple):
    """The `data` used, with their weights and the offset given beside the formula."""

    data: pd.DataFrame
    dropped: pd.Index
    weights: FloatArray
    offset: FloatArray | None


def choose_rows(
    formula: Formula,
    table: pd.DataFrame,
    env: Mapping[str, Any],
    weights: PerRow,
    offset: PerRow,
    subset: PerRow,
    *,
    refuse_blanks: bool = False,
) -> Rows:
    """Rows that a blank leaves without a value are dropped. Other impossible values are errors."""
    table = with_columns(table, [name for node in formula.expressions for name in variables(node)], env)
    inside = np.ones(len(table), dtype=bool)
    blanks: dict[str, BoolArray] = {}
    if subset is not None:
        truth, blanks["the subset"] = _per_row("subset", subset, table, env, inside)
        inside = _subset(truth)
    prior, blanks["the weights"] = _per_row("weights", weights, table, env, inside)
    given, blanks["the offset"] = _per_row("offset", offset, table, env, inside)
    if not inside.all():
        table, prior, given = table.loc[inside], prior[inside], given[inside]
        blanks = {name: blank[inside] for name, blank in blanks.items()}

    kept = _complete_rows(formula, table, blanks, refuse_blanks)
    data = table.copy() if kept.all() else table.loc[kept].copy()
    prior = check_weights(row_values("weights", prior[kept], data), data)
    return Rows(
        data, table.index[~kept], prior, None if offset is None else row_values("offset", given[kept], data)
    )


def _per_row(
    name: str, given: PerRow, table: pd.DataFrame, env: Mapping[str, Any], wanted: BoolArray
) -> tuple[FloatArray, BoolArray]:
    """An argument's value in each row, and where a blank is the reason that it has none."""
    if given is None:
        return np.ones(len(table)), np.zeros(len(table), dtype=bool)
    if not isinstance(given, str):
        values = row_values(name, given, table, finite=False)
        return values, np.isnan(values)
    node = substitute(column_or_expression(given, table), env, table.columns)
    table = with_columns(table, variables(node), env)
    values = np.full(len(table), np.nan)
    some = table if wanted.all() else table.loc[wanted]
    values[wanted] = row_values(name, evaluate_rows(node, some), some, finite=False)
    sources = [column for column in variables(node) if column in table]
    return values, np.isnan(values) & table[sources].isna().any(axis=1).to_numpy()


def _subset(truth: FloatArray) -> BoolArray:
    """The rows that are not ruled out. Those left undecided are then dropped as blanks."""
    if not (np.isnan(truth) | np.isin(truth, (0, 1))).all():
        raise InputError('subset= must be true or false in each row, as in subset="lat < 55".')
    if not (truth == 1).any():
        raise InputError("subset= leaves no row. Check its condition.")
    return np.asarray(truth != 0)


def _complete_rows(
    formula: Formula, table: pd.DataFrame, blanks: dict[str, BoolArray], refuse: bool
) -> BoolArray:
    for node in formula.expressions:
        if (undefined := pd.isna(evaluate_rows(node, table))).any():
            for name in variables(node):
                blanks[name] = blanks.get(name, False) | (undefined & table[name].isna().to_numpy())
    dropped = np.any(list(blanks.values()), axis=0)
    counts = ", ".join(f"{name} in {blank.sum():,}" for name, blank in blanks.items() if blank.any())
    if dropped.all():
        reason = f"Blanks: {counts}. Fill them, or drop the term." if counts else "The table is empty."
        raise InputError(f'No row has all that "{formula.text}" needs. {reason}')
    if dropped.any() and refuse:
        raise InputError(
            f'"{formula.text}" has blanks ({counts}) in {name_rows(table, dropped)}, and na.action forbids '
            'them. Fill them, or use "na.omit".'
        )
    if dropped.any():
        warn(
            "rows-dropped",
            f'"{formula.text}" is fitted to {(~dropped).sum():,} of {len(table):,} rows. '
            f"Left out for blanks ({counts}): {name_rows(table, dropped)}.",
        )
    return np.asarray(~dropped)


def read_response(
    formula: Formula, family: Family, rows: pd.DataFrame
) -> tuple[FloatArray, FloatArray | None]:
    """The response, and the number of trials if it has two columns."""
    binomial = family.takes_trials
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


def warn_of_missing_trials(
    family: Family, response: FloatArray, weights: FloatArray, rows: pd.DataFrame
) -> None:
    """One trial cannot give a proportion, and the binomial's errors rest on the number of trials."""
    fractions = (response > 0) & (response < 1) & (weights > 0) & (weights <= 1)
    if family.takes_trials and family.is_for_counts and family.scale_known and fractions.any():
        warn(
            "proportion-without-trials",
            f"The response is a proportion with a weight of 1 or less in {name_rows(rows, fractions)}, so "
            "the successes are not whole numbers and the errors are wrong. Give the numbers of trials as "
            'weights=, write cbind(successes, failures), or use family="quasibinomial".',
        )
