"""mgcv's times and answers, from R in a process of its own."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_info

from benchmarks.model import FORMULA, replicate_weights, simulate


class Timing(NamedTuple):
    seconds: float
    fitted: np.ndarray


def r_is_installed() -> bool:
    return shutil.which("Rscript") is not None


def time_mgcv(
    data: pd.DataFrame, family: str, method: str, what: Sequence[str], repeats: int = 3
) -> tuple[dict[str, Timing], str]:
    """The least CPU time of "gam", discrete "bam" or a warm "refit", and R's versions."""
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    # numpy brings its own OpenBLAS. R's must use the same kernels, even if it is too old to pick them.
    for library in threadpool_info():
        if library["internal_api"] == "openblas":
            environment["OPENBLAS_CORETYPE"] = library["architecture"]
    script = Path(__file__).with_suffix(".R")
    with tempfile.TemporaryDirectory() as folder:
        data.assign(weight=replicate_weights(len(data))).to_csv(Path(folder, "data.csv"), index=False)
        command = ["Rscript", str(script), folder, FORMULA, family, method, str(repeats), *what]
        finished = subprocess.run(
            command, env=environment, capture_output=True, encoding="utf-8", check=False
        )
        if finished.returncode:
            raise RuntimeError(f"R failed:\n{finished.stderr}")
        found = {name: np.loadtxt(Path(folder, f"{name}.txt")) for name in what}
    return {name: Timing(float(values[0]), values[1:]) for name, values in found.items()}, finished.stdout


def quasipoisson_gcv_seconds(repeats: int = 3) -> float | None:
    """The CPU time of mgcv's quasi-Poisson GCV fit of the benchmark model, or None without R."""
    if not r_is_installed():
        return None
    return time_mgcv(simulate(), "quasipoisson", "GCV.Cp", ["gam"], repeats)[0]["gam"].seconds
