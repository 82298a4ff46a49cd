"""A surface for every year: how its cost grows with the years, and its speed beside mgcv's discrete bam.

Each fit has a new process. Its time is that of the fit alone, with the set-up of the bases. Its memory is the
peak of the whole process, which is read from Linux's /proc and is not measured elsewhere.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.large_table import measure
from benchmarks.mgcv import r_is_installed

TOWS = 300  # a year
FORMULA = 'n ~ year + s(x, z, k=60) + s(x, z, bs="ds", m=c(1, .5), k={size}, by=year, id=1)'
MOST_GROWTH, MOST_MEGABYTES, SPEED_UP = 3.0, 1500, 40.0
AGREEMENT = 0.001  # of the degrees of freedom, theta and the fitted values
TURNS = 3

# Each reads argv's table, prints its memory, and writes seconds, edf, theta and fitted values.
PYTHON = """
import pathlib, sys, time
import numpy, pandas
from depmgam import bam, gam
table, start = pandas.read_csv(sys.argv[1]), time.process_time()
fit = {function}('FORMULA', table, family="nb", {options})
found = numpy.concatenate([[0, fit.edf, fit.theta], fit.fitted])
found[0], status = time.process_time() - start, pathlib.Path("/proc/self/status")
print(status.read_text() if status.exists() else "")
found.tofile(sys.argv[3])
"""
FITS = {
    "gam": PYTHON.format(function="gam", options='method="REML"'),
    "discrete bam": PYTHON.format(function="bam", options="discrete=True"),
}
R = """
suppressMessages(library(mgcv)); args <- commandArgs(TRUE)
table <- read.csv(args[1], stringsAsFactors = TRUE)
seconds <- sum(system.time(fit <- bam(FORMULA, nb(), table, discrete = TRUE))[1:2])
if (file.exists("/proc/self/status")) writeLines(readLines("/proc/self/status"))
writeBin(as.vector(c(seconds, sum(fit$edf), fit$family$getTheta(TRUE), fitted(fit))), args[3])
"""


def simulate(years: int, seed: int = 1) -> pd.DataFrame:
    """Counts about a lasting pattern, with a level and a few waves of its own in each year."""
    generator = np.random.default_rng(seed)
    x, z = generator.uniform(0, 1, (2, years, TOWS)).round(6)
    across, along, phase = generator.normal(0, 5, (3, 6, years, 1))
    waves = 0.25 * np.sin(across * x + along * z + phase).sum(axis=0)
    mean = np.exp(1.5 + np.sin(5 * x) * np.cos(4 * z) + generator.normal(0, 0.4, (years, 1)) + waves)
    counts = generator.negative_binomial(3, 3 / (3 + mean))
    year = np.repeat([f"y{1960 + at}" for at in range(years)], TOWS)
    return pd.DataFrame({"n": counts.ravel(), "x": x.ravel(), "z": z.ravel(), "year": year})


def run(program: str, script: str, years: int, size: int) -> tuple[float, float, list[np.ndarray]]:
    """CPU seconds, peak megabytes, and the edf, theta and the fitted values."""
    with tempfile.TemporaryDirectory() as folder:
        simulate(years).to_csv(Path(folder, "table.csv"), index=False)
        return measure(program, script.replace("FORMULA", FORMULA.format(size=size)), Path(folder))


def grows_too_fast(name: str) -> bool:
    """The two lengths take turns, and each has its least time."""
    turns = [[run(sys.executable, FITS[name], years, 80)[:2] for years in (30, 60)] for _ in range(TURNS)]
    (short, _), (long, memory) = np.min(turns, axis=0)
    print(
        f"{name}, K = 80: 30 years {short:.2f} s, 60 years {long:.2f} s and {memory:.0f} MB; "
        f"{long / short:.2f} times as long (the targets are {MOST_GROWTH:g} times and {MOST_MEGABYTES} MB)"
    )
    return bool(long >= MOST_GROWTH * short or memory >= MOST_MEGABYTES)


def main() -> bool:
    print(f"{FORMULA.format(size='K')}, negative binomial, {TOWS} simulated tows a year")
    failed = sum(map(grows_too_fast, FITS)) > 0
    if not r_is_installed():
        print("R is not installed, so there is nothing to compare with.")
        return failed
    # mgcv takes a minute, so it runs once, between two of ours.
    ours = sys.executable, FITS["discrete bam"]
    before, (r_seconds, r_memory, theirs), after = (
        run(*each, 30, 25) for each in (ours, ("Rscript", R), ours)
    )
    seconds, (_, memory, answers) = (before[0] + after[0]) / 2, after
    gaps = [np.abs(one / other - 1).max() for one, other in zip(answers, theirs, strict=True)]
    print(
        f"discrete bam, K = 25, 30 years: {seconds:.2f} s and {memory:.0f} MB; mgcv {r_seconds:.1f} s and "
        f"{r_memory:.0f} MB; {r_seconds / seconds:.0f} times as fast (the target is {SPEED_UP:g})"
    )
    print("Largest differences: edf {:.1e}, theta {:.1e}, fitted values {:.1e}".format(*gaps))
    return bool(failed or r_seconds < SPEED_UP * seconds or max(gaps) > AGREEMENT)
