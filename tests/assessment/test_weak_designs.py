"""Surveys and settings that cannot support what is asked of them: each is refused, or gets a warning."""

import numpy as np
import pytest

from depmgam import InputError
from depmgam.assessment import plan_survey
from depmgam.simulate import Scenario, simulate_survey

ONE_STAGE = {"incubation": None, "stage_end_hours": [70]}


@pytest.fixture(scope="module")
def stages(small_survey):
    return [name for name in small_survey.stations if name.startswith("stage_")]


@pytest.fixture(scope="module")
def one_stage(small_survey, stages):
    tows = small_survey.stations
    return tows.drop(columns=stages).assign(stage_1=tows[stages].sum(axis=1))


def emptied(tows, stages, where):
    tows = tows.copy()
    tows.loc[where, [*stages, "disintegrated"]] = 0
    return tows


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def test_one_nights_eggs_give_mortality_only_roughly(run_small):
    stated = {"fit": False}
    assert warns(run_small(eggs={"max_age_hours": 20}), "from the fall of the catch with the hour")
    assert warns(run_small(eggs={"max_age_hours": 26}, observation=stated), "hangs on the development model")


@pytest.mark.parametrize("peak_hour", [19, None])
def test_cohorts_from_one_long_stage_cannot_give_mortality(run_small, one_stage, peak_hour):
    with pytest.raises(InputError, match="too little about the day"):
        run_small(tows=one_stage, ageing={**ONE_STAGE, "peak_hour": peak_hour}, eggs={"estimator": "cohorts"})


def test_cohorts_from_two_tows_cannot_give_mortality(run_small, small_survey, stages):
    tows = small_survey.stations
    richest = tows.index.isin(tows[stages].sum(axis=1).nlargest(2).index)
    with pytest.raises(InputError, match=r"2 tow\(s\)"):
        run_small(tows=emptied(tows, stages, ~richest), eggs={"estimator": "cohorts"})


def test_cohorts_cannot_give_a_region_with_no_eggs_its_own_mortality(run_small, small_survey, stages):
    tows = emptied(small_survey.stations, stages, small_survey.stations["lat"] > 44.8)
    with pytest.raises(InputError, match="cannot support this mortality formula"):
        run_small(tows=tows, eggs={"estimator": "cohorts", "mortality": "~ region"})


def test_every_term_of_a_cohort_mortality_formula_is_a_slope_in_age(run_small):
    fit = run_small(eggs={"estimator": "cohorts", "mortality": "~ temp * depth"}).fits["eggs"]
    newborn = fit.data.assign(age=0.0)
    np.testing.assert_allclose(fit.predict(newborn.assign(depth=1.0, temp=5.0)), fit.predict(newborn))


def test_mortality_below_zero_in_part_of_the_survey_gets_a_warning(run_small, small_survey, stages):
    tows = small_survey.stations.copy()
    tows.loc[tows["lat"] < 44.8, stages[:6]] = 0
    tows.loc[tows["lat"] > 44.8, stages[8:]] = 0
    assert warns(run_small(tows=tows, eggs={"mortality": "~ I(lat < 44.8)"}), "below zero in waters")


@pytest.mark.parametrize("estimator", ["stages", "cohorts"])
def test_a_window_that_leaves_nothing_out_gets_a_warning(run_small, one_stage, estimator):
    eggs = {"estimator": estimator, "mortality": 0.3, "min_age_hours": 4}
    found = run_small(tows=one_stage, ageing={**ONE_STAGE, "peak_hour": None}, eggs=eggs)
    assert warns(found, "leaves no egg out")
    assert "were left out" not in found.methods["Egg production"]
    assert not warns(run_small(eggs=eggs), "leaves no egg out")


def test_a_curve_through_days_that_the_stages_cannot_tell_gets_a_warning(run_small, small_survey, stages):
    tows = small_survey.stations
    tows = tows.drop(columns=stages[1:]).assign(stage_2=tows[stages[1:]].sum(axis=1))
    ageing = {"incubation": None, "stage_end_hours": [5, 75], "peak_hour": None}
    assert warns(run_small(tows=tows, ageing=ageing), "delta method leaves that out")


def test_an_ordinary_survey_gets_none_of_these_warnings(run_small):
    assert not [warning for warning in run_small().warnings if not warning.startswith("The model of")]


def test_the_table_of_cohorts_follows_the_ageing_method(run_small):
    bayes, lo = (run_small(ageing={"method": method}).tables["cohorts"]["age"] for method in ("bayes", "lo"))
    assert not bayes.equals(lo)


def test_tows_set_aside_in_a_pooled_survey_are_reported(run_small, tmp_path):
    other = simulate_survey(Scenario(tows=100, hauls=10), seed=5)
    other.stations.loc[:4, "temp"] = np.nan
    found = run_small(eggs={"mortality": {"pool": [str(other.write(tmp_path))]}})
    assert warns(found, "pooled for mortality: Set aside")


def test_a_factor_coded_in_numbers_is_not_smoothed_between_the_tows(run_small, small_survey, pick):
    ship = small_survey.stations["transect"] % 3
    coded, named = (
        run_small(
            tows=small_survey.stations.assign(ship=values),
            eggs={"formula": "~ s(x, y, k=20) + factor(ship)"},
            adults={"W": "~ factor(ship)"},
        )
        for values in (ship, ship.map("ship {}".format))
    )
    assert pick(coded, "ssb") == pytest.approx(pick(named, "ssb"))


def test_the_hauls_own_covariate_is_used(run_small, small_survey):
    fish = small_survey.adults.assign(depth=40.0 + 5 * small_survey.adults["haul"])
    fit = run_small(fish=fish, adults={"W": "~ depth"}).fits["W"]
    np.testing.assert_allclose(fit.data["depth"], fish.groupby("haul")["depth"].first())


def test_a_spawning_fraction_near_zero_among_the_eggs_gets_warnings(run_small, small_survey):
    fish = small_survey.adults
    found = run_small(
        fish=fish.assign(pof_day=fish["pof_day"].mask(fish["pof_day"].notna() & (fish["lat"] > 45.5), "none"))
    )
    assert warns(found, "surface of S is low where the eggs are")
    assert warns(found, "So large a correction is rough")


def test_females_that_count_towards_weight_but_not_fecundity_get_a_warning(run_small, small_survey):
    fish = small_survey.adults
    fish = fish.assign(ovary_free_weight=fish["ovary_free_weight"].where(fish["batch_fecundity"].notna()))
    assert warns(run_small(fish=fish, adults={"correct_hydration": False}), "towards W but not F")


def test_a_published_lines_cv_moves_neither_the_estimate_nor_with_the_hauls(run_small, pick):
    exact = run_small(adults={"fecundity": {"slope": 400}})
    vague = run_small(replicates=40, adults={"fecundity": {"slope": 400, "cv": 0.5}})
    assert pick(vague, "ssb") == pytest.approx(pick(exact, "ssb"))
    assert plan_survey(vague, tows=[10_000], hauls=[10_000])["cv"].item() > 0.3


def test_a_fecundity_setting_beside_a_given_value_gets_a_warning(run_small):
    found = run_small(adults={"F": 17_000, "fecundity": {"slope": 400}})
    assert warns(found, "fecundity under [adults] has no effect, because F is given")


def test_a_given_share_near_one_keeps_its_whole_cv(run_small, pick):
    found = run_small(replicates=20, adults={"S": {"value": 0.95, "cv": 0.3}})
    assert pick(found, "S", "cv") == pytest.approx(pick(found, "S", "cv", method="traditional"))
