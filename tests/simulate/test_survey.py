"""The simulator against closed forms. Tolerances on samples are about four standard errors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.stats import norm

from depmgam.errors import InputError
from depmgam.simulate import Scenario, simulate_survey
from depmgam.simulate.development import PACE_SD, STAGE_COLUMNS, STAGE_ENDS, hatching_hours


def true_values_at(survey, table):
    grid = survey.truth.grid
    return grid.iloc[KDTree(grid[["lon", "lat"]]).query(table[["lon", "lat"]])[1]].set_index(table.index)


def eggs(survey):
    return survey.stations[[*STAGE_COLUMNS, "disintegrated"]].sum(axis=1)


@pytest.fixture(scope="module")
def example():
    return simulate_survey()


@pytest.fixture(scope="module")
def many_hauls():
    return simulate_survey(Scenario(hauls=2000, tows=20))


def test_the_truth_obeys_the_biomass_equation_in_every_region_and_cell(example):
    table, cells = example.truth.table, example.truth.grid
    np.testing.assert_allclose(table.eval("egg_production * W / (R * F * S) / 1e6"), table["ssb"])
    np.testing.assert_allclose(cells.eval("p0 * area * W / (R * F * S)"), cells["ssb"])
    assert example.truth.ssb == pytest.approx(200_000)


def test_the_regions_add_up_to_the_whole(example):
    totals = example.truth.table[["area", "egg_production", "ssb"]]
    np.testing.assert_allclose(totals.loc["North"] + totals.loc["South"], totals.loc["all"])


def test_a_good_part_of_the_area_is_empty(example):
    cells = example.truth.grid
    assert 0.15 < cells["area"][cells["p0"] == 0].sum() / example.truth.area < 0.5


@pytest.mark.parametrize("peak_hour", [None, 19.0, 23.9, 0.1])
def test_the_standing_stock_of_eggs_is_production_times_their_mean_lifetime(peak_hour):
    survey = simulate_survey(Scenario(tows=6000, hauls=1, patchiness=0, mortality=0.5, peak_hour=peak_hour))
    tows = survey.stations
    lifetime = (1 - np.exp(-0.5 * hatching_hours(tows["temp"]) / 24)) / 0.5
    expected = true_values_at(survey, tows)["p0"] * tows["efarea"] * lifetime
    assert eggs(survey).sum() == pytest.approx(expected.sum(), rel=0.025)


def test_with_even_spawning_each_stage_holds_the_eggs_that_survive_to_its_ages():
    scenario = Scenario(tows=3000, hauls=1, patchiness=0, net_area=1, peak_hour=None, disintegrated_share=0)
    survey = simulate_survey(scenario)
    tows = survey.stations
    ends = np.outer(hatching_hours(tows["temp"]), np.append(0, STAGE_ENDS)) / 24
    days = -np.diff(np.exp(-scenario.mortality * ends)) / scenario.mortality
    expected = (true_values_at(survey, tows)["p0"] * tows["efarea"]).to_numpy() @ days
    np.testing.assert_allclose(tows[STAGE_COLUMNS].sum(), expected, rtol=0.04)


def test_the_youngest_eggs_are_caught_only_around_and_after_the_spawning_peak(example):
    hour = example.stations["time"].dt.hour
    assert example.stations["stage_1"][hour.between(5, 13)].sum() == 0
    assert example.stations["stage_1"][hour.between(19, 21)].sum() > 50


def test_tows_are_poisson_without_patchiness_and_overdispersed_with_it():
    def dispersion(patchiness):
        survey = simulate_survey(
            Scenario(tows=3000, hauls=1, patchiness=patchiness, mortality=0, peak_hour=None)
        )
        tows = survey.stations
        mean = true_values_at(survey, tows)["p0"] * tows["efarea"] * hatching_hours(tows["temp"]) / 24
        return ((eggs(survey) - mean) ** 2 / mean)[mean > 3].mean()

    assert dispersion(0) == pytest.approx(1, abs=0.16)
    assert dispersion(1) > 5


def test_the_stated_share_of_eggs_disintegrates():
    survey = simulate_survey(Scenario(disintegrated_share=0.2, net_area=0.5))
    assert survey.stations["disintegrated"].sum() / eggs(survey).sum() == pytest.approx(0.2, abs=0.01)


def test_incubated_eggs_hatch_at_lognormal_ages(example):
    samples = example.incubation
    hatched = norm.cdf(np.log(samples["hours"] / hatching_hours(samples["temp"])) / PACE_SD)
    assert (samples[[*STAGE_COLUMNS, "hatched"]].sum(axis=1) == 30).all()
    error = np.sqrt(30 * hatched @ (1 - hatched))
    assert samples["hatched"].sum() == pytest.approx(30 * hatched.sum(), abs=4 * error)


def test_the_incubation_spans_the_temperatures_at_sea(example):
    baths = example.incubation["temp"]
    assert example.stations["temp"].between(baths.min(), baths.max()).all()


def test_the_random_fish_have_the_true_weight_and_sex_ratio(many_hauls):
    fish = many_hauls.adults.query("random == 1 and mature == 1")
    females = fish.query("sex == 'F' and hydrated == 0")
    assert females["weight"].mean() == pytest.approx(
        true_values_at(many_hauls, females)["W"].mean(), rel=0.012
    )
    assert (fish["sex"] == "F").mean() == pytest.approx(0.52, abs=0.01)


def test_hydrated_females_are_heavier_and_carry_the_stated_batch(many_hauls):
    females = many_hauls.adults.query("sex == 'F' and mature == 1")
    sums = females.groupby("hydrated")[["weight", "ovary_free_weight", "batch_fecundity"]].sum()
    np.testing.assert_allclose(sums["weight"] / sums["ovary_free_weight"], [1.06, 1.20], rtol=0.003)
    np.testing.assert_allclose(sums["batch_fecundity"] / sums["ovary_free_weight"], [0, 400], rtol=0.01)


def test_day_0_females_are_over_sampled_and_the_usual_correction_recovers_s(many_hauls):
    examined = many_hauls.adults.dropna(subset="pof_day")
    day_0 = (examined["hydrated"] == 1) | (examined["pof_day"] == "0")
    spawners = examined["pof_day"].isin(["1", "2"]).groupby(examined["haul"]).sum() / 2
    corrected = (~day_0).groupby(examined["haul"]).sum() + spawners
    assert day_0.sum() / spawners.sum() == pytest.approx(2, rel=0.06)
    assert (spawners / corrected).mean() == pytest.approx(
        true_values_at(many_hauls, examined)["S"].mean(), rel=0.05
    )


def test_older_fish_are_longer(many_hauls):
    assert many_hauls.adults.groupby("age_class")["length"].mean().is_monotonic_increasing


def test_one_seed_gives_one_survey_and_another_seed_the_same_truth(example):
    again, other = simulate_survey(seed=1), simulate_survey(seed=2)
    pd.testing.assert_frame_equal(again.stations, example.stations)
    pd.testing.assert_frame_equal(other.truth.table, example.truth.table)
    assert not other.stations["lon"].equals(example.stations["lon"])


def test_more_hauls_leave_the_tows_as_they_were(example):
    pd.testing.assert_frame_equal(simulate_survey(Scenario(hauls=90)).stations, example.stations)


def test_twice_the_stock_sheds_twice_the_eggs_and_another_year_moves_it(example):
    doubled = simulate_survey(replace(example.scenario, ssb=400_000)).truth
    later = simulate_survey(replace(example.scenario, year=2027))
    assert doubled.egg_production == pytest.approx(2 * example.truth.egg_production)
    assert later.truth.table.at["North", "ssb"] != pytest.approx(
        example.truth.table.at["North", "ssb"], rel=0.01
    )
    assert set(later.stations["time"].dt.year) == {2027}


@settings(max_examples=15)
@given(
    st.builds(
        Scenario,
        tows=st.integers(20, 900),
        hauls=st.integers(1, 40),
        temperature=st.floats(8, 24),
        mean_length=st.floats(13, 24),
        spawning_fraction=st.floats(0.01, 0.28),
        haul_variation=st.floats(0, 3),
        patchiness=st.floats(0, 5),
    ),
    st.integers(0, 2**32 - 1),
)
def test_any_scenario_gives_the_tows_and_hauls_asked_for_at_sea(scenario, seed):
    survey = simulate_survey(scenario, seed=seed)
    assert (len(survey.stations), survey.adults["haul"].nunique()) == (scenario.tows, scenario.hauls)
    assert shapely.contains_xy(survey.limits, survey.stations[["lon", "lat"]]).all()
    assert survey.stations["time"].is_monotonic_increasing
    assert (survey.adults["weight"] > 0).all()


@pytest.mark.parametrize("setting", [{"tows": 2.5}, {"ssb": -1}, {"spawning_fraction": 11}, {"year": "2020"}])
def test_an_impossible_scenario_is_refused_by_name(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Scenario(**setting)


def test_too_many_eggs_are_refused_before_they_are_drawn():
    with pytest.raises(InputError, match="limit is 20,000,000"):
        simulate_survey(Scenario(ssb=1e8, net_area=10))
