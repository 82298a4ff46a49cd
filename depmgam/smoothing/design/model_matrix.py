"""The terms of a model. Each turns the values of its variables into columns of the model matrix."""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol

import numpy as np
import pandas as pd
from scipy import sparse

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.reuse import reused
from depmgam.smoothing.bases.boundary import Boundary
from depmgam.smoothing.bases.setup import Basis, distinct_rows
from depmgam.smoothing.matrices.arrays import Array
from depmgam.smoothing.variables import Values, Variable, indicator_product, row_product

INTERCEPT = "(Intercept)"
MAX_ENTRIES = 100_000_000
_ALIAS_TOLERANCE = 1e-6
_BATCH_ENTRIES = 2**20  # of the model matrix at a time, which bounds the memory of a prediction


class Term(Protocol):
    @property
    def label(self) -> str: ...

    @property
    def variables(self) -> tuple[Variable, ...]: ...

    @property
    def names(self) -> tuple[str, ...]:
        """A name for each coefficient."""

    def matrix(self, values: Values, rows: int) -> FloatArray: ...


@dataclass(frozen=True, eq=False)
class ParametricTerm:
    """A product of numbers and factors. A factor with a `contrast` has no column for its first level."""

    variables: tuple[Variable, ...]
    contrasts: tuple[bool, ...]
    kept: IntArray

    @property
    def label(self) -> str:
        return ":".join(variable.label for variable in self.variables) or INTERCEPT

    @property
    def names(self) -> tuple[str, ...]:
        names: list[tuple[str, ...]] = [()]
        for variable, contrast in zip(self.variables, self.contrasts, strict=True):
            names = [(*name, variable.label + end) for end in variable.suffixes(contrast) for name in names]
        return tuple(":".join(names[column]) or INTERCEPT for column in self.kept)

    def matrix(self, values: Values, rows: int) -> FloatArray:
        return indicator_product(self.variables, self.contrasts, values, rows)[:, self.kept]


@dataclass(frozen=True, eq=False)
class Margin:
    """A basis in some of a smooth's variables. A random effect has none: its columns are indicators."""

    variables: tuple[Variable, ...]
    basis: Basis | None
    transform: Array

    def matrix(self, values: Values, rows: int) -> FloatArray:
        if self.basis is None:
            plain = indicator_product(self.variables, (False,) * len(self.variables), values, rows)
        else:
            points = np.column_stack([values[variable] for variable in self.variables])
            plain = reused(type(self.basis).matrix, self.basis, points)
        return np.asarray(plain @ self.transform)

    def cells(self, values: Values, rows: int) -> tuple[IntArray, FloatArray]:
        """Which of a random effect's columns each row has, and its entry there: zero for a new level."""
        column, entry = np.zeros(rows, np.int64), np.ones(rows)
        for variable in reversed(self.variables):
            if variable.levels:
                column = column * len(variable.levels) + np.maximum(values[variable], 0)
            entry = entry * (values[variable] >= 0 if variable.levels else values[variable])
        return column, entry


@dataclass(frozen=True, eq=False)
class SmoothTerm:
    """The row-wise product of the margins, constrained by `transform`, times `by` or one `level` of it.

    In blocks, a random effect or a factor smooth has sparse identities as its own transform and as that of
    its first margin, the random one.
    """

    label: str
    margins: tuple[Margin, ...]
    transform: Array
    by: Variable | None
    level: int | None

    @property
    def covariates(self) -> tuple[Variable, ...]:
        return tuple(variable for margin in self.margins for variable in margin.variables)

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.covariates if self.by is None else (*self.covariates, self.by)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.label}.{column + 1}" for column in range(self.transform.shape[1]))

    @property
    def repeats(self) -> int:
        """For how many levels a random effect or a factor smooth in blocks repeats its columns; else 0."""
        return int(self.margins[0].transform.shape[0]) if sparse.issparse(self.transform) else 0

    @property
    def is_random_effect(self) -> bool:
        return all(margin.basis is None for margin in self.margins)

    def boundaries(self, values: Values) -> Iterator[tuple[Boundary, FloatArray]]:
        """The boundary of each margin whose basis has one, with the positions that it is to hold."""
        for margin in self.margins:
            if (boundary := getattr(margin.basis, "boundary", None)) is not None:
                yield boundary, np.column_stack([values[each] for each in margin.variables])

    def multiplier(self, values: Values, rows: int) -> FloatArray:
        if self.by is None:
            return np.ones(rows)
        return np.asarray(
            values[self.by] if self.level is None else values[self.by] == self.level, dtype=float
        )

    def shape(self, values: Values, rows: int) -> FloatArray:
        """The columns before they are multiplied by `by`."""
        return np.asarray(row_product([each.matrix(values, rows) for each in self.margins]) @ self.transform)

    def matrix(self, values: Values, rows: int) -> FloatArray:
        shape = self.shape(values, rows)
        return shape if self.by is None else shape * self.multiplier(values, rows)[:, None]

    def sparse_matrix(
        self, values: Values, rows: int, margin_at: Callable[[int, IntArray], FloatArray] | None = None
    ) -> Array:
        """The same, from only the rows that it touches. `margin_at` may know a margin's matrix at them."""
        multiplier = self.multiplier(values, rows)
        own, shape = np.flatnonzero(multiplier), (rows, self.transform.shape[1])
        if not len(own):
            return sparse.coo_array(shape)
        some, first = {variable: values[variable][own] for variable in self.covariates}, np.zeros_like(own)
        parts = [multiplier[own, None]]
        for at, margin in enumerate(self.margins):
            if self.repeats and not at:
                first, entry = margin.cells(some, len(own))
                parts.append(entry[:, None])
            else:
                parts.append(margin.matrix(some, len(own)) if margin_at is None else margin_at(at, own))
        entries = row_product(parts) if self.repeats else row_product(parts) @ self.transform
        columns = (first[:, None] * entries.shape[1] + np.arange(entries.shape[1])).astype(np.int32)
        places = own.astype(np.int32).repeat(entries.shape[1]), columns.ravel()
        return sparse.coo_array((entries.ravel(), places), shape)


class _RepeatedPoints:
    """Margins at some `values`. A grid that is repeated for every year has its bases evaluated only once."""

    def __init__(self, values: Values) -> None:
        self.values = values
        self._tables: dict[object, tuple[FloatArray, IntArray] | None] = {}

    def at(self, term: SmoothTerm, start: int, position: int, rows: IntArray) -> FloatArray:
        """One of a term's margins, at these rows after the `start`."""
        margin = term.margins[position]
        if (key := (id(margin.transform), margin.variables)) not in self._tables:  # levels share a transform
            self._tables[key] = self._table(margin)
        if (found := self._tables[key]) is not None:
            return found[0][found[1][start + rows]]
        return margin.matrix({each: self.values[each][start + rows] for each in margin.variables}, len(rows))

    def _table(self, margin: Margin) -> tuple[FloatArray, IntArray] | None:
        points, places = distinct_rows(np.column_stack([self.values[each] for each in margin.variables]))
        if 2 * len(points) > len(places) or len(points) * margin.transform.shape[1] > 8 * _BATCH_ENTRIES:
            return None
        example = np.empty(len(points), np.int64)
        example[places] = np.arange(len(places))
        return margin.matrix(
            {each: self.values[each][example] for each in margin.variables}, len(points)
        ), places


@dataclass(frozen=True, eq=False)
class Penalties:
    """A row of `diagonals` for each smoothing parameter; `given` is its value, or NaN if it is estimated."""

    labels: tuple[str, ...]
    diagonals: FloatArray
    given: FloatArray

    def reach(self) -> BoolArray:
        """Which coefficients have a penalty."""
        return np.asarray(self.diagonals[self.given != 0].any(axis=0))


@dataclass(frozen=True, eq=False)
class Aliases:
    """The `terms` hold the columns that were left out because the data cannot tell them from others.

    At the data they equal the model matrix times `weights`, to within rounding of their `sizes`. Where that
    fails, a prediction depends on which columns happened to be kept.
    """

    terms: tuple[Term, ...]
    weights: FloatArray
    sizes: FloatArray


@dataclass(frozen=True, eq=False)
class Design:
    """The terms in the order of their coefficients: parametric first, then smooths.

    If some of them are in blocks, the model matrix is sparse, and a row has at most `row_entries`.
    """

    terms: tuple[Term, ...]
    offsets: tuple[Variable, ...]
    penalties: Penalties
    aliases: Aliases | None = None
    row_entries: int | None = None

    @cached_property
    def columns(self) -> dict[str, slice]:
        """Where each term's coefficients are."""
        ends = [0, *itertools.accumulate(len(term.names) for term in self.terms)]
        return {term.label: slice(ends[at], ends[at + 1]) for at, term in enumerate(self.terms)}

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(name for term in self.terms for name in term.names)

    @property
    def smooths(self) -> tuple[SmoothTerm, ...]:
        return tuple(term for term in self.terms if isinstance(term, SmoothTerm))

    def matching(self, label: str) -> list[Term]:
        """The term with a label, spaces apart. "s(x):f" matches the smooths of all the levels of f."""
        wanted = str(label).replace(" ", "")
        return [term for term in self.terms if term.label.replace(" ", "") == wanted] or [
            term
            for term in self.smooths
            if f"{term.label.split('):')[0]}):{term.variables[-1].expression}".replace(" ", "") == wanted
        ]

    def find(self, label: str) -> list[Term]:
        if not (found := self.matching(label)):
            raise InputError(
                f'The model has no term "{label}".{did_you_mean(str(label), self.columns)} '
                f"Its terms are {', '.join(self.columns)}."
            )
        return found

    def read(self, data: pd.DataFrame, terms: Collection[Term], *, new_levels: bool = False) -> Values:
        """The terms' variables. With `new_levels`, one that is only ever a random effect may have them."""
        random: dict[Variable, bool] = {}
        for term in terms:
            margins = term.margins if isinstance(term, SmoothTerm) else ()
            own = [each for margin in margins if margin.basis is None for each in margin.variables]
            random |= {each: random.get(each, new_levels) and each in own for each in term.variables}
        values = {variable: variable.read(data, new_levels=allowed) for variable, allowed in random.items()}
        for variable, column in values.items():
            if random[variable] and variable.levels and (new := column < 0).any():
                warn(
                    "new-level", f"{variable.name_new_levels(data, new)} Its random effect is taken as zero."
                )
        for term in terms:
            for boundary, points in term.boundaries(values) if isinstance(term, SmoothTerm) else ():
                boundary.refuse_outside(term.label, points, data)
        return values

    @property
    def row_width(self) -> int:
        """How many numbers are made for a row of the model matrix."""
        if self.row_entries is None:
            return len(self.names)
        return self.row_entries + sum(
            len(term.kept) for term in self.terms if isinstance(term, ParametricTerm)
        )

    def batches(
        self, values: Values, count: int, terms: Collection[Term], width: int = 0
    ) -> Iterator[tuple[slice, Array]]:
        """The model matrix a few thousand rows at a time, with zeros for all but `terms`.

        Designs that give one `width` have the same rows in each batch.
        """
        step = max(1, _BATCH_ENTRIES // (width or self.row_width))
        batches = [slice(start, min(start + step, count)) for start in range(0, count, step)]
        if self.row_entries is not None:
            yield from self._sparse_batches(values, batches, terms)
            return
        for rows in batches:
            some = {variable: column[rows] for variable, column in values.items()}
            batch = np.zeros((rows.stop - rows.start, len(self.names)))
            for term in terms:
                batch[:, self.columns[term.label]] = term.matrix(some, len(batch))
            yield rows, batch

    def _sparse_batches(
        self, values: Values, batches: Sequence[slice], terms: Collection[Term]
    ) -> Iterator[tuple[slice, Array]]:
        margins = _RepeatedPoints(values)
        for rows in batches:
            some, count = (
                {variable: column[rows] for variable, column in values.items()},
                rows.stop - rows.start,
            )
            entries = [(np.zeros(0), np.zeros(0, np.int32), np.zeros(0, np.int32))]
            for term in terms:
                if isinstance(term, SmoothTerm):
                    own = term.sparse_matrix(some, count, partial(margins.at, term, rows.start))
                else:
                    own = sparse.coo_array(term.matrix(some, count))
                entries.append((own.data, own.row, own.col + self.columns[term.label].start))
            found, *places = map(np.concatenate, zip(*entries, strict=True))
            yield rows, sparse.csr_array((found, tuple(places)), (count, len(self.names)))

    def inestimable(
        self, data: pd.DataFrame, values: Values, terms: Collection[Term], *, smooths: bool = True
    ) -> dict[Term, BoolArray]:
        """For each term that lost columns, the rows whose prediction from `terms` would need them."""
        if self.aliases is None:
            return {}
        found, start = {}, 0
        excluded = {term.label for term in self.terms if term not in terms}
        for lost in self.aliases.terms:
            own = slice(start, start := start + len(lost.names))
            weights, sizes = self.aliases.weights[:, own], self.aliases.sizes[own]
            needed = [term for term in self.terms if weights[self.columns[term.label]].any()]
            if excluded & {term.label for term in (lost, *needed)} or (
                isinstance(lost, SmoothTerm) and not smooths
            ):
                continue
            try:
                given = {each: each.read(data, new_levels=True) for each in lost.variables}
            except InputError:  # a term that was left out whole is not needed in new rows
                continue
            wrong = np.zeros(len(data), dtype=bool)
            for rows, batch in self.batches(values, len(data), needed):
                columns = lost.matrix({each: column[rows] for each, column in given.items()}, batch.shape[0])
                allowed = _ALIAS_TOLERANCE * (abs(batch) @ np.abs(weights) + sizes)
                wrong[rows] = (np.abs(columns - batch @ weights) > allowed).any(axis=1)
            if wrong.any():
                found[lost] = wrong
        return found

    def offset(self, data: pd.DataFrame) -> FloatArray:
        return sum((variable.read(data) for variable in self.offsets), np.zeros(len(data)))
