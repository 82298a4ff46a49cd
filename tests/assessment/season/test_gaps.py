from datetime import date, timedelta

import numpy as np
import pytest

from depmgam.assessment.season.annual import bridge_shape, gap_cvs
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


def test_a_gap_between_long_periods_is_not_pinned_at_their_edges():
    days = [date(2020, 1, 1) + timedelta(day) for day in range(342)]
    periods = {str(at): (days[at], days[at + 11]) for at in range(0, 331, 30)}
    season = SeasonSettings(start=days[0], end=days[-1], periods=periods)
    steps = np.random.default_rng(1).normal(size=(300, 342))
    walks = steps.cumsum(axis=1) - steps.mean(axis=1, keepdims=True) * np.arange(1, 343)
    means = np.column_stack([walks[:, at : at + 12].mean(axis=1) for at in range(0, 331, 30)])
    errors = walks[:, 162:180].mean(axis=1) - means[:, 5:7].mean(axis=1)
    variances = []
    for each in means:
        daily = np.full(23, 1e3)
        daily[::2] = each
        variances.append((1e3 * gap_cvs(season, daily)[11]) ** 2)
    assert np.mean(variances) ** 0.5 == pytest.approx(errors.std(), rel=0.15)


def test_a_gap_wanders_most_in_its_middle_and_keeps_its_total():
    parts = np.repeat([0, 1, 2], [1, 400, 3])
    shape = bridge_shape(parts)
    np.testing.assert_allclose(np.bincount(parts, shape), [1, 400, 3])
    # The standard deviation of a Brownian bridge is a semicircle, whose height is 4/π of its mean.
    assert shape[1:401].max() == pytest.approx(4 / np.pi, rel=1e-3)
    assert shape[401] == pytest.approx(shape[403])
    assert shape[401] < shape[402]
