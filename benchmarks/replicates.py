"""Whole bootstrap replicates beside one mgcv fit, and how a run grows with the tows.

One quasi-Poisson GCV fit is the least that a replicate of the 2004 procedure cost. The survey is
`simulated/survey.toml` in the folder DEPMGAM_VALIDATION_DATA, or else one of its size from our simulator.
"""

import multiprocessing
import os
import sys
import tempfile
import time
import timeit
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import depmgam
from benchmarks.mgcv import quasipoisson_gcv_seconds
from depmgam.assessment.model import fit
from depmgam.inference.replicates import Replicator
from depmgam.simulate import Scenario, simulate_survey

TOWS, HAULS, REPLICATES = 933, 100, 100
ROUNDS, BATCH = 7, 20


def main() -> bool:
    targets = {}
    with tempfile.TemporaryDirectory() as folder:
        usual, large = (
            simulate_survey(Scenario(tows=tows, hauls=HAULS)).write(Path(folder, str(tows)))
            for tows in (TOWS, 10 * TOWS)
        )
        validation = os.environ.get("DEPMGAM_VALIDATION_DATA")
        survey = Path(validation, "simulated", "survey.toml") if validation else usual
        replicator = Replicator([fit([depmgam.read_survey(survey)]).surveys[0].methods], 1, "continuous")
        # A shared machine's speed drifts, so the two take turns, and each is the least of three runs.
        rounds = [
            (_replicate_seconds(replicator, turn), quasipoisson_gcv_seconds()) for turn in range(ROUNDS)
        ]
        print(f"{survey}: {1000 * median(ours for ours, _ in rounds):.1f} ms for a replicate")
        if ratios := [mgcv / ours for ours, mgcv in rounds if mgcv is not None]:
            print(
                f"One mgcv fit takes as long as {median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"
            )
            targets["30 replicates in the time of one mgcv fit"] = median(ratios) >= 30
        else:
            print("R is not installed, so mgcv is left out.")

        (small_seconds, _), (large_seconds, gigabytes) = _in_new_process(usual), _in_new_process(large)
    print(f"{REPLICATES} replicates: {small_seconds:.1f} s for {TOWS} tows")
    print(f"{REPLICATES} replicates: {large_seconds:.1f} s and {gigabytes:.2f} GB for {10 * TOWS} tows")
    targets["ten times the tows in twelve times the time"] = large_seconds <= 12 * small_seconds
    targets["ten times the tows in under 2 GB"] = not gigabytes >= 2
    for target, met in targets.items():
        print(f"{'met   ' if met else 'MISSED'} {target}")
    return not all(targets.values())


def _replicate_seconds(replicator: Replicator, turn: int) -> float:
    batch = partial(replicator.batch, range(turn * BATCH + 1, (turn + 1) * BATCH + 1))
    return min(timeit.repeat(batch, "gc.enable()", time.process_time, repeat=3, number=1)) / BATCH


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
    seconds = _seconds(survey, REPLICATES)
    if sys.platform == "win32":
        return seconds, float("nan")
    import resource

    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
