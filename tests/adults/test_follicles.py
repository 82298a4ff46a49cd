import numpy as np
import pandas as pd
import pytest

from depmgam.adults import age_follicles, haul_mean
from depmgam.adults.hauls import haul_parameters
from depmgam.eggs.ageing.development import StageEnds
from depmgam.eggs.ageing.spawning_time import SpawningTime
from depmgam.errors import DepmWarning, InputError

PEAK = SpawningTime(19, 1)
MIDNIGHT = pd.Timestamp("2002-03-10", tz="UTC")


def females(stages, hours, **columns):
    return pd.DataFrame({"pof_stage": stages, "time": MIDNIGHT + pd.to_timedelta(hours, "h"), **columns})


def test_garcias_follicle_ages_fall_on_garcias_days():
    # Caught three hours after the peak, follicles are 3, 27, 51 and 75 hours old.
    days = age_follicles(
        females([1, 2, 3, 4, "none", None], [22] * 6), StageEnds([12, 36, 60, 84], pace_cv=0.03), PEAK
    )
    assert days[:4].to_numpy() == pytest.approx(np.eye(4), abs=0.02)
    assert (days.loc[4] == 0).all()
    assert days.loc[5].isna().all()


def test_the_hour_of_capture_decides_the_day_of_a_stage():
    days = age_follicles(females([1, 1], [23, 11]), StageEnds([20, 30, 40, 90]), PEAK)
    assert (days.day_0[0], days.day_1[1]) == pytest.approx((1, 1), abs=0.02)


def test_a_hydrated_female_is_day_0_unless_she_has_older_follicles():
    fish = females(["none", 2, None], [18] * 3, hydrated=True)
    days = age_follicles(fish, StageEnds([12, 36, 60, 84]), PEAK)
    assert days.day_0.tolist() == pytest.approx([1, 0, np.nan], abs=0.01, nan_ok=True)


@pytest.mark.parametrize("peak", [PEAK, SpawningTime()], ids=["peak", "no peak"])
def test_stages_that_straddle_days_still_give_the_true_spawning_fraction(peak):
    rng, count = np.random.default_rng(1), 12000
    haul = np.repeat(np.arange(120), 100)
    hour, temp = rng.uniform(0, 24, 120)[haul], rng.uniform(12, 17, 120)[haul]
    nights = (rng.random(count) / 0.12).astype(int) - 1
    spawned = rng.uniform(0, 24, count) if peak.peak_hour is None else rng.normal(19, 1, count)
    age = hour - spawned + 24 * nights
    ends = (
        np.array([10, 40, 50, 95])
        * np.exp(-0.03 * (temp[:, None] - 14))
        * rng.lognormal(-0.005, 0.1, (count, 1))
    )
    stage = np.where((age < 0) | (age > ends[:, -1]), 0, 1 + (age[:, None] > ends).sum(axis=1))
    fish = females(stage, hour, temp=temp, haul=haul, lon=-9.0, lat=40.0, sex="F", weight=50.0)

    development = StageEnds([f"{end} * exp(-0.03 * (temp - 14))" for end in (10, 40, 50, 95)])
    days = age_follicles(fish, development, peak).to_numpy()
    hauls = haul_parameters(fish, fecundity=None, follicle_days=days, correct_day_0=False).table
    found = haul_mean(hauls.S, hauls.n_S)
    assert found.value == pytest.approx(0.12, abs=0.005)


def test_follicles_that_vanish_before_day_2_ends_are_pointed_out():
    with pytest.warns(DepmWarning, match="on day 2 would still show follicles"):
        age_follicles(females([1, 2], [22, 22]), StageEnds([12, 45]), PEAK)


def test_a_stage_with_no_age_is_named():
    with pytest.raises(InputError, match='line 3, column "pof_stage"'):
        age_follicles(females([1, 5], [22, 22]), StageEnds([12, 36, 60, 84]), PEAK)
