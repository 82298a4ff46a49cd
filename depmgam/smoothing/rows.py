"""The rows that a model is fitted to: its subset, its blanks, its weights and its response."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, warn
from depmgam.expressions import variables
from depmgam.smoothing.families import Family
from depmgam.smoothing.formulas.environment import substitute, with_columns
from depmgam.smoothing.formulas.formula import Formula
from depmgam.smoothing.formulas.variables import (
    Variable,
    column_or_expression,
    evaluate_rows,
    find_variable,
    name_rows,
)
from depmgam.smoothing.model import check_response, check_weights, row_values

PerRow: TypeAlias = str | ArrayLike | None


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

    kept = _complete_rows(formula, table, blanks)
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


def _complete_rows(formula: Formula, table: pd.DataFrame, blanks: dict[str, BoolArray]) -> BoolArray:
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
            "rows-dropped",
            f'"{formula.text}" is fitted to {(~dropped).sum():,} of {len(table):,} rows. '
            f"Left out for blanks ({counts}): {name_rows(table, dropped)}.",
        )
    return np.asarray(~dropped)


def read_response(
    formula: Formula, family: Family, rows: pd.DataFrame
) -> tuple[FloatArray, FloatArray | None]:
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


def warn_of_missing_trials(
    family: Family, response: FloatArray, weights: FloatArray, rows: pd.DataFrame
) -> None:
    """One trial cannot give a proportion, and the binomial's errors rest on the number of trials."""
    fractions = (response > 0) & (response < 1) & (weights > 0) & (weights <= 1)
    if family.natural_link == "logit" and family.is_for_counts and family.scale_known and fractions.any():
        warn(
            "proportion-without-trials",
            f"The response is a proportion with a weight of 1 or less in {name_rows(rows, fractions)}, so "
            "the successes are not whole numbers and the errors are wrong. Give the numbers of trials as "
            'weights=, write cbind(successes, failures), or use family="quasibinomial".',
        )
