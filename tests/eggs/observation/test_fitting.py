"""The observation model against simulated surveys whose flaws are known."""

import numpy as np
import pytest

from depmgam.simulate import Flaws, Scenario, simulate_survey

FLAWS = Flaws(spawning_delay=2.5, spawning_spread=1.8, pace=1.15, misread=0.2, young_missed=0.8)


def simulated(flaws, tows=700):
    return simulate_survey(Scenario(tows=tows, hauls=10, flaws=flaws), seed=4)


@pytest.fixture(scope="module")
def flawed():
    return simulated(FLAWS)


@pytest.fixture(scope="module")
def run_flawed(run_small, flawed):
    return lambda **changes: run_small(**{"tows": flawed.stations, "adults": None, **changes})


@pytest.fixture(scope="module")
def clean(run_small):
    tows = simulated(Flaws()).stations
    return tows, run_small(tows=tows, adults=None)


def codes(result):
    return {finding.code for finding in result.findings}


def parts(result):
    return result.tables["observation"].set_index("part")


def test_the_stage_counts_measure_the_flaws(run_flawed, flawed, pick):
    result = run_flawed()
    for part in ("peak_hour", "peak_sd", "pace", "misread"):
        fitted, se = parts(result).loc[part, ["fitted", "se"]]
        assert abs(fitted - flawed.truth.observation[part]) < 3.5 * se + 0.03 * fitted, part
    assert parts(result).loc["young_missed", "probability"] > 0.9
    truth, stated = flawed.truth.egg_production, run_flawed(observation={"fit": False})
    assert abs(pick(result, "egg_production") - truth) < abs(pick(stated, "egg_production") - truth)
    effect = result.tables["observation_effect"].set_index("quantity").loc["egg_production"]
    assert sorted(effect) == pytest.approx(sorted(pick(each, "egg_production") for each in (result, stated)))
    assert pick(result, "egg_production", method="traditional") == pick(
        stated, "egg_production", method="traditional"
    )


def test_a_clean_survey_is_left_much_as_it_was(run_small, clean, pick):
    tows, fitted = clean
    stated = run_small(tows=tows, adults=None, observation={"fit": False})
    assert pick(fitted, "egg_production") == pytest.approx(pick(stated, "egg_production"), rel=0.08)
    assert fitted.warnings == ()


def test_a_part_can_be_fixed_kept_as_stated_or_given_a_prior(run_flawed):
    chosen = {"peak_hour": 21.5, "pace": False, "misread": {"value": 0.3, "sd": 0.001}, "old_lost": 0.2}
    found = parts(run_flawed(observation=chosen)).loc[list(chosen)]
    np.testing.assert_allclose(found["fitted"], [21.5, 1, 0.3, 0.2], atol=0.01)
    np.testing.assert_allclose(found["se"], 0, atol=0.002)


def test_the_true_confusion_matrix_does_the_work_of_the_fitted_share(run_flawed, flawed, pick):
    stages = flawed.stations.columns.str.fullmatch(r"stage_\d+").sum()
    confusion = 0.1 * (np.eye(stages, k=1) + np.eye(stages, k=-1))
    confusion += np.diag(1 - confusion.sum(axis=1))
    given = run_flawed(observation={"confusion": (100 * confusion).tolist()})
    assert pick(given, "egg_production") == pytest.approx(pick(run_flawed(), "egg_production"), rel=0.04)


def test_other_species_among_the_youngest_are_measured_and_discounted(run_small, clean, pick):
    tows, base = clean
    added = 0.3 * base.tables["tows"]["p0"].to_numpy() * tows["efarea"]
    random = np.random.default_rng(1)
    mixed = tows.assign(
        stage_1=tows["stage_1"] + random.poisson(0.4 * added),
        stage_2=tows["stage_2"] + random.poisson(0.6 * added),
    )
    result = run_small(tows=mixed, adults=None)
    assert parts(result).loc["foreign", "fitted"] == pytest.approx(0.3, abs=0.07)
    assert pick(result, "egg_production") == pytest.approx(pick(base, "egg_production"), rel=0.08)
    assert result.tables["observation_effect"]["as_stated"][0] > 1.2 * pick(base, "egg_production")
    assert "foreign-eggs" in codes(result)


def test_young_eggs_that_burst_are_given_back_to_their_stages(run_small, clean, pick):
    tows, base = clean
    young = ["stage_1", "stage_2", "stage_3"]
    burst = np.random.default_rng(1).binomial(tows[young], 0.6)
    damaged = tows.assign(disintegrated=tows["disintegrated"] + burst.sum(axis=1), **(tows[young] - burst))
    result = run_small(tows=damaged, adults=None, replicates=5)
    assert parts(result).loc["young_disintegrated", "fitted"] == pytest.approx(0.6, abs=0.1)
    assert pick(result, "egg_production") == pytest.approx(pick(base, "egg_production"), rel=0.05)
    assert result.tables["tows"]["eggs"].sum() == pytest.approx(base.tables["tows"]["eggs"].sum())
    assert (result.replicates["failure"] == "").all()


def test_a_stage_that_the_workshop_never_read_is_named_and_changes_little(run_small, clean, pick):
    tows, base = clean
    table = 30 * np.eye(11)
    table[10] = 2 * np.eye(11)[9]
    result = run_small(tows=tows, adults=None, observation={"confusion": table.tolist()})
    assert pick(result, "egg_production") == pytest.approx(pick(base, "egg_production"), rel=0.05)
    assert "stage-contradicted" in codes(result)


def test_two_stages_counted_as_one_can_be_declared(run_small, clean, pick):
    tows, base = clean
    merged = tows.assign(stage_5=tows["stage_5"] + tows["stage_6"], stage_6=0)
    table = np.eye(11)[[0, 1, 2, 3, 4, 4, 6, 7, 8, 9, 10]]
    result = run_small(tows=merged, adults=None, observation={"confusion": table.tolist()})
    assert pick(result, "egg_production") == pytest.approx(pick(base, "egg_production"), rel=0.05)
    assert "stage-contradicted" not in codes(result)


def test_one_egg_in_the_last_stage_is_a_loss_of_nearly_all(run_small, clean, pick):
    tows, base = clean
    result = run_small(tows=tows.assign(stage_11=(tows.index == tows["stage_11"].idxmax()) * 1), adults=None)
    assert 0.9 < parts(result).loc["old_lost", "fitted"] < 1
    assert pick(result, "egg_production") == pytest.approx(pick(base, "egg_production"), rel=0.08)


def test_a_blind_spot_that_hides_the_first_stage_is_still_a_share(run_small, clean):
    result = run_small(tows=clean[0].assign(stage_1=0), adults=None)
    assert 0.9 < parts(result).loc["young_missed", "fitted"] < 1


def test_a_wrong_time_zone_is_corrected_and_named(run_small, pick):
    tows = simulated(Flaws(spawning_delay=-7)).stations
    result = run_small(tows=tows, adults=None)
    assert parts(result).loc["peak_hour", "fitted"] == pytest.approx(12, abs=0.7)
    assert any("another zone" in warning for warning in result.warnings)


def test_a_second_ship_is_not_mapped_as_habitat(run_small, pick):
    survey = simulated(Flaws(second_ship=0.4, ship_overlap=0.7))
    named, ignored = (
        run_small(tows=survey.stations, adults=None, observation=each, replicates=replicates)
        for each, replicates in (({"catchability": {"ship": "A"}}, 20), ({}, 0))
    )
    truth = survey.truth.egg_production
    assert pick(ignored, "egg_production") < 0.8 * pick(named, "egg_production")
    assert pick(named, "egg_production", "lower") < truth < pick(named, "egg_production", "upper")
    assert named.tables["variance"].set_index("source").loc["catchability", "cv"] > 0


@pytest.mark.parametrize(
    "changes",
    [
        {"eggs": {"mortality": {"value": 0.3, "se": 0.03}}},
        {"eggs": {"mortality": "~ temp"}},
        {"eggs": {"exclude_stages": [1]}},
        {"engine": "pygam"},
    ],
    ids=str,
)
def test_it_works_with_other_choices(run_flawed, pick, changes):
    result = run_flawed(replicates=5, **changes)
    assert parts(result).loc["peak_hour", "fitted"] == pytest.approx(21.5, abs=0.8)
    assert pick(result, "egg_production") == pytest.approx(pick(run_flawed(), "egg_production"), rel=0.25)
    assert (result.replicates["failure"] == "").all()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"observation": {"fit": False}}, "turned off"),
        ({"ageing": {"peak_hour": None, "peak_sd": None}, "eggs": {"mortality": 0.3}}, "no spawning peak"),
    ],
)
def test_it_says_why_it_steps_aside(run_small, changes, reason):
    result = run_small(adults=None, **changes)
    assert "observation" not in result.tables
    assert reason in " ".join(result.methods.values())
