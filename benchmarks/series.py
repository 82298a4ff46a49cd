"""The time and memory of a series of twenty simulated years, against one of them, by default."""

import multiprocessing
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing.queues import SimpleQueue
from multiprocessing.synchronize import Event
from pathlib import Path
from statistics import mean

import depmgam
from depmgam.simulate import Scenario, simulate_survey

YEARS, MOST_TIMES, MOST_GB = 20, 20, 3
_LONGEST_START = 120  # seconds


def seconds(files: list[Path]) -> float:
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=depmgam.DepmWarning):
        depmgam.run_series(files, seed=1, progress=False)
    return time.process_time() - start


def peak_gb() -> float:
    if sys.platform != "linux":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def single_years(files: list[Path], ready: Event, finished: Event, times: "SimpleQueue[list[float]]") -> None:
    """One year after another, until the series has finished."""
    if sys.platform != "win32":
        os.nice(4)  # to about a third of the core
    depmgam.run(files[-1], replicates=0)  # so that no timing holds an import
    ready.set()
    found: list[float] = []
    while not (found and finished.is_set()):
        found.append(seconds([files[3 * len(found) % len(files)]]))
    times.put(found)


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder, _one_core():
        files = [
            simulate_survey(Scenario(year=year), seed=year).write(Path(folder, str(year)))
            for year in range(2001, 2001 + YEARS)
        ]
        depmgam.run(files[-1], replicates=0)
        # A shared machine's speed drifts by a fifth, so the single years run meanwhile, on the same core.
        spawn = multiprocessing.get_context("spawn")
        ready, finished, queue = spawn.Event(), spawn.Event(), spawn.SimpleQueue()
        other = spawn.Process(target=single_years, args=(files, ready, finished, queue), daemon=True)
        other.start()
        try:
            ready.wait(_LONGEST_START)
            whole = seconds(files)
        finally:
            finished.set()
            other.join()
    if other.exitcode:
        raise RuntimeError("The single years failed.")
    one = mean(singles := queue.get())
    print(f"One year {one:.1f} s, in the mean of {len(singles)} ({min(singles):.1f} to {max(singles):.1f})")
    print(
        f"{YEARS} years {whole:.0f} s, or {whole / one:.1f} times ({MOST_TIMES} wanted); {peak_gb():.1f} GB"
    )
    return whole > MOST_TIMES * one or peak_gb() > MOST_GB


@contextmanager
def _one_core() -> Iterator[None]:
    """For this process and those that it starts, where the system allows that."""
    with ExitStack() as stack:
        if sys.platform == "linux":
            stack.callback(os.sched_setaffinity, 0, cores := os.sched_getaffinity(0))
            os.sched_setaffinity(0, {max(cores)})
        yield
