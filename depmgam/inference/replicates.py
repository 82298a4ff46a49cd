"""Batches of bootstrap replicates, in each of which every method repeats all that it estimates."""

import json
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, product
from typing import Any, Literal, Self

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, gathered
from depmgam.inference.intervals import FEWEST_REPLICATES
from depmgam.resampling import Method, Resampler

# What a fit can raise on unlucky weights. Anything else is a fault of ours and stops the run.
_FAILURES = (InputError, ArithmeticError, np.linalg.LinAlgError)
# Of one survey's values in cells, 100 MB. A very fine grid keeps only its first replicates.
_MOST_KEPT = 25_000_000


@dataclass(frozen=True)
class Batch:
    """The outcome of consecutive replicates.

    `rows` has an entry for each replicate, survey, method and region, and `sources` one for each replicate
    and survey. The rest are by survey and quantity: `moments` holds the count, the sum and the sum of squares
    of the cells' deviations from their estimates, and `amounts` each replicate's cells.
    """

    rows: list[dict[str, Any]] = field(default_factory=list)
    sources: list[dict[str, float]] = field(default_factory=list)
    moments: dict[tuple[int, str], FloatArray] = field(default_factory=dict)
    amounts: dict[tuple[int, str], list[np.ndarray]] = field(default_factory=dict)

    def add(self, other: "Batch") -> None:
        self.rows.extend(other.rows)
        self.sources.extend(other.sources)
        for key, sums in other.moments.items():
            if key in self.moments:
                self.moments[key] += sums
            else:
                self.moments[key] = sums.copy()
        for key, cells in other.amounts.items():
            self.amounts.setdefault(key, []).extend(cells)

    def to_arrays(self) -> dict[str, np.ndarray]:
        tables = json.dumps([self.rows, self.sources, list(self.moments), list(self.amounts)])
        arrays = (tables, *self.moments.values(), *self.amounts.values())
        return {str(at): np.array(each) for at, each in enumerate(arrays)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        stored = (arrays[str(at)] for at in range(len(arrays)))
        rows, sources, of_moments, of_amounts = json.loads(str(next(stored)))
        moments = {(survey, name): next(stored) for survey, name in of_moments}
        return cls(
            rows, sources, moments, {(survey, name): list(next(stored)) for survey, name in of_amounts}
        )


@dataclass(frozen=True)
class Replicator:
    """All that a worker needs: the methods of each survey, by name. One survey is a series of length one."""

    surveys: Sequence[Mapping[str, Method]]
    seed: int
    scheme: Literal["continuous", "resample"]

    def batch(self, replicates: range) -> Batch:
        batch = Batch()
        # The estimate has given its findings once, and failures are counted instead.
        with gathered(), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            whole = [Resampler(self.seed, replicate, self.scheme) for replicate in replicates]
            for survey, methods in enumerate(self.surveys):
                draws = [each.of_survey(survey) for each in whole]
                by_method = [_replicates(name, method, draws) for name, method in methods.items()]
                for found in chain.from_iterable(zip(*by_method, strict=True)):
                    batch.add(found)
                for each in draws:
                    each.release()
        return batch


def _replicates(name: str, method: Method, draws: Sequence[Resampler]) -> list[Batch]:
    """A step is quicker when it follows itself, with its code and data still in the processor's cache."""
    for step, each in product(method.first_steps, draws):
        with suppress(*_FAILURES):  # the replicate meets it again
            step(each)
    return [_replicate(name, method, each) for each in draws]


def _replicate(name: str, method: Method, draws: Resampler) -> Batch:
    label = {"survey": draws.survey, "replicate": draws.replicate}
    rows: dict[str, dict[str, Any]] = {
        region: {**label, "method": name, "region": region, "failure": ""} for region, _ in method.estimates
    }
    try:
        found = method.replicate(draws)
    except _FAILURES as error:
        return Batch([row | {"failure": str(error) or repr(error)} for row in rows.values()])
    for (region, quantity), value in found.values.items():
        rows[region][quantity] = value
    batch = Batch(list(rows.values()), [{**label, **found.sources}] if found.sources else [])
    for quantity, cells in found.mapped.items():
        moments = batch.moments[draws.survey, quantity] = np.ones((3, len(cells)))
        np.square(np.subtract(cells, method.mapped[quantity], out=moments[1]), out=moments[2])
    if draws.replicate <= max(FEWEST_REPLICATES, _MOST_KEPT / (sum(map(len, found.amounts.values())) or 1)):
        for quantity, cells in found.amounts.items():
            batch.amounts[draws.survey, quantity] = [cells.astype(np.float32)]
    return batch
