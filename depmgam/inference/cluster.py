"""Tasks on a dask cluster, whose machines must run the same software as this one."""

import hashlib
import logging
import platform
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from depmgam.errors import InputError, warn

CONNECT_SECONDS = 20.0
WORKER_WAIT_SECONDS = 20.0  # long enough for a worker that died to restart
POLL_SECONDS = 1.0
LIBRARIES = ("numpy", "scipy", "pandas", "shapely", "pyproj", "pygam")

# The package as it was imported. A worker that has not restarted since an upgrade still runs the old one.
_PACKAGE = sys.modules["depmgam"]
_INSTALL = "Install this copy of depmgam there and restart it, or run here, without the cluster."
Outcome = TypeVar("Outcome")


def active_client() -> Any:
    """The dask client that the user has made the default, or None."""
    try:
        return sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None


def connect(address: str) -> Any:
    """A client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A dask scheduler needs dask:  pip install "dask[distributed]"') from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'No dask scheduler answered at "{address}" ({error}). Check the address, or run here with '
            "--jobs."
        ) from None


def run_on_cluster(
    client: Any, work: Callable[..., Outcome], key: str, packed: np.ndarray, batches: Iterable[range]
) -> Generator[Outcome, None, None]:
    """Yield `work(key, packed, batch)` for each batch, in order, from workers that have been checked."""
    watch = ClusterWatch(client)
    watch.check()
    # A task, unlike scattered data, is made again if the worker that held it dies.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(np.asarray, packed, key=f"depmgam-survey-{key}")
    futures = [
        client.submit(checked_work, release(), work, key, shared, batch, retries=2, pure=False)
        for batch in batches
    ]
    try:
        while futures:
            yield watch.result(futures.pop(0))
    finally:
        client.cancel(futures)


def checked_work(expected: str, work: Callable[..., Outcome], *arguments: Any) -> Outcome:
    """Runs on a worker, which may have joined since the cluster was last checked."""
    if (found := release()) != expected:
        raise InputError(f"A dask worker has depmgam {found}, but this machine has {expected}. {_INSTALL}")
    return work(*arguments)


def release() -> str:
    """The version of depmgam, with a checksum of its code: two checkouts can share a version."""
    return f"{_PACKAGE.__version__} (code {_source_checksum()})"


@cache
def _source_checksum() -> str:
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    paths = (path for package in ("depmgam", "geofun") for path in (root / package).glob("**/*.py"))
    for name in sorted(path.relative_to(root).as_posix() for path in paths):
        if "/." not in name:  # such as Jupyter's checkpoints
            digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


class ClusterWatch:
    """Checks the scheduler, and each worker when it is first seen, and waits for results."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.checked: set[str] | None = None
        self.differences: list[str] = []
        self.empty_since: float | None = None
        self.here = {name: version(name) for name in LIBRARIES if name in sys.modules}

    def result(self, future: Any) -> Any:
        """A task's result. The cluster is checked meanwhile, so that no fault leaves us waiting."""
        while not future.done():
            try:
                future.exception(timeout=POLL_SECONDS)
            except TimeoutError:
                self.check()
        self.check()
        if self.differences and future.status == "error":
            raise InputError(
                f"The replicates failed on the dask cluster ({future.exception()!r}). "
                + " ".join(self.differences)
                + " Install the same versions there, or run here, without the cluster."
            )
        return future.result()

    def check(self) -> None:
        """Refuse a cluster that has long had no worker, or that lacks this depmgam anywhere."""
        workers = set(self.client.nthreads())
        self._require_workers(workers)
        if self.checked is not None and workers <= self.checked:
            return
        # dask's own report needs nothing of ours on the other machines.
        report = self.client.get_versions(packages=["depmgam", *self.here])
        new = {name: found for name, found in report["workers"].items() if name not in (self.checked or ())}
        _require_version("The dask scheduler", report["scheduler"])
        for address, found in new.items():
            _require_version(f"The dask worker at {address}", found)
        releases = self.client.run(release, workers=list(new), on_error="return") if new else {}
        for address, found in releases.items():
            _require_release(f"The dask worker at {address}", found)
        try:  # the scheduler unpacks each task, so it needs our code too
            on_scheduler = self.client.run_on_scheduler(release)
        except (ImportError, AttributeError) as error:
            on_scheduler = error
        _require_release("The dask scheduler", on_scheduler)
        for found in new.values():
            self._compare_libraries(found)
        self.checked = {*(self.checked or ()), *new}

    def _require_workers(self, workers: set[str]) -> None:
        if workers:
            self.empty_since = None
        elif self.empty_since is None:
            self.empty_since = time.monotonic()
            logging.getLogger(__name__).warning(
                "The dask scheduler has no workers. Waiting up to %g seconds for one.", WORKER_WAIT_SECONDS
            )
        elif time.monotonic() - self.empty_since > WORKER_WAIT_SECONDS:
            address = self.client.scheduler.address
            raise InputError(
                f'The dask scheduler at "{address}" has had no workers for {WORKER_WAIT_SECONDS:g} seconds. '
                f"Start some with  dask worker {address}  or run here, without the cluster. If they are "
                "waiting in a queue, call client.wait_for_workers(1) before the run."
            )

    def _compare_libraries(self, found: Mapping[str, Any]) -> None:
        versions = {name: (found["packages"].get(name), own) for name, own in self.here.items()}
        versions["Python"] = (_minor(found["packages"]["python"]), _minor(platform.python_version()))
        differing = [
            f"{f'{name} {theirs}' if theirs else f'no {name}'} (here {own})"
            for name, (theirs, own) in versions.items()
            if theirs != own
        ]
        difference = f"A dask worker has {', '.join(differing)}."
        if differing and difference not in self.differences:
            self.differences.append(difference)
            warn(
                "cluster-versions",
                f"{difference} The intervals may differ from those that this machine would give with the "
                "same seed. Install the same versions on the workers.",
            )


def _require_version(machine: str, found: Mapping[str, Any]) -> None:
    theirs = found["packages"].get("depmgam")
    if theirs is None:
        raise InputError(f"{machine} cannot import depmgam. {_INSTALL}")
    if theirs != _PACKAGE.__version__:
        raise InputError(
            f"{machine} has depmgam {theirs}, but this machine has {_PACKAGE.__version__}. {_INSTALL}"
        )


def _require_release(machine: str, found: str | BaseException) -> None:
    if isinstance(found, str):
        if found != release():
            raise InputError(f"{machine} has depmgam {found}, but this machine has {release()}. {_INSTALL}")
    elif not isinstance(found, OSError):  # a worker that has just left is no fault
        raise InputError(f"{machine} cannot import this release of depmgam ({found!r}). {_INSTALL}")


def _minor(number: str) -> str:
    return ".".join(number.split(".")[:2])
