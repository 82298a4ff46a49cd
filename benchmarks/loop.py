"""The loop of a notebook: a run without replicates after one formula has changed, beside the first such run.

The survey is `simulated/survey.toml` in the folder DEPMGAM_VALIDATION_DATA, or else one of its size from our
simulator. A changed run includes `with_settings`, but the first includes neither reading nor imports.
"""

import os
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import depmgam
from depmgam.simulate import Scenario, simulate_survey
from depmgam.survey import Survey

MOST_SHARE, ROUNDS = 1 / 3, 7
CHANGES: dict[str, dict[str, Any]] = {
    "another basis for the eggs": {"eggs": {"formula": "~ s(x, y, k=50) + s(perp)"}},
    "another formula for W": {"adults": {"W": "~ s(along, k=6)"}},
    "another formula for S": {"adults": {"S": "~ s(x, y, k=10)"}},
}
# It has no target, because a GAM of its own has to carry the covariate to the grid.
NEW_COVARIATE = {"eggs": {"formula": "~ s(x, y, k=50) + s(temp)"}}


def seconds(survey: Callable[[], Survey]) -> float:
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=depmgam.DepmWarning):
        depmgam.run(survey(), replicates=0, progress=False)
    return time.process_time() - start


def turn(file: Path) -> list[float]:
    """The first run of a survey that has just been read, and then each change to it."""
    survey = depmgam.read_survey(file)
    first = seconds(lambda: survey)
    return [
        first,
        *(seconds(partial(survey.with_settings, **each)) for each in (*CHANGES.values(), NEW_COVARIATE)),
    ]


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        if validation := os.environ.get("DEPMGAM_VALIDATION_DATA"):
            file = Path(validation, "simulated", "survey.toml")
        else:
            file = simulate_survey(Scenario(tows=933, hauls=100)).write(Path(folder, "survey"))
        turn(file)  # so that no timing holds an import, or the reading of the coast
        first, *changed, widened = zip(*(turn(file) for _ in range(ROUNDS)), strict=True)
    print(f"{file}: {median(first):.2f} s for the first run")
    missed = False
    for name, times in zip(CHANGES, changed, strict=True):
        shares = [own / whole for own, whole in zip(times, first, strict=True)]
        missed |= (slow := median(shares) > MOST_SHARE)
        print(
            f"{'MISSED' if slow else 'met   '} {name}: {median(times):.2f} s, or {median(shares):.2f} of the "
            f"time ({min(shares):.2f} to {max(shares):.2f})"
        )
    share = median(own / whole for own, whole in zip(widened, first, strict=True))
    print(f"       a new covariate for the eggs: {median(widened):.2f} s, or {share:.2f} of the time")
    return missed
