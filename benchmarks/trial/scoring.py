"""Estimates against the truth."""

import numpy as np
import pandas as pd


def score(found, by=("method", "quantity")):
    """Bias, root mean squared error, mean CV and coverage of each group of estimates, in percent."""
    found = found.assign(
        error=found.estimate / found.truth - 1,
        covered=(found.lower <= found.truth) & (found.truth <= found.upper),  # no interval is a miss
    )
    groups = found.groupby(list(by))
    return 100 * pd.DataFrame(
        {
            "bias": groups.error.mean(skipna=False),
            "rmse": groups.error.apply(lambda error: np.sqrt(np.mean(error.to_numpy() ** 2))),
            "mean_cv": groups.cv.mean(),
            "coverage": groups.covered.mean().where(groups.lower.count() > 0),
        }
    )
