import numpy as np
import pytest


def scale(lab, names, hauls, factor):
    theirs = lab.numbers("adults", "haul") <= hauls
    for name in names:
        values = lab.numbers("adults", name)
        lab.adults[name] = values.mask(theirs, values * factor)
    return theirs


@pytest.mark.parametrize(("hauls", "lengths"), [(1, False), (20, False), (20, True), (30, True), (45, True)])
def test_one_ships_weights_in_kilograms_stop_the_run(lab, hauls, lengths):
    scale(lab, ["weight", "ovary_free_weight"], hauls, 1e-3)
    lab.adults = lab.adults if lengths else lab.adults.drop(columns="length")
    (problem,) = [each for each in lab.problems() if each.severity == "error"]
    assert "in one unit" in problem.remedy


def test_one_ships_weights_in_tenths_of_a_gram_are_named_without_lengths(lab):
    scale(lab, ["weight", "ovary_free_weight", "batch_fecundity"], 25, 10)
    lab.adults = lab.adults.drop(columns="length")
    assert any("times as much as those in the others" in problem.message for problem in lab.problems())


@pytest.mark.parametrize("hauls", [3, 30, 50])
def test_one_ships_lengths_in_millimetres_cost_no_fish(lab, clean, hauls):
    theirs = scale(lab, ["length"], hauls, 10)
    survey = lab.read()
    assert [problem.lines for problem in survey.problems] == [tuple(theirs.index[theirs] + 2)]
    assert survey.fish["weight"].equals(clean.fish["weight"])
    assert survey.fish["length"].max() < 30


def test_the_remedy_for_weights_in_kilograms_works(lab, clean, follow):
    scale(lab, ["weight", "ovary_free_weight"], 999, 1e-3)
    follow(next(problem for problem in lab.problems() if problem.severity == "error"))
    np.testing.assert_allclose(lab.read().fish["ovary_free_weight"], clean.fish["ovary_free_weight"])


def test_the_wide_range_of_a_long_lived_fish_raises_no_doubt(lab):
    size = np.exp(np.random.default_rng(1).normal(3.5, 0.5, 61))[lab.numbers("adults", "haul")]
    for name in ("weight", "ovary_free_weight", "batch_fecundity"):
        lab.adults[name] = lab.numbers("adults", name) * size
    lab.adults["length"] = lab.numbers("adults", "length") * size ** (1 / 3)
    assert lab.problems() == ()
