"""The columns of a model: which terms it has, and its matrix for any rows."""

import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, did_you_mean
from depmgam.smoothing.design.terms import SmoothTerm, Term
from depmgam.smoothing.formulas.variables import Variable, read_values

MAX_ENTRIES = 100_000_000
_BLOCK_ENTRIES = 2**20  # of the model matrix at a time, which bounds the memory of a prediction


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
