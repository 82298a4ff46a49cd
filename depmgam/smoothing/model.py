"""A model ready to fit: its design, its rows of data, and its settings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.design.discrete_matrix import DiscreteMatrix
from depmgam.smoothing.design.model_matrix import Design
from depmgam.smoothing.families import Family
from depmgam.smoothing.fitting.problem import Coordinates, Problem
from depmgam.smoothing.fitting.products import GroupedRows
from depmgam.smoothing.formulas.variables import name_rows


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
        matrix = matrix.take(used) if isinstance(matrix, DiscreteMatrix) else matrix.T.take(used, axis=1).T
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
    return response


def check_gamma(gamma: float) -> float:
    if not isinstance(gamma, int | float | np.number) or not 0 < gamma < np.inf:
        raise InputError(f"gamma={gamma!r} must be a positive number. Above 1 it gives smoother fits.")
    return float(gamma)
