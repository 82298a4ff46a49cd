"""The adults' observation model finds the flaws of simulated hauls, and leaves sound ones alone."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import depmgam
from depmgam.adults.hauls import haul_weights
from depmgam.adults.sharing.follicles import with_shared_dating
from depmgam.assessment.adult_inputs import hauls_of
from depmgam.resampling import Resampler
from depmgam.simulate import Flaws, Scenario, simulate_survey
from depmgam.simulate.scenario import FOLLICLE_STAGE_ENDS

BOTH = frozenset(("follicles", "size"))
pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")


@cache
def simulated(staged=False, fraction=0.11, **flaws):
    scenario = Scenario(
        tows=20, hauls=200, staged_follicles=staged, spawning_fraction=fraction, flaws=Flaws(**flaws)
    )
    return simulate_survey(scenario, seed=5)


def read(fish, peak=19, **adults):
    if "pof_stage" in fish:
        adults["follicles"] = {"stage_end_hours": list(FOLLICLE_STAGE_ENDS)}
    return hauls_of(depmgam.read_survey({"adults": adults, "ageing": {"peak_hour": peak}}, adults=fish))


def mean(hauls, name, weights=1):
    return np.average(np.nan_to_num(hauls.values[name]), weights=hauls.sizes[name] * weights)


def fitted(hauls, part):
    return hauls.observation.table.set_index("part")["fitted"][part]


@pytest.mark.parametrize(("pace", "fraction"), [(1.35, 0.11), (0.7, 0.11), (1.3, 0.25), (0.8, 0.03)])
def test_staged_follicles_give_their_pace_and_the_true_fraction(pace, fraction):
    survey = simulated(True, fraction, follicle_pace=pace)
    hauls, truth = read(survey.adults), survey.truth.table["S"]["all"]
    assert fitted(hauls, "pace") == pytest.approx(pace, rel=0.04)
    assert mean(hauls.changed(corrections=BOTH), "S") == pytest.approx(truth, rel=0.1)
    assert abs(mean(hauls, "S") / truth - 1) > 0.15


def test_a_stock_that_seldom_spawns_uses_its_later_nights_unless_the_days_are_given():
    fish = simulated(True, 0.03, follicle_pace=0.8).adults
    assert read(fish).observation.dating.nights[:3] == (1, 2, 3)
    assert read(fish, spawning_days=[1]).observation.dating.nights == (1,)


def test_staged_follicles_give_their_fading_and_a_wrong_clock():
    survey = simulated(True, follicles_fade_hours=52, spawning_delay=3)
    hauls = read(survey.adults)
    assert fitted(hauls, "fade_hours") == pytest.approx(52, abs=3)
    assert fitted(hauls, "peak_hour") == pytest.approx(22, abs=0.5)
    assert mean(hauls.changed(corrections=BOTH), "S") == pytest.approx(
        survey.truth.table["S"]["all"], rel=0.1
    )


def test_staged_follicles_give_their_dependence_on_temperature():
    """Hauls of two surveys, which differ in pace by 1.35 / 0.7, are told that they differ by ten degrees."""
    warm, cold = (simulated(True, 0.11, follicle_pace=pace).adults for pace in (1.35, 0.7))
    fish = pd.concat(
        [warm.query("haul % 2 == 0").assign(temp=22), cold.query("haul % 2 == 1").assign(temp=12)]
    )
    assert fitted(read(fish), "pace_per_degree") == pytest.approx(np.log(1.35 / 0.7) / 10, rel=0.1)


@pytest.mark.parametrize("columns", [[], ["time"]], ids=["with times", "without"])
def test_days_that_fade_give_the_true_fraction(columns):
    survey = simulated(follicles_fade_hours=48)
    hauls, truth = read(survey.adults.drop(columns=columns)), survey.truth.table["S"]["all"]
    assert mean(hauls, "S") < 0.85 * truth
    assert mean(hauls.changed(corrections=BOTH), "S") == pytest.approx(truth, rel=0.1)


def test_sound_hauls_keep_their_values():
    hauls = read(simulated().adults)
    for name in "FS":
        assert mean(hauls.changed(corrections=BOTH), name) == pytest.approx(mean(hauls, name), rel=0.01)


@pytest.mark.parametrize("power", [2.0, -1.5])
def test_f_is_the_batch_of_the_females_that_spawn(power):
    survey = simulated(big_spawn_more=power)
    hauls, plain = read(survey.adults), simulated().truth.table["F"]["all"]
    assert fitted(hauls, "size_power") == pytest.approx(power, rel=0.25)
    change = mean(hauls.changed(corrections=BOTH), "F") / mean(hauls, "F")
    assert change == pytest.approx(survey.truth.table["F"]["all"] / plain, abs=0.025)


def test_the_order_of_the_rows_changes_nothing():
    fish = simulated(True, 0.11, follicle_pace=1.35).adults.query("haul <= 40")
    tables = [read(each).observation.table for each in (fish, fish.sample(frac=1, random_state=1))]
    pd.testing.assert_frame_equal(*tables, rtol=1e-5)


def test_replicates_hold_the_doubt_about_the_fading():
    """Day 1 alone has half the follicles, so S is less certain than a count of both days claims."""
    stated = read(simulated(follicles_fade_hours=48).adults.drop(columns="time").query("haul <= 60"))
    cvs = []
    for hauls in (stated, stated.changed(corrections=BOTH)):
        draws = [Resampler(1, each) for each in range(150)]
        means = [
            mean(hauls.replicate(weights := haul_weights(hauls, each), each), "S", weights) for each in draws
        ]
        cvs.append(np.std(means) / np.mean(means))
    assert 1.05 * cvs[0] < cvs[1] < 2 * cvs[0]


@pytest.mark.parametrize(
    ("staged", "query", "options", "reason"),
    [
        (False, "haul <= 4", {}, "at least 20 recent spawners"),
        (False, "haul <= 40", {"spawning_days": [1]}, "no two days"),
        (True, "haul <= 40", {"peak": None}, "daily peak"),
    ],
)
def test_the_dating_steps_aside_and_says_why(staged, query, options, reason):
    hauls = read(simulated(staged).adults.query(query), **options)
    assert reason in hauls.observation.reasons["follicles"]
    np.testing.assert_array_equal(hauls.changed(corrections=BOTH).values["S"], hauls.values["S"])


@pytest.mark.parametrize("day", ["1", "2"])
def test_a_day_that_was_never_entered_leaves_the_other(day):
    survey = simulated()
    hauls = read(survey.adults.replace({"pof_day": {day: "none"}})).changed(corrections=BOTH)
    assert mean(hauls, "S") == pytest.approx(survey.truth.table["S"]["all"], rel=0.1)


def year(seed, **flaws):
    survey = simulate_survey(Scenario(tows=20, hauls=100, flaws=Flaws(**flaws)), seed=seed)
    return read(survey.adults), survey.truth.table["S"]["all"]


@pytest.fixture(scope="module")
def slow():
    return [year(seed, follicle_pace=0.75) for seed in range(6)]


@pytest.mark.slow
class TestASeriesReadByDay:
    @staticmethod
    def errors(hauls, truths):
        found = [mean(each.changed(corrections=frozenset(["follicles"])), "S") for each in hauls]
        return np.divide(found, truths) - 1

    def test_the_years_together_show_a_slow_pace_that_none_shows_alone(self, slow):
        hauls, truths = zip(*slow, strict=True)
        alone, together = (self.errors(each, truths).mean() for each in (hauls, with_shared_dating(hauls)))
        assert alone > 0.2
        assert abs(together) < alone / 2

    def test_a_year_whose_follicles_fade_keeps_its_own_dating(self, slow):
        hauls, truths = zip(*slow, year(6, follicles_fade_hours=44), strict=True)
        assert abs(self.errors(with_shared_dating(hauls), truths)[-1]) < 0.15

    def test_the_replicates_follow_each_years_chances_and_move_together(self, slow):
        years = [each.observation.dating for each in with_shared_dating([hauls for hauls, _ in slow[:2]])]
        seen = np.array(
            [
                [each.replicate(None, Resampler(1, n).of_survey(at)).visible.mean() for n in range(300)]
                for at, each in enumerate(years)
            ]
        )
        for each, own in zip(years, seen, strict=True):
            expected = each.probability @ each.expected[..., :2].sum(axis=2).mean(axis=1)
            assert own.mean() == pytest.approx(expected, abs=4 * own.std() / 300**0.5)
        assert np.corrcoef(seen)[0, 1] > 0.2

    def test_staged_years_and_years_without_adults_are_left_as_they_are(self, slow):
        hauls = [slow[0][0], None, read(simulated(True).adults)]
        assert all(one is other for one, other in zip(with_shared_dating(hauls), hauls, strict=True))
