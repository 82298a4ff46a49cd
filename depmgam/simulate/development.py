"""How simulated eggs develop, at sea and in the incubation experiment alike."""

import numpy as np
import pandas as pd
from numpy.random import RandomState

from depmgam.arrays import FloatArray, IntArray

# The share of the time to hatching that has passed when each stage ends.
STAGE_ENDS = np.array([0.05, 0.16, 0.25, 0.33, 0.44, 0.59, 0.69, 0.78, 0.87, 0.94, 1.0])
STAGES = len(STAGE_ENDS)
STAGE_COLUMNS = [f"stage_{stage}" for stage in range(1, STAGES + 1)]
PACE_PER_DEGREE = 0.12  # the rise in the logarithm of the pace of development
PACE_SD = 0.08  # of the logarithm of an egg's own pace
MAX_DURATION_RATIO = float(np.exp(5 * PACE_SD))  # no egg takes more than this many times the usual time

EGGS_PER_SAMPLE = 30


def hatching_hours(temp: FloatArray) -> FloatArray:
    """The median age at hatching: about three days at 15 °C."""
    return 70 * np.exp(-PACE_PER_DEGREE * (temp - 15))


def draw_stages(random: RandomState, hours: FloatArray, temp: FloatArray) -> IntArray:
    """Each egg's stage, counted from 0. `STAGES` means hatched."""
    progress = hours / hatching_hours(temp) * random.lognormal(0, PACE_SD, len(hours))
    return np.searchsorted(STAGE_ENDS, progress)


def count_by_stage(row: IntArray, kind: IntArray, rows: int) -> IntArray:
    """A table of eggs, with a column for each stage and one more."""
    return np.bincount(row * (STAGES + 1) + kind, minlength=rows * (STAGES + 1)).reshape(rows, -1)


def simulate_incubation(random: RandomState, sea_temperature: float) -> pd.DataFrame:
    """Five baths that span the sea's temperatures, each sampled about 40 times until all have hatched."""
    samples = []
    for bath in round(sea_temperature) + np.array([-4.0, -2.0, 0.0, 2.0, 4.0]):
        last = 1.3 * float(hatching_hours(bath))
        interval = max(round(2 * last / 40) / 2, 0.5)
        samples.append(pd.DataFrame({"temp": bath, "hours": np.arange(interval, last + interval, interval)}))
    table = pd.concat(samples, ignore_index=True)
    sample = np.repeat(np.arange(len(table)), EGGS_PER_SAMPLE)
    stages = draw_stages(random, table["hours"].to_numpy()[sample], table["temp"].to_numpy()[sample])
    table[[*STAGE_COLUMNS, "hatched"]] = count_by_stage(sample, stages, len(table))
    return table
