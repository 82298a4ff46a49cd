"""The time and memory of a default series of twenty simulated years, against one of them.

Both are timed as the command, which writes its results and a report, and as the library's call.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from depmgam.simulate import Scenario, simulate_survey

YEARS, MOST_TIMES, MOST_GB = 20, 20, 3
_TURN = 15  # seconds
# The first run takes the imports, so that the timing holds none.
_CALL = """
import sys, time, warnings, depmgam
warnings.simplefilter("ignore")
files = sys.argv[1:]
depmgam.run(files[-1], replicates=0, progress=False)
start = time.process_time()
depmgam.run_series(files, seed=1, progress=False)
print(time.process_time() - start)
"""


class Cost(NamedTuple):
    seconds: float
    gb: float


def main() -> bool:
    if sys.platform != "linux":
        print("This needs Linux.")
        return False
    with tempfile.TemporaryDirectory() as folder:
        files = [
            simulate_survey(Scenario(year=year), seed=year).write(Path(folder, str(year)))
            for year in range(2001, 2001 + YEARS)
        ]

        def command(years: Sequence[Path], meanwhile: Callable[[], object] | None = None) -> Cost:
            with tempfile.TemporaryDirectory() as out:
                return _run(["-m", "depmgam", "run", *years, "--out", Path(out, "run")], meanwhile)[0]

        def call(years: Sequence[Path], meanwhile: Callable[[], object] | None = None) -> Cost:
            cost, printed = _run(["-c", _CALL, *years], meanwhile)
            return cost._replace(seconds=float(printed))

        missed = [_compare("The command", command, files), _compare("run_series", call, files)]
    return any(missed)


def _compare(name: str, work: Callable[..., Cost], files: Sequence[Path]) -> bool:
    """A shared machine's speed drifts by a fifth, so the series is paused in turns for a single year."""
    singles: list[float] = []

    def single() -> None:
        singles.append(work([files[3 * len(singles) % len(files)]]).seconds)

    single()
    whole, one = work(files, single), mean(singles)
    print(
        f"{name}: one year {one:.1f} s, the mean of {len(singles)} ({min(singles):.1f} to {max(singles):.1f})"
    )
    times = f"{whole.seconds / one:.1f} times ({MOST_TIMES} wanted)"
    print(f"{name}: {YEARS} years {whole.seconds:.0f} s, or {times}; {whole.gb:.1f} GB")
    return whole.seconds > MOST_TIMES * one or whole.gb > MOST_GB


def _run(arguments: Sequence[object], meanwhile: Callable[[], object] | None) -> tuple[Cost, bytes]:
    """What a Python process cost, and what it printed."""
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile() as printed, subprocess.Popen(command, stdout=printed) as process:
        pause_at = time.monotonic() + _TURN
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            time.sleep(0.2)
            if meanwhile and time.monotonic() > pause_at:
                os.kill(process.pid, signal.SIGSTOP)
                try:
                    meanwhile()
                finally:
                    os.kill(process.pid, signal.SIGCONT)
                pause_at = time.monotonic() + _TURN
        _, status, usage = ended
        if status:
            raise RuntimeError(f"{command!r} failed.")
        printed.seek(0)
        return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6), printed.read()
