"""The bootstrap: its batches gathered in order, with those already finished taken from a store."""

from collections.abc import Collection, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.inference.replicates import Batch, Replicator
from depmgam.inference.workers import run_batches
from depmgam.progress import progress_bar

# Fixed, so that sums are taken in the same order on any number of workers.
_BATCH = 10


class ReplicateStore(Protocol):
    """Keeps finished batches of replicates, so that an interrupted run can resume."""

    def open(self, fingerprint: str) -> Collection[str]:
        """The names of the whole batches stored under this fingerprint. Any others are discarded."""

    def load(self, name: str) -> dict[str, np.ndarray]:
        """A stored batch."""

    def save(self, name: str, arrays: dict[str, np.ndarray]) -> None:
        """Store a batch, whole or not at all."""


@dataclass(frozen=True)
class Bootstrap:
    """`replicates` has a row per replicate, method and region, and `sources` one per replicate."""

    replicates: pd.DataFrame
    sources: pd.DataFrame
    cell_cv: dict[str, FloatArray]


def bootstrap(
    replicator: Replicator,
    count: int,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    store: ReplicateStore | None = None,
    fingerprint: str = "",
) -> list[Bootstrap]:
    """Run replicates 1 to `count`, and give each survey's."""
    spans = [range(first, min(first + _BATCH, count + 1)) for first in range(1, count + 1, _BATCH)]
    batches = {f"{span[0]}-{span[-1]}": span for span in spans}
    stored = set() if store is None else set(store.open(fingerprint))
    fresh = run_batches(
        replicator, [span for name, span in batches.items() if name not in stored], jobs, scheduler
    )
    rows, sources, sums = [], [], [np.zeros(())] * len(replicator.surveys)
    with closing(fresh), progress_bar(count, show=progress) as advance:
        for name, span in batches.items():
            if store is not None and name in stored:
                batch = Batch.from_arrays(store.load(name))
            else:
                batch = next(fresh)
                if store is not None:
                    store.save(name, batch.to_arrays())
            rows += batch.rows
            sources += batch.sources
            sums = [before + more for before, more in zip(sums, batch.cells, strict=True)]
            advance(span[-1])
        next(fresh, None)  # lets the workers finish in good order

    found = []
    for survey, cell_sums in enumerate(sums):
        table = _of_survey(rows, survey)
        table["failure"] = table.pop("failure") if len(table) else ""
        cell_cv = _cell_cv(replicator.cells(survey), cell_sums)
        found.append(Bootstrap(table, _of_survey(sources, survey), cell_cv))
    return found


def _of_survey(rows: list[dict[str, Any]], survey: int) -> pd.DataFrame:
    return pd.DataFrame([row for row in rows if row["survey"] == survey]).drop(
        columns="survey", errors="ignore"
    )


def _cell_cv(cells: Mapping[str, FloatArray], sums: FloatArray) -> dict[str, FloatArray]:
    count = sums[0]
    with np.errstate(all="ignore"):
        shift, square = sums[1:] / count
        cv = np.sqrt(np.maximum(square - shift**2, 0) * count / (count - 1)) / (
            np.array([*cells.values()]) + shift
        )
    return dict(zip(cells, cv, strict=True))
