import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from depmgam import InputError
from depmgam.eggs import SpawningTime, StageEnds, daily_cohorts, estimate_mortality, stage_eggs

ENDS = np.array([6.0, 20, 40, 58, 70])
DEVELOPMENT = StageEnds([f"{end} * exp(-0.12 * (temp - 15))" for end in ENDS], pace_cv=0.05)
STAGES = [f"stage_{stage}" for stage in range(1, 6)]
PEAK = SpawningTime(19, 1)


def tows(hours, temp=15.0, counts=0.0, **columns):
    time = pd.Timestamp("2024-04-01", tz="UTC") + pd.to_timedelta(np.atleast_1d(hours), "h")
    table = pd.DataFrame({"time": time, "temp": temp, "efarea": 0.05, "lon": 0.0, **columns})
    table[STAGES] = np.broadcast_to(counts, (len(table), 5))
    return table


def catch(mortality, seed, count=300, patchy=False):
    """Tows drawn egg by egg, with no use of the integral under test."""
    rng = np.random.default_rng(seed)
    hours, temp, counts = rng.uniform(0, 24, count), rng.uniform(13, 17, count), np.zeros((count, 6))
    for tow in range(count):
        for night in range(-1, 5):
            spawned = rng.poisson(60 * (rng.gamma(0.5, 2) if patchy else 1))
            age = hours[tow] - rng.normal(19, 1, spawned) + 24 * (night + 1)
            age = age[(age > 0) & (rng.random(spawned) < np.exp(-mortality * age / 24))]
            paced = age * np.exp(0.12 * (temp[tow] - 15)) * rng.lognormal(0, 0.05, len(age))
            counts[tow] += np.bincount(np.searchsorted(ENDS, paced), minlength=6)
    return tows(hours, temp, counts[:, :5])


@pytest.mark.parametrize("mortality", [-0.3, 0.35, 1.5])
def test_without_a_peak_the_expected_eggs_have_their_closed_form(mortality):
    days = np.r_[0, ENDS] / 24
    found = stage_eggs(tows(3.0), DEVELOPMENT).expected(mortality)[0]
    np.testing.assert_allclose(found, -np.diff(np.exp(-mortality * days)) / mortality, rtol=0.025)
    assert found.sum() == pytest.approx((1 - np.exp(-mortality * days[-1])) / mortality, rel=0.004)


@pytest.mark.parametrize("hour", [2.0, 14.5, 19.0, 20.3])
def test_with_a_peak_the_expected_eggs_match_direct_integration(hour):
    age = np.linspace(1e-6, 120, 24001)
    density = 0.99 * sum(stats.norm.pdf(hour - age + 24 * night, 19, 1) for night in range(-1, 7)) + 0.01 / 24
    integrand = DEVELOPMENT.probabilities(age, 14.2)[0].T * density * np.exp(-0.4 * age / 24)
    found = stage_eggs(tows([hour] * 3, [12.0, 14.2, 18.0]), DEVELOPMENT, PEAK).expected(0.4)[1]
    np.testing.assert_allclose(found, integrate.trapezoid(integrand, age), atol=0.012)


def test_a_solar_peak_at_120_west_is_eight_hours_later_in_utc():
    solar = stage_eggs(tows(5.0, lon=-120.0), DEVELOPMENT, SpawningTime(22, clock="solar"))
    np.testing.assert_allclose(
        solar.expected(0.3), stage_eggs(tows(5.0), DEVELOPMENT, SpawningTime(6)).expected(0.3)
    )


@pytest.mark.parametrize("mortality", [0.1, 0.9])
def test_mortality_and_production_are_recovered_from_eggs_drawn_one_by_one(mortality):
    eggs = stage_eggs(catch(mortality, 1), DEVELOPMENT, PEAK)
    found = estimate_mortality(eggs)
    count, exposure = eggs.totals(found.value)
    assert found.value == pytest.approx(mortality, abs=0.025)
    assert count.sum() / exposure.sum() == pytest.approx(60 / 0.05, rel=0.025)


@pytest.mark.slow
def test_the_error_of_mortality_matches_its_spread_when_cohorts_are_patchy():
    found = [
        estimate_mortality(stage_eggs(catch(0.4, seed, 80, True), DEVELOPMENT, PEAK)) for seed in range(40)
    ]
    spread = np.std([each.value for each in found], ddof=1)
    assert np.mean([each.se for each in found]) == pytest.approx(spread, rel=0.3)


def test_pooled_mortality_is_that_of_all_the_tows_together():
    first, second = catch(0.2, 1, 60), catch(0.6, 2, 60)
    pooled = estimate_mortality(*(stage_eggs(table, DEVELOPMENT, PEAK) for table in (first, second)))
    joined = estimate_mortality(stage_eggs(pd.concat([first, second]), DEVELOPMENT, PEAK))
    assert (pooled.value, pooled.se) == pytest.approx((joined.value, joined.se), abs=1e-3)


@pytest.mark.parametrize("leave_out", [{"exclude_stages": [1]}, {"min_age_hours": 8}])
def test_leaving_out_the_youngest_eggs_cures_a_net_that_misses_them(leave_out):
    table = catch(0.4, 3).assign(stage_1=0.0)
    assert estimate_mortality(stage_eggs(table, DEVELOPMENT, PEAK)).value < 0.3
    assert estimate_mortality(stage_eggs(table, DEVELOPMENT, PEAK, **leave_out)).value == pytest.approx(
        0.4, abs=0.03
    )


def test_an_egg_in_a_stage_that_its_hour_rules_out_hardly_moves_mortality():
    table = catch(0.4, 4, 60)
    stray = pd.concat([table, tows(12.0, counts=[1, 0, 0, 0, 0])])
    clean, found = (estimate_mortality(stage_eggs(each, DEVELOPMENT, PEAK)).value for each in (table, stray))
    assert found == pytest.approx(clean, abs=0.002)


def test_disintegrated_eggs_follow_the_others_or_else_expectation():
    table = tows(
        [3.0, 3.0], counts=[[0, 6, 2, 0, 0], [0, 0, 0, 0, 0]], disintegrated=4.0, raising_factor=[2.0, 1.0]
    )
    eggs = stage_eggs(table, DEVELOPMENT, PEAK)
    expected = eggs.expected(0.3)
    np.testing.assert_allclose(
        eggs.completed(expected), [[0, 18, 6, 0, 0], 4 * expected[1] / expected[1].sum()]
    )


@pytest.mark.parametrize("method", ["bayes", "lo"])
def test_eggs_fall_in_the_cohort_of_their_night_and_empty_cohorts_are_rows(method):
    eggs = stage_eggs(tows(7.0, counts=[0, 10, 0, 0, 3]), DEVELOPMENT, PEAK)
    cohorts = daily_cohorts(eggs, mortality=0.3, method=method)
    np.testing.assert_allclose(24 * cohorts["age"], [12, 36, 60], atol=1)
    np.testing.assert_allclose(cohorts["n"], [10, 0, 3], atol=0.05)


def test_cohorts_under_four_hours_or_near_hatching_are_left_out():
    ages = daily_cohorts(stage_eggs(tows([21.0, 13.0]), DEVELOPMENT, PEAK))["age"] * 24
    np.testing.assert_allclose(ages, [26, 50, 18, 42], atol=0.5)


@given(st.floats(0, 24), st.floats(10, 20), st.lists(st.integers(0, 50), min_size=5, max_size=5))
def test_ageing_over_all_ages_keeps_nearly_every_egg_and_makes_none(hour, temp, counts):
    eggs = stage_eggs(tows(hour, temp, counts), DEVELOPMENT, min_age_hours=0, max_age_hours=1000)
    kept = daily_cohorts(eggs, mortality=0.3)["n"].sum()
    assert sum(counts) - 0.2 * counts[-1] - 1e-3 <= kept <= sum(counts) + 1e-6


def test_mortality_from_one_stage_is_refused_with_the_remedy():
    eggs = stage_eggs(catch(0.3, 1, 20), DEVELOPMENT, exclude_stages=[2, 3, 4, 5])
    with pytest.raises(InputError, match=r"one egg stage.*mortality = "):
        estimate_mortality(eggs)


def test_a_blank_count_is_not_a_zero():
    with pytest.raises(InputError, match='row 0, column "stage_3"'):
        stage_eggs(tows(3.0, counts=[1, 1, np.nan, 1, 1]), DEVELOPMENT)
