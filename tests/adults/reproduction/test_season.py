import numpy as np
import pandas as pd
import pytest

from depmgam.adults import (
    spawning_season,
)
from depmgam.errors import DepmWarning, InputError
from depmgam.estimate import Estimate


def test_a_season_across_the_new_year_has_its_true_start_end_and_length(sardine):
    season = spawning_season(sardine.landings(np.random.default_rng(1)), length_breaks=[16])
    large, small = season.table.loc["16 and over"], season.table.loc["under 16"]
    assert large.days == pytest.approx(30 * sardine.LARGE.sum(), abs=3 * large.se_days)
    assert small.days == pytest.approx(30 * sardine.SMALL.sum(), abs=3 * small.se_days)
    assert (large.start, large.end) == pytest.approx((274, 121), abs=5)  # 1 October and 1 May
    assert (small.start, small.end) == pytest.approx((335, 60), abs=8)


@pytest.mark.parametrize("spelling", [None, "%d/%m/%Y", "%Y-%m-%d %H:%M"])
def test_dates_give_the_same_season_as_months(sardine, spelling):
    fish = sardine.landings(np.random.default_rng(1))
    date = pd.to_datetime({"year": 2005, "month": fish.month, "day": 1 + fish.haul % 4 * 7})
    dated = fish.drop(columns="month").assign(date=date.dt.strftime(spelling) if spelling else date)
    pd.testing.assert_frame_equal(spawning_season(dated).table, spawning_season(fish).table)


def test_the_halves_of_a_season_add_up_and_need_only_their_own_months(sardine):
    fish = sardine.landings(np.random.default_rng(1))
    first = spawning_season(fish[fish.month > 6], months=range(7, 13)).table
    second = spawning_season(fish, months=range(1, 7)).table
    assert first.days["all"] + second.days["all"] == pytest.approx(spawning_season(fish).table.days["all"])
    assert np.isnan(first.start["all"])


def test_a_month_without_fish_is_interpolated_and_half_a_year_is_refused(sardine):
    fish = sardine.landings(np.random.default_rng(1))
    with pytest.warns(DepmWarning, match="month.s. 1;"):
        gapped = spawning_season(fish[fish.month != 1]).table
    assert gapped.days["all"] == pytest.approx(spawning_season(fish).table.days["all"], abs=4)
    with pytest.raises(InputError, match="too long a gap"):
        spawning_season(fish[fish.month > 6])


def test_the_error_of_the_threshold_reaches_the_season():
    gsi = np.tile(np.linspace(0.0025, 4.9975, 1000), 12)
    fish = pd.DataFrame({"month": np.repeat(range(1, 13), 1000), "gsi": gsi})
    exact, uncertain = (
        spawning_season(fish, gsi50=gsi50).table.loc["all"] for gsi50 in (2, Estimate(2, 0.1))
    )
    assert exact.days == pytest.approx(360 * 0.6)
    assert uncertain.se_days**2 - exact.se_days**2 == pytest.approx((360 * 0.1 / 5) ** 2)
