"""The CVs that `plan_survey` predicts, beside the spread of simulated surveys of each size."""

import tempfile
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import depmgam
from depmgam.assessment import Result, plan_survey
from depmgam.simulate import Scenario, simulate_survey

TOWS, HAULS = (250, 750), (20, 60)
PILOTS, SURVEYS = 12, 200
TOLERANCE = 0.2  # the spread of 200 surveys is itself known to about 5%


def main() -> bool:
    pilots = [_run(TOWS[0], HAULS[0], seed, replicates=100) for seed in range(1000, 1000 + PILOTS)]
    plans = pd.concat(plan_survey(pilot, tows=TOWS, hauls=HAULS) for pilot in pilots)
    table = plans.groupby(["tows", "hauls"])["cv"].agg(predicted="mean", lowest="min", highest="max")
    for tows, hauls in table.index:
        found = np.array(
            Parallel(n_jobs=-1)(delayed(_ssb)(tows, hauls, seed) for seed in range(1, SURVEYS + 1))
        )
        table.loc[(tows, hauls), "simulated"] = found.std(ddof=1) / found.mean()
        table.loc[(tows, hauls), "bias"] = found.mean() / Scenario().ssb - 1
    print(f"CV of SSB in %, predicted from {PILOTS} surveys of {TOWS[0]} tows and {HAULS[0]} hauls")
    print((100 * table).round(1).to_string())
    met = bool(((table["predicted"] / table["simulated"] - 1).abs() < TOLERANCE).all())
    print(f"{'met   ' if met else 'MISSED'} each prediction within {TOLERANCE:.0%} of the simulated CV")
    return not met


def _run(tows: int, hauls: int, seed: int, replicates: int) -> Result:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", depmgam.DepmWarning)
        survey = simulate_survey(Scenario(tows=tows, hauls=hauls), seed=seed)
        return depmgam.run(survey.write(folder), replicates=replicates, progress=False)


def _ssb(tows: int, hauls: int, seed: int) -> float:
    result = _run(tows, hauls, seed, replicates=0)
    return result.estimates.query("method == 'gam' and region == 'all' and quantity == 'ssb'")[
        "estimate"
    ].item()
