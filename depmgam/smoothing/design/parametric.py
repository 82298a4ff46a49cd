"""The parametric terms of a model: their contrasts, and the columns that the data can tell apart."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import warn
from depmgam.smoothing.design.model_matrix import ParametricTerm, Term
from depmgam.smoothing.formulas.formula import Formula
from depmgam.smoothing.variables import Values, Variable, VariableFinder, is_number

Product: TypeAlias = tuple[tuple[Variable, ...], tuple[bool, ...]]
# A term of columns that were left out, those columns at the data, and the size of their rounding errors.
Lost: TypeAlias = tuple[Term, FloatArray, FloatArray]


DEPENDENT = 1e-9  # a column is redundant if less than this share of its length is new
_CLEARLY_NEW = 1e-6  # the least squared length of any unit combination of columns
_FEW_COLUMNS = 8


def parametric_products(formula: Formula, find: VariableFinder) -> list[Product]:
    """Each parametric term's variables, and which of its factors lose their first level.

    By R's rule a factor does if the rest of the product is in the model too. Without an intercept,
    the first factor keeps all its levels.
    """
    products: list[Product] = [((), ())] if formula.intercept else []
    has_mean = formula.intercept
    for position, product in enumerate(formula.products):
        variables = tuple(map(find.parametric, product))
        _warn_of_numbers_read_as_text(variables, find.data)
        contrasts = []
        for node, variable in zip(product, variables, strict=True):
            rest = set(product) - {node}
            marginal = (
                any(rest <= set(earlier) for earlier in formula.products[:position]) if rest else has_mean
            )
            contrasts.append(bool(variable.levels) and marginal)
            has_mean = has_mean or (bool(variable.levels) and not rest)
        products.append((variables, tuple(contrasts)))
    return products


def build_parametric(
    products: Sequence[Product], values: Values, rows: int, lost: list[Lost]
) -> tuple[list[ParametricTerm], list[FloatArray], FloatArray]:
    """The terms and their columns, less any that repeat earlier ones, and an orthonormal basis of them."""
    terms, blocks, span = [], [], np.empty((rows, 0))
    for variables, contrasts in products:
        width = math.prod(
            len(each.suffixes(contrast)) for each, contrast in zip(variables, contrasts, strict=True)
        )
        term = ParametricTerm(variables, contrasts, np.arange(width))
        if not width:
            warn(
                "term-dropped",
                f"The term {term.label} is left out of the model, because its factor has only one level.",
            )
            if len(variables) == 1:
                lost.append(
                    (ParametricTerm(variables, (False,), np.arange(1)), np.ones((rows, 1)), np.ones(1))
                )
            continue
        block = term.matrix(values, rows)
        span, kept = _extended(span, block)
        if len(kept) < width:
            gone = replace(term, kept=np.setdiff1d(term.kept, kept))
            lost.append((gone, block[:, gone.kept], np.abs(block[:, gone.kept]).max(axis=0)))
            warn("term-dropped", _why_dropped(gone, values))
        if kept:
            terms.append(replace(term, kept=np.array(kept)))
            blocks.append(block[:, kept])
    return terms, blocks, span


def _extended(span: FloatArray, block: FloatArray) -> tuple[FloatArray, list[int]]:
    """An orthonormal basis with the block's columns added in turn, and those that were new to it."""
    if block.shape[1] > _FEW_COLUMNS and (basis := _if_clearly_new(block, span)) is not None:
        return np.hstack([span, basis]), list(range(block.shape[1]))
    basis, count, kept = np.empty((span.shape[1] + block.shape[1], len(block))), span.shape[1], []
    basis[:count] = span.T
    for position, column in enumerate(block.T):
        new = residual(column, basis[:count].T)
        if (length := np.linalg.norm(new)) > DEPENDENT * np.linalg.norm(column):
            basis[count], count = new / length, count + 1
            kept.append(position)
    return basis[:count].T, kept


def _if_clearly_new(block: FloatArray, span: FloatArray) -> FloatArray | None:
    """All that the block adds, at once, by two Cholesky QR steps. None if it is close to repeating itself."""
    sizes = np.linalg.norm(block, axis=0)
    if not sizes.all():
        return None
    new = block / sizes
    for _ in range(2):
        new -= span @ (span.T @ new)
        if not np.linalg.eigvalsh(product := new.T @ new)[0] > _CLEARLY_NEW:
            return None
        new = new @ np.linalg.inv(np.linalg.cholesky(product)).T
    return np.asarray(new)


def _why_dropped(lost: ParametricTerm, values: Values) -> str:
    """The column that goes is the last that repeats others, which need not be that of the empty cell."""
    factors = [variable for variable in lost.variables if variable.levels]
    sampled = set(zip(*(values[factor].tolist() for factor in factors), strict=True))
    cells = itertools.product(*(range(len(factor.levels)) for factor in factors))
    empty = [
        " and ".join(
            f'{factor.expression} "{factor.levels[at]}"' for factor, at in zip(factors, cell, strict=True)
        )
        for cell in cells
        if factors and cell not in sampled
    ]
    if empty:
        return (
            f"No row has {'; or '.join(empty[:8])}{'; and so on' * (len(empty) > 8)}. So {lost.label} loses "
            f"{len(lost.names)} coefficient(s), and cannot be estimated there."
        )
    listed = ", ".join(lost.names[:8]) + (", ..." if len(lost.names) > 8 else "")
    return f"The data cannot tell {listed} from earlier terms, so the model leaves it out."


def _warn_of_numbers_read_as_text(variables: Sequence[Variable], data: pd.DataFrame) -> None:
    """One "n/a" in a file makes a column text, and a slope then becomes a level for every value."""
    for variable in variables:
        column = data.get(variable.expression) if len(variable.levels) > 10 else None
        if column is None or isinstance(column.dtype, pd.CategoricalDtype):
            continue
        text = [level for level in variable.levels if not is_number(level)]
        if len(text) < len(variable.levels) / 2:
            warn(
                "text-as-factor",
                f'{variable.expression} is text, such as "{(text or variable.levels)[0]}", so it is '
                f"fitted as a factor of {len(variable.levels)} levels. Convert it to numbers, or if that is "
                f"meant, write factor({variable.expression}).",
            )


def residual(columns: FloatArray, span: FloatArray) -> FloatArray:
    for _ in range(2):
        columns = columns - span @ (span.T @ columns)
    return columns
