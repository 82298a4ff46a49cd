"""Batches of replicates on this process, on joblib's workers, or on a dask cluster."""

import hashlib
import pickle
from collections.abc import Generator, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from depmgam.inference.cluster import active_client, connect, run_on_cluster
from depmgam.inference.replicates import Batch, Replicator

_unpacked: dict[str, Replicator] = {}


def run_batches(
    replicator: Replicator, batches: Sequence[range], jobs: int, scheduler: str | None
) -> Generator[Batch, None, None]:
    """Yield each batch, in order. A given or active dask client goes before `jobs`."""
    if not batches:
        return
    # Even this process works on an unpickled copy, so that all arrays lie in memory as they do
    # in a worker, and the answer is the same to the last digit.
    packed = np.frombuffer(pickle.dumps(replicator), np.uint8)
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


def one_thread() -> AbstractContextManager[object]:
    """The matrices are too small to gain from threads, and one thread gives one answer on any machine."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the libraries takes as long as a replicate, so each process does it once."""
    return ThreadpoolController()
