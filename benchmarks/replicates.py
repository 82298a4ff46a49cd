"""Whole bootstrap replicates beside one mgcv fit, and how a run grows with the tows.

One quasi-Poisson GCV fit is the least that a replicate of the 2004 procedure cost. The survey is
`simulated/survey.toml` in the folder DEPMGAM_VALIDATION_DATA, or else one of its size from our simulator.
"""

import multiprocessing
import os
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import depmgam
from benchmarks.mgcv import quasipoisson_gcv_seconds
from depmgam.simulate import Scenario, simulate_survey

TOWS, HAULS, REPLICATES = 933, 100, 100


def main() -> bool:
    targets = {}
    with tempfile.TemporaryDirectory() as folder:
        usual, large = (
            simulate_survey(Scenario(tows=tows, hauls=HAULS)).write(Path(folder, str(tows)))
            for tows in (TOWS, 10 * TOWS)
        )
        validation = os.environ.get("DEPMGAM_VALIDATION_DATA")
        survey = Path(validation, "simulated", "survey.toml") if validation else usual
        _seconds(survey, 10)  # loads the coastline and the libraries
        without, whole = (min(_seconds(survey, count) for _ in range(3)) for count in (0, 2 * REPLICATES))
        replicate = (whole - without) / (2 * REPLICATES)
        print(f"{survey}: {without:.2f} s for the estimate, and {1000 * replicate:.1f} ms for a replicate")
        if (mgcv := quasipoisson_gcv_seconds()) is None:
            print("R is not installed, so mgcv is left out.")
        else:
            print(f"mgcv's fit takes {mgcv:.2f} s, or {mgcv / replicate:.0f} replicates")
            targets["20 replicates in the time of one mgcv fit"] = mgcv / replicate >= 20

        (small_seconds, _), (large_seconds, gigabytes) = _in_new_process(usual), _in_new_process(large)
    print(f"{REPLICATES} replicates: {small_seconds:.1f} s for {TOWS} tows")
    print(f"{REPLICATES} replicates: {large_seconds:.1f} s and {gigabytes:.2f} GB for {10 * TOWS} tows")
    targets["ten times the tows in twelve times the time"] = large_seconds <= 12 * small_seconds
    targets["ten times the tows in under 2 GB"] = not gigabytes >= 2
    for target, met in targets.items():
        print(f"{'met   ' if met else 'MISSED'} {target}")
    return not all(targets.values())


def _seconds(survey: Path, replicates: int) -> float:
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", depmgam.DepmWarning)
        depmgam.run(survey, replicates=replicates, progress=False)
    return time.process_time() - start


def _in_new_process(survey: Path) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_seconds_and_gigabytes, survey).result()


def _seconds_and_gigabytes(survey: Path) -> tuple[float, float]:
    """The time of a run after the imports, and the process's peak memory, except on Windows."""
    import depmgam.assessment  # noqa: F401

    seconds = _seconds(survey, REPLICATES)
    if sys.platform == "win32":
        return seconds, float("nan")
    import resource

    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
