"""The time and memory of a series of twenty simulated years, against one of them, by default."""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from statistics import mean

import depmgam
from depmgam.simulate import Scenario, simulate_survey

YEARS, MOST_TIMES, MOST_GB = 20, 20, 3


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


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        files = [
            simulate_survey(Scenario(year=year), seed=year).write(Path(folder, str(year)))
            for year in range(2001, 2001 + YEARS)
        ]
        depmgam.run(files[-1], replicates=0)  # so that no timing holds an import
        # A shared machine's speed drifts, so half of the single years go before the series and half after.
        before = [seconds([file]) for file in files[0::4]]
        whole = seconds(files)
        one = mean([*before, *(seconds([file]) for file in files[2::4])])
    print(
        f"One year {one:.1f} s; {YEARS} years {whole:.0f} s, or {whole / one:.1f} times; {peak_gb():.1f} GB"
    )
    return whole > MOST_TIMES * one or peak_gb() > MOST_GB
