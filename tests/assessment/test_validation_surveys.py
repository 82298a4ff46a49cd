"""Whole runs on files that the package did not write."""

import json
import tomllib

import pytest

import depmgam

pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")


def mackerel(validation_data, period, replicates=0):
    folder = validation_data / "ices-mackerel"
    text = (folder / "survey.toml").read_text(encoding="utf-8").replace("Period == 3", f"Period == {period}")
    return depmgam.run(depmgam.read_survey(tomllib.loads(text), folder=folder), replicates=replicates)


def test_a_survey_from_an_independent_simulator_is_near_its_truth(validation_data, pick):
    folder = validation_data / "simulated"
    found = depmgam.run(folder / "survey.toml", replicates=0)
    truth = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
    for quantity, tolerance in {"egg_production": 0.25, "ssb": 0.3, "area": 0.01}.items():
        assert pick(found, quantity) == pytest.approx(truth[quantity], rel=tolerance)


def test_mackerel_period_3_agrees_with_independent_sums(validation_data, pick):
    found = mackerel(validation_data, 3)
    assert 1.7e13 < pick(found, "egg_production") < 2.6e13
    assert 5e6 < pick(found, "ssb") < 14e6
    assert found.grid["ssb"].sum() == pytest.approx(pick(found, "ssb"))
    assert "adults are of 2022 but the eggs of 2019" in found.warnings[0]


@pytest.mark.parametrize("period", [3, 4, 5])
def test_mackerel_gets_a_finite_and_plausible_interval(validation_data, pick, period):
    found = mackerel(validation_data, period, replicates=100)
    lower, estimate, upper = (pick(found, "ssb", column) for column in ("lower", "estimate", "upper"))
    assert estimate / 3 < lower < estimate / 1.2
    assert estimate * 1.2 < upper < estimate * 3
    assert (found.replicates["failure"] == "").all()


def test_the_default_surface_puts_no_eggs_along_coasts_that_period_4_did_not_sample(validation_data, pick):
    found = mackerel(validation_data, 4)
    summed = pick(found, "egg_production", method="traditional")
    assert pick(found, "egg_production") == pytest.approx(summed, rel=0.1)


@pytest.mark.parametrize("period", [2, 6, 7])
def test_mackerel_periods_without_batch_counts_are_refused(validation_data, period):
    with pytest.raises(depmgam.InputError, match="batch count"):
        mackerel(validation_data, period)
