"""Batches of replicates on this process, on joblib's workers, or on a dask cluster."""

import hashlib
import pickle
import sys
import warnings
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from functools import cache
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from depmgam.errors import InputError
from depmgam.uncertainty.replicates import Batch, Replicator

_CONNECT_SECONDS = 20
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
        client = _active_client() if scheduler is None else stack.enter_context(_connect(scheduler))
        if client is None:
            yield from Parallel(n_jobs=jobs, return_as="generator")(
                delayed(_work)(key, packed, batch) for batch in batches
            )
            return
        # A task, unlike scattered data, is made again if the worker that held it dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(np.asarray, packed, key=f"depmgam-survey-{key}")
        futures = [client.submit(_work, key, shared, batch, retries=2, pure=False) for batch in batches]
        stack.callback(client.cancel, futures)
        while futures:
            yield futures.pop(0).result()


def _work(key: str, packed: np.ndarray, replicates: range) -> Batch:
    replicator = _unpacked.get(key)
    if replicator is None:
        replicator = pickle.loads(packed.tobytes())
        _unpacked.clear()
        _unpacked[key] = replicator
    with _thread_pools().limit(limits=1):
        return replicator.batch(replicates)


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the libraries takes as long as a replicate, so each process does it once."""
    return ThreadpoolController()


def _active_client() -> Any:
    try:
        return sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A dask scheduler needs the dask extra. In the project folder:  pip install ".[dask]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'No dask scheduler answered at "{address}" ({error}). Check the address, or run here with '
            "--jobs."
        ) from None
