"""The chances of each reading, against females that are simulated one by one."""

import numpy as np
import pytest
from scipy.stats import gamma

from depmgam.adults.observation.follicles import Readings, expected_days, looks_younger, spawned_again
from depmgam.eggs import SpawningTime


@pytest.mark.parametrize(("age", "sd", "cv"), [(1, 2, 0.1), (24, 1, 0.1), (60, 3, 0.2), (-3, 2, 0.1)])
def test_the_apparent_ages_are_those_of_a_normal_clock_and_a_log_normal_pace(age, sd, cv):
    random = np.random.default_rng(1)
    apparent = random.normal(age, sd, 200_000) * random.lognormal(0, cv, 200_000)
    hours = np.maximum(np.quantile(apparent, [0.05, 0.3, 0.5, 0.7, 0.95]), 0)
    expected = [(apparent < each).mean() for each in hours]
    np.testing.assert_allclose(looks_younger(hours, np.array(age), sd, cv), expected, atol=0.012)


@pytest.mark.parametrize("fraction", [0.05, 0.12, 0.25])
def test_the_females_that_have_spawned_again_are_those_of_regular_cycles(fraction):
    chances = gamma.ppf((np.arange(100_000) + 0.5) / 100_000, 4) / 4 * fraction
    last_on = [np.clip(1 - night * chances, 0, chances).mean() / fraction for night in range(7)]
    np.testing.assert_allclose(1 - spawned_again(fraction, 7), last_on, atol=1e-3)


def test_days_read_at_the_stated_pace_show_one_night_each_and_none_past_the_fading():
    hours, none = np.array([0.0, 6.0, 18.0, np.nan]), np.zeros(0)
    readings = Readings(none, none, none, hours, np.zeros(4), SpawningTime(19, 1), None, 0.05)
    whole, faded = expected_days(readings, 0.05, np.ones(1), np.zeros(1), np.array([np.inf, 36.0]))
    np.testing.assert_allclose(whole[:, :2], 1, atol=0.005)
    np.testing.assert_allclose(faded[:, :2], [[1, 0]] * 4, atol=0.01)
