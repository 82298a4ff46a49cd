"""The bootstrap: its batches gathered in order, with those already finished taken from a store."""

from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.uncertainty.progress import progress_bar
from depmgam.uncertainty.replicates import Batch, Replicator
from depmgam.uncertainty.workers import run_batches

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
) -> Bootstrap:
    """Run replicates 1 to `count`."""
    spans = [range(first, min(first + _BATCH, count + 1)) for first in range(1, count + 1, _BATCH)]
    batches = {f"{span[0]}-{span[-1]}": span for span in spans}
    stored = set() if store is None else set(store.open(fingerprint))
    fresh = run_batches(
        replicator, [span for name, span in batches.items() if name not in stored], jobs, scheduler
    )
    rows, sources, sums = [], [], np.zeros((2, 1, 1))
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
            sums = sums + batch.cells
            advance(span[-1])
        next(fresh, None)  # lets the workers finish in good order

    names = replicator.cell_quantities
    with np.errstate(all="ignore"):
        shift, square = sums / len(sources)
        mean = np.array([replicator.biomass.cells[name] for name in names]) + shift
        cv = np.sqrt(np.maximum(square - shift**2, 0) * len(sources) / np.float64(len(sources) - 1)) / mean
    table = pd.DataFrame(rows)
    table["failure"] = table.pop("failure")
    return Bootstrap(table, pd.DataFrame(sources), dict(zip(names, cv, strict=True)))
