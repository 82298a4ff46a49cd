"""Bias, error and coverage of annual egg production, on simulated seasons with gaps between the periods.

    python -m benchmarks.seasons [DESIGN ...] [--seasons 100] [--replicates 100] [--jobs N]

Each season is another year, with pulses and patches of its own. Figures are percentages of the truth.
"""

import argparse
import sys
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
from joblib import Parallel, delayed

import depmgam
from benchmarks.trial.scoring import score
from depmgam.simulate import SeasonScenario, simulate_season

DESIGNS = {
    "usual": SeasonScenario(),
    "long-gaps": SeasonScenario(periods=4, period_days=15, patchiness=1.5),
    "early-peak": SeasonScenario(
        days=120, peak=0.3, pulses=0.3, northward_shift=-1.5, period_days=12, tows=100
    ),
}
MOST_BIAS, COVERAGE = 5, (90, 99)


def main(designs: Sequence[str] = (), seasons: int = 100, replicates: int = 100, jobs: int = -1) -> bool:
    missed = False
    for name in designs or DESIGNS:
        tasks = (delayed(_one_season)(DESIGNS[name], seed, replicates) for seed in range(1, seasons + 1))
        table = score(pd.concat(Parallel(n_jobs=jobs)(tasks)))
        gam, traditional = table.loc["gam"], table.loc["traditional"]
        met = (
            (gam["bias"].abs() < MOST_BIAS)
            & (gam["rmse"] < traditional["rmse"])
            & gam["coverage"].between(*COVERAGE)
        )
        print(f"{name}: {seasons} seasons of {replicates} replicates\n{table.round(1).to_string()}")
        print(
            f"{'met   ' if met.all() else 'MISSED'} the gam's targets for bias, error and coverage",
            flush=True,
        )
        missed |= not met.all()
    return missed


def _one_season(design: SeasonScenario, seed: int, replicates: int) -> pd.DataFrame:
    season = simulate_season(replace(design, year=1900 + seed % 300), seed=seed)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        estimates = depmgam.run(
            season.write(folder), replicates=replicates, seed=seed, progress=False
        ).estimates
    return estimates.assign(truth=estimates["quantity"].map(season.truth))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "designs", nargs="*", metavar="DESIGN", help=f"of {', '.join(DESIGNS)}; by default all"
    )
    parser.add_argument("--seasons", type=int, default=100)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default, one for each core")
    asked = parser.parse_args()
    if unknown := set(asked.designs) - set(DESIGNS):
        parser.error(f"there is no design {min(unknown)}")
    sys.exit(main(**vars(asked)))
