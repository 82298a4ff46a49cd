"""The days on which the season's surface is summed, and whose surveyed area counts on each."""

import math

import numpy as np
import pandas as pd

from depmgam.survey.settings.season import SeasonSettings
from depmgam.traditional.rectangles_season import season_parts

_LONGEST_STEP_DAYS = 7


def time_steps(season: SeasonSettings, sampled: tuple[float, float]) -> pd.DataFrame:
    """Steps of at most a week, with a row for each period whose area counts in a step.

    In a period, only its own area counts. Across a gap, the earlier period's `weight` falls in a straight
    line from 1 to 0 as the later one's rises. Before the first period and after the last there is no other,
    so production tapers to nothing. `model_day` is the step's middle, held within the `sampled` days: the
    model is never asked about a time before the first tow or after the last.
    """
    parts, rows = season_parts(season), []
    names = ["", *parts["period"], ""]
    for part, (period, first, days) in enumerate(parts.itertuples(index=False)):
        count = math.ceil(days / _LONGEST_STEP_DAYS)
        for share in (np.arange(count) + 0.5) / count:
            weights = [(period, 1.0)] if period else [(names[part], 1 - share), (names[part + 2], share)]
            rows += [(part, first + share * days, days / count, *each) for each in weights if each[0]]
    steps = pd.DataFrame(rows, columns=["part", "day", "days", "period", "weight"])
    return steps.assign(step=pd.factorize(steps["day"])[0], model_day=steps["day"].clip(*sampled))
