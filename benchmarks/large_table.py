"""bam(..., discrete=True) on half a million simulated rows, beside mgcv's.

Each side is a new process that reads the table from CSV, so its start and its reading count too.
Peak memory is read from Linux's /proc, and is not measured elsewhere.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_info

from benchmarks.mgcv import r_is_installed

ROWS, VESSELS = 500_000, 150
FORMULA = 'n ~ s(x, z, k=60) + s(depth) + s(vessel, bs="re")'
SPEED_UP = 2.0
AGREEMENT = 0.005  # of the fitted values, the degrees of freedom and the scale

# Each reads argv's table and formula, prints its memory, and writes seconds, edf, scale and fitted values.
PYTHON = """
import pathlib, sys, time
import numpy, pandas, depmgam
fit = depmgam.bam(sys.argv[2], pandas.read_csv(sys.argv[1]), family="quasipoisson", discrete=True)
found = numpy.concatenate([[0, fit.edf, fit.scale], fit.fitted])
found[0], status = time.process_time(), pathlib.Path("/proc/self/status")
print(status.read_text() if status.exists() else "")
found.tofile(sys.argv[3])
"""
R = """
suppressMessages(library(mgcv)); args <- commandArgs(TRUE)
fit <- bam(as.formula(args[2]), quasipoisson, read.csv(args[1], stringsAsFactors = TRUE), discrete = TRUE)
seconds <- sum(proc.time()[1:2])
if (file.exists("/proc/self/status")) writeLines(readLines("/proc/self/status"))
writeBin(as.vector(c(seconds, sum(fit$edf), fit$sig2, fitted(fit))), args[3])
"""


def simulate() -> pd.DataFrame:
    generator = np.random.default_rng(1)
    x, z, depth = generator.uniform(0, 1, (3, ROWS))
    vessel = generator.integers(VESSELS, size=ROWS)
    catchability = generator.normal(0, 0.3, VESSELS)[vessel]
    mean = np.exp(1 + np.sin(5 * x) * np.cos(4 * z) + np.sin(3 * depth) + catchability)
    columns = {"x": x.round(6), "z": z.round(6), "depth": (500 * depth).round(3)}
    counts = generator.negative_binomial(3, 3 / (3 + mean))
    return pd.DataFrame({"n": counts, **columns, "vessel": [f"v{number}" for number in vessel]})


def measure(program: str, script: str, folder: Path) -> tuple[float, float, list[np.ndarray]]:
    """CPU seconds, peak megabytes, and the edf, the scale and the fitted values."""
    (folder / "script").write_text(script, encoding="utf-8")
    command = [program, str(folder / "script"), str(folder / "table.csv"), FORMULA, str(folder / "found")]
    # As in benchmarks/mgcv.py, R's OpenBLAS must use the kernels that numpy's has picked.
    kernels = [each["architecture"] for each in threadpool_info() if each["internal_api"] == "openblas"]
    environment = {**os.environ, **({"OPENBLAS_CORETYPE": kernels[0]} if kernels else {})}
    said = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout
    peaks = [float(line.split()[1]) / 1024 for line in said.splitlines() if line.startswith("VmHWM")]
    seconds, *answers = np.split(np.fromfile(folder / "found"), [1, 2, 3])
    return seconds.item(), max(peaks, default=np.nan), answers


def main() -> bool:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        simulate().to_csv(folder / "table.csv", index=False)
        seconds, memory, ours = measure(sys.executable, PYTHON, folder)
        print(f"{FORMULA}, quasi-Poisson, {ROWS:,} rows\ndepmgam: {seconds:.1f} s of CPU, {memory:.0f} MB")
        if not r_is_installed():
            print("R is not installed, so there is nothing to compare with.")
            return False
        r_seconds, r_memory, theirs = measure("Rscript", R, folder)
    gaps = [np.abs(one - other).sum() / np.abs(other).sum() for one, other in zip(ours, theirs, strict=True)]
    print(f"mgcv: {r_seconds:.1f} s of CPU, {r_memory:.0f} MB")
    print(f"{r_seconds / seconds:.1f} times as fast (the target is {SPEED_UP:g})")
    print("Differences: edf {:.1e}, scale {:.1e}, fitted values {:.1e}".format(*gaps))
    return bool(r_seconds < SPEED_UP * seconds or memory > r_memory or max(gaps) > AGREEMENT)
