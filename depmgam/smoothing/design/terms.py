"""The terms of a fitted model. Each turns the values of its variables into columns of the model matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np

from depmgam.arrays import FloatArray, IntArray
from depmgam.reuse import reused
from depmgam.smoothing.bases.boundary import Boundary
from depmgam.smoothing.bases.setup import Basis
from depmgam.smoothing.bases.soap_film import SoapFilm
from depmgam.smoothing.formulas.variables import Values, Variable

INTERCEPT = "(Intercept)"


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
