"""Each flaw against its closed form. Tolerances on samples are about four standard errors."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from depmgam.errors import InputError
from depmgam.simulate import Flaws, Scenario, simulate_survey
from depmgam.simulate.development import STAGE_COLUMNS, hatching_hours

EVEN = Scenario(
    tows=600, hauls=1, patchiness=0, mortality=0, peak_hour=None, disintegrated_share=0, net_area=0.3
)


def tows(scenario=EVEN, **flaws):
    return simulate_survey(replace(scenario, flaws=Flaws(**flaws))).stations


def total(stations):
    return stations[STAGE_COLUMNS].to_numpy().sum()


@pytest.fixture(scope="module")
def flawless():
    return tows()


def test_late_and_spread_spawning_is_spawning_at_that_other_time():
    stated = replace(EVEN, peak_hour=22, peak_sd=1, net_area=0.05)
    pd.testing.assert_frame_equal(
        tows(stated, spawning_delay=3.5, spawning_spread=2), tows(replace(stated, peak_hour=1.5, peak_sd=2))
    )


@pytest.mark.parametrize(
    ("flaws", "pace"),
    [({"pace": 0.5}, 0.5), ({"pace": 1.25}, 1.25), ({"temperature_error": -2}, np.exp(-0.24))],
)
def test_without_deaths_the_standing_stock_is_inverse_to_the_pace(flawless, flaws, pace):
    assert total(tows(**flaws)) == pytest.approx(total(flawless) / pace, rel=0.03)


@pytest.mark.parametrize("hours", [10, 40])
def test_the_blind_spot_costs_the_eggs_of_half_its_length(flawless, hours):
    eggs_an_hour = (flawless[STAGE_COLUMNS].sum(axis=1) / hatching_hours(flawless["temp"])).sum()
    lost = total(flawless) - total(tows(young_missed=0.8, young_missed_hours=hours))
    assert lost == pytest.approx(0.8 * hours / 2 * eggs_an_hour, rel=0.07)


def test_only_the_oldest_stages_are_lost(flawless):
    kept = tows(old_lost=0.4, old_stages=3)[STAGE_COLUMNS].sum() / flawless[STAGE_COLUMNS].sum()
    assert (kept.iloc[:8] == 1).all()
    np.testing.assert_allclose(kept.iloc[8:], 0.6, atol=0.035)


def test_misreading_moves_eggs_to_the_next_stages_and_loses_none(flawless):
    read, true = tows(misread=0.6)[STAGE_COLUMNS], flawless[STAGE_COLUMNS]
    np.testing.assert_array_equal(read.sum(axis=1), true.sum(axis=1))
    expected = np.convolve(np.pad(true.sum(), 1, mode="edge"), [0.3, 0.4, 0.3], mode="valid")
    np.testing.assert_allclose(read.sum(), expected, rtol=0.05)


@pytest.mark.parametrize("catchability", [0.5, 2])
def test_the_second_ship_catches_its_multiple(flawless, catchability):
    found = tows(second_ship=catchability)
    for ship, expected in {"A": 1, "B": catchability}.items():
        own = found["ship"] == ship
        assert total(found[own]) / total(flawless[own]) == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("overlap", [0, 1])
def test_the_ships_split_the_sea_or_take_turns(overlap):
    ships = tows(replace(EVEN, net_area=0.01), second_ship=1, ship_overlap=overlap).groupby("transect")[
        "ship"
    ]
    changes = (ships.first() != ships.first().shift()).sum() - 1
    assert (ships.nunique() == 1).all()
    assert changes == (ships.ngroups - 1 if overlap else 1)


def test_flaws_show_in_the_egg_counts_and_the_truth_alone(tmp_path):
    clean = Scenario(tows=60, hauls=5)
    flawed = replace(clean, flaws=Flaws(spawning_delay=-2, spawning_spread=1.5, pace=0.9, misread=0.2))
    first, second = (
        simulate_survey(s).write(tmp_path / str(n)).parent for n, s in enumerate([clean, flawed])
    )
    differ = {path.name for path in first.iterdir() if path.read_bytes() != (second / path.name).read_bytes()}
    assert differ == {"stations.csv", "truth.json"}
    truth = json.loads((second / "truth.json").read_bytes())
    assert truth["ssb"] == 200_000
    assert truth["observation"] == {
        **{"peak_hour": 17, "peak_sd": 1.5, "pace": 0.9},
        **{"young_missed": 0, "old_lost": 0, "misread": 0.2},
    }


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda: Flaws(misread=15), InputError, "misread is 15"),
        (lambda: Flaws(missread=0.1), TypeError, "missread"),
        (lambda: Scenario(tow=100), TypeError, "tow"),
        (lambda: simulate_survey(tows=100), TypeError, "tows"),
        (lambda: Scenario(flaws={"misread": 0.1}), InputError, r"must be a Flaws\("),
        (lambda: simulate_survey({}), InputError, r"must be a Scenario\("),
        (lambda: Scenario(peak_hour=None, flaws=Flaws(spawning_delay=2)), InputError, "no effect"),
        (lambda: Scenario(peak_sd=4, flaws=Flaws(spawning_spread=2)), InputError, "is 8 hours"),
    ],
)
def test_an_option_that_cannot_be_followed_is_refused(ask, error, words):
    with pytest.raises(error, match=words):
        ask()
