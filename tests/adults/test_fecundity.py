import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning, InputError
from depmgam.adults import fit_fecundity
from depmgam.resampling import Resampler


def counts(number, intercept, slope=450, seed=1):
    rng = np.random.default_rng(seed)
    weight = rng.uniform(30, 80, number)
    batch = (intercept + slope * weight) * rng.gamma(50, 1 / 50, number)
    return pd.DataFrame({"ovary_free_weight": weight, "batch_fecundity": batch})


@pytest.mark.parametrize("model", ["auto", "gamma", "linear", "negative_binomial"])
def test_each_regression_finds_the_true_line_within_its_error(model):
    line = fit_fecundity(counts(300, -4000), model=model)
    assert abs(line.predict(55) - 20_750) < 3 * line.se(55) < 700
    assert line.slope == pytest.approx(450, rel=0.08)


def test_lines_through_the_origin_have_their_closed_forms():
    table = counts(40, 0)
    weight, batch = table["ovary_free_weight"], table["batch_fecundity"]
    assert fit_fecundity(table, through_origin=True).slope == pytest.approx((batch / weight).mean())
    linear = fit_fecundity(table, model="linear", through_origin=True)
    assert linear.slope == pytest.approx(batch.sum() / weight.sum())


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (counts(19, 2000), "only 19 batch counts"),
        (counts(60, 30_000, slope=-200), "does not rise"),
        (pd.concat([counts(60, -10_000), pd.DataFrame({"ovary_free_weight": [15.0]})]), "falls below zero"),
    ],
)
@pytest.mark.filterwarnings("ignore:A power law")
def test_the_default_goes_through_the_origin_when_the_free_line_is_unsafe(table, reason):
    with pytest.warns(DepmWarning, match=reason):
        assert fit_fecundity(table).intercept == 0


@pytest.mark.parametrize("alike", [False, True])
def test_a_few_hauls_can_widen_the_lines_error_but_not_narrow_it(alike):
    table = counts(36, 0)
    rank = (table["batch_fecundity"] / table["ovary_free_weight"]).rank().to_numpy(int) - 1
    haul = rank // 6 if alike else rank % 6
    line = fit_fecundity(table.assign(haul=haul), through_origin=True)
    replicates = [Resampler(1, replicate) for replicate in range(100)]
    slopes = [line.replicate(draws.weights("hauls", 6)[haul], draws).slope for draws in replicates]
    ratio = np.std(slopes) / line.se(1)
    assert ratio > 1.8 if alike else ratio == pytest.approx(1, abs=0.2)


def test_two_batch_counts_are_refused():
    with pytest.raises(InputError, match=r"2 batch count.*at least 3"):
        fit_fecundity(counts(2, 0))


def test_a_power_law_and_its_error_are_those_of_the_closed_form():
    # With batches at two weights, the Gamma GLM passes through their two means.
    table = pd.DataFrame(
        {"ovary_free_weight": [100] * 3 + [400] * 3, "batch_fecundity": [900, 1000, 1100, 7200, 8000, 8800]}
    )
    law = fit_fecundity(table, model="power")
    assert (law.intercept, law.slope, law.exponent) == pytest.approx((0, 1, 1.5))
    assert law.se([100, 400]) == pytest.approx(np.array([100, 800]) / np.sqrt(3), rel=1e-3)
    assert "weight^1.500" in str(law)


def test_the_replicates_of_a_power_law_spread_as_its_error():
    ratios = []
    for seed in range(1, 7):  # the spread of one sample's replicates varies by a tenth
        law = fit_fecundity(counts(100, 0, seed=seed), model="power")
        batches = [law.replicate(np.ones(100), Resampler(1, number)).predict(75) for number in range(60)]
        ratios.append(np.std(batches) / law.se(75))
    assert np.mean(ratios) == pytest.approx(1, rel=0.15)


@pytest.mark.filterwarnings("error")
def test_a_true_line_is_not_taken_for_a_power_law():
    for seed in range(10):
        assert fit_fecundity(counts(100, -4000, seed=seed)).exponent == 1
