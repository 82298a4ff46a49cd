"""Slips that leave every cell plausible, each made in a simulated survey that is otherwise clean."""

import numpy as np
import pandas as pd
import pytest


def stages(tows):
    return list(tows.filter(regex=r"^stage_\d+$"))


def twelve_hour_clock(tows):
    time = pd.to_datetime(tows["time"])
    hours = (time.dt.hour - 1) % 12 + 1 - time.dt.hour
    return tows.assign(time=(time + pd.to_timedelta(hours, "h")).dt.strftime("%Y-%m-%dT%H:%M:%SZ"))


def percentages(tows):
    counts = tows[stages(tows)]
    shares = (100 * counts.div(counts.sum(axis=1), axis=0)).fillna(0).round()
    return tows.assign(**shares, disintegrated=0)


def unraised_subsamples(tows):
    total = tows[[*stages(tows), "disintegrated"]].sum(axis=1)
    return tows.assign(total_eggs=total.where(total < total.quantile(0.9), 3 * total))


def one_ship_skips_a_stage(tows):
    ship = np.where(np.arange(len(tows)) % 2, "A", "B")
    skipped = tows[stages(tows)].gt(0).sum().idxmax()
    return tows.assign(ship=ship, **{skipped: tows[skipped].where(ship == "A", 0)})


def entered_twice_under_new_names(tows):
    again = tows[tows[stages(tows)].sum(axis=1) > 5].head(8)
    return pd.concat([tows, again.assign(station=[f"X{at}" for at in range(8)])], ignore_index=True)


def hauls_without_males(fish):
    return fish[(fish["sex"] == "F") | ~fish["haul"].isin(fish["haul"].unique()[:12])]


def rows_of_several_fish(fish):
    return fish.assign(frequency=1 + np.arange(len(fish)) % 3)


@pytest.mark.parametrize(
    ("table", "slip", "words"),
    [
        ("tows", twelve_hour_clock, "12-hour clock"),
        ("tows", percentages, "they may be percentages"),
        (
            "tows",
            lambda tows: tows.assign(pct_sorted=np.where(tows.index % 5, 100, 25)),
            '"100 / pct_sorted"',
        ),
        ("tows", unraised_subsamples, "of its eggs are not read"),
        ("tows", one_ship_skips_a_stage, "unlike the others"),
        ("tows", entered_twice_under_new_names, "temperature, area and counts are those of an earlier row"),
        ("fish", hauls_without_males, "mature females and no male"),
        ("fish", rows_of_several_fish, "how many it stands for"),
    ],
)
def test_a_slip_is_named(read_small, small_survey, table, slip, words):
    clean = small_survey.stations if table == "tows" else small_survey.adults
    assert read_small(**{table: clean}).problems == ()
    assert any(words in str(problem) for problem in read_small(**{table: slip(clean)}).problems)
