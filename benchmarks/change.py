"""How often the interval of the ratio of two years holds the truth: `python -m benchmarks.change`."""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import depmgam
from depmgam.simulate import Scenario, simulate_survey

QUANTITIES = ["ssb", "egg_production", "W", "R", "F", "S"]


def one_pair(seed: int, replicates: int) -> pd.DataFrame:
    """Two simulated years whose size, mortality and spawning fraction differ, run apart and as a series."""
    random = np.random.default_rng(seed)
    years = [
        simulate_survey(
            Scenario(
                year=2000 + 2 * (seed % 50) + at,
                ssb=200_000 * random.lognormal(0, 0.4),
                mortality=0.3 * random.lognormal(0, 0.15),
                spawning_fraction=0.11 * random.lognormal(0, 0.15),
                tows=250,
                hauls=30,
            ),
            seed=seed,
        )
        for at in range(2)
    ]
    truth = (years[1].truth.table.loc["all"] / years[0].truth.table.loc["all"])[QUANTITIES]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        surveys = [
            depmgam.read_survey(each.write(Path(folder, str(at)))).with_settings(series={"peels": 0})
            for at, each in enumerate(years)
        ]
        changes = {
            "apart": depmgam.explain_change(*(depmgam.run(each, replicates=replicates) for each in surveys)),
            "series": depmgam.explain_change(depmgam.run_series(surveys, replicates=replicates)),
        }
    return pd.concat(
        {name: pd.DataFrame(each).loc[QUANTITIES].assign(truth=truth) for name, each in changes.items()}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=60)
    parser.add_argument("--replicates", type=int, default=60)
    parser.add_argument("--jobs", type=int, default=-1)
    asked = parser.parse_args()
    pairs = Parallel(asked.jobs)(
        delayed(one_pair)(seed, asked.replicates) for seed in range(1, asked.pairs + 1)
    )
    found = pd.concat(pairs)
    error = np.log(found["ratio"] / found["truth"])
    scores = {
        "bias": error,
        "rmse": error**2,
        "coverage": found["truth"].between(found["lower"], found["upper"]),
    }
    table = pd.DataFrame(scores).groupby(level=[0, 1], sort=False).mean()
    print((100 * table.assign(rmse=np.sqrt(table["rmse"]))).round(1).to_string())


if __name__ == "__main__":
    main()
