"""Batches of bootstrap replicates, in each of which every method repeats all that it estimates."""

import json
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Protocol, Self

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, gathered
from depmgam.estimate import Estimate
from depmgam.resampling import Replicate, Resampler

# What a fit can raise on unlucky weights. Anything else is a fault of ours and stops the run.
_FAILURES = (InputError, ArithmeticError, np.linalg.LinAlgError)


class Method(Protocol):
    """An estimate of one survey, which the bootstrap can repeat."""

    @property
    def estimates(self) -> Mapping[tuple[str, str], Estimate]:
        """By region and quantity. An error that only replicates can give is NaN."""

    @property
    def cells(self) -> Mapping[str, FloatArray]:
        """Each mapped quantity over the grid. At most one method of a survey has any."""

    def replicate(self, draws: Resampler) -> Replicate:
        """The estimate under one replicate's random weights."""

    def unit_errors(self, region: str) -> FloatArray:
        """Each tow's or transect's part in the error of a region's egg production."""

    def haul_counts(self, region: str) -> Mapping[str, int]:
        """The number of hauls behind each adult parameter that was sampled."""


@dataclass(frozen=True)
class Batch:
    """The outcome of consecutive replicates.

    `rows` has an entry for each replicate, survey, method and region, and `sources` one for each replicate
    and survey. For each survey, `cells` holds the count, the sum and the sum of squares of its cells'
    deviations from their estimates.
    """

    rows: list[dict[str, Any]]
    sources: list[dict[str, float]]
    cells: list[FloatArray]

    def to_arrays(self) -> dict[str, np.ndarray]:
        cells = {f"cells_{survey}": sums for survey, sums in enumerate(self.cells)}
        return {"tables": np.array(json.dumps([self.rows, self.sources])), **cells}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        rows, sources = json.loads(str(arrays["tables"]))
        return cls(rows, sources, [arrays[f"cells_{survey}"] for survey in range(len(arrays) - 1)])


@dataclass(frozen=True)
class Replicator:
    """All that a worker needs: the methods of each survey, by name. One survey is a series of length one."""

    surveys: Sequence[Mapping[str, Method]]
    seed: int
    scheme: Literal["continuous", "resample"]

    def cells(self, survey: int) -> Mapping[str, FloatArray]:
        """A survey's mapped quantities."""
        return next((method.cells for method in self.surveys[survey].values() if method.cells), {})

    def batch(self, replicates: range) -> Batch:
        estimates = [np.array([*self.cells(survey).values()]) for survey in range(len(self.surveys))]
        batch = Batch([], [], [np.zeros((3, *cells.shape)) for cells in estimates])
        with gathered(), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # the estimate has given them once; failures are counted instead
            every = [Resampler(self.seed, replicate, self.scheme) for replicate in replicates]
            for survey, methods in enumerate(self.surveys):
                own = [draws.of_survey(survey) for draws in every]
                for name, method in methods.items():
                    _take_steps(method, own)
                    for draws in own:
                        _add_replicate(batch, name, method, draws, estimates[survey])
        for rows in (batch.rows, batch.sources):
            rows.sort(key=lambda row: row["replicate"])
        return batch


def _take_steps(method: Method, replicates: Sequence[Resampler]) -> None:
    """Take a method's `replicate_steps`, if it has any: parts of its replicate that the draws keep.

    One step for all the replicates in turn finds its code and data in the processor's cache, which saves an
    eighth of the time. A step that fails here fails again in its replicate, and is counted there.
    """
    for step in getattr(method, "replicate_steps", ()):
        for draws in replicates:
            with suppress(*_FAILURES):
                step(draws)


def _add_replicate(batch: Batch, name: str, method: Method, draws: Resampler, cells: FloatArray) -> None:
    label = {"survey": draws.survey, "replicate": draws.replicate}
    rows: dict[str, dict[str, Any]] = {
        region: {**label, "method": name, "region": region, "failure": ""} for region, _ in method.estimates
    }
    batch.rows.extend(rows.values())
    try:
        found = method.replicate(draws)
    except _FAILURES as error:
        for row in rows.values():
            row["failure"] = str(error) or repr(error)
        return
    for (region, quantity), value in found.values.items():
        rows[region][quantity] = value
    if found.sources:
        batch.sources.append({**label, **found.sources})
    if found.cells:
        deviation = np.array([*found.cells.values()]) - cells
        sums = batch.cells[draws.survey]
        sums[0] += 1
        sums[1] += deviation
        sums[2] += deviation**2
