"""The terms of a model. Each turns the values of its variables into columns of the model matrix."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Protocol

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray, IntArray
from depmgam.errors import InputError, did_you_mean
from depmgam.reuse import reused
from depmgam.smoothing.bases.boundary import Boundary
from depmgam.smoothing.bases.setup import Basis
from depmgam.smoothing.bases.soap_film import SoapFilm
from depmgam.smoothing.formulas.variables import Values, Variable, read_values

INTERCEPT = "(Intercept)"
MAX_ENTRIES = 100_000_000
_BLOCK_ENTRIES = 2**20  # of the model matrix at a time, which bounds the memory of a prediction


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
    transform: FloatArray

    def matrix(self, values: Values, rows: int) -> FloatArray:
        if self.basis is None:
            plain = indicator_product(self.variables, (False,) * len(self.variables), values, rows)
        else:
            points = np.column_stack([values[variable] for variable in self.variables])
            plain = reused(type(self.basis).matrix, self.basis, points)
        return plain @ self.transform


@dataclass(frozen=True, eq=False)
class SmoothTerm:
    """The row-wise product of the margins, constrained by `transform`, times `by` or one `level` of it."""

    label: str
    margins: tuple[Margin, ...]
    transform: FloatArray
    by: Variable | None
    level: int | None

    @property
    def covariates(self) -> tuple[Variable, ...]:
        return tuple(variable for margin in self.margins for variable in margin.variables)

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.covariates if self.by is None else (*self.covariates, self.by)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.label}.{column + 1}" for column in range(self.transform.shape[1]))

    @property
    def is_random_effect(self) -> bool:
        return all(margin.basis is None for margin in self.margins)

    def boundaries(self, values: Values) -> Iterator[tuple[Boundary, FloatArray]]:
        """The boundary of each soap film among the margins, with the positions that it is to hold."""
        for margin in self.margins:
            if isinstance(margin.basis, SoapFilm):
                yield margin.basis.boundary, np.column_stack([values[each] for each in margin.variables])

    def multiplier(self, values: Values, rows: int) -> FloatArray:
        if self.by is None:
            return np.ones(rows)
        return np.asarray(
            values[self.by] if self.level is None else values[self.by] == self.level, dtype=float
        )

    def shape(self, values: Values, rows: int) -> FloatArray:
        """The columns before they are multiplied by `by`."""
        return row_product([margin.matrix(values, rows) for margin in self.margins]) @ self.transform

    def matrix(self, values: Values, rows: int) -> FloatArray:
        shape = self.shape(values, rows)
        return shape if self.by is None else shape * self.multiplier(values, rows)[:, None]


def row_product(matrices: Sequence[FloatArray]) -> FloatArray:
    """The Kronecker product of each row; the last matrix's columns vary fastest."""
    return reduce(
        lambda left, right: (left[:, :, None] * right[:, None, :]).reshape(
            -1, left.shape[1] * right.shape[1]
        ),
        matrices,
    )


def indicator_product(
    variables: Sequence[Variable], contrasts: Sequence[bool], values: Values, rows: int
) -> FloatArray:
    """R's columns for an interaction; the first variable's levels vary fastest."""
    parts = [np.ones((rows, 1))]
    for variable, contrast in zip(variables, contrasts, strict=True):
        parts.insert(0, variable.columns(values[variable], contrast))
    return row_product(parts)


@dataclass(frozen=True, eq=False)
class Penalties:
    """A row of `diagonals` for each smoothing parameter; `given` is its value, or NaN if it is estimated."""

    labels: tuple[str, ...]
    diagonals: FloatArray
    given: FloatArray


@dataclass(frozen=True, eq=False)
class Design:
    """The terms in the order of their coefficients: parametric first, then smooths."""

    terms: tuple[Term, ...]
    offsets: tuple[Variable, ...]
    penalties: Penalties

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

    def find(self, label: str) -> tuple[Term, ...]:
        """The term with a label, spaces apart. "s(x):f" finds the smooths of all the levels of f."""
        wanted = label.replace(" ", "")
        exact = [term for term in self.terms if term.label.replace(" ", "") == wanted]
        by_level = [
            term
            for term in self.smooths
            if f"{term.label.split('):')[0]}):{term.variables[-1].expression}".replace(" ", "") == wanted
        ]
        if not exact and not by_level:
            raise InputError(
                f'The model has no term "{label}".{did_you_mean(label, self.columns)} '
                f"Its terms are {', '.join(self.columns)}."
            )
        return tuple(exact or by_level)

    def without(self, exclude: str | Collection[str]) -> tuple[Term, ...]:
        labels = [exclude] if isinstance(exclude, str) else exclude
        excluded = [term for label in labels for term in self.find(label)]
        return tuple(term for term in self.terms if term not in excluded)

    def blocks(self, data: pd.DataFrame, terms: Collection[Term]) -> Iterator[tuple[slice, FloatArray]]:
        """The model matrix a few thousand rows at a time, with zeros for all but `terms`."""
        values = read_values((variable for term in terms for variable in term.variables), data)
        for term in terms:
            for boundary, points in term.boundaries(values) if isinstance(term, SmoothTerm) else ():
                boundary.refuse_outside(term.label, points, data)
        step = max(1, _BLOCK_ENTRIES // len(self.names))
        for start in range(0, len(data), step):
            rows = slice(start, min(start + step, len(data)))
            some = {variable: column[rows] for variable, column in values.items()}
            block = np.zeros((rows.stop - start, len(self.names)))
            for term in terms:
                block[:, self.columns[term.label]] = term.matrix(some, len(block))
            yield rows, block

    def offset(self, data: pd.DataFrame) -> FloatArray:
        return sum((variable.read(data) for variable in self.offsets), np.zeros(len(data)))
