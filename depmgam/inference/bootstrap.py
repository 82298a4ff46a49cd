"""The bootstrap: its batches run here, on joblib's workers or on a cluster, and gathered in order."""

import hashlib
import io
import pickle
from collections.abc import Collection, Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd
import shapely

from depmgam.arrays import FloatArray
from depmgam.content import holds_shapes
from depmgam.errors import InputError
from depmgam.inference.cluster import active_client, connect, run_on_cluster
from depmgam.inference.replicates import Batch, Replicator
from depmgam.progress import progress_bar
from depmgam.resampling import Method
from depmgam.smoothing.threads import one_thread

# Fixed, so that sums are taken in the same order on any number of workers.
_BATCH = 10
_BATCH_FORMAT = 2


class ReplicateStore(Protocol):
    """Keeps finished batches of replicates, so that an interrupted run can resume."""

    def open(self, fingerprint: str) -> Collection[str]:
        """The names of the whole batches stored under this fingerprint. Any others are discarded."""

    def load(self, name: str) -> dict[str, np.ndarray]:
        """A stored batch."""

    def save(self, name: str, arrays: dict[str, np.ndarray]) -> None:
        """Store a batch, whole or not at all."""


@dataclass(frozen=True)
class Workers:
    """Where the replicates run and are kept, which never changes them."""

    jobs: int = 1
    scheduler: str | None = None
    progress: bool = False
    store: ReplicateStore | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs == 0 or self.jobs < -1:
            raise InputError(f"jobs is a number of processes, or -1 for every core, not {self.jobs!r}.")


@dataclass(frozen=True)
class Draws:
    """One survey's replicates.

    `replicates` has a row per replicate, method and region, and `sources` one per replicate. `amounts` has,
    for each quantity that can be summed, a row of cells for each replicate that succeeded.
    """

    replicates: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["replicate", "method", "region", "failure"])
    )
    sources: pd.DataFrame = field(default_factory=pd.DataFrame)
    cell_cv: Mapping[str, FloatArray] = field(default_factory=dict)
    amounts: Mapping[str, np.ndarray] = field(default_factory=dict)


def draw_replicates(replicator: Replicator, count: int, workers: Workers, fingerprint: str) -> list[Draws]:
    """Run replicates 1 to `count`, and give each survey's. A stored batch needs the same `fingerprint`."""
    if not count or not any(replicator.surveys):
        return [Draws() for _ in replicator.surveys]
    spans = [range(first, min(first + _BATCH, count + 1)) for first in range(1, count + 1, _BATCH)]
    batches, store = {f"{span[0]}-{span[-1]}": span for span in spans}, workers.store
    stored = set() if store is None else set(store.open(f"{_BATCH_FORMAT} {fingerprint}"))
    wanted = [span for name, span in batches.items() if name not in stored]
    fresh, whole = run_batches(replicator, wanted, workers.jobs, workers.scheduler), Batch()
    with closing(fresh), progress_bar(count, show=workers.progress) as advance:
        for name, span in batches.items():
            if store is not None and name in stored:
                batch = Batch.from_arrays(store.load(name))
            else:
                batch = next(fresh)
                if store is not None:
                    store.save(name, batch.to_arrays())
            whole.add(batch)
            advance(span[-1])
        next(fresh, None)  # lets the workers finish in good order
    return [
        _draws(whole, at, methods) if methods else Draws() for at, methods in enumerate(replicator.surveys)
    ]


def _draws(whole: Batch, survey: int, methods: Mapping[str, Method]) -> Draws:
    replicates, sources = (
        pd.DataFrame([row for row in rows if row["survey"] == survey]).drop(columns="survey", errors="ignore")
        for rows in (whole.rows, whole.sources)
    )
    replicates["failure"] = replicates.pop("failure")
    cell_cv = {
        name: _cell_cv(cells, *whole.moments[survey, name])
        for method in methods.values()
        for name, cells in method.mapped.items()
        if (survey, name) in whole.moments
    }
    amounts = {key[1]: np.array(whole.amounts.pop(key)) for key in list(whole.amounts) if key[0] == survey}
    return Draws(replicates, sources, cell_cv, amounts)


def _cell_cv(cells: FloatArray, count: FloatArray, total: FloatArray, squares: FloatArray) -> FloatArray:
    with np.errstate(all="ignore"):
        shift = total / count
        return np.asarray(np.sqrt(np.maximum(squares - total * shift, 0) / (count - 1)) / (cells + shift))


_unpacked: dict[str, Replicator] = {}


class _Packer(pickle.Pickler):
    """It writes the shapes of a grid all at once, which is far quicker than one by one."""

    def reducer_override(self, value: Any) -> Any:
        return (shapely.from_wkb, (shapely.to_wkb(value),)) if holds_shapes(value) else NotImplemented


def run_batches(
    replicator: Replicator, batches: Sequence[range], jobs: int, scheduler: str | None
) -> Generator[Batch, None, None]:
    """Yield each batch, in order. A given or active dask client goes before `jobs`."""
    if not batches:
        return
    # Even this process works on an unpickled copy, so that all arrays lie in memory as they do
    # in a worker, and the answer is the same to the last digit.
    _Packer(file := io.BytesIO()).dump(replicator)
    packed = np.frombuffer(file.getvalue(), np.uint8)
    key = hashlib.sha256(packed.data).hexdigest()
    with ExitStack() as stack:
        stack.callback(_unpacked.clear)
        client = active_client() if scheduler is None else stack.enter_context(connect(scheduler))
        if client is None and jobs == 1:
            yield from (_work(key, packed, batch) for batch in batches)
        elif client is None:
            from joblib import Parallel, delayed  # slow to import, and most runs need none

            yield from Parallel(n_jobs=jobs, return_as="generator")(
                delayed(_work)(key, packed, batch) for batch in batches
            )
        else:
            yield from run_on_cluster(client, _work, key, packed, batches)


def _work(key: str, packed: np.ndarray, replicates: range) -> Batch:
    replicator = _unpacked.get(key)
    if replicator is None:
        replicator = pickle.loads(packed.data)
        _unpacked.clear()
        _unpacked[key] = replicator
    with one_thread():
        return replicator.batch(replicates)
