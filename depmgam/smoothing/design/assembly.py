"""From a formula and its data to a design: build the terms, make them identifiable, gather the penalties."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.smoothing.design.discrete_matrix import DiscreteMatrix, Discretised
from depmgam.smoothing.design.model_matrix import MAX_ENTRIES, Design, ParametricTerm, Penalties, Term
from depmgam.smoothing.design.smooths import (
    BuiltSmooth,
    build_smooth,
    count_columns,
    resolve_smooth,
    share_bases,
)
from depmgam.smoothing.formulas.formula import Formula
from depmgam.smoothing.formulas.variables import (
    Values,
    Variable,
    find_parametric_variable,
    is_number,
    read_values,
)

MAX_COEFFICIENTS = 2000
Product: TypeAlias = tuple[tuple[Variable, ...], tuple[bool, ...]]

DEPENDENT = 1e-9  # a column is redundant if less than this share of its length is new


def assemble(
    formula: Formula,
    data: pd.DataFrame,
    *,
    select: bool,
    knots: Mapping[str, FloatArray],
    discrete: int = False,
) -> tuple[Design, FloatArray, DiscreteMatrix | None]:
    """The design, and its model matrix at the data.

    If `discrete`, that matrix has only the rows that the design was set up on, and the whole follows it.
    """
    resolved = [resolve_smooth(call, data) for call in formula.smooths]
    calls = share_bases([call for call, _ in resolved])
    found = {node: variable for _, each in resolved for node, variable in each.items()}
    counts = [count_columns(call, found) for call in calls]
    products = parametric_products(formula, data)
    sizes = {call.label: columns for call, (columns, _) in zip(calls, counts, strict=True)}
    _check_knots(formula, knots)

    wanted = [variable for product, _ in products for variable in product]
    values = read_values([*wanted, *found.values()], data)
    rows, rounded, means = len(data), None, None
    if discrete and values:
        rounded = Discretised(values, calls, found, None if discrete is True else discrete)
        sample = rounded.covering_rows([*wanted, *(found[call.by] for call in calls if call.by is not None)])
        values, rows, means = rounded.at(sample), len(sample), partial(rounded.column_means, rows=sample)
    check_size(rows, products, sizes, sum(penalties for _, penalties in counts), bool(discrete))
    parametric, columns, span = build_parametric(products, values, rows)
    smooths = []
    for call in calls:
        linked = [other for other in calls if call.id is not None and other.id == call.id]
        smooths += build_smooth(call, linked, found, values, knots, means)
    _warn_of_missing_means(smooths, span, values)
    # With select=True a smooth's null space is penalised, so it may overlap the linear terms.
    smooths = _constrain_nested(smooths, span[:, : int(formula.intercept)] if select else span)
    if select:
        smooths = [_penalise_null_space(smooth) for smooth in smooths]

    blocks = [*columns, *(smooth.matrix for smooth in smooths)]
    if not blocks:
        raise InputError(f'"{formula.text}" has nothing to estimate. Keep the intercept, or add a term.')
    matrix = np.hstack(blocks)
    offsets = tuple(Variable(str(node)) for node in formula.offsets)
    terms: tuple[Term, ...] = (*parametric, *(smooth.term for smooth in smooths))
    design = Design(terms, offsets, _gather_penalties(smooths, matrix.shape[1]))
    return design, matrix, None if rounded is None else rounded.matrix(terms)


def check_size(
    rows: int,
    products: Sequence[Product],
    smooth_sizes: Mapping[str, int],
    penalties: int,
    discrete: bool,
) -> None:
    """Refuse a model that is too large, before its memory is taken."""
    sizes = {":".join(each.label for each in product): _width(product) for product, _ in products}
    sizes.update(smooth_sizes)
    total = sum(sizes.values())
    advice = ""
    if total > MAX_COEFFICIENTS:
        limit = f"the limit is {MAX_COEFFICIENTS:,}"
    elif total * (rows + penalties * total) > MAX_ENTRIES:
        limit = f"with {rows:,} rows its matrices would pass the limit of {MAX_ENTRIES:,} numbers"
        if not discrete and rows > penalties * total:
            advice = " For many rows, use bam(..., discrete=True)."
    else:
        return
    largest = max(sizes, key=lambda label: sizes[label])
    raise InputError(
        f"The model would have {total:,} coefficients, and {limit}. The largest term is {largest}, "
        f"with {sizes[largest]:,}. Lower its k, or use fewer factor levels.{advice}"
    )


def _width(product: Sequence[Variable]) -> int:
    return math.prod(len(variable.suffixes()) for variable in product)


def _constrain_nested(smooths: list[BuiltSmooth], span: FloatArray) -> list[BuiltSmooth]:
    """Remove the unpenalised functions that simpler terms already hold, as x in s(x) + s(x, z).

    Penalised functions need no such care: their penalties identify them.
    """
    constrained = list(smooths)
    for position in sorted(range(len(smooths)), key=lambda at: len(smooths[at].term.covariates)):
        smooth = smooths[position]
        free = ~smooth.penalties.any(axis=0)
        if not free.any():
            continue
        columns = smooth.matrix[:, free]
        new, lengths, directions = np.linalg.svd(residual(columns, span), full_matrices=False)
        kept = lengths > DEPENDENT * np.linalg.norm(columns)
        span = np.hstack([span, new[:, kept]])
        if kept.sum() < free.sum():
            identity = np.eye(smooth.matrix.shape[1])
            change = np.hstack([identity[:, ~free], identity[:, free] @ directions[kept].T])
            term = replace(smooth.term, transform=smooth.term.transform @ change)
            penalties = smooth.penalties @ change**2
            constrained[position] = replace(
                smooth, term=term, matrix=smooth.matrix @ change, penalties=penalties
            )
    return constrained


def _penalise_null_space(smooth: BuiltSmooth) -> BuiltSmooth:
    free = ~smooth.penalties.any(axis=0)
    if not free.any() or not len(smooth.penalties):
        return smooth
    sp = (*smooth.sp, -1.0) if len(smooth.sp) == len(smooth.penalties) else smooth.sp
    return replace(smooth, penalties=np.vstack([smooth.penalties, free]), sp=sp)


def _warn_of_missing_means(smooths: list[BuiltSmooth], span: FloatArray, values: Values) -> None:
    """A centred smooth cannot set the mean of its level, which users of by= often expect it to."""
    random = {smooth.term.covariates for smooth in smooths if smooth.term.is_random_effect}
    warned = set()
    for smooth in smooths:
        by = smooth.term.by
        if by is None or not smooth.centred or by in warned or (by,) in random:
            continue
        multiplier = smooth.term.multiplier(values, len(span))
        if np.linalg.norm(residual(multiplier, span)) > 1e-6 * np.linalg.norm(multiplier):
            warned.add(by)
            warn(
                "by-without-main-effect",
                f"The smooths with by={by.expression} are centred on zero, and the formula has no main "
                f"effect of {by.expression} to set their means. Add  + {by.expression}  to the formula.",
            )


def _gather_penalties(smooths: list[BuiltSmooth], size: int) -> Penalties:
    """Smooths with one id add their penalties to those of the first of them."""
    labels: list[str] = []
    given: list[float] = []
    diagonals: list[FloatArray] = []
    shared: dict[str | None, range] = {}
    start = size - sum(smooth.matrix.shape[1] for smooth in smooths)
    for smooth in smooths:
        count, width = smooth.penalties.shape
        if smooth.sp and len(smooth.sp) != count:
            raise InputError(
                f"{smooth.term.label} has {count} penalties, but sp= gives {len(smooth.sp)} values."
            )
        if smooth.id is None or smooth.id not in shared:
            shared[smooth.id] = range(len(labels), len(labels) + count)
            labels += [smooth.term.label + (str(number + 1) if count > 1 else "") for number in range(count)]
            given += smooth.sp or [-1.0] * count
            diagonals += [np.zeros(size) for _ in range(count)]
        places = shared[smooth.id]
        if count > len(places) or (smooth.sp and list(smooth.sp) != given[places.start :][:count]):
            raise InputError(
                f"{smooth.term.label} has other penalties or another sp= than the first smooth with "
                f"id={smooth.id}. Give sp= in the first alone, or use another id."
            )
        for place, diagonal in zip(places, smooth.penalties, strict=False):
            diagonals[place][start : start + width] = diagonal
        start += width
    values = np.where(np.array(given) < 0, np.nan, given)
    return Penalties(tuple(labels), np.reshape(diagonals, (-1, size)), values)


def _check_knots(formula: Formula, knots: Mapping[str, FloatArray]) -> None:
    smoothed = [
        str(node)
        for call in formula.smooths
        for margin in call.margins
        for node in margin.expressions
        if margin.basis != "re"
    ]
    for name in knots:
        if name not in smoothed:
            raise InputError(
                f'knots= names "{name}", which no spline in the formula uses.{did_you_mean(name, smoothed)}'
            )


def parametric_products(formula: Formula, data: pd.DataFrame) -> list[Product]:
    """Each parametric term's variables, and which of its factors lose their first level.

    By R's rule a factor does if the rest of the product is in the model too. Without an intercept,
    the first factor keeps all its levels.
    """
    products: list[Product] = [((), ())] if formula.intercept else []
    has_mean = formula.intercept
    for position, product in enumerate(formula.products):
        variables = tuple(find_parametric_variable(node, data) for node in product)
        _warn_of_numbers_read_as_text(variables, data)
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
    products: Sequence[Product], values: Values, rows: int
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
            continue
        block, kept = term.matrix(values, rows), []
        for position, column in enumerate(block.T):
            new = residual(column, span)
            if np.linalg.norm(new) > DEPENDENT * np.linalg.norm(column):
                span = np.column_stack([span, new / np.linalg.norm(new)])
                kept.append(position)
        if len(kept) < width:
            lost = [name for position, name in enumerate(term.names) if position not in kept]
            listed = ", ".join(lost[:8]) + (", ..." if len(lost) > 8 else "")
            warn(
                "term-dropped",
                f"The data cannot tell {listed} from earlier terms, so the model leaves it out.",
            )
        if kept:
            terms.append(replace(term, kept=np.array(kept)))
            blocks.append(block[:, kept])
    return terms, blocks, span


def _warn_of_numbers_read_as_text(variables: Sequence[Variable], data: pd.DataFrame) -> None:
    """One "n/a" in a file makes a column text, and a slope then becomes a level for every value."""
    for variable in variables:
        column = data.get(variable.expression)
        if len(variable.levels) <= 10 or column is None or isinstance(column.dtype, pd.CategoricalDtype):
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
