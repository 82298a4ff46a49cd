from datetime import date, timedelta

import numpy as np
import pytest

from depmgam.series.season.gaps import gap_cvs
from depmgam.survey.settings.season import SeasonSettings


def test_the_gaps_of_a_random_walk_get_the_error_that_they_have():
    days = [date(2020, 1, 1) + timedelta(day) for day in range(361)]
    season = SeasonSettings(
        start=days[0], end=days[-1], periods={str(at): (days[at],) * 2 for at in range(0, 361, 30)}
    )
    steps = np.random.default_rng(1).normal(size=(300, 361))
    walks = steps.cumsum(axis=1) - steps.mean(axis=1, keepdims=True) * np.arange(1, 362)
    errors = walks[:, 151:180].mean(axis=1) - walks[:, [150, 180]].mean(axis=1)
    variances = []
    for walk in walks:
        daily = np.ones(25)
        daily[::2], daily[1::2] = walk[::30], 1e3
        variances.append((1e3 * gap_cvs(season, daily)[11]) ** 2)
    assert np.mean(variances) ** 0.5 == pytest.approx(errors.std(), rel=0.15)
